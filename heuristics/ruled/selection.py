"""Given what each option is worth, which open: at most one per site.

Besides, either the number of sites keeps its limits, or the sites have room for the demand. Both
ways put a price on that condition. An option's *loss* is what opening it then adds to the bound.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ..compile.jit import entry, kernel
from ..compile.ordering import threshold
from .layout import Layout, Scope

MOST_STATES = 4096


class Selection(NamedTuple):
    value: Floats  # per option; inf if it cannot open
    chosen: Ints  # per site: its option, or -1
    loss: Floats  # per option, and then per site for closing it
    figures: Floats  # the price of the condition, and the bound that the losses add to
    key: Floats
    weight: Floats
    surplus: Floats  # per state of the covering knapsack, as the next three
    lost: Floats
    parent: Ints
    change: Ints  # a place in `loss`
    lists: Ints  # three lists of undominated states, by falling surplus


@entry
def new_selection(options: int, sites: int) -> Selection:
    return Selection(
        np.empty(options),
        np.empty(sites, np.int64),
        np.empty(options + sites),
        np.zeros(2),
        np.empty(options),
        np.empty(options),
        np.empty(MOST_STATES),
        np.empty(MOST_STATES),
        np.empty(MOST_STATES, np.int64),
        np.empty(MOST_STATES, np.int64),
        np.empty(3 * MOST_STATES, np.int64),
    )


@kernel
def _choose(layout: Layout, scope: Scope, s: Selection, each: float, per_room: float) -> float:
    """The best choice if opening earns these credits. Sets the losses, and returns the total."""
    ways, options, total = layout.ways, len(s.value), 0.0
    for j in range(len(s.chosen)):
        closed = np.inf if scope.opened[j] else 0.0
        best, s.chosen[j] = closed, -1
        for k in range(ways.start[j], ways.start[j + 1]):
            s.loss[k] = s.value[k] - each - per_room * ways.room[k]
            if s.loss[k] < best:
                best, s.chosen[j] = s.loss[k], k
        if best == np.inf:
            return np.inf
        for k in range(ways.start[j], ways.start[j + 1]):
            s.loss[k] -= best
        s.loss[options + j] = closed - best
        total += best
    return total


@kernel
def by_count(layout: Layout, scope: Scope, s: Selection) -> float:
    """The least total value of between `least` and `most` sites."""
    ways, free, forced, paying = layout.ways, 0, 0, 0
    for j in range(len(s.chosen)):
        best = np.inf
        for k in range(ways.start[j], ways.start[j + 1]):
            best = min(best, s.value[k])
        if scope.opened[j]:
            forced += 1
        elif best < np.inf:
            s.key[free], s.weight[free] = -best, 1.0
            free, paying = free + 1, paying + (best < 0)
    count, each = min(max(forced + paying, layout.least), layout.most), 0.0
    if not forced <= count <= forced + free or layout.least > layout.most:
        return np.inf
    if count != forced + paying:
        better = count - forced - (count > forced + paying)
        each = -threshold(s.key[:free], s.weight[:free], float(better), -s.figures[0])
    total = _choose(layout, scope, s, each, 0.0) + each * count
    for j in range(len(s.chosen)):
        count -= s.chosen[j] >= 0
    for j in range(len(s.chosen)):  # of the sites that are worth just the price, enough open
        for k in range(ways.start[j], ways.start[j + 1]):
            if count > 0 and s.chosen[j] < 0 and s.loss[k] == 0:
                s.chosen[j], count = k, count - 1
    s.figures[0], s.figures[1] = each, total
    return total


@kernel
def _price_of_room(layout: Layout, scope: Scope, s: Selection) -> float:
    """In the linear relaxation, where each site grows along the lower hull of its options."""
    ways, count, short, more = layout.ways, 0, layout.need, 0.0
    for j in range(len(s.chosen)):
        value, room = np.inf if scope.opened[j] else 0.0, 0.0
        for k in range(ways.start[j], ways.start[j + 1]):
            if s.value[k] < value:
                value, room = s.value[k], ways.room[k]
        short -= room
        while value < np.inf:
            rate, larger = np.inf, -1
            for k in range(ways.start[j], ways.start[j + 1]):
                if ways.room[k] > room and s.value[k] - value < rate * (ways.room[k] - room):
                    rate, larger = (s.value[k] - value) / (ways.room[k] - room), k
            if larger < 0:
                break
            s.key[count], s.weight[count] = -rate, ways.room[larger] - room
            more, count = more + s.weight[count], count + 1
            value, room = s.value[larger], ways.room[larger]
    if short <= 0 or more < short:
        return 0.0 if short <= 0 else np.inf
    return max(0.0, -threshold(s.key[:count], s.weight[:count], short, -s.figures[0]))


@kernel
def _merge(
    s: Selection, lists: tuple[Ints, Ints, Ints], change: int, room: float, gap: float, count: int
) -> tuple[int, int]:
    """The first list's states after the change, and the second's, go to the third.

    Returns its length, and how many states there are now.
    """
    changed, kept, out = lists
    a, b, length, least, price = 0, 0, 0, np.inf, s.figures[0]
    while a < len(changed) or b < len(kept):
        if b == len(kept) or (
            a < len(changed) and s.surplus[changed[a]] + room > s.surplus[kept[b]]
        ):
            state, s.parent[count], s.change[count] = count, changed[a], change
            s.surplus[count] = s.surplus[changed[a]] + room
            s.lost[count] = s.lost[changed[a]] + s.loss[change]
            a += 1
        else:
            state, b = kept[b], b + 1
        cost = s.lost[state] + price * s.surplus[state]
        if cost < least and s.lost[state] < gap:
            length -= length > 0 and s.surplus[out[max(length - 1, 0)]] == s.surplus[state]
            out[length], least = state, cost
            length, count = length + 1, count + (state == count)
    return length, count


@kernel
def by_room(layout: Layout, scope: Scope, s: Selection, states: int) -> tuple[float, float]:
    """A bound on the least total value of sites with enough room, and the value of `chosen`.

    A choice costs the linear bound, its losses, and the price of its surplus room. Changes to the
    linear choice are combined in the order of their losses, until no further one can pay.
    """
    ways, options, sites = layout.ways, len(s.value), len(s.chosen)
    price = _price_of_room(layout, scope, s)
    if price == np.inf:
        return np.inf, np.inf
    linear = _choose(layout, scope, s, 0.0, price) + price * layout.need * (1 - 1e-12)
    s.figures[0], s.figures[1] = price, linear
    if linear == np.inf:
        return linear, linear
    s.surplus[0], s.lost[0] = -layout.need, 0.0
    for j in range(sites):
        s.key[j] = s.loss[options + j] if s.chosen[j] >= 0 else np.inf
        s.surplus[0] += ways.room[s.chosen[j]] if s.chosen[j] >= 0 else 0.0
        for k in range(ways.start[j], ways.start[j + 1]):
            s.key[j] = min(s.key[j], s.loss[k] if k != s.chosen[j] else np.inf)
    gap, best, count = price * s.surplus[0] if s.surplus[0] >= 0 else np.inf, 0, 1
    old, merged, spare = s.lists[:states], s.lists[states : 2 * states], s.lists[2 * states :]
    old[0], size = 0, 1
    while True:
        j, untried = 0, np.inf
        for other in range(sites):
            if s.key[other] < untried:
                j, untried = other, s.key[other]
        if untried >= gap or count + size * (ways.start[j + 1] - ways.start[j]) >= states:
            break
        s.key[j], now, length = np.inf, ways.room[s.chosen[j]] if s.chosen[j] >= 0 else 0.0, size
        for place in range(size):
            merged[place] = old[place]
        for k in range(ways.start[j], ways.start[j + 1] + 1):
            closing = k == ways.start[j + 1]
            change, room = (options + j, 0.0) if closing else (k, ways.room[k])
            if s.chosen[j] != (-1 if closing else k) and s.loss[change] < gap:
                lists = old[:size], merged[:length], spare
                length, count = _merge(s, lists, change, room - now, gap, count)
                merged, spare = spare, merged
        old, merged, size = merged, old, length
        for state in old[:size]:
            if s.surplus[state] >= 0 and s.lost[state] + price * s.surplus[state] < gap:
                gap, best = s.lost[state] + price * s.surplus[state], state
    while best:
        change, j = s.change[best], 0
        while change < options and ways.start[j + 1] <= change:
            j += 1
        s.chosen[j if change < options else change - options] = change if change < options else -1
        best = s.parent[best]
    bound = linear + min(gap, untried)
    return bound, bound if gap == np.inf else linear + gap
