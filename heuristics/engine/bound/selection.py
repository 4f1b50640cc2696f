"""Choose sites of least total value that hold the demand and keep the limits on their number.

Without the limits this is a knapsack of the sites to leave closed. A limit that it breaks gets a
multiplier, found by cutting planes, and the choice is then a mix of two sets.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import entry, kernel
from ...compile.ordering import sort_by
from ...compile.vectors import blend, copy
from ...problem.arrays import FREE, OPEN, Problem, States
from .knapsack import STATES, Sack, fill


class Cover(NamedTuple):
    value: Floats  # of opening each site; filled by the caller
    chosen: Floats  # the answer, from 0 to 1 per site
    largest: Ints  # the sites by falling capacity
    over: Floats  # the best sets so far on either side of a limit
    under: Floats
    guess: Floats  # the last knapsack's price and loss
    unit: int  # divides the capacity of every free site


@entry
def new_cover(problem: Problem) -> Cover:
    m = len(problem.capacity)
    largest, value = np.empty(m, np.int64), np.empty(m, np.float64)
    unit = 0
    for j in range(m):
        largest[j], value[j] = j, -problem.capacity[j]
        rest = problem.capacity[j] if problem.state[j] == FREE else 0
        while rest:
            unit, rest = rest, unit % rest
    if problem.max_open < m:
        sort_by(largest, value)
    return Cover(value, np.zeros(m), largest, np.zeros(m), np.zeros(m), np.zeros(2), max(1, unit))


@kernel
def choose(problem: Problem, state: States, need: int, cover: Cover, sack: Sack) -> float:
    """Fill `cover.chosen`, and return a lower bound on its value; inf if no choice will do."""
    best = _unlimited(problem, state, need, cover, sack, 0.0)
    over_value, over_count = _totals(cover.value, cover.chosen)
    if best == np.inf or problem.min_open <= over_count <= problem.max_open:
        return best
    limit = problem.max_open if over_count > problem.max_open else problem.min_open
    side = over_count - limit
    if not _largest(problem, state, need, cover):
        return np.inf
    under_value, under_count = _totals(cover.value, cover.under)
    copy(cover.over, cover.chosen)
    for _ in range(20):
        toll = (under_value - over_value) / (over_count - under_count)
        toll = toll if toll * side > 0 else 0.0
        bound = _unlimited(problem, state, need, cover, sack, toll) - toll * limit
        best = max(best, bound)
        value, count = _totals(cover.value, cover.chosen)
        if count == limit:
            return best
        promised = over_value + toll * (over_count - limit)
        if value + toll * (count - limit) >= promised - 1e-12 * abs(promised):
            break
        if (count - limit) * side > 0:
            over_value, over_count = value, count
            copy(cover.over, cover.chosen)
        else:
            under_value, under_count = value, count
            copy(cover.under, cover.chosen)
    copy(cover.chosen, cover.under)
    blend(cover.chosen, cover.over, (limit - under_count) / (over_count - under_count))
    return best


@kernel
def _unlimited(
    problem: Problem, state: States, need: int, cover: Cover, sack: Sack, toll: float
) -> float:
    """The choice without limits, if each open site also pays a toll."""
    total, spare, count = 0.0, -need, 0
    for j in range(len(state)):
        value = cover.value[j] + toll
        cover.chosen[j] = state[j] in (FREE, OPEN)
        if cover.chosen[j]:
            spare += problem.capacity[j]
            if state[j] == FREE and value > 0:
                sack.profit[count], sack.weight[count] = value, problem.capacity[j]
                count += 1
            else:
                total += value
    if spare < 0:
        return np.inf
    spare -= spare % cover.unit  # with equal capacities, this makes the linear relaxation exact
    saved, cover.guess[0], cover.guess[1] = fill(
        sack, count, spare, cover.guess[0], cover.guess[1], STATES
    )
    count, listed = 0, 0.0
    for j in range(len(state)):
        if state[j] == FREE and cover.value[j] + toll > 0:
            cover.chosen[j] = not sack.take[count]
            listed += sack.profit[count]
            count += 1
    return total + max(0.0, listed * (1 - 2e-15) - saved)  # the margin is for rounding


@kernel
def _largest(problem: Problem, state: States, need: int, cover: Cover) -> bool:
    """Put the roomiest allowed set in `cover.under`, and say whether it will do."""
    count = 0
    for j in range(len(state)):
        cover.under[j] = state[j] == OPEN
        count += state[j] == OPEN
    for j in cover.largest:
        if state[j] == FREE and count < problem.max_open:
            cover.under[j] = 1
            count += 1
        need -= problem.capacity[j] if cover.under[j] else 0
    return bool(need <= 0 and problem.min_open <= count <= problem.max_open)


@kernel
def _totals(value: Floats, chosen: Floats) -> tuple[float, float]:
    total, count = 0.0, 0.0
    for j in range(len(value)):
        if chosen[j]:
            total, count = total + value[j], count + 1
    return total, count
