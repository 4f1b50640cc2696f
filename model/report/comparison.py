"""What changes from one plan to another."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats, Ints
from ..evaluation import UNSERVED, Evaluation, Plan, evaluate
from ..instance import Instance
from ..outcome import Outcome
from . import limits, page, pictures, plots, terminal
from .assumptions import assumptions
from .base import Report
from .breakdown import Breakdown, alike
from .columns import coordinates
from .formats import finite, records
from .terms import Terms
from .words import (
    SHOWN,
    Columns,
    Figure,
    counted,
    isolated,
    items,
    named,
    only,
    percent,
    price,
    stacked,
)

if TYPE_CHECKING:
    from matplotlib import figure

SIDES = ("before", "after")


class Comparison(Report):
    """`before` and `after` are the priced plans; `opened`, `closed` and `moved` hold ids.

    `saving` is None if either plan has no cost, because it uses a pair that is not allowed.
    `moved_share` is the share of all demand that had a site before and loses it.
    """

    _listed = "moved"
    terms: Terms

    def __init__(self, instance: Instance, before: Evaluation, after: Evaluation) -> None:
        self.before, self.after, self._instance = before, after, instance
        self._parts = old, new = alike([(instance, before), (instance, after)])
        self.terms, self.notes, ids = new.terms, instance.notes, instance.site_ids
        self.saving: float | None = finite(before.cost - after.cost)
        self.opened = [ids[j] for j in np.setdiff1d(after.open_sites, before.open_sites)]
        self.closed = [ids[j] for j in np.setdiff1d(before.open_sites, after.open_sites)]
        lost = _shares_lost(old, new)
        self._moved = np.unique(old.customer[lost > 1e-9])
        self.moved = [instance.customer_ids[i] for i in self._moved]
        demand = (lost * instance.demand[old.customer])[old.site != UNSERVED]
        self.moved_share = self.terms.share(float(demand.sum()))

    def _headline(self) -> str:
        terms, old, new = self.terms, self.before.value, self.after.value
        if not math.isfinite(old - new):
            return (
                f"The {'saving' if terms.is_cost else 'change'} is unknown, as a plan has no cost"
            )
        if not terms.is_cost:
            if terms.value(old) == terms.value(new):
                return f"{terms.title}: {terms.value(new)} in both plans"
            return f"{terms.title}: from {terms.value(old)} to {terms.value(new)}"
        if math.isclose(old, new, rel_tol=1e-12):
            return "The two plans cost the same"
        share = f" ({percent(abs(old - new) / old)})" if old else ""
        return f"The change {'saves' if old > new else 'adds'} {terms.difference(old - new)}{share}"

    def _caveats(self) -> list[str]:
        """What the headline would hide."""
        found = []
        for plan, parts in zip(("The current plan", "The new plan"), self._parts, strict=True):
            if unserved := parts.unserved_words():
                found.append(f"{plan} leaves {unserved}.")
            found += parts.guesses(plan)
        return found

    def _resized(self) -> list[str]:
        old, new = self.before, self.after.size_of
        return [
            f"{isolated(site)} ({'assumed ' * (site in old.assumed_sizes)}{was} to {new[site]})"
            for site, was in old.size_of.items()
            if new.get(site, was) != was
        ]

    def _violations(self) -> Columns:
        old, new = self.before.violations, self.after.violations
        return {"plan": ["before"] * len(old) + ["after"] * len(new), "violation": [*old, *new]}

    def _costs(self) -> Columns:
        old, new = (parts.costs() for parts in self._parts)
        lines = list(old | new)
        before = [*(old.get(line, 0.0) for line in lines), self.before.cost]
        after = [*(new.get(line, 0.0) for line in lines), self.after.cost]
        return {
            "item": [*(line.replace("_", " ") for line in lines), "total"],
            "before": [finite(cost) for cost in before],
            "after": [finite(cost) for cost in after],
            "saving": [finite(a - b) for a, b in zip(before, after, strict=True)],
        }

    def _cost_view(self) -> Columns:
        table = self._costs()
        return table | {
            "item": [self.terms.label(item.replace(" ", "_")) for item in table["item"]]
        }

    def _service(self) -> Columns:
        old, new = (parts.service | parts.shortfall() for parts in self._parts)
        return {
            "item": [*old, "moved_share"],
            "before": [*old.values(), None],
            "after": [*new.values(), self.moved_share],
        }

    def _service_view(self) -> Columns:
        terms, (old, new) = self.terms, (parts.service for parts in self._parts)
        return {"service": [terms.caption(name) for name in old]} | {
            side: [Figure(terms.figure(*item)) for item in figures.items()]
            for side, figures in zip(SIDES, (old, new), strict=True)
        }

    def _sites(self) -> Columns:
        old, new = self._parts
        sites = np.union1d(old.open_sites, new.open_sites)
        names = old.site_names(sites)
        table = _paired("site", names, old.sites, new.sites, "size", "size_assumed", *old.service)
        return table | coordinates(self._instance, "site", sites)

    def _site_view(self) -> Columns:
        table = self._sites()
        for side, parts in zip(SIDES, self._parts, strict=True):
            if f"size_{side}" in table:
                table[f"size_{side}"] = list(map(parts.size_words, table["site"]))
        return _paired_view(table, "site", "mean_distance")

    def _plants(self) -> Columns:
        old, new = (parts.plants for parts in self._parts)
        if old is None or new is None:
            return {}
        plants = np.union1d(old.opened, new.opened)
        table = _paired("plant", old.names(plants), old.plants, new.plants, "cost")
        return table | coordinates(self._instance, "plant", plants)

    def _plant_view(self) -> Columns:
        table = self._plants()
        return table and _paired_view(table, "plant", "cost" * self.terms.has_costs)

    def _production_view(self) -> Columns:
        return self._both(Breakdown.production_view)

    def _both(self, table_of: Callable[[Breakdown], Columns]) -> Columns:
        """The old plan's rows, then the new one's."""
        return stacked("plan", dict(zip(SIDES, map(table_of, self._parts), strict=True)))

    def _customers(self, which: Ints) -> Columns:
        """Of a split customer: the site of its largest share, and its mean distance."""
        own = dict(zip(SIDES, (parts.customers(which) for parts in self._parts), strict=True))
        table: Columns = {"customer": [self._instance.customer_ids[i] for i in which.tolist()]}
        for column in ("site", "demand", "cost", "distance", "shares", "note"):
            if column == "demand":
                table[column] = self._instance.demand[which].tolist()
            elif any(column in figures for figures in own.values()):
                table |= {f"{column}_{s}": own[s].get(column, [None] * len(which)) for s in SIDES}
        return table | coordinates(self._instance, "customer", which)

    def _move_view(self) -> Columns:
        table, names = self._customers(self._moved), ("cost",) * self.terms.has_costs
        paired = [f"{name}_{side}" for name in (*names, "distance", "shares") for side in SIDES]
        paired = [n for n in paired if not n.startswith("shares") or any(table.get(n, ()))]
        for side in SIDES:
            table[f"site_{side}"] = [site or "not served" for site in table[f"site_{side}"]]
        return only(table, "customer", "site_before", "site_after", "demand", *paired)

    def _lines(self) -> list[str]:
        terms, moves = self.terms, self._move_view()
        costs = f": from {price(self.before.cost)} to {price(self.after.cost)}"
        moved = counted(len(self.moved), "customer")
        facts = {
            "Opened": named(self.opened) or "no site",
            "Closed": named(self.closed) or "no site",
            "Resized": named(self._resized()),
            "Moved": f"{moved}; {percent(self.moved_share)} of demand leaves its site",
        }
        lines = [f"{self._headline()}{costs * terms.is_cost}.", *self._caveats()]
        lines += terminal.facts(facts.items())
        for table in (
            self._cost_view() if terms.has_costs else {},
            self._service_view(),
            self._plant_view(),
            self._both(limits.view),
            self._violations(),
            only(moves, *(name for name in moves if not name.startswith("distance"))),
        ):
            lines += terminal.table(terms, table, SHOWN)
        return lines

    def _data(self) -> dict[str, Any]:
        data: dict[str, Any] = {"saving": self.saving}
        for side, parts in zip(SIDES, self._parts, strict=True):
            data[side] = {
                "feasible": parts.plan.feasible,
                "cost": finite(parts.plan.cost),
                "violations": parts.plan.violations,
                "value": finite(parts.plan.value),
                "service": parts.service or None,
                "rules": records(limits.table(parts)),
                "costs": {name: finite(cost) for name, cost in parts.costs().items()},
                "unserved_demand": parts.unserved_demand,
                "assumed_sizes": parts.plan.assumed_sizes,
            } | ({"inbound": records(parts.plants.inbound)} if parts.plants else {})
        return data | {
            "opened": self.opened,
            "closed": self.closed,
            "moved": records(self._customers(self._moved)),
            "moved_share": self.moved_share,
            "objective": self.terms.objective.name,
            "sites": records(self._sites()),
            **({"plants": records(self._plants())} if self._instance.supply else {}),
            "assumptions": assumptions(self.terms),
            "notes": self.notes,
        }

    def _columns(self) -> dict[str, Columns]:
        more = {
            "rules": self._both(limits.table),
            "left_out": self._both(lambda parts: parts.short),
            "plants": self._plants(),
            "production": self._both(lambda parts: parts.plant_table("production")),
            "inbound": self._both(lambda parts: parts.plant_table("inbound")),
            "assumptions": items(assumptions(self.terms)),
            "notes": {"note": [*self._caveats(), *self.notes]},
        }
        return {
            "costs": self._costs(),
            "violations": self._violations(),
            "sites": self._sites(),
            "moved": self._customers(self._moved),
            "service": self._service(),
        } | {name: table for name, table in more.items() if any(table.values())}

    def _layers(self) -> list[tuple[str, Columns]]:
        everyone = np.arange(len(self._instance.demand))
        customers = self._customers(everyone) | {"moved": np.isin(everyone, self._moved).tolist()}
        tables = self._columns()
        return [
            ("lane", self._both(Breakdown.lanes)),
            ("customer", customers),
            ("site", tables["sites"]),
            ("inbound", tables.get("inbound", {})),
            ("plant", tables.get("plants", {})),
        ]

    def _page(self) -> str:
        return page.render("comparison.html", self, page.maps(self._parts))

    def _picture(self) -> "figure.Figure":
        note = (
            f"{counted(len(self.opened), 'site')} opened and {len(self.closed):,} closed. "
            f"{percent(self.moved_share)} of demand leaves its site. {' '.join(self._caveats())}"
        )
        if self._instance.locations is None:
            chart = partial(plots.loads, self._sites())
            return pictures.of_chart(self._headline(), note, chart, self.terms.credit)
        plans = list(zip(("Before", "After"), self._parts, strict=True))
        return pictures.of_maps(self._headline(), note, plans)


def _paired(
    owner: str, names: Sequence[str | None], before: Columns, after: Columns, *more: str
) -> Columns:
    """Two plans' tables of open sites, or of open plants, as one."""
    old, new = (
        {name: {c: table[c][k] for c in table} for k, name in enumerate(table[owner])}
        for table in (before, after)
    )

    def change(name: str | None) -> str:
        if name not in old or name not in new:
            return "closed" if name in old else "opened"
        return "kept" if old[name].get("size") == new[name].get("size") else "resized"

    table: Columns = {owner: list(names), "change": list(map(change, names))}
    for column in ("capacity", "load", *more):
        if column in before or column in after:
            for side, rows in zip(SIDES, (old, new), strict=True):
                shut = {"load": 0.0}
                table[f"{column}_{side}"] = [rows.get(name, shut).get(column) for name in names]
    return table


def _paired_view(table: Columns, owner: str, last: str) -> Columns:
    rooms = [room for side in SIDES for room in table.get(f"capacity_{side}", ())]
    limited = any(room is not None and room < math.inf for room in rooms)
    shown = "size", "capacity" * limited, "load", last
    return only(table, owner, "change", *(f"{name}_{side}" for name in shown for side in SIDES))


def _shares_lost(old: Breakdown, new: Breakdown) -> Floats:
    """For each of the old plan's rows: how much of the customer the new plan takes from it."""
    width = len(old.instance.site_ids) + 1
    before, after = (parts.customer * width + parts.site + 1 for parts in (old, new))
    _, here, there = np.intersect1d(before, after, assume_unique=True, return_indices=True)
    lost = old.share.copy()
    lost[here] = np.maximum(0, lost[here] - new.share[there])
    return lost


def compare(
    instance: Instance,
    before: Plan,
    after: Plan,
    *,
    objective: str | None = None,
    within: float | None = None,
) -> Comparison:
    """Price two plans: the saving, the sites opened and closed, and the customers moved.

    Both are judged by one objective: this one, or else that of the new plan, or of the old.
    """
    judge = after if isinstance(after, Outcome | Evaluation) else before
    chosen = evaluate(instance, judge, objective=objective, within=within).objective
    old, new = (
        evaluate(instance, plan, objective=chosen.name, within=chosen.within)
        for plan in (before, after)
    )
    return Comparison(instance, old, new)
