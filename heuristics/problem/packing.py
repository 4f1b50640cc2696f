"""From a standard form to a `Problem`, and plans both ways."""

from typing import NamedTuple

import numpy as np

from sscflp.model import (
    TOLERANCE,
    UNSERVED,
    Bools,
    Floats,
    Ints,
    Shortlist,
    Stopped,
    joined,
    row_blocks,
)

from .arrays import CLOSED, FREE, OPEN, Counts, Problem
from .form import StandardForm

ROOM = 2.0**61  # all demands and capacities together stay below this
NO_PAIRS = np.empty(0, np.int32), np.empty(0)


class WholeAmounts(NamedTuple):
    demand: Ints
    capacity: Ints
    min_load: Ints


def pack(
    form: StandardForm,
    width: int | Ints | None = None,
    closed: Bools | None = None,
    stopped: Stopped = bool,
) -> Problem:
    """Keep each customer's `width` cheapest sites (all by default).

    `closed` rules out more sites. Raises `HaltedError` once `stopped()`.
    """
    state = form.state.copy()
    if closed is not None:
        state[closed & (state == FREE)] = CLOSED
    demand, capacity, _ = whole_amounts(form.demand, form.capacity, form.min_load, form.split)
    if np.any(width == 0):  # no lists: every pair is beyond them
        pairs = Shortlist(np.zeros(len(demand) + 1, np.int64), *NO_PAIRS, np.zeros(len(demand)))
    else:
        pairs = form.costs.cheapest(width, state != CLOSED, stopped)
    if demand.max() > capacity.min():
        pairs = _fitting(pairs, demand * ~form.splittable, capacity, stopped)
    fixed_cost, least, most = form.fixed_cost.copy(), form.min_open, min(form.max_open, len(state))
    if least == np.count_nonzero(state != CLOSED):
        state[state == FREE] = OPEN
    if form.outside:
        pairs = _with_site(pairs, len(state), form.unserved)
        capacity = np.append(capacity, demand[form.unserved < np.inf].sum())
        fixed_cost, state = np.append(fixed_cost, form.offset), np.append(state, np.int8(OPEN))
        least, most = least + 1, most + 1
    counts = Counts.overall(len(state), least, most)
    if (network := form.network) is not None:
        capacity = np.pad(capacity, (0, len(network.state)))
        fixed_cost, state = np.r_[fixed_cost, network.fixed_cost], np.r_[state, network.state]
        counts = counts._replace(place=np.arange(len(state)))
    return Problem(demand, capacity, fixed_cost, *pairs, state, counts)


def unpack(form: StandardForm, assignment: Ints) -> Ints:
    """A packed problem's assignment, as the form's."""
    return np.where(assignment == len(form.capacity), UNSERVED, assignment).astype(np.int64)


def packed_plan(form: StandardForm, assignment: Ints) -> Ints:
    """The inverse of `unpack`."""
    return np.where(assignment == UNSERVED, len(form.capacity), assignment).astype(np.int64)


def whole_amounts(demand: Floats, capacity: Floats, min_load: Floats, split: bool) -> WholeAmounts:
    """All in one whole unit, in which every load that keeps its limits still does.

    Decimals scale exactly. Other demands are rounded down, on a grid far finer than `TOLERANCE`:
    bounds stay valid, and the re-check catches a plan that fits only by the rounding. If customers
    may be `split`, a load need not be a sum of demands, so the unit must divide the limits too.
    """
    total, none = float(demand.sum()), np.zeros(len(capacity), np.int64)
    if total == 0:
        return WholeAmounts(np.zeros(len(demand), np.int64), none, none)
    capacity, min_load = np.minimum(capacity, total), np.minimum(min_load, total)
    finest = min(ROOM / (2 * total + float(capacity.sum()) * (1 + TOLERANCE)), 1e300)
    given = np.concatenate([demand, capacity, min_load]) if split else demand
    exact = decimal_scale(given, finest)
    scale = exact or 2.0 ** np.floor(np.log2(finest))
    near = np.rint(scaled := given * scale)
    whole = np.where(np.abs(scaled - near) <= 1e-15 * near, near, np.floor(scaled)).astype(np.int64)
    unit, whole = max(1, int(np.gcd.reduce(whole))), whole[: len(demand)]
    room = np.floor(capacity * (1 + TOLERANCE) * scale).astype(np.int64)
    least = np.ceil(min_load * (1 - 1e-9) * scale).astype(np.int64) - (0 if exact else len(demand))
    return WholeAmounts(
        whole // unit, np.minimum(room, whole.sum()) // unit, -(-least.clip(0) // unit)
    )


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
