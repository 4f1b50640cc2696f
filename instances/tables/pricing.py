"""From lanes or coordinates to an instance's costs and distances."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Distances, Floats, InputError, Ints, Locations, Pairs

from ..options import globe_unit
from .networks import Lanes


class Pricing(NamedTuple):
    lanes: dict[str, Lanes]  # the first table gives the costs
    locations: Locations | None
    demand: Floats
    sites: int
    handling: Floats | None
    pinned: Ints | None
    options: Mapping[str, Any]

    def arguments(self) -> dict[str, Any]:
        """Those of `Instance`."""
        reach = self.options.get("max_distance")
        if not self.lanes:
            cost = self._ruler(
                rate=float(self.options.get("rate", 1.0)),
                per_unit=bool(self.options.get("per_unit", True)),
                max_distance=reach,
                handling=self.handling,
                pinned=self.pinned,
            )
            return {"cost": cost}
        distance: Distances | Pairs | Floats | None = None
        if (roads := self.lanes.get("distances")) is not None:
            if "circuity" in self.options:
                roads = roads._replace(value=roads.value * self.options["circuity"])
            distance = self._packed(roads)
        elif self.locations is None and "circuity" in self.options:
            raise InputError("--circuity stretches distances, and there are none: drop it.")
        elif self.locations and {"metric", "circuity", "distance_unit"} & set(self.options):
            distance = self._ruler()
        table, lanes = next(iter(self.lanes.items()))
        priced = self._priced(roads if table == "distances" and roads else lanes, table)
        return {"cost": self._packed(priced), "distance": distance, "max_distance": reach}

    def _ruler(self, **pricing: Any) -> Distances:
        assert self.locations is not None
        unit = self.options.get("distance_unit", "km") if self.locations.geographic else "km"
        return Distances(
            locations=self.locations,
            metric="manhattan" if self.options.get("metric") == "manhattan" else "euclidean",
            circuity=float(self.options.get("circuity", 1.0)),
            unit=globe_unit(unit),
            **pricing,
        )

    def _priced(self, lanes: Lanes, table: str) -> Lanes:
        if (pinned := self.pinned) is not None:
            lanes = lanes.where(
                (pinned[lanes.customer] < 0) | (pinned[lanes.customer] == lanes.site)
            )
        cost, options = lanes.value, self.options
        if table != "costs":
            weight = self.demand if options.get("per_unit", True) else np.ones(len(self.demand))
            cost = (float(options.get("rate", 1.0)) * weight)[lanes.customer] * cost
        if self.handling is not None:
            # A demand factor will scale only costs that are per unit, but handling always is.
            factor = 1 if options.get("per_unit", True) else options.get("demand_factor", 1)
            cost = cost + self.handling[lanes.site] * (factor * self.demand)[lanes.customer]
        return lanes._replace(value=cost)

    def _packed(self, lanes: Lanes) -> Pairs | Floats:
        """A matrix where that takes less memory than the list."""
        if 3 * len(lanes.value) < len(self.demand) * self.sites:
            return Pairs(customer=lanes.customer, site=lanes.site, cost=lanes.value)
        matrix = np.full((len(self.demand), self.sites), np.inf)
        matrix[lanes.customer, lanes.site] = lanes.value
        return matrix

    def formula(self) -> str:
        table, options = next(iter(self.lanes), None), self.options
        if table == "costs":
            return "a cost is for a customer's whole demand"
        if table == "unit_costs":
            return "cost = unit cost x demand"
        distance = "distance"
        if table is None and self.locations is not None:
            flat = f"{options.get('metric', 'straight-line')} distance"
            globe = f"great-circle {options.get('distance_unit', 'km')}"
            distance = globe if self.locations.geographic else flat
        circuity = f"{options['circuity']:g} x " if options.get("circuity", 1) != 1 else ""
        per_unit = " x demand" if options.get("per_unit", True) else ""
        return f"cost = {float(options.get('rate', 1)):g} x {circuity}{distance}{per_unit}"
