"""Raise the Lagrangian bound by the volume algorithm (Barahona and Anbil, 2000).

Steps follow a running average of subgradients, and the same average of the chosen sites shows which
of them matter. A stretch of steps sees only each site's likely customers, which is several times
faster and proves nothing; the bound is taken between stretches, on all pairs.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ..jit import entry, halted, kernel, vectorised
from ..problem import CLOSED, FREE, OPEN, Problem, States
from .columns import Columns
from .relaxation import Relaxation, flip_sites, narrow, new_relaxation, relax, shortfall

TUNE = np.zeros(60)
TUNE[:9] = [1.2, 1.05, 0.95, 0.05, 0.5, 2, 12, 0.1, 0]
TUNE[10:20] = [8, 0.005, 0.03, 0.7, 4, 0.3, 0.5, 150, 1, 1]
TUNE[20:30] = [1, 25, 0.01, 0.5, 0.2, 0.3, 6, 20, 0.01, 0.15]
TUNE[30:40] = [0.2, 1, 1, 8, 0.5, 0.5, 15, 0.8, 0.25, 1.5]
TUNE[40:44] = [0.35, 0.7, 500, 2]
MOST_FLIPS = 700  # trying each free site both ways takes quadratic time


class Effort(NamedTuple):
    cutoff: float  # stop at this bound, and fix the sites that would lead to it
    need: int
    stretches: int
    length: int  # of a stretch
    step: float  # the first step, relative to the multipliers
    patience: float  # stop when a stretch closes less than this share of the way to the cutoff
    memory: float  # the weight of a new subgradient in the average
    tune: Floats


class Ascent(NamedTuple):
    bound: float
    multipliers: Floats
    state: States  # with the sites that the bound has fixed
    usage: Floats  # how often each site was chosen
    forced: Floats  # bounds with site j forced closed, at 2j, and open, at 2j + 1
    price: Floats
    step: float
    steps: int


class Climb(NamedTuple):
    centre: Floats
    trial: Floats
    slope: Floats
    direction: Floats
    scale: Floats
    usage: Floats
    ceiling: Floats


@entry
def ascend(
    problem: Problem, columns: Columns, state: States, start: Floats, effort: Effort, halt: Ints
) -> Ascent:
    """Bound the plans that open and close sites as `state` says."""
    n, m, pairs = len(start), len(state), len(problem.site)
    at = new_relaxation(problem, state.copy(), effort.need)
    likely = Columns(
        np.zeros(m + 1, np.int64), np.empty(pairs, np.int32), np.empty(pairs), columns.pair
    )
    climb = Climb(start.copy(), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(m), np.zeros(n))
    best, forced = start.copy(), np.zeros(2 * m)
    bound, step, steps = -np.inf, effort.step, 0
    if not _set_out(problem, state, climb):
        bound = np.inf
    for stretch in range(effort.stretches + 1):
        if bound == np.inf:
            break
        value = relax(problem, columns, at, climb.centre, True)
        gain = value - bound
        if gain > 0:
            bound = value
            blend(best, climb.centre, 1.0)
        elif gain < 0:
            step *= 0.5
        if stretch == 0:
            shortfall(problem, columns, at, climb.centre, climb.direction)
            blend(climb.usage, at.cover.chosen, 1.0)
        if bound >= effort.cutoff or stretch == effort.stretches or halted(halt):
            break
        if stretch > 1 and abs(gain) < effort.patience * min(effort.cutoff - bound, 0.01 * abs(bound)):
            break
        for i in range(n):
            climb.ceiling[i] = problem.beyond[i]
        narrow(columns, at, climb.centre, likely, climb.ceiling, effort.tune)
        step, steps = _stretch(problem, likely, at, climb, effort, value, step, steps, halt)
    if bound < effort.cutoff:
        bound = _fix_sites(problem, at, climb.centre, forced, bound, effort.cutoff)
    return Ascent(bound, best, at.state, climb.usage, forced, at.price, step, steps)


@kernel
def _set_out(problem: Problem, state: States, climb: Climb) -> bool:
    """Scale each customer's steps to its multiplier. False if one has nowhere to go."""
    mean = 1e-200
    for i in range(len(climb.centre)):
        mean += abs(climb.centre[i]) / len(climb.centre)
        p = problem.start[i]
        while p < problem.start[i + 1] and state[problem.site[p]] == CLOSED:
            p += 1
        if p == problem.start[i + 1] and problem.beyond[i] == np.inf:
            return False
    for i in range(len(climb.centre)):
        climb.centre[i] = min(climb.centre[i], problem.beyond[i])
        climb.scale[i] = 0.8 * abs(climb.centre[i]) + 0.2 * mean
    return True


@kernel
def _stretch(
    problem: Problem,
    likely: Columns,
    at: Relaxation,
    climb: Climb,
    effort: Effort,
    value: float,
    step: float,
    steps: int,
    halt: Ints,
) -> tuple[float, int]:
    tune, size, lifted, weight, total = effort.tune, at.size, 0.0, 0.0, 1e-300
    for i in range(len(size)):
        weight, total = weight + climb.scale[i], total + size[i]
    kappa = tune[9] * weight / total**2
    for _ in range(effort.length):
        if value >= effort.cutoff or halted(halt):
            break
        short = 0.0
        for i in range(len(size)):
            short += size[i] * climb.direction[i]
        lift = step * kappa * short
        for i in range(len(climb.centre)):
            moved = climb.centre[i] + step * climb.scale[i] * climb.direction[i]
            climb.trial[i] = min(min(moved, climb.ceiling[i] + lifted * size[i]) + lift * size[i], problem.beyond[i])
        reached = relax(problem, likely, at, climb.trial, False)
        shortfall(problem, likely, at, climb.trial, climb.slope)
        steps += 1
        agreement, old, new, fresh = 0.0, 0.0, 0.0, 0.0
        for i in range(len(climb.centre)):
            if climb.trial[i] >= min(problem.beyond[i], climb.ceiling[i] + (lifted + lift) * size[i] - 1e-9):  # a pair left out serves this customer
                climb.slope[i] = min(climb.slope[i], 0.0)
            agreement += climb.scale[i] * climb.slope[i] * climb.direction[i]
            old += climb.scale[i] * climb.direction[i] ** 2
            new += climb.scale[i] * climb.slope[i] ** 2
            fresh += size[i] * climb.slope[i]
        agreement, old, new = agreement + kappa * short * fresh, old + kappa * short**2, new + kappa * fresh**2
        if reached > value:
            value, lifted = reached, lifted + lift
            blend(climb.centre, climb.trial, 1.0)
            step = min(1.0, step * (tune[0] if agreement >= 0 else tune[1]))
        else:
            step = max(step * tune[2], tune[8] * effort.step)
        share = (old - agreement) / (old + new - 2 * agreement + 1e-300)
        share = min(max(share, tune[7] * effort.memory), max(effort.memory, 1 / (steps + 1)))
        blend(climb.direction, climb.slope, share)
        blend(climb.usage, at.cover.chosen, max(tune[3], 1 / (steps + 1)))
    return step, steps


@vectorised
def blend(average: Floats, new: Floats, share: float) -> None:
    for k in range(len(average)):
        average[k] = (1 - share) * average[k] + share * new[k]


@kernel
def _fix_sites(
    problem: Problem, at: Relaxation, u: Floats, forced: Floats, bound: float, cutoff: float
) -> float:
    """Fix each site that has only one way to stay below the cutoff. The bound may rise."""
    free = 0
    for state in at.state:
        free += state == FREE
    if not 0 < free <= MOST_FLIPS:
        return bound
    flip_sites(problem, at, u, forced)
    for j in range(len(at.state)):
        if at.state[j] == FREE:
            bound = max(bound, min(forced[2 * j], forced[2 * j + 1]))
            if max(forced[2 * j], forced[2 * j + 1]) >= cutoff:
                at.state[j] = OPEN if forced[2 * j] >= cutoff else CLOSED
    return bound
