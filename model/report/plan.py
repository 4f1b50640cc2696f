"""The report on one plan: a solve's result, or a plan that was only priced."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, listing
from ..evaluation import Plan, evaluate
from ..files import FORMAT_ROW, PLAN_FORMAT
from ..instance import Instance
from ..objectives import Objective
from ..outcome import Outcome
from . import limits, page, pictures, plots
from .assumptions import assumptions
from .base import Report
from .breakdown import Breakdown
from .formats import finite, records
from .service import FIGURES
from .terms import Terms
from .words import (
    SHOWN,
    Columns,
    counted,
    gap_percent,
    heading,
    only,
    percent,
    price,
    text_table,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PlanReport(Report):
    _listed = "assignments"

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.result = result = plan if isinstance(plan, Outcome) else None
        self.parts: Breakdown | None = None
        self.violations: tuple[str, ...] = ()
        self.cost = self.value = math.inf
        if result is not None and result.assignment is None:
            self.terms = Terms(instance, Objective(result.objective, result.within))
            return
        checked = evaluate(instance, plan)
        self.parts = Breakdown(instance, checked)
        self.terms, self.cost, self.value = self.parts.terms, checked.cost, checked.value
        if result is None:
            self.violations = checked.violations
        elif result.cost is not None and result.value is not None:
            self.cost, self.value = result.cost, result.value
        if checked.size_of or len(self.parts.split):
            self._format = PLAN_FORMAT

    @property
    def has_plan(self) -> bool:
        return self.parts is not None

    def costs(self) -> dict[str, float]:
        """The parts of the cost. A user's own Pyomo objective may hold more than ours."""
        parts = self.parts.costs() if self.parts else {}
        if parts and not math.isclose(total := sum(parts.values()), self.cost, rel_tol=1e-9):
            parts["other_terms"] = self.cost - total
        return parts

    def headline(self) -> str:
        if self.parts is None:
            return self.verdict()[0]
        if self.result is None and self.terms.is_cost:
            return f"The cost of this plan is {self.terms.money(self.cost)}"
        if self.violations and self.terms.objective.name != "coverage":  # it may not serve all
            return f"This plan opens {counted(len(self.parts.open_sites), 'site')}"
        return self.terms.achieved(len(self.parts.open_sites), self.value)

    def verdict(self) -> tuple[str, str]:
        """What is known about the plan: in a few words, and in plain sentences."""
        result, terms = self.result, self.terms
        if result is None:
            if self.violations:
                broken = counted(len(self.violations), "rule")
                return f"Breaks {broken}", "The plan is not feasible."
            return "Feasible", "The plan keeps every capacity and rule."
        if self.parts is None:
            proved = result.status == "infeasible"
            return "No plan is possible" if proved else "No plan was found", result.reason
        if result.bound is None or result.gap is None:
            best = "cheapest" if terms.is_cost else "best"
            return "Feasible", f"{result.reason} How far it is from the {best} plan is not known."
        if result.status == "optimal" and result.gap <= 1e-9:
            if terms.is_cost:
                return (
                    "Proved optimal",
                    "Under these capacities and rules, there is no better plan.",
                )
            return "Proved optimal", f"{terms.limit()}."
        label = f"Within {gap_percent(result.gap)} of optimal"
        if not terms.is_cost:
            return label, f"{terms.limit(result.bound)}. {result.reason}"
        if result.bound > self.cost:  # a user's Pyomo model may maximise
            return label, f"No plan scores more than {terms.money(result.bound)}."
        return label, (
            f"{terms.limit(result.bound)}, so a better one could save at most "
            f"{terms.money(self.cost - result.bound, self.cost)}. {result.reason}"
        )

    def plot(self, kind: str | None = None, ax: "Axes | None" = None) -> "Axes":
        if kind is None:
            kind = "utilisation" if self.instance.locations is None else "map"
        if kind not in ("map", "utilisation", "convergence"):
            raise InputError(f"There is no plot {kind!r}: use map, utilisation or convergence.")
        if kind == "convergence" and self.result is not None:
            return plots.convergence(self.result, self.terms, ax)
        if self.parts is None:
            raise InputError(f"There is no plan to plot. {self.verdict()[1]}")
        return (plots.plan_map if kind == "map" else plots.utilisation)(self.parts, ax)

    def _lines(self) -> list[str]:
        label, sentences = self.verdict()
        if (parts := self.parts) is None:
            return [f"{label}.", *sentences.splitlines()]
        lines = [] if self.terms.is_cost else [f"{self.headline()}.", ""]
        lines += [f"{'Status':<11}{label}", *(" " * 11 + s for s in textwrap.wrap(sentences, 78))]
        lines += [f"{name:<11}{fact}" for name, fact in self._summary(parts).items() if fact]
        sites = parts.site_view("mean_distance", "longest_distance")
        if parts.distance is not None:  # the line would be too long
            sites = only(sites, *(name for name in sites if not name.endswith("_cost")))
        faults = {"violations": list(self.violations)}
        for table in (faults, limits.view(parts), sites, parts.split_view()):
            if any(table.values()):
                lines += ["", *text_table(table, SHOWN, self.terms.heading)]
        return lines

    def _summary(self, parts: Breakdown) -> dict[str, str]:
        terms, used, ids = self.terms, parts.utilisation(), self.instance.customer_ids
        split = " + ".join(f"{heading(k).lower()} {price(v)}" for k, v in self.costs().items())
        said = {k: terms.figure(k, v) for k, v in parts.service().items() if v is not None}
        weight = "the demand served" if len(parts.unserved) else "demand"
        words = f"mean {{}}, weighted by {weight}", "median {}", "90th percentile {}", "longest {}"
        distances = [
            w.format(said.pop(k)) for k, w in zip(FIGURES, words, strict=True) if k in said
        ]
        bands = [
            f"{share} {terms.heading(band).replace('W', 'w', 1)}" for band, share in said.items()
        ]
        return {
            "Cost": f"{terms.in_currency(price(self.cost))} = {split}" * terms.has_costs,
            "Sites": f"{len(parts.open_sites):,} open of {len(self.instance.site_ids):,}"
            + ("" if used is None else f", {percent(used)} of their capacity used"),
            "Customers": f"{len(parts.served):,} served of {len(ids):,}"
            + f", {len(parts.split):,} of them split" * bool(len(parts.split)),
            "Unserved": listing(ids[i] for i in parts.unserved),
            "Distance": "; ".join(distances),
            "Demand": "; ".join(bands),
            "Left out": f"{counted(count, 'pair')} with no distance in the table"
            if (count := parts.unmeasured())
            else "",
            "Time": "" if self.result is None else f"{self.result.seconds:,.2f} s",
        }

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"feasible": not self.violations, "cost": finite(self.cost)}
        if self.result is not None:
            names = ("status", "cost", "bound", "gap", "seconds", "stopped_by", "reason")
            facts = {name: finite(getattr(self.result, name)) for name in names}
        objective = self.terms.objective
        facts |= {"objective": objective.name, "value": finite(self.value)}
        return facts if objective.within is None else facts | {"within": objective.within}

    def _data(self) -> dict[str, Any]:
        data, parts = self._facts(), self.parts
        if self.result is None:
            data["violations"] = self.violations
        if parts is None:
            return data | {"open_sites": None, "assignment": None}
        sites = parts.site_names(parts.assignment)
        data["open_sites"] = parts.site_names(parts.open_sites)
        data["assignment"] = dict(zip(self.instance.customer_ids, sites, strict=True))
        if self._format == PLAN_FORMAT:
            data |= {"sizes": parts.plan.size_of, "shares": parts.shares()}
        return data | {
            "costs": {name: finite(cost) for name, cost in self.costs().items()},
            "service": parts.service() or None,
            "rules": records(limits.table(parts)),
            "sites": records(parts.sites),
            "assumptions": assumptions(self.terms),
        }

    def _columns(self) -> dict[str, Columns]:
        facts, parts = self._facts() | self.costs(), self.parts
        tables: dict[str, Columns] = {}
        if self.violations:
            tables["violations"] = {"violation": list(self.violations)}
        if parts is None:
            tables["assignments"] = {name: [] for name in ("customer", "site", "demand", "cost")}
        else:
            facts |= {
                "open_sites": len(parts.open_sites),
                "customers_served": len(parts.served),
                "customers_unserved": len(parts.unserved),
                "utilisation": parts.utilisation(),
            } | parts.service()
            if (rules := limits.table(parts))["rule"]:
                tables["rules"] = rules
            tables |= {"sites": parts.sites, "assignments": parts.assignments}
        facts |= assumptions(self.terms) | {"format": self._format}
        return {"summary": {"item": list(facts), "value": list(facts.values())}, **tables}

    def _sheets(self) -> dict[str, Columns]:
        sheets, parts = self._columns(), self.parts
        if parts is not None and (self._format == PLAN_FORMAT or self.instance.rules):
            # Under rules, the assignment does not tell which idle sites are open.
            used, sizes = set(parts.assignments["site"]), parts.plan.size_of
            opened = parts.site_names(parts.open_sites)
            more = [{"site": s, "size": sizes.get(str(s))} for s in opened if s not in used]
            if self._format == PLAN_FORMAT:
                marker = FORMAT_ROW.format(PLAN_FORMAT)
                more.append({"customer": marker, "site": "upgrade sscflp to read this plan"})
            sheets["assignments"] = {
                column: [*values, *(row.get(column) for row in more)]
                for column, values in parts.assignments.items()
            }
        return sheets

    def _layers(self) -> list[tuple[str, Columns]]:
        if (parts := self.parts) is None:
            return []
        unused: Columns = {
            "site": parts.site_names(parts.unused),
            "open": [False] * len(parts.unused),
        }
        return [
            ("lane", parts.lanes()),
            ("customer", parts.customers(np.arange(len(parts.assignment)))),
            ("site", unused | parts.coordinates("site", parts.unused)),
            ("site", parts.sites | {"open": [True] * len(parts.open_sites)}),
        ]

    def _page(self) -> str:
        maps = page.maps([self.parts] if self.parts else [], alone=True)
        return page.render("plan.html", self.terms, report=self, frame=maps)

    def _picture(self) -> "Figure":
        title, (label, sentences) = self.headline(), self.verdict()
        if self.parts is None:
            return pictures.titled(title, sentences)
        service = self.parts.service()
        note = f"{label}." + "".join(
            f" {self.terms.label(name)}: {self.terms.figure(name, service[name])}."
            for name in ("mean_distance", "longest_distance")
            if service.get(name) is not None
        )
        if self.instance.locations is None:
            return pictures.of_chart(title, note, lambda ax: self.plot("utilisation", ax))
        return pictures.of_maps(title, note, [("", self.parts)])
