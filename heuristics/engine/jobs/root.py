"""The jobs that raise the root's bound on all pairs, a round at a time, where that takes long."""

import math
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import FREE
from ...problem.form import Solution
from ...problem.network import LandedCosts
from ...runtime.budget import Budget
from ..bound.ascent import Ascent, Effort, heading_from
from ..bound.core import CoreAscent
from ..bound.guesses import duals_from_plan
from ..bound.separation import Cut, assembled, broken_cuts
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from .scheduler import Commit, Job, Source

ROUND = Effort(stretches=2, length=20, step=0.03, patience=0.004, lift=20.0, newest=0.005)
AMONG_TIES = ROUND._replace(lift=0.0, patience=0.001, newest=0.002)
BETTER = 0.9  # a plan that costs this share of the last one may suggest better multipliers
DEARER = 2.0  # and so may one whose rows have so many times their last prices
RISEN = 1.5  # times the first bound, and still no plan: perhaps there is none
CUT_ROUNDS = 8  # between two searches for cuts
HASTY, PATIENT = 2, 5  # searches for cuts; the second where so many sites open that no tree helps
WORTHWHILE = 0.03  # of the gap: cutting goes on while those last ones gain so much,
WHOLE = 0.15  # and nodes keep customers whole if that does
SLACK = 0.01  # of the mean multiplier: a cut with less is dropped


class Stage(IntEnum):
    PLAIN = 0  # customers are split, if sites hold many: that is quick, and guides the dives
    CUTTING = 1
    WHOLE = 2
    DONE = 3


class Rooting(Source):
    effort = 5.0

    def __init__(self, search: SearchState, cuts: list[Cut] | None = None) -> None:
        """Given `cuts`, even none, the multipliers are a coarser level's, and need no guess."""
        self._search, self._busy = search, False
        self._ascent: CoreAscent | None = None
        self.last: Ascent | None = None
        self.paused = False  # another rank does it
        self._rng = np.random.default_rng(0)
        self._guessed_at = math.inf  # the cost of the last plan that suggested multipliers
        self._guessed_price = np.zeros(len(search.master.form.rows.limit))  # and its rows' prices
        self._rounds, self._first = 0, 0.0  # the second is the first bound above 0
        self._marks = [-math.inf] * PATIENT  # the bound before each step from stage to stage
        self._listed = self.cuts = cuts or []  # the second are those of the search's multipliers
        self._cuts, self._warm = search.cuts, cuts is not None
        self._stage = Stage.CUTTING if cuts else Stage.PLAIN

    def share(self) -> float:
        search = self._search
        if self._busy or self.paused or search.rooted:
            return 0.0
        share = (shares.ROOT if search.usage is None else shares.CUTTING)[search.master.scarce]
        return search.params.bound_effort * share * (1 - shares.WAITING * search.haste)

    def job(self) -> Job:
        search, plan = self._search, self._search.working.plan
        effort = AMONG_TIES if search.master.flat else ROUND
        splitting = search.master.form.split or (
            search.master.crowded and self._stage != Stage.WHOLE
        )
        effort = effort._replace(splitting=splitting, cutoff=search.bounds.cutoff)
        guess = self._guess(plan) if plan is not None and self._stage == Stage.PLAIN else None
        self._busy = True

        def compute(budget: Budget) -> Commit:
            floor, starts = self._starts(guess, effort, budget.halt)
            assert self._ascent is not None
            root = self._ascent.run([heading_from(u, effort) for u in starts], effort, budget.halt)

            def commit() -> None:
                self._busy, search.cuts, self.cuts = False, self._cuts, self._listed
                self.last = root
                search.bounds.report(floor)
                search.note_root(root, root.settled or self._stage != Stage.PLAIN)
                self._advance(root)

            return commit

        return compute

    def _guess(self, plan: Solution) -> Callable[[], Floats] | None:
        """Multipliers from the working plan, if it has become far cheaper or its rows dearer."""
        search = self._search
        master, form, price = search.master, search.working.form, search.working.price
        own = search.duals.service[len(form.demand) :][: len(price)]
        dearer = (price > DEARER * np.maximum(own, self._guessed_price)).any()
        if not (dearer or plan.cost < BETTER * self._guessed_at):
            return None
        self._guessed_at, self._guessed_price = plan.cost, price
        form = form.replace(costs=form.costs.base) if isinstance(form.costs, LandedCosts) else form
        return lambda: master.multipliers(duals_from_plan(form, plan, master.weight), price)

    def _starts(
        self, guess: Callable[[], Floats] | None, effort: Effort, halt: Ints
    ) -> tuple[float, list[Floats]]:
        """A bound on the side, and multipliers from which the ascent may do better than its own.

        Among ties and under a limit on sites, the first multipliers have a fair value and no way
        up. So has the demand alone, among ties: all steps would lead to zero.
        """
        search, master, floor = self._search, self._search.master, -math.inf
        starts = [guess()] if guess else []
        if self._ascent is None:
            domain = master.domain(search.state, None, self._cuts)
            if starts and (master.flat or master.scarce) and not self._warm:
                floor = master.ascend(
                    domain, search.duals, effort._replace(stretches=0), halt
                ).bound
            else:
                starts.append(search.duals.service)
            domain = domain._replace(need=0) if master.flat else domain
            self._ascent = master.on_core(domain, search.duals)
        elif self._stage != Stage.PLAIN and not self._rounds:
            starts.append(self._recut(self._ascent, search.duals.service))
        elif search.record.cost == math.inf:  # the bound may rise for ever, and ever faster
            risen = min(search.root_bound / self._first, 1e3) if self._first > 0 else 0.0
            if risen > RISEN or not starts:
                starts = [max(2, risen**2) * search.duals.service]
        return floor, starts

    def _recut(self, ascent: CoreAscent, u: Floats) -> Floats:
        """Drop the cuts that do little, and add broken ones. Returns the multipliers for those."""
        master = self._search.master
        n = len(master.form.demand) + len(master.rules.limit)
        useful = u[n:] > SLACK * u[n:].sum() / max(1, len(self._listed))
        kept = [cut for cut, keep in zip(self._listed, useful, strict=True) if keep]
        room = max(0, SIZES.cut_cells // n + 1 - len(kept)) if self._stage == Stage.CUTTING else 0
        if master.form.nearest and master.complete:  # the tree gains more by barring pairs
            room = 0
        spots = master.geography.sites
        new = broken_cuts(master.problem, spots, ascent.solution(), room, self._rng) if room else []
        self._listed = kept + new
        self._cuts = assembled(self._listed, master.problem, len(master.rules.limit))
        ascent.recut(self._cuts, u := np.concatenate([u[:n], u[n:][useful], np.zeros(len(new))]))
        return u

    def _advance(self, root: Ascent) -> None:
        search, self._rounds = self._search, self._rounds + 1
        self._first = self._first or max(0.0, root.bound)
        if not (root.settled or (self._stage == Stage.CUTTING and self._rounds >= CUT_ROUNDS)):
            return
        gap = min(search.bounds.cutoff, 1.1 * abs(root.bound)) - self._marks[-1]
        if self._stage == Stage.WHOLE:
            search.splitting = search.master.crowded and root.bound - self._marks[-1] < WHOLE * gap
        wide = FREE in root.state and root.usage.sum() > SIZES.draft_sites
        earlier = self._marks[-PATIENT if wide else -HASTY]
        gaining = root.bound - earlier > WORTHWHILE * gap or earlier == -math.inf
        if not (self._stage == Stage.CUTTING and gaining and (self._listed or wide)):
            self._stage = Stage(self._stage + 1)
        self._rounds = 0
        self._marks.append(root.bound)
        if self._stage == Stage.DONE or root.bound >= search.bounds.cutoff:
            search.rooted, self._ascent = True, None
