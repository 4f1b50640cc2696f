"""Rules and plants to add to a network, each scaled to it so that it binds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import sscflp
from sscflp.model import Floats, Ints, pair_distances

from .networks import Network, kilometres

SIZES = {
    "small": (0.4, 0.5, 1.5),
    "medium": (1, 1, 1),
    "large": (2, 1.6, 0.75),
}  # room, rent, handling


def _cheap(network: Network) -> Network:
    """At a tenth of the rent, only a rule keeps sites from opening everywhere."""
    return replace(network, fixed_cost=(network.fixed_cost / 10).round())


def _first_come(network: Network, needs: Floats, room: Floats) -> Ints:
    """Town by town, the nearest of the first sites that has room. Columns are resources."""
    plan, left = [], room.astype(np.float64)
    ranking = kilometres(network.customers, network.sites.points[: len(room)]).argsort(1)
    for need, sites in zip(needs, ranking, strict=True):
        plan.append(sites[(left[sites] >= need).all(1).argmax()])
        left[plan[-1]] -= need
    return np.array(plan)


def _today(network: Network) -> Ints:
    """A naive plan on the largest towns' sites."""
    count = 1 + (network.capacity.cumsum() < 1.25 * network.demand.sum()).sum()
    return _first_come(network, network.demand[:, None], network.capacity[:count, None])


def _per_region(network: Network, most: int) -> list[Any]:
    ids, region = np.array(network.site_ids), network.sites.region
    return [
        sscflp.SiteLimit(ids[region == one].tolist(), at_most=most) for one in np.unique(region)
    ]


def _sized(network: Network, names: list[str], **columns: Any) -> Network:
    """Each column is [site, size], or spreads to that."""
    shape = len(network.capacity), len(names)
    rows = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    sites = [site for site in network.site_ids for _ in names]
    return network.given(sscflp.Sizes(site=sites, name=names * shape[0], **rows))


def _medium_rent(network: Network) -> Floats:
    """Each site's rent, without what its own size adds to it."""
    size: Floats = network.capacity / network.capacity.mean()
    return np.round(network.fixed_cost / size**0.7)


def _cold(network: Network) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(1)
    need = (rng.beta(1, 3, len(network.demand)) * network.demand).round(1)
    return need, (
        rng.uniform(0.4, 1.3, len(network.capacity)) * need.sum() / network.opened
    ).round()


def min_load(network: Network) -> Network:
    roomy = replace(_cheap(network), capacity=2 * network.capacity)
    return roomy.given(sscflp.MinLoad(network.load // 1.2))


def site_limits(network: Network) -> Network:
    return budget(network, 1.4).given(*_per_region(network, 2))


def budget(network: Network, margin: float = 1.1) -> Network:
    network = _cheap(network)
    return network.given(sscflp.Budget(round(margin * network.opened * network.fixed_cost.mean())))


def service(network: Network) -> Network:
    """90% within a usual trip, or within what 97% have to their nearest candidate."""
    distances = pair_distances(network.instance())
    assert distances is not None
    least = distances.cheapest(1).cost
    usual = np.quantile(least, 0.97, weights=network.demand, method="inverted_cdf")
    within = round(max(network.trip, float(usual)))
    return network.given(sscflp.ServiceLevel(share=0.9, within=within))


def moves(network: Network) -> Network:
    return network.given(sscflp.Moves(_today(network), max_share=0.25))


def cold_store(network: Network) -> Network:
    need, room = _cold(network)
    return network.given(sscflp.Resource("cold", demand=need, capacity=room))


def sizes(network: Network) -> Network:
    room, rent, handling = np.array(list(SIZES.values())).T
    return _sized(
        network,
        list(SIZES),
        capacity=(network.load * room).round(),
        fixed_cost=np.outer(_medium_rent(network), rent).round(),
        handling_cost=(network.trip / 10 * handling).round(2),
    )


def all_rules(network: Network) -> Network:
    """The limits are what one naive plan on medium sites attains, so there is a plan."""
    (need, room), count, demand = _cold(network), 2 * network.opened, network.demand
    rooms = np.column_stack([np.full(count, round(network.load)), room[:count]])
    plan, today = _first_come(network, np.column_stack([demand, need]), rooms), _today(network)
    used, within = np.unique(plan), round(network.trip)
    trips = kilometres(network.customers, network.sites.points[:count])[np.arange(len(plan)), plan]
    percent = 100 * demand / demand.sum()
    return sizes(cold_store(network)).given(
        sscflp.MinLoad(np.bincount(plan, demand)[used].min()),
        sscflp.Budget(_medium_rent(network)[used].sum()),
        sscflp.ServiceLevel(share=np.floor(percent @ (trips <= within)) / 100, within=within),
        sscflp.Moves(today, max_share=np.ceil(percent @ (plan != today)) / 100),
        *_per_region(network, np.unique(network.sites.region[used], return_counts=True)[1].max()),
    )


def balanced(network: Network) -> Network:
    return network.given(sscflp.MinLoad(np.floor(0.9 * network.load)))


def handover(network: Network) -> Network:
    network = replace(network, capacity=np.ceil(1.05 * network.capacity))
    return balanced(network).given(sscflp.Moves(_today(network), max_share=0.15))


def fair_shares(network: Network) -> Network:
    return network.given(*_per_region(network, network.opened // 6))


def loose_minimum(network: Network) -> Network:
    """Good plans keep it unasked, so it should cost no time."""
    return network.given(sscflp.MinLoad(network.capacity // 20))


def loose_sizes(network: Network) -> Network:
    """The half size costs as much as the whole."""
    room, rent = network.capacity[:, None] // (2, 1), network.fixed_cost[:, None]
    return _sized(network, ["half", "whole"], capacity=room, fixed_cost=rent)


def plants(network: Network, count: int, products: int, needed: int | None = None) -> Network:
    """In middling towns, with freight at a third of the rate. Without `needed`, all exist."""
    rng, share = np.random.default_rng(2), count / (needed or count)
    towns = network.customers[20 + rng.permutation(180)[:count]]
    mix = 0.01 + rng.dirichlet(4 / np.arange(1, products + 1), len(network.demand)).round(2)
    wanted = network.demand @ (mix / mix.sum(1, keepdims=True))
    makes = np.ones((count, products), bool)
    if products > 1:  # each product at two plants in three
        makes = np.add.outer(np.arange(count), np.arange(products)) % 3 != 0
    size = rng.uniform(0.6, 1.4, count)
    output = share * wanted.sum() / count
    making = (network.trip * rng.uniform(0.1, 0.3, makes.shape)).round(1)
    supply = sscflp.Supply(
        inbound=kilometres(towns, network.sites.points) / 3,
        capacity=np.ceil(output / 0.9 * size / size.mean()),
        fixed_cost=np.round(0.3 * network.trip * output * size**0.7) if needed else 0,
        mix=mix,
        making=np.where(makes, making, np.inf),
        product_capacity=np.ceil(1.6 * share * wanted * makes / makes.sum(0)),
    )
    return network.given(supply=supply)


VARIANTS: dict[str, Callable[[Network], Network]] = {
    **{
        variant.__name__.replace("_", "-"): variant
        for variant in (
            *(min_load, site_limits, budget, service, moves, cold_store, sizes, all_rules),
            *(balanced, handover, fair_shares, loose_minimum, loose_sizes),
        )
    },
    "plants": partial(plants, count=4, products=1),
    "products": partial(plants, count=6, products=5),
    "new-plants": partial(plants, count=15, products=3, needed=4),
}
