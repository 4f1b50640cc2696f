"""From an `Instance` to a `Problem`, and plans both ways."""

import numpy as np

from sscflp.model import (
    TOLERANCE,
    UNSERVED,
    Bools,
    Floats,
    Instance,
    Ints,
    Shortlist,
    Stopped,
    joined,
    pair_costs,
    row_blocks,
    site_rules,
    unserved_costs,
)

from .arrays import CLOSED, FREE, OPEN, Counts, Problem

ROOM = 2.0**61  # all demands and capacities together stay below this


def pack(
    instance: Instance,
    width: int | Ints | None = None,
    closed: Bools | None = None,
    stopped: Stopped = bool,
) -> Problem:
    """Reduce the rules, and keep each customer's `width` cheapest sites (all by default).

    `closed` rules out more sites. Raises `HaltedError` once `stopped()`.
    """
    must_open, must_close = site_rules(instance)
    if closed is not None:
        must_close |= closed
    demand, capacity = whole_amounts(instance.demand, instance.capacity)
    pairs = pair_costs(instance).cheapest(width, ~must_close, stopped)
    if demand.max() > capacity.min():
        pairs = _fitting(pairs, demand, capacity, stopped)
    fixed_cost = instance.fixed_cost.copy()
    state = np.where(must_open, OPEN, np.where(must_close, CLOSED, FREE)).astype(np.int8)
    least, most = instance.min_open, len(state)
    if instance.max_open is not None:
        most = min(most, instance.max_open)
    if least == np.count_nonzero(state != CLOSED):
        state[state == FREE] = OPEN
    if instance.unserved_penalty is not None:
        pairs = _with_site(pairs, len(state), unserved_costs(instance))
        capacity, fixed_cost = np.append(capacity, demand.sum()), np.append(fixed_cost, 0.0)
        state, least, most = np.append(state, np.int8(OPEN)), least + 1, most + 1
    return Problem(
        demand, capacity, fixed_cost, *pairs, state, Counts.overall(len(state), least, most)
    )


def unpack(instance: Instance, assignment: Ints) -> Ints:
    """A packed problem's assignment, as the instance's."""
    return np.where(assignment == len(instance.capacity), UNSERVED, assignment).astype(np.int64)


def packed_plan(instance: Instance, assignment: Ints) -> Ints:
    """The inverse of `unpack`."""
    return np.where(assignment == UNSERVED, len(instance.capacity), assignment).astype(np.int64)


def whole_amounts(demand: Floats, capacity: Floats) -> tuple[Ints, Ints]:
    """Demands and capacities in one whole unit, in which every load that fits still fits.

    Decimals scale exactly. Other demands are rounded down, on a grid far finer than `TOLERANCE`:
    bounds stay valid, and the re-check catches a plan that fits only by the rounding.
    """
    total = float(demand.sum())
    if total == 0:
        return np.zeros(len(demand), np.int64), np.zeros(len(capacity), np.int64)
    capacity = np.minimum(capacity, total) * (1 + TOLERANCE)
    finest = min(ROOM / (2 * total + float(capacity.sum())), 1e300)
    scale = decimal_scale(demand, finest) or 2.0 ** np.floor(np.log2(finest))
    scaled = demand * scale
    near = np.rint(scaled)
    whole = np.where(np.abs(scaled - near) <= 1e-15 * near, near, np.floor(scaled)).astype(np.int64)
    unit = max(1, int(np.gcd.reduce(whole)))
    room = np.floor(capacity * scale).astype(np.int64)
    return whole // unit, np.minimum(room, whole.sum()) // unit


def decimal_scale(values: Floats, finest: float) -> float | None:
    """The least power of ten, up to `finest`, that makes all the values whole."""
    for scale in (10.0**places for places in range(13) if 10.0**places <= finest):
        for sample in (values[:64], values):
            scaled = sample * scale
            if (np.abs(scaled - np.rint(scaled)) > 1e-15 * scaled).any():
                break
        else:
            return scale
    return None


def _fitting(pairs: Shortlist, demand: Ints, capacity: Ints, stopped: Stopped) -> Shortlist:
    blocks = []
    for rows in row_blocks(len(demand), len(pairs.site) // len(demand), stopped):
        start = pairs.start[rows[0] : rows[-1] + 2]
        site, cost = pairs.site[start[0] : start[-1]], pairs.cost[start[0] : start[-1]]
        fits = np.repeat(demand[rows], np.diff(start)) <= capacity[site]
        start = np.concatenate([[0], np.cumsum(fits)])[start - start[0]]
        blocks.append(Shortlist(start, site[fits], cost[fits], pairs.beyond[rows]))
    return joined(blocks)


def _with_site(pairs: Shortlist, site: int, cost: Floats) -> Shortlist:
    """Add one site to the lists of the customers for whom its cost is finite."""
    allowed, customer = cost < np.inf, pairs.customer
    cheaper = np.bincount(customer[pairs.cost <= cost[customer]], minlength=len(cost))
    where = (pairs.start[:-1] + cheaper)[allowed]
    return Shortlist(
        pairs.start + np.concatenate([[0], np.cumsum(allowed)]),
        np.insert(pairs.site, where, site),
        np.insert(pairs.cost, where, cost[allowed]),
        pairs.beyond,
    )
