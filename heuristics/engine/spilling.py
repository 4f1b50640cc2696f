"""Mend a plan that overloads a few sites, by sending customers to room nearby or to new sites."""

import numpy as np

from sscflp.model import Ints, pair_costs, unserved_costs

from ..problem import CLOSED, OPEN
from .assignment import Found
from .sites import Sites


def mended(sites: Sites, found: Found) -> Ints | None:
    """The plan of a filling, or what can be made of one that failed."""
    if found.plan is None or found.cost < np.inf:
        return found.plan
    return _spilled(sites, found.plan)


def _spilled(sites: Sites, plan: Ints) -> Ints | None:
    """None if a customer finds no room. All pairs count here, listed or not."""
    problem, costs, plan = sites.problem, pair_costs(sites.instance), plan.copy()
    count, real = len(problem.capacity), np.arange(len(sites.instance.capacity))
    room = problem.capacity.copy()
    np.subtract.at(room, plan, problem.demand)
    is_open = (problem.state == OPEN) | (np.bincount(plan, minlength=count) > 0)
    unserved = unserved_costs(sites.instance)
    overloaded = np.flatnonzero(room < 0).tolist()
    homeless = [i for j in overloaded for i in _evicted(sites, plan, j, room)]
    waiting = np.cumsum(problem.demand[homeless][::-1])[::-1]
    for i, rest in zip(homeless, waiting.tolist(), strict=True):
        demand = problem.demand[i]
        cost = np.append(costs.of(np.array([i]), real), unserved[i])[:count]
        # A new site is charged to as many of those still waiting as it can hold.
        cost += ~is_open * problem.fixed_cost * demand / np.clip(problem.capacity, 1, rest)
        allowed = is_open if is_open.sum() >= problem.max_open else problem.state != CLOSED
        cost[~allowed | (room < demand)] = np.inf
        plan[i] = j = cost.argmin()
        if cost[j] == np.inf or sites.halt[0]:
            return None
        room[j] -= demand
        is_open[j] = True
    return plan


def _evicted(sites: Sites, plan: Ints, site: int, room: Ints) -> Ints:
    """Take out the customers who are furthest from a site, until the others fit."""
    demand = sites.problem.demand
    own = np.flatnonzero((plan == site) & (demand > 0))
    own = own[np.argsort(-pair_costs(sites.instance).of(own, np.array([site])) / demand[own])]
    own = own[: np.searchsorted(np.cumsum(demand[own]), -room[site]) + 1]
    room[site] += demand[own].sum()
    return own
