"""The Lagrangian relaxation under rules.

Put a price on each customer and on each row, and the problem falls apart into one continuous
knapsack for each option, between its minimum load and its capacity. Whatever the prices, the best
choice of options then bounds the score, split supply or not.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ..compile.jit import kernel, vectorised
from ..compile.ordering import threshold
from ..compile.vectors import dot
from .layout import Cells, Layout, Scope, add, charge
from .selection import Selection, by_count, by_room

WEIGHTLESS = 1e-150  # stands for a demand of 0 in a division


class Relaxation(NamedTuple):
    layout: Layout
    scope: Scope
    selection: Selection
    margin: Floats  # per option: the profit per unit at which it stops taking customers
    profit: Floats  # per cell and unit
    taken: Floats  # scratch, per customer
    kept: Ints
    counted: bool  # the sites are chosen by their number, not their room


@kernel
def is_live(layout: Layout, scope: Scope, j: int) -> bool:
    live = False
    for k in range(layout.ways.start[j], layout.ways.start[j + 1]):
        live |= scope.usable[k]
    return live


@vectorised
def _above(profit: Floats, demand: Floats, margin: float) -> tuple[float, float]:
    """The load of the cells that pay more than the margin, and by how much they do."""
    load, gain = 0.0, 0.0
    for k in range(len(profit)):
        load += demand[k] if profit[k] > margin else 0.0
        gain += max(profit[k] - margin, 0.0) * demand[k]
    return load, gain


@vectorised
def _profits(out: Floats, price: Floats, customer: Indices, cost: Floats, demand: Floats) -> None:
    for k in range(len(out)):
        out[k] = (price[np.uint32(customer[k])] - cost[k]) / demand[k]


@vectorised
def _charge(profit: Floats, price: float, amount: Floats) -> None:
    for k in range(len(profit)):
        profit[k] -= price * amount[k]


@kernel
def relax(r: Relaxation, cells: Cells, point: Floats, states: int) -> tuple[float, float]:
    """The bound, if these are all the cells, and the value of the choice made.

    `point` holds the customers' prices and then the rows'. It is lowered where a customer would be
    worth more than leaving it out.
    """
    layout, ways, n = r.layout, r.layout.ways, len(r.layout.demand)
    rows, total, gross = point[n:], layout.offset, layout.offset
    for row in range(len(rows)):
        total -= rows[row] * (r.scope.limit[row] + layout.leeway[row])
        gross += rows[row] * abs(r.scope.limit[row])
    for i in range(n):
        if layout.unserved[i] < np.inf:
            point[i] = min(point[i], layout.unserved[i] + charge(layout.on_unserved, i, rows))
        total, gross = total + point[i], gross + abs(point[i])
    value = r.selection.value
    for j in range(len(r.scope.opened)):
        for k in range(ways.start[j], ways.start[j + 1]):
            value[k] = np.inf
        if not is_live(layout, r.scope, j):
            continue
        first, end = cells.start[j], cells.start[j + 1]
        profit, demand = r.profit[first:end], cells.demand[first:end]
        _profits(profit, point, cells.customer[first:end], cells.cost[first:end], demand)
        for strip in range(cells.first_strip[j], cells.first_strip[j + 1]):
            if rows[cells.row[strip]] > 0:
                _charge(profit, rows[cells.row[strip]], cells.amount[cells.place[strip] :])
        for k in range(ways.start[j], ways.start[j + 1]):
            if r.scope.usable[k]:
                value[k] = ways.opening[k] + charge(ways.terms, k, rows)
                value[k] -= _knapsack(r, k, profit, demand)
    if r.counted:
        bound = reached = by_count(layout, r.scope, r.selection)
    else:
        bound, reached = by_room(layout, r.scope, r.selection, states)
    total -= 1e-12 * gross
    r.selection.figures[1] += total
    return bound + total, reached + total


@kernel
def _knapsack(r: Relaxation, option: int, profit: Floats, demand: Floats) -> float:
    """At least the option's best profit. That holds at any margin, and is exact at the best."""
    ways = r.layout.ways
    room, floor, handling = ways.room[option], ways.floor[option], ways.handling[option]
    load, gain = _above(profit, demand, handling)
    if floor <= load <= room:
        r.margin[option] = handling
        return gain * (1 + 1e-13)
    if load > room:
        margin = max(handling, threshold(profit, demand, room, max(r.margin[option], handling)))
    else:
        margin = min(r.margin[option], handling)
        if _above(profit, demand, -1e280)[0] > floor:
            margin = min(handling, threshold(profit, demand, floor, margin))
    r.margin[option] = margin
    rent = (margin - handling) * (room if load > room else floor)
    return float(_above(profit, demand, margin)[1] * (1 + 1e-13) + rent + 4e-12 * abs(rent))


@kernel
def subgradient(r: Relaxation, cells: Cells, point: Floats, slope: Floats) -> None:
    """Of the last call of `relax`."""
    layout, ways, n = r.layout, r.layout.ways, len(r.layout.demand)
    excess = slope[n:]
    for i in range(n):
        slope[i] = 1.0
    for row in range(len(excess)):
        excess[row] = -r.scope.limit[row]
    for j in range(len(r.scope.opened)):
        k = r.selection.chosen[j]
        if k < 0:
            continue
        add(ways.terms, k, 1.0, excess)
        margin, load, tied = r.margin[k], 0.0, 0.0
        for cell in range(cells.start[j], cells.start[j + 1]):
            load += cells.demand[cell] * (r.profit[cell] > margin)
            tied += cells.demand[cell] * (r.profit[cell] == margin)
        goal = ways.room[k] if margin > ways.handling[k] else ways.floor[k]
        part = min(1.0, max(0.0, goal - load) / (tied + WEIGHTLESS))
        for cell in range(cells.start[j], cells.start[j + 1]):
            share = (r.profit[cell] > margin) + part * (r.profit[cell] == margin)
            slope[cells.customer[cell]] -= share
            r.taken[cell - cells.start[j]] = share * cells.demand[cell]
        taken = r.taken[: cells.start[j + 1] - cells.start[j]]
        for strip in range(cells.first_strip[j], cells.first_strip[j + 1]):
            excess[cells.row[strip]] += dot(cells.amount[cells.place[strip] :], taken)
    for i in range(n):
        optional = slope[i] > 0 and layout.unserved[i] < np.inf
        if optional and point[i] >= layout.unserved[i] + charge(layout.on_unserved, i, point[n:]):
            add(layout.on_unserved, i, slope[i], excess)
            slope[i] = 0.0


@kernel
def narrow(r: Relaxation, reach: Floats, likely: Cells) -> None:
    """After `relax` on all cells: copy those that would be taken at prices higher by `reach`."""
    cells, ways, place = r.layout.cells, r.layout.ways, 0
    for j in range(len(r.scope.opened)):
        margin = np.inf
        for k in range(ways.start[j], ways.start[j + 1]):
            margin = min(margin, r.margin[k] if r.scope.usable[k] else np.inf)
        first, count = cells.start[j], 0
        for cell in range(first, cells.start[j + (margin < np.inf)]):
            r.kept[count] = cell
            count += (margin - r.profit[cell]) * cells.demand[cell] <= reach[cells.customer[cell]]
        kept, new = r.kept[:count], likely.start[j]
        likely.start[j + 1] = new + count
        for k, cell in enumerate(kept):
            likely.customer[new + k], likely.cost[new + k] = cells.customer[cell], cells.cost[cell]
            likely.demand[new + k] = cells.demand[cell]
        for strip in range(cells.first_strip[j], cells.first_strip[j + 1]):
            for k, cell in enumerate(kept):
                likely.amount[place + k] = cells.amount[cells.place[strip] + cell - first]
            likely.place[strip], place = place, place + count
