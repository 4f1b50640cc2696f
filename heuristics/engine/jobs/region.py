"""A few neighbouring sites of a plan and their customers, as a problem of their own."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sscflp.model import UNSERVED, Bools, Evaluation, HaltedError, Instance, Ints

from ...problem.arrays import CLOSED
from ...problem.restriction import Region, restrict
from ...runtime.budget import Budget
from ...runtime.incumbent import Incumbent
from ...runtime.run import Run
from ...runtime.workers import Workers
from ..policy.sizes import SIZES
from ..tree.master import Master

CLOSED_PER_OPEN = 6


class Tour:
    """Centres for regions: every open site once, in random order, and then again."""

    def __init__(self) -> None:
        self._left: list[int] = []

    def next(self, is_open: Bools, rng: np.random.Generator) -> int:
        while self._left and not is_open[self._left[-1]]:
            self._left.pop()
        self._left = self._left or rng.permutation(np.flatnonzero(is_open)).tolist()
        return self._left.pop()


def cut_out(whole: Master, plan: Evaluation, near: Ints) -> Region | None:
    """The problem on these sites, given the rest of the plan."""
    instance, problem = whole.instance, whole.problem
    near = near[(near < len(instance.capacity)) & (problem.state[near] != CLOSED)]
    is_open = np.isin(near, plan.open_sites)
    opened = int(is_open.sum())
    sites = near[is_open | (np.cumsum(~is_open) <= CLOSED_PER_OPEN * (opened + 2))]
    customers = customers_of(whole, plan, sites)
    if not 0 < len(customers) <= SIZES.region_customers:
        return None
    return restrict(instance, customers, sites, plan)


def customers_of(whole: Master, plan: Evaluation, sites: Ints) -> Ints:
    """Those whom the sites serve, and the unserved whose nearest site is one of them."""
    problem = whole.problem
    chosen = np.zeros(len(whole.instance.capacity) + 1, np.bool_)  # the last is for the unserved
    chosen[sites] = True
    inside, unserved = chosen[plan.assignment], np.flatnonzero(plan.assignment == UNSERVED)
    for rank in range(2):  # its first choice may be to stay unserved
        choice = np.minimum(problem.start[unserved] + rank, problem.start[unserved + 1] - 1)
        inside[unserved] |= chosen[problem.site[choice]]
    return np.flatnonzero(inside)


def solved_briefly(
    part: Instance,
    start: Ints | None,
    rounds: int,
    budget: Budget,
    solve: Callable[[Run], None],
    rng: np.random.Generator,
) -> Incumbent:
    """What a few rounds on this thread make of a smaller instance."""
    brief = budget.part(None, rounds)
    best = Incumbent(part, brief, 0.0)
    if start is not None:
        best.offer(start)
    with suppress(HaltedError):  # as when the start costs nothing, and so is optimal
        solve(Run(part, best, brief, Workers(1), int(rng.integers(2**31))))
    budget.release(brief)
    return best
