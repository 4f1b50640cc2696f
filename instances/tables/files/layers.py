"""GeoJSON, GeoPackages, shapefiles, Parquet and DataFrames. A shape stands at its centre."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sscflp.model import Floats, InputError

from ...extras import library
from ..words.headers import AXES, FIELDS, means
from .sheets import FrameSheet, Sheet

_DEGREES = "OGC:CRS84"


def geojson(origin: str, content: str) -> Sheet:
    """Needs no extra, unless the file declares another coordinate system."""
    from shapely.geometry import shape

    document = json.loads(content)
    if not isinstance(document, dict) or "Feature" not in str(document.get("type")):
        raise InputError(f"{origin} is JSON, but no GeoJSON layer: save its table as CSV or xlsx.")
    features = document.get("features", [document])
    frame = pd.DataFrame([f.get("properties") or {} for f in features], dtype=object)
    if any("id" in feature for feature in features):
        frame = _keyed(frame, "id", [feature.get("id") for feature in features])
    declared = (document.get("crs") or {}).get("properties") or {}
    crs = declared.get("name") or (f"EPSG:{declared['code']}" if declared else _DEGREES)
    shapes = [shape(f["geometry"]) if f.get("geometry") else None for f in features]
    is_usual = re.search("(?i)(CRS:?84|EPSG:+4326)$", crs)
    return _placed(origin, frame, shapes, _DEGREES if is_usual else crs, False)


def _keyed(frame: Any, title: str, keys: Any) -> Any:
    """With the layer's own keys, which yield to a column of ids."""
    ranks = (*FIELDS["customers"]["id"], *FIELDS["sites"]["id"])
    has_ids = any(means(str(other), ranks) for other in frame)
    return frame.assign(**{"feature key" if has_ids else title: np.array(keys, object)})


def layer_names(path: Path) -> list[str]:
    return [
        str(name) for name, _ in library("pyogrio", "geo", path.name).list_layers(path.absolute())
    ]


def layer(origin: str, path: Path, name: str, encoding: str | None) -> Sheet:
    """Of a GeoPackage, or of a shapefile, which may be zipped."""
    library("geopandas", "geo", origin)
    pyogrio, path = library("pyogrio", "geo", origin), path.absolute()
    about, how = pyogrio.read_info(path, layer=name), {"layer": name, "fid_as_index": True}
    try:  # without a .cpg file, GDAL would take UTF-8 for Latin-1
        is_declared = about["encoding"] == "UTF-8" and about["driver"] != "ESRI Shapefile"
        is_declared = is_declared or path.with_suffix(".cpg").exists()
        frame = pyogrio.read_dataframe(path, encoding=None if is_declared else "utf-8", **how)
    except UnicodeDecodeError:
        frame = pyogrio.read_dataframe(path, encoding=encoding, **how)
    if (key := about.get("fid_column")) and key.lower() != "fid":  # GDAL leaves out a primary key
        is_id = key.lower() == "id"
        frame = frame.assign(**{key: frame.index}) if is_id else _keyed(frame, key, frame.index)
    return data_frame(frame, origin, indexed=False)


def parquet(path: Path) -> Sheet:
    reader = library("pyarrow.parquet", "parquet", path.name)
    with path.open("rb") as file:
        if b"geo" in (reader.read_schema(file).metadata or {}):
            frame = library("geopandas", "geo", path.name).read_parquet(file)
        else:
            frame = reader.read_table(file).to_pandas(integer_object_nulls=True)
    indexed = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    return data_frame(frame, path.name, indexed)


def data_frame(frame: Any, origin: str = "DataFrame", indexed: bool = True) -> Sheet:
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if not (columns := [name for name, kind in frame.dtypes.items() if str(kind) == "geometry"]):
        return FrameSheet(frame, origin, indexed)
    shapes = frame[getattr(frame, "active_geometry_name", None) or columns[0]].array
    rest = pd.DataFrame(frame.drop(columns=columns))
    return _placed(origin, rest, list(shapes), shapes.crs, indexed)


def _placed(origin: str, frame: Any, shapes: list[Any], crs: Any, indexed: bool) -> Sheet:
    """With the centres as longitude and latitude, or as x and y where there is no `crs`."""
    system = None
    if crs is not None and crs is not _DEGREES:
        pyproj = library("pyproj", "geo", f"the coordinate system of {origin}")
        try:
            system = pyproj.CRS.from_user_input(crs)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{origin} declares an unknown coordinate system, {str(crs)[:80]!r}: "
                "export it in WGS 84 (EPSG:4326)."
            ) from None
        if system.name.lower().startswith("undefined") or not system.geodetic_crs:
            crs = system = None  # a local grid has no place on the globe
    points = centres(origin, shapes, system.is_geographic if system else crs is not None)
    if system is not None:
        change = pyproj.Transformer.from_crs(system, _DEGREES, always_xy=True)
        points = np.array([change.transform(x, y) for x, y in points.tolist()]).reshape(-1, 2)
    axes = pd.DataFrame(points, frame.index, list(AXES[crs is None]))
    sheet = FrameSheet(pd.concat([frame, axes], axis=1), origin, indexed)
    sheet.fields = {axis: sheet.head.shape[1] - 2 + k for k, axis in enumerate(axes)}
    return sheet


def centres(origin: str, shapes: Any, in_degrees: bool) -> Floats:
    """Rows of x and y, with NaN where there is no shape."""
    import shapely

    shapes = np.fromiter(shapes, object, len(shapes))
    for k in np.flatnonzero(shapely.get_dimensions(shapes) == 1)[:1]:
        raise InputError(f"{origin}, row {k + 1}: the geometry is no point or area: give one.")
    west, _, east, _ = shapely.bounds(shapes).T
    split = (east - west > 180) & in_degrees  # by the date line
    shapes[split] = shapely.transform(shapes[split], lambda p: p + np.outer(p[:, 0] < 0, [360, 0]))
    points = np.array(shapely.bounds(shapely.centroid(shapes))[:, :2], float)
    points[split & (points[:, 0] > 180), 0] -= 360
    return points
