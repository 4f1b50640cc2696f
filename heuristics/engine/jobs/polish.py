"""The jobs that reassign one region of the best plan or of a draft, with its sites as they are."""

import numpy as np

from sscflp.model import Ints, evaluate

from ...problem.assumptions import Assumption
from ...problem.restriction import Region
from ...runtime.budget import Budget
from ...runtime.incumbent import Incumbent
from ..assign.methods import by_beliefs, temperature_for
from ..assign.subproblem import appraise
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.drafts import Draft
from ..state.shared import SearchState
from ..tree.master import Master
from .region import Tour, cut_out
from .scheduler import Commit, Job, Source

FRESH_SUCCESS = 0.3  # the least that is assumed of a new draft
SITES = 12, 28  # in a region
WIDTH_PER_SITE, SWEEPS = 10, 70


class Polishing(Source):
    assumes = Assumption.PLAIN
    effort = 10.0

    def __init__(self, search: SearchState) -> None:
        self._search, self._tour = search, Tour()
        self.rival = search.master.by_rounds
        self._success = 0.0  # how often recent regions improved
        self._draft: Draft | None = None  # the last one seen

    def review(self) -> None:
        if (draft := self._search.drafts.leader) and draft is not self._draft and self._ready():
            self._draft, self._success = draft, max(self._success, FRESH_SUCCESS)

    def _ready(self) -> bool:
        plan = self._holder().best
        return bool(plan and not self._search.rough and len(plan.open_sites) >= SIZES.draft_sites)

    def share(self) -> float:
        search = self._search
        if not self._ready():
            return 0.0
        annealed = search.large and not search.drafts.in_use
        return (
            shares.POLISH
            + (shares.POLISH_ANNEALED if annealed else shares.POLISH_SUCCESS) * self._success
        )

    def job(self) -> Job:
        search, holder, rng = self._search, self._holder(), self._search.own_rng()
        master, plan = search.master, holder.best
        assert plan is not None
        is_open = np.zeros(len(search.state), np.bool_)
        is_open[plan.open_sites] = True
        most = SIZES.polished_customers * len(plan.open_sites) // len(plan.assignment)
        centre, size = self._tour.next(is_open, rng), max(3, min(most, int(rng.integers(*SITES))))
        if (draft := search.drafts.leader) is not None:
            draft.passes += size / len(plan.open_sites)

        def compute(budget: Budget) -> Commit:
            near = master.around(centre, is_open, size)
            region = cut_out(master, plan, near[is_open[near]])
            better = region and _reassigned(region, rng, budget.halt)

            def commit() -> None:
                self._success += 0.1 * ((better is not None) - self._success)
                if region and better is not None and holder.best is not None:
                    holder.offer(region.pasted(holder.best, better))
                    if holder.cost < search.bounds.incumbent.cost:
                        search.bounds.incumbent.offer(holder.best)

            return commit

        return compute

    def _holder(self) -> Incumbent:
        draft, incumbent = self._search.drafts.leader, self._search.bounds.incumbent
        return incumbent if draft is None or draft.holder.cost <= incumbent.cost else draft.holder


def _reassigned(region: Region, rng: np.random.Generator, halt: Ints) -> Ints | None:
    """A cheaper assignment of the region, if one beam finds it."""
    master, cost = (
        Master.of(region.instance, np.zeros(1, np.int64)),
        evaluate(region.instance, region.start).cost,
    )
    state = master.only(np.arange(len(region.sites)))
    sub, cutoff = master.assignment(state)[0], cost * (1 - 1e-9)
    appraisal = appraise(sub, len(state), cutoff, halt)
    if appraisal.bound >= cutoff:
        return None
    if sub.decided:
        return sub.plan
    temperature = temperature_for(sub, appraisal, cost, rng)
    found = by_beliefs(
        sub, appraisal, temperature, [WIDTH_PER_SITE * len(sub.sites)], rng, halt, SWEEPS
    )
    return found.assignment if found.cost < cutoff else None
