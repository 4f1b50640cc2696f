"""The searches on ever finer groups that precede the one on very many customers."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..runtime.budget import Budget
from ..runtime.record import Record
from ..runtime.run import Run
from .coarse.ladder import FINER, Guess, Ladder, first_groups
from .coarse.levels import Level, prolonged
from .jobs.lift import Bounding, Lifting
from .jobs.root import Rooting
from .jobs.scheduler import Scheduler
from .leaves.leaf import Mip
from .opening import open_search
from .policy import shares
from .policy.params import EngineParams
from .policy.sizes import SIZES
from .sources import by_parts, scheduled
from .state.cutoff import Bounds
from .state.shared import SearchState

PROGRESS = 1e-4  # of the cost
LOSS = 0.004  # of a lifted bound, at which the rank that looks after it goes on at once
MINOR = 0.3  # of a level's own gap: if merging adds less, no far larger level is worth its memory
FAILURES = 4  # plans in a row that do not hold for the customers, after which a level is left


@dataclass
class _Stage:
    level: Level
    search: SearchState
    root: Rooting
    lifting: Lifting
    bounding: Bounding
    cost: float = math.inf  # at the last progress of the level's plan, as the next
    jobs: int = 0

    def is_too_coarse(self, whole: Record, only_bounds: bool) -> bool:
        """Whether it has stalled, or more of the gap is due to the merging than to it."""
        search, record, lifting = self.search, self.search.record, self.lifting
        if record.cost < (1 - PROGRESS) * self.cost:
            self.cost, self.jobs = record.cost, search.jobs
        if lifting.failures >= FAILURES:
            return True
        if only_bounds and self.bounding.loss > LOSS * abs(record.bound):
            return True
        left = min(record.cost, whole.cost - min(0.0, lifting.change)) - record.bound
        merging = self.bounding.loss + abs(lifting.change)
        if search.jobs > 2 * self.jobs + SIZES.stalled_jobs:
            cheap = FINER * len(self.level.starts) <= SIZES.climbing_customers
            return cheap or not merging < MINOR * left
        return merging > left and not lifting.share()


class Descent:
    """From the coarsest level down. Each starts from the plan and multipliers of the one before."""

    def __init__(
        self, run: Run, rng: np.random.Generator, params: EngineParams, mip: Mip | None
    ) -> None:
        self._zeal = 1.0  # for the bound. Of several ranks, all but the first look for plans
        if run.workers.ranks > 1 and not run.budget.repeatable:
            self._zeal = 0.0 if run.workers.rank else shares.BOUND_RANK
        self._run, self._rng, self._mip = run, rng, mip
        self._params = replace(params, bound_effort=params.bound_effort * max(1.0, self._zeal))
        self._last: _Stage | None = None
        few = len(run.instance.demand) <= SIZES.merged_customers
        f = run.incumbent.formulation
        self.over = few or f.plants is not None or f.rules.nearest is not None

    @cached_property
    def _ladder(self) -> Ladder:
        return Ladder(self._run.incumbent.form, self._run.budget.halt)

    @cached_property
    def _whole(self) -> Bounds:
        return Bounds(self._ladder.whole, self._run.incumbent)

    def next_level(self, budget: Budget) -> Scheduler | None:
        """Its search stops the budget once a finer level is due. None if the customers are next."""
        run, last = self._run, self._last
        groups = FINER * len(last.level.starts) if last else first_groups(run.incumbent.form)
        if groups is None or 2 * groups > len(run.instance.demand):
            self.over = True
            budget.stop("proof")
            return None
        level = (ladder := self._ladder).level(groups)
        guess, record = self.guess(level), Record(level.form, budget, run.incumbent.gap / 2)
        if last is not None and (plan := last.search.record.solution) is not None:
            record.take(level.form.solution(*prolonged(plan, last.level.parents(level))[1:]))
        elif (known := run.incumbent.solution) is not None:
            record.take(level.form.solution(known.assignment[level.leader], known.open_sites))
        search = open_search(record, budget, self._rng, self._params, run.workers.threads, guess)
        search.tree_effort = shares.BOUND_LEVEL / max(1.0, self._zeal)
        root = Rooting(search, guess and guess.cuts)
        lifting = Lifting(search, ladder, level, run.incumbent)
        bounding = Bounding(root, search, ladder, level, self._whole, self._zeal)
        stage = self._last = _Stage(level, search, root, lifting, bounding)

        def review() -> None:
            fits = min(FINER * groups, len(level.order)) <= SIZES.finest
            if fits and stage.is_too_coarse(run.incumbent, self._zeal > 1):
                budget.stop("proof")

        more = [lifting, bounding, *by_parts(search, self._mip)]
        return scheduled(search, root, budget, run.workers, more, review)

    def leave_level(self) -> None:
        """Its best plan may be waiting still."""
        if self._last is not None:
            self._last.lifting.catch_up()

    def guess(self, finer: Level | None) -> Guess | None:
        """The last level's multipliers, for a finer one or for the customers."""
        if self._last is None or self._last.search.record.bound == math.inf:
            return None
        level, search, root = self._last.level, self._last.search, self._last.root
        size = len(finer.starts) if finer else len(level.order)
        known = Guess(search.duals, root.cuts).dearest(FINER * SIZES.cut_cells // size)
        return self._ladder.lifted(level, search.master, search.working.plan, known, finer)
