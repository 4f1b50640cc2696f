"""An instance as the kernels see it."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sscflp.model import Bools, Floats, Flows, Indices, Ints

FREE, OPEN, CLOSED = 0, 1, 2
States: TypeAlias = NDArray[np.int8]  # FREE, OPEN or CLOSED per site


class Counts(NamedTuple):
    """Rows on sites that limit how many of a group open. Two groups are disjoint or nested."""

    place: Ints  # per site: where it stands in an order in which each group is a range
    first: Ints  # per group, as the rest. A group comes before those that hold it; the last is all
    end: Ints
    least: Ints
    most: Ints

    @staticmethod
    def overall(sites: int, least: int, most: int) -> "Counts":
        return Counts(np.arange(sites), *np.array([[0], [sites], [least], [most]], np.int64))

    def allow(self, is_open: Bools) -> bool:
        places = np.sort(self.place[is_open])
        count = np.searchsorted(places, self.end) - np.searchsorted(places, self.first)
        return bool(((self.least <= count) & (count <= self.most)).all())

    def homes(self) -> Ints:
        """Each site's smallest group."""
        home = np.full(len(self.place), -1)
        for group in reversed(range(len(self.first))):
            home[self.first[group] : self.end[group]] = group
        return home[self.place]

    def adding(self, sites: Ints, least: int, most: int) -> "Counts":
        """With a new first group, of sites that have the same home."""
        homes, place = self.homes(), self.place.copy()
        fellows = np.flatnonzero(homes == homes[sites[0]])  # they stand first in their range
        first, end = place[fellows].min(), place[fellows].max() + 1
        place[np.r_[np.setdiff1d(fellows, sites), sites]] = np.arange(first, end)
        row = end - len(sites), end, least, most
        return Counts(place, *(np.r_[new, old] for new, old in zip(row, self[1:], strict=True)))


class Problem(NamedTuple):
    """Whole demands, sparse pairs, fixed sites and rows on sites.

    Where customers may go unserved, the site after the form's stands for that. To the kernels it is
    like any other: it is OPEN, costs the form's offset, holds all who may come, and is in `counts`.
    Last come the plants, as sites without capacity or pairs, which are in no group of `counts`.
    """

    demand: Ints
    capacity: Ints
    fixed_cost: Floats
    start: Ints  # customer i owns the pairs start[i] to start[i + 1], cheapest first
    site: Indices  # per pair; never a CLOSED site, nor one too small for the customer
    cost: Floats  # per pair
    beyond: Floats  # per customer: no pair left out is cheaper; inf if none is left out
    state: States
    counts: Counts

    @property
    def min_open(self) -> int:
        return int(self.counts.least[-1])

    @property
    def max_open(self) -> int:
        return int(self.counts.most[-1])


class Plan(NamedTuple):
    """A site for each customer, in a problem's own indices. By default, no plan at all."""

    cost: float = math.inf
    assignment: Ints | None = None
    shares: Flows | None = None  # None if nobody is split


class Duals(NamedTuple):
    """All the multipliers of the relaxation, so that a warm start carries them together."""

    service: Floats  # per customer, of "is served once"; then per row; then per cut
    room: Floats  # per site: of a unit of its capacity; below 0, of its minimum load
    rent: Floats  # [site, further load]: of a unit of that
