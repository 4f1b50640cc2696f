"""The report on a series of solves: a sweep, or the loss of each site in turn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import listing
from ..evaluation import Evaluation
from ..result import Result
from . import page, plots
from .base import Report
from .formats import records
from .words import Columns, amount, heading, text_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Scenario(NamedTuple):
    value: float | str  # the number of sites, the factor on demand, or the site lost
    result: Result


def _opened(before: Evaluation, after: Result) -> str | None:
    new = () if after.open_sites is None else np.setdiff1d(after.open_sites, before.open_sites)
    return listing(after.instance.site_ids[j] for j in new) or None


class Scenarios(Report):
    """`results` maps each value tried to its `Result`. `baseline` is the plan before any loss."""

    def __init__(
        self,
        varied: str,
        scenarios: Sequence[Scenario],
        baseline: Evaluation | None = None,
        interrupted: bool = False,
    ) -> None:
        self._varied, self.baseline, self.interrupted = varied, baseline, interrupted
        self.results = dict(scenarios)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The cost curve of a sweep, or the extra cost of each loss."""
        draw = plots.cost_curve if self.baseline is None else plots.losses
        return draw(self._table(), ax)

    def _table(self) -> Columns:
        results = self.results.values()
        table: Columns = {self._varied: list(self.results)}
        table |= {name: [getattr(r, name) for r in results] for name in ("status", "cost")}
        if self.baseline is not None:
            base = self.baseline.cost
            table["extra_cost"] = [None if r.cost is None else r.cost - base for r in results]
        table |= {name: [getattr(r, name) for r in results] for name in ("bound", "gap")}
        if self._varied != "site_count":
            table["open_sites"] = [
                None if r.open_sites is None else len(r.open_sites) for r in results
            ]
        if self.baseline is not None:
            table["opened_instead"] = [_opened(self.baseline, result) for result in results]
        return table

    def _headline(self) -> str:
        if self.baseline is not None:
            return "The cost of losing each site"
        return f"Cost by {'number of sites' if self._varied == 'site_count' else 'level of demand'}"

    def _notes(self) -> list[str]:
        notes = []
        if self.baseline is not None:
            notes.append(
                f"The plan costs {amount(self.baseline.cost)} with all its sites. "
                "Each row closes one and plans again."
            )
            if any((cost or 0) < 0 for cost in self._table()["extra_cost"]):
                notes.append("A row can cost less, as it also makes savings that the plan missed.")
        if self.interrupted:
            notes.append("The series was interrupted, so it is not complete.")
        return notes + [
            f"{heading(self._varied)} {value}: {result.reason}"
            for value, result in self.results.items()
            if result.cost is None
        ]

    def _lines(self) -> list[str]:
        notes = self._notes()
        return [self._headline(), "", *text_table(self._table()), *[""] * bool(notes), *notes]

    def _data(self) -> dict[str, Any]:
        rows = zip(records(self._table()), self.results.values(), strict=True)
        return {
            "baseline_cost": self.baseline.cost if self.baseline else None,
            "interrupted": self.interrupted,
            "scenarios": [
                row | {"open_sites": r.open_site_ids, "reason": r.reason} for row, r in rows
            ],
        }

    def _columns(self) -> dict[str, Columns]:
        return {"scenarios": self._table() | {"reason": [r.reason for r in self.results.values()]}}

    def _page(self) -> str:
        return page.render("scenarios.html", report=self)
