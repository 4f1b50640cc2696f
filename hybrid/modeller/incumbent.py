"""The incumbent of a user's model. Its plans are points, each checked against every row."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sscflp.heuristics import Budget, Incumbent
from sscflp.model import Evaluation, Floats, Result, Status

from ..options import Options
from .analysis import Analysis


class Goals(NamedTuple):
    """Reasons to stop, in the objective's own units and sense. An infinite one is none."""

    absolute_gap: float = 0.0
    target: float = math.inf  # a solution this good will do
    cutoff: float = math.inf  # a solution worse than this is of no use


class PointIncumbent(Incumbent):
    """It minimises, and costs may be negative. Results are in the objective's own sense."""

    def __init__(self, analysis: Analysis, budget: Budget, options: Options, goals: Goals) -> None:
        self._view, self._program, self._sense = analysis.view, analysis.program, analysis.sense
        instance: Any = self._view and self._view.instance
        super().__init__(instance, budget, options.gap, [*filter(None, [options.callback])])
        self.goals, self.goal_met = goals, ""
        self._point: Floats | None = None
        self._size = 0.0  # of the objective's terms, which may cancel

    def start(self) -> Floats | None:
        return self._point

    def offer(self, plan: Any, or_equal: bool = False) -> bool:
        cost, nothing = self._program.value(plan), np.empty(0, np.int64)
        with self._lock:
            if cost >= self.cost or not self._program.allows(plan):
                return False
            self._point, self._size = plan, float(np.abs(self._program.cost * plan).sum())
            self._keep(Evaluation(self._value(cost), (), nothing, nothing, np.empty(0)), cost)
        self._call_back()
        return True

    @property
    def proved(self) -> bool:
        if self.best is None:
            return self.bound == math.inf
        allowed = max(self.gap * abs(self.cost), self.goals.absolute_gap)
        return self.cost - self.bound <= allowed + max(1e-9 * abs(self.cost), 1e-12 * self._size)

    def result(self) -> Result:
        with self._lock:
            result, point = super().result(), self._point
        result = replace(result, assignment=None, open_sites=None, size_of=None)
        return self._view.shown(result, point) if self._view and point is not None else result

    def figures(self) -> tuple[float, float]:
        """The cost and the bound, for the progress line."""
        return self._value(self.cost), self._value(self.bound)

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
        if status == "infeasible":
            return self.obstacle or "The model's constraints and bounds contradict each other."
        if status == "optimal" and self.goals.absolute_gap and self.bound < self.cost:
            return "The plan is proved optimal within the gap asked for."
        return self.goal_met if self.goal_met and status != "optimal" else super()._reason(status)

    def _shown_bound(self) -> float | None:
        return self.bound if math.isfinite(self.bound) else None

    def _value(self, score: float) -> float:
        return self._sense * score + 0.0
