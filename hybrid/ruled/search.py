"""The search under any rules: which kinds of work there are, and how they share the threads."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sscflp.heuristics import Workers
from sscflp.model import Bools, HaltedError, all_choices, matrix_form

from . import engine, leaves
from .job import Job
from .regions import Regions
from .table import MOST_PAIRS, Table
from .tree import Tree

TINY = 300  # pairs; HiGHS proves so few before anything else has started
MOST_WHOLE = 150_000  # pairs that HiGHS is given at once
PATIENCE = 3.0  # seconds, before HiGHS gets the whole program beside the tree
BEFORE_ENGINE = 0.3  # the share of the time that the tree has, before the engine gets its own
ENGINE_SHARE = 0.1
ENGINE_PAIRS = 30_000  # on fewer, the engine adds nothing to the tree
STEP = 0.02  # the seconds that a piece of work counts for, where a run must be repeatable


def solve_whole(job: Job, seconds: float = math.inf) -> None:
    f = job.formulation
    open_to = np.bincount(f.rules.options.site[f.usable], minlength=f.pairs.shape[1]) > 0
    job.run_highs(matrix_form(f, choices=all_choices(f, open_to)), None, seconds, whole=True)


def search(job: Job) -> None:
    """Offer plans and bounds until there is a proof or the budget stops."""
    f = job.formulation
    if job.options.method == "auto" and f.pairs.count <= TINY:
        return solve_whole(job)
    hint, wanted = None, None
    if f.pairs.count > MOST_PAIRS:
        hint = engine.run_relaxed(job, job.slice(ENGINE_SHARE))
        wanted = _candidates(job, hint)
    with suppress(HaltedError):
        if job.budget.stopped():
            return None
        tree = Tree(job, Table(f, wanted, job.budget.stopped))
        crew = _Crew(job, tree)
        if hint is not None:
            tree.suggest(hint)
        if f.pairs.count >= ENGINE_PAIRS and not job.budget.repeatable:
            crew.work(job.slice(BEFORE_ENGINE))
            seconds = job.slice(ENGINE_SHARE * (1 if tree.table.complete else 2))
            if (hint := engine.run_relaxed(job, seconds, tree.table, tree.prices.row)) is not None:
                tree.suggest(hint)
        crew.work(math.inf)
    return None


def _candidates(job: Job, hint: np.ndarray | None) -> Bools | None:
    """Of very many sites: those of the engine's plan and of the best, and a sample of the rest."""
    f = job.formulation
    (n, m), wanted = f.pairs.shape, f.must_open.copy()
    if hint is not None:
        wanted[f.rules.options.site[hint]] = True
    if job.ledger.best is not None:
        wanted[job.ledger.best.open_sites] = True
    count = max(MOST_PAIRS // (2 * n), 4 * int(wanted.sum()))
    if hint is None or count >= m:
        return None
    wanted[np.random.default_rng(job.options.seed).permutation(m)[:count]] = True
    return wanted


@dataclass(eq=False)
class _Work:
    take: Callable[[], Callable[[], object] | None]  # the next piece, if there is one
    share: float
    tool: str | None  # only one thread at a time has each tool
    fades: bool = False  # it gets less time while it finds no better plan
    seconds: float = 0.0
    failures: int = 0
    running: int = 0

    @property
    def weight(self) -> float:
        return self.share / (1 + self.failures / 8 * self.fades)


class _Crew:
    def __init__(self, job: Job, tree: Tree) -> None:
        self._job, self._tree, self._regions = job, tree, Regions(job)
        self._changed, self._pieces, self._whole_seconds = threading.Condition(), 0, PATIENCE
        self._began = job.budget.elapsed()
        self._kinds = [
            _Work(self._leaf, 1.0, None),
            _Work(lambda: tree.branch if tree.nodes else None, 1.0, "prices"),
            _Work(self._dive, 1.0, "prices", fades=True),
            _Work(self._region, 0.5, "regions", fades=True),
            _Work(self._whole, 0.5, "whole"),
        ]

    def work(self, seconds: float) -> None:
        job = self._job
        until = job.budget.elapsed() + seconds
        self._tree.report()

        def task(_: int) -> None:
            while (taken := self._next(until)) is not None:
                self._do(*taken)

        Workers(job.threads).run(task, job.budget)

    def _clock(self) -> float:
        budget = self._job.budget
        return self._pieces * STEP if budget.repeatable else budget.elapsed() - self._began

    def _next(self, until: float) -> tuple[_Work, Callable[[], object]] | None:
        budget = self._job.budget
        with self._changed:
            while not budget.stopped() and budget.elapsed() < until:
                if self._pieces >= (budget.iterations or math.inf):
                    break
                busy = [kind for kind in self._kinds if kind.running]
                tools, idle = {kind.tool for kind in busy} - {None}, []
                for kind in sorted(self._kinds, key=lambda kind: kind.seconds):
                    if kind.tool in tools:
                        continue
                    if (piece := kind.take()) is None:
                        idle.append(kind)
                        continue
                    for other in idle:  # waiting earns no claim on later time
                        other.seconds = kind.seconds
                    kind.running += 1
                    self._pieces += 1
                    return kind, piece
                if not busy:
                    break
                self._changed.wait(0.02)
        return None

    def _do(self, kind: _Work, piece: Callable[[], object]) -> None:
        job, began, before = self._job, time.perf_counter(), self._job.ledger.cost
        piece()
        self._tree.report()
        with self._changed:
            seconds = STEP if job.budget.repeatable else time.perf_counter() - began
            kind.seconds += seconds / kind.weight
            kind.running -= 1
            kind.failures += job.ledger.best is not None
            if job.ledger.cost < before * (1 - 1e-5):
                for other in self._kinds:
                    other.failures = 0 if other is kind else other.failures // 2
            self._changed.notify_all()

    def _leaf(self) -> Callable[[], None] | None:
        tree, cutoff = self._tree, self._job.ledger.cutoff
        with tree.lock:
            ready = (leaf for leaf in tree.leaves if not leaf.busy and not leaf.spent)
            leaf = min(ready, key=lambda leaf: leaf.promise(cutoff), default=None)
            if leaf is None:
                return None
            leaf.busy = True

        def piece() -> None:
            if leaf.bound < tree.cutoff:
                leaves.work_on(self._job, tree.table, leaf)
            leaf.busy = False

        return piece

    def _dive(self) -> Callable[[], None] | None:
        return self._tree.dive if self._tree.nodes and self._pieces else None

    def _region(self) -> Callable[[], None] | None:
        due = self._job.ledger.best is not None and self._clock() > PATIENCE / 2
        return self._regions.improve if due else None

    def _whole(self) -> Callable[[], None] | None:
        job, tree = self._job, self._tree
        stuck = not tree.nodes and not tree.leaves
        patience = PATIENCE if job.ledger.best is not None else PATIENCE / 4
        if self._whole_seconds == 0 or not (stuck or self._clock() > patience):
            return None
        scope = tree.root() if tree.table.complete else None
        if scope is None or (job.options.method != "auto" and not stuck):
            return None
        sites = tree.scopes.count(scope.usable) > 0
        if (tree.table.cells.cost[sites[tree.table.cells.site]] < np.inf).sum() > MOST_WHOLE:
            return None
        cutoff = job.ledger.cutoff

        def piece() -> None:
            matrix = matrix_form(job.formulation, True, all_choices(job.formulation, sites), *scope)
            ending, bound = job.run_highs(matrix, None, self._whole_seconds)
            job.ledger.raise_bound(min(bound, cutoff))
            self._whole_seconds *= 3 if ending in ("stopped", "limited") else 0

        return piece
