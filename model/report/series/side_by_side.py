"""Named scenarios beside each other, and beside today's network."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...evaluation import Evaluation, evaluate
from ...instance import Instance
from ...outcome import Outcome
from ...plans import NamedPlan
from .. import plots
from ..assumptions import assumptions
from ..breakdown import Breakdown
from ..comparison import Comparison
from ..formats import finite, records
from ..terms import Terms
from ..words import (
    Columns,
    Figure,
    Name,
    amount,
    capital,
    counted,
    isolated,
    named,
    percent,
    stacked,
)
from .scenarios import Key, Scenario, Scenarios, Shown, Solved, status_words, terms_of
from .settings import in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACROSS = 7  # in a terminal, more scenarios than this have a row each


class SideBySide(Scenarios[Solved]):
    """`changes` holds each scenario's settings. `today` is the study as it stands, and its plan."""

    _maps = 12

    def __init__(
        self,
        rows: Sequence[Scenario[Solved]],
        changes: Mapping[str, Mapping[str, Any]],
        interrupted: bool = False,
        today: tuple[Instance, Evaluation] | None = None,
    ) -> None:
        super().__init__("scenario", rows, interrupted)
        self._changes = {key: in_words(terms_of(r), changes[str(key)]) for key, r in rows}
        self._given, self.baseline = today, today and today[1]
        self.terms = self.terms or (today and Terms(today[0], today[1].objective))
        self._today_name = "Today"
        while self._today_name in self.results:
            self._today_name += "'s network"

    @cached_property
    def _today(self) -> Breakdown | None:
        if self._given is None:
            return None
        today = Breakdown(*self._given)
        today.bands = next((parts.bands for parts in self._plans.values()), today.bands)
        return today

    @cached_property
    def _from_today(self) -> dict[Key, Comparison]:
        """Today's network meets each scenario's demand and rates too, so that like meets like."""
        if (today := self._today) is None:
            return {}
        site_of = zip(today.instance.customer_ids, today.site_names(today.assignment), strict=True)
        plan = NamedPlan(dict(site_of), today.sites["site"], today.plan.size_of, today.shares())
        found = {}
        for key, parts in self._plans.items():
            aim = parts.plan.objective
            with suppress(InputError):  # the scenario has other customers, sites or sizes
                kept = evaluate(parts.instance, plan, objective=aim.name, within=aim.within)
                kept = dataclasses.replace(kept, assumed_sizes=today.plan.assumed_sizes)
                found[key] = Comparison(parts.instance, kept, parts.plan)
        return found

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        rows: list[tuple[str, float | None, str]] = []
        plans = self._compared()
        for name in self._names():
            if (parts := plans.get(name)) is None:
                rows.append((name, None, ""))
                continue
            terms, value, count = parts.terms, parts.plan.value, len(parts.open_sites)
            length = terms.share(value) if terms.objective.name == "coverage" else finite(value)
            length, words = (
                (length or 0, terms.value(value)) if self._alike else (count, f"{count}")
            )
            rows.append((name, length, ", ".join(filter(None, [words, parts.unserved_words()]))))
        title = self.terms.title if self.terms and self._alike else "Open sites"
        return plots.bars(rows, title, ax, muted=int(self._today is not None))

    def _name(self, key: Key) -> str:
        return str(key)

    def _names(self) -> list[str]:
        return [*[self._today_name] * (self._today is not None), *map(str, self.results)]

    def _compared(self) -> dict[str, Breakdown]:
        return ({self._today_name: self._today} if self._today else {}) | super()._compared()

    def _headline(self) -> str:
        scenarios = counted(len(self.results), "scenario")
        return f"Today's network beside {scenarios}" if self._given else f"{scenarios} side by side"

    def _against_today(self) -> Columns:
        rows = [self._from_today.get(key) for key in self.results]
        figures: dict[str, Callable[[Comparison], Any]] = {
            "cost_of_today": lambda change: finite(change.before.cost),
            "saving": lambda change: change.saving,
            "sites_opened": lambda change: len(change.opened),
            "sites_closed": lambda change: len(change.closed),
            "customers_moved": lambda change: len(change.moved),
            "moved_share": lambda change: change.moved_share,
        }
        return {
            name: [row and of(row) for row in rows] for name, of in figures.items() if self._given
        }

    def _figures(self) -> Columns:
        return (
            super()._figures() | {"changes": list(self._changes.values())} | self._against_today()
        )

    def _views(self) -> dict[str, Columns]:
        if len(self.results) > ACROSS:
            today = {"scenario": list(self.results)} | self._against_today()
            return super()._views() | ({"Against today": today} if self._given else {})
        return {"Side by side": self._side_by_side()} | self._binding()

    def _side_by_side(self) -> Columns:
        columns = {self._name(key): self._column(key) for key in self.results}
        if today := self._today:
            status = {"Status": _keeps(today.plan) or "feasible"}
            columns = {self._today_name: status | _plan_column(today, {})} | columns
        rows: list[str] = []
        for own in columns.values():  # a new row goes after the one that it followed
            for before, row in zip([None, *own], own, strict=False):
                if row not in rows:
                    rows.insert(0 if before is None else rows.index(before) + 1, row)
        table: Columns = {Name(""): list(rows)}
        return table | {
            Name(k): [Figure(own.get(r, "")) for r in rows] for k, own in columns.items()
        }

    def _column(self, key: Key) -> dict[str, str]:
        result, first = self.results[key], next(iter(self.results.values()))
        own, against = {"Status": status_words(result)}, {}
        if key not in self._plans:
            return own
        if (change := self._from_today.get(key)) is not None:
            against = _change_column(change)
        elif not self._given and self._alike and first.value is not None:
            against = {"Against the first": "" if result is first else _against(result, first)}
        return own | _plan_column(self._plans[key], against)

    def _change_view(self) -> Columns:
        """The settings of each scenario, and what its plan does to today's network."""
        table: Columns = {"scenario": list(self._changes), "assumes": list(self._changes.values())}
        rows = [self._from_today.get(key) for key in self.results]
        changes = {
            "opens": [row and named(row.opened, 8) for row in rows],
            "closes": [row and named(row.closed, 8) for row in rows],
            "resizes": [row and named(row._resized(), 8) for row in rows],
        }
        return table | {name: values for name, values in changes.items() if any(values)}

    def _remarks(self) -> list[str]:
        if (today := self._today) is None:
            return super()._remarks()
        found = [
            "Each saving is against today's sites, sizes and territories, priced under that "
            "scenario's own demand and rates.",
            *today.guesses("Today's network"),
            *(f"Today: {today.terms.plain(fault)}" for fault in today.plan.violations[:5]),
        ]
        if unlike := [str(key) for key in self._plans if key not in self._from_today]:
            found.append(f"Today's network does not fit the tables of {named(unlike)}.")
        return found + super()._remarks()

    def _assumptions(self) -> dict[str, str]:
        """Where they differ, those of the first."""
        shared = super()._assumptions()
        for name, result in list(self.results.items())[:1]:
            given = assumptions(terms_of(result))
            return {k: shared.get(k) or f"{v} (in {isolated(str(name))})" for k, v in given.items()}
        return shared

    def _cost_lines(self) -> Columns:
        costs = {name: p.costs() | {"total": p.plan.cost} for name, p in self._compared().items()}
        lines = sorted(
            dict.fromkeys(k for own in costs.values() for k in own), key=lambda k: k == "total"
        )
        by_plan = {name: [finite(own.get(k, 0.0)) for k in lines] for name, own in costs.items()}
        return self._across({"item": lines}, by_plan)

    def _assignments(self) -> Columns:
        """Each customer's site, or its shares, in each plan."""
        own = {}
        for name, parts in self._compared().items():
            rows = records(parts.customers(np.arange(len(parts.assignment))))
            own[name] = {row["customer"]: row.get("shares") or row["site"] for row in rows}
        customers = list(dict.fromkeys(name for sites in own.values() for name in sites))
        by_plan = {key: [sites.get(name) for name in customers] for key, sites in own.items()}
        return self._across({"customer": customers}, by_plan)

    def _own_tables(self) -> dict[str, Columns]:
        changes = {key: change._columns() for key, change in self._from_today.items()}
        return {"assignments": self._assignments(), "costs": self._cost_lines()} | {
            name: stacked("scenario", {key: own[sheet] for key, own in changes.items()})
            for name, sheet in (("site_changes", "sites"), ("moved", "moved"))
        }

    def _data(self) -> dict[str, Any]:
        data = super()._data()
        for row, key in zip(data["scenarios"], self.results, strict=True):
            if (change := self._from_today.get(key)) is not None:
                row |= {"opened": change.opened, "closed": change.closed}
        if today := self._today:
            data["today"] = {
                "violations": today.plan.violations,
                "costs": {name: finite(cost) for name, cost in today.costs().items()},
                "service": today.service or None,
                "sites": records(today.sites),
            }
        return data

    def _shown(self, key: Key) -> Shown:
        shown = super()._shown(key)
        return shown._replace(note=f"{capital(self._changes[key])}. {shown.note}")

    def _to_map(self, most: int) -> list[Shown]:
        if (today := self._today) is None:
            return super()._to_map(most)
        note = f"{today.terms.title}: {today.terms.value(today.plan.value)}"
        return [Shown(self._today_name, note, today), *super()._to_map(max(1, most - 1))]


def _plan_column(parts: Breakdown, against: dict[str, str]) -> dict[str, str]:
    terms, plan, used = parts.terms, parts.plan, parts.utilisation()
    own = {terms.title: terms.value(plan.value)}
    if terms.has_costs:
        own["Total cost"] = terms.money(plan.cost)
        own |= {f"  {terms.label(k)}": terms.money(v, plan.cost) for k, v in parts.costs().items()}
    own |= against | {"Open sites": amount(len(parts.open_sites))}
    own |= {"Open plants": amount(len(parts.plants.opened))} if parts.plants else {}
    own |= {"Demand": amount(parts.demand.sum())}
    if parts.unserved_words():
        lacking = parts.shortfall()
        own["Demand unserved"] = percent(lacking["unserved_share"])
        own["Customers short"] = amount(lacking["customers_short"])
    own |= {} if used is None else {"Capacity used": percent(used)}
    return own | {terms.caption(k): terms.figure(k, v) for k, v in parts.service.items()}


def _change_column(change: Comparison) -> dict[str, str]:
    terms, old = change.terms, change.before
    own = {"Keeping today's network": terms.value(old.value)}
    own |= {"Today's network then": _keeps(old)} if old.violations else {}
    if terms.is_cost and change.saving is not None:
        share = f" ({100 * change.saving / old.cost:z.1f}%)" if old.cost else ""
        own["Saving"] = terms.money(change.saving, old.cost) + share
    return own | {
        "Sites opened": amount(len(change.opened)),
        "Sites closed": amount(len(change.closed)),
        "Customers moved": amount(len(change.moved)),
        "Demand moved": percent(change.moved_share),
    }


def _keeps(plan: Evaluation) -> str:
    return f"breaks {counted(len(plan.broken), 'rule')}" if plan.violations else ""


def _against(result: Outcome, first: Outcome) -> str:
    new, old = result.value or 0, first.value or 0
    if result.objective == "coverage":  # of demands that may differ
        return f"{100 * (terms_of(result).share(new) - terms_of(first).share(old)):+z.1f} points"
    return f"{100 * (new - old) / old:+z.1f}%" if old else ""
