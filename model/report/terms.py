"""A study's own words: its units, and what its plans are judged by."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..instance import Instance, conditions, pair_costs, pair_distances
from ..objectives import Objective
from ..points import Distances, PointCosts
from . import messages, words
from .words import Columns, amount, counted, percent

_TITLES = {
    "cost": "Total cost",
    "mean-distance": "Mean distance",
    "coverage": "Demand covered",
    "fewest-sites": "Sites needed",
    "worst-distance": "Longest distance",
}
_HEADINGS = {
    "p90_distance": "90th percentile",
    "past_nearer_share": "Sent past a nearer open site",
    "inbound_cost": "Inbound freight",
    "plant_fixed_cost": "Fixed cost of plants",
    "site_count": "Number of sites",
    "demand_factor": "Factor on demand",
    "unserved_share": "Share unserved",
    "uncovered_demand": "Demand not covered",
    "moved_share": "Demand moved",
    "site_lost": "Lost",
}


@dataclass(frozen=True)
class Terms:
    instance: Instance
    objective: Objective

    @property
    def is_cost(self) -> bool:
        return self.objective.name == "cost"

    @property
    def has_costs(self) -> bool:
        """Under another objective, costs at the default rate of 1 are mere stand-ins."""
        if self.is_cost:
            return True
        priced = self.instance.currency or self.has_fixed_costs
        return bool(priced) and (self.rate is None or not math.isclose(self.rate[0], 1))

    @property
    def has_fixed_costs(self) -> bool:
        return bool(conditions(self.instance).options.fixed_cost.any())

    @cached_property
    def handling(self) -> Floats:
        """Per site and unit of demand: the part of a pair's cost that is handling."""
        instance = self.instance
        known = getattr(instance.cost, "handling", None)
        known = instance.included_handling if known is None else known
        return np.zeros(len(instance.site_ids)) if known is None else known

    @cached_property
    def rate(self) -> tuple[float, bool] | None:
        """If the costs are the distances times a rate: that, and whether it is per unit."""
        instance = self.instance
        if isinstance(instance.cost, Distances):
            return instance.cost.rate, instance.cost.per_unit
        if (distances := pair_distances(instance, or_straight=False)) is None:
            return None
        step = len(instance.demand) * len(instance.site_ids) // 200_000 + 1
        customer = np.arange(0, len(instance.demand), step)[:, None]
        site, demand = np.arange(len(instance.site_ids)), instance.demand[customer]
        cost, distance = pair_costs(instance).of(customer, site), distances.of(customer, site)
        known = (cost < np.inf) & (distance < np.inf)
        cost, handling = cost[known], (self.handling * demand)[known]
        for per_unit in (True, False):
            weighted = (np.where(known, distance, 0) * demand**per_unit)[known]
            rate = float((cost - handling).sum() / (weighted.sum() or 1))
            if weighted.any() and np.allclose(cost, rate * weighted + handling, 1e-9, 0):
                return rate, per_unit
        return None

    @property
    def credit(self) -> str:
        """For the roads on which the distances were measured."""
        roads = self.instance.road_map
        return f"Roads: {roads.credit}" if roads and roads.credit else ""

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
        return self.say(_TITLES[self.objective.name])

    def say(self, phrase: str) -> str:
        """A phrase of ours, with no id in it: distances in minutes are travel times."""
        if self.unit != "min":
            return phrase
        return phrase.replace("distance", "travel time").replace("Distance", "Travel time")

    def plain(self, message: str) -> str:
        return messages.plain(message, self.unit)

    def plainly(self, several: Iterable[str]) -> list[str]:
        return list(map(self.plain, several))

    def price(self, price: float) -> str:
        """With all its digits, and in a currency with at least those of cents."""
        number = f"{price:,.10g}"
        return self.in_currency(
            number + "0" * bool(self.instance.currency and number[-2:-1] == ".")
        )

    def money(self, cost: float, total: float = 0) -> str:
        """Rounded as a part of `total`."""
        return self.in_currency(words.rounded(cost, total)) if math.isfinite(cost) else "unknown"

    def in_currency(self, number: str) -> str:
        """A symbol goes before the number, and a code or a word after it."""
        if not (currency := self.instance.currency) or number == "unknown":
            return number
        if currency[-1].isalpha():
            return f"{number} {words.isolated(currency)}"
        return f"{'-' * number.startswith('-')}{currency}{number.lstrip('-')}"

    def distance(self, distance: float) -> str:
        return f"{words.length(distance)} {self.unit}".rstrip()

    def radius(self, distance: float) -> str:
        """A distance that the user gave, with all its digits."""
        return f"{distance:,.15g} {self.unit}".rstrip()

    def headings(self, table: Columns) -> list[str]:
        """Each with its unit, unless the column is in words."""
        found = []
        for column, values in table.items():
            unit = self.unit if words.is_distance(column) else ""
            unit = self.instance.currency or "" if words.is_money(column) else unit
            bare = not unit or words.is_worded(values)
            found.append(words.printable(self.label(column) + f" ({unit})" * (not bare)))
        return found

    def label(self, column: str) -> str:
        """A heading for figures that carry their own unit."""
        if isinstance(column, words.Name):
            return column
        if column.startswith("within_"):
            return f"Within {self.radius(float(column.removeprefix('within_')))}"
        return self.say(_HEADINGS.get(column) or words.heading(column))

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

    def difference(self, change: float, total: float = 0) -> str:
        """Between two values, without its sign. Money is rounded as a part of `total`."""
        if self.is_cost:
            return self.money(abs(change), total)
        if self.objective.name == "coverage":
            return f"{100 * self.share(abs(change)):.1f} points"
        return self.value(abs(change))

    def change(self, change: float, total: float) -> str:
        return f"{'+' * (change > 0)}{'−' * (change < 0)}{self.difference(change, total)}"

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
                mean = self.say("a mean distance")
                return f"{opened} serve{s} the demand at {mean} of {self.value(value)}"
        return f"{opened} keep{s} every customer within {self.value(value)}"

    def limit(self, bound: float | None = None) -> str:
        """What no plan does: better than this bound, or than the plan itself."""
        claim = {
            "cost": "No plan costs less",
            "coverage": "No plan reaches more",
            "fewest-sites": "No plan does with fewer sites",
            "mean-distance": self.say("No plan has a shorter mean distance"),
            "worst-distance": self.say("No plan has a shorter longest distance"),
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
