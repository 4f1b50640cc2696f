"""The order in which the beam visits the sites, and each site's candidates.

A customer is waiting from its first site to its last, and holds one bit of the beam's states for
that long. A good order keeps few customers waiting.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, Words

from ....compile.jit import entry, kernel
from ....compile.ordering import sort_by
from ....compile.rng import below, uniform
from ....problem.arrays import Problem
from ....problem.columns import Columns


class Route(NamedTuple):
    site: Ints  # per step
    start: Ints  # step s owns the candidates start[s] to start[s + 1], the likeliest served first
    pair: Ints  # per candidate, as the next three
    customer: Ints
    bit: Ints
    following: Ints  # the customer's next pair on the route; -1 at its last
    fallback: Ints  # per customer: its pair to a site that has room for all, or -1
    words: int  # of 64 bits, in a state


class Ties(NamedTuple):
    chance: Floats  # of each pair
    past: Floats  # per customer: its chance to be served by the sites visited
    pull: Floats  # per site: how strongly it is tied to those,
    weight: Floats  # as a share of all its ties


@entry
def plan_route(problem: Problem, columns: Columns, chance: Floats, tries: int, rng: Words) -> Route:
    """`chance` is each pair's probability. Sites that have room for all need no visit."""
    n, m, pairs = len(problem.demand), len(problem.capacity), len(problem.site)
    site, fallback, steps = np.empty(m, np.int64), np.full(n, -1, np.int64), 0
    for j in range(m):
        wanted = 0
        for k in range(columns.start[j], columns.start[j + 1]):
            wanted += problem.demand[columns.customer[k]]
        if wanted > problem.capacity[j]:
            site[steps] = j
            steps += 1
        else:  # after `reduce`, no customer has two of these
            for k in range(columns.start[j], columns.start[j + 1]):
                fallback[columns.customer[k]] = columns.pair[k]
    site, trial = site[:steps], site[:steps].copy()
    ties, least = Ties(chance, np.zeros(n), np.zeros(m), np.zeros(m)), np.inf
    for _ in range(tries):
        strain = _grow(problem, columns, ties, trial, -1, rng)
        if strain < least:
            least, site = strain, trial.copy()
    route = Route(
        site,
        np.zeros(steps + 1, np.int64),
        np.empty(pairs, np.int64),
        np.empty(pairs, np.int64),
        np.empty(pairs, np.int64),
        np.empty(pairs, np.int64),
        fallback,
        0,
    )
    _list_candidates(columns, chance, route, np.zeros(n), np.zeros(pairs), np.full(n, -1, np.int64))
    bits = _lend_bits(route, np.full(n, -1, np.int64), np.empty(n, np.int64))
    return Route(
        route[0], route[1], route[2], route[3], route[4], route[5], fallback, bits // 64 + 1
    )


@entry
def outwards(problem: Problem, columns: Columns, chance: Floats, first: int, rng: Words) -> Ints:
    """All sites, in an order that spreads from one of them."""
    n, m = len(problem.demand), len(problem.capacity)
    order = np.empty(m, np.int64)
    for j in range(m):
        order[j] = j
    _grow(problem, columns, Ties(chance, np.zeros(n), np.zeros(m), np.zeros(m)), order, first, rng)
    return order


@kernel
def _grow(
    problem: Problem, columns: Columns, ties: Ties, order: Ints, first: int, rng: Words
) -> float:
    """From `first` or a random site, add the one most tied to the visited. Returns the strain."""
    chance, past, pull, weight = ties
    for j in order:
        total = 1e-9
        for k in range(columns.start[j], columns.start[j + 1]):
            i, pair = columns.customer[k], columns.pair[k]
            past[i] = 0.0
            for p in range(problem.start[i], problem.start[i + 1]):
                total += np.sqrt(chance[p] * chance[pair]) if p != pair else 0.0
        pull[j], weight[j] = 1.0 * (j == first), (0.5 + uniform(rng)) / total
    doubt, strain = 0.0, 0.0
    for step in range(len(order)):
        pick = step + below(rng, len(order) - step)
        for k in range(step, len(order)):
            pick = k if pull[order[k]] > pull[order[pick]] else pick
        order[step], order[pick] = order[pick], order[step]
        for k in range(columns.start[order[step]], columns.start[order[step] + 1]):
            i, pair = columns.customer[k], columns.pair[k]
            doubt -= np.sqrt(abs(past[i] * (1 - past[i])))
            past[i] += chance[pair]
            doubt += np.sqrt(abs(past[i] * (1 - past[i])))
            for p in range(problem.start[i], problem.start[i + 1]):
                pull[problem.site[p]] += np.sqrt(chance[p] * chance[pair]) * weight[problem.site[p]]
        strain += doubt**3
    return strain


@kernel
def _list_candidates(
    columns: Columns, chance: Floats, route: Route, past: Floats, key: Floats, upcoming: Ints
) -> None:
    for step, j in enumerate(route.site):
        first = route.start[step]
        route.start[step + 1] = first + columns.start[j + 1] - columns.start[j]
        for k in range(columns.start[j], columns.start[j + 1]):
            route.pair[first + k - columns.start[j]], key[k] = k, -past[columns.customer[k]]
            past[columns.customer[k]] += chance[columns.pair[k]]
        sort_by(route.pair[first : route.start[step + 1]], key)
    for item in range(route.start[-1] - 1, -1, -1):
        k = route.pair[item]
        i = columns.customer[k]
        route.customer[item], route.pair[item] = i, columns.pair[k]
        route.following[item] = upcoming[i]
        upcoming[i] = columns.pair[k]


@kernel
def _lend_bits(route: Route, held: Ints, returned: Ints) -> int:
    bits, free = 0, 0
    for step in range(len(route.site)):
        for item in range(route.start[step], route.start[step + 1]):
            i = route.customer[item]
            if held[i] < 0 and free:
                free -= 1
                held[i] = returned[free]
            elif held[i] < 0:
                held[i], bits = bits, bits + 1
            route.bit[item] = held[i]
        for item in range(route.start[step], route.start[step + 1]):
            if route.following[item] < 0:
                returned[free] = route.bit[item]
                free += 1
    return bits
