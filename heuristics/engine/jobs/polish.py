"""The jobs that reassign one region of the best plan or of a draft, with its sites as they are."""

import numpy as np

from sscflp.model import Ints, evaluate

from ...runtime.incumbent import Incumbent
from ..assign.methods import by_beliefs, temperature_for
from ..assign.subproblem import appraise
from ..state.drafts import FEWEST_SITES, Draft
from ..state.shared import Context
from ..tree.master import Sites
from .region import Region, Tour, cut_out
from .scheduler import Commit, Job

SHARE, SUCCESS_SHARE = 0.3, 10.0  # of the time, against a dive's one
ANNEALED_SHARE = 80.0  # an annealed plan gains far sooner from this than from re-solved regions
FRESH_SUCCESS = 0.3  # the least that is assumed of a new draft
SITES = 12, 28  # in a region
MOST_CUSTOMERS = 1200  # in a region, unless it has the fewest sites
WIDTH_PER_SITE, SWEEPS = 10, 70


class Polishing:
    effort = 10.0

    def __init__(self, context: Context) -> None:
        self._context, self._tour = context, Tour()
        self._success = 0.0  # how often recent regions improved
        self._draft: Draft | None = None  # the last one seen

    def share(self) -> float:
        context = self._context
        plan = self._holder().best
        if plan is None or context.rough or len(plan.open_sites) < FEWEST_SITES:
            return 0.0
        if (draft := context.drafts.leader) is not None and draft is not self._draft:
            self._draft, self._success = draft, max(self._success, FRESH_SUCCESS)
        annealed = context.large and not context.drafts.in_use
        return SHARE + (ANNEALED_SHARE if annealed else SUCCESS_SHARE) * self._success

    def job(self) -> Job:
        context, holder, rng = self._context, self._holder(), self._context.own_rng()
        sites, plan = context.sites, holder.best
        assert plan is not None
        is_open = np.zeros(len(context.state), np.bool_)
        is_open[plan.open_sites] = True
        most = MOST_CUSTOMERS * len(plan.open_sites) // len(plan.assignment)
        centre, size = self._tour.next(is_open, rng), max(3, min(most, int(rng.integers(*SITES))))
        if (draft := context.drafts.leader) is not None:
            draft.passes += size / len(plan.open_sites)

        def compute() -> Commit:
            near = sites.around(centre, is_open, size)
            region = cut_out(sites, plan, near[is_open[near]])
            better = region and _reassigned(region, rng, sites.halt)

            def commit() -> None:
                self._success += 0.1 * ((better is not None) - self._success)
                if region and better is not None and holder.best is not None:
                    holder.offer(region.pasted(holder.best, better))
                    if holder.cost < context.goal.incumbent.cost:
                        context.goal.incumbent.offer(holder.best)

            return commit

        return compute

    def _holder(self) -> Incumbent:
        draft, incumbent = self._context.drafts.leader, self._context.goal.incumbent
        return incumbent if draft is None or draft.holder.cost <= incumbent.cost else draft.holder


def _reassigned(region: Region, rng: np.random.Generator, halt: Ints) -> Ints | None:
    """A cheaper assignment of the region, if one beam finds it."""
    sites, cost = Sites.of(region.instance, halt), evaluate(region.instance, region.start).cost
    state = sites.only(np.arange(len(region.sites)))
    left, cutoff = sites.assignment(state)[0], cost * (1 - 1e-9)
    appraisal = appraise(left, len(state), cutoff, halt)
    if appraisal.bound >= cutoff:
        return None
    if left.decided:
        return left.plan
    temperature = temperature_for(left, appraisal, cost, rng)
    found = by_beliefs(
        left, appraisal, temperature, [WIDTH_PER_SITE * len(left.sites)], rng, halt, SWEEPS
    )
    return found.plan if found.cost < cutoff else None
