"""The 0/1 knapsack, for whole weights of any size.

The price of room in the linear relaxation decides most items. The others, the core, go to a table
over room if that is small, and otherwise to a list of undominated states that grows outwards from
the greedy solution (after Pisinger, 1997). The value returned is never below the optimum, and is
the optimum unless the list overflows.

At the price π, an item's surplus is profit − π × weight, and the relaxation takes those with a
positive one. Any packing falls short of the relaxation by its *loss*: π × its unused room, plus
|surplus| for each item that it flips. So an item whose |surplus| exceeds a known packing's loss
is never flipped. The core starts as the items within a guess at that loss, and grows until its best
packing loses no more than the cheapest flip outside it.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...compile.jit import allocator, kernel, vectorised
from ...compile.ordering import HUGE, sort_by, split, threshold
from ...compile.vectors import floor_at, improve

TABLE_CELLS = 12_000  # beyond this, the list of states is faster
STATES = 2_000
LINKS = 30_000


class Knapsack(NamedTuple):
    """The caller fills `profit` (positive) and `weight`, and reads `take`. The rest is scratch."""

    profit: Floats
    weight: Ints
    take: Bools
    size: Floats
    key: Floats
    core: Ints
    table: Floats
    state_weight: Ints  # two lists, written in turn
    state_loss: Floats
    state_link: Ints
    link_item: Ints
    link_before: Ints
    work: Ints  # one number: the states written so far


@allocator
def new_knapsack(items: int) -> Knapsack:
    items += 1
    return Knapsack(
        np.empty(items, np.float64),
        np.empty(items, np.int64),
        np.empty(items, np.bool_),
        np.empty(items, np.float64),
        np.empty(items, np.float64),
        np.empty(items, np.int64),
        np.empty(TABLE_CELLS, np.float64),
        np.empty(4 * STATES, np.int64),
        np.empty(4 * STATES, np.float64),
        np.empty(4 * STATES, np.int64),
        np.empty(LINKS, np.int64),
        np.empty(LINKS, np.int64),
        np.zeros(1, np.int64),
    )


@vectorised
def _ratios(sack: Knapsack, count: int) -> int:
    total = 0
    for k in range(count):
        total += sack.weight[k]
        sack.size[k] = sack.weight[k]
        sack.key[k] = sack.profit[k] / (sack.size[k] + 1e-100)
    return total


@vectorised
def _priced(sack: Knapsack, count: int, price: float) -> tuple[float, int]:
    """Take the items worth more than their room; `key` becomes what it loses to flip each."""
    gain, load = 0.0, 0
    for k in range(count):
        surplus, inside = sack.profit[k] - price * sack.size[k], sack.key[k] > price
        sack.take[k], sack.key[k] = inside, abs(surplus)
        gain += max(surplus, 0.0)
        load += sack.weight[k] * inside
    return gain, load


@kernel
def fill(
    sack: Knapsack, count: int, room: int, price: float, loss: float, states: int
) -> tuple[float, float, float]:
    """The best profit, the price of room, and how far the profit is below the relaxation's.

    `price` and `loss` are guesses at the last two, from a similar knapsack. The list is given up
    at this many `states`, which is at most `STATES`. With 0, only the relaxation is solved.
    """
    if _ratios(sack, count) <= room:
        return _priced(sack, count, 0.0)[0], 0.0, 0.0
    price = threshold(sack.key[:count], sack.size[:count], float(room), price)
    gain, load = _priced(sack, count, price)
    nudge = 1e-12
    while load > room:  # huge weights lose digits as floats
        price, nudge = price * (1 + nudge) + 1e-300, 2 * nudge
        _ratios(sack, count)
        gain, load = _priced(sack, count, price)
    relaxed, free = gain + price * room, room - load
    reach = abs(min(1.3 * loss, price * free))  # `split` would rank 0 above -0
    while free and states:
        cores, total, space = _gather(sack, count, reach), 0, free
        nearest = split(sack.key[:count], sack.size, reach)[1]
        for item in sack.core[:cores]:
            total += sack.weight[item]
            space += sack.weight[item] * sack.take[item]
        width = max(0, min(space, total - space)) + 1
        if width > TABLE_CELLS // (cores + 1):
            loss, link, proved = _by_states(sack, cores, free, price, states)
            if not loss > nearest or proved < loss:
                _read_links(sack, link)
                loss = min(loss, proved, nearest)
                return relaxed - loss, price, loss
        else:
            loss = price * free - _table(sack, cores, space, total, width)
            if not loss > nearest:
                _read_table(sack, cores, space, total, width)
                return relaxed - loss, price, loss
        reach = min(loss, max(3 * reach, 1.5 * nearest))
    return relaxed, price, 0.0


@kernel
def top_up(sack: Knapsack, count: int, room: int) -> tuple[int, float]:
    """After the relaxation, take items that just break even. Returns one that fits only in part."""
    for k in range(count):
        room -= sack.weight[k] * sack.take[k]
    for k in range(count):
        if not sack.take[k] and sack.key[k] <= 1e-12 * sack.profit[k]:
            if sack.weight[k] > room:
                return k, room / sack.weight[k]
            sack.take[k], room = True, room - sack.weight[k]
    return 0, 0.0


@kernel
def _gather(sack: Knapsack, count: int, reach: float) -> int:
    cores = np.uint64(0)
    for k in range(count):
        sack.core[cores] = k
        cores += np.uint64(sack.key[k] <= reach)
    return int(np.int64(cores))


@kernel
def _table(sack: Knapsack, cores: int, space: int, total: int, width: int) -> float:
    """Pack the core, or drop its excess if that is less. Returns the gain on what is taken now."""
    table, dropping, gain = sack.table, total - space < space, 0.0
    for k in range(width):
        table[k] = -HUGE if dropping and k else 0.0
    for k in range(cores):
        item = sack.core[k]
        profit, weight = sack.profit[item], min(sack.weight[item], width)
        gain += profit * (int(dropping) - int(sack.take[item]))
        old, row = table[k * width : (k + 1) * width], table[(k + 1) * width : (k + 2) * width]
        floor_at(row[:weight], old, -profit if dropping else -HUGE)
        improve(row[weight:], old[weight:], old, -profit if dropping else profit)
    return float(gain + table[(cores + 1) * width - 1])


@kernel
def _read_table(sack: Knapsack, cores: int, space: int, total: int, width: int) -> None:
    dropping, at = total - space < space, width - 1
    for k in range(cores - 1, -1, -1):
        used = sack.table[(k + 1) * width + at] > sack.table[k * width + at]
        sack.take[sack.core[k]] = used != dropping
        at = max(0, at - sack.weight[sack.core[k]] * used)


@kernel
def _by_states(
    sack: Knapsack, cores: int, free: int, price: float, states: int
) -> tuple[float, int, float]:
    """Flip items, cheapest flip first.

    Returns the least loss on the relaxation, its last link, and the least that one unseen can lose.
    """
    weight, loss, link = sack.state_weight, sack.state_loss, sack.state_link
    best, best_link = price * free, -1
    sort_by(sack.core[:cores], sack.key)
    weight[0], loss[0], link[0] = -free, 0.0, -1  # weights are relative to a full sack
    first, end, links, proved = 0, 1, 0, HUGE
    for item in sack.core[:cores]:
        flip = sack.key[item]
        if flip >= best:
            break
        if end - first > states or links + STATES > LINKS:
            proved = flip
            break
        shift = -sack.weight[item] if sack.take[item] else sack.weight[item]
        kept = flipped = first
        first = out = 2 * STATES - first
        top = -HUGE
        while kept < end or flipped < end:
            flips = kept == end or (flipped < end and weight[flipped] + shift < weight[kept])
            source = flipped if flips else kept
            flipped, kept = flipped + flips, kept + (not flips)
            new_weight, new_loss = weight[source] + shift * flips, loss[source] + flip * flips
            worth = price * new_weight - new_loss
            if worth <= top or new_loss >= best:
                continue
            top, new_link = worth, link[source]
            if flips:
                sack.link_item[links], sack.link_before[links] = item, new_link
                new_link, links = links, links + 1
            if new_weight <= 0 and -worth < best:
                best, best_link = -worth, new_link
            if new_loss + flip < best:
                weight[out], loss[out], link[out] = new_weight, new_loss, new_link
                out += 1
        end = out
        sack.work[0] += end - first
    return best, best_link, proved


@kernel
def _read_links(sack: Knapsack, link: int) -> None:
    while link >= 0:
        sack.take[sack.link_item[link]] ^= True
        link = sack.link_before[link]
