"""Rounding cuts on areas, and their part in the relaxation.

The relaxation opens 1.4 sites for a city of 1.4 capacities. A plan opens two, or one and sends the
rest of the demand elsewhere. A cut says so for some customers and some sites:

    constant + unit × (those customers' demand at those sites) − the open sites' credits ≤ 0.

It is priced like the customers' own rows, and the cuts' multipliers come last in the vector. A site
then earns the credit for opening, and pays a toll on each of those customers.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...compile.jit import entry, kernel

STEP = 3.0  # of what a full site of its customers pays: the scale of a cut's steps


class Cuts(NamedTuple):
    unit: Floats  # per cut, as the next three
    constant: Floats
    slant: Floats  # the share of the toll that leaves a full site's value as it is
    first: Ints  # cut c has the customers from first[c] to first[c + 1]
    customer: Ints
    member: Bools  # [cut, customer or row]
    start: Ints  # site j has the entries from start[j] to end[j]; empty if there are no cuts
    end: Ints
    cut: Ints  # per entry
    credit: Floats

    def on_sites(self, sites: Ints) -> "Cuts":
        return (
            self._replace(start=self.start[sites], end=self.end[sites]) if self.unit.size else self
        )


_FLOATS, _INTS = np.empty(0), np.empty(0, np.int64)
NO_CUTS = Cuts(_FLOATS, _FLOATS, _FLOATS, _INTS, _INTS, _INTS > 0, _INTS, _INTS, _INTS, _FLOATS)


@kernel
def earned(cuts: Cuts, u: Floats, j: int) -> float:
    """By opening this site."""
    total, n = 0.0, len(u) - len(cuts.unit)
    if len(cuts.unit):
        for k in range(cuts.start[j], cuts.end[j]):
            total += u[n + cuts.cut[k]] * cuts.credit[k]
    return total


@entry
def scale_cuts(cuts: Cuts, u: Floats, size: Floats, scale: Floats) -> None:
    n = len(u) - len(cuts.unit)
    for c in range(len(cuts.unit)):
        total, load = 0.0, 1e-100
        for i in cuts.customer[cuts.first[c] : cuts.first[c + 1]]:
            total, load = total + scale[i], load + size[i]
        scale[n + c] = STEP * total / (load * cuts.unit[c])


@kernel
def slant_slope(cuts: Cuts, size: Floats, slope: Floats) -> None:
    """Each cut's slope becomes that along `follow`'s direction."""
    n = len(slope) - len(cuts.unit)
    for c in range(len(cuts.unit)):
        total = 0.0
        for i in cuts.customer[cuts.first[c] : cuts.first[c + 1]]:
            total += size[i] * slope[i]
        slope[n + c] += total * cuts.unit[c] * cuts.slant[c]


@kernel
def follow(cuts: Cuts, size: Floats, before: Floats, u: Floats) -> None:
    """The customers pay for most of a change in their tolls, or sites would swing in and out."""
    n = len(u) - len(cuts.unit)
    for c in range(len(cuts.unit)):
        change = (max(0.0, u[n + c]) - before[n + c]) * cuts.unit[c] * cuts.slant[c]
        for i in cuts.customer[cuts.first[c] : cuts.first[c + 1] if change else 0]:
            u[i] += change * size[i]
