"""Which products the plants cannot make enough of: one side of a minimum cut."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..costs import PairCosts, row_blocks
from ..errors import listing
from .plants import Plants

MOST_PAIRS = 5_000_000  # looked at, to learn which plants can reach which customers
MOST_ARCS = 20_000  # in the flow network, which networkx solves in pure Python


def unsuppliable(
    plants: Plants, costs: PairCosts, customers: Ints, usable: Bools, ids: Sequence[str]
) -> str | None:
    """Why these customers cannot all be supplied through the usable sites, with a cure."""
    amounts, sites = plants.amounts[customers], np.flatnonzero(usable)
    lanes, total = plants.landed[:, sites] < np.inf, amounts.sum(0)
    if not len(sites):
        return None
    cure = "To get a plan, raise those plants' capacities, let another plant supply it"
    if reason := shortage(plants, np.arange(len(total)), total, np.asarray(lanes.any(1))):
        return f"{reason} {cure}"
    if reason := _too_few_plants(plants, total):
        return f"{reason} To get a plan, raise it, add capacity"
    if (lanes == lanes[:, :1]).all() or len(customers) * len(sites) > MOST_PAIRS:
        return None
    sources, lacking = np.zeros((len(lanes), *amounts.shape), np.bool_), lanes.sum(0) == 0
    for rows in row_blocks(len(customers), len(sites)):
        allowed = costs.block(customers[rows], sites) < np.inf
        stocked = allowed & ~((amounts[rows] > 0) @ lacking.T)
        for r in np.flatnonzero(allowed.any(1) & ~stocked.any(1))[:1]:
            wanted = np.flatnonzero((amounts[rows[r]] > 0) & lacking[allowed[r]].any(0))
            return (
                f"No site that customer {ids[customers[rows[r]]]!r} may use can get all that it "
                f"needs: lanes are missing for {named_products(plants, wanted)}. To get a plan, "
                "add a lane from a plant that makes it"
            )
        stocked[~allowed.any(1)] = True  # that is another test's finding
        sources[:, rows] = stocked.astype(np.float32) @ lanes.astype(np.float32) > 0
    row, product = np.nonzero(amounts)
    reason = shortage(plants, product, amounts[row, product], sources[:, row, product])
    return reason and f"{reason} {cure}"


def _too_few_plants(plants: Plants, total: Floats) -> str | None:
    """For each product and for all together: the largest choice of plants makes too little."""
    lines = np.where(plants.making < np.inf, np.minimum(plants.product_capacity, total), 0)
    for products in (*np.arange(len(total))[:, None], np.flatnonzero(total)):
        output = np.minimum(plants.capacity, lines[:, products].sum(1))
        most = output[np.lexsort((-output, ~plants.must_open))[: plants.max_open]].sum()
        if (need := total[products].sum()) - most > plants.leeway:
            return (
                f"{_the_demand(plants, products)} is {need:.12g}, but under the supply's max_open "
                f"= {plants.max_open} the largest choice of plants makes {most:.12g}, which is "
                f"{need - most:.10g} short."
            )
    return None


def _the_demand(plants: Plants, products: Iterable[int]) -> str:
    named = plants.supply.mix is not None
    return f"The demand for {named_products(plants, products)}" if named else "The demand"


def shortage(plants: Plants, product: Ints, amount: Floats, sources: Bools) -> str | None:
    """Why these needs cannot be met, with all plants open; None if that is not proved.

    Need r is for `amount[r]` of `product[r]`, from the plants with `sources[plant, r]`.
    """
    sources = sources & (plants.making[:, product] < np.inf)
    kinds, kind = np.unique(np.column_stack([product, sources.T]), axis=0, return_inverse=True)
    product, sources = kinds[:, 0], kinds[:, 1:].T > 0
    amount = np.bincount(kind.ravel(), amount, len(kinds)).astype(float)
    if sources.sum() > MOST_ARCS or not len(starved := _starved(plants, product, amount, sources)):
        return None
    wanted, lines = np.unique(product[starved]), np.zeros(plants.making.shape, np.bool_)
    for r in starved:
        lines[:, product[r]] |= sources[:, r]
    most = np.minimum(plants.capacity, np.where(lines, plants.product_capacity, 0).sum(1)).sum()
    if (need := amount[starved].sum()) - most <= plants.leeway:
        return None
    everywhere = (amount[np.isin(product, wanted)] > 0).sum() == len(starved)
    supply, makers = plants.supply, np.flatnonzero(lines.any(1))
    where = "" if everywhere else " in a part of the network"
    said = f"{_the_demand(plants, wanted)}{where} is {need:.12g}"
    if not len(makers):
        closed = f" (closed: {listing(map(repr, supply.must_close))})" * bool(supply.must_close)
        return f"{said}, but no plant that may open{closed} can supply it."
    return (
        f"{said}, but the plants that can supply it "
        f"({listing(repr(supply.plant_ids[p]) for p in makers)}) make at most {most:.12g}, "
        f"which is {need - most:.10g} short."
    )


def named_products(plants: Plants, products: Iterable[int]) -> str:
    names = [repr(plants.supply.product_ids[k]) for k in products]
    return f"product{'s' * (len(names) > 1)} {listing(names)}"


def _starved(plants: Plants, product: Ints, amount: Floats, sources: Bools) -> Ints:
    """The needs on the sink's side of the smallest minimum cut, so that no bystander is named."""
    import networkx as nx

    total = float(amount.sum())

    def units(value: float) -> int:  # networkx is exact only on whole numbers
        return round(min(value / (total or 1), 2) * 2**50)

    network = nx.DiGraph()
    network.add_nodes_from(["source", "sink"])
    for r in np.flatnonzero(amount).tolist():
        network.add_edge(r, "sink", capacity=units(amount[r]))
        for p in np.flatnonzero(sources[:, r]).tolist():
            plant, line = ("plant", p), (p, int(product[r]))
            network.add_edge("source", plant, capacity=units(plants.capacity[p]))
            network.add_edge(plant, line, capacity=units(plants.product_capacity[line]))
            network.add_edge(line, r)
    _, (_, starved) = nx.minimum_cut(network, "source", "sink")
    return np.array(sorted(node for node in starved if isinstance(node, int)), np.int64)
