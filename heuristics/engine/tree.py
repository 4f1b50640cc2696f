"""Best-first branching on sites, and then on pairs: the bound, and in the end the proof."""

import heapq
import itertools
import math
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from sscflp.model import Floats

from ..problem import CLOSED, FREE, OPEN, States
from .tune import TUNE
from .ascent import Ascent
from .sites import Sites

MEMORY = 200e6  # bytes of open nodes, beyond which the search goes depth first


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


Item = TypeVar("Item", bound=Bounded)


class Frontier(Generic[Item]):
    """Open nodes, lowest bound first. A node counts until it is `done`, also while it is out."""

    def __init__(self, node_bytes: int) -> None:
        self._heap: list[tuple[float, int, Item]] = []
        self._stack: list[Item] = []
        self._out: list[Item] = []
        self._most, self._serial = MEMORY / node_bytes, itertools.count(0, -1)

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def push(self, item: Item) -> None:
        if len(self._heap) < self._most:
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

    def sample(self, rng: np.random.Generator) -> Item | None:
        """A random node, more often a good one."""
        return self._heap[int(len(self._heap) * rng.random() ** 2)][2] if self._heap else None

    @property
    def bound(self) -> float:
        top = self._heap[0][0] if self._heap else math.inf
        return min([top, *(item.bound for item in self._out + self._stack)])


@dataclass(frozen=True)
class Node:
    bound: float
    state: States
    multipliers: Floats
    site: int = -1  # the one that its parent branched on
    move: float = 0.0  # how far that moved the site's usage
    parent_bound: float = -math.inf


class Brancher:
    """Picks the site whose two branches should raise the bound most, going by earlier branches."""

    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        capacity = sites.problem.capacity
        self._size = (capacity + 1.0) / (capacity.mean() + 1.0)
        self._gain, self._moved = np.zeros((2, 2, len(capacity)))  # [closed or opened, site]

    def learn(self, node: Node, bound: float) -> None:
        if node.site >= 0:
            side = int(node.state[node.site] == OPEN)
            self._gain[side, node.site] += max(0.0, bound - node.parent_bound)
            self._moved[side, node.site] += node.move

    def split(self, bound: float, ascent: Ascent) -> list[Node]:
        free = np.flatnonzero(ascent.state == FREE)
        usage, forced = ascent.usage[free], ascent.forced.reshape(-1, 2)[free].T
        move = np.array([usage, 1 - usage])
        typical = (self._gain.sum(1) + 1e-9) / (self._moved @ self._size + 1e-9)
        prior = typical[:, None] * self._size[free]
        rate = (self._gain[:, free] + TUNE[25] * prior) / (self._moved[:, free] + TUNE[25])
        gain = np.maximum(rate * move, 1e-4 * prior)
        best = int(np.argmax(gain[0] * gain[1]))
        site, children = int(free[best]), []
        for side, fate in enumerate((CLOSED, OPEN)):
            state = ascent.state.copy()
            for j in self._sites.twins(site) if fate == CLOSED else [site]:
                state[j] = fate if state[j] == FREE else state[j]
            least = max(bound, float(forced[side, best]))
            children.append(Node(least, state, ascent.multipliers, site, move[side, best], bound))
        return children
