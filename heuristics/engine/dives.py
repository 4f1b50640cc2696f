"""Find a set of open sites quickly, by rounding the relaxation a few sites at a time."""

import numpy as np

from sscflp.model import Floats, Ints

from ..problem import CLOSED, FREE, OPEN, States
from .ascent import TUNE, Ascent, Effort
from .sites import Sites


def dive(
    sites: Sites,
    state: States,
    multipliers: Floats,
    cutoff: float,
    spare: int,
    noise: float,
    rng: np.random.Generator,
    halt: Ints,
) -> Ascent | None:
    """A set with `spare` capacity beyond the demand; None if the dive reaches the cutoff."""
    effort = Effort(cutoff, sites.demand + spare, int(TUNE[20]), int(TUNE[21]), TUNE[22], 0.0, 0.2, TUNE)
    while not halt[0]:
        ascent = sites.ascend(state, multipliers, effort, halt)
        if ascent.bound >= cutoff:
            break
        state, multipliers = ascent.state, ascent.multipliers
        free = np.flatnonzero(state == FREE)
        if not len(free):
            return ascent
        _round_some(state, free, ascent.usage[free], noise, rng)
    return None


def _round_some(
    state: States, free: Ints, usage: Floats, noise: float, rng: np.random.Generator
) -> None:
    """Open the sites nearly always chosen and a few likely ones; close half of the unchosen."""
    doubtful = np.flatnonzero((usage > 0.03) & (usage < 0.97))
    if not len(doubtful):
        state[free] = np.where(usage > 0.5, OPEN, CLOSED)
        return
    state[free[usage >= 0.97]] = OPEN
    state[free[(usage < 0.001) & (rng.random(len(free)) < TUNE[23])]] = CLOSED
    liking = usage[doubtful] + noise * rng.random(len(doubtful))
    count = 1 + int(TUNE[24] * usage[doubtful].sum())
    state[free[doubtful[np.argsort(-liking)[:count]]]] = OPEN


def around(sites: Sites, is_open: States, size: int, rng: np.random.Generator) -> Ints:
    """A random open site and its neighbours, open or not, up to `size` open ones."""
    problem, columns = sites.problem, sites.columns
    m = len(is_open)
    centre = rng.choice(np.flatnonzero(is_open))
    here = slice(columns.start[centre], columns.start[centre + 1])
    customers = columns.customer[here]
    nearest = customers[np.argsort(columns.pair[here] - problem.start[customers])[:5]]
    distance = np.zeros(m)
    for i in nearest:
        listed = problem.site[problem.start[i] : problem.start[i + 1]]
        distance[listed] += np.arange(len(listed)) - m
    order = np.argsort(distance, kind="stable")
    return order[: np.searchsorted(np.cumsum(is_open[order]), size, "right")]
