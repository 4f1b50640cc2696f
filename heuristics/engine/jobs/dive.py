"""The jobs that look for new sets of open sites, and give them a first plan."""

import math

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import CLOSED, States
from ...problem.packing import packed_plan, unpack
from ...problem.rehousing import spilled
from ..assign.methods import FILLABLE, Found, by_annealing, by_filling, suits_filling
from ..assign.subproblem import appraise, grain
from ..state.drafts import FEWEST_SITES
from ..state.pool import Candidate
from ..state.shared import Context
from ..tree.branching import Node
from ..tree.frontier import Frontier
from ..tree.master import Sites
from ..tree.rounding import dive
from .origins import origin
from .scheduler import Commit, Job

LONG_SEARCH = 1500  # jobs
FAR_SHARE = 20.0  # of the time, at first, while a large plan is far from the bound
DRAFTING_SHARE = 8.0  # less from this many open sites on, as dives get slow:
SLOW_SITES = 200
NOISE = 0.5
SPARE = 0.35  # the most that a dive usually asks for, in grains
FILLING_SPARE, ANNEALING_SPARE = 0.04, 1.5  # what these need at first, likewise
QUICK_MOVES, FULL_MOVES = 60, 300  # of annealing, per customer
PATIENCE = 4  # dives, after which a rough plan is built on after all; one if they are slow


class Diving:
    effort = 10.0

    def __init__(self, context: Context, tree: Frontier[Node]) -> None:
        self._context, self._tree = context, tree
        self._dives = self._misses = 0
        self._fillable = True  # until a set shows otherwise
        self._roominess = 1.0  # scales the spare capacity that a first plan seems to need

    def share(self) -> float:
        """Less, the more dives in a row have found no new set; more, the longer the search."""
        context, best = self._context, self._context.goal.incumbent.best
        if context.misleading and context.wanted is not None and best is not None:
            return 0.0
        if context.large and context.far and not context.short_sighted:
            return FAR_SHARE / (1 + self._dives / PATIENCE)
        if best is not None and context.drafts.in_use:
            speed = min(1.0, SLOW_SITES / len(best.open_sites))
            return DRAFTING_SHARE * speed / (1 + self._misses / 20)
        age = context.jobs / LONG_SEARCH
        return min(2.5, 1 + age) / (1 + self._misses / (5 + 100 * age))

    def job(self) -> Job:
        context, rng = self._context, self._context.own_rng()
        drafts, cutoff, best = context.drafts, context.goal.cutoff, context.best_state()
        if not context.large and best is not None and not context.pool.knows(best):
            # A region or the user gave this set, and it has had no beam as a whole.
            return lambda: self._examine(best, cutoff, 0, rng)
        leader, cutoff = drafts.leader, min(cutoff, drafts.cutoff)
        worth_mending = None if context.large and context.far else best
        good = leader.state if leader else worth_mending
        state, multipliers = origin(context, good, self._tree, rng)
        spare, noise = self._spare(rng), rng.uniform(0, NOISE) * (self._dives > 0)
        moves = FULL_MOVES if context.large else QUICK_MOVES if best is None else 0
        # Among many customers a dive splits some, and so does not see what packing costs.
        blind = drafts.packing if context.sites.crowded and drafts.in_use else 0.0
        sites, self._dives = context.sites, self._dives + 1

        def compute() -> Commit:
            end = dive(sites, state, multipliers, cutoff - blind, spare, noise, rng)
            if end is None or context.pool.knows(end):
                return lambda: self._count(False)
            return self._examine(end, cutoff, moves, rng)

        return compute

    def _examine(
        self, state: States, cutoff: float, moves: int, rng: np.random.Generator
    ) -> Commit:
        """Appraise a set and fill it, or else anneal it with so many `moves`."""
        context, sites, large = self._context, self._context.sites, moves == FULL_MOVES
        left, halt = sites.assignment(state)[0], sites.halt
        appraisal = appraise(left, len(state), cutoff, halt)
        candidate, hopeful = Candidate(state, appraisal), appraisal.bound < cutoff
        fillable = suits_filling(left, appraisal)
        filling = hopeful and fillable and (moves > 0 or len(left.sites) >= FEWEST_SITES)
        first = by_filling(left, appraisal, rng, halt, large) if filling else Found()
        plan = _mended(sites, first)
        if hopeful and moves and plan is None:
            annealed = by_annealing(left, moves, large, rng, halt)
            first, plan = first if filling else annealed, annealed.plan
            if plan is None and not filling and large:
                plan = _mended(sites, by_filling(left, appraisal, rng, halt, large))

        def commit() -> None:
            self._count(hopeful)
            if hopeful:
                self._fillable = fillable
            if filling or (hopeful and large):
                self._roominess = min(1e6, self._roominess * (3 if first.cost == math.inf else 0.8))
            context.offer(plan)
            context.rough &= plan is None
            if filling and plan is not None and first.cost < math.inf:
                context.drafts.consider(candidate, plan)
            context.pool.add(candidate, context.goal.cutoff)

        return commit

    def _count(self, hit: bool) -> None:
        self._misses = 0 if hit else self._misses + 1
        self._context.rough &= self._dives < PATIENCE and not self._context.large

    def _spare(self, rng: np.random.Generator) -> int:
        """Sets with no room to spare have the best bounds, and often no good plan."""
        context, sites = self._context, self._context.sites
        best, customers = context.goal.incumbent.best, len(context.multipliers)
        opened = len(sites.cheapest_cover(sites.demand) if best is None else best.open_sites)
        unit, mean = grain(sites.demand, customers, opened), sites.demand / customers
        first = self._dives == 0 and best is None and opened >= FEWEST_SITES
        fillable = self._fillable and customers >= FILLABLE * opened
        if context.drafts.in_use or (fillable and (context.large or context.rough or first)):
            spare = self._roominess * (FILLING_SPARE * unit + mean / 2)
        elif context.large:
            spare = self._roominess * ANNEALING_SPARE * max(unit, 0.1 * opened * mean)
        elif best is None:
            spare = unit * (0.4, 0.8, 1.6, 3.2, 6.4, 13, 50, 0)[self._dives % 8]
        else:
            spare = unit * rng.uniform(0, SPARE) * (2 if rng.random() < 0.15 else 1)
        roomiest = np.sort(sites.problem.capacity[context.state != CLOSED])[::-1]
        most = int(roomiest[: sites.problem.max_open].sum()) - sites.demand
        return int(max(0, min(spare, 0.8 * most)))


def _mended(sites: Sites, filling: Found) -> Ints | None:
    """Its plan, or what can be made of one that overloads some sites."""
    if filling.plan is None or filling.cost < math.inf:
        return filling.plan
    plan = spilled(sites.instance, unpack(sites.instance, filling.plan), sites.halt.any)
    return None if plan is None else packed_plan(sites.instance, plan)
