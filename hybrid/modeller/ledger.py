"""The best point and bound for a user's model. Every point is checked against every row here."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sscflp.heuristics import Budget, Incumbent
from sscflp.model import Evaluation, Floats, Improvement, Result, Status

from .analysis import Analysis


class Goals(NamedTuple):
    """Reasons to stop, in the objective's own units and sense. An infinite one is none."""

    absolute_gap: float = 0.0
    target: float = math.inf  # a solution this good will do
    cutoff: float = math.inf  # a solution worse than this is of no use


class Ledger(Incumbent):
    """An incumbent whose plans are points. It minimises; results are in the objective's sense."""

    def __init__(
        self, analysis: Analysis, budget: Budget, gap: float, callbacks: Sequence[Any], goals: Goals
    ) -> None:
        self.goals, self.goal_met = goals, ""
        self.view, self.program = analysis.view, analysis.program
        instance: Any = self.view and self.view.instance
        super().__init__(instance, budget, gap, callbacks)
        self._sense = analysis.reading.sense
        self._point: Floats | None = None
        self._size = 0.0  # of the objective's terms, which may cancel

    def start(self) -> Floats | None:
        return self._point

    def offer(self, plan: Any) -> bool:
        cost = self.program.value(plan)
        if cost >= self.cost or not self.program.allows(plan):
            return False
        with self._lock:
            if cost >= self.cost:
                return False
            nothing = np.empty(0, np.int64)
            self._point, self._size = plan, float(np.abs(self.program.cost * plan).sum())
            self._keep(Evaluation(cost, (), nothing, nothing, np.empty(0)), cost)
        self._call_back()
        return True

    def settles(self, bound: float) -> bool:
        """Whether a part of the search with this bound can be left alone."""
        if self.best is None:
            return bound == math.inf
        rounding = max(1e-9 * abs(self.cost), 1e-12 * self._size)
        return (
            self.cost - bound <= max(self.gap * abs(self.cost), self.goals.absolute_gap) + rounding
        )

    @property
    def status(self) -> Status:
        if self.best is None:
            return "infeasible" if self.bound == math.inf else "unknown"
        return "optimal" if self.settles(self.bound) else "feasible"

    def result(self) -> Result:
        with self._lock:
            result, point, view = super().result(), self._point, self.view
        result = dataclasses.replace(result, assignment=None, open_sites=None, size_of=None)
        if view and point is not None:
            result = view.shown(result, point)
        return dataclasses.replace(
            result,
            cost=self._signed(result.cost),
            bound=self._signed(result.bound),
            history=tuple(
                Improvement(seconds, self._signed(cost), self._signed(bound))
                for seconds, cost, bound in result.history
            ),
        )

    def figures(self) -> tuple[float, float]:
        """The cost and the bound in the objective's own sense, for the progress line."""
        return self._sense * self.cost + 0.0, self._sense * self.bound + 0.0

    def _record(self) -> None:
        super()._record()
        _, target, cutoff = self.goals
        if self._budget.stopped_by is not None:
            return
        if math.isfinite(target) and self.cost <= self._sense * target:
            self.goal_met = f"The objective has reached the target of {target:g}."
        elif math.isfinite(cutoff) and self.bound > self._sense * cutoff + 1e-9 * abs(cutoff):
            self.goal_met = f"No solution is as good as the objective bound of {cutoff:g}."
        if self.goal_met:
            self._budget.stop("callback")

    def _reason(self, status: Status) -> str:
        if status == "optimal" and self.goals.absolute_gap and self.bound < self.cost:
            return "The plan is proved optimal within the gap asked for."
        proved = status in ("optimal", "infeasible")
        return self.goal_met if self.goal_met and not proved else super()._reason(status)

    def _shown_bound(self) -> float | None:
        return self.bound if math.isfinite(self.bound) else None

    def _signed(self, value: float | None) -> float | None:
        return None if value is None else self._sense * value + 0.0
