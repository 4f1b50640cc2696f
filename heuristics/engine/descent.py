"""The searches on ever finer groups that precede the one on very many customers."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..runtime.board import Topic
from ..runtime.budget import Budget
from ..runtime.record import Record
from ..runtime.run import Run
from .coarse.ladder import FINER, Guess, Ladder, first_groups
from .coarse.levels import Level, prolonged
from .jobs.exchange import Exchanging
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
MAJOR = 0.75  # of a level's own gap: if merging adds more, a finer level is due
MINOR = 0.3  # and if it adds less, no far larger one is worth its memory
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

    @property
    def next_size(self) -> int:
        """The groups of the next level, or the customers."""
        return min(FINER * len(self.level.starts), len(self.level.order))

    def is_too_coarse(self, whole: Record, loss: float) -> bool:
        """Whether it has stalled, or much of the gap is due to the merging.

        `loss` is what the lifted bound is below the level's.
        """
        search, record, lifting = self.search, self.search.record, self.lifting
        if record.cost < (1 - PROGRESS) * self.cost:
            self.cost, self.jobs = record.cost, search.jobs
        if lifting.failures >= FAILURES:
            return True
        left = min(record.cost, whole.cost - min(0.0, lifting.change)) - record.bound
        merging = loss + abs(lifting.change)
        if search.jobs > 2 * self.jobs + SIZES.stalled_jobs:
            minor = -math.inf < merging <= MINOR * left < math.inf
            return self.next_size <= SIZES.climbing_customers or not minor
        return merging > MAJOR * left and not lifting.share()


class Descent:
    """From the coarsest level down. Each starts from the plan and multipliers of the one before."""

    def __init__(
        self, run: Run, rng: np.random.Generator, params: EngineParams, mip: Mip | None
    ) -> None:
        self._board = None if run.budget.repeatable or run.workers.ranks == 1 else run.workers.board
        self._zeal = 1.0, 1.0  # for lifting plans, and bounds
        if self._board is not None:
            rank = run.workers.rank
            self._zeal = shares.SPECIALIST * (rank == 0), shares.SPECIALIST * (rank == 1)
        self._run, self._rng, self._mip = run, rng, mip
        self._params = replace(params, bound_effort=params.bound_effort * max(1, self._zeal[0]))
        self._depth = 0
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
        self._depth += 1
        self.over = groups is None or 2 * groups > len(run.instance.demand)
        if (board := self._board) is not None:
            board.in_use = not self.over
            board.post(Topic.LEVEL, -self._depth)
        if self.over or groups is None:
            budget.stop("proof")
            return None
        level = (ladder := self._ladder).level(groups)
        guess, record = self.guess(level), Record(level.form, budget)
        start, threads = None, run.workers.threads
        if last is not None and (plan := last.search.working.safe or last.search.working.plan):
            start = prolonged(plan, last.level.parents(level))
        elif (known := run.incumbent.solution) is not None:
            record.take(level.form.solution(known.assignment[level.leader], known.open_sites))
        search = open_search(record, budget, self._rng, self._params, threads, guess, start)
        search.tree_effort = shares.BOUND_LEVEL / max(1, self._zeal[0])
        root = Rooting(search, guess and guess.cuts)
        lifting = Lifting(search, ladder, level, run.incumbent, self._zeal[0])
        bounding = Bounding(root, search, ladder, level, self._whole, self._zeal[1])
        stage = self._last = _Stage(level, search, root, lifting, bounding)

        def review() -> None:
            if self._is_over(stage):
                budget.stop("proof")

        more = [lifting, bounding, *by_parts(search, self._mip)]
        if board is not None:
            more.append(Exchanging(search, root, board, self._depth, run.workers.rank == 0))
        return scheduled(search, root, budget, run.workers, more, review)

    def _is_over(self, stage: _Stage) -> bool:
        if stage.bounding.busy:  # a pass over all pairs that is cut short gives nothing
            return False
        loss, rank = stage.bounding.loss, self._run.workers.rank
        if (board := self._board) is not None:
            if rank == 1 and board.read(Topic.LOSS).content != (self._depth, loss):
                board.announce(Topic.LOSS, (self._depth, loss))
            if (behind := -board.read(Topic.LEVEL).score > self._depth) or rank:
                return behind
            depth, loss = board.read(Topic.LOSS).content or (0, loss)
            loss = loss if depth == self._depth else -math.inf
        return stage.next_size <= SIZES.finest and stage.is_too_coarse(self._run.incumbent, loss)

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
