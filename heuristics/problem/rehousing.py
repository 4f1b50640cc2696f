"""Find new sites for customers who must leave theirs. All pairs count here, listed or not."""

import numpy as np

from sscflp.model import (
    TOLERANCE,
    UNSERVED,
    Instance,
    Ints,
    Stopped,
    pair_costs,
    site_rules,
    unserved_costs,
)


def rehoused(
    instance: Instance, plan: Ints, homeless: Ints, stopped: Stopped = bool
) -> Ints | None:
    """Give each in turn the cheapest site with room; None if one has nowhere to go.

    A site that is not open yet spreads its fixed cost over as many of the waiting as it can hold.
    """
    plan, demand, sites = plan.copy(), instance.demand, np.arange(len(instance.capacity))
    plan[homeless] = UNSERVED
    (is_open, closed), penalty = site_rules(instance), unserved_costs(instance)
    served = np.flatnonzero(plan != UNSERVED)
    is_open[plan[served]] = True
    room = instance.capacity - np.bincount(plan[served], demand[served], len(sites))
    waiting = np.cumsum(demand[homeless][::-1])[::-1]
    for i, rest in zip(homeless.tolist(), waiting.tolist(), strict=True):
        share = demand[i] / np.clip(instance.capacity, demand[i], rest) if demand[i] else 1.0
        opening = np.where(is_open, 0, share * instance.fixed_cost)
        cost = pair_costs(instance).of(np.array([i]), sites) + opening
        barred = ~is_open if is_open.sum() == instance.max_open else closed
        cost[barred | (room < demand[i])] = np.inf
        site = cost.argmin()
        if min(cost[site], penalty[i]) == np.inf or stopped():
            return None
        if cost[site] < penalty[i]:
            plan[i], is_open[site] = site, True
            room[site] -= demand[i]
    return plan


def spilled(instance: Instance, plan: Ints, stopped: Stopped = bool) -> Ints | None:
    """Mend a plan that overloads some sites, by rehousing their furthest customers."""
    demand, served = instance.demand, np.flatnonzero(plan != UNSERVED)
    excess = np.bincount(plan[served], demand[served], len(instance.capacity)) - instance.capacity
    homeless: list[int] = []
    for site in np.flatnonzero(excess > TOLERANCE * instance.capacity):
        own = np.flatnonzero((plan == site) & (demand > 0))
        own = own[np.argsort(-pair_costs(instance).of(own, np.array([site])) / demand[own])]
        homeless += own[: np.searchsorted(np.cumsum(demand[own]), excess[site]) + 1].tolist()
    return rehoused(instance, plan, np.array(homeless, np.int64), stopped)
