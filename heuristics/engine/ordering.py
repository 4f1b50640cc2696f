"""Sorting and selection that allocate nothing, and compile far faster than numpy's."""

from sscflp.model import Floats, Ints

from ..jit import kernel, vectorised

HUGE = 1e290  # stands for infinity in vectorised kernels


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


@vectorised
def _split(key: Floats, weight: Floats, pivot: float) -> tuple[float, float, float]:
    """The weight of the keys above the pivot, the least of those keys, and the greatest other."""
    total, above, below = 0.0, HUGE, -HUGE
    for k in range(len(key)):
        high = key[k] > pivot
        total += weight[k] if high else 0.0
        above = min(above, key[k] if high else HUGE)
        below = max(below, -HUGE if high else key[k])
    return total, above, below


@kernel
def threshold(key: Floats, weight: Floats, room: float, guess: float) -> float:
    """The least key such that the greater keys weigh at most `room`. Quick from a near guess."""
    low, high, pivot = -HUGE, HUGE, guess
    for attempt in range(200):
        total, above, below = _split(key, weight, pivot)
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
