"""The cutoff: the bound from which a branch cannot hold a plan worth finding."""

import math

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import Problem
from ...problem.assumptions import Assumption, holding
from ...problem.packing import decimal_scale, unpack
from ...runtime.incumbent import PRECISION, Incumbent


class Bounds:
    """The incumbent, in the engine's terms."""

    def __init__(self, problem: Problem, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.unit, self._ceiling = 0.0, math.inf  # every plan costs a multiple of `unit`
        plain = Assumption.PLAIN in holding(incumbent.instance)  # so no other costs count
        if plain and problem.beyond.min() == np.inf and len(problem.cost):
            dearest = problem.cost[problem.start[1:] - 1].sum() + problem.fixed_cost.sum()
            self._ceiling = 1.01 * dearest + 1
            costs = np.concatenate([problem.cost, problem.fixed_cost])
            scale = decimal_scale(costs, min(1e5, 1e15 / self._ceiling))
            self.unit = 1 / scale if scale else 0.0

    @property
    def cutoff(self) -> float:
        cost = self.incumbent.cost
        if cost == math.inf:
            return self._ceiling
        allowed = max(self.incumbent.gap - PRECISION / 2, PRECISION / 2) * cost
        return cost - max(allowed, self.unit - 2 * self._noise(cost))

    def offer(self, assignment: Ints) -> bool:
        return self.incumbent.offer(unpack(self.incumbent.instance, assignment))

    def report(self, bound: float) -> None:
        """Every branch still open has at least this bound; all others reached the cutoff."""
        bound = min(bound, self.cutoff)
        if bound >= self._ceiling:
            self.incumbent.prove_infeasible()
        elif bound > -math.inf:
            if self.unit:
                bound = max(bound, self.unit * math.ceil((bound - self._noise(bound)) / self.unit))
            self.incumbent.raise_bound(bound)

    def _noise(self, value: float) -> float:
        return 1e-11 * abs(value) + 1e-6 * self.unit
