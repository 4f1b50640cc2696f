"""A district of a plan as a small dense problem: groups of customers, and candidate sites."""

import math
from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ...compile.jit import entry, halted
from ...problem.arrays import CLOSED, OPEN, Problem
from ...problem.form import PricedCosts, Solution, StandardForm
from ...problem.geography import Geography
from ...problem.network import LandedCosts
from ...problem.pair_rows import PairRows, fold_in, is_folded, surcharge
from ...problem.rows import NO_ROWS
from ...problem.table import Offers, PairTable, new_round, takers
from ...problem.tabling import new_offers
from ...problem.terms import Terms
from ..policy.sizes import SIZES
from .moves import BULKY, District, Singles

UNITS = 2.0**40  # in the district's whole demand
TIES = 0.005  # of one site's share of the cost
FORBIDDING = 10  # times the district's present cost: for a pair that is not allowed


class Ground(NamedTuple):
    form: StandardForm  # which may have prices in its costs that the lists and the table lack
    problem: Problem
    table: PairTable
    geography: Geography
    flat: bool  # see `Master`
    binding: bool  # likewise
    detail: float = 1.0  # scales the number of groups


class Extent(NamedTuple):
    customers: Ints
    home: Ints  # their sites in the plan
    opened: Ints
    closed: Ints  # the candidates, the likeliest first
    cost: float  # of the plan's part
    elsewhere: Ints  # the open sites outside


class Tabulated(NamedTuple):
    district: District
    sites: Ints  # per candidate
    start: Ints  # the candidates that are open
    group: Ints  # per customer of the extent


def extent_of(
    ground: Ground,
    plan: Solution,
    sites: Ints,
    customers: Ints,
    usage: Floats | None,
    rng: np.random.Generator,
) -> Extent | None:
    """None if nothing can be gained there. `usage` is the relaxation's, of each site."""
    form, home = ground.form, plan.assignment[customers]
    sites = sites[(sites < len(form.capacity)) & (ground.problem.state[sites] != CLOSED)]
    is_open = np.isin(sites, plan.open_sites)
    opened, closed = sites[is_open], sites[~is_open]
    cost = float(form.serving(customers, home).sum() + np.abs(form.fixed_cost[opened]).sum())
    if not (0 < cost < np.inf and len(customers) and len(sites)):
        return None
    luck = rng.exponential(size=len(closed))
    if len(opened) and len(closed) > SIZES.adjacent_sites:  # those next to an open one come sooner
        from scipy.spatial import cKDTree

        spots, ranks = ground.geography.sites, np.arange(1, SIZES.adjacent_sites + 1)
        near = cKDTree(spots[closed]).query(spots[opened], ranks)[1]
        luck[near] *= 0.2 * ranks / ranks[-1]
    if usage is not None:
        luck[usage[closed] > 0.02] *= 0.01
    elsewhere = np.setdiff1d(plan.open_sites, opened)
    return Extent(customers, home, opened, closed[np.argsort(luck)], cost, elsewhere)


def read_district(
    ground: Ground, extent: Extent, rng: np.random.Generator, halt: Ints
) -> Tabulated:
    form, problem, table = ground[:3]
    customers, demand = extent.customers, problem.demand[extent.customers]
    group = _groups(ground, extent, rng)
    n = int(group.max()) + 1
    count = max(
        1,
        len(extent.opened),
        min(SIZES.district_pairs // n, SIZES.district_reads // len(customers)),
    )
    sites = rng.permutation(np.r_[extent.opened, extent.closed[:count]])
    scale = UNITS // max(1, demand.sum()) or UNITS / demand.sum()
    amount = np.maximum(1, np.bincount(group, demand * scale)).astype(np.int64)
    per_unit = scale * demand.sum() / (form.demand[customers].sum() or 1)
    room = np.minimum(problem.capacity[sites], demand.sum()) * scale
    if form.use.size:
        room = np.minimum(room, _usual_room(form, extent, sites) * per_unit)
    capacity = room.astype(np.int64) + n
    min_load = np.minimum(form.min_load[sites] * per_unit - n, room).clip(0).astype(np.int64)

    penalty = np.minimum(form.unserved[customers], FORBIDDING * extent.cost)
    ceiling, owner = np.full(len(problem.demand), -1e100), np.zeros(len(problem.demand), np.int64)
    ceiling[customers] = 1.001 * penalty + 1e-9 * extent.cost
    owner[table.position[customers]] = group
    unit = extent.cost / UNITS  # so that single precision holds any costs
    rows, price = NO_ROWS, NO_ROWS.limit
    costs = form.costs.base if isinstance(form.costs, LandedCosts) else form.costs
    if isinstance(costs, PricedCosts):
        rows, price = costs.rows, costs.price
    offers = new_offers(table, problem.demand, rows.on_pairs.layers.radius)
    factor = 1 / (unit * amount)
    reader = Reader(
        table, offers, rows.on_pairs, price, offers.found.copy(), ceiling, owner, factor
    )
    most = np.bincount(group, ceiling[customers]).astype(np.float64)
    largest = np.full_like(problem.capacity, 2**62) if form.split else problem.capacity
    rates = _rates(reader, sites, largest, most, halt)
    if isinstance(landed := form.costs, LandedCosts):
        taken = np.array([np.bincount(group, one, n) for one in landed.amounts[customers].T])
        paid = np.minimum(np.minimum(landed.unit[sites], 1e200) @ taken, FORBIDDING * extent.cost)
        rates += (paid * factor).ravel()
    if ground.flat:
        heads = customers[np.unique(group, return_index=True)[1]]
        rates += tie_breaks(ground.geography, extent, heads, sites).ravel()
    whole, home = np.bincount(group, 1 + form.splittable[customers]) == 1, np.full(n, -1)
    place = np.full(len(form.capacity) + 1, -1)  # the last is for the unserved
    place[sites] = np.arange(len(sites))
    home[group] = place[extent.home]
    home[~whole | (amount <= BULKY * capacity[home])] = -1
    district = District(
        np.append(amount, 0),
        whole,
        home,
        np.bincount(group, penalty) * reader.factor,
        rates,
        rates.reshape(len(sites), n).T.ravel(),
        capacity,
        min_load,
        form.fixed_cost[sites] / unit,
        problem.state[sites] == OPEN,
        max(0, form.min_open - len(extent.elsewhere)),
        min(len(sites), form.max_open - len(extent.elsewhere)),
        *_rows_on_sites(form, extent, sites),
    )
    return Tabulated(district, sites, np.flatnonzero(np.isin(sites, extent.opened)), group)


def _usual_room(form: StandardForm, extent: Extent, sites: Ints) -> Floats:
    """The demand that fills a site's further loads, if its customers are of the usual kind."""
    demand, served = form.demand[extent.customers], extent.home >= 0
    times = (form.room[sites] / (form.use[extent.customers].sum(0) + 1e-100)).min(1)
    load = np.bincount(extent.home[served], demand[served], len(form.state))[sites]
    return np.asarray(np.maximum(times * demand.sum(), load))


def _rows_on_sites(form: StandardForm, extent: Extent, sites: Ints) -> tuple[Terms, Floats]:
    """The candidates' terms, and what the rest of the plan leaves of each limit."""
    if len((rows := form.rows.only(np.arange(len(form.rows.limit)) >= form.rows.paired)).limit):
        taken = rows.on_sites.of(extent.elsewhere).totals(
            np.ones(len(extent.elsewhere)), len(rows.limit)
        )
        rows = rows.within(extent.customers, sites, rows.limit - taken)
    return rows.on_sites, rows.limit + rows.leeway


def _groups(ground: Ground, extent: Extent, rng: np.random.Generator) -> Ints:
    """Many neighbours merge, the more finely the larger they are. Bulky ones do not."""
    customers = extent.customers
    wanted = max(SIZES.district_groups, SIZES.site_groups * len(extent.opened))
    wanted = math.ceil(ground.detail * wanted)
    if len(customers) <= 1.3 * wanted:
        return np.arange(len(customers))
    from scipy.spatial import cKDTree

    demand, spots = ground.problem.demand[customers], ground.geography.customers[customers]
    luck = rng.exponential(size=len(demand)) / (demand + 1e-3 * demand.mean() + 1e-300) ** 0.75
    heads = np.argpartition(luck, wanted)[:wanted]
    group = cKDTree(spots[heads]).query(spots)[1]
    least = BULKY * ground.problem.capacity[extent.opened].mean() if len(extent.opened) else np.inf
    bulky = np.flatnonzero(demand > least)
    group[bulky] = wanted + np.arange(len(bulky))
    return np.unique(group, return_inverse=True)[1]


def tie_breaks(geography: Geography, extent: Extent, customers: Ints, sites: Ints) -> Floats:
    """[site, customer]: a little for distance, so that prices mean something among ties.

    It is the cost of a unit, where the mean unit costs 1.
    """
    from scipy.spatial.distance import cdist

    far = cdist(geography.sites[sites], geography.customers[customers], "sqeuclidean")
    is_open = np.isin(sites, extent.opened)
    usual = far[is_open if is_open.any() else slice(1)].min(0).mean() + 1e-9 * far.max() + 1e-300
    return np.asarray(far * (TIES / usual / max(1, is_open.sum())))


class Reader(NamedTuple):
    table: PairTable
    offers: Offers
    on_pairs: PairRows
    price: Floats  # per row
    customer: Indices  # scratch
    ceiling: Floats  # per customer: no pair costs it more; below 0 outside the district
    group: Ints  # per position
    factor: Floats  # per group: from its whole cost to that of a unit


@entry
def _rates(reader: Reader, sites: Ints, capacity: Ints, ceiling: Floats, halt: Ints) -> Singles:
    table, offers, n = reader.table, reader.offers, len(ceiling)
    rates, total = np.zeros(len(sites) * n, np.float32), np.empty(n)
    fold_in(reader.on_pairs, reader.price, table, offers)
    new_round(table, offers, reader.ceiling)
    for row in range(len(sites)):
        if halted(halt):
            break
        for g in range(n):
            total[g] = ceiling[g]
        count = takers(table, offers, sites[row], 0.0, float(capacity[sites[row]]))
        folded = is_folded(table, offers, sites[row])
        if len(reader.on_pairs.row) > folded:
            for k in range(count):
                reader.customer[k] = table.customer[offers.found[k]]
            surcharge(
                reader.on_pairs,
                reader.price,
                folded,
                sites[row],
                reader.customer[:count],
                offers.cost,
            )
        for k in range(count):
            position = offers.found[k]
            total[reader.group[position]] += min(0.0, offers.cost[k] - offers.ask[position])
        for g in range(n):
            rates[row * n + g] = max(0.0, total[g]) * reader.factor[g]
    return rates
