"""Simulated annealing over sets of sites: exchange, open or close one, and all customers follow.

Each customer has a list of sites, nearest first, and stands at its first open *entry*. A set may
break limits on loads and rows, at a weight that rises while it does and falls while it does not.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Indices, Ints, Words

from ...compile.jit import allocator, entry, halted, kernel
from ...compile.rng import below, uniform
from ...problem.arrays import FREE, States
from ...problem.terms import Terms, add

COOLING = 0.03  # the last temperature, of the first
RESIZING, JUMPING = 0.2, 0.15  # shares of the moves: open or close alone; exchange with any site
ADAPTING = 1.001  # the weight's factor for each move
ROUNDING = 1e-9


class Rankings(NamedTuple):
    """Site m ends every list, and is always open. Loads and rows are in units of a site's worth."""

    start: Ints  # customer i has the entries start[i] to start[i + 1]
    site: Indices  # per entry, as the next two
    host: Indices  # the site that takes the load: m for going unserved, m + 1 where it may not
    cost: Floats
    first: Ints  # site j has the places first[j] to first[j + 1]
    entry: Indices  # per place, as the next
    customer: Indices
    loads: int
    use: Floats  # [customer, load]
    low: Floats  # per site: the least of the first load
    high: Floats  # [site, load]
    on_sites: Terms
    on_entries: Terms  # empty if no row has terms on pairs
    limit: Floats
    fixed_cost: Floats
    state: States
    least: int
    most: int


class Annealing(NamedTuple):
    moves: int
    heat: float  # the first temperature
    weight: float  # of a unit of excess: at first,
    heaviest: float  # and at most
    barrier: float  # what any excess adds, when the best set is chosen


class _Standpoint(NamedTuple):
    is_open: Bools
    opened: Ints  # the first `sites[0]` are the open sites
    at: Indices  # per customer: its entry
    held: Floats  # [host, load]
    used: Floats  # per row
    cost: Floats  # one number, as the next three
    sites: Ints
    stranded: Ints  # the customers at host m + 1
    logged: Ints  # the length of the trail
    trail: Indices  # a customer and its former entry, for each that has moved


@entry
def anneal(lists: Rankings, start: Bools, schedule: Annealing, rng: Words, halt: Ints) -> Bools:
    """The best set that it meets."""
    walk, best = _new_walk(lists, start), start.copy()
    weight, heat, excess = schedule.weight, schedule.heat, _excess(lists, walk)
    record = walk.cost[0] + schedule.heaviest * excess + schedule.barrier * (excess > 0)
    for _ in range(schedule.moves):
        if halted(halt):
            break
        heat *= 1 + np.log(COOLING) / schedule.moves
        weight = min(schedule.heaviest, weight * ADAPTING) if excess > 0 else weight / ADAPTING
        weight = max(weight, 1e-3 * schedule.weight)
        leaving, coming = _proposal(lists, walk, rng)
        if leaving == coming:
            continue
        before, walk.logged[0] = walk.cost[0], 0
        _exchange(lists, walk, leaving, coming)
        new = _excess(lists, walk)
        merit = walk.cost[0] + schedule.heaviest * new + schedule.barrier * (new > 0)
        if merit < record:
            record = merit
            for j in range(len(best)):
                best[j] = walk.is_open[j]
        if walk.cost[0] - before + weight * (new - excess) <= -heat * np.log(1 - uniform(rng)):
            excess = new
            continue
        for k in range(walk.logged[0] - 2, -1, -2):
            _move(lists, walk, walk.trail[k], walk.trail[k + 1])
        _switch(lists, walk, coming, leaving)
        walk.cost[0] = before
    return best


@entry
def hosts(lists: Rankings, is_open: Bools) -> Ints:
    """Per customer."""
    walk = _new_walk(lists, is_open)
    found = np.empty(len(walk.at), np.int64)
    for i in range(len(found)):
        found[i] = lists.host[walk.at[i]]
    return found


@allocator
def _new_walk(lists: Rankings, start: Bools) -> _Standpoint:
    n, m = len(lists.start) - 1, len(lists.state)
    sites = np.zeros(m + 1, np.bool_), np.zeros(m + 1, np.int64)
    sums = np.zeros((m + 2) * lists.loads), np.zeros(len(lists.limit)), np.zeros(1)
    counts = np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1, np.int64)
    walk = _Standpoint(*sites, np.empty(n, np.int32), *sums, *counts, np.empty(4 * n, np.int32))
    walk.is_open[m] = True
    for j in range(m):
        if start[j]:
            _switch(lists, walk, -1, j)
    for i in range(n):
        walk.at[i] = _first_open(lists, walk, lists.start[i])
        _count(lists, walk, i, walk.at[i], 1)
    return walk


@kernel
def _proposal(lists: Rankings, walk: _Standpoint, rng: Words) -> tuple[int, int]:
    """A site to close and one to open, or -1 for none. Mostly they share a customer."""
    count, m = walk.sites[0], len(lists.state)
    leaving, coming = walk.opened[below(rng, count)] if count else -1, below(rng, m)
    if count and uniform(rng) > JUMPING:
        first, end = lists.first[leaving], lists.first[leaving + 1]
        for _ in range(30 * (end > first)):
            place = first + below(rng, end - first)
            i = lists.customer[place]
            if walk.at[i] == lists.entry[place]:
                reach = min(
                    lists.start[i + 1], 2 * lists.entry[place] - lists.start[i] + 4 + m // count
                )
                coming = lists.site[lists.start[i] + below(rng, reach - lists.start[i])]
                break
    if count < lists.least or (count < lists.most and uniform(rng) < RESIZING / 2):
        leaving = -1
    elif count > lists.most or (count > lists.least and uniform(rng) < RESIZING / 2):
        coming = -1
    if coming >= 0 and (walk.is_open[coming] or lists.state[coming] != FREE):
        return -1, -1
    return (-1, -1) if leaving >= 0 and lists.state[leaving] != FREE else (leaving, coming)


@kernel
def _exchange(lists: Rankings, walk: _Standpoint, leaving: int, coming: int) -> None:
    _switch(lists, walk, leaving, coming)
    for closing in range(2):
        j = leaving if closing else coming
        for place in range(lists.first[j], lists.first[j + 1]) if j >= 0 else range(0):
            i, own = np.uint32(lists.customer[place]), lists.entry[place]
            if walk.at[i] == own if closing else walk.at[i] > own:
                walk.trail[walk.logged[0]], walk.trail[walk.logged[0] + 1] = i, walk.at[i]
                walk.logged[0] += 2
                _move(lists, walk, lists.customer[place], _first_open(lists, walk, own))


@kernel
def _switch(lists: Rankings, walk: _Standpoint, leaving: int, coming: int) -> None:
    """The sites alone."""
    for sign, j in ((-1, leaving), (1, coming)):
        if j >= 0:
            walk.is_open[j] = sign > 0
            walk.cost[0] += sign * lists.fixed_cost[j]
            if len(lists.limit):
                add(lists.on_sites, j, float(sign), walk.used)
    if leaving >= 0:
        walk.sites[0] -= 1
        for k in range(walk.sites[0]):
            walk.opened[k] = walk.opened[walk.sites[0] if walk.opened[k] == leaving else k]
    if coming >= 0:
        walk.opened[walk.sites[0]] = coming
        walk.sites[0] += 1


@kernel
def _first_open(lists: Rankings, walk: _Standpoint, own: int) -> int:
    while not walk.is_open[lists.site[own]]:
        own += 1
    return own


@kernel
def _move(lists: Rankings, walk: _Standpoint, i: int, own: int) -> None:
    _count(lists, walk, i, walk.at[i], -1)
    _count(lists, walk, i, own, 1)
    walk.at[i] = own


@kernel
def _count(lists: Rankings, walk: _Standpoint, i: int, own: int, sign: int) -> None:
    host = lists.host[own]
    walk.cost[0] += sign * lists.cost[own]
    walk.stranded[0] += sign * (host > len(lists.state))
    for load in range(lists.loads):
        walk.held[host * lists.loads + load] += sign * lists.use[i * lists.loads + load]
    if len(lists.on_entries.row):
        add(lists.on_entries, own, float(sign), walk.used)


@kernel
def _excess(lists: Rankings, walk: _Standpoint) -> float:
    total = walk.stranded[0] * (0.01 + walk.sites[0] / len(walk.at))
    for j in walk.opened[: walk.sites[0]]:
        total += max(0.0, lists.low[j] - walk.held[j * lists.loads] - ROUNDING)
        for at in range(j * lists.loads, (j + 1) * lists.loads):
            total += max(0.0, walk.held[at] - lists.high[at] - ROUNDING)
    for row in range(len(lists.limit)):
        total += max(0.0, walk.used[row] - lists.limit[row] - ROUNDING)
    return float(total)
