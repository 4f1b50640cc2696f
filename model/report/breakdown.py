"""Where a plan's cost and demand go, by site and by customer."""

import numpy as np

from ..arrays import Floats, Ints
from ..evaluation import UNSERVED
from ..instance import Instance, pair_costs, unserved_costs
from ..points import PointCosts
from .words import Columns, amount, percent


class Breakdown:
    def __init__(self, instance: Instance, assignment: Ints, open_sites: Ints) -> None:
        self.instance, self.assignment, self.open_sites = instance, assignment, open_sites
        self.served = np.flatnonzero(assignment != UNSERVED)
        self.unserved = np.flatnonzero(assignment == UNSERVED)
        self.price = unserved_costs(instance)  # per customer
        self.price[self.served] = pair_costs(instance).of(self.served, assignment[self.served])
        self.load = self._per_site(instance.demand)

    def _per_site(self, values: Floats) -> Floats:
        sites = len(self.instance.capacity)
        total = np.bincount(self.assignment[self.served], values[self.served], sites)
        return total[self.open_sites].astype(np.float64)

    def costs(self) -> dict[str, float]:
        parts = {
            "fixed_cost": float(self.instance.fixed_cost[self.open_sites].sum()),
            "serving_cost": float(self.price[self.served].sum()),
        }
        if len(self.unserved):
            parts["unserved_penalty"] = float(self.price[self.unserved].sum())
        return parts

    def utilisation(self) -> float | None:
        """The share of the open sites' capacity that is used; None if it is none or unlimited."""
        capacity = self.instance.capacity[self.open_sites].sum()
        return float(self.load.sum() / capacity) if 0 < capacity < np.inf else None

    def sites(self) -> Columns:
        """A row for each open site."""
        instance = self.instance
        capacity, fixed = instance.capacity[self.open_sites], instance.fixed_cost[self.open_sites]
        serving = self._per_site(self.price)
        shares = zip(self.load.tolist(), capacity.tolist(), strict=True)
        return {
            "site": [instance.site_ids[j] for j in self.open_sites],
            "customers": self._per_site(np.ones(len(self.price))).astype(int).tolist(),
            "load": self.load.tolist(),
            "capacity": capacity.tolist(),
            "utilisation": [load / room if 0 < room < np.inf else None for load, room in shares],
            "fixed_cost": fixed.tolist(),
            "serving_cost": _priced(serving),
            "cost": _priced(fixed + serving),
        }

    def assignments(self) -> Columns:
        """A row for each customer. One left unserved has no site, and costs its penalty."""
        names = (*self.instance.site_ids, None)
        table: Columns = {
            "customer": list(self.instance.customer_ids),
            "site": [names[j] for j in self.assignment.tolist()],
            "demand": self.instance.demand.tolist(),
            "cost": _priced(self.price),
        }
        if (distance := self._distances()) is not None:
            table["distance"] = _priced(distance)
        return table

    def _distances(self) -> Floats | None:
        """Known only if costs come from coordinates: a straight line is not a road distance."""
        if not isinstance(costs := pair_costs(self.instance), PointCosts):
            return None
        distance = costs.distance(np.arange(len(self.price)), self.assignment)
        return np.where(self.assignment == UNSERVED, np.inf, distance)

    def highlights(self) -> list[str]:
        sites, found = self.sites(), []
        pairs = zip(sites["utilisation"], sites["site"], strict=True)
        if len(used := sorted(pair for pair in pairs if pair[0] is not None)) > 1:
            (least, emptiest), (most, fullest) = used[0], used[-1]
            found.append(
                f"The fullest site is {fullest} ({percent(most)}), "
                f"and the emptiest is {emptiest} ({percent(least)})."
            )
        if len(self.load) > 1 and self.load.any():
            share = percent(self.load.max() / self.load.sum())
            busiest = sites["site"][self.load.argmax()]
            found.append(f"The busiest site is {busiest}, with {share} of the load.")
        if len(self.served) and (distance := self._distances()) is not None:
            unit = " km" if self.instance.locations and self.instance.locations.geographic else ""
            mean, most = amount(distance[self.served].mean()), amount(distance[self.served].max())
            found.append(f"The mean distance to a site is {mean}{unit}; the longest, {most}{unit}.")
        return found


def _priced(values: Floats) -> list[float | None]:
    return [value if value < np.inf else None for value in values.tolist()]
