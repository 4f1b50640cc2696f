"""One district of a plan, from reading it to its customers' new sites."""

import math
from typing import NamedTuple

import numpy as np

from ...compile.rng import stream
from ...problem.form import DenseCosts, Solution
from ...problem.packing import unpack
from ...problem.restriction import Region, restrict
from ...runtime.budget import Budget
from ..leaves.assigning import by_rows
from .district import UNITS, Extent, Ground, read_district, tie_breaks
from .landing import Landing, land
from .moves import search_sites

MISREAD = 0.01  # a start this much cheaper than the plan is worth assigning as it is


class Cooling(NamedTuple):
    moves: float  # per open site
    heat: float  # at first, as a share of one site's cost


def improved(
    ground: Ground,
    plan: Solution,
    extent: Extent,
    cooling: Cooling,
    rng: np.random.Generator,
    budget: Budget,
) -> tuple[Region, Solution] | None:
    """The district on other sites, and an assignment there that costs no more."""
    halt = budget.halt
    district, sites, start, group = read_district(ground, extent, rng, halt)
    # The more customers merge, the dearer it is to read and assign them, against a move.
    moves = math.ceil(
        cooling.moves * (len(start) + 2) * (len(group) / len(district.outside)) ** 0.5
    )
    first, layout = search_sites(district, start, moves, cooling.heat, stream(rng), halt)
    value, chosen = layout.value[0], sites[layout.site[1 : layout.slots[0]]]
    if halt[0] or (value >= first * (1 - 1e-6) and first > (1 - MISREAD) * UNITS):
        return None
    both = np.union1d(extent.opened, chosen)
    region = restrict(ground.form, extent.customers, both, plan)
    part, slots = region.form, np.r_[len(both), np.searchsorted(both, chosen)]
    cost, opened, found = region.start.cost * (1 + 1e-12), np.sort(slots[1:]), None
    if not len(region.customers):
        return None
    if not ground.binding:
        if ground.flat:
            ties = tie_breaks(ground.geography, extent, extent.customers, both) * part.demand
            matrix = part.costs.block(np.arange(len(part.demand)), np.arange(len(both)))
            part = part.replace(
                costs=DenseCosts(matrix + ties.T * extent.cost / (part.demand.sum() or 1))
            )
        price, pin = np.zeros(len(both) + 1), layout.pin[group]
        price[slots] = (
            layout.price[: len(slots)].clip(0) * extent.cost * district.demand.sum() / UNITS
        )
        landing = Landing(part, opened, price, np.where(pin < 0, -1, slots[pin]), ground.flat)
        if (landed := land(landing, region.start.cost, rng, halt).assignment) is None:
            return None
        found = region.form.solution(unpack(part, landed), opened)
    if (found is None or found.cost == math.inf) and not region.form.one_capacity:
        found = by_rows(region.form, opened, cost * (1 + 2e-9 * ground.flat), rng, budget)
    return (region, found) if found is not None and found.cost <= cost else None
