"""GeoJSON, GeoPackages, shapefiles and GeoDataFrames of lines, which meet at shared points."""

import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sscflp.model import Floats, Indices, InputError, listing

from ..extras import library
from .attributes import Directions, Row, Travelling, plain
from .network import DEGREE, Lines, Network, built
from .routes import Facts
from .snapping import foot

SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\0\0\x27\x0a", ".zip": b"PK"}
SUFFIXES = (".geojson", ".json", *SIGNATURES)
TOUCHING = 0.5  # metres, or units of a projection


class Layer(NamedTuple):
    origin: str
    rows: Sequence[Row]  # by plain names
    shapes: Sequence[Any]  # as in GeoJSON, or shapely's
    crs: Any  # None for longitude and latitude


def file_layer(path: Path, name: str | None) -> Layer:
    suffix = path.suffix.lower()
    try:
        return _package(path, name) if suffix in SIGNATURES else _geojson(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file makes the libraries raise nearly anything
        raise InputError(f"{path} is no readable layer ({error}): export it again.") from error


def frame_layer(frame: Any) -> Layer:
    rows = frame.drop(columns=frame.geometry.name).rename(columns=plain).to_dict("records")
    origin = "The roads' GeoDataFrame"
    return Layer(origin, rows, list(frame.geometry), _declared(frame.crs, origin))


def _geojson(path: Path) -> Layer:
    document = json.loads(path.read_bytes())
    features = document["features"]
    rows = [{plain(k): v for k, v in (f.get("properties") or {}).items()} for f in features]
    crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
    return Layer(str(path), rows, [feature.get("geometry") for feature in features], crs)


def _package(path: Path, name: str | None) -> Layer:
    pyogrio, shapely = (library(module, "geo", path.name) for module in ("pyogrio", "shapely"))
    with path.open("rb") as file:  # GDAL goes by content, and some formats name other sources
        if not file.read(20).startswith(SIGNATURES[path.suffix.lower()]):
            raise ValueError("its content is of another kind")
    layers = dict(pyogrio.list_layers(path.absolute()).tolist())
    names = [own for own, kind in layers.items() if "Line" in str(kind)] or list(layers)
    if name is not None:
        names = [own for own in layers if plain(own) == plain(name)]
    if len(names) != 1:
        raise InputError(
            f"{path} has the layers {listing(map(repr, layers))}: name one, as in {path}:LAYER."
        )
    about, _, shapes, columns = pyogrio.raw.read(path.absolute(), layer=names[0], force_2d=True)
    fields = [plain(field) for field in about["fields"]]
    cells = zip(*(column.tolist() for column in columns), shapes, strict=True)
    rows = [dict(zip(fields, row[:-1], strict=True)) for row in cells]
    return Layer(str(path), rows, shapely.from_wkb(shapes), _declared(about["crs"], str(path)))


def _declared(crs: Any, origin: str) -> Any:
    if crs is None:
        raise InputError(f"{origin} declares no coordinate system: set it, or restore its .prj.")
    return crs


def layer_network(layer: Layer, vehicle: str | None) -> tuple[Network, Facts]:
    columns = {name for row in layer.rows for name in row}
    is_classed = bool(columns & {"highway", "fclass"})
    travel = Travelling(layer.origin, columns, "osmid" in columns, vehicle, by_class=is_classed)
    directions, shapes, passages = Directions(layer.origin, layer.rows, sorted(columns)), [], []
    for k, (row, shape) in enumerate(zip(layer.rows, layer.shapes, strict=True)):
        place = f"{layer.origin}, row {k + 1}"
        if not (way := travel.passage(row, directions.of(row, place), place)):
            continue
        parts = list(_parts(shape, place))
        drawn = [np.linalg.norm(np.diff(part, axis=0), axis=1).sum() + 1e-12 for part in parts]
        for part, share in zip(parts, np.divide(drawn, sum(drawn)), strict=True):
            shapes.append(part)
            minutes = share * way.minutes
            passages.append(way._replace(minutes=minutes, minutes_back=minutes, km=share * way.km))
    shapes = _joined(shapes)
    points = in_degrees(shapes, layer.crs, layer.origin)
    node = points[:, 0].astype(np.int64) * (1 << 32) + points[:, 1]
    lines = Lines(np.array([len(shape) for shape in shapes]), np.array(passages), node, points)
    return built(lines, layer.origin), travel.facts


def _joined(shapes: list[Floats]) -> list[Floats]:
    """A loose end that touches another line becomes a point of that line too."""
    if not shapes or not np.isfinite(points := np.vstack(shapes)).all():
        return shapes
    touching = TOUCHING / (111_000 if np.abs(points).max() <= 180 else 1)
    line = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
    opens, closes = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    _, spot, count = np.unique(points @ (1, 1j), return_inverse=True, return_counts=True)
    loose, starts = np.flatnonzero((opens | closes) & (count[spot] == 1)), np.flatnonzero(~closes)
    steps = points[starts + 1] - points[starts]
    near = KDTree(points[loose]).query_ball_point(
        points[starts] + steps / 2, np.linalg.norm(steps, axis=1) / 2 + touching
    )
    segment = np.repeat(np.arange(len(starts)), [len(found) for found in near])
    end, start = loose[np.fromiter(chain.from_iterable(near), np.int64)], starts[segment]
    share = foot(points[end], points[start], points[start + 1])
    away = np.linalg.norm(points[start] + share[:, None] * steps[segment] - points[end], axis=1)
    meets = np.flatnonzero((away <= touching) & (line[end] != line[start]))
    meets = meets[np.lexsort((share[meets], start[meets]))]
    points = np.insert(points, start[meets] + 1, points[end[meets]], axis=0)
    line = np.insert(line, start[meets] + 1, line[start[meets]])
    return np.split(points, 1 + np.flatnonzero(np.diff(line)))


def _parts(shape: Any, place: str) -> Iterator[Floats]:
    if shape is None or getattr(shape, "is_empty", False):
        return
    try:
        shape = getattr(shape, "__geo_interface__", shape)
        if shape["type"] not in ("LineString", "MultiLineString"):
            raise ValueError(f"it is a {shape['type']}")
        parts = [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]
        for part in filter(len, parts):
            yield np.array([(x, y) for x, y, *_ in part], np.float64)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{place}: the geometry is no line ({error}): keep only roads.") from None


def in_degrees(shapes: Sequence[Floats], crs: Any, origin: str) -> Indices:
    """The shapes' points end to end, as a `Network` holds them."""
    if not shapes:
        raise InputError(f"{origin} holds no road that is open to the vehicle: check the file.")
    points = np.vstack(shapes)
    if crs is not None and not str(crs).upper().endswith((":4326", "CRS84")):
        pyproj = library("pyproj", "geo", f"the coordinate system of {origin}")
        try:
            change = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{origin} is in {str(crs)[:60]!r}: export it in WGS 84.") from None
        points = np.column_stack(change.transform(*points.T))
    if len(bad := np.flatnonzero(~(np.abs(points) <= (180, 90)).all(1))):
        raise InputError(
            f"{origin} has the point {points[bad[0]].tolist()}, which is no longitude and "
            "latitude: declare its coordinate system, or export it in WGS 84."
        )
    return np.round(points * DEGREE).astype(np.int32)
