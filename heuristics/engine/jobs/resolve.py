"""The jobs that improve a large plan by running the whole engine on one region of it."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sscflp.model import HaltedError

from ...problem.form import Solution
from ...problem.restriction import Region, with_priced_sites
from ...runtime.budget import Budget
from ...runtime.record import Record
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from .region import Tour, cut_out, open_in
from .scheduler import Commit, Job, Source

Solver = Callable[[Record, Budget, np.random.Generator], None]

ROUNDS = 30
FIRST_SITES = 8.0  # open ones in a full region
SMALLER = 0.85  # the share that are smaller than that, and far quicker
PRICED = 0.8  # the share of regions that go to the market, where the number of sites binds
FEWEST_SITES = 3  # open ones in a region


class Regions(Source):
    effort = 30.0
    rival = True

    def __init__(self, search: SearchState, solve: Solver) -> None:
        self._search, self._solve = search, solve
        self._size = FIRST_SITES  # grows while regions are solved outright
        self._tour = Tour()

    def share(self) -> float:
        best = self._search.working.plan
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
        return share + shares.RESOLVE_SUCCESS * self.success

    def job(self) -> Job:
        search, rng = self._search, self._search.own_rng()
        master, plan, form = search.master, search.working.plan, search.working.form
        assert plan is not None
        is_open = open_in(master, plan)
        centre, size = self._tour.next(is_open, rng), self._size * rng.uniform(0.8, 1.25)
        full = rng.random() >= SMALLER
        size = round(size if full else FEWEST_SITES * (size / FEWEST_SITES) ** rng.uniform(0.3, 1))
        price = search.site_price(plan, rng) if rng.random() < PRICED else 0.0

        def compute(budget: Budget) -> Commit:
            region = cut_out(master, form, plan, master.around(centre, is_open, size))
            if region is None:
                return lambda: self._resize(False)
            brief, part = budget.part(None, ROUNDS), with_priced_sites(region.form, price)
            best, first = Record(part, brief), part.solution(*region.start[1:])
            region = region._replace(form=part)
            best.take(first)
            with suppress(HaltedError):  # as when the start costs nothing, and so is optimal
                self._solve(best, brief, rng)
            budget.release(brief)

            def commit() -> None:
                if full:
                    self._resize(best.proved)
                found = best.solution if best.cost < first.cost else None
                self.note(found is not None and self._take(region, found, price))

            return commit

        return compute

    def _take(self, region: Region, found: Solution, price: float) -> bool:
        """Whether it counts as a success."""
        search, whole, first = self._search, self._search.working, region.start
        gained = search.market.settle(region, found, price, whole)
        if price and len(found.open_sites) != len(first.open_sites):
            return gained
        # Among drafts, polishing does the rest.
        same = search.drafts.in_use and np.array_equal(first.open_sites, found.open_sites)
        return (gained or not whole.priced) and not same

    def _resize(self, solved: bool) -> None:
        best = self._search.working.plan
        most = len(best.open_sites) / 2 if best else FEWEST_SITES
        self._size = max(FEWEST_SITES, min(most, self._size * (1.03 if solved else 0.98)))
