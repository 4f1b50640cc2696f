"""When the engine stalls, a MIP solver gets what is left after fixing sites."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sscflp.model import Instance

from ...problem.arrays import CLOSED, OPEN
from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ...runtime.incumbent import Incumbent
from ...runtime.run import Run
from ...runtime.workers import Workers
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from .scheduler import Commit, Job, Source

Mip: TypeAlias = Callable[[Run], None]  # offers plans and bounds until the run's budget stops


class Rescue(Source):
    assumes = Assumption.PLAIN  # plans come back as assignments alone
    effort = 1.0

    def __init__(self, search: SearchState, run: Run, mip: Mip) -> None:
        self._search, self._run, self._mip = search, run, mip
        self._look, self._gap, self._due = (
            run.budget.elapsed() + shares.FIRST_LOOK / 2,
            math.nan,
            False,
        )

    def review(self) -> None:
        search, now = self._search, self._run.budget.elapsed()
        if now >= self._look:
            gap = search.bounds.incumbent.cost - max(0.0, search.bounds.incumbent.bound)
            pairs = np.diff(search.master.columns.start)[search.state != CLOSED].sum()
            small = pairs <= SIZES.mip_pairs and search.master.complete
            self._due = small and gap >= shares.STALLED * self._gap
            self._look, self._gap = 2 * now, gap

    def share(self) -> float:
        return math.inf if self._due else 0.0

    def job(self) -> Job:
        bounds, part = self._search.bounds, self._fixed_instance()
        self._due, cutoff = False, bounds.cutoff

        def compute(budget: Budget) -> Commit:
            own = budget.part(self._run.budget.elapsed() / 2)
            best = Incumbent(part, own, bounds.incumbent.gap)
            if bounds.incumbent.best is not None:
                best.offer(bounds.incumbent.best.assignment)
            with own.catching():  # its failure need not end the search
                self._mip(Run(part, best, own, Workers(1), self._run.seed))
            budget.release(own)

            def commit() -> None:
                if best.best is not None:
                    bounds.incumbent.offer(best.best.assignment)
                bounds.report(min(best.bound, cutoff))

            return commit

        return compute

    def _fixed_instance(self) -> Instance:
        """It lacks only plans that reach the cutoff."""
        instance = self._run.instance
        fates = list(zip(instance.site_ids, self._search.state, strict=False))
        return instance.replace(
            must_open=[site for site, fate in fates if fate == OPEN],
            must_close=[site for site, fate in fates if fate == CLOSED],
        )
