"""The report on one plan: a solve's result, or a plan that was only priced."""

import dataclasses
import math
import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..evaluation import Plan, evaluate
from ..instance import Instance
from ..objectives import Objective
from ..outcome import Outcome
from . import limits, page, pictures, plots, terminal
from .assumptions import assumptions
from .base import Report
from .breakdown import Breakdown
from .columns import coordinates
from .formats import FORMAT, finite, records
from .service import DETOURS, FIGURES
from .terms import Terms
from .words import SHOWN, Columns, counted, gap_percent, items, named, only, percent, price

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PlanReport(Report):
    _listed = "assignments"
    terms: Terms

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.notes = instance, instance.notes
        self.result = result = plan if isinstance(plan, Outcome) else None
        self.parts: Breakdown | None = None
        self.violations: tuple[str, ...] = ()
        self.cost = self.value = math.inf
        if result is not None and result.assignment is None:
            self.terms = Terms(instance, Objective(result.objective, result.within))
            return
        checked = evaluate(instance, plan)
        if result is not None:
            checked = dataclasses.replace(checked, rules=checked.rules + result.side_rows)
        self.parts = Breakdown(instance, checked)
        self.terms, self.cost, self.value = self.parts.terms, checked.cost, checked.value
        if result is None:
            self.violations = checked.violations
        elif result.cost is not None and result.value is not None:
            self.cost, self.value = result.cost, result.value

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
        sites, unserved = len(self.parts.open_sites), self.parts.unserved_words()
        words = self.terms.achieved(sites, self.value)
        if self.result is None and self.terms.is_cost:
            words = f"The cost of this plan is {self.terms.money(self.cost)}"
        elif self.violations and self.terms.objective.name != "coverage":  # it may not serve all
            words = f"This plan opens {counted(sites, 'site')}"
        return words + f", with {unserved}" * bool(unserved)

    def verdict(self) -> tuple[str, str]:
        """What is known about the plan: in a few words, and in plain sentences."""
        result, terms = self.result, self.terms
        if result is None:
            if self.parts is not None and self.violations:
                broken = counted(len(self.parts.plan.broken), "rule")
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
        terms, (label, sentences) = self.terms, self.verdict()
        if (parts := self.parts) is None:
            return [f"{label}.", *sentences.splitlines()]
        lines = [] if terms.is_cost else [f"{self.headline()}.", ""]
        status = [("Status", label), *(("", line) for line in textwrap.wrap(sentences, 78))]
        lines += terminal.facts([*status, *self._summary(parts).items()])
        sites = parts.site_view("mean_distance", "longest_distance")
        if parts.distance is not None:  # the line would be too long
            sites = only(sites, *(name for name in sites if not name.endswith("_cost")))
        tables = [{"violations": list(self.violations)}, limits.view(parts), sites]
        tables += [*parts.plants.views(terms.has_costs).values()][:2] if parts.plants else []
        for table in (*tables, parts.split_view()):
            lines += terminal.table(terms, table, SHOWN)
        return lines

    def _summary(self, parts: Breakdown) -> dict[str, str]:
        terms, used, lacks = self.terms, parts.utilisation(), ""
        split = " + ".join(f"{terms.label(k).lower()} {price(v)}" for k, v in self.costs().items())
        said = {k: terms.figure(k, v) for k, v in parts.service.items() if v is not None}
        weight = "the demand served" if parts.unserved_demand else "demand"
        words = f"mean {{}}, weighted by {weight}", "median {}", "90th percentile {}", "longest {}"
        distances = [
            w.format(said.pop(k)) for k, w in zip(FIGURES, words, strict=True) if k in said
        ]
        past, longest = (said.pop(name, "") for name in DETOURS)
        detours = f"{past} of demand is sent past a nearer open site"
        detours += f"; longest detour {longest}" * bool(parts.service.get("longest_detour"))
        bands = [
            f"{share} {terms.label(band).replace('W', 'w', 1)}" for band, share in said.items()
        ]
        if parts.short:
            lacks = f"{parts.short_words()}: {named(parts.short['customer'], 5)}"
        return {
            "Cost": f"{terms.in_currency(price(self.cost))} = {split}" * terms.has_costs,
            "Sites": f"{len(parts.open_sites):,} open of {len(self.instance.site_ids):,}"
            + ("" if used is None else f", {percent(used)} of their capacity used"),
            "Assumed": " ".join(parts.guesses()),
            "Customers": f"{len(parts.served):,} served of {len(parts.assignment):,}"
            + f", {len(parts.partly_served):,} more in part" * bool(len(parts.partly_served))
            + f", {len(parts.split):,} split" * bool(len(parts.split)),
            "Uncovered" if terms.objective.name == "coverage" else "Unserved": lacks,
            terms.say("Distance"): "; ".join(distances),
            "Demand": "; ".join(bands),
            "Detours": detours * bool(past),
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
        data, parts, notes = self._facts(), self.parts, {"notes": self.notes}
        if self.result is None:
            data["violations"] = self.violations
        if parts is None:
            return data | {"open_sites": None, "assignment": None} | notes
        sites = parts.site_names(parts.assignment)
        data |= {
            "open_sites": parts.site_names(parts.open_sites),
            "assignment": dict(zip(self.instance.customer_ids, sites, strict=True)),
            "sizes": parts.plan.size_of,
            "shares": parts.shares(),
            "costs": {name: finite(cost) for name, cost in self.costs().items()},
            "service": parts.service or None,
            "unserved_demand": parts.unserved_demand,
            "left_out": records(parts.short),
            "rules": records(limits.table(parts)),
            "sites": records(parts.sites),
        }
        if plants := parts.plants:
            data["open_plants"] = plants.names(plants.opened)
            data["assumed_supply"] = parts.plan.assumed_supply
            data |= {name: records(table) for name, table in plants.tables().items()}
        return data | {"assumptions": assumptions(self.terms)} | notes

    def _columns(self) -> dict[str, Columns]:
        facts, parts = self._facts() | self.costs(), self.parts
        always: dict[str, Columns] = {"assignments": self._assignments()}
        tables: dict[str, Columns] = {"violations": {"violation": list(self.violations)}}
        if parts is not None:
            facts |= {
                "open_sites": len(parts.open_sites),
                "customers_served": len(parts.served),
                "customers_partly_served": len(parts.partly_served),
                "customers_unserved": len(parts.unserved),
                "unserved_demand": parts.unserved_demand,
                "utilisation": parts.utilisation(),
            } | parts.service
            always = {"sites": parts.sites} | always
            tables |= {"rules": limits.table(parts), **always, "left_out": parts.short}
            tables |= parts.plants.tables() if parts.plants else {}
        notes = [*(parts.guesses() if parts else ()), *self.notes]
        tables |= always | {"notes": {"note": notes}}
        return {"summary": items(facts | assumptions(self.terms) | {"format": FORMAT})} | {
            name: table for name, table in tables.items() if name in always or any(table.values())
        }

    def _assignments(self) -> Columns:
        if self.parts is None:
            return {name: [] for name in ("customer", "site", "demand", "cost")}
        return self.parts.assignments

    def _sheets(self) -> dict[str, Columns]:
        sheets, parts = self._columns(), self.parts
        if parts is not None and self.instance.rules:
            # Under rules, the assignment does not tell which idle sites are open.
            idle = parts.site_names(np.setdiff1d(parts.open_sites, parts.site))
            more = [{"site": site, "size": parts.plan.size_of.get(str(site))} for site in idle]
            sheets["assignments"] = {
                column: [*values, *(row.get(column) for row in more)]
                for column, values in parts.assignments.items()
            }
        return sheets

    def _layers(self) -> list[tuple[str, Columns]]:
        if (parts := self.parts) is None:
            return []
        instance, everyone, plants = self.instance, np.arange(len(parts.assignment)), parts.plants
        unused: Columns = {
            "site": parts.site_names(parts.unused),
            "open": [False] * len(parts.unused),
        }
        return [
            ("lane", parts.lanes()),
            ("customer", parts.customers(everyone) | coordinates(instance, "customer", everyone)),
            ("site", unused | coordinates(instance, "site", parts.unused)),
            ("site", parts.sites | {"open": [True] * len(parts.open_sites)}),
            *([("inbound", plants.inbound), ("plant", plants.plants)] if plants else []),
        ]

    def _page(self) -> str:
        maps = page.maps([self.parts] if self.parts else [], alone=True)
        return page.render("plan.html", self, maps)

    def _picture(self) -> "Figure":
        title, (label, sentences) = self.headline(), self.verdict()
        if self.parts is None:
            return pictures.titled(title, self.terms.plain(sentences))
        service = self.parts.service
        note = f"{label}." + "".join(
            f" {self.terms.label(name)}: {self.terms.figure(name, service[name])}."
            for name in ("mean_distance", "longest_distance")
            if service.get(name) is not None
        )
        if self.instance.locations is None:
            chart = partial(self.plot, "utilisation")
            return pictures.of_chart(title, note, chart, self.terms.credit)
        return pictures.of_maps(title, note, [("", self.parts)])
