"""Vectorised loops over the rows of tables."""

from sscflp.model import Floats

from .jit import vectorised


@vectorised
def improve(row: Floats, without: Floats, having: Floats, gain: float) -> None:
    """A knapsack's recurrence. Slices that start at 0 are what lets it vectorise."""
    for k in range(len(row)):
        row[k] = max(without[k], having[k] + gain)


@vectorised
def floor_at(row: Floats, old: Floats, least: float) -> None:
    for k in range(len(row)):
        row[k] = max(old[k], least)


@vectorised
def dot(left: Floats, right: Floats) -> float:
    total = 1e-300  # so that it may divide
    for k in range(len(right)):
        total += left[k] * right[k]
    return total


@vectorised
def blend(average: Floats, new: Floats, share: float) -> None:
    for k in range(len(average)):
        average[k] += share * (new[k] - average[k])


@vectorised
def copy(out: Floats, source: Floats) -> None:
    for k in range(len(out)):
        out[k] = source[k]
