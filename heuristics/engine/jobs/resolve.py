"""The jobs that improve a large plan by running the whole engine on one region of it."""

from collections.abc import Callable

import numpy as np

from sscflp.model import Evaluation, evaluate

from ...problem.assumptions import Assumption
from ...problem.restriction import Region, with_priced_sites
from ...runtime.budget import Budget
from ...runtime.run import Run
from ..bound.guesses import ONE_MORE, at_limit
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.market import offers_of
from ..state.shared import SearchState
from .region import Tour, cut_out, solved_briefly
from .scheduler import Commit, Job, Source

ROUNDS = 30
FIRST_SITES = 8.0  # open ones in a full region
SMALLER = 0.85  # the share that are smaller than that, and far quicker
PRICED = 0.8  # the share of regions that go to the market, where the number of sites binds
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
        centre, size = self._tour.next(is_open, rng), self._size * rng.uniform(0.8, 1.25)
        full = rng.random() >= SMALLER
        size = round(size if full else FEWEST_SITES * (size / FEWEST_SITES) ** rng.uniform(0.3, 1))
        price = self._price(plan, rng)

        def compute(budget: Budget) -> Commit:
            region = cut_out(search.master, plan, search.master.around(centre, is_open, size))
            if region is None:
                return lambda: self._resize(False)
            part = with_priced_sites(region.instance, price)
            first = evaluate(part, region.start)
            best = solved_briefly(part, region.start, ROUNDS, budget, self._solve, rng)

            def commit() -> None:
                if full:
                    self._resize(best.status == "optimal")
                found = best.best if best.cost < first.cost else None
                gained = found is not None and self._take(region, first, found, price)
                self._success += 0.1 * (gained - self._success)

            return commit

        return compute

    def _price(self, plan: Evaluation, rng: np.random.Generator) -> float:
        """Of a site, where no more may open; else 0."""
        if not at_limit(self._search.master.instance, plan) or rng.random() > PRICED:
            return 0.0
        self._search.market.review(plan)
        price = self._search.market.price(ONE_MORE * plan.cost / len(plan.open_sites), rng)
        unit = self._search.bounds.unit
        return unit * round(price / unit) if unit else price

    def _take(self, region: Region, first: Evaluation, found: Evaluation, price: float) -> bool:
        """Whether it counts as a success."""
        search, whole = self._search, self._search.bounds.incumbent
        assert whole.best is not None
        if price and len(found.open_sites) != len(first.open_sites):
            return search.market.trade(offers_of(region, found.assignment), whole)
        whole.offer(region.pasted(whole.best, found.assignment))
        # Among drafts, polishing does the rest.
        return not (search.drafts.in_use and np.array_equal(first.open_sites, found.open_sites))

    def _resize(self, solved: bool) -> None:
        best = self._search.bounds.incumbent.best
        most = len(best.open_sites) / 2 if best else FEWEST_SITES
        self._size = max(FEWEST_SITES, min(most, self._size * (1.03 if solved else 0.98)))
