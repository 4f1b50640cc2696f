"""The jobs that try for a good assignment on the most promising set of sites."""

import numpy as np

from ..assign.beam import MOST_SITES
from ..assign.methods import (
    Found,
    by_annealing,
    by_beliefs,
    by_filling,
    only_plan,
    suits_filling,
    temperature_for,
)
from ..assign.subproblem import Subproblem
from ..state.pool import Candidate
from ..state.shared import MANY_CUSTOMERS, Context
from .scheduler import Commit, Job

SHARE, LARGE_SHARE = 1.5, 0.3
FIRST_WIDTH = 500  # it doubles with each try at a set, as do the moves
WIDTH_PER_SITE = 10  # at most, in a first try
FIRST_MOVES = 300
FEW_SITES = 30  # a beam can cross so many, however many customers they have


class Assigning:
    effort = 20.0

    def __init__(self, context: Context) -> None:
        self._context = context

    def share(self) -> float:
        candidate = self._context.pool.best(self._context.goal.cutoff)
        return (
            0.0
            if candidate is None
            else (LARGE_SHARE if self._context.large else SHARE) / (1 + candidate.tries / 4)
        )

    def job(self) -> Job:
        context, rng = self._context, self._context.own_rng()
        candidate, cutoff, large = context.pool.take(), context.goal.cutoff, context.large

        def compute() -> Commit:
            left = context.sites.assignment(candidate.state)[0]
            found = self._try(left, candidate, cutoff, large, rng)

            def commit() -> None:
                context.offer(found.plan)
                candidate.tries += 1
                candidate.cost = min(candidate.cost, found.cost)
                if not left.decided:
                    context.pool.push(candidate, context.goal.cutoff)

            return commit

        return compute

    def _try(
        self,
        left: Subproblem,
        candidate: Candidate,
        cutoff: float,
        large: bool,
        rng: np.random.Generator,
    ) -> Found:
        """Beliefs and beams; and annealing if they fail where there should be room to improve."""
        if left.decided:
            return only_plan(left)
        appraisal, tries, count = candidate.appraisal, candidate.tries, len(left.sites)
        found, halt, cost = Found(), self._context.sites.halt, min(candidate.cost, cutoff)
        unwieldy = count > MOST_SITES or (
            len(left.customers) > MANY_CUSTOMERS and count > FEW_SITES
        )
        if unwieldy and suits_filling(left, appraisal):
            return by_filling(left, appraisal, rng, halt)
        if not unwieldy:
            temperature = temperature_for(left, appraisal, cost, rng)
            width = min(FIRST_WIDTH, WIDTH_PER_SITE * count) * 2 ** min(tries, 20)
            widths = [min(width, self._context.params.beam_width)] * 2
            found = by_beliefs(left, appraisal, temperature, widths, rng, halt)
        if found.plan is None and (
            cost - appraisal.linear > 4 * appraisal.packing or tries % 4 == 3
        ):
            if suits_filling(left, appraisal):
                found = by_filling(left, appraisal, rng, halt)
            if found.cost >= cost and (found.plan is None or count <= FEW_SITES):
                moves = FIRST_MOVES * 2 ** min(tries, 5)
                annealed = by_annealing(left, moves, large and tries % 2 == 0, rng, halt)
                found = min(found, annealed, key=lambda one: one.cost)
        return found
