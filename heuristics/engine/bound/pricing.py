"""The kernels that value sites on all their pairs, and that list the pairs worth keeping.

At any price of room π ≥ 0, a site's profit is at most π × capacity plus the knapsack of what its
customers offer beyond π × demand. So only those who offer that much need be found. Rows and rents
only add to a pair's cost, so they are charged afterwards.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import entry, halted, kernel, vectorised
from ...compile.ordering import HUGE
from ...problem.arrays import Problem
from ...problem.columns import Columns
from ...problem.pair_rows import PairRows, charge_layer, fold_in, is_folded, surcharge
from ...problem.table import Offers, PairTable, new_round, takers
from .cuts import earned
from .knapsack import Knapsack, fill
from .relaxation import first_row
from .selection import Domain, Selection, choose, exchanges
from .site import Sites, limited_profit
from .supply import least_rate, products_cost, set_tariffs

NEAR = 0.25  # of the headroom


class Pricing(NamedTuple):
    table: PairTable
    offers: Offers
    on_pairs: PairRows
    problem: Problem  # its lists are not read
    domain: Domain
    sites: Sites
    column: Columns  # scratch for one site
    profit: Floats  # per site: never too low
    headroom: float  # a knapsack has the customers who would come at a price this much lower
    split: bool  # a site may take part of a customer who is too large for it


@entry
def value_sites(pricing: Pricing, u: Floats, chosen: Ints, states: int, halt: Ints) -> bool:
    """Solve each site's knapsack with so many states; with -1, go by its last prices alone.

    False if that was halted.
    """
    rules, last = pricing.domain.rules, -1
    _begin(pricing, u)
    for j in chosen:
        if halted(halt):
            return False
        last, least = _toll(pricing, u, last, j), rules.min_load[j] if len(rules.min_load) else 0
        profit = _value(pricing, u, j, least, states)
        profit += earned(pricing.domain.cuts, u, j)
        pricing.profit[j] = profit + 1e-14 * abs(profit)
    return True


@kernel
def _value(pricing: Pricing, u: Floats, j: int, least: int, states: int) -> float:
    """List those who offer more than a `floor` for room, and lower it until the price is above.

    A floor below 0 looks for the customers whom the site would pay to reach its minimum load.
    """
    sites, charged, lower = pricing.sites, _is_charged(pricing, j), 1.0
    floor = sites.price[j]
    if states >= 0:
        floor -= pricing.headroom if floor >= 0 else _fall(pricing)
    floor = floor if sites.price[j] < 0 else max(0.0, floor)
    while True:
        count = _takers(pricing, j, floor)
        if charged:
            profit, load = _under_rules(pricing, u, j, count, floor, states)
        else:
            profit, load = _plainly(pricing, j, count, floor, states)
        if floor < 0 < sites.price[j] and not charged:  # the minimum binds no longer
            floor = 0.0
        elif states < 0 or lower > 1e5:
            return profit
        elif floor > 0 and sites.price[j] <= floor:
            floor = max(0.0, floor - lower * pricing.headroom) * (lower < 60)
        elif floor <= 0 and (sites.price[j] == floor < 0 or (sites.price[j] <= 0 and load < least)):
            floor -= lower * _fall(pricing)
        else:
            return profit
        lower *= 4


@kernel
def _fall(pricing: Pricing) -> float:
    """How far a floor below 0 falls at first. Without a headroom, the usual offer is the scale."""
    if pricing.headroom < HUGE**0.5:
        return NEAR * pricing.headroom
    offered, size = 1e-100, 1e-100
    for k in range(len(pricing.offers.size)):
        offered, size = offered + abs(pricing.offers.ask[k]), size + pricing.offers.size[k]
    return NEAR * offered / size


@kernel
def _begin(pricing: Pricing, u: Floats) -> None:
    domain, price = pricing.domain, u[first_row(pricing.domain, u) :]
    set_tariffs(domain.rules.supply, pricing.sites.rates, price, domain.state)
    fold_in(pricing.on_pairs, price, pricing.table, pricing.offers)
    new_round(pricing.table, pricing.offers, u)


@kernel
def _is_charged(pricing: Pricing, j: int) -> bool:
    """Whether a site's pairs cost more than the table says."""
    folded = is_folded(pricing.table, pricing.offers, j)
    rules = pricing.domain.rules
    return rules.loads + rules.supply.products > 0 or len(pricing.on_pairs.row) > folded


@kernel
def _takers(pricing: Pricing, j: int, price: float) -> int:
    largest = HUGE if pricing.split else float(pricing.problem.capacity[j])
    price += least_rate(pricing.domain.rules.supply, pricing.sites.rates, j)
    return takers(pricing.table, pricing.offers, j, price, largest)


@kernel
def _plainly(
    pricing: Pricing, j: int, count: int, floor: float, states: int
) -> tuple[float, float]:
    """The profit and the load, given all who offer more than `floor` for a unit of room."""
    offers, sites, sack = pricing.offers, pricing.sites, pricing.sites.sack
    room = pricing.problem.capacity[j] if floor >= 0 else pricing.domain.rules.min_load[j]
    profit, load = _surpluses(offers, count, floor, sack.profit), 0
    if states >= 0:
        for k in range(count):
            sack.weight[k] = pricing.problem.demand[pricing.table.customer[offers.found[k]]]
            load += sack.weight[k]
        guess = max(0.0, sites.price[j] - floor)
        profit, more, _ = fill(sack, count, room, guess, 0.0, states * (floor >= 0))
        sites.price[j], sites.takes[j] = floor + more, 0
        for k in range(count):
            sites.takes[j] += sack.take[k]
    margin = 1e-13 * profit if floor < 0 else 0.0
    return float(profit + floor * room + margin), float(load)


@kernel
def _under_rules(
    pricing: Pricing, u: Floats, j: int, count: int, floor: float, states: int
) -> tuple[float, float]:
    """As `_plainly`, where rows or rents add to the costs."""
    column, sites, rules = pricing.column, pricing.sites, pricing.domain.rules
    least, shift = rules.min_load[j] if len(rules.min_load) else 0, max(0.0, floor)
    _charge(pricing, u, j, count)
    if states < 0:
        return _at_prices(pricing, u, j, count, least), 0.0
    for k in range(count):
        column.cost[k] += shift * sites.size[column.customer[k]]
    column.start[j], column.start[j + 1], sites.price[j] = 0, count, sites.price[j] - shift
    profit = limited_profit(pricing.problem, column, sites, u, j, states == 0, least * (floor < 0))
    sites.price[j] += shift
    if sites.price[j] < floor:  # which the list is not good for
        sites.price[j] = floor
        return _at_prices(pricing, u, j, count, least), 0.0
    load = sites.part[j] * sites.size[column.customer[sites.split[j]]] if sites.part[j] else 0.0
    for k in sites.taken[: sites.takes[j]]:
        load += sites.size[column.customer[k]]
    return float(profit + shift * pricing.problem.capacity[j]), float(load * (1 + 1e-9))


@kernel
def _at_prices(pricing: Pricing, u: Floats, j: int, count: int, least: int) -> float:
    """The profit at the site's last price of room and rents."""
    sites, rules, price = pricing.sites, pricing.domain.rules, pricing.sites.price[j]
    profit = price * (pricing.problem.capacity[j] if price >= 0 else least * (1 - 1e-13))
    for at in range(j * rules.loads, (j + 1) * rules.loads):
        profit += sites.rent[at] * rules.room[at] if sites.rent[at] else 0.0
    for k in range(count):
        profit += max(0.0, _surplus(pricing, u, j, k)) * (1 + 1e-13)
    return float(profit)


@kernel
def _charge(pricing: Pricing, u: Floats, j: int, count: int) -> None:
    """Put those who were found in the scratch column, at their costs with all tolls."""
    offers, column = pricing.offers, pricing.column
    for k in range(count):
        i = column.customer[k] = pricing.table.customer[offers.found[k]]
        column.cost[k] = offers.cost[k] + (u[i] - offers.ask[offers.found[k]])
    if len(pricing.on_pairs.row):
        price = u[first_row(pricing.domain, u) :]
        folded = is_folded(pricing.table, offers, j)
        surcharge(pricing.on_pairs, price, folded, j, column.customer[:count], column.cost)
    supply = pricing.domain.rules.supply
    for k in range(count * (supply.products > 0)):
        column.cost[k] += products_cost(supply, pricing.sites.rates, column.customer[k], j)


@kernel
def _surplus(pricing: Pricing, u: Floats, j: int, k: int) -> float:
    """Of an entry of the scratch column, at the site's last prices."""
    sites, rules, i = pricing.sites, pricing.domain.rules, pricing.column.customer[k]
    surplus = u[i] - pricing.column.cost[k] - sites.price[j] * sites.size[i]
    for load in range(rules.loads):
        surplus -= sites.rent[j * rules.loads + load] * rules.use[i * rules.loads + load]
    return float(surplus)


@kernel
def _toll(pricing: Pricing, u: Floats, last: int, j: int) -> int:
    """Take this site's tolls off the offers, in place of the last site's. Returns the site.

    Neighbours share most of their cuts. Each change is rounded up, so no offer drifts too low.
    """
    cuts, offers, position = pricing.domain.cuts, pricing.offers, pricing.table.position
    if not len(cuts.unit):
        return j
    own, n = cuts.cut[cuts.start[j] : cuts.end[j]], len(u) - len(cuts.unit)
    theirs = cuts.cut[cuts.start[last] : cuts.end[last] if last >= 0 else 0]
    a = b = 0
    while a < len(own) or b < len(theirs):  # both are in order
        new = own[a] if a < len(own) else len(cuts.unit)
        old = theirs[b] if b < len(theirs) else len(cuts.unit)
        a, b, c = a + (new <= old), b + (old <= new), min(new, old)
        change = np.sign(new - old) * max(0.0, u[n + c]) * cuts.unit[c]
        for i in cuts.customer[cuts.first[c] : cuts.first[c + 1] if change else 0]:
            at = np.uint64(position[i])
            ask, toll = offers.ask[at], change * offers.size[at]
            offers.ask[at] = ask + toll + 4e-16 * (abs(ask) + abs(toll))
    return j


@vectorised
def _surpluses(offers: Offers, count: int, price: float, out: Floats) -> float:
    total = 0.0
    for k in range(count):
        i = np.uint32(offers.found[k])
        out[k] = max(1e-300, offers.ask[i] - offers.cost[k] - price * offers.size[i])
        total += out[k]
    return total


@entry
def select(
    domain: Domain, selection: Selection, sack: Knapsack, base: float, forced: Floats
) -> float:
    """The bound, given the sites' values and the multipliers' sum. See `exchanges` for `forced`."""
    bound, chosen = base + choose(domain, selection, sack), selection.chosen.copy()
    if bound < np.inf:
        exchanges(domain, selection, base, forced)
    for j in range(len(chosen)):
        selection.chosen[j] = chosen[j]
    return bound


@entry
def gather(pricing: Pricing, u: Floats, chosen: Ints, most: int) -> Columns:
    """These sites' customers at these offers, for as many of the sites as `most` pairs allow."""
    table, offers = pricing.table, pricing.offers
    rows, price = pricing.on_pairs, u[first_row(pricing.domain, u) :]
    _begin(pricing, u)
    start, count, last = np.zeros(len(chosen) + 1, np.int64), 0, -1
    customer, cost = np.empty(most + len(u), np.int32), np.empty(most + len(u))
    while count < len(chosen) and start[count] <= most:
        j, end = chosen[count], start[count]
        last = _toll(pricing, u, last, j)
        found = _takers(pricing, j, pricing.sites.price[j])
        charged = _is_charged(pricing, j)
        if charged:
            _charge(pricing, u, j, found)
        for k in range(found):
            customer[end], cost[end] = table.customer[offers.found[k]], offers.cost[k]
            end += not charged or _surplus(pricing, u, j, k) > 0
        if is_folded(table, offers, j) and rows.row[0] >= 0:
            own = slice(start[count], end)
            charge_layer(rows, 0, -price[rows.row[0]], j, customer[own], cost[own])
        count += 1
        start[count] = end
    pairs = start[count]
    return Columns(start[: count + 1], customer[:pairs], cost[:pairs], customer[:0])
