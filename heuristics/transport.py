"""The cheapest supply of fixed needs, by successive shortest paths.

A *line* is one product at one plant. Each need takes from the line that is cheapest at the present
prices. If that is full, a shortest path moves other needs, or other products of the same plant, out
of the way, and the prices of all that it passes rise. Needs are only arcs between lines, so a path
costs little however many sites there are.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from .compile.jit import entry, kernel

START, WITHIN = -1, -2  # how a path has reached a node: first, or inside its plant


class Needs(NamedTuple):
    product: Ints  # per need
    need: Floats
    cost: Floats  # [need, plant], per unit; inf if the plant cannot supply it
    room: Floats  # per node: line p × products + k, and then the plants
    plants: int
    leeway: float  # so much in all may be sent without room


class _Paths(NamedTuple):
    flow: Floats  # [need, plant]
    price: Floats  # per node, as the rest
    left: Floats  # of its room
    distance: Floats
    before: Ints
    through: Ints  # the need that the node takes over from the one before
    done: Ints


@entry
def cheapest_flows(t: Needs) -> tuple[bool, Floats, Floats]:
    """Whether all needs are met; the flows; and each node's price. A line's has its plant's."""
    nodes, plants = len(t.room), t.plants
    indices = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    s = _Paths(np.zeros(len(t.cost)), np.zeros(nodes), t.room.copy(), np.empty(nodes), *indices)
    lines, spare = nodes - plants, t.leeway
    for r in range(len(t.need)):
        rest = t.need[r]
        for _ in range(20 * nodes + 4 * len(t.need)):
            end = _shortest_path(t, s, r) if rest > 0 else -1
            if end < 0:
                break
            rest -= _push(t, s, r, end, rest)
        if rest > 0:
            nearest = 0
            for p in range(plants):
                nearest = p if t.cost[r * plants + p] < t.cost[r * plants + nearest] else nearest
            spare -= rest
            if spare < 0 or t.cost[r * plants + nearest] == np.inf:
                return False, s.flow, s.price
            s.flow[r * plants + nearest] += rest
    for line in range(lines):
        s.price[line] = max(s.price[line], s.price[lines + line // (lines // plants)])
    return True, s.flow, s.price


@kernel
def _shortest_path(t: Needs, s: _Paths, r: int) -> int:
    """From need r to a plant with room, which it returns; -1 if there is none. Prices rise."""
    plants, lines = t.plants, len(t.room) - t.plants
    products = lines // plants
    for node in range(len(t.room)):
        s.distance[node], s.done[node] = np.inf, 0
    for p in range(plants):
        line = p * products + t.product[r]
        _reach(s, line, t.cost[r * plants + p] + s.price[line], -1, START)
    while True:
        node, least = -1, np.inf
        for other in range(len(t.room) - 1, -1, -1):  # among ties plants come first, to end soon
            if s.distance[other] < least and not s.done[other]:
                node, least = other, s.distance[other]
        if node < 0:
            return -1
        s.done[node], base = 1, least - s.price[node]
        if node >= lines and s.left[node] > 0:
            for other in range(len(t.room)):
                s.price[other] += least - s.distance[other] if s.done[other] else 0.0
            return node
        if node >= lines:
            for line in range((node - lines) * products, (node - lines + 1) * products):
                if s.left[line] < t.room[line]:
                    _reach(s, line, max(least, base + s.price[line]), node, WITHIN)
            continue
        own, k = node // products, node % products
        if s.left[node] > 0:
            _reach(s, lines + own, max(least, base + s.price[lines + own]), node, WITHIN)
            if s.left[lines + own] > 0 and s.distance[lines + own] == least:
                continue
        for held in range(r + 1):
            if s.flow[held * plants + own] > 0 and t.product[held] == k:
                freed = base - t.cost[held * plants + own]
                for p in range(plants):
                    further = freed + t.cost[held * plants + p] + s.price[p * products + k]
                    _reach(s, p * products + k, max(least, further), node, held)


@kernel
def _reach(s: _Paths, node: int, distance: float, before: int, through: int) -> None:
    if distance < s.distance[node]:
        s.distance[node], s.before[node], s.through[node] = distance, before, through


@kernel
def _push(t: Needs, s: _Paths, r: int, end: int, amount: float) -> float:
    """As much of this amount as the path to `end` allows. The first pass only measures that."""
    plants, lines = t.plants, len(t.room) - t.plants
    products, amount = lines // plants, min(amount, s.left[end])
    for pushing in range(2):
        node = end
        while s.through[node] != START:
            before, held = s.before[node], s.through[node]
            if held != WITHIN:
                old = held * plants + before // products
                amount = amount if pushing else min(amount, s.flow[old])
                s.flow[old] -= pushing * amount
                s.flow[held * plants + node // products] += pushing * amount
            elif node >= lines:
                amount = amount if pushing else min(amount, s.left[before])
                s.left[before] -= pushing * amount
            else:
                made = t.room[node] - s.left[node]
                amount = amount if pushing else min(amount, made)
                if pushing:
                    s.left[node] = t.room[node] if amount == made else s.left[node] + amount
            node = before
        s.flow[r * plants + node // products] += pushing * amount
    s.left[end] -= amount
    return float(amount)
