"""The jobs that move, open and close the sites of one district of a plan."""

import numpy as np

from sscflp.model import UNSERVED, Bools, Floats

from ...problem.arrays import OPEN
from ...problem.form import Solution
from ...problem.rehousing import rehoused
from ...problem.restriction import with_priced_sites
from ...runtime.budget import Budget
from ...runtime.record import Record
from ..locate.district import Ground, extent_of
from ..locate.improving import Cooling, improved
from ..policy import shares
from ..state.shared import SearchState
from ..state.working import WorkingPlan
from .region import Tour, customers_of, district_around, open_in
from .scheduler import Commit, Job, Source

MOVES = 3  # per open site, while the plan keeps improving
USUALLY, AMONG_TIES = (
    Cooling(moves=22, heat=0.03),
    Cooling(moves=70, heat=3.0),
)  # at most, when stuck
TRADING = 0.5  # the share of districts that go to the market, once the plan is stuck
AT_HOLE = 0.8  # the share of a squeeze's districts that are around an unserved customer
INSISTENCE = 0.02  # of a site's cost: what a customer's penalty gains each time it stays unserved
FORGETTING = 0.998


class Relocating(Source):
    """It walks on from the working plan, also through others that are only as good."""

    effort = 20.0
    rival = True

    def __init__(self, search: SearchState) -> None:
        self._search, self._tour = search, Tour()
        self._working: WorkingPlan | None = search.working
        self.success = 1.0 if search.master.by_rounds else 0.0
        self._misses = 0  # in a row

    def share(self) -> float:
        search, master = self._search, self._search.master
        if (plan := search.working.plan) is None or not search.relocatable:
            return 0.0
        least = shares.RELOCATE_TIED if master.flat else shares.RELOCATE
        squeezed = master.flat and not master.form.optional
        patience = shares.RELOCATE_PATIENCE[master.by_rounds and not squeezed]
        least /= 1 + self._misses / (patience * (len(plan.open_sites) + 1))
        return least + shares.RELOCATE_SUCCESS * self.success

    def job(self) -> Job:
        search, rng, working = self._search, self._search.own_rng(), self._working
        assert working is not None
        master, usage, plan = search.master, search.leaning, working.plan
        assert plan is not None
        is_open, form, binding = open_in(master, plan), working.form, search.binding
        centre, cooling = self._centre(is_open, rng), self._cooling(rng)
        trading = working is search.working and rng.random() < TRADING * (1 - self.success) ** 2
        price = search.site_price(plan, rng) if trading else 0.0
        if price:
            form, dearer = with_priced_sites(form, price), price * len(plan.open_sites)
            cooling = cooling._replace(heat=cooling.heat * plan.cost / (plan.cost + dearer))

        def compute(budget: Budget) -> Commit:
            ground = Ground(
                form, master.problem, master.table, master.geography, master.flat, binding
            )
            sites = district_around(master, is_open, centre, usage, rng)
            extent = extent_of(ground, plan, sites, customers_of(master, plan, sites), usage, rng)
            found = extent and improved(ground, plan, extent, cooling, rng, budget)

            def commit() -> None:
                now, gained = self._working, False
                if found and now is not None and now.plan is not None:
                    gained = search.market.settle(*found, price, now)
                self.note(gained)
                self._misses = 0 if gained else self._misses + 1
                self._conclude(gained)

            return commit

        return compute

    def _centre(self, is_open: Bools, rng: np.random.Generator) -> int:
        return self._tour.next(is_open, rng) if is_open.any() else 0

    def _cooling(self, rng: np.random.Generator) -> Cooling:
        stuck, most = 1 - self.success, AMONG_TIES if self._search.master.flat else USUALLY
        return Cooling(MOVES + most.moves * stuck**2, most.heat * rng.random() * stuck)

    def _conclude(self, gained: bool) -> None:
        """At prices for rows or plants, the plan seldom meets their limits, but its leaf can."""
        search, plan = self._search, self._search.working.plan
        form = search.master.form
        flows = form.network is not None and not search.master.unwieldy_flows
        if gained and plan and ((search.working.priced and form.rows.paired) or flows):
            search.refine(plan)


class Squeezing(Relocating):
    """Where only the sites cost anything: make do with one fewer, though some go unserved.

    Whoever stays unserved counts for ever more, until the sites move and leave out someone else.
    """

    rival = False

    def __init__(self, search: SearchState) -> None:
        super().__init__(search)
        self._working = None
        self._beating: Solution | None = None
        self._penalty: Floats = np.empty(0)  # per customer, in sites' costs

    def review(self) -> None:
        master, form = self._search.master, self._search.master.form
        if (
            not master.flat
            or (best := self._search.record.solution) is None
            or best is self._beating
        ):
            return
        self._beating, self._working = best, None
        spare = best.open_sites[master.problem.state[best.open_sites] != OPEN]
        spare = spare[form.fixed_cost[spare] > 0]
        if (
            not (form.optional or best.shares)
            and len(spare)
            and len(best.open_sites) > max(1, form.min_open)
        ):
            load = np.bincount(best.assignment, form.demand, len(form.capacity))
            leaving = spare[np.argmin(load[spare] / form.fixed_cost[spare])]
            if not len(self._penalty):
                self._penalty = INSISTENCE + form.demand / (load.max() or 1)
            plan = np.where(best.assignment == leaving, UNSERVED, best.assignment)
            self._reprice(Solution(np.inf, plan, best.open_sites[best.open_sites != leaving]))

    def share(self) -> float:
        ready = self._working and self._working.plan and self._search.jobs >= shares.SQUEEZE_JOBS
        return shares.SQUEEZE if ready else 0.0

    def _centre(self, is_open: Bools, rng: np.random.Generator) -> int:
        assert self._working is not None and self._working.plan is not None
        problem = self._search.master.problem
        holes = np.flatnonzero(self._working.plan.assignment < 0)
        if not len(holes) or rng.random() > AT_HOLE:
            return super()._centre(is_open, rng)
        return int(problem.site[problem.start[rng.choice(holes)]])

    def _cooling(self, rng: np.random.Generator) -> Cooling:
        return Cooling(2 * MOVES, USUALLY.heat * rng.random() ** 2)

    def _conclude(self, gained: bool) -> None:
        if self._working is None or (plan := self._working.plan) is None:
            return
        form, holes = self._search.master.form, np.flatnonzero(plan.assignment == UNSERVED)
        whole = None if form.demand[holes].any() else rehoused(form, plan.assignment, holes)
        if whole is not None:
            self._search.working.offer(whole, plan.open_sites, None if len(holes) else plan.shares)
        self._penalty = FORGETTING * self._penalty
        self._penalty[holes] += INSISTENCE * (not gained)
        self._reprice(plan)

    def _reprice(self, plan: Solution) -> None:
        assert self._beating is not None
        form, opened = self._search.working.hard, self._beating.open_sites
        form = form.replace(
            unserved=self._penalty * (form.demand > 0) * np.abs(form.fixed_cost[opened]).mean(),
            min_open=len(opened) - 1,
            max_open=len(opened) - 1,
        )
        self._working = WorkingPlan(Record(form, Budget(None)))
        self._working.paste(plan)
