"""Nested groups of neighbouring customers, for every number of groups at once.

A cell is halved across its widest axis, down to single customers. Each cut notes how much the cell
was in need of it, so the k most needed cuts give k + 1 compact cells of limited weight.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import entry, halted, kernel

HEFT = 0.002  # of the spread of all: what even a cell of equal points counts as spread


class Cells(NamedTuple):
    order: Ints  # of the customers: each cell is a range of it
    need: Floats  # of the cut before each place; never more than that of a cut around it

    def starts(self, count: int) -> Ints:
        """Where each of so many cells begins."""
        if count >= len(self.need):
            return np.arange(len(self.need))
        return np.sort(np.argpartition(-self.need, count)[:count])


@entry
def cells_of(spots: Floats, weight: Floats, halt: Ints) -> Cells:
    """`spots` is [customer, axis]. It and the positive weights are put in the cells' order."""
    n, axes = len(weight), len(spots) // len(weight)
    order, need, mean = np.empty(n, np.int64), np.zeros(n), np.empty(axes)
    firsts, ends, limits = np.zeros(n + 1, np.int64), np.full(n + 1, n, np.int64), np.empty(n + 1)
    for i in range(n):
        order[i] = i
    need[0], limits[0], waiting, heft = np.inf, np.inf, int(n > 1), -1.0
    while waiting and not halted(halt):
        waiting -= 1
        first, end = firsts[waiting], ends[waiting]
        total, spread, axis = _measure(spots[first * axes : end * axes], weight[first:end], mean)
        heft = HEFT * spread + 1e-100 if heft < 0 else heft
        cut = first
        for k in range(first, end):
            if spots[k * axes + axis] < mean[axis]:
                for a in range(axes):
                    here, there = k * axes + a, cut * axes + a
                    spots[here], spots[there] = spots[there], spots[here]
                weight[k], weight[cut] = weight[cut], weight[k]
                order[k], order[cut], cut = order[cut], order[k], cut + 1
        cut = cut if first < cut < end else (first + end) // 2
        need[cut] = limit = min(total * (spread + heft), limits[waiting] * (1 - 1e-9))
        for low, high in ((first, cut), (cut, end)):
            firsts[waiting], ends[waiting], limits[waiting] = low, high, limit
            waiting += high - low > 1
    return Cells(order, need)


@kernel
def _measure(spots: Floats, weight: Floats, mean: Floats) -> tuple[float, float, int]:
    """The weight, the spread and the widest axis. It fills `mean`."""
    axes, total, square, widest, most = len(mean), 0.0, 0.0, 0, -1.0
    for k in range(len(weight)):
        total += weight[k]
    for axis in range(axes):
        moment, second, origin = 0.0, 0.0, spots[axis]
        for k in range(len(weight)):
            apart = spots[k * axes + axis] - origin
            moment, second = moment + weight[k] * apart, second + weight[k] * apart * apart
        mean[axis], variance = origin + moment / total, second / total - (moment / total) ** 2
        square, widest = square + variance, axis if variance > most else widest
        most = max(most, variance)
    return total, np.sqrt(max(0.0, square)), widest
