"""The kinds of work on a tree, and how they share the threads."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sscflp.heuristics import Workers
from sscflp.model import all_choices, matrix_form

from .dives import Dives
from .exchanges import Exchanges
from .job import Job
from .leaf import Leaf, Visit
from .proof import attempt_proof
from .rounding import Rounding
from .tree import Tree

MOST_WHOLE = 50_000  # pairs that HiGHS is given at once
PATIENCE = 10.0  # seconds: the scale of the wait before HiGHS gets the whole program too
STEP = 0.02  # the seconds that a piece of work counts for, where a run must be repeatable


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
        return self.share / (1 + min(self.failures / 8, 8) * self.fades)


class Crew:
    def __init__(self, job: Job, tree: Tree) -> None:
        self._job, self._tree = job, tree
        self._changed, self._pieces, self._whole_seconds = threading.Condition(), 0, PATIENCE
        self._dives, self._exchanges = Dives(tree), Exchanges(tree)
        self._latest: Leaf | None = None  # whose linear program was solved
        self._began = job.budget.elapsed()
        self._improving = _Work(self._improve, 1.0, None, fades=True)
        self._proving = _Work(self._prove, 1.0, None)
        self._kinds = [
            _Work(self._fresh, 2.0, None),
            self._improving,
            self._proving,
            _Work(self._branch, 1.0, None),
            _Work(self._dive, 1.0, "dives", fades=True),
            _Work(self._exchange, 1.0, "exchanges"),
            _Work(self._whole, 0.15, "whole"),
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

    def _best_leaf(
        self, ready: Callable[[Leaf], object], tries: Callable[[Leaf], int]
    ) -> Leaf | None:
        cutoff, leaves = self._job.ledger.cutoff, filter(ready, self._tree.leaves.copy())
        return min(leaves, key=lambda leaf: leaf.promise(cutoff, tries(leaf)), default=None)

    def _stake(self, leaf: Leaf) -> float:
        """The time that a leaf is worth, by how much of the whole gap is its own."""
        ledger = self._job.ledger
        part = (ledger.cutoff - leaf.bound) / max(ledger.cutoff - ledger.bound, 1e-300)
        return 1.0 if ledger.best is None else min(1.5, 0.05 + 2 * max(part, 0) ** 2)

    def _visiting(
        self, leaf: Leaf, work: Callable[[Visit], None], alone: bool
    ) -> Callable[[], None]:
        tree = self._tree
        leaf.busy |= alone

        def piece() -> None:
            if leaf.bound < tree.cutoff:
                work(Visit(self._job, tree.table, leaf, lambda: tree.cutoff))
            if alone:
                leaf.busy = False

        return piece

    def _fresh(self) -> Callable[[], None] | None:
        """A new leaf's linear program, and once it has that, its first rounding."""
        planless = self._job.ledger.best is None
        leaf = self._best_leaf(
            lambda leaf: not (leaf.busy or leaf.roundings),
            lambda leaf: planless and leaf.row_prices is None,
        )
        if leaf is None:
            return None
        if leaf.row_prices is None:
            return self._visiting(leaf, self._relax, alone=True)
        leaf.roundings = 1
        return self._visiting(leaf, lambda visit: Rounding(visit).run(0), alone=True)

    def _relax(self, visit: Visit) -> None:
        seemed = visit.leaf.bound
        visit.relax()
        self._dives.note(seemed, visit.leaf.bound)
        self._latest = visit.leaf

    def _improve(self) -> Callable[[], None] | None:
        if (
            leaf := self._best_leaf(lambda leaf: leaf.roundings, lambda leaf: leaf.roundings)
        ) is None:
            return None
        number, self._improving.share = leaf.roundings, self._stake(leaf)
        leaf.roundings += 1
        return self._visiting(leaf, lambda visit: Rounding(visit).run(number), alone=False)

    def _prove(self) -> Callable[[], None] | None:
        def ready(leaf: Leaf) -> bool:
            return not leaf.busy and leaf.roundings >= max(1, leaf.next_proof)

        if (leaf := self._best_leaf(ready, lambda leaf: leaf.proofs)) is None:
            return None
        self._proving.share = self._stake(leaf)
        return self._visiting(leaf, attempt_proof, alone=True)

    def _dive(self) -> Callable[[], None] | None:
        return self._dives.dive if self._tree.nodes and self._tree.forced is not None else None

    def _exchange(self) -> Callable[[], None] | None:
        centre = self._latest if self._job.ledger.best is None else self._dives.centre()
        if centre is None or not (self._tree.nodes and self._exchanges.has_work(centre)):
            return None
        waiting = sum(leaf.row_prices is None for leaf in self._tree.leaves.copy())
        return None if waiting > 1 else lambda: self._exchanges.suggest(centre)

    def _branch(self) -> Callable[[], None] | None:
        node = self._tree.take()
        return None if node is None else lambda: self._tree.branch(node)

    def _whole(self) -> Callable[[], None] | None:
        job, tree = self._job, self._tree
        stuck = not (tree.nodes or tree.leaves or any(kind.running for kind in self._kinds))
        patience = (
            PATIENCE / 2 if job.ledger.best is None else 3 * PATIENCE if tree.nodes else math.inf
        )
        if self._whole_seconds == 0 or not (stuck or self._clock() > patience):
            return None
        scope = tree.root() if tree.table.complete else None
        if scope is None or (job.options.method != "auto" and not stuck):
            return None
        sites = tree.scopes.count(scope.usable) > 0
        if np.diff(tree.table.layout.cells.start)[sites].sum() > MOST_WHOLE:
            return None
        cutoff = job.ledger.cutoff

        def piece() -> None:
            matrix = matrix_form(
                job.formulation, True, all_choices(job.formulation, sites), *scope[:2]
            )
            ending, bound = job.run_highs(matrix, None, self._whole_seconds)
            job.ledger.raise_bound(min(bound, cutoff))
            self._whole_seconds *= 3 if ending in ("stopped", "limited") else 0

        return piece
