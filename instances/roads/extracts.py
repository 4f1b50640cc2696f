"""OpenStreetMap extracts. A prepared network is kept in the cache."""

import hashlib
import math
import zipfile
from array import array
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import InputError, atomic_path, cache_folder

from ..extras import library
from .network import Lines, Network, built
from .routes import progress
from .vehicles import KEYS, VEHICLES, Passage, Vehicle, delay, passage

SUFFIXES = (".pbf", ".osm", ".osm.gz", ".osm.bz2")
MOST_BYTES = 5 * 10**9
MOST_POINTS = 60_000_000  # on the roads that the vehicle may use
KEPT = 8  # networks in the cache

_CUT = "Cut out the study's region, as with `osmium extract`, or name a server with osrm:URL."


def extract(path: Path, vehicle: str) -> Network:
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{path} has {size / 1e9:.1f} GB, and the most is {MOST_BYTES / 1e9:g} GB. {_CUT}"
        )
    folder = cache_folder("roads", "maps")
    if folder is None:
        return _read(path, VEHICLES[vehicle])
    kept = folder / f"{_fingerprint(path)}-{vehicle}.npz"
    with (
        suppress(OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile),
        np.load(kept) as old,
    ):
        kept.touch()
        return Network(**old)
    network = _read(path, VEHICLES[vehicle])
    with suppress(InputError, OSError):  # a full disk only costs time
        for stale in sorted(folder.glob("*-*.npz"), key=lambda f: -f.stat().st_mtime)[KEPT - 1 :]:
            stale.unlink()
        with atomic_path(kept) as scratch:
            np.savez(scratch, **network._asdict())
    return network


def _fingerprint(path: Path) -> str:
    """Of the map, and of the code that prepares it."""
    digest = hashlib.sha256()
    for source in (path, *sorted(Path(__file__).parent.glob("*.py"))):
        with source.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:32]


def _read(path: Path, vehicle: Vehicle) -> Network:
    osmium = library("osmium", "roads", path.name)
    # libosmium would take a relative name such as "http:x.pbf" for an address.
    suffix = next(suffix for suffix in SUFFIXES if path.name.lower().endswith(suffix))
    file = osmium.io.File(str(path.absolute()), suffix[1:])
    try:
        box = osmium.FileProcessor(file).header.box()
        lines = _lines(osmium, file, vehicle, path)
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path} is no readable OpenStreetMap extract ({error}): download it again."
        ) from None
    if (lines.node < 0).any():
        raise InputError(f"{path} has an editor's negative ids: run `osmium renumber` on it.")
    if not box.valid():
        return built(lines, str(path))
    low, high = box.bottom_left, box.top_right
    return built(lines, str(path), (low.lon, low.lat, high.lon, high.lat))


def _lines(osmium: Any, file: Any, vehicle: Vehicle, path: Path) -> Lines:
    """Two passes, since some files list their ways first."""
    store = osmium.index.create_map("sparse_file_array")  # on disk: most nodes are not on a road
    locator = osmium.NodeLocationsForWays(store)
    locator.ignore_errors()
    delays = {}
    nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locator)
    for node in nodes.with_filter(osmium.filter.KeyFilter("barrier", "highway")):
        if minutes := delay(vehicle, node.tags):
            delays[node.id] = minutes

    @lru_cache(1 << 16)
    def passage_of(tags: tuple[tuple[str, str], ...]) -> Passage | None:
        return passage(vehicle, dict(tags))

    length, passages, ids, points = array("q"), array("d"), array("q"), array("i")
    tell = progress(f"Reading the roads of {path.name}")
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    for way in ways.with_filter(osmium.filter.KeyFilter("highway", "route")).with_filter(locator):
        if found := passage_of(tuple((key, value) for key, value in way.tags if key in KEYS)):
            for node in way.nodes:
                ids.append(node.ref)
                points.extend((node.x, node.y))
            length.append(len(way.nodes))
            passages.extend(found)
            tell(len(length), None)
            if len(ids) > MOST_POINTS:
                raise InputError(f"{path} has over {MOST_POINTS:,} points on its roads. {_CUT}")

    node = np.asarray(ids)
    marked = np.array([*sorted(delays), np.iinfo(np.int64).max])
    at = np.searchsorted(marked, node)
    lost = np.array([delays.get(key, math.nan) for key in marked.tolist()])
    return Lines(
        np.asarray(length),
        np.asarray(passages).reshape(-1, len(Passage._fields)),
        node,
        np.asarray(points).reshape(-1, 2),
        np.where(marked[at] == node, lost[at], 0),
    )
