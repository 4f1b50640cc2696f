"""From a standard form to a `PairTable`."""

import numpy as np

from sscflp.model import (
    EARTH_RADIUS,
    Floats,
    Ints,
    MatrixCosts,
    PairCosts,
    PointCosts,
    Stopped,
    row_blocks,
)

from ..compile.ordering import HUGE
from .form import StandardForm
from .table import EUCLIDEAN, LONGEST_BLOCK, MANHATTAN, SPHERE, Offers, PairTable, Points

BLOCK = 32  # customers
NO_FLOATS, NO_INTS, NO_INDICES = np.empty(0), np.empty(0, np.int64), np.empty(0, np.int32)
NO_POINTS = Points(0, 0.0, *[NO_FLOATS] * 5, NO_INTS, NO_FLOATS, np.zeros(1, np.int64), NO_FLOATS)  # type: ignore[arg-type,call-arg]


def tabulate(form: StandardForm, most: int, stopped: Stopped = bool) -> PairTable:
    """Its sites are those of `pack`. Costs that the user has not stored are cut to `most` pairs."""
    costs, (n, m) = form.costs, form.costs.shape
    unserved, order, points = np.minimum(form.unserved, HUGE), np.arange(n), NO_POINTS
    listed, beyond = NO_INDICES, np.full(n, np.inf)
    if type(costs) is PointCosts:
        order, points = _points(costs, form.demand)
        start, cost = np.r_[np.zeros(m + 1, np.int64), n], unserved[order]
    elif isinstance(costs, MatrixCosts) or n * m <= min(most, 2 * costs.count):
        start, cost = n * np.arange(m + 2), _by_site(costs, unserved, stopped)
    else:
        width = None if costs.count <= most or costs.count < n * m else max(1, most // n)
        pairs = costs.cheapest(width, None, stopped)
        by_site, beyond = np.argsort(pairs.site, kind="stable"), pairs.beyond
        start = np.cumsum(np.r_[0, np.bincount(pairs.site, minlength=m), n])
        listed = np.r_[pairs.customer[by_site], order].astype(np.int32)
        cost = np.r_[pairs.cost[by_site], unserved]
    plants = 0 if form.network is None else len(form.network.state)
    start = np.pad(start[: m + 1 + form.outside], (0, plants), "edge")
    return PairTable(order, np.argsort(order), points, start, listed, cost, beyond)


def dearest(table: PairTable) -> Floats:
    """Per position: no allowed pair of its customer costs more."""
    points = table.points
    stored = table.cost[: table.start[-1]]
    if (top := stored.max(initial=0)) >= HUGE:
        top = stored.max(initial=0, where=stored < HUGE)
    most = np.full(len(table.customer), top)
    if len(points.sites):
        sites = points.sites.reshape(-1, 4)
        span = np.ptp(np.r_[np.c_[points.x, points.y, points.z], sites[:, :3]], axis=0).sum()
        length = min(points.reach, 2 * span)  # an arc is less than twice its chord
        most = np.maximum(most, points.weight * length + points.amount * sites[:, 3].max())
    return np.where(table.beyond[table.customer] < np.inf, np.inf, most)


def new_offers(table: PairTable, demand: Ints, radius: float = HUGE) -> Offers:
    """Beyond the radius, if any is given, customers pay more."""
    n, blocks = len(demand), len(table.points.block) - 1
    top, bulk, heft, load, far_top, near = np.zeros((6, blocks))
    size, (row, extra) = demand[table.customer].astype(np.float64), np.empty((2, LONGEST_BLOCK))
    far, limit = np.zeros(n if radius < HUGE and blocks else 0), np.array([radius])
    found, cost = np.empty(n + 1, np.int32), np.empty(n + 1)
    scratch = near, row, extra, found, cost
    return Offers(np.zeros(n), size, top, bulk, heft, load, far, limit, far_top, *scratch)


def _by_site(costs: PairCosts, unserved: Floats, stopped: Stopped) -> Floats:
    n, m = costs.shape
    turned, sites = np.empty((m + 1, n)), np.arange(m)
    for rows in row_blocks(n, m, stopped):
        part = slice(rows[0], rows[-1] + 1)
        stored = isinstance(costs, MatrixCosts)
        block = costs.matrix[part] if stored else costs.of(rows[:, None], sites)  # type: ignore[attr-defined]
        np.minimum(block.T, HUGE, out=turned[:m, part])
    turned[m] = unserved
    return turned.ravel()


def _points(costs: PointCosts, demand: Floats) -> tuple[Ints, Points]:
    rule, sphere = costs.rule, costs.locations.geographic
    customers, sites = (
        np.pad(xy, ((0, 0), (0, 3 - xy.shape[1]))) for xy in (costs.customers, costs.sites)
    )
    order, block = _blocks(customers)
    customers = customers[order]
    low, high = (ends.reduceat(customers, block[:-1]) for ends in (np.minimum, np.maximum))
    half = (high - low) / 2 + 1e-14 * np.maximum(abs(low), abs(high))  # a margin for rounding
    unit = rule.stretch * (EARTH_RADIUS if sphere else 1.0)
    handling = np.zeros(len(sites)) if rule.handling is None else rule.handling
    x, y, z = customers.T.copy()
    return order, Points(
        SPHERE if sphere else MANHATTAN if rule.metric == "manhattan" else EUCLIDEAN,
        min(HUGE, costs.reach / unit * (1 + 1e-14)),
        x,
        y,
        z,
        costs.weight[order] * unit,
        demand[order],
        NO_INTS if rule.pinned is None else np.asarray(rule.pinned, np.int64)[order],
        np.c_[sites, handling].ravel(),
        block,
        np.c_[(low + high) / 2, half].T.ravel(),
    )


def _blocks(spots: Floats) -> tuple[Ints, Ints]:
    """The order of a k-d tree's leaves, and where each begins."""
    if len(spots) <= LONGEST_BLOCK:  # the import would take longer than such a search
        return np.arange(len(spots)), np.array([0, len(spots)])
    from scipy.spatial import cKDTree

    tree, starts = cKDTree(spots, BLOCK), [len(spots)]
    nodes = [tree.tree]
    while nodes:
        node = nodes.pop()
        if node.lesser is None:  # equal points make a leaf of any size
            starts += range(node.start_idx, node.end_idx, LONGEST_BLOCK)
        else:
            nodes += node.lesser, node.greater
    return tree.indices.astype(np.int64), np.unique(starts)
