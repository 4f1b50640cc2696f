"""One solve of a model, and the two solvers that every stage of it calls."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sscflp.heuristics import Budget, available_cores
from sscflp.model import Floats, Plan, Result, conditions, evaluate

from ..mip.highs import Ending
from ..mip.linear import Program
from ..mip.solving import MipSettings, Restricted, solve_program
from ..options import Options
from ..outline import UNEXPLAINED, solve_instance
from ..phases import prepare_kernels
from .analysis import Analysis
from .ledger import Ledger
from .translation import Translation

SLICES = 15  # a first look at anything gets this fraction of the time limit,
LONGEST_SLICE = 10.0  # and at most these seconds


class Finding(NamedTuple):
    """What the engine made of a translation."""

    result: Result
    point: Floats | None  # of its best plan, which may break side rows


@dataclass(frozen=True, eq=False)
class Job:
    analysis: Analysis
    ledger: Ledger
    budget: Budget
    options: Options
    highs_options: dict[str, object]

    @property
    def translation(self) -> Translation:
        assert self.analysis.translation is not None
        return self.analysis.translation

    @property
    def threads(self) -> int:
        return self.options.threads or available_cores()

    @property
    def slice(self) -> float:
        return (
            math.inf if self.budget.repeatable else min(self.budget.seconds / SLICES, LONGEST_SLICE)
        )

    def has_used(self, share: float) -> bool:
        """Whether this share of the time has gone. Without a limit, it is of the longest slices."""
        whole = self.budget.seconds if self.budget.seconds < math.inf else SLICES * LONGEST_SLICE
        return self.budget.stopped() or self.budget.elapsed() >= share * whole

    def prepare(self) -> None:
        """Load the kernels that the engine will need. The caller keeps this off the clock."""
        if (translation := self.analysis.translation) is None:
            return
        if conditions(translation.instance).plain:
            prepare_kernels(self.budget, self.options)
        elif self.options.uses_engine:
            from ..ruled import prepare_ruled

            alone = self.options.method == "auto" and not self.options.max_iterations
            options = self.options if alone else replace(self.options, method="search")
            prepare_ruled(translation.instance, options, self.budget)

    def run_engine(
        self, translation: Translation, seconds: float, start: "Plan | None" = None, **changes: Any
    ) -> Finding:
        """Solve its instance. The ledger gets the bounds, and each plan that the model allows.

        `changes` are to the options. The gap asked for is the model's, so it may not be this one's.
        """
        offset = translation.offset if translation.relaxes else -math.inf
        changes.setdefault("gap", self.options.gap if offset >= 0 else 0.0)

        def take(result: Result) -> Floats | None:
            point = None
            if result.assignment is not None:
                self.ledger.offer(point := translation.point(evaluate(result.instance, result)))
            if result.bound is not None and offset > -math.inf:
                self.ledger.raise_bound(result.bound + offset - 1e-13 * abs(offset))
            return point

        def hear(result: Result) -> bool:
            take(result)
            return self.budget.stopped()

        seconds = min(seconds, self.budget.remaining())
        options = replace(self.options, time_limit=seconds, start=start, callback=hear, **changes)
        result = solve_instance(translation.instance, options)
        point = take(result)
        if result.stopped_by in ("interrupt", "error"):
            self.budget.stop(result.stopped_by, result.reason.partition(": ")[2].rstrip("."))
        if result.status == "infeasible" and translation.relaxes:
            self.ledger.prove_infeasible(result.reason * (result.reason != UNEXPLAINED))
        return Finding(result, point)

    def run_highs_on_part(self, part: Program, budget: Budget, seed: int = 0) -> Ending:
        """Solve the model with some of its variables fixed."""
        limit = {"mip_max_nodes": 100} if self.budget.repeatable else {}
        settings = MipSettings(self.options.seed + seed, highs_options=limit)
        return solve_program(part, Restricted(self.ledger), budget, settings)[0]
