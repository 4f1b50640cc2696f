"""Round the transport problem site by site, for assignments too large for the beam.

Each site in turn solves a knapsack, in which a customer is worth what it would cost at its best
remaining site. The site and its customers then leave the network, and the flow of the others is
mended, so that rounding errors cancel nearby instead of adding up. The order runs towards the
spare room, which absorbs what is left of them.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Ints

from ....compile.jit import entry, halted, kernel
from ....problem.arrays import Problem
from ....problem.columns import Columns
from ...bound.knapsack import STATES, Knapsack, fill, new_knapsack
from .transport import Network, cheapest, relieve, send

# The sites that an overload may cross in search of room: if it is less than a customer, and if it
# is more. Beyond those, it waits for its site's turn.
NEAR, FAR = 30, 100


class Rounding(NamedTuple):
    order: Ints  # of the sites
    waste_price: float  # what a site pays for leaving unused its share of the spare room
    persist: bool  # finish an assignment even if it overloads some sites


class Filling(NamedTuple):
    pairs: Ints  # per customer; -1 until it has a site
    listed: Ints  # the columns' entries that are in the knapsack
    sack: Knapsack


@entry
def fill_in_order(
    problem: Problem, columns: Columns, net: Network, rounding: Rounding, halt: Ints
) -> tuple[bool, Ints]:
    """Whether an assignment was found, and each customer's pair in it."""
    order, waste_price, persist = rounding
    n, m = len(problem.demand), len(order)
    pairs = np.full(n, -1, np.int64)
    filling = Filling(pairs, np.empty(n, np.int64), new_knapsack(n))
    waiting, spare, demand = np.zeros(m, np.int64), 0, 0  # overloads that found no room nearby
    for excess in net.excess:
        spare -= excess
    for amount in problem.demand:
        demand += amount
    fits = True
    for step in range(m):
        j = order[step]
        net.done[j] = True
        surcharge = waste_price * (m - step) / (max(0, spare) + 0.01 * demand / n)
        room = _choose(problem, columns, net, j, surcharge, filling)
        spare -= room
        fits &= room >= 0
        if halted(halt) or not (persist or (fits and spare >= 0)):
            return False, pairs
        _withdraw(problem, columns, net, j, pairs)
        for other in order[step + 1 :]:
            if net.excess[other] > 0 and net.excess[other] != waiting[other]:
                relieve(problem, net, other, NEAR if net.excess[other] * n < demand else FAR, halt)
                waiting[other] = net.excess[other]
    return fits, pairs


@kernel
def _choose(
    problem: Problem, columns: Columns, net: Network, j: int, surcharge: float, filling: Filling
) -> int:
    """Give a site its customers. Returns the room left, below 0 if too many must come."""
    pairs, listed, sack = filling
    room, count = problem.capacity[j], 0
    for k in range(columns.start[j], columns.start[j + 1]):
        i = int(np.int64(columns.customer[k]))
        if pairs[i] >= 0:
            continue
        profit = cheapest(problem, net, i)[1] - columns.cost[k] + surcharge * problem.demand[i]
        if profit == np.inf:
            pairs[i], room = columns.pair[k], room - problem.demand[i]
        elif profit > 0:
            sack.profit[count], sack.weight[count], listed[count] = profit, problem.demand[i], k
            count += 1
    if room >= 0:
        fill(sack, count, room, net.price[j] + surcharge, 0.0, STATES)
        for item in range(count):
            if sack.take[item]:
                pairs[columns.customer[listed[item]]] = columns.pair[listed[item]]
                room -= sack.weight[item]
    return int(room)


@kernel
def _withdraw(problem: Problem, columns: Columns, net: Network, j: int, pairs: Ints) -> None:
    """Take a site's customers out of the flow, and send on what it held of the others."""
    for k in range(columns.start[j], columns.start[j + 1]):
        i, pair = int(np.int64(columns.customer[k])), columns.pair[k]
        if pairs[i] == pair:
            for p in range(problem.start[i], problem.start[i + 1]):
                net.excess[problem.site[p]] -= net.flow[p]
                net.flow[p] = 0
        elif net.flow[pair]:
            send(problem, net, i, cheapest(problem, net, i)[0], net.flow[pair])
            net.flow[pair] = 0
