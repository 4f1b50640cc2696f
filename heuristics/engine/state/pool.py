"""The sets of open sites met so far, and which of them deserves the next try."""

import heapq
import itertools
import math
import zlib
from dataclasses import dataclass

from ...problem.arrays import States
from ..assign.subproblem import Appraisal
from ..policy.sizes import SIZES

# A set with no slack ends about this share of its packing cost above its bound, and half as far
# with this much slack.
OVERSHOOT, HALVING_SLACK = 0.7, 0.15


@dataclass
class Candidate:
    state: States
    appraisal: Appraisal
    tries: int = 0
    cost: float = math.inf  # of its best plan so far


class Pool:
    def __init__(self) -> None:
        self._seen: set[int] = set()  # hashes: a collision only skips a heuristic try
        self._heap: list[tuple[float, int, Candidate]] = []
        self._serial = itertools.count()

    def knows(self, state: States) -> bool:
        return _key(state) in self._seen

    def add(self, candidate: Candidate, cutoff: float) -> None:
        """Queue a set, unless it was met before."""
        if not self.knows(candidate.state):
            self._seen.add(_key(candidate.state))
            self.push(candidate, cutoff)

    def push(self, candidate: Candidate, cutoff: float) -> None:
        """With each try, a set is judged less by its bound and more by its best plan."""
        bound = candidate.appraisal.bound
        if bound >= cutoff:
            return
        packing = candidate.appraisal.packing
        expected = bound + packing * OVERSHOOT / (1 + candidate.appraisal.slack / HALVING_SLACK)
        reached = min(candidate.cost, expected + 2 * min(cutoff - bound, 0.02 * abs(bound) + 1e-9))
        hope = reached - (reached - expected) * 0.6**candidate.tries
        heapq.heappush(self._heap, (hope, next(self._serial), candidate))
        if len(self._heap) > SIZES.waiting_sets:
            self._heap = heapq.nsmallest(SIZES.waiting_sets // 2, self._heap)

    def best(self, cutoff: float) -> Candidate | None:
        while self._heap:
            candidate = self._heap[0][2]
            if candidate.appraisal.bound < cutoff:
                return candidate
            heapq.heappop(self._heap)
        return None

    def take(self) -> Candidate:
        return heapq.heappop(self._heap)[2]


def _key(state: States) -> int:
    return zlib.crc32(state.tobytes())  # unlike `hash`, the same in every process
