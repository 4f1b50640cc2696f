"""The instance inside a program: what is left without the side rows and the extra variables."""

from dataclasses import dataclass

import numpy as np

from sscflp.model import UNSERVED, Floats, Instance, Ints, Pairs

from ..mip.linear import Program
from .structure import Structure

Ids = tuple[tuple[str, ...], tuple[str, ...]]  # of the customers and of the sites


@dataclass(frozen=True, eq=False)
class Core:
    """No solution of the program is cheaper than the instance's optimum plus `offset`."""

    instance: Instance
    offset: float  # -inf where nothing of the kind holds
    rest: Floats  # a point with each extra variable at its cheapest
    unfaithful: Ints  # columns whose costs or bounds the instance does not fully express


def core_of(structure: Structure, program: Program, ids: Ids) -> Core | None:
    """The core under this program's costs and bounds; None if its rules contradict each other."""
    roles, columns, demand = structure.roles, structure.roles.columns, structure.demand
    count, served = columns.customer_count, columns.site != UNSERVED

    # Each customer makes one choice, so a negative cost can be shifted into the offset.
    forced = program.lower[columns.choice] > 0
    bound_to_one = np.bincount(columns.customer[forced], minlength=count) > 0
    allowed = (program.upper[columns.choice] > 0) & (forced | ~bound_to_one[columns.customer])
    cost = np.where(allowed, program.cost[columns.choice], np.inf)
    unserved = np.where(roles.optional & ~bound_to_one, 0.0, np.inf)
    unserved[columns.customer[~served]] = cost[~served]
    shift = np.minimum(unserved, 0)
    np.minimum.at(shift, columns.customer, cost)
    cost, unserved = cost - shift[columns.customer], unserved - shift
    free_of_charge = (demand == 0) & (unserved > 0) & (unserved < np.inf)  # penalties are per unit
    penalty = np.where(free_of_charge, 0, unserved) / np.where(demand > 0, demand, 1)

    fixed_cost = program.cost[columns.opening]
    opened, closed = program.lower[columns.opening] > 0, program.upper[columns.opening] == 0
    paying = (fixed_cost < 0) & ~closed
    if structure.max_open == len(fixed_cost):
        opened = opened | paying
    if max(structure.min_open, opened.sum()) > min(structure.max_open, (~closed).sum()):
        return None

    rest, extra_cost = _cheapest_extras(structure, program)
    offset = program.offset + shift.sum() + fixed_cost[paying].sum() + extra_cost
    unfaithful = np.zeros(len(rest), np.bool_)
    unfaithful[columns.choice] = free_of_charge[columns.customer]
    unfaithful[columns.opening] = paying & ~opened
    if extra_cost == -np.inf:
        unfaithful |= structure.extra & (program.cost != 0)
    if len(tempting := _worth_repeating(structure, program)):
        offset, unfaithful[tempting] = -np.inf, True

    listed, (customer_ids, site_ids) = served & allowed, ids
    instance = Instance(
        demand=demand,
        capacity=structure.capacity,
        fixed_cost=fixed_cost.clip(0),
        cost=Pairs(customer=columns.customer[listed], site=columns.site[listed], cost=cost[listed]),
        customer_ids=customer_ids,
        site_ids=site_ids,
        must_open=[site_ids[j] for j in np.flatnonzero(opened)],
        must_close=[site_ids[j] for j in np.flatnonzero(closed)],
        min_open=structure.min_open,
        max_open=structure.max_open if structure.max_open < len(site_ids) else None,
        unserved_penalty=penalty if np.isfinite(penalty).any() else None,
    )
    return Core(instance, float(offset), rest, np.flatnonzero(unfaithful))


def _cheapest_extras(structure: Structure, program: Program) -> tuple[Floats, float]:
    idle = np.clip(0.0, program.lower, program.upper)
    cost = np.where(structure.extra, program.cost, 0)
    cheapest = np.select([cost > 0, cost < 0], [program.lower, program.upper], idle)
    return np.where(np.isfinite(cheapest), cheapest, idle), float((cost * cheapest).sum())


def _worth_repeating(structure: Structure, program: Program) -> Ints:
    """Where a row says "at least one site": the pairs that it may pay to add as a second."""
    columns, side = structure.roles.columns, structure.side.matrix
    pairs = columns.choice[structure.roles.repeatable[columns.customer]]
    helps = (program.cost < 0) | (program.lower > 0)
    helps[side.indices[side.data < 0]] = True
    return pairs[helps[pairs]]
