"""The jobs that raise the root's bound on all pairs, a round at a time, where that takes long."""

import math

from sscflp.model import Evaluation, Ints

from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ..bound.ascent import Ascent, Effort, heading_from
from ..bound.core import CoreAscent
from ..bound.guesses import duals_from_plan
from ..policy import shares
from ..state.shared import SearchState
from .scheduler import Commit, Job, Source

ROUND = Effort(stretches=2, length=20, step=0.03, patience=0.004, lift=20.0)
AMONG_TIES = ROUND._replace(lift=0.0, patience=0.001)
BETTER = 0.9  # a plan that costs this share of the last one may suggest better multipliers


class Rooting(Source):
    """First with customers split, which is quick and guides the dives; then with them whole."""

    assumes = Assumption.PLAIN_RELAXES
    effort = 5.0

    def __init__(self, search: SearchState) -> None:
        self._search, self._busy, self._splitting = search, False, search.master.crowded
        self._ascent: CoreAscent | None = None
        self._guessed_at = math.inf  # the cost of the last plan that suggested multipliers

    def share(self) -> float:
        search = self._search
        if self._busy or search.rooted:
            return 0.0
        return search.params.bound_effort * (shares.ROOT if search.usage is None else shares.BOUND)

    def job(self) -> Job:
        search, plan = self._search, self._search.bounds.incumbent.best
        effort = AMONG_TIES if search.master.flat else ROUND
        effort = effort._replace(splitting=self._splitting, cutoff=search.bounds.cutoff)
        suggests = plan is not None and plan.cost < BETTER * self._guessed_at
        self._busy = True
        if plan is not None and suggests:
            self._guessed_at = plan.cost

        def compute(budget: Budget) -> Commit:
            floor, root = self._climb(plan if suggests else None, effort, budget.halt)

            def commit() -> None:
                self._busy = False
                search.bounds.report(floor)
                search.note_root(root, root.settled or search.usage is not None)
                if root.settled:
                    search.rooted, self._splitting, self._ascent = not self._splitting, False, None

            return commit

        return compute

    def _climb(self, plan: Evaluation | None, effort: Effort, halt: Ints) -> tuple[float, Ascent]:
        """A bound on the side, and one round.

        Among ties and under a limit on sites, the first multipliers have a fair value and no way
        up. So has the demand alone, among ties: all steps would lead to zero.
        """
        search, master, floor = self._search, self._search.master, -math.inf
        guesses = [duals_from_plan(master.instance, plan, master.weight)] if plan else []
        if self._ascent is None:
            domain = master.domain(search.state)
            if guesses and search.usage is None and (master.flat or master.scarce):
                floor = master.ascend(
                    domain, search.duals, effort._replace(stretches=0), halt
                ).bound
            else:
                guesses.append(search.duals.service)
            domain = domain._replace(need=0) if master.flat else domain
            self._ascent = master.on_core(domain, search.duals)
        return floor, self._ascent.run([heading_from(u, effort) for u in guesses], effort, halt)
