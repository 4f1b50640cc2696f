"""Distances between all places, of which those from the customers to the sites are wanted."""

from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from .cells import Roster
from .table import Table


class Lanes(NamedTuple):
    """Parallel arrays, with each pair once."""

    customer: Ints
    site: Ints
    value: Floats

    def where(self, keep: Bools) -> "Lanes":
        return self if keep.all() else Lanes(self.customer[keep], self.site[keep], self.value[keep])

    def reversed(self) -> "Lanes":
        return Lanes(self.site, self.customer, self.value)

    def renumbered(self, old: tuple[Roster, Roster], new: tuple[Roster, Roster]) -> "Lanes":
        """The lanes between ids of `old` that are ids of `new` too."""
        customer, site = (
            to.find_all(list(roster.ids))[end]
            for roster, to, end in zip(old, new, self[:2], strict=True)
        )
        return Lanes(customer, site, self.value).where((customer >= 0) & (site >= 0))

    def equals(self, other: "Lanes") -> bool:
        one, two = (np.lexsort((lanes.site, lanes.customer)) for lanes in (self, other))
        return all(np.array_equal(a[one], b[two]) for a, b in zip(self, other, strict=True))


def all_places(sides: list[list[Any]], customers: Roster, sites: Roster) -> tuple[str, ...]:
    """The ids of customers and sites, if each side of a table lists them all; else nothing."""
    if abs(len(sides[0]) - len(sides[1])) > 5:
        return ()
    places = Roster("place", [*dict.fromkeys((*customers.ids, *sites.ids))])
    one, other = ({j for j in places.find_all(side).tolist() if j >= 0} for side in sides)
    own = [set(places.find_all(list(roster.ids)).tolist()) for roster in (customers, sites)]
    is_plain = any(one <= first and other <= second for first, second in (own, own[::-1]))
    # In a triangle, each side lacks one place.
    is_whole = len(one | other) == len(places.ids) and max(len(one - other), len(other - one)) < 2
    return places.ids if is_whole and one & other and not is_plain else ()


def completed(lanes: Lanes, count: int, is_directed: bool, table: Table) -> Lanes:
    """With the way back where each pair is listed once, and with 0 from each place to itself."""
    parts, apart = [lanes], lanes.customer != lanes.site
    for half in (lanes.where(apart), lanes.where(apart & (lanes.value > 0))):  # or zeros fill it
        low, high = np.sort(half[:2], axis=0)
        is_once = 0 < len(low) == len(np.unique(low * count + high))
        if is_once and (2 * len(low) == count * (count - 1) or not is_directed):
            parts = [lanes.where(~apart), half, half.reversed()]
            table.session.note(f"{table.name} lists each pair once, so it holds both ways")
            break
    if len(own := np.setdiff1d(np.arange(count), lanes.customer[~apart])):
        parts.append(Lanes(own, own, np.zeros(len(own))))
        table.session.note("the distance from a place to itself is 0")
    return Lanes(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
