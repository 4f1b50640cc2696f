"""One district of a plan, from reading it to its customers' new sites."""

import math
from typing import NamedTuple

import numpy as np

from sscflp.model import Evaluation, Ints, evaluate

from ...compile.rng import stream
from ...problem.packing import unpack
from ...problem.restriction import Region, restrict
from .district import UNITS, Extent, Ground, read_district, tie_breaks
from .landing import Landing, land
from .moves import search_sites

MISREAD = 0.01  # a start this much cheaper than the plan is worth assigning as it is


class Ardour(NamedTuple):
    moves: float  # per open site
    heat: float  # as a share of one site's cost


def improved(
    ground: Ground,
    plan: Evaluation,
    extent: Extent,
    ardour: Ardour,
    rng: np.random.Generator,
    halt: Ints,
) -> tuple[Region, Ints] | None:
    """The district on other sites, and an assignment there that costs no more."""
    district, sites, start, group = read_district(ground, extent, rng, halt)
    # The more customers merge, the dearer it is to read and assign them, against a move.
    moves = math.ceil(ardour.moves * (len(start) + 2) * (len(group) / len(district.outside)) ** 0.5)
    first, layout = search_sites(district, start, moves, ardour.heat, stream(rng), halt)
    value, chosen = layout.facts[1], sites[layout.site[1 : int(layout.facts[0])]]
    if halt[0] or (value >= first * (1 - 1e-6) and first > (1 - MISREAD) * UNITS):
        return None
    both = np.union1d(extent.opened, chosen)
    region = restrict(ground.instance, extent.customers, both, plan)
    part, slots = region.instance, np.r_[len(both), np.searchsorted(both, chosen)]
    if ground.flat:
        ties = tie_breaks(ground.geography, extent, extent.customers, both) * part.demand
        part = part.replace(cost=part.cost + ties.T * extent.cost / (part.demand.sum() or 1))
    price, pin = np.zeros(len(both) + 1), layout.pin[group]
    price[slots] = layout.price[: len(slots)] * extent.cost * district.demand.sum() / UNITS
    landing = Landing(part, slots[1:], price, np.where(pin < 0, -1, slots[pin]), ground.flat)
    if (found := land(landing, extent.cost, rng, halt).assignment) is None:
        return None
    found = unpack(part, found)
    return (
        (region, found)
        if evaluate(region.instance, found).cost <= extent.cost * (1 + 1e-12)
        else None
    )
