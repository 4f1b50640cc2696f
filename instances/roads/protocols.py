"""How OSRM and Valhalla are asked for a table of routes, and what their answers mean."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Floats

from .routes import on_globe


class Refusal(Enum):
    TOO_MANY = auto()  # pairs
    TOO_LONG = auto()  # some pair is further apart than the server allows
    NO_ROUTE = auto()  # some place has no road, or no two are joined


class Table(NamedTuple):
    minutes: Floats  # [origin, destination]; NaN without a route
    km: Floats
    snapped: Floats  # km from each origin to its road


class Request(NamedTuple):
    path: str
    query: str = ""
    body: Any = None  # as JSON, in a POST


class Dialect(NamedTuple):
    name: str
    side: int  # by default it takes this many origins by as many destinations
    request: Callable[[Floats, Floats, str], Request]
    table: Callable[[Any, Floats], Table]
    code: str  # the field that says why it refuses
    refusals: dict[Any, Refusal]


def _osrm_request(origins: Floats, destinations: Floats, _: str) -> Request:
    places = [f"{lon:.6f},{lat:.6f}" for lon, lat in np.vstack([origins, destinations]).tolist()]
    numbers = [str(k) for k in range(len(places))]
    return Request(
        f"/table/v1/driving/{';'.join(places)}",
        f"sources={';'.join(numbers[: len(origins)])}"
        f"&destinations={';'.join(numbers[len(origins) :])}"
        "&annotations=duration,distance&generate_hints=false",
    )


def _osrm_table(answer: Any, _: Floats) -> Table:
    return Table(
        np.array(answer["durations"], np.float64) / 60,
        np.array(answer["distances"], np.float64) / 1000,
        np.array([float(waypoint["distance"]) for waypoint in answer["sources"]]) / 1000,
    )


def _valhalla_request(origins: Floats, destinations: Floats, vehicle: str) -> Request:
    sources, targets = (
        [{"lat": lat, "lon": lon} for lon, lat in places.tolist()]
        for places in (origins, destinations)
    )
    costing = {"car": "auto", "foot": "pedestrian"}.get(vehicle, vehicle)
    body = {"sources": sources, "targets": targets, "costing": costing, "units": "kilometers"}
    return Request("/sources_to_targets", body=body | {"verbose": True})


def _valhalla_table(answer: Any, origins: Floats) -> Table:
    seconds, km = (
        np.array([[cell[key] for cell in row] for row in answer["sources_to_targets"]], np.float64)
        for key in ("time", "distance")
    )
    on_road = np.array([(place["lon"], place["lat"]) for place in answer["sources"]], np.float64)
    return Table(seconds / 60, km, np.linalg.norm(on_globe(on_road) - on_globe(origins), axis=1))


DIALECTS = {
    "osrm": Dialect(
        "OSRM",
        100,
        _osrm_request,
        _osrm_table,
        "code",
        {"TooBig": Refusal.TOO_MANY, "NoSegment": Refusal.NO_ROUTE, "NoTable": Refusal.NO_ROUTE},
    ),
    "valhalla": Dialect(
        "Valhalla",
        50,
        _valhalla_request,
        _valhalla_table,
        "error_code",
        {150: Refusal.TOO_MANY, 154: Refusal.TOO_LONG}
        | dict.fromkeys((170, 171, 442), Refusal.NO_ROUTE),
    ),
}
