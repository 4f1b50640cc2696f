"""Which router a source of roads needs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sscflp.model import InputError
from sscflp.model.overwriting import note_input  # type: ignore[import-not-found]

from ..options import split_sheet
from . import extracts, layers
from .edges import table_router
from .graphs import GraphRouter, read_graphml
from .routes import OPENSTREETMAP, Facts, Router
from .snapping import MapRouter
from .vehicles import VEHICLES


def router(
    source: Any, vehicle: str | None, max_snap: float | None, reading: Mapping[str, Any]
) -> Router:
    off_road = VEHICLES[vehicle or "car"].off_road
    kind, _, address = source.partition(":") if isinstance(source, str) else ("", "", "")
    if address and (kind := kind.lower()) in ("osrm", "valhalla"):
        from .servers import ServerRouter

        if kind == "osrm" and vehicle not in (None, "car"):
            raise InputError("An OSRM server is built for one vehicle, its own: drop --vehicle.")
        return ServerRouter(kind, address, vehicle or "car", max_snap)
    if isinstance(source, str | os.PathLike):
        path, layer = _existing(source)
        name = path.name.lower()
        if name.endswith(extracts.SUFFIXES):
            network = extracts.extract(path, vehicle or "car")
            return MapRouter(network, Facts(credit=OPENSTREETMAP), off_road, max_snap)
        if name.endswith(".graphml"):
            return GraphRouter(read_graphml(path), str(path), vehicle, max_snap)
        if name.endswith(layers.SUFFIXES):
            lines = layers.file_layer(path, layer)
            return MapRouter(*layers.layer_network(lines, vehicle), off_road, max_snap)
    elif hasattr(source, "is_directed"):
        return GraphRouter(source, "The roads' graph", vehicle, max_snap)
    elif hasattr(source, "geom_type"):
        lines = layers.frame_layer(source)
        return MapRouter(*layers.layer_network(lines, vehicle), off_road, max_snap)
    elif not hasattr(source, "columns"):
        raise InputError(
            f"roads is of the type {type(source).__name__}: give a path, a server's address, a "
            "DataFrame, a GeoDataFrame or a networkx graph."
        )
    if vehicle is not None or max_snap is not None:
        raise InputError("A table of edges is no map: drop --vehicle and --max-snap.")
    return table_router(source, reading)


def _existing(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    if "://" in os.fspath(source):
        raise InputError(
            "roads is an address: put osrm: or valhalla: before that of a server, or download "
            "the file and give its path."
        )
    path, layer = split_sheet(source)
    try:
        path.open("rb").close()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from None
    note_input(path)
    return path, layer
