"""A run on a model, and its two steps: solve the instance inside it, or a part of it by HiGHS."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sscflp.heuristics import Budget, Run, Workers
from sscflp.model import Floats, Result, assess

from ..mip.highs import Ending
from ..mip.linear import Program
from ..mip.solving import MipSettings, restricted, solve_program
from ..options import Options
from ..outline import solve_instance
from .analysis import Analysis
from .incumbent import Goals, PointIncumbent
from .translation import Translation

SLICES = 15  # a first look at anything gets this fraction of the time limit,
LONGEST_SLICE = 10.0  # and at most these seconds
SPENT = ("time", "iterations")


@dataclass(frozen=True)
class ModelRun(Run):
    incumbent: PointIncumbent
    analysis: Analysis
    options: Options
    highs_options: Mapping[str, object]

    @classmethod
    def of(
        cls, analysis: Analysis, budget: Budget, options: Options, goals: Goals, **for_highs: object
    ) -> "ModelRun":
        best = PointIncumbent(analysis, budget, options, goals)
        if analysis.contradictory:
            best.prove_infeasible()
        return cls(
            best.instance, best, budget, Workers(1), options.seed, analysis, options, for_highs
        )

    @property
    def translation(self) -> Translation:
        assert self.analysis.translation is not None
        return self.analysis.translation

    @property
    def slice(self) -> float:
        seconds = min(self.budget.seconds / SLICES, LONGEST_SLICE)
        return math.inf if self.budget.repeatable else seconds

    def solve_instance(
        self, translation: Translation, seconds: float, fussy: bool = False, **changes: Any
    ) -> Floats | None:
        """Offer its plans and bounds. Returns its best plan, which may break side rows.

        If `fussy`, it stops at the first plan that does. `changes` are to the options.
        """
        offset, best = translation.offset if translation.relaxes else -math.inf, self.incumbent

        def point_of(result: Result) -> Floats:
            best.offer(point := translation.point(assess(result.instance, result)))
            return point

        def on_plan(result: Result) -> bool:
            point = point_of(result)
            return fussy and not self.analysis.program.allows(point)

        def on_bound(bound: float) -> None:
            if offset > -math.inf and bound < math.inf:
                best.raise_bound(bound + offset - 1e-13 * abs(offset))

        # The gap asked for is the model's, so it may be too wide for the instance.
        changes |= {"gap": self.options.gap * (offset >= 0), "progress": False, "callback": on_plan}
        start = None if (known := best.start()) is None else translation.plan(known)
        changes.setdefault("start", start)
        options = replace(self.options, time_limit=seconds, **changes)
        result = solve_instance(translation.instance, options, self.budget, on_bound)
        if result.status == "infeasible" and translation.relaxes:
            best.prove_infeasible(result.obstacle)
        if seconds == math.inf and translation.exact and result.stopped_by in SPENT:
            self.budget.stop(result.stopped_by)
        return None if result.assignment is None else point_of(result)

    def solve_part(self, part: Program, budget: Budget, seed: int = 0) -> Ending:
        """Solve the model with some of its variables fixed."""
        limit = {"mip_max_nodes": 100} if self.budget.repeatable else {}
        settings = MipSettings(self.seed + seed, highs_options=limit)
        return solve_program(part, restricted(self.incumbent), budget, settings)[0]
