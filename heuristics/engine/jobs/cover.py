"""The jobs for ties, where all that matters is who is within reach and who has room."""

import math

from sscflp.model import Ints

from ...runtime.budget import Budget
from ..cover.landing import plan_on
from ..cover.squeeze import Squeeze
from ..leaves.leaf import Mip
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from .scheduler import Commit, Job, Source


class Squeezing(Source):
    """Where everyone must be served, so that only the sites cost anything."""

    effort = 20.0

    def __init__(self, search: SearchState) -> None:
        self._search, master = search, search.master
        self._squeeze: Squeeze | None = None
        large = master.form.costs.count > SIZES.root_pairs
        self._idle, self._failures = large and master.flat and not master.form.optional, 0

    def share(self) -> float:
        return shares.SQUEEZE * self._idle / (1 + self._failures / shares.SQUEEZE_PATIENCE)

    def job(self) -> Job:
        search, rng, self._idle = self._search, self._search.own_rng(), False
        master, best = search.master, search.record.solution
        form, sites = master.form, None if best is None else best.open_sites

        def compute(budget: Budget) -> Commit:
            squeeze = self._squeeze = self._squeeze or Squeeze(form, master.halt.any)
            found = squeeze.next_set(sites, rng, budget)
            plan = None if found is None else plan_on(master, found, rng, budget)

            def commit() -> None:
                self._idle = True
                if plan is not None and plan.cost < math.inf:
                    search.working.paste(plan)
                    squeeze.note_filled()
                    self._failures = 0
                elif found is not None:
                    squeeze.note_unfilled()
                    self._failures += 1

            return commit

        return compute


class Covering(Source):
    """A MIP solver on the relaxation in which customers may be split. Its runs get ever longer."""

    effort = 100.0

    def __init__(self, search: SearchState, mip: Mip) -> None:
        self._search, self._mip = search, mip
        self._idle, self._seconds, self._misses = search.master.flat, shares.COVER_SECONDS, 0

    def share(self) -> float:
        search = self._search
        if not (search.master.form.optional or search.jobs >= shares.COVER_JOBS):
            return 0.0  # squeezing comes first
        return search.params.bound_effort * shares.COVER * self._idle / 4.0 ** min(self._misses, 9)

    def job(self) -> Job:
        search, rng, self._idle = self._search, self._search.own_rng(), False
        master, seconds = search.master, self._seconds

        def compute(budget: Budget) -> Commit:
            def offer(sites: Ints) -> None:
                if (plan := plan_on(master, sites, rng, budget)) is not None:
                    search.working.paste(plan)

            start = budget.elapsed()
            gained, ended = self._mip.cover(offer, seconds, budget)
            cut_short = budget.repeatable or budget.elapsed() - start >= seconds

            def commit() -> None:
                self._idle, self._seconds = not ended, min(1e9, seconds * (3 if cut_short else 1.3))
                self._misses = 0 if gained else self._misses + 1
                search.bounds.report(search.record.bound)  # which rounds it up, if costs are whole

            return commit

        return compute
