"""A study's own words: its units, and what its plans are judged by."""

import math
from dataclasses import dataclass

from ..instance import Instance, conditions, pair_distances
from ..objectives import Objective
from ..points import Distances, PointCosts
from . import words
from .words import amount, counted, percent

_TITLES = {
    "cost": "Total cost",
    "mean-distance": "Mean distance",
    "coverage": "Demand covered",
    "fewest-sites": "Sites needed",
    "worst-distance": "Longest distance",
}
_HEADINGS = {"p90_distance": "90th percentile", "distance": "Distance"}


@dataclass(frozen=True)
class Terms:
    instance: Instance
    objective: Objective

    @property
    def is_cost(self) -> bool:
        return self.objective.name == "cost"

    @property
    def has_costs(self) -> bool:
        """Without fixed costs or a currency, another objective's costs are mere stand-ins."""
        priced = self.instance.currency or conditions(self.instance).options.fixed_cost.any()
        return self.is_cost or bool(priced)

    @property
    def ruler(self) -> Distances | None:
        """How distances follow from coordinates; None if a table gives them, or nothing does."""
        if (distances := pair_distances(self.instance, or_straight=False)) is not None:
            return distances.rule if isinstance(distances, PointCosts) else None
        places = self.instance.locations
        return None if places is None else Distances(locations=places)

    @property
    def unit(self) -> str:
        on_earth = (ruler := self.ruler) is not None and ruler.locations[2:] == (True,)
        return self.instance.distance_unit or ("km" if on_earth else "")

    @property
    def title(self) -> str:
        return _TITLES[self.objective.name]

    def money(self, cost: float, total: float = 0) -> str:
        """Rounded as a part of `total`."""
        return self.in_currency(words.rounded(cost, total)) if math.isfinite(cost) else "unknown"

    def in_currency(self, number: str) -> str:
        """A symbol goes before the number, and a code or a word after it."""
        if not (currency := self.instance.currency) or number == "unknown":
            return number
        if currency[-1].isalpha():
            return f"{number} {currency}"
        return f"{'-' * number.startswith('-')}{currency}{number.lstrip('-')}"

    def distance(self, distance: float) -> str:
        return f"{words.length(distance)} {self.unit}".rstrip()

    def radius(self, distance: float) -> str:
        """A distance that the user gave, with all its digits."""
        return f"{distance:,.15g} {self.unit}".rstrip()

    def heading(self, column: str) -> str:
        if isinstance(column, words.Name):
            return words.heading(column)
        if column.startswith("within_"):
            return f"Within {self.radius(float(column.removeprefix('within_')))}"
        unit = f" ({self.unit})" * bool(self.unit and words.is_distance(column))
        return self.label(column) + unit

    def label(self, column: str) -> str:
        """A heading for figures that carry their own unit."""
        if column.startswith("within_"):
            return self.heading(column)
        return _HEADINGS.get(column) or words.heading(column)

    def caption(self, column: str) -> str:
        """A label for a figure that has no note beside it."""
        return self.label(column) + ", weighted by demand" * (column == "mean_distance")

    def figure(self, column: str, value: float | None) -> str:
        """One of the service figures."""
        if value is None:
            return ""
        return percent(value) if words.is_share(column) else self.distance(value)

    def share(self, demand: float) -> float:
        return demand / (float(self.instance.demand.sum()) or 1)

    def value(self, value: float) -> str:
        """A value of the objective, or a bound on it."""
        match self.objective.name:
            case "cost":
                return self.money(value)
            case "coverage":
                return percent(self.share(value))
            case "fewest-sites":
                return amount(math.ceil(value - 1e-6))
        return self.distance(value)

    def difference(self, change: float) -> str:
        """Between two values, without its sign."""
        if self.objective.name == "coverage":
            return f"{100 * self.share(abs(change)):.1f} points"
        return self.value(abs(change))

    def change(self, change: float) -> str:
        return f"{'+' * (change > 0)}{'−' * (change < 0)}{self.difference(change)}"

    def achieved(self, sites: int, value: float) -> str:
        """What a plan does, as a sentence without its full stop."""
        opened, s, within = counted(sites, "site"), "s" * (sites == 1), self.objective.within
        reach = "" if within is None else f" within {self.radius(within)}"
        match self.objective.name:
            case "cost":
                candidates = counted(len(self.instance.site_ids), "site")
                return f"Open {sites:,} of {candidates}, at a total cost of {self.money(value)}"
            case "coverage":
                return f"{opened} reach{'es' * len(s)} {self.value(value)} of demand{reach}"
            case "fewest-sites":
                return f"{opened} serve{s} every customer{reach}"
            case "mean-distance":
                return f"{opened} serve{s} the demand at a mean distance of {self.value(value)}"
        return f"{opened} keep{s} every customer within {self.value(value)}"

    def limit(self, bound: float | None = None) -> str:
        """What no plan does: better than this bound, or than the plan itself."""
        claim = {
            "cost": "No plan costs less",
            "coverage": "No plan reaches more",
            "fewest-sites": "No plan does with fewer sites",
            "mean-distance": "No plan has a shorter mean distance",
            "worst-distance": "No plan has a shorter longest distance",
        }[self.objective.name]
        if bound is None:
            return claim
        # The figure is rounded away from the plan, so that it claims no more than is proved.
        if self.objective.name == "coverage":
            return f"{claim} than {math.ceil(1000 * self.share(bound) - 1e-9) / 10:.1f}%"
        if self.objective.name != "fewest-sites":
            shown = words.rounded(bound) if self.is_cost else words.length(bound)
            steps = 10 ** len(shown.partition(".")[2])
            bound = bound if "e" in shown else math.floor(bound * steps + 1e-9) / steps
        return f"{claim} than {self.value(bound)}"
