"""A few neighbouring sites of a plan and their customers, as a problem of their own."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sscflp.model import UNSERVED, Bools, Evaluation, HaltedError, Instance, Ints, pair_costs

from ...problem.arrays import CLOSED, OPEN
from ...runtime.incumbent import Incumbent
from ...runtime.run import Run
from ...runtime.workers import Workers
from ..tree.master import Sites

MOST_CUSTOMERS = 4000
CLOSED_PER_OPEN = 6


class Region(NamedTuple):
    instance: Instance
    customers: Ints
    sites: Ints
    start: Ints  # the plan's part, in the region's indices

    def pasted(self, plan: Evaluation, assignment: Ints) -> Ints:
        """Into the plan as it is now. If that clashes with a newer change, the re-check says no."""
        whole = plan.assignment.copy()
        whole[self.customers] = np.append(self.sites, UNSERVED)[assignment]
        return whole


class Tour:
    """Centres for regions: every open site once, in random order, and then again."""

    def __init__(self) -> None:
        self._left: list[int] = []

    def next(self, is_open: Bools, rng: np.random.Generator) -> int:
        while self._left and not is_open[self._left[-1]]:
            self._left.pop()
        self._left = self._left or rng.permutation(np.flatnonzero(is_open)).tolist()
        return self._left.pop()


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


def solved_briefly(
    part: Instance,
    start: Ints | None,
    rounds: int,
    run: Run,
    solve: Callable[[Run], None],
    rng: np.random.Generator,
) -> Incumbent:
    """What a few rounds on this thread make of a smaller instance."""
    budget = run.budget.part(None, rounds)
    best = Incumbent(part, budget, 0.0)
    if start is not None:
        best.offer(start)
    with suppress(HaltedError):  # as when the start costs nothing, and so is optimal
        solve(Run(part, best, budget, Workers(1), int(rng.integers(2**31))))
    run.budget.release(budget)
    return best
