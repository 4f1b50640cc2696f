"""A tile is a site with its customers. List those that cost little more than the multipliers pay.

A plan costs a constant plus the *excesses* of its tiles, so a good one has only small excesses.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import entry, halted, kernel
from ...compile.ordering import sort_by
from ...problem.arrays import Problem
from ...problem.columns import Columns

STEPS = 12  # of a site's enumeration, for each tile that it may list


class Tiles(NamedTuple):
    site: Ints
    excess: Floats
    start: Ints  # tile t has the customers from start[t] to start[t + 1]
    customer: Ints

    def followed_by(self, more: "Tiles") -> "Tiles":
        shifted = more._replace(start=self.start[-1] + more.start[1:])
        return Tiles._make(map(np.concatenate, zip(self, shifted, strict=True)))


class Items(NamedTuple):
    """One site's customers, and the enumeration's path through them."""

    order: Ints  # the most profit per unit first
    key: Floats
    customer: Ints
    weight: Ints
    profit: Floats
    path: Ints  # places in `order`


@entry
def cheap_tiles(
    problem: Problem,
    columns: Columns,
    u: Floats,
    opening: Floats,
    most: float,
    each: int,
    halt: Ints,
) -> Tiles:
    """Those with an excess below `most`; at most `each` for a site, by a lower limit if need be."""
    n, m = len(u), len(opening)
    items = Items(
        np.empty(n, np.int64), np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64),
        np.empty(n), np.empty(n, np.int64),
    )  # fmt: skip
    room = m * each + 1
    site, start = np.empty(room, np.int64), np.zeros(room + 1, np.int64)
    tiles, count = Tiles(site, np.empty(room), start, np.empty(8 * room + n, np.int64)), 0
    for j in range(m):
        if halted(halt):
            break
        limit, end = most, -1
        while end < 0 and limit > 0.02 * most:
            size = _gather(problem, columns, u, j, limit, items)
            end = _enumerate(
                items, size, problem.capacity[j], opening[j], limit, each, tiles, count
            )
            limit *= 0.6
        while count < end:
            site[count] = j
            count += 1
    return Tiles(
        site[:count], tiles.excess[:count], start[: count + 1], tiles.customer[: start[count]]
    )


@kernel
def _gather(
    problem: Problem, columns: Columns, u: Floats, j: int, loss: float, items: Items
) -> int:
    size = 0
    for p in range(columns.start[j], columns.start[j + 1]):
        i = columns.customer[p]
        if u[i] - columns.cost[p] > -loss:
            items.order[size], items.customer[size], items.weight[size] = size, i, problem.demand[i]
            items.profit[size] = u[i] - columns.cost[p]
            items.key[size] = -items.profit[size] / (problem.demand[i] + 1e-9)
            size += 1
    sort_by(items.order[:size], items.key)
    return size


@kernel
def _enumerate(
    items: Items,
    size: int,
    room: int,
    excess: float,
    limit: float,
    each: int,
    tiles: Tiles,
    at: int,
) -> int:
    """Depth first. Writes from tile `at` on, and returns where it ended; -1 if there are more."""
    depth, place, last = 0, 0, at + each
    for _ in range(STEPS * each):
        while place < size and items.weight[items.order[place]] > room:
            place += 1
        if place < size and excess - _hope(items, place, size, room) < limit:
            item, items.path[depth] = items.order[place], place
            room, excess = room - items.weight[item], excess - items.profit[item]
            depth, place = depth + 1, place + 1
            if excess < limit:
                first = tiles.start[at]
                if at == last or first + depth > len(tiles.customer):
                    return -1
                for k in range(depth):
                    tiles.customer[first + k] = items.customer[items.order[items.path[k]]]
                tiles.excess[at], tiles.start[at + 1] = excess, first + depth
                at += 1
        elif depth:
            depth -= 1
            item, place = items.order[items.path[depth]], items.path[depth] + 1
            room, excess = room + items.weight[item], excess + items.profit[item]
        else:
            return at
    return -1


@kernel
def _hope(items: Items, place: int, size: int, room: int) -> float:
    """The most profit from the items from this place on, if one may be split."""
    total, left = 0.0, room
    for item in items.order[place:size]:
        if items.profit[item] <= 0:
            break
        if items.weight[item] > room:
            continue
        if items.weight[item] > left:
            return float(total + items.profit[item] * left / items.weight[item])
        total, left = total + items.profit[item], left - items.weight[item]
    return total
