"""Branch on the side rows that the engine's plans break.

Fixing a site or a pair is something that an instance can express, so each node is again a job for
the engine, with its plans and its bound. That settles rows such as "at most one of these sites".
"""

import math
from dataclasses import dataclass

import numpy as np

from sscflp.model import Floats, Result

from ..mip.conditioning import Cut, cover
from ..mip.linear import Program
from .core import core_of
from .job import Job
from .propagation import propagated

MOST_VISITS = 30  # to one node
MOST_PAIRS = 3  # in a branching on pairs; one on sites may be as wide as it likes
MOST_WAITING = 12  # nodes; with more, the rows are of a kind that prices handle better
EXPLORING = 0.5  # the share of the time after which the same is assumed


@dataclass(eq=False)
class Node:
    program: Program
    bound: float
    visits: int = 0
    result: Result | None = None
    point: Floats | None = None
    stuck: bool = False  # more time for the engine would not settle it


class Tree:
    """Its leaves together hold every solution."""

    def __init__(self, job: Job) -> None:
        self.job, self.leaves = job, [Node(job.analysis.program, -math.inf)]
        self.hint: Floats | None = None  # the last plan that could not be mended by branching

    def search(self) -> None:
        """Go on until the budget stops, or the rest is better left to HiGHS."""
        job = self.job
        while not job.budget.stopped():
            live = [node for node in self.leaves if not job.ledger.settles(node.bound)]
            if waiting := [node for node in live if not node.visits]:
                if len(waiting) > MOST_WAITING or job.has_used(EXPLORING):
                    return
                diving = job.ledger.best is None
                self.visit(
                    waiting[-1] if diving else min(waiting, key=lambda n: n.bound), job.slice
                )
            elif live and not any(node.stuck for node in live):
                self._revisit(live)
            else:
                return

    def _revisit(self, live: list[Node]) -> None:
        """The engine starts afresh at each visit, so one long round is better than many."""
        job, fewest = self.job, min(node.visits for node in live)
        due = sorted((node for node in live if node.visits == fewest), key=self._value)
        share = job.budget.remaining() / min(len(due), 1 + len(due) / 2)  # more for the cheaper
        self.visit(due[0], job.slice * 2**fewest if share == math.inf else max(share, job.slice))

    def _value(self, node: Node) -> float:
        return math.inf if node.point is None else node.program.value(node.point)

    def _enough(self, node: Node) -> float:
        """The gap to the node's own plan at which the node is shown to hold nothing better."""
        ledger, cost = self.job.ledger, node.result and node.result.cost
        if not cost or ledger.best is None:
            return 0.0
        cutoff = ledger.cost - ledger.gap * abs(ledger.cost)
        return min(max(0.0, (self._value(node) - cutoff) / cost - 2e-9), 0.5)

    def visit(self, node: Node, seconds: float) -> None:
        job = self.job
        node.visits += 1
        if (core := core_of(job.structure, node.program, job.analysis.ids)) is None:
            node.bound = math.inf
        else:
            before = self._value(node)
            start = node.result if node.point is not None else None
            node.result, node.point, bound = job.run_engine(
                core, seconds, start, gap=self._enough(node)
            )
            node.bound = max(node.bound, bound)
            solved = node.result.gap is not None and node.result.gap <= 2e-9
            stalled = node.result.status == "optimal" and self._value(node) >= before
            node.stuck = (
                solved or stalled or bool(len(core.unfaithful)) or node.visits > MOST_VISITS
            )
            if node.point is not None and not job.analysis.program.allows(node.point):
                self.hint, node.stuck = node.point, True
                if cut := self._broken_cover(node.point):
                    self.leaves.remove(node)
                    self.leaves += self._children(node, node.point, cut)
        job.ledger.raise_bound(min((leaf.bound for leaf in self.leaves), default=math.inf))

    def _broken_cover(self, point: Floats) -> Cut | None:
        """The smallest set of choices, of those fit to branch on, that cannot all stay."""
        structure, program = self.job.structure, self.job.analysis.program
        side, is_site = structure.side, np.zeros(len(point), np.bool_)
        is_site[structure.roles.columns.opening] = True
        foreign = side.total((structure.extra | ~program.binary)[side.matrix.indices]) > 0
        broken = np.isin(side.source, program.broken_rows(point)) & (
            side.matrix @ point > side.limit
        )
        cuts = [cover(side, row, point) for row in np.flatnonzero(broken & ~foreign).tolist()]
        fit = [cut for cut in cuts if (~is_site[cut.columns]).sum() <= MOST_PAIRS]
        return min(fit, key=lambda cut: len(cut.columns), default=None)

    def _children(self, node: Node, point: Floats, cut: Cut) -> list[Node]:
        """The k-th child keeps the cover's first k choices and reverses the next."""
        children, kept = [], np.zeros(len(point), np.bool_)
        for column in cut.columns.tolist():
            if node.program.lower[column] < node.program.upper[column]:
                kept[column], changed = True, point.copy()
                changed[column] = 1 - point[column]
                if program := propagated(
                    node.program.fixing(kept, changed), self.job.analysis.rows
                ):
                    children.append(Node(program, node.bound))
        return children
