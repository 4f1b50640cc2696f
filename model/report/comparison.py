"""What changes from one plan to another."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import listing
from ..evaluation import UNSERVED, Evaluation, Plan, evaluate
from ..instance import Instance
from ..outcome import Outcome
from . import limits, page, pictures, plots
from .assumptions import assumptions
from .base import Report
from .breakdown import Breakdown, alike
from .formats import finite, records
from .words import SHOWN, Columns, Figure, capital, counted, only, percent, price, text_table

if TYPE_CHECKING:
    from matplotlib import figure

SIDES = ("before", "after")


class Comparison(Report):
    """`before` and `after` are the priced plans; `opened`, `closed` and `moved` hold ids.

    `saving` is None if either plan has no cost, because it uses a pair that is not allowed.
    `moved_share` is the share of all demand that had a site before and loses it.
    """

    _listed = "moved"

    def __init__(self, instance: Instance, before: Evaluation, after: Evaluation) -> None:
        self.before, self.after, self._instance = before, after, instance
        self._parts = old, new = alike([(instance, before), (instance, after)])
        self._terms, ids = new.terms, instance.site_ids
        self.saving: float | None = finite(before.cost - after.cost)
        self.opened = [ids[j] for j in np.setdiff1d(after.open_sites, before.open_sites)]
        self.closed = [ids[j] for j in np.setdiff1d(before.open_sites, after.open_sites)]
        lost = _shares_lost(old, new)
        self._moved = np.unique(old.customer[lost > 1e-9])
        self.moved = [instance.customer_ids[i] for i in self._moved]
        demand = (lost * instance.demand[old.customer])[old.site != UNSERVED]
        self.moved_share = self._terms.share(float(demand.sum()))

    def _headline(self) -> str:
        terms, old, new = self._terms, self.before.value, self.after.value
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

    def _violations(self) -> Columns:
        old, new = self.before.violations, self.after.violations
        return {"plan": ["before"] * len(old) + ["after"] * len(new), "violation": [*old, *new]}

    def _costs(self) -> Columns:
        old, new = (parts.costs() for parts in self._parts)
        items = list(old | new)
        before = [*(old.get(item, 0.0) for item in items), self.before.cost]
        after = [*(new.get(item, 0.0) for item in items), self.after.cost]
        return {
            "item": [*(item.replace("_", " ") for item in items), "total"],
            "before": [finite(cost) for cost in before],
            "after": [finite(cost) for cost in after],
            "saving": [finite(a - b) for a, b in zip(before, after, strict=True)],
        }

    def _cost_view(self) -> Columns:
        table = self._costs()
        return table | {"item": [capital(item) for item in table["item"]]}

    def _service(self) -> Columns:
        old, new = (parts.service() for parts in self._parts)
        return {
            "item": [*old, "moved_share"],
            "before": [*old.values(), None],
            "after": [*new.values(), self.moved_share],
        }

    def _service_view(self) -> Columns:
        terms, (old, new) = self._terms, (parts.service() for parts in self._parts)
        return {"service": [terms.caption(name) for name in old]} | {
            side: [Figure(terms.figure(*item)) for item in figures.items()]
            for side, figures in zip(SIDES, (old, new), strict=True)
        }

    def _rules(self, in_words: bool = False) -> Columns:
        """The old plan's rows, then the new one's."""
        old, new = map(limits.view if in_words else limits.table, self._parts)
        sides = ["before"] * len(old["rule"]) + ["after"] * len(new["rule"])
        return {"plan": sides} | {column: old[column] + new[column] for column in old}

    def _sites(self) -> Columns:
        """A closed site's capacity is that of the size that it had."""
        sites = np.union1d(self.before.open_sites, self.after.open_sites)
        names = self._parts[0].site_names(sites)
        old, new = ({row["site"]: row for row in records(p.sites)} for p in self._parts)
        change = dict.fromkeys(self.opened, "opened") | dict.fromkeys(self.closed, "closed")
        for name in old.keys() & new.keys():
            change[name] = "kept" if old[name].get("size") == new[name].get("size") else "resized"
        capacity = {
            j: c for p in self._parts for j, c in zip(p.open_sites, p.capacity, strict=True)
        }
        table: Columns = {
            "site": names,
            "change": [change[name or ""] for name in names],
            "capacity": [float(capacity[j]) for j in sites],
            "load_before": self.before.load[sites].tolist(),
            "load_after": self.after.load[sites].tolist(),
        }
        for column in ("size", *self._parts[0].service()):
            if any(column in parts.sites for parts in self._parts):
                for side, rows in zip(SIDES, (old, new), strict=True):
                    table[f"{column}_{side}"] = [rows.get(name, {}).get(column) for name in names]
        return table | self._parts[0].coordinates("site", sites)

    def _site_view(self) -> Columns:
        table = self._sites()
        room = ["capacity"] if min(table["capacity"], default=math.inf) < math.inf else []
        paired = [f"{name}_{side}" for name in ("load", "mean_distance") for side in SIDES]
        return only(table, "site", "change", "size_before", "size_after", *room, *paired)

    def _customers(self, which: Ints) -> Columns:
        """Of a split customer: the site of its largest share, and its mean distance."""
        own = dict(zip(SIDES, (parts.customers(which) for parts in self._parts), strict=True))
        table: Columns = {"customer": [self._instance.customer_ids[i] for i in which.tolist()]}
        for column in ("site", "demand", "cost", "distance", "shares"):
            if column == "demand":
                table[column] = self._instance.demand[which].tolist()
            elif any(column in figures for figures in own.values()):
                table |= {f"{column}_{s}": own[s].get(column, [None] * len(which)) for s in SIDES}
        return table | self._parts[0].coordinates("customer", which)

    def _move_view(self) -> Columns:
        table, names = self._customers(self._moved), ("cost",) * self._terms.has_costs
        paired = [f"{name}_{side}" for name in (*names, "distance", "shares") for side in SIDES]
        paired = [n for n in paired if not n.startswith("shares") or any(table.get(n, ()))]
        return only(table, "customer", "site_before", "site_after", "demand", *paired)

    def _lines(self) -> list[str]:
        costs = f": from {price(self.before.cost)} to {price(self.after.cost)}"
        lines = [
            f"{self._headline()}{costs * self._terms.is_cost}.",
            f"Opened  {listing(self.opened, SHOWN) or 'no site'}",
            f"Closed  {listing(self.closed, SHOWN) or 'no site'}",
        ]
        old, new = self.before.size_of, self.after.size_of
        if resized := [f"{s} ({old[s]} to {new[s]})" for s in new if old.get(s, new[s]) != new[s]]:
            lines.append(f"Resized {listing(resized, SHOWN)}")
        moved = counted(len(self.moved), "customer")
        lines.append(f"Moved   {moved}; {percent(self.moved_share)} of demand leaves its site")
        moves = self._move_view()
        for table in (
            self._cost_view() if self._terms.has_costs else {},
            self._service_view(),
            self._rules(in_words=True),
            self._violations(),
            only(moves, *(name for name in moves if not name.startswith("distance"))),
        ):
            if any(table.values()):
                lines += ["", *text_table(table, SHOWN, self._terms.heading)]
        return lines

    def _data(self) -> dict[str, Any]:
        data: dict[str, Any] = {"saving": self.saving}
        for side, parts in zip(SIDES, self._parts, strict=True):
            data[side] = {
                "feasible": parts.plan.feasible,
                "cost": finite(parts.plan.cost),
                "violations": parts.plan.violations,
                "value": finite(parts.plan.value),
                "service": parts.service() or None,
                "rules": records(limits.table(parts)),
            }
        return data | {
            "opened": self.opened,
            "closed": self.closed,
            "moved": records(self._customers(self._moved)),
            "moved_share": self.moved_share,
            "objective": self._terms.objective.name,
            "sites": records(self._sites()),
            "assumptions": assumptions(self._terms),
        }

    def _columns(self) -> dict[str, Columns]:
        given, rules = assumptions(self._terms), self._rules()
        return {
            "costs": self._costs(),
            "violations": self._violations(),
            "sites": self._sites(),
            "moved": self._customers(self._moved),
            "service": self._service(),
            **({"rules": rules} if rules["rule"] else {}),
            "assumptions": {"item": list(given), "value": list(given.values())},
        }

    def _layers(self) -> list[tuple[str, Columns]]:
        everyone = np.arange(len(self._instance.demand))
        customers = self._customers(everyone) | {"moved": np.isin(everyone, self._moved).tolist()}
        lanes = [
            ("lane", {"plan": [side] * len(table["site"])} | table)
            for side, table in zip(SIDES, (parts.lanes() for parts in self._parts), strict=True)
        ]
        return [*lanes, ("customer", customers), ("site", self._sites())]

    def _page(self) -> str:
        return page.render(
            "comparison.html", self._terms, report=self, frame=page.maps(self._parts)
        )

    def _picture(self) -> "figure.Figure":
        note = (
            f"{counted(len(self.opened), 'site')} opened and {len(self.closed):,} closed. "
            f"{percent(self.moved_share)} of demand leaves its site."
        )
        if self._instance.locations is None:
            return pictures.of_chart(
                self._headline(), note, lambda ax: plots.loads(self._sites(), ax)
            )
        plans = list(zip(("Before", "After"), self._parts, strict=True))
        return pictures.of_maps(self._headline(), note, plans)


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
