"""The jobs that raise the bound: nodes of the tree over sites, and branches of a set's proof."""

import math

import numpy as np

from ...compile.rng import stream
from ...problem.arrays import FREE, OPEN
from ..assign.proof import Branch, Outcome, settle
from ..assign.subproblem import appraise
from ..bound.ascent import Ascent, Effort
from ..state.pool import Candidate
from ..state.shared import Context
from ..tree.branching import Brancher, Node
from ..tree.frontier import Frontier
from .scheduler import Commit, Job

SHARE = 3.0  # of the time, against a dive's one
CLOSING_SHARE = 4.0  # more, as the tree closes the gap and a proof comes within reach
PROOF_JOBS = 1500  # a proof not finished by then is half as likely to be, so its share halves
LEAST_PATIENCE = 0.2
AT_ROOT = Effort(stretches=30, length=20, step=0.02, patience=0.005, lift=30.0)
AT_NODE = Effort(stretches=6, length=20, step=0.02, patience=0.4, lift=40.0)


class PairBranching:
    effort = 2.0

    def __init__(self, context: Context) -> None:
        self._context = context
        self.frontier: Frontier[Branch] = Frontier(100 * len(context.multipliers))
        self.floor = math.inf  # the least bound of the branches that cannot be worked on
        self.rival = math.inf  # the bound of the tree over sites

    def share(self) -> float:
        self.frontier.prune(self._context.goal.cutoff)
        if not self.frontier:
            return 0.0
        return _bound_share(self._context) * (1.0 if self.frontier.bound <= self.rival else 0.05)

    def job(self) -> Job:
        context, branch = self._context, self.frontier.take()
        cutoff, rng = context.goal.cutoff, stream(context.rng)

        def compute() -> Commit:
            outcome = settle(branch, cutoff, context.params.proof_width, rng, context.sites.halt)
            return lambda: self._record(branch, outcome)

        return compute

    def _record(self, branch: Branch, outcome: Outcome) -> None:
        self._context.offer(outcome.plan)
        if outcome.cost < self._context.goal.cutoff:  # the plan fitted only by rounding
            self.floor = min(self.floor, outcome.cost)
        for child in outcome.branches:
            self.frontier.push(child)
        self.frontier.done(branch)


class SiteBranching:
    effort = 1.0

    def __init__(self, context: Context, pairs: PairBranching) -> None:
        self._context, self._pairs = context, pairs
        self._brancher = Brancher(context.sites.problem.capacity)
        self.frontier: Frontier[Node] = Frontier(
            4 * len(context.multipliers) + len(context.state) + 500
        )
        self.frontier.push(Node(context.root_bound, context.state, context.multipliers))

    def share(self) -> float:
        self.frontier.prune(self._context.goal.cutoff)
        self._pairs.rival = self.frontier.bound
        ready = self.frontier and self._context.wanted is None
        return _bound_share(self._context) if ready else 0.0

    def job(self) -> Job:
        context, node = self._context, self.frontier.take()
        cutoff = context.goal.cutoff
        if FREE not in node.state:
            return lambda: self._open_set(node, cutoff)
        effort = AT_ROOT if node.site < 0 else AT_NODE
        start = context.multipliers if node.site < 0 else node.multipliers  # lists may have grown

        def compute() -> Commit:
            ascent = context.sites.ascend(node.state, start, cutoff, effort)
            return lambda: self._record(node, ascent, cutoff)

        return compute

    def _record(self, node: Node, ascent: Ascent, cutoff: float) -> None:
        context = self._context
        bound = max(node.bound, ascent.bound, context.root_bound)
        if math.isfinite(min(bound, cutoff) - node.parent_bound):
            self._brancher.learn(node, min(bound, cutoff))
        if bound < cutoff:
            if node.site < 0:
                context.state, context.multipliers = ascent.state, ascent.multipliers
                context.root_bound, context.usage = bound, ascent.usage
            children = [Node(bound, ascent.state, ascent.multipliers)]
            if FREE in ascent.state:
                children = self._brancher.split(context.sites, bound, ascent)
            for child in children if self.frontier.holds(node) else ():  # see `Share.take`
                self.frontier.push(child)
        self.frontier.done(node)

    def _open_set(self, node: Node, cutoff: float) -> Commit:
        """A leaf: hand its assignment problem to the proof and to the search."""
        context, problem = self._context, self._context.sites.problem
        left, complete = context.sites.assignment(node.state)
        appraisal = appraise(left, len(node.state), cutoff, context.sites.halt)
        bound = max(node.bound, appraisal.bound) if complete else node.bound
        if not problem.min_open <= np.count_nonzero(node.state == OPEN) <= problem.max_open:
            bound = math.inf

        def commit() -> None:
            if bound < cutoff:
                context.pool.add(Candidate(node.state, appraisal), cutoff)
                if complete:
                    reach = max(appraisal.packing, context.goal.unit, 1e-5 * abs(bound))
                    self._pairs.frontier.push(Branch(bound, left, appraisal.multipliers, reach))
                else:
                    self._pairs.floor = min(self._pairs.floor, bound)
            self.frontier.done(node)

        return commit


def _bound_share(context: Context) -> float:
    patience = max(LEAST_PATIENCE, 1 / (1 + context.jobs / PROOF_JOBS))
    share = SHARE + CLOSING_SHARE * context.closed_share**2
    return context.params.bound_effort * patience * share
