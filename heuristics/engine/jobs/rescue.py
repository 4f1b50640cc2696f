"""When the engine stalls, a MIP solver gets one stubborn set, or all that fixing has left."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sscflp.model import Instance

from ...problem.arrays import CLOSED, OPEN, States
from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ...runtime.incumbent import Incumbent
from ...runtime.run import Run
from ...runtime.workers import Workers
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from .branch import PairBranching
from .scheduler import Commit, Job, Source

Mip: TypeAlias = Callable[[Run], None]  # offers plans and bounds until the run's budget stops


class Rescue(Source):
    assumes = Assumption.PLAIN  # plans come back as assignments alone
    effort = 1.0

    def __init__(self, search: SearchState, pairs: PairBranching, run: Run, mip: Mip) -> None:
        self._search, self._pairs, self._run, self._mip = search, pairs, run, mip
        self._start = run.budget.elapsed()
        self._look, self._gap, self._due = self._start + shares.FIRST_LOOK / 2, math.nan, False
        self._set: bytes | None = None  # that waits for its turn
        self._tried, self._setbacks = {b""}, 0

    def review(self) -> None:
        search, now = self._search, self._run.budget.elapsed()
        if now >= self._look:
            gap = search.bounds.incumbent.cost - max(0.0, search.bounds.incumbent.bound)
            pairs = np.diff(search.master.columns.start)[search.state != CLOSED].sum()
            small = pairs <= SIZES.mip_pairs and search.master.complete
            self._due = small and gap >= shares.STALLED * self._gap
            self._look, self._gap = 2 * now, gap
        stubborn, late = (
            self._pairs.stubborn,
            now - self._start > shares.SET_LOOK * 4**self._setbacks,
        )
        if late and self._set is None and stubborn not in self._tried:
            self._tried.add(stubborn)
            opened, n = stubborn.count(OPEN), len(self._run.instance.demand)
            most = SIZES.mip_packed_pairs if n >= SIZES.packed * opened else SIZES.mip_set_pairs
            if opened * n <= most:
                self._set = stubborn

    def share(self) -> float:
        return math.inf if self._due or self._set else 0.0

    def job(self) -> Job:
        bounds, one = self._search.bounds, self._set
        part = self._fixed_instance(np.frombuffer(one, np.int8) if one else self._search.state)
        self._due, self._set, cutoff = self._due and bool(one), None, bounds.cutoff

        def compute(budget: Budget) -> Commit:
            own = budget.part(None if one else self._run.budget.elapsed() / 2)
            best = Incumbent(part, own, bounds.incumbent.gap)
            if bounds.incumbent.best is not None:
                best.offer(bounds.incumbent.best.assignment)
            with own.catching():  # its failure need not end the search
                self._mip(Run(part, best, own, Workers(1), self._run.seed))
            budget.release(own)

            def commit() -> None:
                if best.best is not None:
                    bounds.incumbent.offer(best.best.assignment)
                if not one:
                    bounds.report(min(best.bound, cutoff))
                elif best.bound >= bounds.cutoff:
                    self._pairs.solved.add(one)
                else:
                    self._setbacks += 1

            return commit

        return compute

    def _fixed_instance(self, state: States) -> Instance:
        instance = self._run.instance
        fates = list(zip(instance.site_ids, state, strict=False))
        return instance.replace(
            must_open=[site for site, fate in fates if fate == OPEN],
            must_close=[site for site, fate in fates if fate == CLOSED],
        )
