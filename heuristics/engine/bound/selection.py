"""Choose sites of least total value that hold the demand and keep the limits on their number.

Without the limits this is a knapsack of the sites to leave closed. Without the demand, nested
limits are exact by sorting: from the smallest group up, the best `least` sites must open, and all
beyond the best `most` may not. Where the knapsack breaks a limit, capacity is priced instead, by
cutting planes, and the choice is a mix of two sorted sets.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...compile.jit import entry, kernel
from ...compile.ordering import sort_by
from ...compile.vectors import blend, copy
from ...problem.arrays import CLOSED, FREE, OPEN, Counts, Problem, States
from .cuts import Cuts
from .knapsack import STATES, Knapsack, fill, top_up
from .rules import NO_RULES, Rules

MANY_OPEN = 150  # where the demand fills so many sites, a whole knapsack gains next to nothing


class Domain(NamedTuple):
    """The sets of open sites that a bound is for."""

    state: States
    counts: Counts
    need: int  # the capacity that they have at least
    cuts: Cuts  # which all their plans obey
    rules: Rules = NO_RULES


class Selection(NamedTuple):
    value: Floats  # of opening each site; filled by the caller
    chosen: Floats  # the answer, from 0 to 1 per site
    capacity: Ints
    unit: int  # divides the capacity of every free site
    key: Floats  # the value, less the worth of the capacity
    order: Ints  # by the last keys
    fate: States
    short: Floats  # the best sets so far with too little capacity,
    ample: Floats  # and with enough
    home: Ints  # per site: its smallest group; for a plant, one more that limits nothing
    held: Ints  # per group: how many of its sites are chosen,
    partner: Floats  # and what the cheapest change costs that makes up for one of them
    price: Floats  # one number, as the next three: the last knapsack's price of room,
    loss: Floats  # and its loss
    worth: Floats  # the last price of capacity
    counted: Bools  # a limit on numbers decided the last choice


@entry
def new_selection(problem: Problem, groups: int) -> Selection:
    m, unit = len(problem.capacity), 0
    order = np.empty(m, np.int64)
    for j in range(m):
        order[j], rest = j, problem.capacity[j] if problem.state[j] == FREE else 0
        while rest:
            unit, rest = rest, unit % rest
    value, chosen, key = np.zeros(m), np.zeros(m), np.zeros(m)
    fate, short, ample = problem.state.copy(), np.zeros(m), np.zeros(m)
    tree = np.empty(m, np.int64), np.zeros(groups + 1, np.int64), np.zeros(groups + 1)
    sorting = key, order, fate, short, ample
    last, counted = (np.zeros(1), np.zeros(1), np.zeros(1)), np.zeros(1, np.bool_)
    return Selection(value, chosen, problem.capacity, max(1, unit), *sorting, *tree, *last, counted)


@kernel
def choose(domain: Domain, selection: Selection, sack: Knapsack) -> float:
    """Fill `selection.chosen`, and return a lower bound on its value; inf if no choice will do."""
    best = uncounted(domain, selection, sack)
    selection.worth[0], selection.counted[0] = selection.price[0], False
    if best == np.inf or _within(domain.counts, selection.chosen):
        return best
    selection.worth[0], selection.counted[0] = 0, True
    need = _rounded_need(domain, selection)
    low, low_room = _sorted(domain, selection, 1.0, 0.0)
    if low == np.inf or low_room >= need:
        return max(best, low)
    copy(selection.short, selection.chosen)
    high, high_room = _sorted(domain, selection, 0.0, 1.0)
    if high_room < need * (1 - 1e-15):
        return np.inf
    copy(selection.ample, selection.chosen)
    for _ in range(20):
        price = max(0.0, (high - low) / max(1.0, high_room - low_room))
        value, room = _sorted(domain, selection, 1.0, price)
        bound, promised = value - price * (room - need), low - price * (low_room - need)
        bound -= 1e-14 * price * room
        if bound > best:
            best, selection.worth[0] = bound, price
        if bound >= promised - 1e-12 * (abs(promised) + price * room):
            break
        if room < need:
            low, low_room = value, room
            copy(selection.short, selection.chosen)
        else:
            high, high_room = value, room
            copy(selection.ample, selection.chosen)
    copy(selection.chosen, selection.short)
    share = (need - low_room) / max(1.0, high_room - low_room)
    blend(selection.chosen, selection.ample, min(1.0, share))
    return best


@kernel
def uncounted(domain: Domain, selection: Selection, sack: Knapsack) -> float:
    """The choice without the limits on numbers."""
    state, total, spare, count, room = domain.state, 0.0, -domain.need, 0, 0
    for j in range(len(state)):
        value, room = selection.value[j], room + selection.capacity[j]
        selection.chosen[j] = state[j] != CLOSED
        if selection.chosen[j]:
            spare += selection.capacity[j]
            if state[j] == FREE and value > 0:
                sack.profit[count], sack.weight[count] = value, selection.capacity[j]
                count += 1
            else:
                total += value
    if spare < 0:
        return np.inf
    spare -= spare % selection.unit  # with equal capacities, this makes the relaxation exact
    linear = domain.need * float(len(state)) > MANY_OPEN * float(room)
    saved, selection.price[0], selection.loss[0] = fill(
        sack, count, spare, selection.price[0], selection.loss[0], 0 if linear else STATES
    )
    split, part = top_up(sack, count, spare) if linear else (0, 0.0)
    count, listed = 0, 0.0
    for j in range(len(state)):
        if state[j] == FREE and selection.value[j] > 0:
            selection.chosen[j] = (not sack.take[count]) - part * (count == split)
            listed += sack.profit[count]
            count += 1
    total += max(0.0, listed * (1 - 2e-15) - saved)  # the margin is for rounding
    return total + _enough_plants(domain, selection, sack) if domain.rules.supply.need else total


@kernel
def _enough_plants(domain: Domain, selection: Selection, sack: Knapsack) -> float:
    """What it adds to open plants that do not pay, until all can make the demand."""
    supply, state, value = domain.rules.supply, domain.state, selection.value
    spare, count, listed = -supply.need, 0, 0.0
    for p, j in enumerate(supply.site):
        if j >= 0 and state[j] != CLOSED:
            spare += supply.capacity[p]
            if state[j] == FREE and value[j] > 0:
                sack.profit[count], sack.weight[count] = value[j], supply.capacity[p]
                count, listed = count + 1, listed + value[j]
    if spare < 0:
        return np.inf
    saved, count = fill(sack, count, spare, 0.0, 0.0, STATES)[0], 0
    for j in supply.site:
        if j >= 0 and state[j] == FREE and value[j] > 0:
            selection.chosen[j], count = not sack.take[count], count + 1
    return max(0.0, listed * (1 - 2e-15) - saved)


@kernel
def exchanges(domain: Domain, selection: Selection, base: float, out: Floats) -> None:
    """After `choose`: `base` plus bounds with free site j closed, at 2j, and open, at 2j + 1.

    At a fixed price of capacity, forcing one site changes the best set by at most one other site.
    That is weaker than a knapsack for each, but takes linear time.
    """
    price, key, chosen = selection.worth[0], selection.key, selection.chosen
    value, room = _sorted(domain, selection, 1.0, price)
    base += value - price * (room - _rounded_need(domain, selection)) - 1e-14 * price * room
    counts, groups = domain.counts, len(domain.counts.least)
    for side in range(2):  # to close a site, another may open; and the other way round
        sign, partner = 1 - 2 * side, selection.partner
        for group in range(groups):
            partner[group], selection.held[group] = np.inf, 0
        for j in range(len(key)):
            group = selection.home[j] = _home(counts, counts.place[j], counts.place[j] + 1, 0)
            selection.held[group] += chosen[j] > 0
            if domain.state[j] == FREE and chosen[j] == side and group < groups:
                partner[group] = min(partner[group], sign * key[j])
        for group in range(groups - 1):
            parent = _home(counts, counts.first[group], counts.end[group], group + 1)
            count = selection.held[group]
            selection.held[parent] += count
            if count > counts.least[group] if side else count < counts.most[group]:
                partner[parent] = min(partner[parent], partner[group])
        for group in range(groups - 1, -1, -1):
            parent = _home(counts, counts.first[group], counts.end[group], group + 1)
            count = selection.held[group]
            if count < counts.most[group] if side else count > counts.least[group]:
                partner[group] = min(partner[group], partner[parent] if parent < groups else 0.0)
        for j in range(len(key)):
            if domain.state[j] == FREE:
                change = partner[selection.home[j]] - sign * key[j]
                out[2 * j + side] = base + (0.0 if chosen[j] == side else max(0.0, change))


@kernel
def _home(counts: Counts, first: int, end: int, group: int) -> int:
    """The smallest group from this one on that holds these places."""
    while group < len(counts.least) and (first < counts.first[group] or counts.end[group] < end):
        group += 1
    return group


@kernel
def _within(counts: Counts, chosen: Floats) -> bool:
    for group in range(len(counts.least) - 1, -1, -1):
        count, first, end = 0.0, counts.first[group], counts.end[group]
        for j in range(len(chosen)):
            count += chosen[j] * ((first <= counts.place[j]) & (counts.place[j] < end))
        if not counts.least[group] <= count <= counts.most[group]:
            return False
    return True


@kernel
def _rounded_need(domain: Domain, selection: Selection) -> float:
    """The free sites bring a whole number of units."""
    rest = domain.need
    for j in range(len(domain.state)):
        rest -= selection.capacity[j] * (domain.state[j] == OPEN)
    return float(domain.need + -rest % selection.unit)


@kernel
def _sorted(
    domain: Domain, selection: Selection, worth: float, price: float
) -> tuple[float, float]:
    """Minimise worth × value − price × capacity under the limits: that set's value and capacity."""
    counts, key, fate = domain.counts, selection.key, selection.fate
    for j in range(len(key)):
        key[j] = worth * selection.value[j] - price * selection.capacity[j]
        fate[j] = domain.state[j]
    sort_by(selection.order, key)
    for group in range(len(counts.least)):
        count, first, end = 0, counts.first[group], counts.end[group]
        for j in range(len(key)):
            count += (fate[j] == OPEN) & (first <= counts.place[j]) & (counts.place[j] < end)
        if count > counts.most[group]:
            return np.inf, 0.0
        for j in selection.order:
            if first <= counts.place[j] < end and fate[j] == FREE:
                count += 1
                if count <= counts.least[group]:
                    fate[j] = OPEN
                elif count > counts.most[group]:
                    fate[j] = CLOSED
        if count < counts.least[group]:
            return np.inf, 0.0
    value, room = 0.0, 0
    for j in range(len(key)):
        selection.chosen[j] = fate[j] == OPEN or (fate[j] == FREE and key[j] < 0)
        if selection.chosen[j]:
            value, room = value + selection.value[j], room + selection.capacity[j]
    return value, float(room)
