"""Improve a large plan one region at a time: a few neighbouring sites and their customers."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sscflp.model import UNSERVED, Evaluation, HaltedError, Instance, Ints, pair_costs

from ..incumbent import Incumbent
from ..packing import packed_plan
from ..problem import CLOSED, OPEN
from ..run import Run
from ..workers import Workers
from .context import Context
from .jobs import Commit, Job
from .sites import Sites

SHARE, LARGE_SHARE, SUCCESS_SHARE = 0.3, 5.0, 20.0  # of the time, against a dive's one
WORTH_CUTTING = 20  # open sites in the plan
ROUNDS = 30
FIRST_SITES = 8.0
FEWEST_SITES = 3  # open ones in a region
MOST_CUSTOMERS = 4000
CLOSED_PER_OPEN = 6


class Region(NamedTuple):
    instance: Instance
    customers: Ints
    sites: Ints
    start: Ints  # the plan's part, in the region's indices


def cut_out(whole: Sites, plan: Evaluation, near: Ints) -> Region | None:
    """The problem on these sites, given the rest of the plan."""
    instance, problem = whole.instance, whole.problem
    near = near[(near < len(instance.capacity)) & (problem.state[near] != CLOSED)]
    is_open = np.isin(near, plan.open_sites)
    opened = int(is_open.sum())
    sites = near[is_open | (np.cumsum(~is_open) <= CLOSED_PER_OPEN * (opened + 2))]
    place = np.full(len(instance.capacity) + 1, UNSERVED)  # the last entry is for the unserved
    place[sites] = np.arange(len(sites))
    inside = place[plan.assignment] != UNSERVED
    unserved = np.flatnonzero(plan.assignment == UNSERVED)
    for rank in range(2):  # its first choice may be to stay unserved
        choice = np.minimum(problem.start[unserved] + rank, problem.start[unserved + 1] - 1)
        inside[unserved] |= place[problem.site[choice]] != UNSERVED
    customers = np.flatnonzero(inside)
    if not 0 < len(customers) <= MOST_CUSTOMERS:
        return None
    outside, penalty = len(plan.open_sites) - opened, instance.unserved_penalty
    part = Instance(
        demand=instance.demand[customers],
        capacity=instance.capacity[sites],
        fixed_cost=instance.fixed_cost[sites],
        cost=pair_costs(instance).of(customers[:, None], sites[None, :]),
        must_open=[str(k + 1) for k in np.flatnonzero(problem.state[sites] == OPEN)],
        min_open=max(0, instance.min_open - outside),
        max_open=None if instance.max_open is None else instance.max_open - outside,
        unserved_penalty=penalty[customers] if isinstance(penalty, np.ndarray) else penalty,
    )
    return Region(part, customers, sites, place[plan.assignment[customers]])


class Regions:
    """Each job runs the whole engine on one region, for a few rounds."""

    effort = 30.0

    def __init__(self, context: Context, run: Run, solve: Callable[[Run], None]) -> None:
        self._context, self._run, self._solve = context, run, solve
        self._size = FIRST_SITES  # grows while regions are solved outright
        self._centres: list[int] = []
        self._success = 0.0  # how often recent regions improved

    def share(self) -> float:
        best = self._context.goal.incumbent.best
        if best is None or len(best.open_sites) < WORTH_CUTTING:
            return 0.0
        return (LARGE_SHARE if self._context.large else SHARE) + SUCCESS_SHARE * self._success

    def job(self) -> Job:
        context, rng = self._context, self._context.own_rng()
        plan = context.goal.incumbent.best
        assert plan is not None
        is_open = np.zeros(len(context.state), np.bool_)
        is_open[plan.open_sites] = True
        self._centres = [j for j in self._centres if is_open[j]]
        self._centres = self._centres or rng.permutation(plan.open_sites).tolist()
        centre, size = self._centres.pop(), round(self._size * rng.uniform(0.8, 1.25))

        def compute() -> Commit:
            region = cut_out(context.sites, plan, context.sites.around(centre, is_open, size))
            if region is None:
                return lambda: self._resize(False)
            budget = self._run.budget.part(None, ROUNDS)
            best = Incumbent(region.instance, budget, 0.0)
            best.offer(region.start)
            before = best.cost
            with suppress(HaltedError):  # as when the start costs nothing, and so is optimal
                self._solve(
                    Run(region.instance, best, budget, Workers(1), int(rng.integers(2**31)))
                )
            self._run.budget.release(budget)

            def commit() -> None:
                self._resize(best.status == "optimal")
                self._success += 0.1 * ((best.cost < before) - self._success)
                if best.best is not None and best.cost < before:
                    self._paste(region, best.best.assignment)

            return commit

        return compute

    def _resize(self, solved: bool) -> None:
        best = self._context.goal.incumbent.best
        most = len(best.open_sites) / 2 if best else FEWEST_SITES
        self._size = max(FEWEST_SITES, min(most, self._size * (1.03 if solved else 0.98)))

    def _paste(self, region: Region, assignment: Ints) -> None:
        """Into the plan as it is now. If that clashes with a newer change, the re-check says no."""
        incumbent = self._context.goal.incumbent
        assert incumbent.best is not None
        plan = incumbent.best.assignment.copy()
        plan[region.customers] = np.append(region.sites, UNSERVED)[assignment]
        self._context.offer(packed_plan(incumbent.instance, plan))
