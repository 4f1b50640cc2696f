"""The cutoff: the bound from which a branch cannot hold a plan worth finding."""

import math

import numpy as np

from ...compile.ordering import HUGE
from ...problem.packing import decimal_scale
from ...runtime.record import PRECISION, Record
from ..master import Master

BLOCK = 50_000  # costs that are looked at in one go


class Bounds:
    def __init__(self, master: Master, record: Record) -> None:
        self.record, self._master = record, master
        self.unit = 0.0  # every plan costs a multiple of it
        if not master.form.split and (costs := master.all_costs()) is not None and len(costs):
            finest, scale = min(1e5, 1e15 / master.ceiling), 1.0
            for part in (
                np.abs(master.problem.fixed_cost),
                *np.array_split(costs, len(costs) // BLOCK + 1),
            ):
                if (part == np.rint(part)).all():
                    continue
                if (needed := decimal_scale(part[part < HUGE], finest)) is None:
                    return
                scale = max(scale, needed)
            self.unit = 1 / scale

    @property
    def cutoff(self) -> float:
        return self.cutoff_at(self.record.cost)

    def cutoff_at(self, cost: float) -> float:
        """Once there is a plan of this cost."""
        record = self.record
        if cost == math.inf:
            return min(self._master.ceiling, record.enough)
        allowed = max(record.gap - PRECISION / 2, PRECISION / 2) * record.allowance(cost)
        return min(cost - max(allowed, self.unit - 2 * self._noise(cost)), record.enough)

    def report(self, bound: float) -> None:
        """Every branch still open has at least this bound; all others reached the cutoff."""
        bound = min(bound, self.cutoff)
        if self.record.cost == math.inf and bound >= self._master.ceiling:
            self.record.raise_bound(math.inf)
        elif bound > -math.inf:
            if self.unit:
                bound = max(bound, self.unit * math.ceil((bound - self._noise(bound)) / self.unit))
            self.record.raise_bound(bound)

    def _noise(self, value: float) -> float:
        return 1e-11 * abs(value) + 1e-6 * self.unit
