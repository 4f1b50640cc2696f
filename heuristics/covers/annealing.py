"""Reach the most weight with so many sites, with no regard to loads."""

import numpy as np

from sscflp.model import Bools, Floats, Ints, Words

from ..compile.jit import entry, halted, kernel
from ..compile.rng import below, stream, uniform
from .reach import Reach, close_site, new_state, open_site

WARMTH = 0.12, 0.004  # the first and last temperature, in what the least useful site covers


def reaching_most(
    reach: Reach, weight: Floats, start: Ints, steps: int, rng: np.random.Generator, halt: Ints
) -> Ints:
    return _anneal(reach, weight, start.copy(), steps, stream(rng), halt)


@entry
def _anneal(reach: Reach, weight: Floats, sites: Ints, steps: int, rng: Words, halt: Ints) -> Ints:
    """Close a random site, and draw the next by what it would add. Returns the best set met."""
    state, best, least = new_state(reach, weight, sites), sites.copy(), np.inf
    score, is_open = state.score, np.zeros(len(state.score), np.bool_)
    for j in sites:
        is_open[j], least = True, min(least, score[j])
    ahead = 0.0  # of the best
    for step in range(steps if 0 < least < np.inf else 0):
        if halted(halt):
            break
        temperature = least * WARMTH[0] * (WARMTH[1] / WARMTH[0]) ** (step / steps)
        place = below(rng, len(sites))
        old = sites[place]
        close_site(reach, state, old)
        is_open[old] = False
        new = _draw(score, is_open, old, temperature, rng)
        ahead += score[new] - score[old]
        open_site(reach, state, new)
        sites[place], is_open[new] = new, True
        if ahead > 1e-9 * least:
            best, ahead = sites.copy(), 0.0
    return best


@kernel
def _draw(score: Floats, is_open: Bools, old: int, temperature: float, rng: Words) -> int:
    """A closed site, with odds exp(score / temperature): the best after Gumbel's noise."""
    best, most = old, score[old] - temperature * np.log(-np.log(uniform(rng) + 1e-300))
    for j in range(len(score)):
        if score[j] > most - 7 * temperature and not is_open[j] and j != old:
            value = score[j] - temperature * np.log(-np.log(uniform(rng) + 1e-300))
            if value > most:
                best, most = j, value
    return best
