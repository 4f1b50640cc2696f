"""Sorting and selection that allocate nothing, and compile far faster than numpy's."""

import numpy as np

from sscflp.model import Floats, Ints

from .jit import kernel, vectorised

HUGE = 1e290  # stands for infinity in vectorised kernels
LAST = 2**63 - 1


@kernel
def sort_by(order: Ints, key: Floats) -> None:
    """Shell sort: put the indices in `order` by ascending key."""
    stride = 1
    while 6 * stride < len(order):
        stride = stride * 9 // 4 + 2
    while stride:
        for k in range(stride, len(order)):
            item, place = order[k], k
            while place >= stride and key[order[place - stride]] > key[item]:
                order[place] = order[place - stride]
                place -= stride
            order[place] = item
        stride = 0 if stride == 1 else max(1, (stride - 1) * 4 // 9)


@kernel
def _rank(bits: int) -> int:
    """Between a float's bits and an integer in the same order, either way."""
    return bits ^ (bits >> 63 & LAST)


@vectorised
def split(key: Floats, weight: Floats, pivot: float) -> tuple[float, float, float]:
    """The weight of the keys above the pivot, the least of those keys, and the greatest other.

    The keys are compared as integers, because the compiler vectorises only such minima.
    """
    total, above, below = 0.0, _rank(_bits(HUGE)), _rank(_bits(-HUGE))
    edge = _rank(_bits(pivot))
    for k in range(len(key)):
        rank = _rank(_bits(key[k]))
        high = -int(rank > edge)
        total += _number(_bits(weight[k]) & high)
        above = min(above, rank & high | LAST & ~high)
        below = max(below, rank & ~high | ~LAST & high)
    return total, _number(_rank(above)), _number(_rank(below))


@kernel
def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


@kernel
def _number(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


@kernel
def threshold(key: Floats, weight: Floats, room: float, guess: float) -> float:
    """The least key such that the greater keys weigh at most `room`. Quick from a near guess."""
    low, high, pivot = -HUGE, HUGE, guess
    for attempt in range(200):
        total, above, below = split(key, weight, pivot)
        if total > room:
            low = above
        elif below == -HUGE:
            return above
        else:
            high = below
        if low >= high:
            break
        if high == HUGE:
            pivot = low + (low - guess) * attempt * attempt
        elif low == -HUGE:
            pivot = high - (guess - high) * attempt * attempt - 1e-14 * abs(high) - 1e-300
        else:
            middle = 0.5 * (low + high)
            pivot = middle if middle < high else low
    return high if high < HUGE else low
