"""What changes from one plan to another."""

import math
from typing import Any

import numpy as np

from ..errors import listing
from ..evaluation import Plan, evaluate
from ..instance import Instance
from . import page
from .base import Report
from .breakdown import Breakdown
from .formats import finite, records
from .plan import SHOWN
from .words import Columns, counted, percent, price, rounded, text_table


class Comparison(Report):
    """`before` and `after` are the priced plans; `opened`, `closed` and `moved` hold ids.

    `saving` is None if either plan has no cost, because it uses a pair that is not allowed.
    """

    def __init__(self, instance: Instance, before: Plan, after: Plan) -> None:
        self.before, self.after = old, new = evaluate(instance, before), evaluate(instance, after)
        self._parts = [Breakdown(instance, p.assignment, p.open_sites) for p in (old, new)]
        self._moved = np.flatnonzero(old.assignment != new.assignment)
        self.saving: float | None = finite(old.cost - new.cost)
        self.opened = [instance.site_ids[j] for j in np.setdiff1d(new.open_sites, old.open_sites)]
        self.closed = [instance.site_ids[j] for j in np.setdiff1d(old.open_sites, new.open_sites)]
        self.moved = [instance.customer_ids[i] for i in self._moved]

    def _headline(self) -> str:
        if self.saving is None:
            return "The saving is unknown, as a plan has no cost"
        if math.isclose(self.before.cost, self.after.cost, rel_tol=1e-12):
            return "The two plans cost the same"
        change = abs(self.saving)
        share = f" ({percent(change / self.before.cost)})" if self.before.cost else ""
        return f"The change {'saves' if self.saving > 0 else 'adds'} {rounded(change)}{share}"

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

    def _sites(self) -> Columns:
        instance = self._parts[0].instance
        sites = np.union1d(self.before.open_sites, self.after.open_sites)
        names = [instance.site_ids[j] for j in sites]
        change = dict.fromkeys(self.opened, "opened") | dict.fromkeys(self.closed, "closed")
        return {
            "site": names,
            "change": [change.get(name, "kept") for name in names],
            "capacity": instance.capacity[sites].tolist(),
            "load_before": self.before.load[sites].tolist(),
            "load_after": self.after.load[sites].tolist(),
        }

    def _moves(self) -> Columns:
        old, new = (parts.assignments() for parts in self._parts)
        table = {
            "customer": old["customer"],
            "site_before": old["site"],
            "site_after": new["site"],
            "demand": old["demand"],
            "cost_before": old["cost"],
            "cost_after": new["cost"],
        }
        return {column: [values[i] for i in self._moved] for column, values in table.items()}

    def _lines(self) -> list[str]:
        lines = [f"{self._headline()}: from {price(self.before.cost)} to {price(self.after.cost)}."]
        lines += [
            f"Opened  {listing(self.opened, SHOWN) or 'no site'}",
            f"Closed  {listing(self.closed, SHOWN) or 'no site'}",
            f"Moved   {counted(len(self.moved), 'customer')}",
            "",
            *text_table(self._costs()),
        ]
        for table in (self._violations(), self._moves()):
            if any(table.values()):
                lines += ["", *text_table(table, SHOWN)]
        return lines

    def _data(self) -> dict[str, Any]:
        plans = {
            name: {"feasible": p.feasible, "cost": finite(p.cost), "violations": p.violations}
            for name, p in (("before", self.before), ("after", self.after))
        }
        changes = {"opened": self.opened, "closed": self.closed, "moved": records(self._moves())}
        return {"saving": self.saving} | plans | changes

    def _columns(self) -> dict[str, Columns]:
        return {
            "costs": self._costs(),
            "violations": self._violations(),
            "sites": self._sites(),
            "moved": self._moves(),
        }

    def _page(self) -> str:
        return page.render("comparison.html", report=self, tables=self._columns())


def compare(instance: Instance, before: Plan, after: Plan) -> Comparison:
    """Price two plans: the saving, the sites opened and closed, and the customers moved."""
    return Comparison(instance, before, after)
