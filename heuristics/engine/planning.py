"""The jobs that look for plans: dives to new sets of sites, and tries at their assignments."""

import math

import numpy as np

from sscflp.model import Floats, Ints

from ..problem import CLOSED, FREE, OPEN, States
from .tune import TUNE
from .assignment import Found, by_annealing, by_beliefs
from .context import Context
from .dives import dive
from .jobs import Commit, Job
from .pool import Candidate
from .proof import MOST_SITES
from .subproblem import Subproblem, appraise, grain
from .sites import Sites
from .tree import Frontier, Node

LOG = []


def rough_plan(sites: Sites, rng: np.random.Generator, halt: Ints) -> Ints | None:
    """A plan before any bound, for instances so large that the bound takes a while."""
    problem, instance = sites.problem, sites.instance
    for roominess in (1.15, 1.6, math.inf):
        state = np.where(problem.state == OPEN, OPEN, CLOSED).astype(np.int8)
        state[sites.cheapest_cover(roominess * sites.demand)[: instance.max_open]] = OPEN
        found = by_annealing(sites.assignment(state)[0], 20, False, rng, halt)
        if found.plan is not None:
            break
    return found.plan


class Diving:
    effort = 10.0

    def __init__(self, context: Context, tree: Frontier[Node]) -> None:
        self._context, self._tree, self._dives = context, tree, 0
        self._misses, self._roominess = 0, 1.5

    def share(self) -> float:
        """Less, the more dives in a row have found no new set."""
        return 1.0 / (1 + self._misses / 5)

    def job(self) -> Job:
        context, rng = self._context, self._context.own_rng()
        sites, cutoff, first = context.sites, context.goal.cutoff, context.goal.incumbent.best is None
        state, multipliers, kind = self._start(rng)
        big = context.large
        spare, noise = self._spare(big, rng), rng.uniform(0, TUNE[34]) * (self._dives > 0)
        self._dives += 1

        def compute() -> Commit:
            end = dive(sites, state, multipliers, cutoff, spare, noise, rng)
            if end is None or context.pool.knows(end.state):
                LOG.append((kind, spare, None if end is None else 0))
                return self._missed
            left = sites.assignment(end.state)[0]
            candidate = Candidate(end.state, appraise(left, len(state), cutoff, context.halt))
            LOG.append((kind, spare, candidate.appraisal.bound))
            found = Found()
            if (first or big) and candidate.appraisal.bound < cutoff:
                found = by_annealing(left, 300 if big else 60, big, rng, context.halt)

            def commit() -> None:
                context.offer(found.plan)
                if big and candidate.appraisal.bound < cutoff:
                    self._roominess *= 3 if found.plan is None else 0.7
                if context.pool.note(candidate.state):
                    context.pool.push(candidate, context.goal.cutoff)
                self._misses = 0 if candidate.appraisal.bound < cutoff else self._misses + 1

            return commit

        return compute

    def _missed(self) -> None:
        self._misses += 1

    def _start(self, rng: np.random.Generator) -> tuple[States, Floats]:
        """The root, an open node, or the best set with one neighbourhood set free."""
        context, draw = self._context, rng.random()
        best = context.best_state()
        if draw < TUNE[35] and best is not None and OPEN in best:
            opened = np.count_nonzero(best == OPEN)
            for _ in range(rng.integers(1, 3)):
                size = 1 + int(rng.uniform(2, min(opened / 3 + 2, TUNE[36])))
                near = context.sites.around(rng.choice(np.flatnonzero(best == OPEN)), best == OPEN, size)
                leaving = near[(best[near] == OPEN) & (context.state[near] == FREE)]
                best[near] = context.state[near]
                if OPEN not in best:
                    break
            if len(leaving) and rng.random() < 0.7:
                best[rng.choice(leaving)] = CLOSED
            return best, context.multipliers, 'near'
        if draw < TUNE[37] and (node := self._tree.sample(rng)):
            return node.state, node.multipliers, 'tree'
        return context.state, context.multipliers, 'root'

    def _spare(self, big: bool, rng: np.random.Generator) -> int:
        """Sets with no room to spare have the best bounds, and often no good plan."""
        context = self._context
        problem, best = context.sites.problem, context.goal.incumbent.best
        usable = problem.capacity[context.state != CLOSED]
        total = context.sites.demand
        opened = len(context.sites.cheapest_cover(total) if best is None else best.open_sites) or 1
        unit = grain(total, len(problem.demand), opened)
        if big:  # annealing needs more than the beam
            unit = max(unit, 0.1 * opened * total / len(problem.demand))
            spare = unit * self._roominess
        elif best is None:
            spare = unit * 0.4 * 2 ** (self._dives % 8) * (self._dives % 8 < 7)
        else:
            spare = unit * rng.uniform(0, TUNE[38]) * rng.choice([1, 1, 1, 1, 1, 3])
        return int(max(0, min(spare, 0.8 * (int(usable.sum()) - total))))


class Assigning:
    effort = 20.0

    def __init__(self, context: Context) -> None:
        self._context = context

    def share(self) -> float:
        candidate = self._context.pool.best(self._context.goal.cutoff)
        if candidate is None or self._context.jobs < TUNE[50]:
            return 0.0
        return TUNE[39] / (1 + candidate.tries / 4)

    def job(self) -> Job:
        context, rng = self._context, self._context.own_rng()
        candidate, cutoff = context.pool.take(), context.goal.cutoff

        def compute() -> Commit:
            found = self._try(context.sites.assignment(candidate.state)[0], candidate, cutoff, rng)

            def commit() -> None:
                context.offer(found.plan)
                candidate.tries, candidate.cost = candidate.tries + 1, min(candidate.cost, found.cost)
                context.pool.push(candidate, context.goal.cutoff)

            return commit

        return compute

    def _try(
        self, left: Subproblem, candidate: Candidate, cutoff: float, rng: np.random.Generator
    ) -> Found:
        appraisal, halt, tries = candidate.appraisal, self._context.halt, candidate.tries
        found, count = Found(), len(left.sites)
        if left.decided:
            return Found(left.cost, left.plan)
        packing = appraisal.bound - appraisal.linear
        known = min(candidate.cost, cutoff) - appraisal.linear
        spread = max(packing, min(known / 2, 2 * packing), 1e-6 * abs(appraisal.bound))
        if spread > 0 and count <= MOST_SITES:
            temperature = rng.uniform(TUNE[40], TUNE[41]) * spread / count
            width = min(self._context.params.beam_width, int(TUNE[42]) * 2 ** min(tries, 20))
            width = min(width, 10 * count * 2 ** min(tries, 20))
            found = by_beliefs(left, appraisal, temperature, [width] * int(TUNE[43]), rng, halt)
            LOG.append(('beam', tries, appraisal.linear, appraisal.bound, found.cost, temperature, int(left.problem.capacity.sum() - left.problem.demand.sum())))
        if found.plan is None and (known > 4 * packing or tries % 4 == 3):
            moves = 300 * 2 ** min(tries, 5)
            found = by_annealing(left, moves, tries % 2 == 0 and self._context.large, rng, halt)
            LOG.append(('anneal', tries, appraisal.bound, found.cost))
        return found
