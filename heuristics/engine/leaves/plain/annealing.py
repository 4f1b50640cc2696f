"""Local search for an assignment: annealing with overloads allowed at a penalty per site.

A move sends a customer to another site, and may send one of that site's customers on to its best
other site. Penalties start at the price of room and follow each site's overload. They fall ever
more slowly, so that the search ends among feasible assignments.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, Words

from ....compile.jit import entry, halted, kernel
from ....compile.rng import below, uniform
from ....problem.arrays import Problem
from ....problem.columns import Columns

REVIEWS = 500  # times that the temperature and the penalties change
REPAIRS = 450, 499  # the reviews at which overloads are driven out
RAISE = 0.04


class Schedule(NamedTuple):
    penalty: Floats  # per site, on a unit of overload at first
    temperature: float  # at first; it falls to a tenth
    moves: int
    rng: Words


class Placement(NamedTuple):
    pair: Ints  # per customer
    seat: Ints  # its place in `members`
    members: Ints  # each site's customers, from its column's start on
    end: Ints  # per site: where its members end
    excess: Ints  # load less capacity
    penalty: Floats
    rng: Words


@entry
def anneal(
    problem: Problem, columns: Columns, start: Ints, schedule: Schedule, halt: Ints
) -> tuple[bool, Ints]:
    """From each customer's `start` pair: whether a feasible assignment was met, and the best."""
    penalty, temperature, moves, rng = schedule
    n, m = len(start), len(problem.capacity)
    members = np.empty(len(problem.site), np.int64)
    seat, excess = np.empty(n, np.int64), np.empty(m, np.int64)
    now = Placement(
        start.copy(), seat, members, columns.start[:m].copy(), excess, penalty.copy(), rng
    )
    cost, overloaded, best, least, i = 0.0, 0, start.copy(), np.inf, 0
    for j in range(m):
        excess[j] = -problem.capacity[j]
    for i in range(n):
        overloaded += _join(problem, now, i, start[i])
    for review in range(REVIEWS):
        if halted(halt):
            break
        progress = review / REVIEWS
        heat, rest = temperature * 0.1**progress, 0
        if review in REPAIRS:
            change, more = _repair(problem, columns, now, heat, moves // 4 + 2 * n, halt)
            cost, overloaded = cost + change, overloaded + more
        for _ in range(moves // REVIEWS + 1):
            rest, i = rest - 1, i + 1 if i + 1 < n else 0
            if overloaded == 0 and cost < least and rest <= 0:
                least, rest = cost, n // 16  # spread the price of the copy over some moves
                for k in range(n):
                    best[k] = now.pair[k]
            change, more = _move(problem, columns, now, i, heat)
            cost, overloaded = cost + change, overloaded + more
        relief = RAISE * (0.5 * (1 - progress) ** 3 + 0.5 / m)
        for j in range(m):
            now.penalty[j] *= 1 + RAISE if excess[j] > 0 else 1 - relief
    return least < np.inf, best


@kernel
def _repair(
    problem: Problem, columns: Columns, now: Placement, heat: float, moves: int, halt: Ints
) -> tuple[float, int]:
    """Move only the customers of overloaded sites, whose penalties rise until they give way."""
    cost, overloaded, before = 0.0, 0, -1
    while 0 < moves != before and not halted(halt):
        before = moves
        for j in range(len(now.excess)):
            tries = 0
            while now.excess[j] > 0 and tries < 30:
                i = now.members[columns.start[j] + below(now.rng, now.end[j] - columns.start[j])]
                change, more = _move(problem, columns, now, i, heat)
                cost, overloaded, tries = cost + change, overloaded + more, tries + 1
            if now.excess[j] > 0:
                now.penalty[j] = min(now.penalty[j] * (1 + 2 * RAISE), 1e150)
            moves -= tries
    return cost, overloaded


@kernel
def _move(
    problem: Problem, columns: Columns, now: Placement, i: int, heat: float
) -> tuple[float, int]:
    """Try to move a customer. Returns the change in cost, and in the number of overloaded sites."""
    old = now.pair[i]
    new = problem.start[i] + below(now.rng, problem.start[i + 1] - problem.start[i] - 1)
    new += new >= old
    source, target, demand = problem.site[old], problem.site[new], problem.demand[i]
    change = problem.cost[new] - problem.cost[old]
    merit = change + _charge(now, source, -demand) + _charge(now, target, demand)
    other, onward, seated = -1, -1, now.end[target] - columns.start[target]
    if seated and now.excess[target] + demand > 0:
        other = now.members[columns.start[target] + below(now.rng, seated)]
        size = problem.demand[other]
        base = change - problem.cost[now.pair[other]] + _charge(now, target, demand - size)
        freed = _charge(now, source, -demand)
        for p in range(problem.start[other], problem.start[other + 1]):
            j = problem.site[p]
            ends = _charge(now, j, size - demand) if j == source else freed + _charge(now, j, size)
            if j != target and base + problem.cost[p] + ends < merit:
                merit, onward = base + problem.cost[p] + ends, p
    if merit > 0 and (merit > 12 * heat or uniform(now.rng) >= np.exp(-merit / heat)):
        return 0.0, 0
    more = _part(problem, now, i)
    if onward >= 0:
        change += problem.cost[onward] - problem.cost[now.pair[other]]
        more += _part(problem, now, other) + _join(problem, now, other, onward)
    return change, more + _join(problem, now, i, new)


@kernel
def _charge(now: Placement, site: int, added: int) -> float:
    excess = now.excess[site]
    return float(now.penalty[site] * (max(0, excess + added) - max(0, excess)))


@kernel
def _join(problem: Problem, now: Placement, i: int, pair: int) -> int:
    j = problem.site[pair]
    now.pair[i], now.seat[i], now.members[now.end[j]] = pair, now.end[j], i
    now.end[j] += 1
    now.excess[j] += problem.demand[i]
    return int(0 < now.excess[j] <= problem.demand[i])


@kernel
def _part(problem: Problem, now: Placement, i: int) -> int:
    j = problem.site[now.pair[i]]
    now.end[j] -= 1
    last = now.members[now.end[j]]
    now.members[now.seat[i]], now.seat[last] = last, now.seat[i]
    now.excess[j] -= problem.demand[i]
    return -int(-problem.demand[i] < now.excess[j] <= 0)
