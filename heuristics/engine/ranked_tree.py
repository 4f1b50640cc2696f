"""This process's share of the branch and bound: all of it, until ranks divide the open nodes."""

import math
import threading

from ..runtime.workers import Survey
from .jobs.branch import Branching
from .jobs.prove import Proving
from .state.cutoff import Bounds
from .tree.branching import Node

MOST_BYTES = 2_000_000  # of nodes in one message


class RankedTree:
    """A `SharedTree`. Only nodes over sites travel: a set's proof stays where it began."""

    def __init__(
        self, bounds: Bounds, sites: Branching, proofs: Proving, lock: threading.Condition
    ) -> None:
        self._bounds, self._nodes, self._proofs, self._lock = bounds, sites.frontier, proofs, lock
        self._whole = True

    def report_if_whole(self) -> None:
        """The bound of a part is no bound for the problem."""
        if self._whole:
            self._bounds.report(self._floor())

    def report(self, floor: float) -> None:
        self._bounds.report(floor)

    def survey(self) -> Survey:
        with self._lock:
            self._nodes.prune(self._bounds.cutoff)
            top = self._nodes.top
            return Survey(self._floor(), top, top if len(self._nodes) > 1 else math.inf)

    def give(self, most: int, below: float) -> list[Node]:
        with self._lock:
            self._whole = False
            most = min(most, MOST_BYTES // self._nodes.node_bytes + 1)
            return self._nodes.skim(most, min(below, self._bounds.cutoff))

    def take(self, nodes: list[Node]) -> None:
        with self._lock:
            if self._whole:  # the dealer's tree covers all that this one does
                self._nodes.clear()
            self._whole = False
            for node in nodes:
                self._nodes.push(node)
            self._lock.notify_all()

    def _floor(self) -> float:
        proofs = self._proofs
        return min(self._nodes.bound, proofs.frontier.bound, proofs.floor, self._bounds.cutoff)
