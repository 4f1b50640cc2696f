"""The jobs that look for new sets of open sites, and give them a first plan."""

import math

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import CLOSED, Plan, States
from ...problem.assumptions import Assumption
from ...problem.packing import packed_plan, unpack
from ...problem.rehousing import spilled
from ...runtime.budget import Budget
from ..assign.methods import by_annealing, by_filling, suits_filling
from ..assign.subproblem import appraise, usual_waste
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.pool import Candidate
from ..state.shared import SearchState
from ..tree.branching import Node
from ..tree.frontier import Frontier
from ..tree.master import Master
from ..tree.rounding import Dive, dive
from .origins import origin
from .scheduler import Commit, Job, Source

NOISE = 0.5
SPARE = 0.35  # the most that a dive usually asks for, in units of `usual_waste`
FILLING_SPARE, ANNEALING_SPARE = 0.04, 1.5  # what these need at first, likewise
QUICK_MOVES, FULL_MOVES = 60, 300  # of annealing, per customer
PATIENCE = 4  # dives, after which a rough plan is built on after all; one if they are slow


class Diving(Source):
    assumes = Assumption.PLAIN
    effort = 10.0

    def __init__(self, search: SearchState, tree: Frontier[Node]) -> None:
        self._search, self._tree = search, tree
        self._dives = self._misses = 0
        self.rival = search.master.by_rounds and search.large
        self._fillable = True  # until a set shows otherwise
        self._roominess = 1.0  # scales the spare capacity that a first plan seems to need

    def share(self) -> float:
        """Less, the more dives in a row have found no new set; more, the longer the search."""
        search, best = self._search, self._search.bounds.incumbent.best
        if search.master.by_rounds and best and (search.master.flat or not search.guiding):
            return 0.0  # among ties a dive takes seconds, and loses to the search over sites
        if search.large and search.far and not search.master.by_rounds:
            return shares.DIVE_FAR / (1 + self._dives / PATIENCE)
        if best is not None and search.drafts.in_use:
            speed = min(1.0, shares.SLOW_SITES / len(best.open_sites))
            return shares.DIVE_DRAFTING * speed / (1 + self._misses / 20)
        if self.rival and not search.master.flat:
            return shares.DIVE_RIVAL / (1 + self._misses / 5)
        age = search.jobs / shares.LONG_SEARCH
        return min(2.5, 1 + age) / (1 + self._misses / (5 + 100 * age))

    def job(self) -> Job:
        search, rng = self._search, self._search.own_rng()
        drafts, cutoff, best = search.drafts, search.bounds.cutoff, search.best_state()
        if not search.large and best is not None and not search.pool.knows(best):
            # A region or the user gave this set, and it has had no beam as a whole.
            return lambda budget: self._examine(best, cutoff, 0, rng, budget.halt)
        leader, cutoff = drafts.leader, min(cutoff, drafts.cutoff)
        worth_mending = None if search.large and search.far else best
        good = leader.state if leader else worth_mending
        domain, duals = origin(search, good, self._tree, rng)
        spare, noise = self._spare(rng), rng.uniform(0, NOISE) * (self._dives > 0)
        moves = FULL_MOVES if search.large else QUICK_MOVES if best is None else 0
        # Among many customers a dive splits some, and so does not see what packing costs.
        blind = drafts.packing if search.master.crowded and drafts.in_use else 0.0
        master, self._dives = search.master, self._dives + 1
        order = Dive(domain._replace(need=master.demand + spare), duals, cutoff - blind, noise)

        def compute(budget: Budget) -> Commit:
            end = dive(master, order, rng, budget.halt)
            if end is None or search.pool.knows(end):
                return lambda: self._count(False)
            return self._examine(end, cutoff, moves, rng, budget.halt)

        return compute

    def _examine(
        self, state: States, cutoff: float, moves: int, rng: np.random.Generator, halt: Ints
    ) -> Commit:
        """Appraise a set and fill it, or else anneal it with so many `moves`."""
        search, master, large = self._search, self._search.master, moves == FULL_MOVES
        sub = master.assignment(state)[0]
        appraisal = appraise(sub, len(state), cutoff, halt)
        candidate, hopeful = Candidate(state, appraisal), appraisal.bound < cutoff
        fillable = suits_filling(sub, appraisal)
        filling = hopeful and fillable and (moves > 0 or len(sub.sites) >= SIZES.draft_sites)
        first = by_filling(sub, appraisal, rng, halt, large) if filling else Plan()
        plan = _mended(master, first)
        if hopeful and moves and plan is None:
            annealed = by_annealing(sub, moves, large, rng, halt)
            first, plan = first if filling else annealed, annealed.assignment
            if plan is None and not filling and large:
                plan = _mended(master, by_filling(sub, appraisal, rng, halt, large))

        def commit() -> None:
            self._count(hopeful)
            if hopeful:
                self._fillable = fillable
            if filling or (hopeful and large):
                self._roominess = min(1e6, self._roominess * (3 if first.cost == math.inf else 0.8))
            search.offer(plan)
            search.dived |= plan is not None
            if filling and plan is not None and first.cost < math.inf:
                search.drafts.consider(candidate, plan)
            search.pool.add(candidate, search.bounds.cutoff)

        return commit

    def _count(self, hit: bool) -> None:
        self._misses = 0 if hit else self._misses + 1
        self._search.dived |= self._dives >= PATIENCE or self._search.large

    def _spare(self, rng: np.random.Generator) -> int:
        """Sets with no room to spare have the best bounds, and often no good plan."""
        search, master = self._search, self._search.master
        best, customers = search.bounds.incumbent.best, len(master.problem.demand)
        opened = len(master.cheapest_cover(master.demand) if best is None else best.open_sites)
        unit, mean = usual_waste(master.demand, customers, opened), master.demand / customers
        first = self._dives == 0 and best is None and opened >= SIZES.draft_sites
        fillable = self._fillable and customers >= SIZES.fillable * opened
        if search.drafts.in_use or (fillable and (search.large or search.rough or first)):
            spare = self._roominess * (FILLING_SPARE * unit + mean / 2)
        elif search.large:
            spare = self._roominess * ANNEALING_SPARE * max(unit, 0.1 * opened * mean)
        elif best is None:
            spare = unit * (0.4, 0.8, 1.6, 3.2, 6.4, 13, 50, 0)[self._dives % 8]
        else:
            spare = unit * rng.uniform(0, SPARE) * (2 if rng.random() < 0.15 else 1)
        roomiest = np.sort(master.problem.capacity[search.state != CLOSED])[::-1]
        most = int(roomiest[: master.problem.counts.most[-1]].sum()) - master.demand
        return int(max(0, min(spare, 0.8 * most)))


def _mended(master: Master, filling: Plan) -> Ints | None:
    """Its plan, or what can be made of one that overloads some sites."""
    if filling.assignment is None or filling.cost < math.inf:
        return filling.assignment
    plan = spilled(master.instance, unpack(master.instance, filling.assignment), master.halt.any)
    return None if plan is None else packed_plan(master.instance, plan)
