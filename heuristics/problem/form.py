"""The standard form: what the engine solves, whatever the rules and the objective are.

Each way to open a site is a site of its own, with its handling cost in its pairs' costs. A site
holds between its minimum load and its capacity, and within its room for each further load. All
other rules are `Rows`, and the plants are a `PlantNetwork`. The plain problem has none of these.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import (
    TOLERANCE,
    Bools,
    Floats,
    Flows,
    Ints,
    ListedCosts,
    MatrixCosts,
    PairCosts,
    Pairs,
    extra_distances,
)

from .arrays import CLOSED, OPEN, States
from .network import LandedCosts, PlantNetwork
from .rows import Rows


class Solution(NamedTuple):
    """A plan in a form's indices. It costs inf if it breaks a rule of the form."""

    cost: float
    assignment: Ints  # of a split customer: the site of its largest share
    open_sites: Ints
    shares: Flows | None = None  # None if nobody is split
    plants: Bools | None = None  # those that are open; None without plants

    @property
    def flows(self) -> Flows:
        return Flows.of(self.assignment) if self.shares is None else self.shares


@dataclass(frozen=True, eq=False)
class StandardForm:
    demand: Floats
    unserved: Floats  # per customer: what it costs to leave it out; inf if it must be served
    splittable: Bools
    use: Floats  # [customer, further load]
    capacity: Floats
    min_load: Floats
    room: Floats  # [site, further load]
    fixed_cost: Floats  # negative where closing costs more
    state: States
    place: Ints  # per site: the user's, of which it is one size
    costs: PairCosts
    rows: Rows
    min_open: int
    max_open: int
    offset: float  # a constant part of every plan's cost, so that none is negative
    network: PlantNetwork | None = None
    nearest: PairCosts | None = None  # the distances, if everyone goes to a nearest open site

    def replace(self, **changes: Any) -> "StandardForm":
        return dataclasses.replace(self, **changes)

    @cached_property
    def optional(self) -> bool:
        """Whether anyone may go unserved."""
        return bool(self.unserved.min() < np.inf)

    @property
    def outside(self) -> bool:
        """Whether the kernels get one more site, which holds the unserved and costs the offset."""
        return self.optional or self.offset != 0

    @cached_property
    def split(self) -> bool:
        return bool(self.splittable.any())

    @cached_property
    def one_capacity(self) -> bool:
        """Whether, on a given set of sites, their capacities alone limit the assignment."""
        ruled = self.rows.paired or self.use.size or self.min_load.any() or self.network
        return not (self.split or ruled or self.nearest)

    @cached_property
    def plain(self) -> bool:
        return self.one_capacity and not len(self.rows.limit)

    @cached_property
    def _wants_idle(self) -> bool:
        """Whether a site that serves nobody can be worth opening, `min_open` apart."""
        return bool((self.fixed_cost < 0).any() or (self.rows.on_sites.amount < 0).any())

    def serving(self, customers: Ints, sites: Ints) -> Floats:
        """The cost of each at its site, or of leaving it unserved."""
        served = self.costs.of(customers, np.maximum(sites, 0))
        return np.where(sites < 0, self.unserved[customers], served)

    def solution(
        self,
        assignment: Ints,
        opened: Ints | None = None,
        shares: Flows | None = None,
        plants: Bools | None = None,
    ) -> Solution:
        """Price and check a plan. Of the `opened` sites, idle ones stay open only for a reason.

        It gets its cheapest supply from these `plants`, or from all.
        """
        flows = Flows.of(assignment) if shares is None else shares
        is_open = self.state == OPEN
        is_open[flows.site] = True
        if opened is not None and self._wants_idle:
            is_open[opened] = True
        if (lacking := self.min_open - np.count_nonzero(is_open)) > 0:
            anywhere = opened is None or self.plain
            idle = (
                np.flatnonzero((self.state != CLOSED) & (self.min_load == 0))
                if anywhere
                else opened
            )
            assert idle is not None
            idle = idle[~is_open[idle]]
            is_open[idle[np.argsort(self.fixed_cost[idle], kind="stable")[:lacking]]] = True
        sites, missing = np.flatnonzero(is_open), flows.missing(len(assignment))
        found, out = Solution(math.inf, assignment, sites, shares), np.flatnonzero(missing)
        if not self.min_open <= len(sites) <= self.max_open or CLOSED in self.state[sites]:
            return found
        if self.misloaded(flows)[sites].any():
            return found
        if self.nearest is not None and extra_distances(self.nearest, flows, sites).any():
            return found
        rows = self.rows
        if len(rows.limit) and (rows.usage(flows, missing, sites) > rows.limit + rows.leeway).any():
            return found
        cost = (self.costs.of(flows.customer, flows.site) * flows.share).sum() + self.offset
        cost += (self.unserved[out] * missing[out]).sum() + self.fixed_cost[sites].sum()
        if self.network is not None:
            supply = self.network.sourced(self.network.needs(flows), plants)
            cost, found = cost + supply.cost, found._replace(plants=supply.plants)
        return found._replace(cost=max(0.0, float(cost)))

    def held(self, flows: Flows) -> tuple[Floats, Floats]:
        """Each site's load, and [site, further load]."""
        m, amounts = len(self.state), (self.demand, *self.use.T)
        each = [np.bincount(flows.site, one[flows.customer] * flows.share, m) for one in amounts]
        return np.asarray(each[0], np.float64), np.array(each[1:], np.float64).reshape(-1, m).T

    def misloaded(self, flows: Flows) -> Bools:
        """Per site: whether it would hold too much or too little, were it open."""
        (load, used), up = self.held(flows), 1 + TOLERANCE
        wrong = (load > self.capacity * up) | (load * up < self.min_load)
        return np.asarray(wrong | (used > self.room * up).any(1))

    def priced(self, price: Floats, kept: Bools) -> "StandardForm":
        """With only the `kept` rows, and the prices of all rows in its costs."""
        rows, costs, unserved, n = self.rows, self.costs, self.unserved, len(self.demand)
        if price[: rows.paired].any():
            costs = PricedCosts(costs, rows, price)
            unserved = unserved + rows.terms(np.arange(n), np.full(n, -1)).charges(price)
        fixed = self.fixed_cost + rows.on_sites.charges(price)
        offset = self.offset + float(
            (self.fixed_cost.clip(max=0) - fixed.clip(max=0)).clip(0).sum()
        )
        return self.replace(
            costs=costs, unserved=unserved, fixed_cost=fixed, offset=offset, rows=rows.only(kept)
        )

    def on_nearest(self, is_open: Bools) -> "StandardForm":
        """With only the pairs that go to a nearest of these sites."""
        assert self.nearest is not None
        width, (n, m) = 2, self.costs.shape
        customer = site = np.empty(0, np.int64)
        while is_open.any():
            near, radius = self.nearest.cheapest(width, is_open), np.full(n, np.inf)
            listed = np.diff(near.start) > 0
            radius[listed] = near.cost[near.start[:-1][listed]] * (1 + TOLERANCE)
            tied = near.cost <= radius[near.customer]
            customer, site, width = near.customer[tied], near.site[tied].astype(np.int64), 4 * width
            if not ((near.beyond <= radius) & (near.beyond < np.inf)).any():
                break
        pairs = Pairs(customer=customer, site=site, cost=self.costs.of(customer, site))
        return self.replace(costs=ListedCosts(pairs, ("",) * n, ("",) * m))

    def landed(self, unit: Floats) -> "StandardForm":
        """Without its plants, and with the products at these costs [site, product] in its pairs."""
        assert self.network is not None
        return self.replace(costs=LandedCosts(self.costs, self.network.amounts, unit), network=None)


class PricedCosts(PairCosts):
    def __init__(self, base: PairCosts, rows: Rows, price: Floats) -> None:
        self.shape, self.count = base.shape, base.count
        self.base, self.rows, self.price = base, rows, price

    def of(self, customer: Ints, site: Ints) -> Floats:
        cost, pairs = self.base.of(customer, site), np.broadcast_arrays(customer, site)
        terms = self.rows.terms(pairs[0].ravel(), pairs[1].ravel())
        return cost + terms.charges(self.price).reshape(cost.shape)


class DenseCosts(MatrixCosts):
    """A matrix of our own making, which needs no checks."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix, self.shape, self.count = matrix, (len(matrix), matrix.shape[1]), matrix.size
