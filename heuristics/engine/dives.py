"""Find a set of open sites quickly, by rounding the relaxation a few sites at a time."""

import numpy as np

from sscflp.model import Floats, Ints

from ..problem import CLOSED, FREE, OPEN, States
from .ascent import TUNE, Ascent, Effort
from .sites import Sites

TUNE[44:46]=[.001,1]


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
    here = sites.ascend(state, multipliers, effort, halt)
    while here.bound < cutoff and not halt[0]:
        if FREE not in here.state:
            return here
        bold, wary = _two_steps(here, noise, rng)
        step = sites.ascend(bold, here.multipliers, effort, halt)
        if wary is not None and step.bound > min(cutoff, here.bound + TUNE[44] * abs(here.bound)):
            other = sites.ascend(wary, here.multipliers, effort, halt)
            step = min(step, other, key=lambda ascent: ascent.bound)
        here = step
    return None


def _two_steps(here: Ascent, noise: float, rng: np.random.Generator) -> tuple[States, States | None]:
    """Open the sure sites and a few likely ones; or, should that cost much, close one of those."""
    bold, free = here.state.copy(), np.flatnonzero(here.state == FREE)
    usage = here.usage[free]
    doubtful = np.flatnonzero((usage > 0.03) & (usage < 0.97))
    if not len(doubtful):
        bold[free] = np.where(usage > 0.5, OPEN, CLOSED)
        return bold, None
    bold[free[(usage >= 0.97) & (rng.random(len(free)) < TUNE[45])]] = OPEN
    bold[free[(usage < 0.001) & (rng.random(len(free)) < TUNE[23])]] = CLOSED
    liking = usage[doubtful] + noise * rng.random(len(doubtful))
    count = 1 + int(TUNE[24] * usage[doubtful].sum())
    picked = free[doubtful[np.argsort(-liking)[:count]]]
    bold[picked] = OPEN
    wary = here.state.copy()
    wary[picked[-1]] = CLOSED
    return bold, wary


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
TUNE[[29,28,3]]=[.4,.02,.03]
TUNE[[9,11]]=[150,.01]
TUNE[[9,13,14,12,10,15]]=[80,.55,8,.015,15,.15]
