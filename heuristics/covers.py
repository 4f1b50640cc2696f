"""Local searches for who is within reach of which site, with no regard to loads."""

from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints, Words

from .compile import jit
from .compile.jit import allocator, entry, halted, kernel
from .compile.rng import below, stream, uniform

WARMTH = 0.12, 0.004  # the first and last temperature, in what the least useful site covers


class Reach(NamedTuple):
    """Each customer's sites, and each site's customers."""

    first_site: Ints
    site: Ints
    first_customer: Ints
    customer: Ints


class State(NamedTuple):
    weight: Floats  # per customer
    times: Ints  # per customer: the open sites that reach it
    total: Ints  # and the sum of their indices, which names the site if it is the only one
    score: Floats  # per site: the weight that opening it would add, or closing it would lose
    missed: Ints  # the customers whom no site reaches come first; the last entry counts them
    place: Ints  # of each customer in that


def prepare() -> None:
    jit.prepare(__name__)


def reach_of(matrix: Any) -> Reach:
    """From a CSR array [customer, site]."""
    sides = matrix, matrix.T.tocsr()
    return Reach._make(part.astype(np.int64) for one in sides for part in (one.indptr, one.indices))


def reaching_all(
    reach: Reach, start: Ints, steps: int, rng: np.random.Generator, halt: Ints
) -> Ints | None:
    """As many sites as in `start`, which reach everyone; None if these steps find none."""
    sites = start.copy()
    return sites if _cover(reach, sites, steps, stream(rng), halt) else None


def reaching_most(
    reach: Reach, weight: Floats, start: Ints, steps: int, rng: np.random.Generator, halt: Ints
) -> Ints:
    return _anneal(reach, weight, start.copy(), steps, stream(rng), halt)


@allocator
def _new_state(reach: Reach, weight: Floats, sites: Ints) -> State:
    n, m = len(weight), len(reach.first_customer) - 1
    counts = np.zeros(n, np.int64), np.zeros(n, np.int64)
    state = State(weight, *counts, np.zeros(m), np.full(n + 1, n), np.empty(n, np.int64))
    for i in range(n):
        state.missed[i] = state.place[i] = i
        _credit(reach, state, i, weight[i])
    for j in sites:
        _open(reach, state, j)
    return state


@kernel
def _credit(reach: Reach, state: State, i: int, amount: float) -> None:
    for j in reach.site[reach.first_site[i] : reach.first_site[i + 1]]:
        state.score[j] += amount


@kernel
def _open(reach: Reach, state: State, j: int) -> None:
    score, missed = state.score[j], state.missed
    for i in reach.customer[reach.first_customer[j] : reach.first_customer[j + 1]]:
        if state.times[i] == 0:
            _credit(reach, state, i, -state.weight[i])
            missed[-1] -= 1
            last = missed[missed[-1]]
            missed[state.place[i]], state.place[last] = last, state.place[i]
        elif state.times[i] == 1:
            state.score[state.total[i]] -= state.weight[i]
        state.times[i], state.total[i] = state.times[i] + 1, state.total[i] + j
    state.score[j] = score


@kernel
def _close(reach: Reach, state: State, j: int) -> None:
    score, missed = state.score[j], state.missed
    for i in reach.customer[reach.first_customer[j] : reach.first_customer[j + 1]]:
        state.times[i], state.total[i] = state.times[i] - 1, state.total[i] - j
        if state.times[i] == 0:
            _credit(reach, state, i, state.weight[i])
            missed[missed[-1]], state.place[i] = i, missed[-1]
            missed[-1] += 1
        elif state.times[i] == 1:
            state.score[state.total[i]] += state.weight[i]
    state.score[j] = score


@entry
def _cover(reach: Reach, sites: Ints, steps: int, rng: Words, halt: Ints) -> bool:
    """Swap the site that is least missed for the best that reaches someone who is left out.

    Whoever stays out weighs more with each step (after Gao, Yao, Weise and Li, 2015).
    """
    state = _new_state(reach, np.full(len(reach.first_site) - 1, 1.0), sites)
    score, changed, newest = state.score, np.zeros(len(state.score), np.int64), -1
    for step in range(1, steps + 1):
        if not state.missed[-1] or not len(sites) or halted(halt):
            break
        place = int(newest == 0 and len(sites) > 1)
        for k in range(len(sites)):
            if k != newest and (score[sites[k]], changed[sites[k]]) < (
                score[sites[place]],
                changed[sites[place]],
            ):
                place = k
        old = new = sites[place]
        i = state.missed[below(rng, state.missed[-1])]
        _close(reach, state, old)
        for j in reach.site[reach.first_site[i] : reach.first_site[i + 1]]:
            if new == old or (-score[j], changed[j]) < (-score[new], changed[new]):
                new = j
        _open(reach, state, new)
        sites[place], changed[old], changed[new], newest = new, step, step, place
        for i in state.missed[: state.missed[-1]]:
            state.weight[i] += 1
            _credit(reach, state, i, 1.0)
    return bool(state.missed[-1] == 0)


@entry
def _anneal(reach: Reach, weight: Floats, sites: Ints, steps: int, rng: Words, halt: Ints) -> Ints:
    """Close a random site, and draw the next by what it would add. Returns the best set met."""
    state, best, least = _new_state(reach, weight, sites), sites.copy(), np.inf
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
        _close(reach, state, old)
        is_open[old] = False
        new = _draw(score, is_open, old, temperature, rng)
        ahead += score[new] - score[old]
        _open(reach, state, new)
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
