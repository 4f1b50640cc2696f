"""The sets of open sites met so far, and which of them deserves the next try."""

import heapq
import itertools
import math
import zlib

from ...problem.arrays import States
from ..leaves.leaf import Leaf
from ..policy.sizes import SIZES


class Pool:
    def __init__(self) -> None:
        self._seen: set[int] = set()  # hashes: a collision only skips a heuristic try
        self._heap: list[tuple[float, int, Leaf]] = []
        self._serial = itertools.count()

    def knows(self, state: States) -> bool:
        return _key(state) in self._seen

    def add(self, leaf: Leaf, cutoff: float) -> None:
        """Queue a set, unless it was met before."""
        if not self.knows(leaf.state):
            self._seen.add(_key(leaf.state))
            self.push(leaf, cutoff)

    def push(self, leaf: Leaf, cutoff: float) -> None:
        """With each try, a set is judged less by its bound and more by its best plan."""
        bound, expected = leaf.bound, leaf.expected
        if bound >= cutoff:
            return
        reached = min(leaf.cost, expected + 2 * min(cutoff - bound, 0.02 * abs(bound) + 1e-9))
        hope = reached - (reached - expected) * 0.6**leaf.tries
        heapq.heappush(self._heap, (hope, next(self._serial), leaf))
        if len(self._heap) > SIZES.waiting_sets:
            self._heap = heapq.nsmallest(SIZES.waiting_sets // 2, self._heap)

    def hasten(self, state: bytes) -> None:
        """If this set is waiting, it is next: an unlucky try may have put it behind all others."""
        for k, (_, serial, leaf) in enumerate(self._heap):
            if leaf.state.tobytes() == state:
                self._heap[k] = -math.inf, serial, leaf
        heapq.heapify(self._heap)

    def best(self, cutoff: float) -> Leaf | None:
        while self._heap:
            if (leaf := self._heap[0][2]).bound < cutoff:
                return leaf
            heapq.heappop(self._heap)
        return None

    def take(self) -> Leaf:
        return heapq.heappop(self._heap)[2]


def _key(state: States) -> int:
    return zlib.crc32(state.tobytes())  # unlike `hash`, the same in every process
