"""Simulated annealing over sets of sites: exchange, open or close one, and all customers follow.

Each customer has a list of sites, nearest first, and stands at its first open *entry*. A set may
break limits on loads and rows, at a weight that rises while it does and falls while it does not.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Indices, Ints, Words

from ...compile.jit import allocator, entry, halted, kernel
from ...compile.rng import below, uniform
from ...compile.vectors import copy
from ...problem.arrays import FREE, States
from ...problem.terms import Terms, add

COOLING = 0.03  # the last temperature, of the first
RESIZING, JUMPING = 0.2, 0.15  # shares of the moves: open or close alone; exchange with any site
ADAPTING = 1.001  # the weight's factor for each move
ROUNDING = 1e-9
COST, STRANDED, ROWS = range(3)  # where they stand in a standpoint's sums


class Seats(NamedTuple):
    """Some entries of the customers' lists."""

    entry: Indices
    site: Indices
    host: Indices  # the site that takes the load: m for going unserved, m + 1 where it may not
    cost: Floats


class Rankings(NamedTuple):
    """Site m ends every list, and is always open. Loads and rows are in units of a site's worth."""

    start: Ints  # customer i has the entries start[i] to start[i + 1]
    entries: Seats
    first: Ints  # site j has the places first[j] to first[j + 1]
    places: Seats
    customer: Indices  # per place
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
    sites: Ints  # one number
    at: Seats  # per customer: its first open entry,
    next: Seats  # and its second
    sums: Floats  # the cost, the customers at host m + 1, each row's use, and [host, load]


@entry
def anneal(lists: Rankings, start: Bools, schedule: Annealing, rng: Words, halt: Ints) -> Bools:
    """The best set that it meets. A move is judged by its sums, and customers follow only then."""
    walk, best = _new_walk(lists, start), start.copy()
    weight, heat, excess = schedule.weight, schedule.heat, _excess(lists, walk)
    record = walk.sums[COST] + schedule.heaviest * excess + schedule.barrier * (excess > 0)
    before, lured = walk.sums.copy(), np.full(len(walk.at.entry), -1, np.int32)
    for move in range(schedule.moves):
        if halted(halt):
            break
        heat *= 1 + np.log(COOLING) / schedule.moves
        leaving, coming = _proposal(lists, walk, rng)
        if leaving == coming:
            continue
        weight = min(schedule.heaviest, weight * ADAPTING) if excess > 0 else weight / ADAPTING
        weight = max(weight, 1e-3 * schedule.weight)
        _switch(lists, walk, leaving, coming)
        _sum_up(lists, walk, leaving, coming, lured, move)
        new, cost = _excess(lists, walk), walk.sums[COST]
        merit = cost + schedule.heaviest * new + schedule.barrier * (new > 0)
        if merit < record:
            record = merit
            for j in range(len(best)):
                best[j] = walk.is_open[j]
        if cost - before[COST] + weight * (new - excess) <= -heat * np.log(1 - uniform(rng)):
            excess = new
            _follow(lists, walk, leaving)
            _follow(lists, walk, coming)
            copy(before, walk.sums)
        else:
            _switch(lists, walk, coming, leaving)
            copy(walk.sums, before)
    return best


@entry
def hosts(lists: Rankings, is_open: Bools) -> Indices:
    """Per customer."""
    return _new_walk(lists, is_open).at.host


@allocator
def _new_seats(n: int) -> Seats:
    return Seats(np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n))


@allocator
def _new_walk(lists: Rankings, start: Bools) -> _Standpoint:
    n, m = len(lists.start) - 1, len(lists.state)
    sites = np.zeros(m + 1, np.bool_), np.zeros(m + 1, np.int64), np.zeros(1, np.int64)
    sums = np.zeros(ROWS + len(lists.limit) + (m + 2) * lists.loads)
    walk = _Standpoint(*sites, _new_seats(n), _new_seats(n), sums)
    walk.is_open[m] = True
    for j in range(m):
        if start[j]:
            _switch(lists, walk, -1, j)
    for i in range(n):
        _seat(lists, walk, i, lists.start[i])
        _count(lists, walk.sums, i, walk.at, i, 1)
    return walk


@kernel
def _proposal(lists: Rankings, walk: _Standpoint, rng: Words) -> tuple[int, int]:
    """A site to close and one to open, or -1 for none. Mostly they share a customer."""
    count, m = walk.sites[0], len(lists.state)
    leaving, coming = walk.opened[below(rng, count)] if count else -1, below(rng, m)
    if count and lists.state[leaving] != FREE and count == lists.most:
        return -1, -1
    if count and uniform(rng) > JUMPING:
        first, end = lists.first[leaving], lists.first[leaving + 1]
        for _ in range(30 * (end > first)):
            place = first + below(rng, end - first)
            i, own = lists.customer[place], lists.places.entry[place]
            if walk.at.entry[i] == own:
                reach = min(lists.start[i + 1], 2 * own - lists.start[i] + 4 + m // count)
                coming = lists.entries.site[lists.start[i] + below(rng, reach - lists.start[i])]
                break
    if count < lists.least or (count < lists.most and uniform(rng) < RESIZING / 2):
        leaving = -1
    elif count > lists.most or (count > lists.least and uniform(rng) < RESIZING / 2):
        coming = -1
    if coming >= 0 and (walk.is_open[coming] or lists.state[coming] != FREE):
        return -1, -1
    return (-1, -1) if leaving >= 0 and lists.state[leaving] != FREE else (leaving, coming)


@kernel
def _sum_up(
    lists: Rankings, walk: _Standpoint, leaving: int, coming: int, lured: Indices, move: int
) -> None:
    """Change the sums as if the customers had followed. `lured` has each one's last such move."""
    places, at, sums = lists.places, walk.at, walk.sums
    for closing in range(2):
        j = leaving if closing else coming
        for place in range(lists.first[j], lists.first[j + 1]) if j >= 0 else range(0):
            i, own = lists.customer[np.uint64(place)], places.entry[np.uint64(place)]
            if closing and own == at.entry[np.uint32(i)] and lured[i] != move:
                _count(lists, sums, i, at, i, -1)
                _count(lists, sums, i, walk.next, i, 1)
            elif not closing and own < _rival(walk, i, leaving):
                _count(lists, sums, i, at, i, -1)
                _count(lists, sums, i, places, place, 1)
                lured[i] = move


@kernel
def _rival(walk: _Standpoint, i: int, leaving: int) -> int:
    """The entry that a new site must beat."""
    own, then = walk.at.entry[np.uint32(i)], walk.next.entry[np.uint32(i)]
    return int(own + (then - own) * (walk.at.site[np.uint32(i)] == leaving))


@kernel
def _follow(lists: Rankings, walk: _Standpoint, j: int) -> None:
    """Seat anew those for whom this site, if any, was or is among the first two."""
    for place in range(lists.first[j], lists.first[j + 1]) if j >= 0 else range(0):
        i, own = lists.customer[place], lists.places.entry[place]
        if own <= walk.next.entry[i]:
            _seat(lists, walk, i, min(own, walk.at.entry[i]))


@kernel
def _seat(lists: Rankings, walk: _Standpoint, i: int, own: int) -> None:
    """No entry before this one is open."""
    for seats in (walk.at, walk.next):
        while not walk.is_open[lists.entries.site[own]]:
            own += 1
        seats.entry[i], seats.site[i] = own, lists.entries.site[own]
        seats.host[i], seats.cost[i] = lists.entries.host[own], lists.entries.cost[own]
        own = min(own + 1, lists.start[i + 1] - 1)


@kernel
def _switch(lists: Rankings, walk: _Standpoint, leaving: int, coming: int) -> None:
    """The sites alone."""
    for sign, j in ((-1, leaving), (1, coming)):
        if j >= 0:
            walk.is_open[j] = sign > 0
            walk.sums[COST] += sign * lists.fixed_cost[j]
            if len(lists.limit):
                add(lists.on_sites, j, float(sign), walk.sums[ROWS:])
    if leaving >= 0:
        walk.sites[0] -= 1
        for k in range(walk.sites[0]):
            walk.opened[k] = walk.opened[walk.sites[0] if walk.opened[k] == leaving else k]
    if coming >= 0:
        walk.opened[walk.sites[0]] = coming
        walk.sites[0] += 1


@kernel
def _count(lists: Rankings, sums: Floats, i: int, seats: Seats, seat: int, sign: int) -> None:
    host, held = seats.host[np.uint64(seat)], ROWS + len(lists.limit)
    sums[COST] += sign * seats.cost[np.uint64(seat)]
    if host > len(lists.state):
        sums[STRANDED] += sign
    for load in range(lists.loads):
        use = lists.use[np.uint64(i * lists.loads + load)]
        sums[np.uint64(held + host * lists.loads + load)] += sign * use
    if len(lists.on_entries.row):
        add(lists.on_entries, seats.entry[seat], float(sign), sums[ROWS:])


@kernel
def _excess(lists: Rankings, walk: _Standpoint) -> float:
    total = walk.sums[STRANDED] * (0.01 + walk.sites[0] / len(walk.at.entry))
    held = walk.sums[ROWS + len(lists.limit) :]
    for j in walk.opened[: walk.sites[0]]:
        total += max(0.0, lists.low[j] - held[j * lists.loads] - ROUNDING)
        for at in range(j * lists.loads, (j + 1) * lists.loads):
            total += max(0.0, held[at] - lists.high[at] - ROUNDING)
    for row in range(len(lists.limit)):
        total += max(0.0, walk.sums[ROWS + row] - lists.limit[row] - ROUNDING)
    return float(total)
