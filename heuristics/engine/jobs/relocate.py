"""The jobs that move, open and close the sites of one district of a plan."""

import numpy as np

from ...problem.restriction import with_priced_sites
from ...runtime.budget import Budget
from ..locate.district import Ground, extent_of
from ..locate.improving import Cooling, improved
from ..policy import shares
from ..state.shared import SearchState
from .region import Tour, customers_of, district_around, open_in
from .scheduler import Commit, Job, Source

MOVES = 3  # per open site, while the plan keeps improving
USUALLY, AMONG_TIES = Cooling(moves=22, heat=0.03), Cooling(moves=70, heat=3.0)  # when stuck
COARSER = 0.7  # by this share, a district has fewer groups while the plan keeps improving
TRADING = 0.5  # the share of districts that go to the market, once the plan is stuck


class Relocating(Source):
    """It walks on from the working plan, also through others that are only as good."""

    effort = 20.0
    rival = True

    def __init__(self, search: SearchState) -> None:
        self._search, self._tour = search, Tour()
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
        search, rng, working = self._search, self._search.own_rng(), self._search.working
        master, usage, plan = search.master, search.leaning, working.plan
        assert plan is not None
        is_open, form, binding = open_in(master, plan), working.form, search.binding
        centre, cooling = self._tour.next(is_open, rng) if is_open.any() else 0, self._cooling(rng)
        trading = rng.random() < TRADING * (1 - self.success) ** 2
        price = search.site_price(plan, rng) if trading else 0.0
        detail = 1 - COARSER * self.success
        if price:
            form, dearer = with_priced_sites(form, price), price * len(plan.open_sites)
            cooling = cooling._replace(heat=cooling.heat * plan.cost / (plan.cost + dearer))

        def compute(budget: Budget) -> Commit:
            ground = Ground(
                form, master.problem, master.table, master.geography, master.flat, binding, detail
            )
            sites = district_around(master, is_open, centre, usage, rng)
            extent = extent_of(ground, plan, sites, customers_of(master, plan, sites), usage, rng)
            found = extent and improved(ground, plan, extent, cooling, rng, budget)

            def commit() -> None:
                gained = found is not None and search.market.settle(*found, price, working)
                self.note(gained)
                search.progress = self.success
                self._misses = 0 if gained else self._misses + 1
                self._conclude(gained)

            return commit

        return compute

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
