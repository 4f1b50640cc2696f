"""Raise the relaxation's bound by the volume algorithm (Barahona and Anbil, 2000).

A stretch of steps sees only each site's likely customers, and proves nothing. The bound is taken
between stretches, on all cells. All bounds are about the plans below the cutoff only.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ..compile.jit import entry, halted, kernel, vectorised
from ..compile.vectors import blend, copy, dot
from .layout import Cells, Layout, Scope
from .relaxation import Relaxation, narrow, relax, subgradient
from .selection import MOST_STATES, new_selection


class Prices(NamedTuple):
    point: Floats  # the customers' prices, and then the rows', which are never negative
    margin: Floats  # per option


class Effort(NamedTuple):
    stretches: int
    length: int  # of a stretch
    step: float  # the first step, as a part of the one that would reach the cutoff
    patience: float  # stop when a stretch closes less than this share of the way to the cutoff
    breadth: float = 0.3  # of a customer's price: by so much it is expected to rise in a stretch
    nearness: float = 0.3  # the same for a site's worth, as a part of that
    lift: float = 20.0  # how much longer steps are along the demands
    states: int = 512  # of the covering knapsack, within a stretch
    grow: float = 1.3  # the step, after a gain
    shrink: float = 0.9  # and after a loss
    newest: float = 0.2  # the most weight of a new subgradient in the average
    counted: bool = False  # see `Relaxation`
    cutoff: float = np.inf


class Scratch(NamedTuple):
    """As large as the layout's cells. One thread at a time may use it."""

    likely: Cells
    profit: Floats


class Ascent(NamedTuple):
    bound: float
    prices: Prices
    openness: Floats  # per option: how often it was chosen
    forced: Floats  # the bound if an option opens; and then, per site, if it stays closed


class Climb(NamedTuple):
    centre: Floats  # the best prices so far
    trial: Floats
    slope: Floats
    direction: Floats
    size: Floats  # of the steps in each price
    share: Floats  # of the demand
    openness: Floats
    level: float  # the scale of the bound
    effort: Effort


@entry
def ascend(
    layout: Layout,
    scope: Scope,
    start: Prices,
    size: Floats,
    scale: float,
    effort: Effort,
    scratch: Scratch,
    halt: Ints,
) -> Ascent:
    n, options, count = len(layout.demand), len(scope.usable), len(start.point)
    scope, cells = Scope(scope.usable.copy(), scope.opened.copy(), scope.limit), layout.cells
    selection, margin = new_selection(options, len(scope.opened)), start.margin.copy()
    taken, kept = np.empty(n), np.empty(n + 1, np.int64)
    r = Relaxation(layout, scope, selection, margin, scratch.profit, taken, kept, effort.counted)
    few = Scope(scope.usable.copy(), scope.opened, scope.limit)
    quick = Relaxation(layout, few, selection, margin, scratch.profit, taken, kept, effort.counted)
    best, forced = Prices(start.point.copy(), margin.copy()), np.zeros(len(selection.loss))
    bound, value = relax(r, cells, best.point, MOST_STATES)
    copy(best.margin, margin)
    if bound >= effort.cutoff:
        return Ascent(bound, best, np.zeros(options), forced)
    total, demand, size, share, reach = 1e-300, 1e-300, size.copy(), np.zeros(count), np.empty(n)
    for i in range(n):
        total, demand = total + abs(best.point[i]), demand + layout.demand[i]
    for i in range(n):
        size[i] += 0.6 * (abs(best.point[i]) / total - size[i])
        share[i] = layout.demand[i] / demand
    vectors = best.point.copy(), np.empty(count), np.empty(count), np.empty(count)
    climb = Climb(*vectors, size, share, np.zeros(options), max(abs(bound), scale), effort)
    subgradient(r, cells, climb.centre, climb.direction)
    _count_chosen(r, climb.openness, 1.0)
    _fix(r, forced, effort.cutoff)
    step, breadth = effort.step, effort.breadth
    for stretch in range(effort.stretches):
        for i in range(n):
            reach[i] = breadth * max(total, scale) * size[i]
        opening = 0.5
        for k in range(options):
            opening += climb.openness[k]
        near = effort.nearness * breadth * max(total, scale) / opening
        for k in range(options):
            likely = selection.loss[k] <= near or climb.openness[k] > 0.02
            few.usable[k] = scope.usable[k] and likely
        for k in selection.chosen:
            if k >= 0:
                few.usable[k] = True
        narrow(quick, reach, scratch.likely)
        before, first = value, 2 + stretch * effort.length
        step, seeming = _stretch(quick, scratch.likely, climb, value, step, first, halt)
        found, value = relax(r, cells, climb.centre, MOST_STATES)
        gain = found - bound
        if gain > 0:
            bound = found
            copy(best.point, climb.centre)
            copy(best.margin, margin)
        if bound >= effort.cutoff or halted(halt):
            break
        _fix(r, forced, effort.cutoff)
        misled = seeming - value > 0.3 * (seeming - before) + 1e-7 * abs(value)
        breadth *= 2.0 if misled else 0.85
        wanted = effort.patience * min(effort.cutoff - bound, 0.02 * climb.level)
        if stretch and not misled and gain < wanted and (gain > 0 or step < 1e-3):
            break
        if value < before:
            step /= 2
            copy(climb.centre, best.point)
            value = relax(r, cells, climb.centre, MOST_STATES)[1]
            if value == np.inf:  # with what has been fixed since
                return Ascent(np.inf, best, climb.openness, forced)
    return Ascent(bound, best, climb.openness, forced)


@kernel
def _fix(r: Relaxation, forced: Floats, cutoff: float) -> None:
    """After `relax` on all cells: rule out the choices that lead to the cutoff."""
    options = len(r.scope.usable)
    for k in range(len(forced)):
        forced[k] = max(forced[k], r.selection.figures[1] + r.selection.loss[k] * (1 - 1e-11))
        if forced[k] >= cutoff and k < options:
            r.scope.usable[k] = False
        elif forced[k] >= cutoff:
            r.scope.opened[k - options] = True


@kernel
def _count_chosen(r: Relaxation, openness: Floats, weight: float) -> None:
    for k in range(len(openness)):
        openness[k] *= 1 - weight
    for k in r.selection.chosen:
        if k >= 0:
            openness[k] += weight


@vectorised
def _products(size: Floats, direction: Floats, slope: Floats) -> tuple[float, float, float]:
    """direction², direction × slope and slope², in the metric of the steps."""
    old, both, new = 0.0, 0.0, 0.0
    for k in range(len(size)):
        old += size[k] * direction[k] ** 2
        both += size[k] * direction[k] * slope[k]
        new += size[k] * slope[k] ** 2
    return old, both, new


@kernel
def _stretch(
    r: Relaxation, likely: Cells, climb: Climb, value: float, step: float, first: int, halt: Ints
) -> tuple[float, float]:
    """Take some steps. Returns the next one's size, and the value reached."""
    centre, trial, slope, direction, size, share, openness, level, effort = climb
    n = len(r.layout.demand)
    for count in range(first, first + effort.length):
        short = dot(share, direction)
        norm = effort.lift * short**2 + _products(size[:n], direction, direction)[0]
        for k in range(n, len(size)):
            norm += size[k] * direction[k] ** 2 * (centre[k] > 0 or direction[k] > 0)
        if norm < 1e-24 or value >= effort.cutoff + 1e-5 * level or halted(halt):
            break
        length = step * min(max(effort.cutoff - value, 0.0) + 0.002 * level, 0.1 * level) / norm
        lift = effort.lift * short
        for k in range(len(size)):
            trial[k] = centre[k] + length * (size[k] * direction[k] + lift * share[k])
        for k in range(n, len(size)):
            trial[k] = max(trial[k], 0.0)
        reached = relax(r, likely, trial, effort.states)[1]
        if reached == np.inf:
            break
        subgradient(r, likely, trial, slope)
        fresh = dot(share, slope)
        old, both, new = _products(size[:n], direction, slope)
        old, new = old + effort.lift * short**2, new + effort.lift * fresh**2
        both += effort.lift * short * fresh
        for k in range(n, len(size)):
            weight = size[k] * (trial[k] > 0 or direction[k] > 0)
            old, new = old + weight * direction[k] ** 2, new + weight * slope[k] ** 2
            both += weight * direction[k] * slope[k]
        if reached > value:
            value, step = reached, min(2.0, step * (effort.grow if both >= 0 else 1.05))
            copy(centre, trial)
        else:
            step *= effort.shrink
        shortest = (old - both) / (abs(old + new - 2 * both) + 1e-300)
        newest = max(min(max(shortest, effort.newest / 10), effort.newest), 1 / count)
        blend(direction, slope, newest)
        _count_chosen(r, openness, max(0.03, 1 / count))
    return step, value
