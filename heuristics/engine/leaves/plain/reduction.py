"""Shrink an assignment problem: drop pairs, and assign the customers left with no choice.

Assumes that capacity alone limits a site and that no row is on pairs, for then nobody need go past
a site that is sure to have room.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ....compile.jit import entry, kernel
from ....compile.ordering import sort_by
from ....problem.arrays import OPEN, Counts, Problem

CHOICES = 8  # sites per customer


class Reduced(NamedTuple):
    """What is left of a problem. All its sites are open and paid for."""

    problem: Problem
    customers: Ints  # their indices in the larger problem
    sites: Ints
    pairs: Ints
    assigned: Ints  # per customer of the larger problem: its site there, or -1 if it is left
    cost: float  # of the customers assigned; inf if there is no assignment


@entry
def best_pairs(problem: Problem, reduced: Floats, worth: float, sure: float) -> Bools:
    """Each customer's `CHOICES` best pairs up to `worth`, and its two best up to `sure`."""
    m = len(problem.capacity)
    allowed, order, key = np.zeros(len(reduced), np.bool_), np.empty(m, np.int64), np.empty(m)
    for i in range(len(problem.demand)):
        first, count = problem.start[i], 0
        for k in range(problem.start[i + 1] - first):
            if reduced[first + k] <= sure:
                # Each customer breaks ties in its own way, or all would keep the same few sites.
                jitter = (first + k) * 0x9E3779B1 % 1021 * (1e-15 * problem.cost[first] + 1e-300)
                order[count], key[k], count = k, reduced[first + k] + jitter, count + 1
        sort_by(order[:count], key)
        for rank in range(min(count, CHOICES)):
            allowed[first + order[rank]] = rank < 2 or reduced[first + order[rank]] <= worth
    return allowed


@entry
def reduce(problem: Problem, allowed: Bools) -> Reduced:
    """Keep only the allowed pairs. At least one of their cheapest assignments remains."""
    n, m = len(problem.demand), len(problem.capacity)
    keep, room = allowed.copy(), problem.capacity.copy()
    assigned, wanted = np.full(n, -1, np.int64), np.zeros(m, np.int64)
    cost = _assign_forced(problem, keep, room, assigned, wanted)

    place, sites, count = np.full(m, -1, np.int64), np.empty(m, np.int64), 0
    capacity = np.empty(m, np.int64)
    for j in range(m):
        if wanted[j]:
            place[j], sites[count], capacity[count] = count, j, min(room[j], wanted[j])
            count += 1
    pairs = 0
    for kept in keep:
        pairs += kept
    customers, demand = np.empty(n, np.int64), np.empty(n, np.int64)
    start = np.zeros(n + 1, np.int64)
    origin = np.empty(pairs, np.int64)
    site, price, left, pairs = np.empty(pairs, np.int32), np.empty(pairs, np.float64), 0, 0
    for i in range(n if cost < np.inf else 0):
        if assigned[i] < 0:
            for p in range(problem.start[i], problem.start[i + 1]):
                if keep[p]:
                    site[pairs], price[pairs] = place[problem.site[p]], problem.cost[p]
                    origin[pairs] = p
                    pairs += 1
            customers[left], demand[left], start[left + 1] = i, problem.demand[i], pairs
            left += 1
    none, every = np.zeros(1, np.int64), np.full(1, count, np.int64)
    all_open = Counts(np.zeros(count, np.int64), none, every, none, every)
    rest = Problem(
        demand[:left],
        capacity[:count],
        np.zeros(count),
        start[: left + 1],
        site[:pairs],
        price[:pairs],
        np.full(left, np.inf),
        np.full(count, OPEN, np.int8),
        all_open,
    )
    return Reduced(rest, customers[:left], sites[:count], origin[:pairs], assigned, cost)


@kernel
def _assign_forced(
    problem: Problem, keep: Bools, room: Ints, assigned: Ints, wanted: Ints
) -> float:
    """`wanted` becomes the demand that might still go to each site."""
    for i in range(len(assigned)):
        for p in range(problem.start[i], problem.start[i + 1]):
            wanted[problem.site[p]] += problem.demand[i] * keep[p]
    cost, changed = 0.0, True
    while changed:
        changed = False
        for i in range(len(assigned)):
            if assigned[i] >= 0:
                continue
            demand, choices, last, safe = problem.demand[i], 0, 0, False
            for p in range(problem.start[i], problem.start[i + 1]):
                if not keep[p]:
                    continue
                j = problem.site[p]
                if safe or demand > room[j]:
                    keep[p], changed = False, True
                    wanted[j] -= demand
                else:  # nobody goes past a site that is sure to have room
                    choices, last, safe = choices + 1, p, demand == 0 or wanted[j] <= room[j]
            if choices == 0:
                return np.inf
            if choices == 1:
                j = problem.site[last]
                assigned[i], keep[last], changed = j, False, True
                room[j] -= demand
                wanted[j] -= demand
                cost += problem.cost[last]
    return cost
