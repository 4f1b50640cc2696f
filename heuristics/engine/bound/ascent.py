"""Raise the Lagrangian bound by the volume algorithm (Barahona and Anbil, 2000).

Steps follow a running average of subgradients, and the same average of the chosen sites shows which
of them matter. A stretch of steps sees only each site's likely customers, which is several times
faster and proves nothing; the bound is taken between stretches, on all pairs.

Where capacity is tight, the bound is nearly flat along "raise every multiplier in proportion to its
demand", yet rises there for a long way. Steps are therefore stretched in that one direction.
"""

import math
from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import entry, halted, kernel, vectorised
from ...compile.ordering import HUGE
from ...compile.vectors import blend, copy, dot
from ...problem.arrays import CLOSED, FREE, OPEN, Duals, Problem, States
from ...problem.columns import Columns
from .anchors import Anchors, cast, follow_plants, follow_rows, new_anchors, slant_rows
from .cuts import follow, scale_cuts
from .relaxation import Relaxation, flip_sites, narrow, new_relaxation, relax, subgradient
from .rules import propagate
from .selection import Domain
from .site import Sites

GROW, CREEP, SHRINK = 1.2, 1.05, 0.95  # the step: after a gain, a gain past the top, and a loss
NEWEST = 0.2  # the most weight of a new subgradient in the average
NEWEST_USAGE = 0.03
NEAR = 0.01  # of the bound: progress is judged against at most this distance


class Effort(NamedTuple):
    stretches: int
    length: int  # of a stretch
    step: float  # of a fresh heading
    patience: float  # stop when a stretch closes less than this share of the way to the cutoff
    lift: float  # how much longer steps are along the demands
    splitting: bool = False  # see `Relaxation`
    flips: int = 0  # the most free sites that each get a knapsack both ways; below 0, none is fixed
    cutoff: float = math.inf  # the bound that is high enough
    newest: float = 0.02  # a subgradient's least weight in the average: less is slow but sure


class Heading(NamedTuple):
    service: Floats  # the multipliers
    direction: Floats  # the average of the subgradients; empty at first
    step: float  # relative to the multipliers
    floor: Floats  # below which they may not go; empty for no more than their signs


def heading_from(service: Floats, effort: Effort) -> Heading:
    return Heading(service, np.empty(0), effort.step, np.empty(0))


class Ascent(NamedTuple):
    bound: float
    duals: Duals
    state: States  # with the sites that the bound has fixed
    usage: Floats  # how often each site was chosen
    forced: Floats  # bounds with free site j forced closed, at 2j, and open, at 2j + 1; or -inf
    heading: Heading  # from which a further ascent goes on
    settled: bool  # it ended for want of progress, not of steps
    value: Floats  # of opening each site, at about those multipliers. It only steers


class Climb(NamedTuple):
    centre: Floats  # the best multipliers so far
    trial: Floats
    slope: Floats
    direction: Floats
    scale: Floats  # of each customer's steps
    ceiling: Floats  # how high each multiplier may go in this stretch
    floor: Floats
    usage: Floats
    anchors: Anchors
    lift: float
    cutoff: float
    newest: float
    earlier: int  # the steps that the first direction stands for


class Stretch(NamedTuple):
    value: float  # at the centre
    step: float
    first: int  # the number of its first step
    length: int


@entry
def ascend(
    problem: Problem, columns: Columns, domain: Domain, start: Heading, effort: Effort, halt: Ints
) -> Ascent:
    """Bound the plans whose sets of sites are in the domain, from this heading.

    Stops at the cutoff, and fixes the sites that would otherwise lead to it.
    """
    n, m, pairs, cutoff = len(start.service), len(domain.state), len(columns.cost), effort.cutoff
    state = domain.state.copy()
    own, rules = Domain(state, domain.counts, domain.need, domain.cuts, domain.rules), domain.rules
    relaxed = new_relaxation(problem, pairs, own, effort.splitting)
    starts, pair = np.zeros(m + 1, np.int64), np.empty(len(rules.on_pairs.start), np.int32)
    likely = Columns(starts, np.empty(pairs + 1, np.int32), np.empty(pairs + 1), pair)
    customers, size = n - len(rules.limit) - len(domain.cuts.unit), relaxed.sites.size
    best, forced, usage = start.service.copy(), np.full(2 * m, -np.inf), np.zeros(m)
    for i in range(n):
        best[i] = min(best[i], problem.beyond[i])
    lift = effort.lift * scale_steps(own, best, size, relaxed.scale)
    trial, slope, direction, ceiling = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    floor = np.zeros(n)
    for i in range(customers if len(rules.min_load) else 0):  # a site may pay to have a customer
        floor[i] = -HUGE
    copy(floor[: len(start.floor)], start.floor)
    earlier = 50 * (len(start.direction) > 0)
    vectors = best.copy(), trial, slope, direction, relaxed.scale, ceiling, floor, usage
    anchors = new_anchors(customers, m, len(rules.limit))
    climb = Climb(*vectors, anchors, lift, cutoff, effort.newest, earlier)
    bound = value = np.inf
    if propagate(rules, state) and not _stranded(problem, state):
        bound = value = relax(problem, columns, relaxed, climb.centre, True)
        subgradient(columns, relaxed, direction)
        copy(usage, relaxed.selection.chosen)
        cast(columns, relaxed.sites, usage, anchors)
        _slant(relaxed.sites, climb, climb.centre, direction)
    copy(direction[: len(start.direction)], start.direction)
    step, length, steps, breadth, settled = start.step, effort.length, 0, 2.0, False
    while bound < cutoff and steps < effort.stretches * effort.length and not halted(halt):
        scale_steps(own, climb.centre, size, relaxed.scale)
        scale_cuts(domain.cuts, climb.centre, size, relaxed.scale)
        cast(columns, relaxed.sites, usage, anchors)
        narrow(columns, relaxed, climb.centre, breadth, likely, ceiling)
        stretch = Stretch(value, step, steps + 2, length)
        step, seeming = _stretch(problem, likely, relaxed, climb, stretch, halt)
        before, value = value, relax(problem, columns, relaxed, climb.centre, True)
        steps, gain = steps + length, value - bound
        wanted = effort.patience * min(cutoff - bound, NEAR * abs(bound)) * length / effort.length
        if gain > 0:
            bound = value
            copy(best, climb.centre)
        if seeming - value > 0.5 * (seeming - before) + 1e-6 * abs(value):  # the narrowing misled
            length, breadth = max(3, length // 2), 1.5 * breadth
        elif steps > effort.length and gain < wanted:
            settled = True
            break
        if gain < 0:
            step /= 2
            copy(climb.centre, best)
            value = relax(problem, columns, relaxed, best, True)
    if bound < cutoff and effort.flips >= 0:
        flip_sites(relaxed, climb.centre, effort.flips, forced)
        bound = fix_sites(own, forced, bound, cutoff)
    heading = Heading(best, direction, step, floor[:0])
    duals = Duals(best, relaxed.sites.price, relaxed.sites.rent)
    return Ascent(bound, duals, state, usage, forced, heading, settled, relaxed.selection.value)


@kernel
def _stranded(problem: Problem, state: States) -> bool:
    """Whether some customer has nowhere to go."""
    for i in range(len(problem.demand)):
        p = problem.start[i]
        while p < problem.start[i + 1] and state[problem.site[p]] == CLOSED:
            p += 1
        if p == problem.start[i + 1] and problem.beyond[i] == np.inf:
            return True
    return False


@entry
def scale_steps(domain: Domain, u: Floats, size: Floats, scale: Floats) -> float:
    """Scale each customer's steps to its multiplier. Returns the scale along the demands.

    A multiplier near zero moves by its share of the demand: a village's less than a city's.
    """
    step, total, demand = domain.rules.step, 0.0, 1e-100
    n = len(u) - len(step) - len(domain.cuts.unit)
    for i in range(n):
        total, demand = total + abs(u[i]), demand + size[i]
    total = total if total > 1e-200 else 1.0
    for i in range(n):
        scale[i] = 0.8 * abs(u[i]) + total * (0.19 * size[i] / demand + 0.01 / n)
    for row in range(len(step)):
        scale[n + row] = total * step[row]
    return total / demand**2


@kernel
def _stretch(
    problem: Problem,
    likely: Columns,
    relaxed: Relaxation,
    climb: Climb,
    stretch: Stretch,
    halt: Ints,
) -> tuple[float, float]:
    """Take some steps. Returns the next one's size, and the value reached."""
    value, step, first, length = stretch
    size, trial, slope, direction = relaxed.sites.size, climb.trial, climb.slope, climb.direction
    lifted = 0.0
    for count in range(first, first + length):
        if value >= climb.cutoff or halted(halt):
            break
        short = dot(size, direction)
        lift = step * climb.lift * short
        for i in range(len(size)):
            trial[i] = climb.centre[i] + step * climb.scale[i] * direction[i]
        for i in range(
            len(climb.anchors.site), len(size) * (relaxed.sites.rules.supply.products > 0)
        ):
            trial[i] = max(trial[i], climb.floor[i])
        follow_plants(relaxed.sites, relaxed.domain.state, climb.anchors, climb.centre, trial)
        follow(relaxed.domain.cuts, size, climb.centre, trial)
        follow_rows(relaxed.domain.rules, climb.anchors, climb.centre, trial)
        for i in range(len(size)):
            moved = min(trial[i], climb.ceiling[i] + lifted * size[i]) + lift * size[i]
            trial[i] = max(climb.floor[i], min(moved, problem.beyond[i]))
        reached = relax(problem, likely, relaxed, trial, False)
        subgradient(likely, relaxed, slope)
        for i in range(len(size)):  # at its limit, a customer is served by a pair left out
            limit = climb.ceiling[i] + lifted * size[i] + lift * size[i]
            slope[i] = min(slope[i], 0.0 if trial[i] >= min(limit, problem.beyond[i]) else np.inf)
        _slant(relaxed.sites, climb, trial, slope)
        old, both, new = _products(climb, short, dot(size, slope))
        if reached > value:
            value, lifted = reached, lifted + lift
            copy(climb.centre, trial)
            step = min(1.0, step * (GROW if both >= 0 else CREEP))
        else:
            step *= SHRINK
        shortest = (old - both) / (abs(old + new - 2 * both) + 1e-300)
        most = max(NEWEST, 1 / (count + climb.earlier))
        blend(direction, slope, min(max(shortest, climb.newest), most))
        blend(climb.usage, relaxed.selection.chosen, max(NEWEST_USAGE, 1 / count))
    return step, value


@kernel
def _slant(sites: Sites, climb: Climb, u: Floats, slope: Floats) -> None:
    """Along the way that customers follow the rows, and never below a floor."""
    slant_rows(sites, climb.anchors, slope)
    for i in range(len(u)):
        slope[i] = max(slope[i], 0.0 if u[i] <= climb.floor[i] else -np.inf)


@vectorised
def _products(climb: Climb, short: float, fresh: float) -> tuple[float, float, float]:
    """direction², direction × slope and slope², in the metric of the steps."""
    old, both, new = climb.lift * short**2, climb.lift * short * fresh, climb.lift * fresh**2
    for i in range(len(climb.scale)):
        old += climb.scale[i] * climb.direction[i] ** 2
        both += climb.scale[i] * climb.direction[i] * climb.slope[i]
        new += climb.scale[i] * climb.slope[i] ** 2
    return old, both, new


@entry
def fix_sites(domain: Domain, forced: Floats, bound: float, cutoff: float) -> float:
    """Fix each site that has only one way to stay below the cutoff. The bound may rise."""
    state = domain.state
    for j in range(len(state)):
        if state[j] == FREE:
            bound = max(bound, min(forced[2 * j], forced[2 * j + 1]))
            if max(forced[2 * j], forced[2 * j + 1]) >= cutoff:
                state[j] = OPEN if forced[2 * j] >= cutoff else CLOSED
    return bound if propagate(domain.rules, state) else max(bound, cutoff)
