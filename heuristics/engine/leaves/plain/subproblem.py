"""The assignment problem that is left on one set of open sites."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ....problem.arrays import OPEN, Problem, States
from ....problem.columns import Columns, by_site
from ...bound.ascent import Effort, ascend, heading_from
from ...bound.cuts import NO_CUTS
from ...bound.selection import Domain
from .prices import room_prices, rough
from .reduction import reduce

APPRAISING = Effort(stretches=15, length=20, step=0.01, patience=0.015, lift=150.0)
APPRAISED = 60_000  # customers × stretches, at most


@dataclass(frozen=True)
class Subproblem:
    """The customers still to assign, and how to put their answer back into a whole plan."""

    problem: Problem
    customers: Ints  # their indices in the whole problem
    sites: Ints
    pairs: Ints  # their indices in the problem that this one was cut from
    plan: Ints  # the whole plan, right for the customers who are not left
    cost: float  # of those customers and the open sites; inf if there is no plan

    @staticmethod
    def on_sites(problem: Problem, state: States) -> "Subproblem":
        is_open = state == OPEN
        sub = reduce(problem, is_open[problem.site])
        cost = sub.cost + float(problem.fixed_cost[is_open].sum())
        return Subproblem(sub.problem, sub.customers, sub.sites, sub.pairs, sub.assigned, cost)

    def keeping(self, allowed: Bools) -> "Subproblem":
        sub, plan = reduce(self.problem, allowed), self.plan.copy()
        plan[self.customers] = self.sites[sub.assigned]
        customers, sites = self.customers[sub.customers], self.sites[sub.sites]
        return Subproblem(sub.problem, customers, sites, sub.pairs, plan, self.cost + sub.cost)

    @property
    def decided(self) -> bool:
        """Whether nothing is left to choose: there is one plan, or none."""
        return not len(self.customers)

    @property
    def spare(self) -> int:
        return int(self.problem.capacity.sum() - self.problem.demand.sum())

    @property
    def domain(self) -> Domain:
        return Domain(self.problem.state, self.problem.counts, 0, NO_CUTS)

    @cached_property
    def columns(self) -> Columns:
        return by_site(self.problem)

    @cached_property
    def owner(self) -> Ints:
        """Each pair's customer."""
        start = self.problem.start
        return np.repeat(np.arange(len(self.customers)), start[1:] - start[:-1])

    @cached_property
    def roomy(self) -> Bools:
        """The sites that have room for all their candidates."""
        wanted = np.add.reduceat(
            self.problem.demand[self.columns.customer], self.columns.start[:-1]
        )
        return np.asarray(wanted <= self.problem.capacity)

    def least(self, values: Floats) -> Floats:
        """Per customer, the least of its pairs' values."""
        return np.minimum.reduceat(values, self.problem.start[:-1])

    def shares(self, weights: Floats) -> Floats:
        """Pairs' weights, scaled so that each customer's sum to one."""
        return np.asarray(weights / np.add.reduceat(weights, self.problem.start[:-1])[self.owner])

    def priced(self, price: Floats) -> Floats:
        """Each pair's cost with its room paid for, at prices for the whole problem's sites."""
        problem = self.problem
        return problem.cost + price[self.sites][problem.site] * problem.demand[self.owner]

    def completed(self, pairs: Ints) -> tuple[float, Ints]:
        """The cost and the whole plan, given a pair for each customer left."""
        plan = self.plan.copy()
        plan[self.customers] = self.sites[self.problem.site[pairs]]
        return self.cost + float(self.problem.cost[pairs].sum()), plan

    def climb(
        self, multipliers: Floats, cutoff: float, effort: Effort, halt: Ints
    ) -> tuple[float, Floats]:
        """The Lagrangian bound. Multipliers are those of the whole problem's customers."""
        if self.decided:
            return self.cost, multipliers
        problem, start, cutoff = self.problem, multipliers[self.customers], cutoff - self.cost
        ascent = ascend(
            problem,
            self.columns,
            self.domain,
            heading_from(start, effort),
            effort._replace(cutoff=cutoff, flips=-1),
            halt,
        )
        raised = multipliers.copy()
        raised[self.customers] = ascent.duals.service
        return self.cost + ascent.bound, raised


@dataclass(frozen=True)
class Appraisal:
    """A set's two bounds and their dual values, indexed as in the whole problem."""

    linear: float  # with customers split
    price: Floats
    slack: float  # spare capacity, in units of `usual_waste`
    bound: float
    multipliers: Floats

    @property
    def packing(self) -> float:
        """What it costs at least, that customers may not be split."""
        return max(0.0, self.bound - self.linear)


def usual_waste(demand: float, customers: int, sites: float) -> float:
    """The scale of the room that packing wastes: more customers fill a site more exactly."""
    return demand / customers * sites * min(1.0, sites / customers)


def prices(
    sub: Subproblem, sites: int, halt: Ints, margin: int = 0, quick: bool = False
) -> Floats | None:
    """The price of room at each of the whole problem's sites; None if the demand cannot fit.

    `margin` is kept free at each site.
    """
    problem = sub.problem._replace(capacity=np.maximum(1, sub.problem.capacity - margin))
    if (own := rough(problem, halt) if quick else room_prices(problem, halt)) is None:
        return None
    price = np.zeros(sites)
    price[sub.sites] = own
    return price


def appraise(sub: Subproblem, sites: int, cutoff: float, halt: Ints) -> Appraisal:
    """Start from the transport problem: a parent node's multipliers can be far worse here."""
    first = appraise_roughly(sub, sites, halt)
    if sub.decided or first.linear == math.inf:
        return first
    stretches = min(APPRAISING.stretches, 1 + APPRAISED // len(sub.customers))
    effort = APPRAISING._replace(stretches=stretches)
    bound, multipliers = sub.climb(first.multipliers, cutoff, effort, halt)
    return replace(first, bound=bound, multipliers=multipliers)


def appraise_roughly(sub: Subproblem, sites: int, halt: Ints) -> Appraisal:
    """By the transport problem alone."""
    if (price := prices(sub, sites, halt)) is None:
        return Appraisal(math.inf, np.zeros(sites), math.inf, math.inf, np.zeros(len(sub.plan)))
    return appraise_at(sub, price)


def appraise_at(sub: Subproblem, price: Floats) -> Appraisal:
    multipliers = np.zeros(len(sub.plan))
    if sub.decided:
        return Appraisal(sub.cost, np.zeros(len(price)), math.inf, sub.cost, multipliers)
    multipliers[sub.customers] = sub.least(sub.priced(price))
    linear = sub.cost + float(multipliers.sum() - price[sub.sites] @ sub.problem.capacity)
    slack = sub.spare / usual_waste(
        int(sub.problem.demand.sum()), len(sub.customers), len(sub.sites)
    )
    return Appraisal(linear, price, slack, linear, multipliers)
