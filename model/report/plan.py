"""The report on one plan: a solve's result, or a plan that was only priced."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

from ..errors import InputError, listing
from ..evaluation import Plan, evaluate
from ..instance import Instance
from ..points import Distances
from ..result import Result
from . import page, plots
from .base import Report
from .breakdown import Breakdown
from .formats import FORMAT, finite
from .words import (
    Columns,
    amount,
    counted,
    gap_percent,
    heading,
    percent,
    price,
    rounded,
    text_table,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN = 20  # rows of a list in a terminal


class PlanReport(Report):
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.result = plan if isinstance(plan, Result) else None
        checked = plan if isinstance(plan, Result) else evaluate(instance, plan)
        self.violations = () if isinstance(checked, Result) else checked.violations
        self.cost = math.inf if checked.cost is None else checked.cost
        self.parts: Breakdown | None = None
        if checked.assignment is not None and checked.open_sites is not None:
            self.parts = Breakdown(instance, checked.assignment, checked.open_sites)

    def costs(self) -> dict[str, float]:
        """The parts of the cost. A user's own Pyomo objective may hold more than ours."""
        parts = self.parts.costs() if self.parts else {}
        if parts and not math.isclose(total := sum(parts.values()), self.cost, rel_tol=1e-9):
            parts["other_terms"] = self.cost - total
        return parts

    def verdict(self) -> tuple[str, str]:
        """What is known about the plan: in a few words, and in plain sentences."""
        result = self.result
        if result is None:
            if self.violations:
                return (
                    f"Breaks {counted(len(self.violations), 'rule')}",
                    "The plan is not feasible.",
                )
            return "Feasible", "The plan keeps every capacity and rule."
        if result.cost is None:
            proved = result.status == "infeasible"
            return "No plan is possible" if proved else "No plan was found", result.reason
        if result.bound is None or result.gap is None:
            return "Feasible", f"{result.reason} How far it is from the cheapest plan is not known."
        if result.status == "optimal" and result.gap <= 1e-9:
            return "Proved optimal", "Under these capacities and rules, there is no better plan."
        gap = gap_percent(result.gap)
        if result.bound > result.cost:  # a user's Pyomo model may maximise
            return f"Within {gap} of optimal", f"No plan scores more than {rounded(result.bound)}."
        return f"Within {gap} of optimal", (
            f"No plan costs less than {rounded(result.bound)}, so a better one could save at most "
            f"{rounded(result.cost - result.bound)}. {result.reason}"
        )

    def notes(self) -> list[str]:
        """What stands out in the plan, then the rules that it had to keep."""
        return [*(self.parts.highlights() if self.parts else ()), *self._rules()]

    def _rules(self) -> list[str]:
        instance = self.instance
        reach = instance.cost.max_distance if isinstance(instance.cost, Distances) else None
        rules = [
            (instance.must_open, f"These sites must open: {listing(instance.must_open, 30)}."),
            (instance.must_close, f"These sites must close: {listing(instance.must_close, 30)}."),
            (instance.min_open, f"At least {counted(instance.min_open, 'site')} must open."),
            (
                instance.max_open is not None,
                f"At most {counted(instance.max_open or 0, 'site')} may open.",
            ),
            (reach is not None, f"No customer may be further than {amount(reach or 0)} away."),
            (instance.unserved_penalty is not None, "Demand may go unserved, at a penalty."),
        ]
        return [sentence for applies, sentence in rules if applies]

    def plot(self, kind: str | None = None, ax: "Axes | None" = None) -> "Axes":
        if kind is None:
            kind = "utilisation" if self.instance.locations is None else "map"
        if kind not in ("map", "utilisation", "convergence"):
            raise InputError(f"There is no plot {kind!r}: use map, utilisation or convergence.")
        if kind == "convergence" and self.result is not None:
            return plots.convergence(self.result, ax)
        if self.parts is None:
            raise InputError(f"There is no plan to plot. {self.verdict()[1]}")
        return (plots.plan_map if kind == "map" else plots.utilisation)(self.parts, ax)

    def _lines(self) -> list[str]:
        label, sentences = self.verdict()
        if self.parts is None:
            return [f"{label}.", *sentences.splitlines()]
        parts, used = self.parts, self.parts.utilisation()
        split = " + ".join(f"{heading(k).lower()} {price(v)}" for k, v in self.costs().items())
        facts = {
            "Cost": f"{price(self.cost)} = {split}",
            "Sites": f"{len(parts.open_sites):,} open of {len(self.instance.site_ids):,}"
            + ("" if used is None else f", {percent(used)} of their capacity used"),
            "Customers": f"{len(parts.served):,} served of {len(parts.assignment):,}",
        }
        if len(parts.unserved):
            facts["Unserved"] = listing(self.instance.customer_ids[i] for i in parts.unserved)
        if self.result is not None:
            facts["Time"] = f"{self.result.seconds:,.2f} s"
        lines = [f"{'Status':<11}{label}", *(" " * 11 + s for s in textwrap.wrap(sentences, 78))]
        lines += [f"{name:<11}{fact}" for name, fact in facts.items()]
        if self.violations:
            lines += ["", *text_table({"violations": list(self.violations)}, SHOWN)]
        return [*lines, "", *text_table(parts.sites(), SHOWN)]

    def _facts(self) -> dict[str, Any]:
        if self.result is None:
            return {"feasible": not self.violations, "cost": finite(self.cost)}
        names = ("status", "cost", "bound", "gap", "seconds", "stopped_by", "reason")
        return {name: finite(getattr(self.result, name)) for name in names}

    def _data(self) -> dict[str, Any]:
        data = self._facts()
        if self.result is None:
            data["violations"] = self.violations
        if self.parts is None:
            return data | {"open_sites": None, "assignment": None}
        names = (*self.instance.site_ids, None)
        sites = (names[j] for j in self.parts.assignment.tolist())
        return data | {
            "open_sites": [names[j] for j in self.parts.open_sites],
            "assignment": dict(zip(self.instance.customer_ids, sites, strict=True)),
        }

    def _columns(self) -> dict[str, Columns]:
        facts = self._facts() | self.costs()
        tables: dict[str, Columns] = {}
        if self.violations:
            tables["violations"] = {"violation": list(self.violations)}
        if self.parts is None:
            tables["assignments"] = {name: [] for name in ("customer", "site", "demand", "cost")}
        else:
            facts |= {
                "open_sites": len(self.parts.open_sites),
                "customers_served": len(self.parts.served),
                "customers_unserved": len(self.parts.unserved),
                "utilisation": self.parts.utilisation(),
            }
            tables |= {"sites": self.parts.sites(), "assignments": self.parts.assignments()}
        summary: Columns = {"item": [*facts, "format"], "value": [*facts.values(), FORMAT]}
        return {"summary": summary} | tables

    def _page(self) -> str:
        return page.render("plan.html", report=self)
