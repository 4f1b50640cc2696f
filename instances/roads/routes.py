"""What every router is asked, and what it answers."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sscflp.model import EARTH_RADIUS, Bools, Floats, InputError, Ints, listing

from ..cures import CurableError

OPENSTREETMAP = "© OpenStreetMap contributors"
MAX_SNAP = 5.0  # km from a place to its road, unless the user says otherwise
NEAR = 1.0  # km: a place further than this from its road earns a warning
DECIMALS = 4  # of minutes and kilometres on a map
PROGRESS = 5.0  # seconds between two lines of progress

log = logging.getLogger("sscflp")


class Stops(NamedTuple):
    """The customers, the sites or the plants."""

    kind: str
    ids: Sequence[str] | range  # a range, if they have none
    points: Floats | None  # rows of (longitude, latitude)

    def name(self, index: int) -> str:
        return f"{self.kind} {'at index ' * isinstance(self.ids, range)}{self.ids[index]!r}"

    def located(self) -> Floats:
        if self.points is None:
            raise InputError(
                f"These roads are a map, so the {self.kind}s need a latitude and a longitude: "
                "add those columns, or give --metric haversine if x and y are degrees."
            )
        return self.points


class Limit(NamedTuple):
    """Routes beyond it are not wanted. A router may still give some."""

    minutes: float = math.inf
    km: float = math.inf


class Block(NamedTuple):
    """Routes as [origin, destination], inf where there is none. A pair in no block has none."""

    origins: Ints
    destinations: Ints
    minutes: Floats | None  # None if the roads do not tell
    km: Floats | None

    def transposed(self) -> "Block":
        minutes, km = (None if values is None else values.T for values in self[2:])
        return Block(self.destinations, self.origins, minutes, km)


class Facts(NamedTuple):
    """What a source of roads can tell."""

    timed: bool = True
    unit: str | None = "km"  # of the source's lengths: "" if it does not say, None if it has none
    credit: str | None = None


class Router(Protocol):
    @property
    def facts(self) -> Facts: ...

    def routes(self, origins: Stops, destinations: Stops, limit: Limit) -> Iterator[Block]: ...

    def main_roads(self, points: Floats) -> tuple[Floats, ...]: ...


def on_globe(points: Floats) -> Floats:
    """Rows of (longitude, latitude) as kilometres in space, where the date line is no edge."""
    longitude, latitude = np.radians(points).T
    ring = np.cos(latitude)
    axes = ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)
    return np.asarray(EARTH_RADIUS * np.column_stack(axes))


def ranges(first: Ints, count: Ints) -> Ints:
    """The runs first, first + 1, ... of these lengths, end to end."""
    return np.asarray(np.arange(count.sum()) + np.repeat(first - np.cumsum(count) + count, count))


def check_snapping(
    groups: Sequence[Stops], km: Floats, max_snap: float | None, outside: Bools | bool = False
) -> None:
    """`km` is from each stop of the groups to its road; `outside` marks those beyond the map."""
    allowed = np.where(outside, NEAR, MAX_SNAP) if max_snap is None else max_snap
    if (far := km > allowed).any():
        worst, cures, cure = km[far].max(), [], ""
        if worst < 20 * MAX_SNAP:
            cures = [("--max-snap", str(math.ceil(worst)))]
            cure = f", or accept the way to the road with {' '.join(cures[0])}"
        raise CurableError(
            f"Far from any road, or off the map: {named(groups, far, km)}. Check the coordinates "
            f"and their order, or take a larger map{cure}.",
            cures,
        )
    if max_snap is None and (km > NEAR).any():
        log.warning("Warning: Over %g km from a road: %s.", NEAR, named(groups, km > NEAR, km))


def named(groups: Sequence[Stops], chosen: Bools, km: Floats | None = None) -> str:
    """Some of the groups' stops, for a message."""
    stops = [(group, k) for group in groups for k in range(len(group.ids))]
    return listing(
        stops[k][0].name(stops[k][1])
        + (f" ({km[k]:,.1f} km)" if km is not None and km[k] < np.inf else "")
        for k in np.flatnonzero(chosen).tolist()
    )


def progress(doing: str) -> Callable[[int, int | None], None]:
    """A function of the work done and its total, which says so now and then."""
    last = time.monotonic()

    def tell(done: int, total: int | None) -> None:
        nonlocal last
        if time.monotonic() - last >= PROGRESS:
            last = time.monotonic()
            log.info("%s: %s%s", doing, f"{done:,}", f" of {total:,}" if total else "")

    return tell
