"""When the engine stalls, a MIP solver gets what is left after fixing sites."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sscflp.model import Instance

from ...problem.arrays import CLOSED, OPEN
from ...runtime.incumbent import Incumbent
from ...runtime.run import Run
from ...runtime.workers import Workers
from ..state.shared import Context
from .scheduler import Commit, Job

Mip: TypeAlias = Callable[[Run], None]  # offers plans and bounds until the run's budget stops

MOST_PAIRS = 120_000
FIRST_LOOK = 3.0  # seconds; each later look comes after twice as long
STALLED = 0.97  # of the gap at the last look


class Rescue:
    effort = 1.0

    def __init__(self, context: Context, run: Run, mip: Mip) -> None:
        self._context, self._run, self._mip = context, run, mip
        self._look, self._gap, self._due = run.budget.elapsed() + FIRST_LOOK / 2, math.nan, False

    def share(self) -> float:
        context, now = self._context, self._run.budget.elapsed()
        if now >= self._look:
            gap = context.goal.incumbent.cost - max(0.0, context.goal.incumbent.bound)
            pairs = np.diff(context.sites.columns.start)[context.state != CLOSED].sum()
            small = pairs <= MOST_PAIRS and context.sites.complete
            self._due = small and gap >= STALLED * self._gap
            self._look, self._gap = 2 * now, gap
        return math.inf if self._due else 0.0

    def job(self) -> Job:
        goal, part = self._context.goal, self._fixed_instance()
        self._due, cutoff = False, goal.cutoff

        def compute() -> Commit:
            budget = self._run.budget.part(self._run.budget.elapsed() / 2)
            best = Incumbent(part, budget, goal.incumbent.gap)
            if goal.incumbent.best is not None:
                best.offer(goal.incumbent.best.assignment)
            with budget.catching():  # its failure need not end the search
                self._mip(Run(part, best, budget, Workers(1), self._run.seed))
            self._run.budget.release(budget)

            def commit() -> None:
                if best.best is not None:
                    goal.incumbent.offer(best.best.assignment)
                goal.report(min(best.bound, cutoff))

            return commit

        return compute

    def _fixed_instance(self) -> Instance:
        """It lacks only plans that reach the cutoff."""
        instance = self._run.instance
        fates = list(zip(instance.site_ids, self._context.state, strict=False))
        return instance.replace(
            must_open=[site for site, fate in fates if fate == OPEN],
            must_close=[site for site, fate in fates if fate == CLOSED],
        )
