"""The jobs that carry a coarse level's plans and multipliers over to the user's own customers."""

import math

from sscflp.model import Floats

from ...problem.form import Solution
from ...runtime.budget import Budget
from ...runtime.record import Record
from ..bound.ascent import heading_from
from ..bound.core import CoreAscent
from ..bound.separation import assembled
from ..coarse.ladder import Guess, Ladder
from ..coarse.levels import Level, prolonged
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.cutoff import Bounds
from ..state.shared import SearchState
from .root import ROUND, Rooting
from .scheduler import Commit, Job, Source

HASTE = 0.01  # of the cost: a plan that has gained so much is lifted before all else
CAUTION = 1.2  # times what a lifted plan is over a limit: the next ones stay so much lower


class Lifting(Source):
    effort = 30.0

    def __init__(
        self, search: SearchState, ladder: Ladder, level: Level, whole: Record, zeal: float
    ) -> None:
        """`zeal` scales its share: 0 leaves the job to another rank."""
        self._zeal = zeal
        self._search, self._ladder, self._level, self._record = search, ladder, level, whole
        self._lifted, self._busy = math.inf, False  # the cost of the last coarse plan
        self.failures, self._surcharge = 0, 0.0  # the second is what lifting added to that cost,
        self.change = 0.0  # and this to that of the level's best plan

    def share(self) -> float:
        if self._busy or (plan := self._search.working.safe) is None:
            return 0.0
        gain = 1 - plan.cost / self._lifted if self._lifted else 0.0
        if not gain > 0 or plan.cost + self._surcharge > (1 + HASTE / 4) * self._record.cost:
            return 0.0
        return self._zeal * shares.LIFT * (1 + gain / HASTE)

    def job(self) -> Job:
        search, plan, rng = self._search, self._search.working.safe, self._search.own_rng()
        assert plan is not None
        rough = self._lifted > (1 + 2 * HASTE) * plan.cost and not self.failures
        self._lifted, self._busy, binding = plan.cost, True, search.binding
        margins = plan.cost - search.record.cost  # what they cost

        def compute(budget: Budget) -> Commit:
            if rough:
                lifted = prolonged(plan, self._level.group)
            else:
                lifted = self._ladder.refined(self._level, plan, binding, rng, budget)
            cost = self._offer(lifted)
            excess = self._excess(lifted) if cost == math.inf and search.working.priced else None

            def commit() -> None:
                self._busy, self.failures = False, (self.failures + 1) * (cost == math.inf)
                self._lifted *= 1 + 1e-9 * rough  # it deserves finer borders yet
                if cost < math.inf:
                    self._surcharge, self.change = cost - plan.cost, cost - plan.cost + margins
                elif excess is not None and (excess > 0).any():  # the groups have misjudged a row
                    search.working.tighten(plan, CAUTION * excess)
                    self._lifted = math.inf if search.working.safe is None else self._lifted

            return commit

        return compute

    def catch_up(self) -> None:
        plan = self._search.working.safe
        if plan is not None and self.share():
            self._offer(prolonged(plan, self._level.group))

    def _offer(self, plan: Solution) -> float:
        found = self._record.form.solution(*plan[1:])
        self._record.take(found)
        return found.cost

    def _excess(self, plan: Solution) -> Floats:
        rows, flows = self._record.form.rows, plan.flows
        used = rows.usage(flows, flows.missing(len(plan.assignment)), plan.open_sites)
        return used - rows.limit - rows.leeway


class Bounding(Source):
    """Any multipliers give a valid bound, and a coarse level's are nearly the best."""

    effort = 30.0

    def __init__(
        self,
        root: Rooting,
        search: SearchState,
        ladder: Ladder,
        level: Level,
        whole: Bounds,
        zeal: float,
    ) -> None:
        """`zeal` is as for `Lifting`."""
        self._root, self._search = root, search
        self._ladder, self._level, self._whole, self._zeal = ladder, level, whole, zeal
        self._ascent: CoreAscent | None = None
        self._from, self.busy, self._settled = -math.inf, False, False  # the coarse bound it has
        self._climbs = len(whole.record.form.demand) <= SIZES.climbing_customers
        self.loss = -math.inf  # what its bound is below that

    def _is_stale(self) -> bool:
        """Whether the coarse bound has gained a fair part of the whole gap since."""
        record, bound = self._whole.record, self._search.root_bound
        cost = record.cost if record.cost < math.inf else self._search.record.cost
        gap = min(cost - record.bound, 0.1 * abs(bound))
        return bound - self._from > 0.1 * gap

    def share(self) -> float:
        search = self._search
        if self.busy or not (search.guiding or search.rooted):
            return 0.0
        if self._is_stale():
            return self._zeal * shares.LIFT_BOUND
        return 0.0 if self._settled or not search.rooted else self._zeal * shares.FINE_BOUND

    def job(self) -> Job:
        search, stale, self.busy = self._search, self._is_stale(), True
        guess, plan = Guess(search.duals, self._root.cuts), search.working.plan
        self._from = search.root_bound if stale else self._from

        def compute(budget: Budget) -> Commit:
            master, starts = self._ladder.whole, []
            effort = ROUND._replace(splitting=True, cutoff=self._whole.cutoff)
            if stale or self._ascent is None:
                duals, cuts = self._ladder.lifted(self._level, search.master, plan, guess, None)
                listed = assembled(cuts, master.problem, len(master.rules.limit), self._climbs)
                self._ascent = master.on_core(
                    master.domain(master.problem.state, None, listed), duals
                )
                starts, effort = [heading_from(duals.service, effort)], effort._replace(stretches=0)
            found = self._ascent.run(starts, effort, budget.halt)

            def commit() -> None:
                self.busy, self.loss = False, self._from - found.bound
                self._settled = found.settled or not self._climbs
                self._whole.report(found.bound)

            return commit

        return compute
