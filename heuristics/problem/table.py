"""All allowed pairs, site by site, without lists: the kernels that find a site's customers.

Costs are stored, or follow from coordinates. In the second case neighbouring customers form blocks,
and a site skips each block whose box is too far away for any customer in it to be worth serving.
A cost is never above the user's own, and differs from it only by rounding.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ..compile.jit import kernel, vectorised
from ..compile.ordering import HUGE

EUCLIDEAN, MANHATTAN, SPHERE = 0, 1, 2
LONGEST_BLOCK = 64
SHORT_ARC = 0.6  # of the unit sphere: up to here, the series for the arc is exact to 1e-10


class Points(NamedTuple):
    """cost = weight × length + handling × amount, for lengths up to `reach`."""

    metric: int
    reach: float
    x: Floats  # per position, as the next five
    y: Floats
    z: Floats
    weight: Floats
    amount: Floats
    pinned: Ints  # the only site allowed, or -1; empty if nobody has one
    sites: Floats  # x, y, z and handling of each in turn
    block: Ints  # block b has the positions block[b] to block[b + 1]
    boxes: Floats  # six rows over the blocks: the centres' x, y and z, then the half widths


class PairTable(NamedTuple):
    """A customer's *position* is its place in the order of the blocks."""

    customer: Ints  # per position
    position: Ints  # per customer
    points: Points  # for the first len(points.sites) / 4 sites
    start: Ints  # each other site j owns the stored entries start[j] to start[j + 1]
    listed: Indices  # per entry: its position, rising; empty if all columns are whole
    cost: Floats  # per entry; HUGE if the pair is not allowed
    beyond: Floats  # per customer: no pair left out is cheaper; inf if none is left out


class Offers(NamedTuple):
    """What each customer would pay, by position, and the room for a site's answer."""

    ask: Floats
    size: Floats
    top: Floats  # per block: the most that is offered for a unit of length,
    bulk: Floats  # the least size for a unit of weight,
    heft: Floats  # the most,
    load: Floats  # and the least amount likewise
    far: Floats  # per position: what it pays more beyond the `radius`; empty if nobody ever does
    radius: Floats  # one number
    far_top: Floats  # per block: as `top`, beyond the radius
    near: Floats
    row: Floats
    extra: Floats
    found: Indices  # positions
    cost: Floats


@kernel
def new_round(table: PairTable, offers: Offers, u: Floats) -> None:
    """Take these offers, which are by customer."""
    for k in range(len(offers.ask)):
        offers.ask[k] = u[table.customer[k]]
    points = table.points
    for b in range(len(points.block) - 1):
        top, bulk, heft, load = -HUGE, HUGE, 0.0, HUGE
        for k in range(points.block[b], points.block[b + 1]):
            per_weight = 1 / (points.weight[k] + 1e-150)
            top = max(top, offers.ask[k] * per_weight)
            bulk = min(bulk, offers.size[k] * per_weight)
            heft = max(heft, offers.size[k] * per_weight)
            load = min(load, points.amount[k] * per_weight)
        offers.top[b], offers.bulk[b], offers.load[b] = top + 1e-12 * abs(top), bulk, load
        offers.heft[b], top = heft, -HUGE
        for k in range(points.block[b], points.block[b + 1] if len(offers.far) else 0):
            top = max(top, (offers.ask[k] - offers.far[k]) / (points.weight[k] + 1e-150))
        offers.far_top[b] = top + 1e-12 * abs(top)


@kernel
def takers(table: PairTable, offers: Offers, j: int, price: float, capacity: float) -> int:
    """List the customers who fit the site and offer more than their cost and room. How many?"""
    points, count = table.points, 0
    if 4 * j >= len(points.sites):
        cost = table.cost[table.start[j] : table.start[j + 1]]
        if not len(table.listed):
            return _keep(offers, cost, 0, price, capacity, 0)
        listed = table.listed[table.start[j] : table.start[j + 1]]
        for k in range(len(cost)):
            i = np.uint32(listed[k])
            offers.found[count], offers.cost[count] = i, cost[k]
            count += (offers.ask[i] - cost[k] > price * offers.size[i]) & (
                offers.size[i] <= capacity
            )
        return count
    _box_distances(points, j, offers.near)
    handling, size = points.sites[4 * j + 3], offers.bulk if price >= 0 else offers.heft
    for b in range(len(points.block) - 1):
        top = offers.far_top[b] if offers.near[b] > offers.radius[0] else offers.top[b]
        worth = top - price * size[b] - handling * offers.load[b]
        if offers.near[b] <= min(worth, points.reach):
            first, end = points.block[b], points.block[b + 1]
            row = offers.row[: end - first]
            point_lengths(points, j, first, row)
            if len(offers.far):
                _beyond(offers.extra[: end - first], row, offers.far[first:], offers.radius[0])
            price_lengths(points, j, first, row)
            for k in range(len(row) if len(offers.far) else 0):
                row[k] += offers.extra[k]
            count = _keep(offers, row, first, price, capacity, count)
    return count


@kernel
def _keep(offers: Offers, cost: Floats, first: int, price: float, most: float, count: int) -> int:
    ask, size, kept = offers.ask[first:], offers.size[first:], np.uint64(count)
    for k in range(len(cost)):
        offers.found[kept], offers.cost[kept] = first + k, cost[k]
        kept += np.uint64((ask[k] - cost[k] > price * size[k]) & (size[k] <= most))
    return int(np.int64(kept))


@kernel
def pair_cost(table: PairTable, customer: int, j: int, scratch: Floats) -> float:
    """HUGE if the pair is not allowed."""
    position, low, high = table.position[customer], table.start[j], table.start[j + 1]
    if 4 * j < len(table.points.sites):
        point_lengths(table.points, j, position, scratch[:1])
        price_lengths(table.points, j, position, scratch[:1])
        return float(scratch[0])
    if not len(table.listed):
        return float(table.cost[low + position]) if high > low else HUGE
    while low < high:
        middle = (low + high) // 2
        if table.listed[middle] == position:
            return float(table.cost[middle])
        low, high = (middle + 1, high) if table.listed[middle] < position else (low, middle)
    return HUGE


@kernel
def point_lengths(points: Points, j: int, first: int, out: Floats) -> None:
    """Site j's lengths for the positions from `first` on."""
    if _lengths(points, j, first, out):
        for k in range(len(out)):
            if out[k] > SHORT_ARC:
                at = first + k
                dx, dy = points.x[at] - points.sites[4 * j], points.y[at] - points.sites[4 * j + 1]
                chord = np.sqrt(dx**2 + dy**2 + (points.z[at] - points.sites[4 * j + 2]) ** 2)
                out[k] = 2 * np.arcsin(min(1.0, chord / 2 * (1 - 1e-15)))


@vectorised
def _beyond(out: Floats, length: Floats, charge: Floats, radius: float) -> None:
    for k in range(len(out)):
        out[k] = charge[k] if length[k] > radius else 0.0


@kernel
def price_lengths(points: Points, j: int, first: int, out: Floats) -> None:
    """Turn them into costs."""
    _priced(points, j, first, out)
    for k in range(len(out) if len(points.pinned) else 0):
        if points.pinned[first + k] >= 0 and points.pinned[first + k] != j:
            out[k] = HUGE


@vectorised
def _lengths(points: Points, j: int, first: int, out: Floats) -> int:
    """On the sphere, by a series that falls short of the arc. Returns how many are too long."""
    x, y, z, long = points.x[first:], points.y[first:], points.z[first:], 0
    sx, sy, sz = points.sites[4 * j], points.sites[4 * j + 1], points.sites[4 * j + 2]
    if points.metric == MANHATTAN:
        for k in range(len(out)):
            out[k] = abs(x[k] - sx) + abs(y[k] - sy)
        return 0
    curved = 0.25 * (points.metric == SPHERE)
    for k in range(len(out)):
        square = (x[k] - sx) ** 2 + (y[k] - sy) ** 2 + (z[k] - sz) ** 2
        t = curved * square
        tail = 35 / 1152 + t * (63 / 2816 + t * (231 / 13312 + t * (143 / 10240)))
        out[k] = np.sqrt(square) * (1 + t * (1 / 6 + t * (3 / 40 + t * (5 / 112 + t * tail))))
        long += t > SHORT_ARC**2 / 4
    return long


@vectorised
def _priced(points: Points, j: int, first: int, out: Floats) -> None:
    weight, amount, handling = points.weight[first:], points.amount[first:], points.sites[4 * j + 3]
    for k in range(len(out)):
        cost = (weight[k] * out[k] + handling * amount[k]) * (1 - 1e-14)
        out[k] = cost if out[k] <= points.reach else HUGE


@vectorised
def _box_distances(points: Points, j: int, out: Floats) -> None:
    blocks, straight = len(out), points.metric != MANHATTAN
    for b in range(blocks):
        out[b] = 0.0
    for axis in range(3):
        here = points.sites[4 * j + axis]
        centre, half = points.boxes[axis * blocks :], points.boxes[(3 + axis) * blocks :]
        for b in range(blocks):
            apart = max(0.0, abs(here - centre[b]) - half[b])
            out[b] += apart * apart if straight else apart
    for b in range(blocks if straight else 0):
        out[b] = np.sqrt(out[b])
