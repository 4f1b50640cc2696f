"""The assignment problem that is left on one set of open sites."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...problem.arrays import OPEN, Problem, States
from ...problem.columns import Columns, by_site
from ..bound.ascent import Effort, ascend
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
        left = reduce(problem, is_open[problem.site])
        cost = left.cost + float(problem.fixed_cost[is_open].sum())
        return Subproblem(left.problem, left.customers, left.sites, left.pairs, left.assigned, cost)

    def keeping(self, allowed: Bools) -> "Subproblem":
        left, plan = reduce(self.problem, allowed), self.plan.copy()
        plan[self.customers] = self.sites[left.assigned]
        customers, sites = self.customers[left.customers], self.sites[left.sites]
        return Subproblem(left.problem, customers, sites, left.pairs, plan, self.cost + left.cost)

    @property
    def decided(self) -> bool:
        """Whether nothing is left to choose: there is one plan, or none."""
        return not len(self.customers)

    @property
    def spare(self) -> int:
        return int(self.problem.capacity.sum() - self.problem.demand.sum())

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
        ascent = ascend(problem, self.columns, problem.state, 0, start, cutoff, effort, halt)
        raised = multipliers.copy()
        raised[self.customers] = ascent.multipliers
        return self.cost + ascent.bound, raised


@dataclass(frozen=True)
class Appraisal:
    """A set's two bounds and their dual values, indexed as in the whole problem."""

    linear: float  # with customers split
    price: Floats
    slack: float  # spare capacity, in grains
    bound: float
    multipliers: Floats

    @property
    def packing(self) -> float:
        """What it costs at least, that customers may not be split."""
        return max(0.0, self.bound - self.linear)


def grain(demand: float, customers: int, sites: float) -> float:
    """The scale of the room that packing wastes: more customers fill a site more exactly."""
    return demand / customers * sites * min(1.0, sites / customers)


def prices(
    left: Subproblem, sites: int, halt: Ints, margin: int = 0, quick: bool = False
) -> Floats | None:
    """The price of room at each of the whole problem's sites; None if the demand cannot fit.

    `margin` is kept free at each site.
    """
    problem = left.problem._replace(capacity=np.maximum(1, left.problem.capacity - margin))
    if (own := rough(problem, halt) if quick else room_prices(problem, halt)) is None:
        return None
    price = np.zeros(sites)
    price[left.sites] = own
    return price


def appraise(left: Subproblem, sites: int, cutoff: float, halt: Ints) -> Appraisal:
    """Start from the transport problem: a parent node's multipliers can be far worse here."""
    first = appraise_roughly(left, sites, halt)
    if left.decided or first.linear == math.inf:
        return first
    stretches = min(APPRAISING.stretches, 1 + APPRAISED // len(left.customers))
    effort = APPRAISING._replace(stretches=stretches)
    bound, multipliers = left.climb(first.multipliers, cutoff, effort, halt)
    return replace(first, bound=bound, multipliers=multipliers)


def appraise_roughly(left: Subproblem, sites: int, halt: Ints) -> Appraisal:
    """By the transport problem alone."""
    price, multipliers = prices(left, sites, halt), np.zeros(len(left.plan))
    if price is None or left.decided:
        cost = math.inf if price is None else left.cost
        return Appraisal(cost, np.zeros(sites), math.inf, cost, multipliers)
    multipliers[left.customers] = left.least(left.priced(price))
    linear = left.cost + float(multipliers.sum() - price[left.sites] @ left.problem.capacity)
    slack = left.spare / grain(int(left.problem.demand.sum()), len(left.customers), len(left.sites))
    return Appraisal(linear, price, slack, linear, multipliers)
