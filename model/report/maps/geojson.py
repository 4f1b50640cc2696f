"""Tables as GeoJSON features. The geometry comes from their columns of coordinates."""

import json
import math
from typing import Any

from ..formats import FORMAT, records
from ..words import AXES, Columns

# GeoJSON is in degrees unless it says otherwise, in a way that only GDAL and its users understand.
_PLANE = {"type": "name", "properties": {"name": 'LOCAL_CS["x and y",UNIT["unknown",1]]'}}
_LINES = {"lane": ("site", "customer"), "inbound": ("plant", "site")}

Point = list[float]


def text(layers: list[tuple[str, Columns]], credit: str) -> str:
    """Each layer is a kind of feature and its table.

    A "plant", a "site" and a "customer" are points, and the kinds in `_LINES` join two. Without
    coordinates, a feature has no geometry, and can still be joined to a layer that has.
    """
    features, planar = [], False
    for kind, table in layers:
        geographic = any(column.endswith("_latitude") for column in table)
        for row in records(table):
            at = {owner: _taken(row, owner, geographic) for owner in ("customer", "site", "plant")}
            start, end = (at[owner] for owner in _LINES.get(kind, (kind, kind)))
            geometry = None
            if start and end:
                point = {"type": "Point", "coordinates": start}
                geometry = _line(start, end, geographic) if kind in _LINES else point
            planar |= bool(geometry) and not geographic
            feature = {"type": "Feature", "geometry": geometry, "properties": {"kind": kind} | row}
            features.append(json.dumps(feature, allow_nan=False, separators=(",", ":")))
    head = {
        "type": "FeatureCollection",
        "sscflp_format": FORMAT,
        **({"attribution": credit} if credit else {}),
        **({"crs": _PLANE} if planar else {}),
    }
    return json.dumps(head)[:-1] + ', "features": [\n' + ",\n".join(features) + "\n]}\n"


def _taken(row: dict[str, Any], owner: str, geographic: bool) -> Point | None:
    x, y = (row.pop(f"{owner}_{axis}", None) for axis in AXES[geographic])
    if x is None:
        return None
    return [(x + 180) % 360 - 180 if geographic and abs(x) > 180 else x, y]


def _line(start: Point, end: Point, geographic: bool) -> dict[str, Any]:
    """A line across the date line is cut there, or it would be drawn round the world."""
    pieces = [[start, end]]
    if geographic and abs(end[0] - start[0]) > 180:
        edge = math.copysign(180, start[0])
        share = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1)
        latitude = start[1] + share * (end[1] - start[1])
        pieces = [[start, [edge, latitude]], [[-edge, latitude], end]]
    return {"type": "MultiLineString", "coordinates": pieces}
