"""The jobs that look for new sets of open sites, and give them a first plan."""

import math
from dataclasses import replace

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import CLOSED, OPEN, Duals, Plan, States
from ...problem.form import Solution
from ...problem.packing import pack, unpack
from ...problem.rehousing import spilled
from ...runtime.budget import Budget
from ..bound.selection import Domain
from ..leaves.leaf import Attempt
from ..leaves.plain.leaf import PlainLeaf, subproblem
from ..leaves.plain.methods import by_annealing, by_filling, suits_filling
from ..leaves.plain.subproblem import Subproblem, appraise, usual_waste
from ..leaves.rows.leaf import RowsLeaf
from ..master import Master
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from ..tree.branching import Node
from ..tree.frontier import Frontier
from ..tree.rounding import Dive, dive
from .origins import origin
from .region import mended
from .scheduler import Commit, Job, Source

NOISE = 0.5
SPARE = 0.35  # the most that a dive usually asks for, in units of `usual_waste`
FILLING_SPARE, ANNEALING_SPARE = 0.04, 1.5  # what these need at first, likewise
QUICK_MOVES, FULL_MOVES = 60, 300  # of annealing, per customer
PATIENCE = 4  # dives, after which a rough plan is built on after all; one if they are slow
HASTE = 0.4  # above this, dives wait for the search over sites
MISJUDGED = 0.015  # of a set's bound: its linear program raised it by more
MOST_RESERVE = 0.25  # of each limit on pairs or further loads, while sets are misjudged


class Diving(Source):
    effort = 10.0

    def __init__(self, search: SearchState, tree: Frontier[Node]) -> None:
        self._search, self._tree = search, tree
        self._dives = self._misses = 0
        master = search.master
        self.rival = master.by_rounds and search.large
        if self.rival and not master.scarce:  # a few dozen sites with prices are the dives' forte
            self.rival = len(master.cheapest_cover(master.demand)) > SIZES.many_sites
        self._fillable = True  # until a set shows otherwise
        self._roominess = 1.0  # scales the spare capacity that a first plan seems to need
        self._caution = 0.0  # how often of late a set under rows was misjudged

    def share(self) -> float:
        """Less, the more dives in a row have found no new set; more, the longer the search."""
        search, best = self._search, self._search.working.plan
        if search.master.form.nearest is not None:  # its sets seldom keep the limits
            return shares.DIVE_NEAREST * search.guiding / (1 + self._misses)
        if search.master.by_rounds and best and (search.master.flat or not search.guiding):
            return 0.0  # among ties a dive takes seconds, and loses to the search over sites
        if self.rival and search.haste > HASTE:
            return 0.0
        if search.large and search.far and not search.master.by_rounds:
            return shares.DIVE_FAR / (1 + self._dives / PATIENCE)
        if best is not None and search.drafts.in_use:
            speed = min(1.0, shares.SLOW_SITES / len(best.open_sites))
            return shares.DIVE_DRAFTING * speed / (1 + self._misses / 20)
        priced = search.master.by_rounds and not search.master.scarce
        if (self.rival or priced) and not search.master.flat:
            share = shares.DIVE_RIVAL if self.rival else shares.DIVE_PRICED
            return share / (1 + self._misses / 5)
        age = search.jobs / shares.LONG_SEARCH
        return min(2.5, 1 + age) / (1 + self._misses / (5 + 100 * age))

    def job(self) -> Job:
        search, attempt = self._search, self._search.attempt()
        master, drafts, best, rng = search.master, search.drafts, search.best_state(), attempt.rng
        if not search.large and best is not None and not search.pool.knows(best):
            # A region or the user gave this set, and it has had no beam as a whole.
            root = search.duals
            return lambda budget: self._examine(best, root, search.root_bound, 0, attempt, budget)
        leader, attempt = drafts.leader, replace(attempt, cutoff=min(attempt.cutoff, drafts.cutoff))
        worth_mending = None if search.large and search.far else best
        good = leader.state if leader else worth_mending
        domain, duals = origin(search, good, self._tree, rng)
        spare, noise = self._spare(rng), rng.uniform(0, NOISE) * (self._dives > 0)
        moves = FULL_MOVES if search.large else QUICK_MOVES if best is None else 0
        # Among many customers a dive splits some, and so does not see what packing costs.
        blind = drafts.packing if master.crowded and drafts.in_use else 0.0
        domain, self._dives = domain._replace(need=master.demand + spare), self._dives + 1
        if not master.form.one_capacity:
            domain = self._with_reserve(domain, spare, rng)
        order = Dive(domain, duals, attempt.cutoff - blind, noise)

        def compute(budget: Budget) -> Commit:
            end = dive(master, order, rng, budget.halt)
            if end is None or search.pool.knows(end.state):
                return lambda: self._count(False)
            return self._examine(end.state, end.duals, end.bound, moves, attempt, budget)

        return compute

    def _examine(
        self,
        state: States,
        duals: Duals,
        seemed: float,
        moves: int,
        attempt: Attempt,
        budget: Budget,
    ) -> Commit:
        """Appraise a set, and fill it or else anneal it with so many `moves`."""
        search, master, large = self._search, self._search.master, moves == FULL_MOVES
        if master.unwieldy_flows and not (master.form.split or attempt.planless):
            return self._at_tariffs(state, duals, attempt, budget)
        if master.needs_rows(duals, state):
            return self._under_rows(RowsLeaf(state, 0.0, duals), seemed, attempt, budget)
        sub, rng, halt = subproblem(master, state)[0], attempt.rng, budget.halt
        appraisal = appraise(sub, len(state), attempt.cutoff, halt)
        leaf = PlainLeaf(state, appraisal.bound, appraisal)
        hopeful = appraisal.bound < attempt.cutoff
        fillable = suits_filling(sub, appraisal)
        filling = hopeful and fillable and (moves > 0 or len(sub.sites) >= SIZES.draft_sites)
        first = by_filling(sub, appraisal, rng, halt, large) if filling else Plan()
        plan = _unloaded(master, first)
        if hopeful and moves and plan is None:
            annealed = by_annealing(sub, moves, large, rng, halt, quick=large)
            first, plan = first if filling else annealed, _unloaded(master, annealed)
            if plan is None and not filling and large:
                plan = _unloaded(master, by_filling(sub, appraisal, rng, halt, large))
        found = None
        if plan is not None:
            opened = np.flatnonzero(state[: len(master.form.state)] == OPEN)
            found = Solution(math.inf, plan, np.union1d(opened, plan[plan >= 0]))
            found = (
                found
                if master.form.one_capacity
                else mended(master, search.working.hard, found, rng, budget)
            )

        def commit() -> None:
            self._count(hopeful)
            if hopeful:
                self._fillable = fillable
            if filling or (hopeful and large):
                self._roominess = min(1e6, self._roominess * (3 if first.cost == math.inf else 0.8))
            if found is not None:
                search.working.paste(found)
                search.dived = True
                if filling and first.cost < math.inf:
                    search.drafts.consider(leaf, found)
            search.pool.add(leaf, search.bounds.cutoff)

        return commit

    def _at_tariffs(self, state: States, duals: Duals, attempt: Attempt, budget: Budget) -> Commit:
        """Fill a set as if the plants had prices and no limits. Their flows then follow."""
        search, master, halt, found = self._search, self._search.master, budget.halt, None
        form, closed = master.landed(duals, state), state[: len(master.form.state)] == CLOSED
        lists, opened = pack(form, SIZES.listed_open, closed, halt.any), np.flatnonzero(~closed)
        sites = np.where(lists.state == CLOSED, CLOSED, OPEN).astype(np.int8)
        sub = Subproblem.on_sites(lists, sites)
        if (appraisal := appraise(sub, len(sites), math.inf, halt)).bound < math.inf:
            plan = _unloaded(master, by_filling(sub, appraisal, attempt.rng, halt, True))
            if plan is not None:
                found = Solution(math.inf, plan, np.union1d(opened, plan[plan >= 0]))
                found = mended(master, form, found, attempt.rng, budget)

        def commit() -> None:
            plants = master.plants_in(state)
            self._count(found is not None and search.working.paste(found._replace(plants=plants)))

        return commit

    def _under_rows(
        self, leaf: RowsLeaf, seemed: float, attempt: Attempt, budget: Budget
    ) -> Commit:
        search, found = self._search, Plan()
        program = leaf.relax(attempt, budget)
        hopeful, misjudged = leaf.bound < attempt.cutoff, leaf.bound > seemed * (1 + MISJUDGED)
        if hopeful and (attempt.planless or attempt.large or attempt.master.form.split):
            found, leaf.tries = leaf.rounded(program), 1

        def commit() -> None:
            self._count(hopeful)
            self._caution += 0.25 * (misjudged - self._caution)
            if hopeful and leaf.tries:
                self._roominess = min(1e6, self._roominess * (2 if leaf.best is None else 0.8))
            search.offer(found, leaf.state)
            search.dived |= leaf.best is not None
            known = search.rows_leaf(leaf.state, -math.inf, leaf.duals)
            known.absorb(leaf)
            search.pool.add(known, search.bounds.cutoff)

        return commit

    def _count(self, hit: bool) -> None:
        self._misses = 0 if hit else self._misses + 1
        self._search.dived |= self._dives >= PATIENCE or self._search.large

    def _with_reserve(self, domain: Domain, spare: int, rng: np.random.Generator) -> Domain:
        """Some room is kept in each further load, and in the rows on pairs."""
        master, rules = self._search.master, domain.rules
        reserve, limit = MOST_RESERVE * self._caution * rng.random(), rules.limit.copy()
        limit[: master.form.rows.paired] *= 1 - reserve
        room = rules.room * (1 - reserve / 5 - min(0.1, spare / (master.demand or 1)))
        return domain._replace(rules=rules._replace(limit=limit, room=room))

    def _spare(self, rng: np.random.Generator) -> int:
        """Sets with no room to spare have the best bounds, and often no good plan."""
        search, master = self._search, self._search.master
        if master.form.splittable.all():
            return 0
        best, customers = search.record.solution, len(master.problem.demand)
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


def _unloaded(master: Master, filling: Plan) -> Ints | None:
    """Its plan, or what can be made of one that overloads some sites."""
    if filling.assignment is None:
        return None
    plan = unpack(master.form, filling.assignment)
    return plan if filling.cost < math.inf else spilled(master.form, plan, master.halt.any)
