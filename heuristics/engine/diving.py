"""The jobs that look for new sets of open sites."""

from collections.abc import Callable

import numpy as np

from sscflp.model import Floats

from ..problem import CLOSED, FREE, OPEN, States
from .assignment import Found, by_annealing
from .context import Context
from .dive import dive
from .frontier import Frontier
from .jobs import Commit, Job
from .pool import Candidate
from .subproblem import Subproblem, appraise, grain
from .tree import Node

FROM_BEST, FROM_TREE = 0.5, 0.3  # shares of the dives; the rest start at the root
MOST_FREED = 15  # open sites in a neighbourhood of the best set
LONG_SEARCH = 1500  # jobs
NOISE = 0.5
SPARE = 0.35  # the most that a dive usually asks for, in grains
QUICK_MOVES, FULL_MOVES = 60, 300  # of annealing, per customer


class Diving:
    effort = 10.0

    def __init__(self, context: Context, tree: Frontier[Node]) -> None:
        self._context, self._tree = context, tree
        self._dives = self._misses = 0
        self._roominess = 1.5  # the spare capacity that annealing seems to need, in grains

    def share(self) -> float:
        """Less, the more dives in a row have found no new set; more, the longer the search."""
        age = self._context.jobs / LONG_SEARCH
        return min(2.5, 1 + age) / (1 + self._misses / (5 + 100 * age))

    def job(self) -> Job:
        context, rng = self._context, self._context.own_rng()
        sites, cutoff, large = context.sites, context.goal.cutoff, context.large
        annealing = large or context.goal.incumbent.best is None
        state, multipliers = self._start(rng)
        spare, noise = self._spare(rng), rng.uniform(0, NOISE) * (self._dives > 0)
        self._dives += 1
        if (
            not large
            and (best := context.best_state()) is not None
            and not context.pool.knows(best)
        ):
            # A region or the user gave this set, and it has had no beam as a whole.
            return lambda: self._examine(best, cutoff, None)

        def compute() -> Commit:
            end = dive(sites, state, multipliers, cutoff, spare, noise, rng)
            if end is None or context.pool.knows(end):
                return self._missed
            return self._examine(end, cutoff, anneal if annealing else None)

        def anneal(left: Subproblem) -> Found:
            return by_annealing(left, FULL_MOVES if large else QUICK_MOVES, large, rng, sites.halt)

        return compute

    def _examine(
        self, state: States, cutoff: float, assign: Callable[[Subproblem], Found] | None
    ) -> Commit:
        sites = self._context.sites
        left = sites.assignment(state)[0]
        candidate = Candidate(state, appraise(left, len(state), cutoff, sites.halt))
        found = assign(left) if assign and candidate.appraisal.bound < cutoff else Found()
        return lambda: self._record(candidate, found, cutoff)

    def _missed(self) -> None:
        self._misses += 1

    def _record(self, candidate: Candidate, found: Found, cutoff: float) -> None:
        context, hopeful = self._context, candidate.appraisal.bound < cutoff
        self._misses = 0 if hopeful else self._misses + 1
        if hopeful and context.large:
            self._roominess = min(1e6, self._roominess * (3 if found.plan is None else 0.7))
        context.offer(found.plan)
        context.pool.add(candidate, context.goal.cutoff)

    def _start(self, rng: np.random.Generator) -> tuple[States, Floats]:
        """The best set with a neighbourhood or two set free, an open node, or the root."""
        context, draw, state = self._context, rng.random(), self._context.best_state()
        if draw < FROM_BEST and state is not None and OPEN in state:
            is_open = state == OPEN
            opened = np.flatnonzero(is_open)
            for centre in rng.choice(opened, rng.integers(1, 3)):
                size = 1 + int(rng.uniform(2, min(len(opened) / 3 + 2, MOST_FREED)))
                near = context.sites.around(centre, is_open, size)
                state[near] = context.state[near]
            if state[centre] == FREE and rng.random() < 0.7:  # or the dive would often come back
                state[centre] = CLOSED
            return state, context.multipliers
        if draw < FROM_BEST + FROM_TREE and (node := self._tree.sample(rng)):
            return node.state, node.multipliers
        return context.state, context.multipliers

    def _spare(self, rng: np.random.Generator) -> int:
        """Sets with no room to spare have the best bounds, and often no good plan."""
        context, sites = self._context, self._context.sites
        best, customers = context.goal.incumbent.best, len(context.multipliers)
        opened = len(sites.cheapest_cover(sites.demand) if best is None else best.open_sites)
        unit = grain(sites.demand, customers, opened)
        if context.large:
            spare = self._roominess * max(unit, 0.1 * opened * sites.demand / customers)
        elif best is None:
            spare = unit * (0.4, 0.8, 1.6, 3.2, 6.4, 13, 50, 0)[self._dives % 8]
        else:
            spare = unit * rng.uniform(0, SPARE) * (2 if rng.random() < 0.15 else 1)
        roomiest = np.sort(sites.problem.capacity[context.state != CLOSED])[::-1]
        most = int(roomiest[: sites.problem.max_open].sum()) - sites.demand
        return int(max(0, min(spare, 0.8 * most)))
