"""The jobs that try for a good assignment on the most promising set of sites."""

import numpy as np

from .assignment import Found, by_annealing, by_beliefs, only_plan
from .context import Context
from .jobs import Commit, Job
from .kernels.beam import MOST_SITES
from .pool import Candidate
from .subproblem import Subproblem

SHARE = 1.5
WARMTH = 0.35, 0.7  # the temperature, in what packing adds to the linear bound per site
FIRST_WIDTH = 500  # it doubles with each try at a set, as do the moves
WIDTH_PER_SITE = 10  # at most, in a first try
FIRST_MOVES = 300


class Assigning:
    effort = 20.0

    def __init__(self, context: Context) -> None:
        self._context = context

    def share(self) -> float:
        candidate = self._context.pool.best(self._context.goal.cutoff)
        return 0.0 if candidate is None else SHARE / (1 + candidate.tries / 4)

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
        packing = appraisal.bound - appraisal.linear
        known = min(candidate.cost, cutoff) - appraisal.linear
        spread = max(packing, min(known / 2, 2 * packing), 1e-6 * abs(appraisal.bound))
        found, halt = Found(), self._context.sites.halt
        if spread > 0 and count <= MOST_SITES:
            temperature = rng.uniform(*WARMTH) * spread / count
            width = min(FIRST_WIDTH, WIDTH_PER_SITE * count) * 2 ** min(tries, 20)
            widths = [min(width, self._context.params.beam_width)] * 2
            found = by_beliefs(left, appraisal, temperature, widths, rng, halt)
        if found.plan is None and (known > 4 * packing or tries % 4 == 3):
            moves = FIRST_MOVES * 2 ** min(tries, 5)
            found = by_annealing(left, moves, large and tries % 2 == 0, rng, halt)
        return found
