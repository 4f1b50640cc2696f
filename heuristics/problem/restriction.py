"""The one way to a smaller instance: some customers and sites, given the rest of a plan."""

from typing import NamedTuple

import numpy as np

from sscflp.model import UNSERVED, Evaluation, Instance, Ints, pair_costs, site_rules

from .assumptions import Assumption, holding

ASSUMES = Assumption.PLAIN  # a rule is taken off this once `restrict` moves its limits


class Region(NamedTuple):
    instance: Instance
    customers: Ints
    sites: Ints
    start: Ints  # the plan's part, in the region's indices

    def pasted(self, plan: Evaluation, assignment: Ints) -> Ints:
        """Into the plan as it is now. If that clashes with a newer change, the re-check says no."""
        whole = plan.assignment.copy()
        whole[self.customers] = self.sites_of(assignment)
        return whole

    def sites_of(self, assignment: Ints) -> Ints:
        """In the whole instance's indices."""
        return np.asarray(np.append(self.sites, UNSERVED)[assignment])


def restrict(instance: Instance, customers: Ints, sites: Ints, plan: Evaluation) -> Region:
    """The customers must include all that the plan gives these sites, and no other site's."""
    if ASSUMES not in holding(instance):
        raise NotImplementedError("A smaller instance would lose a rule.")
    place = np.full(len(instance.capacity) + 1, UNSERVED)  # the last entry is for the unserved
    place[sites] = np.arange(len(sites))
    outside = int(np.count_nonzero(place[plan.open_sites] == UNSERVED))
    penalty = instance.unserved_penalty
    must_open, must_close = (np.flatnonzero(fixed[sites]) + 1 for fixed in site_rules(instance))
    part = Instance(
        demand=instance.demand[customers],
        capacity=instance.capacity[sites],
        fixed_cost=instance.fixed_cost[sites],
        cost=pair_costs(instance).of(customers[:, None], sites[None, :]),
        must_open=map(str, must_open),
        must_close=map(str, must_close),
        min_open=max(0, instance.min_open - outside),
        max_open=None if instance.max_open is None else instance.max_open - outside,
        unserved_penalty=penalty[customers] if isinstance(penalty, np.ndarray) else penalty,
    )
    return Region(part, customers, sites, place[plan.assignment[customers]])


def with_priced_sites(part: Instance, price: float) -> Instance:
    """At a price above 0, it may open one site more or one fewer than its limit."""
    if not price or part.max_open is None:
        return part
    return part.replace(
        fixed_cost=part.fixed_cost + price,
        min_open=max(0, part.max_open - 1),
        max_open=part.max_open + 1,
    )
