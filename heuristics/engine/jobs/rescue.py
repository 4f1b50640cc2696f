"""When the engine stalls, a MIP solver gets one stubborn set, or all that fixing has left."""

import math

import numpy as np

from ...problem.arrays import CLOSED, OPEN
from ...runtime.budget import Budget
from ..leaves.leaf import Mip
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from .prove import Proving
from .scheduler import Commit, Job, Source


class Rescue(Source):
    effort = 1.0

    def __init__(self, search: SearchState, proofs: Proving, budget: Budget, mip: Mip) -> None:
        self._search, self._proofs, self._budget, self._mip = search, proofs, budget, mip
        self._start = budget.elapsed()
        self._look, self._gap, self._due = self._start + shares.FIRST_LOOK / 2, math.nan, False
        self._set: bytes | None = None  # that waits for its turn
        self._tried, self._setbacks = {b""}, 0

    def review(self) -> None:
        search, now = self._search, self._budget.elapsed()
        if now >= self._look:
            gap, master = search.record.cost - max(0.0, search.record.bound), search.master
            pairs = np.diff(master.columns.start)[search.state != CLOSED].sum() / master.sizes
            most = SIZES.mip_pairs if master.form.plain else SIZES.mip_ruled_pairs
            self._due = pairs <= most and master.complete and gap >= shares.STALLED * self._gap
            self._look, self._gap = 2 * now, gap
        stubborn = self._proofs.stubborn
        late = now - self._start > shares.SET_LOOK * 4**self._setbacks
        if late and self._set is None and stubborn not in self._tried:
            self._tried.add(stubborn)
            opened, n = stubborn.count(OPEN), len(search.master.form.demand)
            most = SIZES.mip_packed_pairs if n >= SIZES.packed * opened else SIZES.mip_set_pairs
            if opened * n <= most:
                self._set = stubborn

    def share(self) -> float:
        return math.inf if self._due or self._set else 0.0

    def job(self) -> Job:
        bounds, one = self._search.bounds, self._set
        state = np.frombuffer(one, np.int8) if one else self._search.state
        self._due, self._set, cutoff = self._due and bool(one), None, bounds.cutoff

        def compute(budget: Budget) -> Commit:
            seconds = math.inf if one else self._budget.elapsed() / 2
            bound = self._mip(state, None, cutoff, seconds, budget)[0]

            def commit() -> None:
                if not one:
                    bounds.report(min(bound, cutoff))
                elif bound >= bounds.cutoff:
                    self._proofs.solved.add(one)
                else:
                    self._setbacks += 1

            return commit

        return compute
