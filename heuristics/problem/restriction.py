"""The one way to a smaller problem: some customers and sites, given the rest of a plan."""

from typing import NamedTuple

import numpy as np

from sscflp.model import UNSERVED, Flows, Ints, ListedCosts, PairCosts, Pairs

from .arrays import OPEN
from .form import DenseCosts, Solution, StandardForm


class Region(NamedTuple):
    form: StandardForm
    customers: Ints
    sites: Ints
    start: Solution  # the plan's part, in the region's indices

    def pasted(self, plan: Solution, part: Solution) -> Solution:
        """Into the plan as it is now, unpriced. A clash with a newer change fails its check."""
        whole, shares = plan.assignment.copy(), None
        whole[self.customers] = self.sites_of(part.assignment)
        if plan.shares is not None or part.shares is not None:
            old, new = plan.flows, part.flows
            new = Flows(self.customers[new.customer], self.sites[new.site], new.share)
            kept = ~np.isin(old.customer, self.customers)
            both = Flows._make(np.append(a[kept], b) for a, b in zip(old, new, strict=True))
            shares = Flows._make(one[np.lexsort((both.site, both.customer))] for one in both)
        others = plan.open_sites[~np.isin(plan.open_sites, self.sites)]
        return Solution(np.inf, whole, np.union1d(others, self.sites[part.open_sites]), shares)

    def sites_of(self, assignment: Ints) -> Ints:
        """In the whole problem's indices."""
        return np.asarray(np.append(self.sites, UNSERVED)[assignment])


def restrict(
    form: StandardForm,
    customers: Ints,
    sites: Ints,
    plan: Solution,
    pairs: tuple[Ints, Ints] | None = None,
) -> Region:
    """These customers, each of whom is unserved or has its main site among these.

    One who is also served from elsewhere stays as it is. Each row keeps all that the rest leaves.
    `pairs`, in the region's indices, rules out all others.
    """
    place = np.full(len(form.capacity) + 1, UNSERVED)  # the last entry is for the unserved
    place[sites] = np.arange(len(sites))
    outside, state = plan.open_sites[place[plan.open_sites] == UNSERVED], form.state[sites]
    capacity, min_load, room = form.capacity[sites], form.min_load[sites], form.room
    rows = form.rows
    room, shares = room[sites], None
    if plan.shares is not None:
        customers = np.setdiff1d(customers, plan.shares.customer[place[plan.shares.site] < 0])
    partial = plan.shares is not None or pairs is not None  # the sites serve others too
    if partial or len(rows.limit):
        flows, index = plan.flows, np.full(len(form.demand), -1)
        index[customers] = np.arange(len(customers))
        rest = Flows._make(part[index[flows.customer] < 0] for part in flows)
        if plan.shares is not None:
            own = Flows._make(part[index[flows.customer] >= 0] for part in flows)
            shares = Flows(index[own.customer], place[own.site], own.share)
        if partial:
            load, used = (held[sites] for held in form.held(rest))
            capacity, min_load, room = (
                (a - b).clip(0) for a, b in ((capacity, load), (min_load, load), (room, used))
            )
            state[np.isin(sites, rest.site)] = OPEN
        if len(rows.limit):
            taken = rows.usage(rest, flows.missing(len(index)) * (index < 0), outside)
            rows = rows.within(customers, sites, rows.limit - taken)
    costs: PairCosts
    if pairs is None:
        costs = DenseCosts(form.costs.of(customers[:, None], sites[None, :]))
    else:
        cost = form.costs.of(customers[pairs[0]], sites[pairs[1]])
        allowed = cost < np.inf
        lanes = Pairs(customer=pairs[0][allowed], site=pairs[1][allowed], cost=cost[allowed])
        costs = ListedCosts(lanes, ("",) * len(customers), ("",) * len(sites))
    part = StandardForm(
        demand=form.demand[customers],
        unserved=form.unserved[customers],
        splittable=form.splittable[customers],
        use=form.use[customers],
        capacity=capacity,
        min_load=min_load,
        room=room,
        fixed_cost=form.fixed_cost[sites],
        state=state,
        place=form.place[sites],
        costs=costs,
        rows=rows,
        min_open=max(0, form.min_open - len(outside)),
        max_open=form.max_open - len(outside),
        offset=-float(form.fixed_cost[sites].clip(max=0).sum()),
    )
    opened = place[plan.open_sites]
    start = part.solution(place[plan.assignment[customers]], opened[opened >= 0], shares)
    return Region(part, customers, sites, start)


def with_priced_sites(part: StandardForm, price: float) -> StandardForm:
    """At a price above 0, it may open one site more or one fewer than its limit."""
    if not price:
        return part
    return part.replace(
        fixed_cost=part.fixed_cost + price,
        min_open=max(0, part.max_open - 1),
        max_open=part.max_open + 1,
    )
