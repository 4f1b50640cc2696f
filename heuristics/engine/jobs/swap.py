"""The jobs that anneal the set of sites, where everyone goes to a nearest open one."""

import math

import numpy as np

from sscflp.model import UNSERVED, Bools

from ...compile.rng import stream
from ...problem.arrays import CLOSED, FREE, OPEN
from ...problem.form import Solution
from ...problem.geography import middles
from ...problem.plant_choice import with_best_plants
from ...runtime.budget import Budget
from ..master import Master
from ..nearest.annealing import Annealing, Rankings, anneal, hosts
from ..nearest.listing import lists_of
from ..policy import shares
from ..state.shared import SearchState
from .region import Tour, district_around, open_in
from .scheduler import Commit, Job, Source

FIRST_MOVES, GROWTH, MOST_MOVES = 30, 1.6, 6000  # per open site
WHOLE_RUNS, LOCAL, LOCAL_MOVES = 5, 0.9, 1500  # then this share is on districts, with so many moves
HEAT = 0.004, 0.04  # of a site's cost
WEIGHT, HEAVIEST = 0.5, 50.0  # likewise, for an excess of a site's load
ROOMINESS = 1.3  # of the first set, against the demand


class Swapping(Source):
    """Each run starts from the best set, and is longer than the last.

    Most move only a district of a large set, so that a gain there is not lost with luck elsewhere.
    """

    effort = 20.0

    def __init__(self, search: SearchState) -> None:
        self._search, self._runs, self._misses = search, 0, 0
        self._tour = Tour()
        self._lists: Rankings | None = None
        self._last: Bools | None = None  # the last run's set, while there is no plan

    def share(self) -> float:
        if self._runs and self._lists is None:  # the first run is making them
            return 0.0
        master = self._search.master
        patience = shares.SWAP_PATIENCE[not master.complete]
        return shares.SWAP / (1 + (self._misses / patience) ** 2)

    def job(self) -> Job:
        search, rng, best = self._search, self._search.own_rng(), self._search.record.solution
        master, form, cost = search.master, search.master.form, search.record.cost
        moves = min(FIRST_MOVES * GROWTH ** min(self._runs, 50), MOST_MOVES)
        heat, self._runs = math.exp(rng.uniform(*np.log(HEAT))), self._runs + 1
        is_open = None if best is None else open_in(master, best)
        centre, usage = None, search.leaning
        if is_open is not None and self._runs > WHOLE_RUNS and rng.random() < LOCAL:
            centre = self._tour.next(is_open, rng)

        def compute(budget: Budget) -> Commit:
            moving = None
            if is_open is not None:
                start = is_open[: len(form.state)]
                if centre is not None:
                    moving = district_around(master, is_open, centre, usage, rng)
            else:
                start = _spread_out(master) if self._last is None else self._last
            opened = max(1, int(start.sum()))
            lists = self._lists = self._lists or lists_of(form, opened, master.halt.any)
            worth = _worth(lists, start, cost) / opened
            heaviest, barrier = HEAVIEST * worth, HEAVIEST * worth * opened
            if form.unserved.max() < np.inf and not (form.min_load.any() or len(lists.limit)):
                heaviest, barrier = form.unserved.sum() / opened, 0.0  # the leaf turns some away
            weight = min(heaviest, WEIGHT * worth)
            schedule = Annealing(int(moves * (opened + 2)), heat * worth, weight, heaviest, barrier)
            if moving is not None and not (inside := np.isin(np.arange(len(start)), moving)).all():
                fixed = np.where(start, OPEN, CLOSED).astype(np.int8)
                lists = lists._replace(state=np.where(inside, lists.state, fixed))
                schedule = schedule._replace(moves=min(schedule.moves, LOCAL_MOVES * opened))
            found = anneal(lists, start, schedule, stream(rng), budget.halt)
            host = hosts(lists, found).astype(np.int64)
            plan = Solution(
                math.inf, np.where(host < len(found), host, UNSERVED), np.flatnonzero(found)
            )
            plan = with_best_plants(form, plan, budget.stopped)

            def commit() -> None:
                self._last = found
                search.working.paste(plan)
                search.refine(plan)
                search.dived = True
                self._misses = 0 if search.record.cost < cost else self._misses + 1

            return commit

        return compute


def _worth(lists: Rankings, start: Bools, cost: float) -> float:
    """The part of a plan's cost that another set could change, roughly."""
    if cost == math.inf:
        middle = lists.start[:-1] + np.diff(lists.start) // 6
        cost = lists.entries.cost[middle].sum() + np.abs(lists.fixed_cost[start]).sum()
    return float(cost or lists.entries.cost.max() or 1)


def _spread_out(master: Master) -> Bools:
    """Enough sites, near the middles of cells of equal demand."""
    form, problem = master.form, master.problem
    count = len(master.cheapest_cover(ROOMINESS * master.demand))
    if form.max_open < len(form.state) and not form.fixed_cost.any():
        count = form.max_open
    is_open = form.state == OPEN
    count = min(max(count, form.min_open), form.max_open) - int(is_open.sum())
    for i in middles(
        master.geography.customers, form.demand + 1e-9 * form.demand.mean() + 1e-100, count
    ):
        near = problem.site[problem.start[i] : problem.start[i + 1]]
        near = near[near < len(is_open)]
        near = near[(form.state[near] == FREE) & ~np.isin(form.place[near], form.place[is_open])]
        is_open[near[:1]] = True
    return np.asarray(is_open)
