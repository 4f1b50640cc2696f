"""The best plan and bound under any objective."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sscflp.heuristics import PRECISION, Budget, Incumbent
from sscflp.model import Evaluation, Formulation, Improvement, Plan, Result, assess


class Ledger(Incumbent):
    """`cost` and `bound` are scores, which are made small. Results show the objective's values."""

    def __init__(
        self, formulation: Formulation, budget: Budget, gap: float, callbacks: Sequence[Any] = ()
    ) -> None:
        super().__init__(formulation.instance, budget, gap, callbacks)
        self.formulation = formulation
        self.whole = formulation.whole  # every score is a whole number
        self.enough = math.inf  # a bound from here on ends the search

    def score(self, plan: Evaluation) -> float:
        return self.formulation.score(plan)

    def offer(self, plan: Plan, or_equal: bool = False) -> bool:
        """Keep the plan if it is feasible and the best so far."""
        checked = assess(self.instance, plan, self.formulation.objective)
        score = self.score(checked) if checked.feasible else math.inf
        with self._lock:
            if score >= self.cost and not (
                or_equal and score <= self.cost * (1 + 1e-12) < math.inf
            ):
                return False
            self._keep(checked, score)
        self._call_back()
        return True

    def raise_bound(self, bound: float) -> None:
        if self.whole and math.isfinite(bound):
            bound = math.ceil(bound - 1e-5)
        if self.best is not None and bound >= self.cost - PRECISION * self._allowance:
            bound = self.cost
        super().raise_bound(bound)
        if self.bound >= self.enough:
            self._budget.stop("proof")

    @property
    def _allowance(self) -> float:
        maximised = self.formulation.objective.maximised
        return self.formulation.value(self.cost) if maximised else self.cost

    @property
    def cutoff(self) -> float:
        """Only a plan that scores less is still of interest."""
        if self.best is None:
            return math.inf
        cutoff = self.cost - (self.gap + PRECISION / 2) * self._allowance
        return min(cutoff, self.cost - 0.999) if self.whole else cutoff

    def figures(self) -> tuple[float, float]:
        """The value and the bound; not finite where there is none."""
        value, bound = self._value(self.cost), self._value(max(self.bound, 0.0))
        return value, bound if math.isfinite(self.bound) else math.inf

    def _value(self, score: float) -> float:
        return self.formulation.value(score) if math.isfinite(score) else score

    def result(self) -> Result:
        with self._lock:
            plain, best, objective = super().result(), self.best, self.formulation.objective
            history = tuple(
                Improvement(seconds, *(None if s is None else self._value(s) for s in scores))
                for seconds, *scores in plain.history
            )
            bound = None if plain.bound is None else self._value(plain.bound)
            if best is not None and plain.bound is not None:  # the two are summed differently
                closer = max if objective.maximised else min
                bound = best.value if plain.bound >= self.cost else closer(bound or 0.0, best.value)
            return replace(
                plain,
                bound=bound,
                history=history,
                objective=objective.name,
                within=objective.within,
                score=best.value if best else None,
                size_of=best.size_of if best else None,
                shares=best.shares if best else None,
            )
