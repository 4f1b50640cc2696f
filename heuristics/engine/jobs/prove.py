"""The jobs that settle a leaf of the tree: one set of sites, and all its assignments."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...compile.rng import stream
from ...problem.arrays import Plan
from ...runtime.budget import Budget
from ..leaves.plain.proof import Branch, Settled, settle
from ..leaves.rows.leaf import RowsLeaf
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from ..tree.frontier import Frontier
from .scheduler import Commit, Job, Source

FIRST_HINT = 16  # jobs on a proof, at which and at each doubling its set gets another try


class Waiting(NamedTuple):
    """A leaf under rows keeps its own branches."""

    bound: float
    leaf: RowsLeaf


class Proving(Source):
    effort = 2.0

    def __init__(self, search: SearchState) -> None:
        self._search = search
        self.frontier: Frontier[Branch | Waiting] = Frontier(100 * len(search.duals.service))
        self.floor = math.inf  # the least bound of the branches that cannot be worked on
        self.sites_bound = math.inf  # that of the tree over sites
        self.jobs: Counter[bytes] = Counter()  # on each set
        self.stubborn = b""  # the last set whose proof has taken many
        self.solved: set[bytes] = set()  # the sets whose branches something else has taken over

    def review(self) -> None:
        self.frontier.prune(self._search.bounds.cutoff)

    def share(self) -> float:
        if not self.frontier or self.frontier.overfull:  # such a proof is out of reach
            return 0.0
        return self._search.bound_share * (1.0 if self.frontier.bound <= self.sites_bound else 0.05)

    def job(self) -> Job:
        item = self.frontier.take()
        return self._under_rows(item) if isinstance(item, Waiting) else self._plainly(item)

    def _plainly(self, branch: Branch) -> Job:
        search = self._search
        if branch.origin in self.solved:
            return lambda _: lambda: self.frontier.done(branch)
        self.jobs[branch.origin] += 1
        if (jobs := self.jobs[branch.origin]) >= FIRST_HINT and jobs.bit_count() == 1:
            search.pool.hasten(branch.origin)
        cutoff, rng = search.bounds.cutoff, stream(search.rng)

        def compute(budget: Budget) -> Commit:
            outcome = settle(branch, cutoff, search.params.proof_width, rng, budget.halt)
            return lambda: self._record(branch, outcome)

        return compute

    def _record(self, branch: Branch, outcome: Settled) -> None:
        search, state = self._search, np.frombuffer(branch.origin, np.int8).copy()
        search.offer(Plan(outcome.cost, outcome.plan), state)
        if outcome.cost < search.bounds.cutoff and branch.origin not in self.solved:
            if search.master.form.one_capacity:  # the plan fitted only by rounding
                self.floor = min(self.floor, outcome.cost)
            else:  # it breaks a rule, so the other leaf takes over
                self.solved.add(branch.origin)
                self.add(search.rows_leaf(state, self.frontier.bound))
        for child in outcome.branches:  # two of them share their problem
            size = 1000 + 30 * (len(child.sub.problem.site) + len(child.sub.plan))
            self.frontier.node_bytes += (size - self.frontier.node_bytes) // 8
            self.frontier.push(child)
        self.frontier.done(branch)
        if self.jobs[branch.origin] >= SIZES.stubborn_jobs and outcome.branches:
            self.stubborn = branch.origin

    def add(self, leaf: RowsLeaf, floor: float = -math.inf) -> None:
        """Queue a leaf's proof. Unless it has all its pairs, only the bound `floor` holds."""
        search = self._search
        if leaf.bound < search.bounds.cutoff:
            search.pool.add(leaf, search.bounds.cutoff)
        if not leaf.complete:
            self.floor = min(self.floor, floor)
        elif leaf.bound < search.bounds.cutoff and leaf.spent:
            self.floor = min(self.floor, leaf.bound)
        elif leaf.bound < search.bounds.cutoff:
            self.frontier.push(Waiting(leaf.bound, leaf))

    def _under_rows(self, waiting: Waiting) -> Job:
        search, leaf = self._search, waiting.leaf
        attempt, own = search.attempt(), replace(leaf)

        def compute(budget: Budget) -> Commit:
            found = own.prove(attempt, budget) if own.bound < attempt.cutoff else Plan()

            def commit() -> None:
                leaf.absorb(own)
                search.offer(found, leaf.state)
                self.add(leaf, waiting.bound)
                self.frontier.done(waiting)

            return commit

        return compute
