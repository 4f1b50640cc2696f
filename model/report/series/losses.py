"""The harm of losing each site or plant."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...evaluation import Evaluation, evaluate
from ...outcome import Outcome
from .. import plots
from ..formats import finite
from ..words import Columns, Figure, isolated, named, only
from .scenarios import Key, Scenario, Scenarios, Solved

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Losses(Scenarios[Solved]):
    """Each row plans the whole network again, and so makes any gain that `baseline` missed.

    `replanned` does the same with nothing lost. If it is better, losses are measured from it.
    """

    baseline: Evaluation

    def __init__(
        self,
        rows: Sequence[Scenario[Solved]],
        baseline: Evaluation,
        interrupted: bool = False,
        replanned: Outcome | None = None,
    ) -> None:
        super().__init__("site", rows, interrupted)
        self.baseline, self._sign = baseline, (-1) ** baseline.objective.maximised
        self._intact: Evaluation | Outcome = baseline
        if replanned is not None:  # a row may have found a better plan for that study too
            found: list[Outcome] = [replanned, *self.results.values()]
            for result in found:
                if self._harm(result) < 0 and evaluate(replanned.instance, result).feasible:
                    self._intact = result

    def _harm(self, result: Outcome) -> float:
        """In the objective's own units; inf without a plan."""
        if result.value is None:
            return np.inf
        harm = float(self._sign * (result.value - (self._intact.value or 0)))
        return harm if abs(harm) > 1e-9 * abs(result.value) else 0.0

    def _change(self, result: Outcome) -> str:
        if self.terms is None or result.value is None:
            return ""
        return self.terms.change(self._sign * self._harm(result), result.value)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        rows: list[tuple[str, float | None, str]] = []
        for key, result in self.results.items():
            parts = self._plans.get(key)
            words = filter(None, [self._change(result), parts.unserved_words() if parts else ""])
            rows.append((str(key), self._harm(result) if parts else None, ", ".join(words)))
        worse = self.terms and not self._is_cost and f"{self.terms.title}: the change"
        return plots.bars(rows, worse or "Extra cost", ax)

    def _name(self, key: Key) -> str:
        return f"Without {key}"

    def _headline(self) -> str:
        what = "site" + " or plant" * (self.baseline.open_plants is not None)
        return f"The {'cost' if self._is_cost else 'effect'} of losing each {what}"

    def _table(self) -> Columns:
        table, intact = super()._table(), self._intact
        extra = [None if cost is None else cost - intact.cost for cost in table["cost"]]
        first = only(table, "site", "status", "cost") | {"extra_cost": extra}
        return first | table | {"opened_instead": list(map(self._opened, self.results.values()))}

    def _opened(self, result: Outcome) -> str | None:
        if result.open_sites is None or self._intact.open_sites is None:
            return None
        new = np.setdiff1d(result.open_sites, self._intact.open_sites)
        return named((result.instance.site_ids[j] for j in new), 10) or None

    def _results_view(self) -> Columns:
        table = super()._results_view()
        if self._is_cost:
            return table
        change = [Figure(self._change(result)) for result in self.results.values()]
        return only(table, *list(table)[:3]) | {"change": change} | table

    def _findings(self) -> list[str]:
        if lost := [str(key) for key, r in self.results.items() if r.status == "infeasible"]:
            return [f"No plan is possible without {'any one of ' * (len(lost) > 1)}{named(lost)}."]
        worst = max(self._plans, key=lambda key: self._harm(self.results[key]), default=None)
        if worst is None:
            return []
        if self._harm(self.results[worst]) <= 0:
            return ["No loss does any harm, once the network is planned again."]
        result, unserved = self.results[worst], self._plans[worst].unserved_words()
        found = f"The worst loss is {isolated(str(worst))}: {self._change(result)}"
        is_open = any(
            other.value is None
            or result.bound is None
            or self._sign * (other.value - result.bound) > 1e-9 * abs(other.value)
            for key, other in self.results.items()
            if key != worst
        )
        doubt = ["The bounds leave room for another to be worse."] * is_open
        return [found + f", with {unserved}" * bool(unserved) + ".", *doubt]

    def _remarks(self) -> list[str]:
        if (terms := self.terms) is None:
            return super()._remarks()
        base, intact = self.baseline, self._intact
        whole = terms.achieved(len(base.open_sites), base.value)
        if terms.is_cost:
            whole = f"The plan costs {terms.money(base.cost)} with all its sites"
        found = [f"{whole}. Each row closes one and plans again."]
        if intact is not base:
            found.append(
                f"Planning again with nothing lost gives {terms.value(intact.value or 0)}, so "
                "each loss is measured from that. A site that it does without is no loss."
            )
        if any(self._harm(result) < 0 for result in self.results.values()):
            found.append("A row can do better, as it also makes gains that the plan missed.")
        return found + super()._remarks()

    def _data(self) -> dict[str, Any]:
        return super()._data() | {"intact_cost": finite(self._intact.cost)}
