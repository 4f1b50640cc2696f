"""First fit: the largest customer first, each to the cheapest open site that has room for it."""

import numpy as np

from sscflp.model import Ints

from ....compile.jit import entry, halted, kernel
from ....compile.ordering import HUGE
from ....problem.arrays import FREE, OPEN, Problem, States
from ....problem.table import PairTable, pair_cost


@entry
def first_fit(problem: Problem, table: PairTable, start: States, order: Ints, halt: Ints) -> Ints:
    """Each customer's site, or nothing. A FREE site opens for a customer who fits no OPEN one."""
    m, state, room, scratch = len(start), start.copy(), problem.capacity.copy(), np.empty(1)
    plan, sites, opened = np.empty(len(order), np.int64), np.empty(m, np.int64), 0
    for j in range(m):
        sites[opened] = j
        opened += state[j] == OPEN
    for i in order:
        best, least = _listed(problem, i, state, OPEN, room)
        if least > problem.beyond[i]:  # a site that is not listed may be cheaper
            for j in sites[:opened]:
                cost = pair_cost(table, i, j, scratch) if room[j] >= problem.demand[i] else HUGE
                best, least = j if cost < least else best, min(least, cost)
        if best < 0 and opened < problem.counts.most[-1]:
            best = _listed(problem, i, state, FREE, room)[0]
            for j in range(m if best < 0 else 0):
                if state[j] == FREE and room[j] >= problem.demand[i]:
                    cost = pair_cost(table, i, j, scratch)
                    best, least = j if cost < least else best, min(least, cost)
            if best >= 0:
                state[best], sites[opened], opened = OPEN, best, opened + 1
        if best < 0 or halted(halt):
            return plan[:0]
        plan[i] = best
        room[best] -= problem.demand[i]
    return plan


@kernel
def _listed(problem: Problem, i: int, state: States, fate: int, room: Ints) -> tuple[int, float]:
    for p in range(problem.start[i], problem.start[i + 1]):
        j = problem.site[p]
        if state[j] == fate and room[j] >= problem.demand[i]:
            return int(j), float(problem.cost[p])
    return -1, HUGE
