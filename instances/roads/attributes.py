"""What the attributes of a layer's line, or of a graph's edge, say of travel on it."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sscflp.model import KILOMETRES, InputError

from .routes import OPENSTREETMAP, Facts, log
from .vehicles import KEYS, VEHICLES, Passage, passage, rank

MILE = KILOMETRES["mi"]
# Known names, with the factor that gives km, minutes or km/h. The first that is present counts.
LENGTHS = {
    **dict.fromkeys(["km", "length_km", "distance_km"], 1.0),
    **dict.fromkeys(["metres", "meters", "length_m"], 0.001),
    **dict.fromkeys(["miles", "length_mi"], MILE),
}
TIMES = {
    **dict.fromkeys(["minutes", "time_min", "travel_time_min"], 1.0),
    **{"seconds": 1 / 60, "hours": 60.0},
}
SPEEDS = {
    **dict.fromkeys(["speed_kph", "speed_kmh", "speed_km_h", "kph", "kmh", "km_h"], 1.0),
    **dict.fromkeys(["speed_mph", "mph"], MILE),
    "speed": 1.0,
}
OSMNX_LENGTHS, OSMNX_TIMES = LENGTHS | {"length": 0.001}, TIMES | {"travel_time": 1 / 60}

_LIKE_ONE_WAY = re.compile(r"one_?way|^(dir|direction|dir_travel|travel_dir)$")
_LIKE_SPEED = re.compile(r"speed|(travel|drive)_?tim|^time$|duration")

Row = Mapping[str, Any]


def plain(name: object) -> str:
    """Such as speed_mph, for "Speed (mph)"."""
    return "_".join(re.findall(r"[\w:]+", str(name).casefold()))


def text(value: Any) -> str:
    """Nothing is "", and 50.0 is "50". Of the list that OSMnx makes of merged ways, the first."""
    if isinstance(value, list | tuple):
        value = value[0] if value else None
    if value is None or str(value) in ("nan", "<NA>"):
        return ""
    listed = re.match(r"\['([^']*)'", written := str(value).strip().removesuffix(".0"))
    return listed[1] if listed else written


class Amount:
    """One quantity, from the first of its known names among the columns."""

    def __init__(self, names: Mapping[str, float], columns: Iterable[str]) -> None:
        present = set(columns)
        self.name = next((name for name in names if name in present), None)
        self._factor = names.get(self.name or "", math.nan)

    def of(self, row: Row, place: str) -> float:
        """NaN if there is no such column."""
        if self.name is None:
            return math.nan
        written = text(row.get(self.name))
        try:
            if 0 <= (value := float(written)) < math.inf:
                return value * self._factor
        except ValueError:
            pass
        shown = repr(written[:40]) if written else "missing"
        raise InputError(f"{place}: {self.name} is {shown}; give a number, 0 or more.")


class Directions:
    """A column of one-way streets, in the words of OpenStreetMap, Geofabrik or ArcGIS."""

    def __init__(self, origin: str, rows: Iterable[Row], columns: Sequence[str]) -> None:
        self.name = next((name for name in columns if name in ("oneway", "one_way")), None)
        if self.name is None and (alike := list(filter(_LIKE_ONE_WAY.search, columns))):
            raise InputError(
                f"{origin} has the column {alike[0]}: rename it oneway if it marks one-way "
                "streets, and otherwise remove it."
            )
        values = {text(row.get(self.name or "")).casefold() for row in rows}
        self._meanings = {
            **dict.fromkeys(["no", "n", "false", "0", "b", "both"], "no"),
            **dict.fromkeys(["yes", "y", "true", "1", "ft", "forward"], "yes"),
            **dict.fromkeys(["-1", "reverse", "tf", "backward"], "-1"),
            **{"": "", "alternating": "no", "reversible": "reversible"},
        }
        if "b" in values or "fclass" in columns:  # else F and T could be false and true
            self._meanings |= {"f": "yes", "t": "-1"}
        if values & {"ft", "tf"}:  # there, N closes both ways
            self._meanings["n"] = "reversible"

    def of(self, row: Row, place: str) -> str:
        """As OpenStreetMap's tag, or empty."""
        value = text(row.get(self.name or ""))
        if (meaning := self._meanings.get(value.casefold())) is None:
            raise InputError(
                f"{place}: {self.name} is {value[:40]!r}; give yes, no, or -1 "
                "for a street that is open only against the line's direction."
            )
        return meaning


class Travelling:
    """How each line is travelled: by its stated time or speed, or else by OpenStreetMap's tags."""

    def __init__(
        self, origin: str, columns: set[str], osmnx: bool, vehicle: str | None, by_class: bool
    ) -> None:
        self._km = Amount(OSMNX_LENGTHS if osmnx else LENGTHS, columns)
        self._minutes = Amount(OSMNX_TIMES if osmnx else TIMES, columns)
        self._speed = Amount({} if self._minutes.name else SPEEDS, columns)
        stated, classes = self._minutes.name or self._speed.name, columns & {"highway", "fclass"}
        if vehicle is not None and (stated or not classes):
            why = f"states its own {stated}" if stated else "has no column highway or fclass"
            raise InputError(f"{origin} {why}, so --vehicle has no effect: drop it.")
        by_tags = not stated and (by_class or vehicle is not None)
        self._vehicle = VEHICLES[vehicle or "car"] if by_tags else None
        if not (stated or by_tags):
            self._speed = Amount({"maxspeed": 1.0}, () if classes else columns)
        timed = bool(by_tags or self._minutes.name or self._speed.name)
        is_osm = bool(classes or columns & {"osmid", "osm_id"})
        self.facts = Facts(timed, credit=OPENSTREETMAP if is_osm else None)
        self.has_lengths = self._km.name is not None
        if not (timed or classes) and (alike := sorted(filter(_LIKE_SPEED.search, columns))):
            log.warning(
                "Warning: %s: the unit of %s is unknown, so routes are the shortest. For the "
                "fastest, rename it minutes, seconds, speed_kph or speed_mph.",
                origin,
                alike[0],
            )
        if self._speed.name in ("speed", "maxspeed"):
            log.info("%s: %s is taken in km/h; speed_mph would be miles.", origin, self._speed.name)

    def passage(self, row: Row, oneway: str, place: str) -> Passage | None:
        """`oneway` is as OpenStreetMap's tag, or empty."""
        kind, km = text(row.get("highway", row.get("fclass"))), self._km.of(row, place)
        if self._vehicle is not None:
            tags = {key: text(row[key]) for key in KEYS & row.keys()}
            tags |= {"highway": kind.partition("_grade")[0], "oneway": oneway}
            way = passage(self._vehicle, {key: value for key, value in tags.items() if value})
            return way and way._replace(km=km)
        speed = self._speed.of(row, place)
        if speed == 0:
            raise InputError(f"{place}: {self._speed.name} is 0; give a speed, or remove the road.")
        speed = 60 if math.isnan(speed) else speed
        forward, backward = (speed * (oneway not in (shut, "reversible")) for shut in ("-1", "yes"))
        minutes = self._minutes.of(row, place)
        return Passage(forward, backward, rank(kind), minutes=minutes, minutes_back=minutes, km=km)
