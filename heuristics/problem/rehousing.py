"""Find new sites for customers who must leave theirs. All pairs count here, listed or not."""

import numpy as np

from sscflp.model import TOLERANCE, UNSERVED, Ints, Stopped

from .arrays import CLOSED, OPEN
from .form import StandardForm


def rehoused(
    form: StandardForm, plan: Ints, homeless: Ints, stopped: Stopped = bool
) -> Ints | None:
    """Give each in turn the cheapest site with room; None if one has nowhere to go.

    A site that is not open yet spreads its fixed cost over as many of the waiting as it can hold.
    """
    plan, demand, sites = plan.copy(), form.demand, np.arange(len(form.capacity))
    plan[homeless] = UNSERVED
    is_open, closed, penalty = form.state == OPEN, form.state == CLOSED, form.unserved
    served = np.flatnonzero(plan != UNSERVED)
    is_open[plan[served]] = True
    room = form.capacity - np.bincount(plan[served], demand[served], len(sites))
    sized = len(np.unique(form.place)) < len(sites)
    waiting = np.cumsum(demand[homeless][::-1])[::-1]
    for i, rest in zip(homeless.tolist(), waiting.tolist(), strict=True):
        share = demand[i] / np.clip(form.capacity, demand[i], rest) if demand[i] else 1.0
        opening = np.where(is_open, 0, share * form.fixed_cost)
        cost = form.costs.of(np.array([i]), sites) + opening
        taken = np.isin(form.place, form.place[is_open]) if sized else False
        barred = ~is_open & (is_open.sum() == form.max_open or closed | taken)
        cost[barred | (room < demand[i])] = np.inf
        site = cost.argmin()
        if min(cost[site], penalty[i]) == np.inf or stopped():
            return None
        if cost[site] < penalty[i]:
            plan[i], is_open[site] = site, True
            room[site] -= demand[i]
    return plan


def spilled(form: StandardForm, plan: Ints, stopped: Stopped = bool) -> Ints | None:
    """Mend a plan that overloads some sites, by rehousing their furthest customers."""
    demand, served = form.demand, np.flatnonzero(plan != UNSERVED)
    excess = np.bincount(plan[served], demand[served], len(form.capacity)) - form.capacity
    homeless: list[int] = []
    for site in np.flatnonzero(excess > TOLERANCE * form.capacity):
        own = np.flatnonzero((plan == site) & (demand > 0))
        own = own[np.argsort(-form.costs.of(own, np.array([site])) / demand[own])]
        homeless += own[: np.searchsorted(np.cumsum(demand[own]), excess[site]) + 1].tolist()
    return rehoused(form, plan, np.array(homeless, np.int64), stopped)
