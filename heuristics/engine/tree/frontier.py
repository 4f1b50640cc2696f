"""The open nodes of a best-first search."""

import heapq
import itertools
import math
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..policy.sizes import SIZES


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


Item = TypeVar("Item", bound=Bounded)


class Frontier(Generic[Item]):
    """Open nodes, lowest bound first. A node counts until it is `done`, also while it is out."""

    def __init__(self, node_bytes: int) -> None:
        self.node_bytes = node_bytes
        self._heap: list[tuple[float, int, Item]] = []
        self._stack: list[Item] = []
        self._out: list[Item] = []
        self._serial = itertools.count(0, -1)

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def push(self, item: Item) -> None:
        if len(self._heap) * self.node_bytes < SIZES.frontier_bytes:
            heapq.heappush(self._heap, (item.bound, next(self._serial), item))
        else:
            self._stack.append(item)

    def prune(self, cutoff: float) -> None:
        if self._heap and self._heap[0][0] >= cutoff:
            self._heap.clear()

    def take(self) -> Item:
        self._out.append(self._stack.pop() if self._stack else heapq.heappop(self._heap)[2])
        return self._out[-1]

    def done(self, item: Item) -> None:
        self._out = [other for other in self._out if other is not item]

    def holds(self, item: Item) -> bool:
        """Whether a node that was taken still counts."""
        return any(other is item for other in self._out)

    def clear(self) -> None:
        self._heap, self._stack, self._out = [], [], []

    def skim(self, most: int, below: float) -> list[Item]:
        """Remove up to `most` of the best nodes, of those with a bound below this."""
        items: list[Item] = []
        while len(items) < most and self.top < below:
            items.append(heapq.heappop(self._heap)[2])
        return items

    def sample(self, rng: np.random.Generator) -> Item | None:
        """A random node, more often a good one."""
        return self._heap[int(len(self._heap) * rng.random() ** 2)][2] if self._heap else None

    @property
    def overfull(self) -> bool:
        """Whether it has grown too large even depth first."""
        return len(self) * self.node_bytes > SIZES.overfull_bytes

    @property
    def top(self) -> float:
        """The least bound among the nodes that wait in order."""
        return self._heap[0][0] if self._heap else math.inf

    @property
    def bound(self) -> float:
        return min([self.top, *(item.bound for item in self._out + self._stack)])
