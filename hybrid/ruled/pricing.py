"""The Lagrangian bound of a table, for any thread and scope."""

import threading
from typing import NamedTuple

import numpy as np

from sscflp.heuristics import Budget, ruled

from .table import Table

ROOT = ruled.Effort(stretches=40, length=20, step=0.5, patience=0.005, breadth=1.0)
FIRST = ROOT._replace(stretches=10, patience=0.05)
NODE = ruled.Effort(
    stretches=4, length=15, step=0.03, patience=0.05, lift=5.0, breadth=0.15, nearness=0.7
)
DIVE = ruled.Effort(stretches=3, length=15, step=0.1, patience=0.1)
CAREFUL = DIVE._replace(stretches=10, patience=0.02)


class Spare(NamedTuple):
    """What a dive keeps in reserve. With any, no bound holds."""

    room: float = 0.0  # as a share of the demand
    rows: float = 0.0  # and of each limit on pairs


NO_SPARE = Spare()


class Pricing(threading.local):
    """Each thread has its own scratch space."""

    def __init__(self, table: Table, budget: Budget) -> None:
        self._table, self._halt, cells = table, budget.halt, table.layout.cells
        own = ("start", "customer", "cost", "demand", "place", "amount")
        likely = cells._replace(**{name: np.empty_like(getattr(cells, name)) for name in own})
        likely.start[0] = 0
        self._scratch = ruled.Scratch(likely, np.empty(len(cells.cost)))

    def first_prices(self) -> ruled.Prices:
        table = self._table
        point = np.concatenate([table.first_prices, np.zeros(len(table.limit))])
        return ruled.Prices(point, table.layout.ways.handling)

    def ascend(
        self, scope: ruled.Scope, prices: ruled.Prices, effort: ruled.Effort, spare: Spare
    ) -> ruled.Ascent:
        table, scratch = self._table, self._scratch
        layout = table.layout
        if any(spare):
            layout, limit = layout._replace(need=layout.need * (1 + spare.room)), scope.limit.copy()
            limit[: table.first_on_sites] *= 1 - spare.rows
            scope = scope._replace(limit=limit)
        return ruled.ascend(
            layout, scope, prices, table.step, table.scale, effort, scratch, self._halt
        )
