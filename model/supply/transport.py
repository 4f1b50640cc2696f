"""The cheapest supply of fixed needs: a small transport problem, which HiGHS solves.

minimise  Σ c_pr w_pr + Σ g_p z_p
Σ_p w_pr = need_r                  for each need r: a product at a site
Σ_r w_pr ≤ capacity_p z_p          for each plant, and likewise for each of its products
"""

import threading
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from .plants import Plants

# Amounts and costs are scaled to about these, beside which HiGHS's tolerances are negligible.
TOTAL, TYPICAL_COST, HUGE = 2.0**15, 2.0**10, 2.0**50


class Transport:
    """`price[plant, need]` is per unit, or inf. Answers are amounts in the same layout."""

    def __init__(self, plants: Plants, product: Ints, need: Floats, price: Floats) -> None:
        self.plants, self._shape = plants, price.shape
        self._plant, self._row = np.nonzero(price < np.inf)
        self._line = self._plant * plants.making.shape[1] + product[self._row]
        self._unit = _power_of_two(need.sum() / TOTAL)
        self._need, self._first = need / self._unit, price.argmin(0)
        extra = (price - price.min(0))[self._plant, self._row] * self._unit
        costs = np.append(extra, plants.fixed_cost / TOTAL)
        money = _power_of_two(np.median(costs[costs > 0]) / TYPICAL_COST) if costs.any() else 1.0
        self._cost = np.minimum(extra / money, HUGE)
        self._fixed = np.minimum(plants.fixed_cost / money, HUGE)

    def cheapest(self, among: Bools | None = None) -> Floats | None:
        """With these plants open, or all. None if they cannot meet the needs."""
        opened = np.ones(self._shape[0]) if among is None else among.astype(float)
        return self._amounts(self._solve(self._cost, 0 * opened, opened, opened))

    def with_best_plants(self) -> Floats | None:
        plants, lanes = self.plants, len(self._cost)
        found = self._solve(self._cost, self._fixed, plants.must_open, plants.usable, choosing=True)
        return None if found is None else self.cheapest(found[lanes:] > 0.5)

    def least_overloaded(self) -> Floats:
        """Where the needs cannot be met: each plant counts as many times itself as it must."""
        lanes, opened = len(self._cost), np.ones(self._shape[0])
        dear = np.minimum(TOTAL * len(opened) * (1 + self._cost.max()), HUGE) * opened
        found = self._solve(self._cost, dear, opened, np.inf * opened)
        amounts = self._amounts(np.zeros(lanes) if found is None else found)
        assert amounts is not None
        return amounts

    def _amounts(self, values: Floats | None) -> Floats | None:
        if values is None:
            return None
        values, amounts = values[: len(self._cost)], np.zeros(self._shape)
        amounts[self._plant, self._row] = values * (values > 1e-12 * self._need[self._row])
        # A need below HiGHS's tolerance goes to a plant that runs anyway, if there is one.
        lanes = np.zeros(self._shape, np.bool_)
        lanes[self._plant, self._row] = amounts.sum(1)[self._plant] > 0
        slight = np.flatnonzero(~amounts.any(0))
        plant = np.where(lanes.any(0), lanes.argmax(0), self._first)[slight]
        amounts[plant, slight] = self._need[slight]
        return amounts * self._unit

    def _solve(
        self, cost: Floats, fixed: Floats, least: Any, most: Any, choosing: bool = False
    ) -> Floats | None:
        """The columns are the lanes and then the plants, which are between `least` and `most`."""
        plants, (count, needs), lanes = self.plants, self._shape, len(cost)

        def sums(row: Ints, rows: int) -> Any:
            return sparse.csr_array((np.ones(lanes), (row, np.arange(lanes))), (rows, lanes))

        def limits(plant: Ints, limit: Floats) -> Any:
            entries = np.arange(len(plant)), plant
            return sparse.csr_array((-limit, entries), (len(plant), count))

        room, line_room = (
            np.minimum(limit.ravel() / self._unit, 2 * TOTAL)
            for limit in (plants.capacity, plants.product_capacity)
        )
        owner = np.arange(count).repeat(plants.making.shape[1])
        blocks = [
            [sums(self._row, needs), None],
            [sums(self._plant, count), limits(np.arange(count), room)],
            [sums(self._line, len(owner)), limits(owner, line_room)],
        ]
        if choosing:
            blocks.append([sparse.eye_array(lanes), limits(self._plant, self._need[self._row])])
            blocks.append([None, sparse.csr_array(np.ones((1, count)))])
        matrix = sparse.block_array(blocks, format="csr")
        lower, upper = np.full(matrix.shape[0], -np.inf), np.zeros(matrix.shape[0])
        lower[:needs] = upper[:needs] = self._need
        upper[-1] += plants.max_open * choosing
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.passModel(
            *matrix.shape[::-1],
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.append(cost, fixed),
            np.append(np.zeros(lanes), least),
            np.append(np.full(lanes, np.inf), most),
            lower,
            upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            np.repeat([0, choosing], [lanes, count]).astype(np.int32),
        )
        _run(highs)
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if solved else None


_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
}


def _run(highs: Any) -> None:
    """On a thread of its own: HiGHS keeps its scheduler per thread, and the caller hears Ctrl-C."""
    thread = threading.Thread(target=highs.run, name="sscflp-supply")
    thread.start()
    try:
        thread.join()
    finally:
        highs.setOptionValue("time_limit", 0.0)


def _power_of_two(value: Any) -> float:
    """Scaling by one changes no digit."""
    return float(2.0 ** np.ceil(np.log2(value)))
