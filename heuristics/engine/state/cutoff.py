"""The cutoff: the bound from which a branch cannot hold a plan worth finding."""

import math
from functools import cached_property

import numpy as np

from sscflp.model import Ints

from ...problem.assumptions import Assumption, holding
from ...problem.packing import decimal_scale, unpack
from ...problem.tabling import dearest
from ...runtime.incumbent import PRECISION, Incumbent
from ..tree.master import Master


class Bounds:
    """The incumbent, in the engine's terms."""

    def __init__(self, master: Master, incumbent: Incumbent) -> None:
        self.incumbent, self._master = incumbent, master
        self._plain = Assumption.PLAIN in holding(incumbent.instance)  # so no other costs count
        self.unit = 0.0  # every plan costs a multiple of it
        if self._plain and (costs := master.all_costs()) is not None and len(costs):
            costs = np.concatenate([costs, master.problem.fixed_cost])
            scale = decimal_scale(costs, min(1e5, 1e15 / self._ceiling))
            self.unit = 1 / scale if scale else 0.0

    @cached_property
    def _ceiling(self) -> float:
        """No plan costs so much."""
        problem = self._master.problem
        if not (self._plain and len(problem.cost)):
            return math.inf
        each = problem.cost[problem.start[1:] - 1]
        if not self._master.complete:
            each = dearest(self._master.table)
        return float(1.01 * (each.sum() + problem.fixed_cost.sum()) + 1)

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
        if self.incumbent.best is None and bound >= self._ceiling:
            self.incumbent.prove_infeasible()
        elif bound > -math.inf:
            if self.unit:
                bound = max(bound, self.unit * math.ceil((bound - self._noise(bound)) / self.unit))
            self.incumbent.raise_bound(bound)

    def _noise(self, value: float) -> float:
        return 1e-11 * abs(value) + 1e-6 * self.unit
