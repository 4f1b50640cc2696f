"""A study's distances by road: what its options ask for, in its own units."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Floats, InputError, Ints, Pairs, RoadMap

from ..cures import CurableError
from ..options import check_amount, globe_unit
from .roads import Roads, chosen, router_of, trips
from .routes import Block, Limit, Stops, log, named

ROAD_OPTIONS = ("roads", "travel", "cost_by", "vehicle", "direction", "max_snap")
MEASURES = ("distance", "time")
MINUTES = "min"


class RoadLanes(NamedTuple):
    """Parallel arrays over the pairs that have a route within the limit."""

    customer: Ints
    site: Ints
    distance: Floats  # in the study's unit
    priced: Floats  # what a rate multiplies
    labels: dict[str, Any]  # arguments of `Instance`
    formula: str  # what is priced, in words

    def table(self, values: Floats, shape: tuple[int, int]) -> Pairs | Floats:
        """As `Instance` takes them: a matrix, where that needs less memory than the list."""
        if 3 * len(values) < shape[0] * shape[1]:
            return Pairs(customer=self.customer, site=self.site, cost=values)
        matrix = np.full(shape, np.inf)
        matrix[self.customer, self.site] = values
        return matrix


class Travel:
    def __init__(self, options: Mapping[str, Any]) -> None:
        roads, own = options["roads"], {n: options.get(n) for n in ("vehicle", "max_snap")}
        if not isinstance(roads, Roads):
            roads = Roads(roads, **own)
        elif clash := [name for name in own if own[name] not in (None, getattr(roads, name))]:
            raise InputError(f"Give {clash[0]} to Roads itself.")
        self._roads, self._direction = roads, options.get("direction")
        travel, cost_by = (chosen(n, options.get(n), MEASURES) for n in ("travel", "cost_by"))
        if options.get("circuity") not in (None, 1):
            raise CurableError(
                "A circuity stands in for roads, and would count their bends twice: "
                "give --circuity 1.",
                [("--circuity", "1")],
            )
        self._reach = np.inf if options.get("max_distance") is None else options["max_distance"]
        check_amount("max_distance", self._reach, np.inf)

        reading = {name: options.get(name) for name in ("column", "decimal", "dash", "encoding")}
        self._router = router_of(roads, {n: v for n, v in reading.items() if v is not None})
        self.facts = facts = self._router.facts
        self._travel = travel or ("time" if facts.unit is None else "distance")
        self._cost_by = cost_by or self._travel
        if "time" in (self._travel, self._cost_by) and not facts.timed:
            raise InputError(
                "The roads have no minutes and no speeds: add a column minutes or speed_kph, or "
                "give --vehicle if they have OpenStreetMap's tags, or measure by distance."
            )
        if "distance" in (self._travel, self._cost_by) and facts.unit is None:
            raise InputError("The roads have no lengths: add a column km, or measure by time.")
        asked = options.get("distance_unit")
        if self._travel == "time" and asked in (MINUTES, "minutes"):
            asked = None
        # Lengths of no stated unit are taken as they stand, whatever the user calls them.
        self._unit = asked or facts.unit or None
        self._km = globe_unit(self._unit) if self._unit and facts.unit != "" else 1.0

    def blocks(self, customers: Stops, sites: Stops) -> Iterator[Block]:
        """[customer, site] in minutes and kilometres, with inf beyond the study's limit."""
        reach = self._reach * (1 + 1e-12)
        limit = Limit(minutes=reach) if self._travel == "time" else Limit(km=reach * self._km)
        for block in trips(self._roads, customers, sites, limit, self._direction):
            values = block.minutes if self._travel == "time" else block.km
            assert values is not None
            within = values <= min(limit)
            minutes, km = (None if v is None else np.where(within, v, np.inf) for v in block[2:])
            yield block._replace(minutes=minutes, km=km)

    def lanes(self, customers: Stops, sites: Stops) -> RoadLanes:
        rows, columns = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
        amounts = {measure: [np.empty(0)] for measure in (self._travel, self._cost_by)}
        for block in self.blocks(customers, sites):
            routed = self._in_units(block, self._travel) < np.inf
            row, column = np.nonzero(routed)
            rows.append(block.origins[row].astype(np.int32))
            columns.append(block.destinations[column].astype(np.int32))
            for measure, parts in amounts.items():
                parts.append(self._in_units(block, measure)[routed])
        customer, site = (np.concatenate(parts, dtype=np.int64) for parts in (rows, columns))
        joined = {measure: np.concatenate(amounts.pop(measure)) for measure in list(amounts)}
        if self._reach == np.inf:
            _warn_of_stranded(customers, customer, sites, site)
        lines: tuple[Floats, ...] = ()
        if customers.points is not None and sites.points is not None:
            lines = self._router.main_roads(np.vstack([customers.points, sites.points]))
        reach = None if self._reach == np.inf else float(self._reach)
        labels = {
            "distance_unit": MINUTES if self._travel == "time" else self._unit,
            "road_map": RoadMap(credit=self.facts.credit, lines=lines, reach=reach),
        }
        word = "minutes" if self._cost_by == "time" else self._unit or "distance"
        distance, priced = joined[self._travel], joined[self._cost_by]
        return RoadLanes(customer, site, distance, priced, labels, f"{word} by road")

    def inbound(self, plants: Stops, sites: Stops) -> Floats:
        """[plant, site]: what a rate multiplies. The study's limit is for customers only."""
        table = np.full((len(plants.ids), len(sites.ids)), np.inf)
        for block in self._router.routes(plants, sites, Limit()):
            table[np.ix_(block.origins, block.destinations)] = self._in_units(block, self._cost_by)
        return table

    def _in_units(self, block: Block, measure: str) -> Floats:
        values, unit = (block.minutes, 1.0) if measure == "time" else (block.km, self._km)
        assert values is not None
        return values if unit == 1 else (values / unit).round(9)


def _warn_of_stranded(customers: Stops, customer: Ints, sites: Stops, site: Ints) -> None:
    """A router may strand a place in a closed zone, where it reaches only its neighbours."""
    counts = [
        np.bincount(k, minlength=len(s.ids)) for s, k in ((customers, customer), (sites, site))
    ]
    if (stranded := np.concatenate([count <= np.median(count) / 10 for count in counts])).any():
        log.warning(
            "Warning: No route, or hardly any, for %s.", named((customers, sites), stranded)
        )
