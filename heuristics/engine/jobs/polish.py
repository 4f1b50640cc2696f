"""The jobs that reassign one region of the working plan or of a draft, on the same sites."""

import math

import numpy as np

from ...problem.form import Solution
from ...problem.restriction import Region
from ...runtime.budget import Budget
from ..leaves.assigning import by_capacities, by_rows
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.drafts import Draft
from ..state.shared import SearchState
from ..state.working import WorkingPlan
from .region import Tour, cut_out, open_in
from .scheduler import Commit, Job, Source

FRESH_SUCCESS = 0.3  # the least that is assumed of a new draft
SITES, UNDER_ROWS = (12, 28), (5, 12)  # in a region


class Polishing(Source):
    effort = 10.0

    def __init__(self, search: SearchState) -> None:
        self._search, self._tour = search, Tour()
        self.rival = search.master.by_rounds
        self._draft: Draft | None = None  # the last one seen

    def review(self) -> None:
        if (draft := self._search.drafts.leader) and draft is not self._draft and self._ready():
            self._draft, self.success = draft, max(self.success, FRESH_SUCCESS)

    def _ready(self) -> bool:
        plan = self._holder().plan
        return bool(plan and not self._search.rough and len(plan.open_sites) >= SIZES.draft_sites)

    def share(self) -> float:
        search = self._search
        if not self._ready():
            return 0.0
        annealed = search.large and not search.drafts.in_use
        return (
            shares.POLISH
            + (shares.POLISH_ANNEALED if annealed else shares.POLISH_SUCCESS) * self.success
        )

    def job(self) -> Job:
        search, holder, rng = self._search, self._holder(), self._search.own_rng()
        master, plan, form, binding = search.master, holder.plan, holder.form, search.binding
        assert plan is not None
        is_open = open_in(master, plan)
        most = SIZES.polished_customers * len(plan.open_sites) // len(plan.assignment)
        centre = self._tour.next(is_open, rng)
        size = max(3, min(most, int(rng.integers(*(UNDER_ROWS if binding else SITES)))))
        if (draft := search.drafts.leader) is not None:
            draft.passes += size / len(plan.open_sites)

        def compute(budget: Budget) -> Commit:
            near = master.around(centre, is_open, size)
            region = cut_out(master, form, plan, near[is_open[near]])
            better = region and _reassigned(region, binding, rng, budget)

            def commit() -> None:
                self.note(better is not None)
                if region and better is not None and (now := holder.plan) is not None:
                    holder.paste(region.pasted(now, better))
                    if holder is not search.working and holder.record.cost < search.record.cost:
                        search.working.paste(holder.record.solution or now)

            return commit

        return compute

    def _holder(self) -> WorkingPlan:
        draft, search = self._search.drafts.leader, self._search
        behind = draft is not None and draft.holder.record.cost > search.record.cost
        return draft.holder if draft and behind else search.working


def _reassigned(
    region: Region, binding: bool, rng: np.random.Generator, budget: Budget
) -> Solution | None:
    form, cost = region.form, region.start.cost
    if not binding:
        found = by_capacities(form, cost, rng, budget)
        if found is None or found.cost < math.inf:
            return found
    return (
        None
        if form.one_capacity
        else by_rows(form, np.arange(len(form.state)), cost, rng, budget, hasty=False)
    )
