"""From lanes, roads or coordinates to an instance's costs and distances."""

from dataclasses import replace
from typing import Any

import numpy as np

from sscflp.model import Distances, Floats, InputError, Locations, PointCosts

from ...cures import flag
from ...limits import several
from ...options import globe_unit
from ...roads import Stops, Travel
from ..checks.coordinates import check_coordinates
from ..checks.lanes import check_lanes, is_true_zero
from ..checks.unused import check_lane_columns
from ..fields.lanes import Lanes, read_lanes
from ..fields.places import described
from ..fields.records import Records
from ..layout.finding import Finder
from ..layout.shapes import Shape, locate
from ..words.measures import MINUTES, measures
from ..words.names import LANES
from .locations import locations

_FORMULAS = {"costs": "a cost is for a customer's whole demand"}
_FORMULAS["unit_costs"] = "cost = unit cost x demand"


def stops(both: tuple[Records, Records], placed: Locations | None) -> tuple[Stops, Stops]:
    here, there = placed[:2] if placed and placed.geographic else (None, None)
    one, other = (places.roster for places in both)
    return Stops(one.kind, one.ids, here), Stops(other.kind, other.ids, there)


class Pricing:
    """Finds the lanes' shapes and the coordinates at once, and reads the lanes when asked."""

    def __init__(self, finder: Finder, customers: Records, sites: Records) -> None:
        self.session, self.options = session, options = finder.session, finder.session.options
        self.both, self.sides = (customers, sites), (customers.roster, sites.roster)
        self.shapes: dict[str, Shape] = {}
        self.travel: Travel | None = None
        tables, travel = finder.tables, options.get("travel", "distance")
        wanted = {name: name for name in (*LANES, "allowed") if name in tables}
        if "distances" in tables and options.get("cost_by", travel) != travel:
            wanted["priced"] = "distances"
        for key, name in wanted.items():
            measure = options.get("travel" if key == name else "cost_by")
            field = "minutes" if name == "distances" and measure == "time" else "value"
            with session.collecting():
                self.shapes[key] = locate(name, tables[name][0].sheet, self.sides, session, field)
        self.pinned = None
        if customers.has("pinned"):
            self.pinned = customers.indices("pinned", sites.roster, ["-"], "the pinned site ")
        is_needed = {"max_distance", "service_level", "within", "nearest"} & set(options)
        is_needed = is_needed or options.get("objective", "").endswith("distance")
        is_placed = all(places.has("x") or places.has("latitude") for places in self.both)
        is_priced = tables.keys() & LANES or ("allowed" in tables and not is_placed)
        is_measured = bool(is_needed or not is_priced) and "distances" not in tables
        if "roads" in options:
            is_measured = is_placed
        self.locations = locations(self.both, is_measured and not finder.in_doubt)
        check_coordinates(self.both, self.locations if is_measured else None)
        if "metric" in options and not is_placed and not is_measured:
            raise InputError("--metric is for coordinates, but a table gives the lanes: drop it.")
        for name in () if "roads" in options else ("vehicle", "direction", "max_snap"):
            if name in options:
                raise InputError(f"{flag(name)} is for roads: give --roads, or drop it.")
        is_timed = "time" in (travel, options.get("cost_by"))
        if is_timed and not {"roads", "distances"} & {*options, *tables}:
            raise InputError("Travel times need --roads, or a table of minutes as --distances.")

    def arguments(self, demand: Floats) -> dict[str, Any]:
        """Those of `Instance`."""
        options, size = self.options, (len(demand), len(self.sides[1]))
        lanes = {key: self._read(key, shape, demand) for key, shape in self.shapes.items()}
        self.session.raise_faults()
        reach = options.get("max_distance")
        found: dict[str, Any] = {"locations": self.locations, "max_distance": reach}
        rate, per_unit = float(options.get("rate", 1)), bool(options.get("per_unit", True))
        measure, allowed = "distance", lanes.pop("allowed", None)
        if "roads" in options:
            self.travel = Travel(options)
            routes = self.travel.lanes(*stops(self.both, self.locations))
            lanes["distances"] = Lanes(routes.customer, routes.site, routes.distance)
            lanes["priced"] = lanes["distances"]._replace(value=routes.priced)
            found, measure = found | routes.labels, routes.formula
        elif "distances" in lanes:
            found["distance_unit"] = self._unit(self.shapes["distances"])
        elif self.locations is None and "circuity" in options:
            raise InputError("--circuity stretches distances, and there are none: drop it.")
        elif self.locations and not lanes:
            measure = options.get("metric", "straight-line") + " distance"
            if self.locations.geographic:
                measure = f"great-circle {options.get('distance_unit', 'km')}"
        table = next(
            (key for key in ("costs", "unit_costs", "priced", "distances") if key in lanes), ""
        )
        factors = [rate, *{options.get("circuity", 1)} - {1}]
        formula = f"cost = {''.join(f'{x:g} x ' for x in factors)}{measure}{' x demand' * per_unit}"
        if "distances" in lanes:
            found["distance"] = lanes["distances"].packed(*size)
        elif self.locations and (allowed or {"metric", "circuity", "distance_unit"} & set(options)):
            found["distance"] = self.ruler(self.locations)
        if table:
            priced = lanes[table]
        elif allowed and self.locations:
            between = PointCosts(found["distance"], demand, size[1]).distance
            priced = allowed._replace(value=between(allowed.place, allowed.site))
        elif allowed:
            priced, formula = allowed, "serving costs nothing"
        self.session.said.append(_FORMULAS.get(table, formula))
        if not table and not allowed:  # no matrix is made
            assert self.locations is not None
            ruler = replace(self.ruler(self.locations), rate=rate, per_unit=per_unit)
            return {"cost": replace(ruler, max_distance=reach, pinned=self.pinned)}
        if allowed:
            keys, kept = (own.place * size[1] + own.site for own in (priced, allowed))
            priced = priced.where(np.isin(keys, kept))
        if (pinned := self.pinned) is not None:
            priced = priced.where(
                (pinned[priced.place] < 0) | (pinned[priced.place] == priced.site)
            )
        if table != "costs":
            weight = rate * (demand if per_unit else np.ones(len(demand)))
            priced = priced._replace(value=weight[priced.place] * priced.value)
        return found | {"cost": priced.packed(*size)}

    def ruler(self, placed: Locations) -> Distances:
        unit = self.options.get("distance_unit", "km") if placed.geographic else "km"
        return Distances(
            locations=placed,
            metric="manhattan" if self.options.get("metric") == "manhattan" else "euclidean",
            circuity=float(self.options.get("circuity", 1.0)),
            unit=globe_unit(unit),
        )

    def _read(self, key: str, shape: Shape, demand: Floats) -> Lanes:
        lanes, table, options = read_lanes(shape, self.sides), shape.table, self.options
        self.session.said.append(
            f"{len(lanes.value):,} {table.name.replace('_', ' ')}{described(table)}"
        )
        if key == "allowed":
            return lanes
        is_priced = self.shapes.keys() & LANES[:2] or options.get("objective", "cost") != "cost"
        if len(shape.labels) == 2 and not is_priced:
            check_lane_columns(table)
        if "no_route" in options:
            is_code = np.isin(lanes.value, several(options["no_route"]))
            lanes = lanes.where(~is_code | is_true_zero(lanes, self.sides, self.locations, demand))
        check_lanes(lanes, table, self.sides, self.locations, demand)
        if table.name != "distances":
            return lanes
        factor = MINUTES.get(measures(table.stated("minutes")).get("length", ""), 1)
        factor *= options.get("circuity", 1)
        return lanes if factor == 1 else lanes._replace(value=lanes.value * factor)

    def _unit(self, shape: Shape) -> str | None:
        """Of a table's distances: as the user gives it, or else as its header states it."""
        table, unit = shape.table, self.options.get("distance_unit")
        stated = measures(table.stated("value")).get("length")
        stated = "min" if self.options.get("travel") == "time" else stated
        if stated and unit and measures(unit).get("length", stated) != stated:
            self.session.fault(
                f"{table} is in {stated}, but --distance-unit is {unit}, and a table's distances "
                f"are not converted: give --distance-unit {stated}.",
                ("--distance-unit", stated),
            )
        return unit or stated
