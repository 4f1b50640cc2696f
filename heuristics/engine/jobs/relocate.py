"""The jobs that move, open and close the sites of one district of a plan."""

import numpy as np

from sscflp.model import UNSERVED, Bools, Evaluation, Floats, Instance, Ints, evaluate

from ...problem import restriction
from ...problem.arrays import OPEN
from ...problem.rehousing import rehoused
from ...runtime.budget import Budget
from ..locate.district import Ground, extent_of
from ..locate.improving import Ardour, improved
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from ..tree.master import Master
from .region import Tour, customers_of
from .scheduler import Commit, Job, Source

MOVES = 3  # per open site, while the plan keeps improving
USUALLY, AMONG_TIES = Ardour(moves=22, heat=0.03), Ardour(moves=70, heat=3.0)  # at most, when stuck
APART = 0.5  # the share of districts in two parts, between which a site can jump
GUIDED = 0.6  # of those: the relaxation picks the two
AT_HOLE = 0.8  # the share of a squeeze's districts that are around an unserved customer
INSISTENCE = 0.02  # of a site's cost: what a customer's penalty gains each time it stays unserved
FORGETTING = 0.998


class Relocating(Source):
    """It walks on from the best plan through others that are as good."""

    assumes = restriction.ASSUMES
    effort = 20.0
    rival = True

    def __init__(self, search: SearchState) -> None:
        self._search, self._tour = search, Tour()
        self._instance = search.master.instance
        self._plan: Evaluation | None = None
        self._success = 1.0 if search.master.by_rounds else 0.0  # how often recent ones improved
        self._misses = 0  # in a row

    def review(self) -> None:
        best = self._search.bounds.incumbent.best
        if best is not None and (self._plan is None or best.cost < self._plan.cost):
            self._plan = best

    def share(self) -> float:
        if self._plan is None or not self._search.relocatable:
            return 0.0
        master = self._search.master
        least = shares.RELOCATE_TIED if master.flat else shares.RELOCATE
        squeezed = master.flat and master.instance.unserved_penalty is None
        patience = shares.RELOCATE_PATIENCE[master.by_rounds and not squeezed]
        least /= 1 + self._misses / (patience * (len(self._plan.open_sites) + 1))
        return least + shares.RELOCATE_SUCCESS * self._success

    def job(self) -> Job:
        search, rng, plan, instance = (
            self._search,
            self._search.own_rng(),
            self._plan,
            self._instance,
        )
        assert plan is not None
        master, usage, is_open = (
            search.master,
            search.leaning,
            np.zeros(len(search.state), np.bool_),
        )
        is_open[plan.open_sites] = True
        centre, ardour = self._centre(is_open, rng), self._ardour(rng)

        def compute(budget: Budget) -> Commit:
            ground = Ground(instance, master.problem, master.table, master.geography, master.flat)
            sites = _district(master, is_open, centre, usage, rng)
            extent = extent_of(ground, plan, sites, customers_of(master, plan, sites), usage, rng)
            found = extent and improved(ground, plan, extent, ardour, rng, budget.halt)

            def commit() -> None:
                self.review()
                now, gained = self._plan, False
                if found and now is not None:
                    new = evaluate(self._instance, found[0].pasted(now, found[1]))
                    if new.feasible and new.cost <= now.cost:
                        self._plan, gained = new, new.cost < now.cost
                self._success += 0.1 * (gained - self._success)
                self._misses = 0 if gained else self._misses + 1
                self._conclude(gained)

            return commit

        return compute

    def _centre(self, is_open: Bools, rng: np.random.Generator) -> int:
        return self._tour.next(is_open, rng) if is_open.any() else 0

    def _ardour(self, rng: np.random.Generator) -> Ardour:
        stuck, most = 1 - self._success, AMONG_TIES if self._search.master.flat else USUALLY
        return Ardour(MOVES + most.moves * stuck**2, most.heat * rng.random() * stuck)

    def _conclude(self, gained: bool) -> None:
        if gained and self._plan is not None:
            self._search.bounds.incumbent.offer(self._plan)


class Squeezing(Relocating):
    """Where only the sites cost anything: make do with one fewer, though some go unserved.

    Whoever stays unserved counts for ever more, until the sites move and leave out someone else.
    """

    rival = False

    def __init__(self, search: SearchState) -> None:
        super().__init__(search)
        self._beating: Evaluation | None = None
        self._penalty: Floats = np.empty(0)  # per customer, in sites' costs

    def review(self) -> None:
        master, best = self._search.master, self._search.bounds.incumbent.best
        if best is None or best is self._beating or not master.flat:
            return
        self._beating, self._plan, instance = best, None, master.instance
        spare = best.open_sites[master.problem.state[best.open_sites] != OPEN]
        spare = spare[instance.fixed_cost[spare] > 0]
        if (
            instance.unserved_penalty is None
            and len(spare)
            and len(best.open_sites) > max(1, instance.min_open)
        ):
            load = np.bincount(best.assignment, instance.demand, len(instance.capacity))
            leaving = spare[np.argmin(load[spare] / instance.fixed_cost[spare])]
            if not len(self._penalty):
                self._penalty = INSISTENCE + instance.demand / (load.max() or 1)
            self._reprice(np.where(best.assignment == leaving, UNSERVED, best.assignment))

    def share(self) -> float:
        return (
            0.0 if self._plan is None or self._search.jobs < shares.SQUEEZE_JOBS else shares.SQUEEZE
        )

    def _centre(self, is_open: Bools, rng: np.random.Generator) -> int:
        assert self._plan is not None
        problem, holes = self._search.master.problem, np.flatnonzero(self._plan.assignment < 0)
        if not len(holes) or rng.random() > AT_HOLE:
            return super()._centre(is_open, rng)
        return int(problem.site[problem.start[rng.choice(holes)]])

    def _ardour(self, rng: np.random.Generator) -> Ardour:
        return Ardour(2 * MOVES, USUALLY.heat * rng.random() ** 2)

    def _conclude(self, gained: bool) -> None:
        if self._plan is None:
            return
        instance, plan = self._search.master.instance, self._plan.assignment
        holes = np.flatnonzero(plan == UNSERVED)
        whole = None if instance.demand[holes].any() else rehoused(instance, plan, holes)
        if whole is not None:
            self._search.bounds.incumbent.offer(whole)
        self._penalty = FORGETTING * self._penalty
        self._penalty[holes] += INSISTENCE * (not gained)
        self._reprice(plan)

    def _reprice(self, plan: Ints) -> None:
        assert self._beating is not None
        instance, opened = self._search.master.instance, self._beating.open_sites
        per_unit = self._penalty / np.where(instance.demand > 0, instance.demand, 1)
        self._instance: Instance = instance.replace(
            unserved_penalty=per_unit * instance.fixed_cost[opened].mean(),
            min_open=len(opened) - 1,
            max_open=len(opened) - 1,
        )
        self._plan = evaluate(self._instance, plan)


def _district(
    master: Master, is_open: Bools, centre: int, usage: Floats | None, rng: np.random.Generator
) -> Ints:
    """Its sites, open or not."""
    opened, most = np.flatnonzero(is_open), SIZES.district_sites
    if len(opened) <= most and (len(opened) <= most // 2 or rng.random() < 0.5):
        return np.arange(len(master.instance.capacity))
    size = int(rng.integers(most // 3, most * 3 // 4 + 1)) + 1
    if rng.random() >= APART:
        return master.around(centre, is_open, size)
    centres = centre, int(rng.choice(opened))
    if usage is not None and not master.flat and rng.random() < GUIDED:
        centres = _ill_served(master.geography.sites, opened, usage, size // 2 + 1, rng)
    return np.unique(np.concatenate([master.around(j, is_open, size // 2 + 1) for j in centres]))


def _ill_served(
    spots: Floats, opened: Ints, usage: Floats, size: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Two open sites: around one the relaxation opens more than the plan does, and fewer."""
    from scipy.spatial import cKDTree

    tree, used = cKDTree(spots[opened]), np.flatnonzero(usage[: len(spots)] > 0.01)
    wanted = np.bincount(tree.query(spots[used])[1], usage[used], len(opened))
    near = tree.query(spots[opened], np.arange(1, min(size, len(opened)) + 1))[1]
    lack = wanted[near].sum(1) + rng.normal(0, 0.3, len(opened))
    return int(opened[lack.argmax()]), int(opened[lack.argmin()])
