"""The jobs that improve a large plan by running the whole engine on one region of it."""

from collections.abc import Callable

import numpy as np

from sscflp.model import evaluate

from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ...runtime.run import Run
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from .region import Tour, cut_out, solved_briefly
from .scheduler import Commit, Job, Source

ROUNDS = 30
FIRST_SITES = 8.0
FEWEST_SITES = 3  # open ones in a region


class Regions(Source):
    assumes = Assumption.PLAIN
    effort = 30.0
    rival = True

    def __init__(self, search: SearchState, solve: Callable[[Run], None]) -> None:
        self._search, self._solve = search, solve
        self._size = FIRST_SITES  # grows while regions are solved outright
        self._tour = Tour()
        self._success = 0.0  # how often recent regions improved

    def share(self) -> float:
        best = self._search.bounds.incumbent.best
        if self._search.master.flat:  # `Relocating` does better
            return 0.0
        if best is None or self._search.rough or len(best.open_sites) < SIZES.region_sites:
            return 0.0
        if FEWEST_SITES * len(best.assignment) > SIZES.region_customers * len(best.open_sites):
            return 0.0
        share = shares.RESOLVE_LARGE if self._search.large else shares.RESOLVE
        if self._search.drafts.in_use:  # dives find sets better, until they get too slow
            share = min(
                shares.RESOLVE_LARGE,
                max(shares.RESOLVE_DRAFTING, len(best.open_sites) / SIZES.many_sites),
            )
        return share + shares.RESOLVE_SUCCESS * self._success

    def job(self) -> Job:
        search, rng = self._search, self._search.own_rng()
        plan = search.bounds.incumbent.best
        assert plan is not None
        is_open = np.zeros(len(search.state), np.bool_)
        is_open[plan.open_sites] = True
        centre, size = self._tour.next(is_open, rng), round(self._size * rng.uniform(0.8, 1.25))

        def compute(budget: Budget) -> Commit:
            region = cut_out(search.master, plan, search.master.around(centre, is_open, size))
            if region is None:
                return lambda: self._resize(False)
            first = evaluate(region.instance, region.start)
            best = solved_briefly(region.instance, region.start, ROUNDS, budget, self._solve, rng)

            def commit() -> None:
                self._resize(best.status == "optimal")
                gained = best.cost < first.cost
                if gained and search.drafts.in_use and best.best:  # polishing does the rest
                    gained = not np.array_equal(first.open_sites, best.best.open_sites)
                self._success += 0.1 * (gained - self._success)
                whole = search.bounds.incumbent
                if best.best is not None and whole.best is not None and best.cost < first.cost:
                    whole.offer(region.pasted(whole.best, best.best.assignment))

            return commit

        return compute

    def _resize(self, solved: bool) -> None:
        best = self._search.bounds.incumbent.best
        most = len(best.open_sites) / 2 if best else FEWEST_SITES
        self._size = max(FEWEST_SITES, min(most, self._size * (1.03 if solved else 0.98)))
