"""The open branches of one leaf, the lowest bound first."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Indices, Ints

from .choices import Part
from .enumeration import Stack
from .simplex import Simplex


class _Origin(NamedTuple):
    """What the branches that one search left behind have in common."""

    kept: np.ndarray  # bits, per choice of the leaf
    trail: Indices
    rows: Ints


class Branches:
    def __init__(self, choices: int) -> None:
        self._heap: list[tuple[float, int, _Origin, int, int, Floats]] = []
        self._choices, self._numbers = choices, itertools.count()
        self.floor = math.inf  # of the branches that were given up
        self.searches = 0

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def lowest(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def take(self, rows: int) -> tuple[Bools, Floats]:
        """The choices that the best branch keeps, and its prices."""
        _, _, origin, mark, choice, own = heapq.heappop(self._heap)
        kept = np.unpackbits(origin.kept, count=self._choices).view(np.bool_)
        prices = np.zeros(rows)
        kept[origin.trail[:mark]] = kept[choice] = False
        prices[origin.rows] = own
        return kept, prices

    def add(
        self,
        kept: Bools,
        part: Part,
        simplex: Simplex,
        stack: Stack,
        cutoff: float,
    ) -> None:
        """What a search of these choices has left undone."""
        self.floor, self.searches = min(self.floor, float(stack.floor[0])), self.searches + 1
        count, rows = int(stack.depth[0]), len(part.rows)
        if not count:
            return
        trail = part.origin[simplex.live.trail[: stack.mark[count - 1]]].astype(np.int32)
        origin = _Origin(np.packbits(kept), trail, part.rows)
        prices = stack.price[: count * rows].reshape(count, rows) * part.scale
        choices = part.origin[stack.choice[:count]].tolist()
        for k, bound in enumerate(stack.bound[:count].tolist()):
            if bound < cutoff:
                branch = (
                    bound,
                    next(self._numbers),
                    origin,
                    int(stack.mark[k]),
                    choices[k],
                    prices[k],
                )
                heapq.heappush(self._heap, branch)
