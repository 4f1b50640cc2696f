"""The jobs that try for a good assignment on the most promising set of sites."""

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import Plan
from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ..assign.methods import (
    by_annealing,
    by_beliefs,
    by_filling,
    only_plan,
    suits_filling,
    temperature_for,
)
from ..assign.subproblem import Subproblem
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.pool import Candidate
from ..state.shared import SearchState
from .scheduler import Commit, Job, Source

FIRST_WIDTH = 500  # it doubles with each try at a set, as do the moves
WIDTH_PER_SITE = 10  # at most, in a first try
FIRST_MOVES = 300


class Assigning(Source):
    assumes = Assumption.PLAIN
    effort = 20.0

    def __init__(self, search: SearchState) -> None:
        self._search = search

    def share(self) -> float:
        candidate = self._search.pool.best(self._search.bounds.cutoff)
        return (
            0.0
            if candidate is None
            else (shares.ASSIGN_LARGE if self._search.large else shares.ASSIGN)
            / (1 + candidate.tries / 4)
        )

    def job(self) -> Job:
        search, rng = self._search, self._search.own_rng()
        candidate, cutoff, large = search.pool.take(), search.bounds.cutoff, search.large

        def compute(budget: Budget) -> Commit:
            sub = search.master.assignment(candidate.state)[0]
            found = self._try(sub, candidate, cutoff, large, rng, budget.halt)

            def commit() -> None:
                search.offer(found.assignment)
                candidate.tries += 1
                candidate.cost = min(candidate.cost, found.cost)
                if not sub.decided:
                    search.pool.push(candidate, search.bounds.cutoff)

            return commit

        return compute

    def _try(
        self,
        sub: Subproblem,
        candidate: Candidate,
        cutoff: float,
        large: bool,
        rng: np.random.Generator,
        halt: Ints,
    ) -> Plan:
        """Beliefs and beams; and annealing if they fail where there should be room to improve."""
        if sub.decided:
            return only_plan(sub)
        appraisal, tries, count = candidate.appraisal, candidate.tries, len(sub.sites)
        found, cost = Plan(), min(candidate.cost, cutoff)
        most = SIZES.many_customers if count > SIZES.draft_sites else SIZES.region_customers
        unwieldy = count > SIZES.swept_sites or len(sub.customers) > most
        if unwieldy and suits_filling(sub, appraisal):
            return by_filling(sub, appraisal, rng, halt)
        if not unwieldy:
            temperature = temperature_for(sub, appraisal, cost, rng)
            width = min(FIRST_WIDTH, WIDTH_PER_SITE * count) * 2 ** min(tries, 20)
            widths = [min(width, self._search.params.beam_width)] * 2
            found = by_beliefs(sub, appraisal, temperature, widths, rng, halt)
        if found.assignment is None and (
            cost - appraisal.linear > 4 * appraisal.packing or tries % 4 == 3
        ):
            if suits_filling(sub, appraisal):
                found = by_filling(sub, appraisal, rng, halt)
            if found.cost >= cost and (found.assignment is None or count <= SIZES.draft_sites):
                moves = FIRST_MOVES * 2 ** min(tries, 5)
                annealed = by_annealing(sub, moves, large and tries % 2 == 0, rng, halt)
                found = min(found, annealed, key=lambda one: one.cost)
        return found
