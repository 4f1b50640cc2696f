"""A beam that covers the customers with tiles, in their order.

A state is the set of customers covered so far and the number of tiles; its score is their excess.
States merge whichever sites they have used, so even a wide beam may miss the best cover. Those
that cover what the present plan's tiles do are always kept, so a gain anywhere counts.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints, Words

from ...compile.jit import allocator, entry, halted, kernel
from ...compile.ordering import HUGE, threshold
from ...compile.rng import bits
from .tiles import Tiles

CROWD = 4  # times the width: the most states before the worst are dropped
PLANNED = HUGE / 2  # the rank of a state that is always kept,
RESERVED = 16  # and the room for such states
LEEWAY = 1.3  # of the last layer's range of scores: what the next may have


class Choice(NamedTuple):
    tiles: Tiles  # the present plan's come first
    planned: int  # how many those are
    first: Ints  # customer i is the first of the tiles from first[i] to first[i + 1]
    tile: Ints  # per entry: the plan's, and then the others by excess
    customers: int
    sites: int


class Layer(NamedTuple):
    score: Floats
    rank: Floats  # minus the score, or PLANNED
    key: Words  # a hash of the customers covered
    used: Ints  # tiles
    parent: Ints  # in the layer before
    tile: Ints  # that was added to it, or -1
    taken: Words  # a row of bits for each state: customers, and then sites


@entry
def sweep(
    choice: Choice, width: int, rng: Words, halt: Ints
) -> tuple[Floats, Ints, Indices, Indices]:
    """Each complete cover's excess and number of tiles; each layer's parents and tiles."""
    tiles, n = choice.tiles, choice.customers
    words = (n + choice.sites) // 64 + 1
    own, keys = np.empty(n, np.uint64), np.zeros(len(tiles.site), np.uint64)
    for i in range(n):
        own[i] = bits(rng)
    for t in range(len(keys)):
        for i in tiles.customer[tiles.start[t] : tiles.start[t + 1]]:
            keys[t] ^= own[i]
    old, new = _new_layer(width, words), _new_layer(CROWD * width, 0)
    spare, ones = np.zeros(width * words, np.uint64), np.ones(CROWD * width)
    table = np.empty(4 * CROWD * width, np.int32)
    parents, added = np.empty(n * width, np.int32), np.empty(n * width, np.int32)
    size, planned, reach = 1, np.uint64(0), np.inf
    for i in range(n):
        listed = choice.tile[choice.first[i] : choice.first[i + 1]]
        if len(listed) and listed[0] < choice.planned:
            planned ^= keys[listed[0]]
        best = np.inf
        for s in range(size):
            best = min(best, old.score[s])
        made = _expand(choice, keys, old, size, new, table, i, best + reach, planned)
        edge = -np.inf
        if made > width:
            edge = threshold(new.rank[:made], ones[:made], float(width), -best)
            reach = max(0.0, -edge - best) + 1e-9 * abs(best)
        reach *= LEEWAY
        size = 0 if halted(halt) else _keep(choice, old, new, made, edge, spare)
        for s in range(size):
            parents[i * width + s], added[i * width + s] = old.parent[s], old.tile[s]
    return old.score[:size], old.used[:size], parents, added


@allocator
def _new_layer(size: int, words: int) -> Layer:
    count, parent = np.zeros(size, np.int64), np.zeros(size, np.int64)
    tile = np.zeros(size, np.int64)
    key, taken = np.zeros(size, np.uint64), np.zeros(size * words, np.uint64)
    return Layer(np.zeros(size), np.zeros(size), key, count, parent, tile, taken)


@kernel
def _has(row: Words, bit: int) -> bool:
    return bool(row[bit >> 6] >> np.uint64(bit & 63) & np.uint64(1))


@kernel
def _expand(
    choice: Choice,
    keys: Words,
    old: Layer,
    size: int,
    new: Layer,
    table: Indices,
    i: int,
    limit: float,
    planned: np.uint64,
) -> int:
    """All ways to have customer i covered within the limit. Returns how many states that makes."""
    tiles, words, made = choice.tiles, len(old.taken) // len(old.score), 0
    table[:] = -1
    for s in range(size):
        row = old.taken[s * words : (s + 1) * words]
        first, end = (-1, 0) if _has(row, i) else (choice.first[i], choice.first[i + 1])
        for place in range(first, end):
            t, score, key, count = -1, old.score[s], old.key[s], old.used[s]
            if place >= 0:
                t = choice.tile[place]
                score, key, count = score + tiles.excess[t], key ^ keys[t], count + 1
            if score > limit and key != planned:
                if t < choice.planned:
                    continue
                break
            if t >= 0 and not _fits(choice, row, t):
                continue
            slot = int(np.int64(key >> np.uint64(32))) * len(table) >> 32
            while table[slot] >= 0 and (
                new.key[table[slot]] != key or new.used[table[slot]] != count
            ):
                slot = slot + 1 if slot + 1 < len(table) else 0
            at = table[slot]
            if at < 0 and made < len(new.score) - (0 if key == planned else RESERVED):
                at = table[slot] = made
                new.score[at], new.key[at], new.used[at], made = np.inf, key, count, made + 1
            if at >= 0 and score < new.score[at]:
                new.score[at], new.parent[at], new.tile[at] = score, s, t
                new.rank[at] = PLANNED if key == planned else -score
    return made


@kernel
def _fits(choice: Choice, row: Words, t: int) -> bool:
    tiles = choice.tiles
    for k in range(tiles.start[t], tiles.start[t + 1]):
        if _has(row, tiles.customer[k]):
            return False
    return not _has(row, choice.customers + tiles.site[t])


@kernel
def _keep(choice: Choice, old: Layer, new: Layer, made: int, edge: float, spare: Words) -> int:
    """The new states that rank above the edge take the old ones' place."""
    tiles, words, size = choice.tiles, len(old.taken) // len(old.score), 0
    for s in range(made):
        if new.rank[s] > edge and size < len(old.score):
            t, row = new.tile[s], spare[size * words : (size + 1) * words]
            for w in range(words):
                row[w] = old.taken[new.parent[s] * words + w]
            for k in range(tiles.start[t], tiles.start[t + 1] + 1 if t >= 0 else 0):
                last = k == tiles.start[t + 1]
                bit = choice.customers + tiles.site[t] if last else tiles.customer[k]
                row[bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
            old.score[size], old.key[size], old.used[size] = new.score[s], new.key[s], new.used[s]
            old.parent[size], old.tile[size] = new.parent[s], t
            size += 1
    for w in range(size * words):
        old.taken[w] = spare[w]
    return size
