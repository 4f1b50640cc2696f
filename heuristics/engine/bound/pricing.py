"""The kernels that value sites on all their pairs, and that list the pairs worth keeping.

At any price of room π ≥ 0, a site's profit is at most π × capacity plus the knapsack of what its
customers offer beyond π × demand. So only those who offer that much need be found.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import entry, halted, kernel, vectorised
from ...problem.columns import Columns
from ...problem.table import Offers, PairTable, new_round, takers
from .cuts import Cuts, earned
from .knapsack import Knapsack, fill
from .selection import Domain, Selection, choose, exchanges


class Pricing(NamedTuple):
    table: PairTable
    offers: Offers
    cuts: Cuts
    demand: Ints
    capacity: Ints
    price: Floats  # per site: of its room, when its knapsack was last solved
    profit: Floats  # per site: never too low
    takes: Ints  # per site: how many customers
    sack: Knapsack
    headroom: float  # a knapsack has the customers who would come at a price this much lower


@entry
def value_sites(pricing: Pricing, u: Floats, sites: Ints, states: int, halt: Ints) -> bool:
    """Solve each site's knapsack with so many states; with -1, go by its last price alone.

    False if that was halted.
    """
    table, offers, sack = pricing.table, pricing.offers, pricing.sack
    new_round(table, offers, u)
    last = -1
    for j in sites:
        if halted(halt):
            return False
        last = _toll(pricing, u, last, j)
        room, price = pricing.capacity[j], pricing.price[j]
        floor, lower = price if states < 0 else max(0.0, price - pricing.headroom), 1.0
        while True:
            count = takers(table, offers, j, floor, float(room))
            profit = _surpluses(offers, count, floor, sack.profit)
            if states < 0:
                break
            for k in range(count):
                sack.weight[k] = pricing.demand[table.customer[offers.found[k]]]
            profit, more, _ = fill(sack, count, room, max(0.0, price - floor), 0.0, states)
            pricing.price[j], pricing.takes[j] = floor + more, 0
            for k in range(count):
                pricing.takes[j] += sack.take[k]
            if more > 0 or floor == 0:
                break
            floor, lower = max(0.0, floor - lower * pricing.headroom) * (lower < 60), 4 * lower
        pricing.profit[j] = (profit + floor * room + earned(pricing.cuts, u, j)) * (1 + 1e-14)
    return True


@kernel
def _toll(pricing: Pricing, u: Floats, last: int, j: int) -> int:
    """Take this site's tolls off the offers, in place of the last site's. Returns the site."""
    cuts, offers, position = pricing.cuts, pricing.offers, pricing.table.position
    if not len(cuts.unit):
        return j
    own, n = cuts.cut[cuts.start[j] : cuts.end[j]], len(position)
    theirs = cuts.cut[cuts.start[last] : cuts.end[last] if last >= 0 else 0]
    same = len(own) == len(theirs)
    for k in range(len(own) if same else 0):
        same &= own[k] == theirs[k]
    if not same:
        for c in theirs:
            for i in cuts.customer[cuts.first[c] : cuts.first[c + 1] if u[n + c] > 0 else 0]:
                offers.ask[position[i]] = u[i]
        for c in own:
            for i in cuts.customer[cuts.first[c] : cuts.first[c + 1] if u[n + c] > 0 else 0]:
                offers.ask[position[i]] -= u[n + c] * cuts.unit[c] * pricing.demand[i]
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
def gather(pricing: Pricing, u: Floats, sites: Ints, most: int) -> Columns:
    """These sites' customers at these offers, for as many of the sites as `most` pairs allow."""
    table, offers = pricing.table, pricing.offers
    new_round(table, offers, u)
    start, count, last = np.zeros(len(sites) + 1, np.int64), 0, -1
    customer, cost = np.empty(most + len(u), np.int32), np.empty(most + len(u))
    while count < len(sites) and start[count] <= most:
        j, first = sites[count], start[count]
        last = _toll(pricing, u, last, j)
        found = takers(table, offers, j, pricing.price[j], float(pricing.capacity[j]))
        for k in range(found):
            customer[first + k], cost[first + k] = table.customer[offers.found[k]], offers.cost[k]
        count += 1
        start[count] = first + found
    pairs = start[count]
    return Columns(start[: count + 1], customer[:pairs], cost[:pairs], customer[:0])
