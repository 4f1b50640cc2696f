"""A layer of points or areas as a table, with the latitude and longitude of each one's centre."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sscflp.model import Floats, InputError

from ..sheets import FrameSheet, Sheet
from .extras import library

WGS84 = "OGC:CRS84"


def layer(
    origin: str, frame: Any, geometries: Sequence[Any], crs: Any, indexed: bool = False
) -> Sheet:
    """`geometries` are GeoJSON's or shapely's. Without a `crs`, the centres are plain x and y."""
    system = crs if crs is None or crs == WGS84 else _system(origin, crs)
    in_degrees = system == WGS84 or (system is not None and system.is_geographic)
    centres = np.full((len(geometries), 2), np.nan)
    for k, geometry in enumerate(geometries):
        try:
            if geometry is not None and not getattr(geometry, "is_empty", False):
                centres[k] = _centre(getattr(geometry, "__geo_interface__", geometry), in_degrees)
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise InputError(
                f"{origin}, row {k + 1}: the geometry is no point or area ({error}): give one."
            ) from None
    if system is not None and system != WGS84:
        centres = _in_degrees(origin, centres, system)
    axes = ("x", "y") if system is None else ("longitude", "latitude")
    frame, width = frame.copy(deep=False), frame.shape[1]
    for k, axis in enumerate(axes):
        frame.insert(width + k, axis, centres[:, k], allow_duplicates=True)
    sheet = FrameSheet(frame, origin, indexed)
    sheet.fields = {axis: len(sheet.head[0]) - 2 + k for k, axis in enumerate(axes)}
    return sheet


def _system(origin: str, crs: Any) -> Any:
    """None for a local grid, which has no place on the globe."""
    pyproj = library("pyproj", f"the coordinate system of {origin}")
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{origin} declares an unknown coordinate system, {str(crs)[:80]!r}: "
            "export it in WGS 84 (EPSG:4326)."
        ) from None
    is_placed = system.is_geographic or system.is_projected
    return system if is_placed and not system.name.lower().startswith("undefined") else None


def _in_degrees(origin: str, points: Floats, system: Any) -> Floats:
    pyproj = library("pyproj", origin)
    try:
        change = pyproj.Transformer.from_crs(system, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{origin} is in {system.name}: export it in WGS 84.") from None
    return np.array([change.transform(x, y) for x, y in points.tolist()]).reshape(-1, 2)


def _centre(geometry: Mapping[str, Any], in_degrees: bool) -> tuple[float, float]:
    """The centre of mass of the areas, or else the mean of the points."""
    if geometry["type"] == "Point":
        x, y = geometry["coordinates"][:2] or (math.nan, math.nan)
        return float(x), float(y)
    rings = [(np.array([p[:2] for p in ring], float), sign) for ring, sign in _rings(geometry)]
    if not (rings := [(ring, sign) for ring, sign in rings if len(ring)]):
        return math.nan, math.nan
    origin = rings[0][0][0].copy()  # sums about it keep their digits
    area, moment = 0.0, np.zeros(2)
    for ring, sign in rings:
        ring -= origin
        if in_degrees:  # an area may cross the date line
            ring[:, 0] = (ring[:, 0] + 180) % 360 - 180
        following = np.roll(ring, -1, axis=0)
        cross = ring[:, 0] * following[:, 1] - following[:, 0] * ring[:, 1]
        cross *= sign * np.sign(cross.sum())
        area, moment = area + cross.sum(), moment + cross @ (ring + following) / 3
    x, y = origin + (moment / area if area > 0 else np.vstack([r for r, _ in rings]).mean(0))
    return float((x + 180) % 360 - 180 if in_degrees and 180 < abs(x) < 360 else x), float(y)


def _rings(geometry: Mapping[str, Any]) -> list[tuple[Any, int]]:
    """Each with the sign of its area: 1 for an outline, -1 for a hole, 0 for loose points."""
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return [ring for part in geometry["geometries"] for ring in _rings(part)]
    points = geometry["coordinates"]
    if kind in ("Point", "MultiPoint"):
        return [([points] if kind == "Point" else points, 0)]
    if kind not in ("Polygon", "MultiPolygon"):
        raise ValueError(f"it is a {kind}")
    polygons = [points] if kind == "Polygon" else points
    return [(ring, -1 if k else 1) for rings in polygons for k, ring in enumerate(rings)]
