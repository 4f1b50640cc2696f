"""The searches on ever finer groups that precede the one on very many customers."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.budget import Budget
from ..runtime.record import Record
from ..runtime.run import Run
from .coarse.ladder import FINER, Guess, Ladder, first_groups
from .coarse.levels import Level, prolonged
from .jobs.lift import Bounding, Lifting
from .jobs.root import Rooting
from .jobs.scheduler import Scheduler
from .opening import open_search
from .policy import shares
from .policy.params import EngineParams
from .policy.sizes import SIZES
from .sources import by_parts, scheduled
from .state.cutoff import Bounds
from .state.shared import SearchState


class _Stage(NamedTuple):
    level: Level
    search: SearchState
    root: Rooting
    lifting: Lifting


class Descent:
    """From the coarsest level down. Each starts from the plan and multipliers of the one before."""

    def __init__(self, run: Run, rng: np.random.Generator, params: EngineParams) -> None:
        divided = run.workers.ranks > 1 and not run.budget.repeatable
        self._bounds = not (divided and run.workers.rank)  # the other ranks look for plans
        effort = params.bound_effort * (shares.BOUND_RANK if divided and self._bounds else 1)
        self._run, self._rng, self._params = run, rng, replace(params, bound_effort=effort)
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
        root = Rooting(search, guess and guess.cuts)
        lifting = Lifting(search, ladder, level, run.incumbent)
        bounding = Bounding(root, lifting, search, ladder, level, self._whole, self._bounds)
        self._last = _Stage(level, search, root, lifting)

        def review() -> None:
            if bounding.too_coarse and min(FINER * groups, len(level.order)) <= SIZES.finest:
                budget.stop("proof")

        more = [lifting, bounding, *by_parts(search)]
        return scheduled(search, root, budget, run.workers, more, review)

    def leave_level(self) -> None:
        """Its best plan may be waiting still."""
        if self._last is not None:
            self._last.lifting.catch_up()

    def guess(self, finer: Level | None) -> Guess | None:
        """The last level's multipliers, for a finer one or for the customers."""
        if self._last is None or self._last.search.record.bound == math.inf:
            return None
        level, search, root, _ = self._last
        size = len(finer.starts) if finer else len(level.order)
        known = Guess(search.duals, root.cuts).dearest(FINER * SIZES.cut_cells // size)
        return self._ladder.lifted(level, search.master, search.working.plan, known, finer)
