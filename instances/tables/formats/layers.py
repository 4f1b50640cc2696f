"""GeoJSON, GeoPackages, shapefiles, Parquet and GeoDataFrames."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sscflp.model import InputError

from ..headers import FIELDS, means
from ..sheets import FrameSheet, Sheet
from .extras import library
from .geometries import WGS84, layer

_DEGREES = re.compile(r".*(CRS:?84|EPSG:+4326)", re.IGNORECASE)


def geojson(origin: str, data: bytes) -> Sheet:
    """Needs no extra, unless the file declares another coordinate system."""
    with _understood(origin, "GeoJSON"):
        document = json.loads(data)
        if document.get("type") not in ("FeatureCollection", "Feature"):
            raise ValueError("it holds no features")
        features = document.get("features", [document])
        frame = pd.DataFrame([f.get("properties") or {} for f in features], dtype=object)
        if any("id" in feature for feature in features):
            ranks = (*FIELDS["customers"]["id"], *FIELDS["sites"]["id"])
            title = "feature id" if any(means(title, ranks) for title in frame) else "id"
            frame[title] = pd.Series([feature.get("id") for feature in features], dtype=object)
        declared = (document.get("crs") or {}).get("properties") or {}
        crs = declared.get("name") or (f"EPSG:{declared['code']}" if declared else WGS84)
        geometries = [feature.get("geometry") for feature in features]
        return layer(origin, frame, geometries, WGS84 if _DEGREES.fullmatch(crs) else crs)


class Layers:
    """A GeoPackage, or a shapefile, which may be zipped."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path, self._pyogrio = path.absolute(), library("pyogrio", path.name)
        is_declared = path.suffix.lower() == ".gpkg" or path.with_suffix(".cpg").exists()
        self._encoding = None if is_declared else encoding
        with _understood(path.name, "GeoPackage or shapefile"):
            self.names = [str(name) for name, _ in self._pyogrio.list_layers(self._path)]

    def sheet(self, name: str) -> Sheet:
        origin = self._path.name + (f", layer {name!r}" if len(self.names) > 1 else "")
        with _understood(origin, "GeoPackage or shapefile"):
            about, _, shapes, columns = self._pyogrio.raw.read(
                self._path, layer=name, encoding=self._encoding, force_2d=True
            )
            frame = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))
            if shapes is None:
                return FrameSheet(frame, origin, indexed=False)
            frame = frame.reindex(range(len(shapes)))
            return layer(origin, frame, library("shapely", origin).from_wkb(shapes), about["crs"])


def parquet(path: Path) -> Sheet:
    reader = library("pyarrow.parquet", path.name)
    with _understood(path.name, "Parquet file"), path.open("rb") as file:
        table = reader.ParquetFile(file).read()
        frame = table.to_pandas(integer_object_nulls=True)
        indexed = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
        if not (geo := json.loads((table.schema.metadata or {}).get(b"geo", "null"))):
            return FrameSheet(frame, path.name, indexed)
        shapes = library("shapely", path.name).from_wkb(frame.pop(geo["primary_column"]).to_numpy())
        crs = geo["columns"][geo["primary_column"]].get("crs", WGS84)
        return layer(path.name, frame, shapes, crs, indexed)


def data_frame(frame: Any) -> Sheet:
    """A GeoDataFrame that has columns of coordinates is read by those, as any other DataFrame."""
    shapes = [name for name, kind in _types(frame) if str(kind) == "geometry"]
    fields, titles = FIELDS["sites"], [str(name) for name, _ in _types(frame)]
    if not shapes or any(
        all(any(means(title, fields[axis]) for title in titles) for axis in axes)
        for axes in (("x", "y"), ("latitude", "longitude"))
    ):
        return FrameSheet(frame)
    shapes_in_use = frame[getattr(frame, "active_geometry_name", None) or shapes[0]].array
    rest = pd.DataFrame(frame.drop(columns=shapes))
    return layer("DataFrame", rest, list(shapes_in_use), shapes_in_use.crs, indexed=True)


def _types(frame: Any) -> list[tuple[Any, Any]]:
    return list(frame.dtypes.items()) if isinstance(frame, pd.DataFrame) else []


@contextmanager
def _understood(origin: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")  # about heights and measures
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file makes the libraries raise nearly anything
        raise InputError(f"{origin} is no readable {kind} ({error}): export it again.") from error
