"""Where each vehicle may go and how fast, from OpenStreetMap's tags."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from sscflp.model import KILOMETRES

Tags = Mapping[str, str]

CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")  # the main roads, by rank
FERRIES = ("ferry", "shuttle_train")
FERRY_SPEED = 15.0  # km/h, where the map gives no duration
OF_LIMIT = 0.8  # traffic averages this share of a speed limit
UNPAVED_SPEED = 30.0
WALKING = 5.0

_ALLOWED = {"yes", "designated", "permissive", "official", "discouraged", "unknown", "dismount"}
_LOCAL = {"destination", "delivery", "customers"}
_UNPAVED = {"unpaved", "gravel", "dirt", "earth", "ground", "grass", "sand", "mud", "pebblestone"}
_ZONES = {"urban": 50.0, "rural": 90.0, "motorway": 130.0, "none": 140.0, "walk": 7.0}
_WALLS = frozenset({"wall", "fence"})
_STILES = _WALLS | {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_POSTS = _STILES | {"bollard", "block", "cycle_barrier", "jersey_barrier", "chain", "bus_trap"}


@dataclass(frozen=True)
class Vehicle:
    speeds: Mapping[str, float]  # km/h on the classes of road that are open to it
    by_leave: Mapping[str, float]  # and on those that a tag must open to it
    modes: tuple[str, ...]  # its keys of access, the most particular first
    barriers: frozenset[str]  # that stop it, unless a tag lets it through
    off_road: float  # km/h in a straight line between a place and its road
    signal: float  # minutes lost at traffic lights
    top_speed: float | None = None  # of a motor vehicle, whose speed follows the limit
    metres_high: float = 0.0
    tonnes: float = 0.0


_CAR = Vehicle(
    speeds={
        **dict(zip(CLASSES, (100, 80, 60, 50, 40), strict=True)),
        **dict(zip((f"{name}_link" for name in CLASSES), (50, 40, 30, 30, 25), strict=True)),
        **{"unclassified": 25, "residential": 25, "road": 25, "service": 15, "living_street": 10},
    },
    by_leave={"track": 15},
    modes=("motorcar", "motor_vehicle", "vehicle"),
    barriers=_POSTS,
    off_road=15,
    signal=8 / 60,
    top_speed=115,
    metres_high=1.8,
    tonnes=2,
)
_STREETS = [name for name in _CAR.speeds if not name.startswith("motorway")]
VEHICLES = {
    "car": _CAR,
    "truck": replace(
        _CAR,
        speeds={name: 0.9 * speed for name, speed in _CAR.speeds.items()},
        modes=("hgv", "motor_vehicle", "vehicle"),
        top_speed=80,
        metres_high=3.8,
        tonnes=18,
    ),
    "bicycle": Vehicle(
        speeds={
            **dict.fromkeys([*_STREETS, "cycleway"], 15),
            **dict.fromkeys(["living_street", "track", "path"], 12),
            **dict.fromkeys(["footway", "pedestrian"], WALKING),
        },
        by_leave={"footway": 12, "pedestrian": 10, "bridleway": 10, "steps": 2},
        modes=("bicycle", "vehicle"),
        barriers=_STILES,
        off_road=WALKING,
        signal=8 / 60,
    ),
    "foot": Vehicle(
        speeds={
            **dict.fromkeys([*_STREETS, "track", "path", "footway", "pedestrian"], WALKING),
            **{"cycleway": WALKING, "bridleway": WALKING, "steps": 2.5},
        },
        by_leave={},
        modes=("foot",),
        barriers=_WALLS,
        off_road=WALKING,
        signal=0,
    ),
}

_MODES = {mode for vehicle in VEHICLES.values() for mode in vehicle.modes}
KEYS = frozenset(  # all that `passage` reads
    {
        *("highway", "route", "duration", "access", "area", "junction", "motorroad", "surface"),
        *("oneway", "cycleway", "maxheight", "maxweight", "service"),
        *("maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:hgv"),
        *_MODES,
        *(f"oneway:{mode}" for mode in _MODES),
    }
)


class Passage(NamedTuple):
    """How one line of the map may be travelled."""

    forward: float  # km/h; 0 if it is closed that way
    backward: float
    rank: int = 0  # its place in CLASSES, or their number for a minor road
    local: bool = False  # only for trips that start or end there
    ferry: bool = False
    minutes: float = math.nan  # for the whole line, where that is stated
    minutes_back: float = math.nan
    km: float = math.nan


def passage(vehicle: Vehicle, tags: Tags) -> Passage | None:
    """None if the way is no road for this vehicle."""
    kind, own = tags.get("highway", ""), _access(vehicle, tags, general=False)
    access, ferry = _access(vehicle, tags), tags.get("route") in FERRIES
    speed = FERRY_SPEED if ferry else vehicle.speeds.get(kind)
    if own and not ferry:
        speed = vehicle.by_leave.get(kind, speed)
    is_motor = vehicle.top_speed is not None
    if (
        speed is None
        or not (access is None or access in _ALLOWED | _LOCAL)
        or not _fits(vehicle, tags)
        or (is_motor and (tags.get("area") == "yes" or tags.get("service") == "emergency_access"))
        or (not is_motor and not own and tags.get("motorroad") == "yes")
    ):
        return None
    speed = min(speed, WALKING) if access == "dismount" and not ferry else speed
    forward, backward = (
        is_open * (speed if ferry else _speed(vehicle, speed, tags, way))
        for is_open, way in zip(_directions(vehicle, tags), ("forward", "backward"), strict=True)
    )
    minutes = _duration(tags.get("duration", "")) if ferry else math.nan
    local = access in _LOCAL and not ferry
    return Passage(forward, backward, rank(kind), local, ferry, minutes, minutes)


def rank(kind: str) -> int:
    kind = kind.removesuffix("_link")
    return CLASSES.index(kind) if kind in CLASSES else len(CLASSES)


def delay(vehicle: Vehicle, tags: Tags) -> float:
    """The minutes lost at a node; inf at a barrier that the vehicle cannot pass."""
    if "barrier" in tags:
        access = _access(vehicle, tags)
        is_shut = access not in _ALLOWED | _LOCAL if access else tags["barrier"] in vehicle.barriers
        if is_shut or not _fits(vehicle, tags):
            return math.inf
    return vehicle.signal if tags.get("highway") == "traffic_signals" else 0.0


def _access(vehicle: Vehicle, tags: Tags, general: bool = True) -> str | None:
    """Of a list such as "agricultural;destination", the value that allows the most."""
    for key in (*vehicle.modes, "access") if general else vehicle.modes:
        if key in tags:
            values = [value.strip() for value in tags[key].split(";")]
            return min(values, key=lambda value: (value not in _ALLOWED, value not in _LOCAL))
    return None


def _directions(vehicle: Vehicle, tags: Tags) -> tuple[bool, bool]:
    own = next((tags[key] for mode in vehicle.modes if (key := f"oneway:{mode}") in tags), None)
    if own is None and (
        "foot" in vehicle.modes
        or ("bicycle" in vehicle.modes and tags.get("cycleway", "").startswith("opposite"))
    ):
        return True, True
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    value = own or tags.get("oneway", "yes" if implied else "no")
    return (
        value not in ("-1", "reverse", "reversible"),
        value not in ("yes", "true", "1", "reversible"),
    )


def _speed(vehicle: Vehicle, usual: float, tags: Tags, way: str) -> float:
    if vehicle.top_speed is None:
        return usual
    stated = [tags.get(f"maxspeed:{way}", tags.get("maxspeed", ""))]
    stated += [tags.get("maxspeed:hgv", "")] if "hgv" in vehicle.modes else []
    limits = [limit for limit in map(_limit, stated) if limit]
    speed = min(OF_LIMIT * min(limits) if limits else usual, vehicle.top_speed)
    return min(speed, UNPAVED_SPEED) if tags.get("surface") in _UNPAVED else speed


def _limit(text: str) -> float | None:
    """In km/h, from such as "50", "30 mph", "DE:urban" or "DE:zone30"."""
    if found := re.search(r"(\d+(?:\.\d+)?) *(mph)?", text):
        return float(found[1]) * (KILOMETRES["mi"] if found[2] else 1)
    return _ZONES.get(text.rpartition(":")[2])


def _fits(vehicle: Vehicle, tags: Tags) -> bool:
    if found := re.match(r"(\d+(?:[.,]\d+)?) *(?:('|ft) *(\d+)?)?", tags.get("maxheight", "")):
        height = float(found[1].replace(",", "."))
        if (
            0.3048 * height + 0.0254 * int(found[3] or 0) if found[2] else height
        ) < vehicle.metres_high:
            return False
    if found := re.match(r"(\d+(?:[.,]\d+)?) *(kg|lbs|st)?", tags.get("maxweight", "")):
        unit = {"kg": 0.001, "lbs": 0.000454, "st": 0.907}.get(found[2], 1)
        return float(found[1].replace(",", ".")) * unit >= vehicle.tonnes
    return True


def _duration(text: str) -> float:
    """Minutes, from "mm", "hh:mm", "hh:mm:ss" or ISO 8601's "PT1H30M"."""
    if text.isdecimal():
        return float(text)
    found = re.fullmatch(r"(\d+):(\d+)(?::(\d+))?", text) or re.fullmatch(
        r"PT(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", text
    )
    if not found:
        return math.nan
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return 60 * hours + minutes + seconds / 60
