"""The jobs that improve a large plan by running the whole engine on one region of it."""

from collections.abc import Callable

import numpy as np

from sscflp.model import evaluate

from ...runtime.run import Run
from ..state.shared import MANY_SITES, Context
from .region import MOST_CUSTOMERS, Tour, cut_out, solved_briefly
from .scheduler import Commit, Job

SHARE, LARGE_SHARE, SUCCESS_SHARE = 0.3, 5.0, 20.0  # of the time, against a dive's one
DRAFTING_SHARE = 1.0  # at least
WORTH_CUTTING = 20  # open sites in the plan
ROUNDS = 30
FIRST_SITES = 8.0
FEWEST_SITES = 3  # open ones in a region


class Regions:
    effort = 30.0

    def __init__(self, context: Context, run: Run, solve: Callable[[Run], None]) -> None:
        self._context, self._run, self._solve = context, run, solve
        self._size = FIRST_SITES  # grows while regions are solved outright
        self._tour = Tour()
        self._success = 0.0  # how often recent regions improved

    def share(self) -> float:
        best = self._context.goal.incumbent.best
        if best is None or self._context.rough or len(best.open_sites) < WORTH_CUTTING:
            return 0.0
        if FEWEST_SITES * len(best.assignment) > MOST_CUSTOMERS * len(best.open_sites):
            return 0.0
        share = LARGE_SHARE if self._context.large else SHARE
        if self._context.drafts.in_use:  # dives find sets better, until they get too slow
            share = min(LARGE_SHARE, max(DRAFTING_SHARE, len(best.open_sites) / MANY_SITES))
        return share + SUCCESS_SHARE * self._success

    def job(self) -> Job:
        context, rng = self._context, self._context.own_rng()
        plan = context.goal.incumbent.best
        assert plan is not None
        is_open = np.zeros(len(context.state), np.bool_)
        is_open[plan.open_sites] = True
        centre, size = self._tour.next(is_open, rng), round(self._size * rng.uniform(0.8, 1.25))

        def compute() -> Commit:
            region = cut_out(context.sites, plan, context.sites.around(centre, is_open, size))
            if region is None:
                return lambda: self._resize(False)
            first = evaluate(region.instance, region.start)
            best = solved_briefly(
                region.instance, region.start, ROUNDS, self._run, self._solve, rng
            )

            def commit() -> None:
                self._resize(best.status == "optimal")
                gained = best.cost < first.cost
                if gained and context.drafts.in_use and best.best:  # polishing does the rest
                    gained = not np.array_equal(first.open_sites, best.best.open_sites)
                self._success += 0.1 * (gained - self._success)
                whole = context.goal.incumbent
                if best.best is not None and whole.best is not None and best.cost < first.cost:
                    whole.offer(region.pasted(whole.best, best.best.assignment))

            return commit

        return compute

    def _resize(self, solved: bool) -> None:
        best = self._context.goal.incumbent.best
        most = len(best.open_sites) / 2 if best else FEWEST_SITES
        self._size = max(FEWEST_SITES, min(most, self._size * (1.03 if solved else 0.98)))
