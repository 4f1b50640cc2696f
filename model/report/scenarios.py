"""The report on a series of solves: a sweep, the loss of each site, or named scenarios."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..errors import listing
from ..evaluation import Evaluation, evaluate
from ..objectives import Objective
from ..outcome import Outcome
from . import limits, page, pictures, plots
from .assumptions import assumptions
from .base import Report
from .breakdown import Breakdown, alike
from .formats import records
from .terms import Terms
from .words import (
    SHOWN,
    Columns,
    Figure,
    Name,
    amount,
    counted,
    gap_percent,
    heading,
    only,
    percent,
    several,
    text_table,
)

if TYPE_CHECKING:
    from matplotlib import figure
    from matplotlib.axes import Axes

ACROSS = 7  # up to this many named scenarios stand side by side, and more have a row each
MAPS, MAPPED = 12, 60_000  # the most maps on a page, and customers on them but for the first


Solved = TypeVar("Solved", bound=Outcome)


class Scenario(NamedTuple, Generic[Solved]):
    value: float | str  # the number of sites, the factor on demand, the site lost, or a name
    result: Solved


def _terms(result: Outcome) -> Terms:
    return Terms(result.instance, Objective(result.objective, result.within))


class Scenarios(Report, Generic[Solved]):
    """`results` maps each value tried to its `Result`. `baseline` is the plan before any loss."""

    _listed = "scenarios"

    def __init__(
        self,
        varied: str,
        scenarios: Sequence[Scenario[Solved]],
        baseline: Evaluation | None = None,
        interrupted: bool = False,
        changes: Mapping[str, str] | None = None,  # of named scenarios, in words
    ) -> None:
        self._varied, self.baseline, self.interrupted = varied, baseline, interrupted
        self.results, self._changes = dict(scenarios), changes or {}
        self._terms = _terms(scenarios[0].result) if scenarios else None
        self._is_cost = all(result.objective == "cost" for result in self.results.values())
        self._alike = len({result.objective for result in self.results.values()}) == 1

    @property
    def has_plan(self) -> bool:
        return any(result.assignment is not None for result in self.results.values())

    @property
    def always_open(self) -> list[str]:
        """The sites that open in every scenario that has a plan."""
        opened = [r.open_site_ids for r in self.results.values() if r.open_site_ids is not None]
        common = set.intersection(*map(set, opened)) if opened else set()
        return [site for site in (opened[0] if opened else ()) if site in common]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The curve of a sweep, the harm of each loss, or each named scenario's value."""
        terms, results = self._terms, self.results
        if terms is None:
            return plots.bars([], "", ax)
        if self._varied in ("site_count", "demand_factor"):
            return plots.curve(self._varied, results, terms, ax)
        rows: list[tuple[str, float | None, str]] = []
        title = terms.title if self._alike else "Open sites"
        for name, result in results.items():
            own, value = _terms(result), result.value
            if value is None:
                rows.append((str(name), None, ""))
            elif self.baseline is not None:
                change = value - self.baseline.value
                rows.append(
                    (str(name), change * (-1) ** own.objective.maximised, own.change(change))
                )
                title = "Extra cost" if own.is_cost else f"{own.title}: the change"
            elif self._alike:
                length = own.share(value) if own.objective.name == "coverage" else value
                rows.append((str(name), length, own.value(value)))
            else:
                count = len(result.open_site_ids or ())
                rows.append((str(name), count, amount(count)))
        return plots.bars(rows, title, ax)

    @cached_property
    def _plans(self) -> dict[float | str, Breakdown]:
        solved = {key: r for key, r in self.results.items() if r.assignment is not None}
        plans = alike([(r.instance, evaluate(r.instance, r)) for r in solved.values()])
        return dict(zip(solved, plans, strict=True))

    def _name(self, key: float | str) -> str:
        if isinstance(key, str):
            return f"Without {key}" if self.baseline else key
        return counted(int(key), "site") if self._varied == "site_count" else f"Demand × {key:.15g}"

    def _table(self) -> Columns:
        results = self.results.values()
        table: Columns = {self._varied: list(self.results)}
        table |= {name: [getattr(r, name) for r in results] for name in ("status", "cost")}
        if self.baseline is not None:
            base = self.baseline.cost
            table["extra_cost"] = [None if r.cost is None else r.cost - base for r in results]
        table |= {name: [getattr(r, name) for r in results] for name in ("bound", "gap")}
        if self._varied != "site_count":
            opened = (r.open_site_ids for r in results)
            table["open_sites"] = [None if sites is None else len(sites) for sites in opened]
        if self.baseline is not None:
            table["opened_instead"] = [_opened(self.baseline, result) for result in results]
        return table

    def _figures(self) -> Columns:
        """The table, with all that only files have room for."""
        results, table = self.results.values(), self._table()
        table |= {
            name: [getattr(r, name) for r in results] for name in ("reason", "objective", "value")
        }
        if self._changes:
            table["changes"] = [self._changes[str(key)] for key in self.results]
        return table | self._by_plan(Breakdown.costs, 0.0) | self._by_plan(Breakdown.service)

    def _by_plan(self, figures: Any, otherwise: float | None = None) -> Columns:
        rows = {key: figures(parts) for key, parts in self._plans.items()}
        names = dict.fromkeys(name for row in rows.values() for name in row)
        return {
            name: [rows[key].get(name, otherwise) if key in rows else None for key in self.results]
            for name in names
        }

    def _views(self) -> dict[str, Columns]:
        """What a reader sees, by title."""
        if self._varied == "scenario" and 0 < len(self.results) <= ACROSS:
            return {"Side by side": self._side_by_side()} | self._binding()
        table, results = self._table(), self.results.values()
        if self._terms is not None and not self._is_cost:
            title = self._terms.title if self._alike else "Value"
            worded: Columns = {Name(title): [_worded(r, r.value) for r in results]}
            if (base := self.baseline) is not None:
                changes = (r.value and _terms(r).change(r.value - base.value) for r in results)
                worded["change"] = [Figure(change or "") for change in changes]
            worded["bound"] = [_worded(r, r.bound) for r in results]
            rest = "gap", *("cost",) * self._terms.has_costs, "open_sites", "opened_instead"
            table = only(table, self._varied, "status") | worded | only(table, *rest)
        views = {"Results": table}
        if service := self._by_plan(_service_in_words):
            views["Distances, weighted by demand"] = only(table, self._varied) | service
        return views | self._binding()

    def _binding(self) -> dict[str, Columns]:
        counts = self._varied != "site_count"
        names = {key: limits.binding(parts, counts) for key, parts in self._plans.items()}
        if not any(names.values()):
            return {}
        rules = [several(own, 3) or "none" for own in names.values()]
        return {"Rules at their limit": {self._varied: list(names), "rules_that_bind": rules}}

    def _side_by_side(self) -> Columns:
        first = next(iter(self.results.values()))
        columns: dict[str, dict[str, str]] = {}
        for key, result in self.results.items():
            terms, value = _terms(result), result.value
            columns[str(key)] = own = {"Status": _status(result)}
            if value is None or result.cost is None:
                continue
            parts, used = self._plans[key], self._plans[key].utilisation()
            own[terms.title] = terms.value(value)
            if self._alike and first.value is not None:
                own["Against the first"] = "" if result is first else _against(result, first)
            if terms.has_costs:
                own["Total cost"] = terms.money(result.cost)
                own |= {heading(k): terms.money(v, result.cost) for k, v in parts.costs().items()}
            own |= {
                "Open sites": amount(len(parts.open_sites)),
                "Demand": amount(parts.demand.sum()),
            }
            own |= {} if used is None else {"Capacity used": percent(used)}
            own |= (
                {"Customers unserved": amount(len(parts.unserved))} if len(parts.unserved) else {}
            )
            own |= {terms.caption(k): terms.figure(k, v) for k, v in parts.service().items()}
        rows: list[str] = []
        for own in columns.values():  # a new row goes after the one that it followed
            for before, row in zip([None, *own], own, strict=False):
                if row not in rows:
                    rows.insert(0 if before is None else rows.index(before) + 1, row)
        table: Columns = {Name(""): list(rows)}
        return table | {
            Name(k): [Figure(own.get(r, "")) for r in rows] for k, own in columns.items()
        }

    def _across(self, fixed: Columns, own: Mapping[float | str, list[Any]]) -> Columns:
        """These columns, and one for each plan."""
        names = {key: self._name(key) for key in own}
        return fixed | {Name(name + " " * (name in fixed)): own[key] for key, name in names.items()}

    def _sites(self, in_words: bool = False) -> Columns:
        """Each site's load in each scenario. Those that open most often come first."""
        rows = {key: {r["site"]: r for r in records(p.sites)} for key, p in self._plans.items()}
        known = {site: row for own in rows.values() for site, row in own.items()}
        count = {site: sum(site in own for own in rows.values()) for site in known}
        sites = sorted(known, key=lambda site: -count[site])
        fixed: Columns = {"site": sites, "open_in": [count[site] for site in sites]}
        if in_words:
            fixed["open_in"] = [Figure(f"{count[site]} of {len(rows)}") for site in sites]
            return self._across(
                fixed, {k: [_load(own.get(s)) for s in sites] for k, own in rows.items()}
            )
        fixed["always_open"] = [count[site] == len(rows) for site in sites]
        places = [
            name for row in list(known.values())[:1] for name in row if name.startswith("site_")
        ]
        fixed |= {name: [known[site].get(name) for site in sites] for name in places}
        loads = {key: [own.get(s, {}).get("load") for s in sites] for key, own in rows.items()}
        return self._across(fixed, loads)

    def _assignments(self) -> Columns:
        """Each customer's site, or its shares, in each scenario."""
        own = {}
        for key, parts in self._plans.items():
            rows = records(parts.customers(np.arange(len(parts.assignment))))
            own[key] = {row["customer"]: row.get("shares") or row["site"] for row in rows}
        customers = list(dict.fromkeys(name for sites in own.values() for name in sites))
        by_plan = {key: [sites.get(name) for name in customers] for key, sites in own.items()}
        return self._across({"customer": customers}, by_plan)

    def _stacked(self, table_of: Any) -> Columns:
        """Each plan's table below the last, with its scenario in the first column."""
        rows = [
            {self._varied if self._varied != "site" else "site_lost": key} | row
            for key, parts in self._plans.items()
            for row in records(table_of(parts))
        ]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}

    def _headline(self) -> str:
        what = "Cost" if self._is_cost or self._terms is None else self._terms.title
        if self._varied == "scenario":
            return f"{counted(len(self.results), 'scenario')} side by side"
        if self.baseline is not None:
            return f"The {'cost' if self._is_cost else 'effect'} of losing each site"
        if self._terms is not None and (within := self._terms.objective.within) is not None:
            what += f" within {self._terms.radius(within)},"
        return (
            f"{what} by {'number of sites' if self._varied == 'site_count' else 'level of demand'}"
        )

    def _common(self) -> str:
        """The sites that need no further thought."""
        if self.baseline is not None or len(self._plans) < 2:
            return ""
        every = "every scenario" + " that has a plan" * (len(self._plans) < len(self.results))
        if not (sites := self.always_open):
            return f"No site opens in {every}."
        return f"Open in {every}: {listing(sites, SHOWN)}."

    def _notes(self) -> list[str]:
        notes = []
        if (base := self.baseline) is not None and (terms := self._terms) is not None:
            whole = terms.achieved(len(base.open_sites), base.value)
            if terms.is_cost:
                whole = f"The plan costs {terms.in_currency(amount(base.cost))} with all its sites"
            notes.append(f"{whole}. Each row closes one and plans again.")
            sign = (-1) ** terms.objective.maximised
            if any(
                sign * ((r.value or base.value) - base.value) < 0 for r in self.results.values()
            ):
                notes.append("A row can do better, as it also makes gains that the plan missed.")
        if self.interrupted:
            notes.append("The series was interrupted, so it is not complete.")
        return notes + [
            f"{self._name(key)}: {result.reason}"
            for key, result in self.results.items()
            if result.cost is None
        ]

    def _lines(self) -> list[str]:
        lines, title = [self._headline()], self._terms.heading if self._terms else heading
        for k, (name, table) in enumerate(self._views().items()):
            lines += ["", *[f"{name}:"] * (k > 0), *text_table(table, None, title)]
        notes = list(filter(None, [self._common(), *self._notes()]))
        return [*lines, *[""] * bool(notes), *notes]

    def _data(self) -> dict[str, Any]:
        rows = []
        for row, (key, result) in zip(records(self._figures()), self.results.items(), strict=True):
            rules = records(limits.table(self._plans[key])) if key in self._plans else []
            rows.append(
                row | {"open_sites": result.open_site_ids, "sizes": result.size_of, "rules": rules}
            )
        return {
            "baseline_cost": self.baseline.cost if self.baseline else None,
            "interrupted": self.interrupted,
            "scenarios": rows,
            "always_open": self.always_open,
        }

    def _assumptions(self) -> dict[str, str]:
        """Those that all scenarios share. Where named ones differ, those of the first."""
        given = [assumptions(_terms(result)) for result in self.results.values()] or [{}]
        shared = {k: v for k, v in given[0].items() if all(own.get(k) == v for own in given)}
        if self._varied != "scenario":
            return shared
        first = next(iter(self.results), "")
        return {k: shared.get(k) or f"{v} (in {first})" for k, v in given[0].items()}

    def _columns(self) -> dict[str, Columns]:
        given = self._assumptions()
        tables = {
            "sites": self._sites(),
            "site_figures": self._stacked(lambda parts: parts.sites),
            "rules": self._stacked(limits.table),
            "assignments": self._assignments() if self._varied == "scenario" else {},
            "assumptions": {"item": list(given), "value": list(given.values())},
        }
        return {"scenarios": self._figures()} | {k: t for k, t in tables.items() if any(t.values())}

    def _layers(self) -> list[tuple[str, Columns]]:
        return [("site", self._stacked(lambda parts: parts.sites))]

    def _mapped(self) -> dict[float | str, Breakdown]:
        """The plans that have maps: a few, of the same places, and of a sweep evenly spaced."""
        plans = [(key, p) for key, p in self._plans.items() if p.instance.locations is not None]
        if not plans:
            return {}
        first = plans[0][1].instance
        ids = first.site_ids, first.customer_ids
        plans = [(k, p) for k, p in plans if (p.instance.site_ids, p.instance.customer_ids) == ids]
        most = min(MAPS if self._varied == "scenario" else 6, MAPPED // len(first.demand) + 1)
        if len(plans) > most and self._varied in ("site_count", "demand_factor"):
            return dict(plans[k] for k in np.linspace(0, len(plans) - 1, most).round().astype(int))
        return dict(plans[:most])

    def _page(self) -> str:
        mapped = self._mapped()
        frame = page.maps(list(mapped.values()))
        return page.render("scenarios.html", self._terms, report=self, mapped=mapped, frame=frame)

    def _picture(self) -> "figure.Figure":
        return pictures.of_chart(self._headline(), self._common(), self.plot)


def _opened(before: Evaluation, after: Outcome) -> str | None:
    new = () if after.open_sites is None else np.setdiff1d(after.open_sites, before.open_sites)
    return listing(after.instance.site_ids[j] for j in new) or None


def _service_in_words(parts: Breakdown) -> dict[str, Figure]:
    terms, figures = parts.terms, parts.service().items()
    return {
        Name(terms.label(name).removesuffix(" distance")): Figure(terms.figure(name, value))
        for name, value in figures
    }


def _worded(result: Outcome, value: float | None) -> Figure:
    return Figure("" if value is None else _terms(result).value(value))


def _status(result: Outcome) -> str:
    if result.value is None:
        return "no plan possible" if result.status == "infeasible" else "no plan found"
    gap = result.gap or 0
    return f"within {gap_percent(gap)}" if gap > 1e-9 else result.status


def _against(result: Outcome, first: Outcome) -> str:
    new, old = result.value or 0, first.value or 0
    if result.objective == "coverage":  # of demands that may differ
        return f"{100 * (_terms(result).share(new) - _terms(first).share(old)):+z.1f} points"
    return f"{100 * (new - old) / old:+z.1f}%" if old else ""


def _load(site: dict[str, Any] | None) -> Figure:
    if site is None:
        return Figure("")
    return Figure(amount(site["load"]) + f" ({site.get('size')})" * bool(site.get("size")))
