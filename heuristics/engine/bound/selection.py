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
from ...problem.arrays import FREE, OPEN, Counts, Problem, States
from .knapsack import STATES, Knapsack, fill


class Domain(NamedTuple):
    """The sets of open sites that a bound is for."""

    state: States
    counts: Counts
    need: int  # the capacity that they have at least


class Selection(NamedTuple):
    value: Floats  # of opening each site; filled by the caller
    chosen: Floats  # the answer, from 0 to 1 per site
    largest: Ints  # the sites by falling capacity
    over: Floats  # the best sets so far on either side of a limit
    under: Floats
    guess: Floats  # the last knapsack's price and loss
    unit: int  # divides the capacity of every free site


@entry
def new_selection(problem: Problem) -> Selection:
    m = len(problem.capacity)
    largest, value = np.empty(m, np.int64), np.empty(m, np.float64)
    unit = 0
    for j in range(m):
        largest[j], value[j] = j, -problem.capacity[j]
        rest = problem.capacity[j] if problem.state[j] == FREE else 0
        while rest:
            unit, rest = rest, unit % rest
    if problem.counts.most[-1] < m:
        sort_by(largest, value)
    return Selection(
        value, np.zeros(m), largest, np.zeros(m), np.zeros(m), np.zeros(2), max(1, unit)
    )


@kernel
def choose(problem: Problem, domain: Domain, selection: Selection, sack: Knapsack) -> float:
    """Fill `cover.chosen`, and return a lower bound on its value; inf if no choice will do."""
    least, most = domain.counts.least[-1], domain.counts.most[-1]
    best = _unlimited(problem, domain, selection, sack, 0.0)
    over_value, over_count = _totals(selection.value, selection.chosen)
    if best == np.inf or least <= over_count <= most:
        return best
    limit = most if over_count > most else least
    side = over_count - limit
    if not _largest(problem, domain, selection):
        return np.inf
    under_value, under_count = _totals(selection.value, selection.under)
    copy(selection.over, selection.chosen)
    for _ in range(20):
        toll = (under_value - over_value) / (over_count - under_count)
        toll = toll if toll * side > 0 else 0.0
        bound = _unlimited(problem, domain, selection, sack, toll) - toll * limit
        best = max(best, bound)
        value, count = _totals(selection.value, selection.chosen)
        if count == limit:
            return best
        promised = over_value + toll * (over_count - limit)
        if value + toll * (count - limit) >= promised - 1e-12 * abs(promised):
            break
        if (count - limit) * side > 0:
            over_value, over_count = value, count
            copy(selection.over, selection.chosen)
        else:
            under_value, under_count = value, count
            copy(selection.under, selection.chosen)
    copy(selection.chosen, selection.under)
    blend(selection.chosen, selection.over, (limit - under_count) / (over_count - under_count))
    return best


@kernel
def _unlimited(
    problem: Problem, domain: Domain, selection: Selection, sack: Knapsack, toll: float
) -> float:
    """The choice without limits, if each open site also pays a toll."""
    state, total, spare, count = domain.state, 0.0, -domain.need, 0
    for j in range(len(state)):
        value = selection.value[j] + toll
        selection.chosen[j] = state[j] in (FREE, OPEN)
        if selection.chosen[j]:
            spare += problem.capacity[j]
            if state[j] == FREE and value > 0:
                sack.profit[count], sack.weight[count] = value, problem.capacity[j]
                count += 1
            else:
                total += value
    if spare < 0:
        return np.inf
    spare -= spare % selection.unit  # with equal capacities, this makes the linear relaxation exact
    saved, selection.guess[0], selection.guess[1] = fill(
        sack, count, spare, selection.guess[0], selection.guess[1], STATES
    )
    count, listed = 0, 0.0
    for j in range(len(state)):
        if state[j] == FREE and selection.value[j] + toll > 0:
            selection.chosen[j] = not sack.take[count]
            listed += sack.profit[count]
            count += 1
    return total + max(0.0, listed * (1 - 2e-15) - saved)  # the margin is for rounding


@kernel
def _largest(problem: Problem, domain: Domain, selection: Selection) -> bool:
    """Put the roomiest allowed set in `cover.under`, and say whether it will do."""
    state, need, count = domain.state, domain.need, 0
    least, most = domain.counts.least[-1], domain.counts.most[-1]
    for j in range(len(state)):
        selection.under[j] = state[j] == OPEN
        count += state[j] == OPEN
    for j in selection.largest:
        if state[j] == FREE and count < most:
            selection.under[j] = 1
            count += 1
        need -= problem.capacity[j] if selection.under[j] else 0
    return bool(need <= 0 and least <= count <= most)


@kernel
def _totals(value: Floats, chosen: Floats) -> tuple[float, float]:
    total, count = 0.0, 0.0
    for j in range(len(value)):
        if chosen[j]:
            total, count = total + value[j], count + 1
    return total, count
