"""Coasts, lakes and borders, cut to a map's frame.

outlines.npz is made with Natural Earth (public domain), by scripts/outlines.py. For each layer it
holds the length of each line, and the steps from point to point in longitude and latitude.
"""

from functools import cache
from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from .projection import Projection

CREDIT = "Outlines: Natural Earth"
GRID = 0.004  # degrees per stored step
LAYERS = ("land", "states", "borders", "lakes")  # from the bottom up
AREAS = ("land", "lakes")
NARROWEST = 25  # km: on a closer view, a coast would be visibly wrong


@cache
def _layer(name: str) -> tuple[Floats, Floats, Ints]:
    """Longitudes, latitudes, and the number of points in each line."""
    with np.load(Path(__file__).with_name("outlines.npz")) as stored:
        longitude, latitude = np.cumsum(stored[name], axis=1) * GRID
        return longitude, latitude, stored[f"{name}_lengths"].astype(np.int64)


def outlines(
    projection: Projection, low: Floats, high: Floats, detail: float
) -> dict[str, list[Floats]]:
    """By layer, the lines between these corners, with about one point per `detail` kilometres."""
    if (high - low).max() < NARROWEST:
        return {}
    margin = 0.03 * (high - low)
    return {name: _lines(name, projection, low - margin, high + margin, detail) for name in LAYERS}


def _lines(
    name: str, projection: Projection, low: Floats, high: Floats, detail: float
) -> list[Floats]:
    longitude, latitude, lengths = _layer(name)
    first, found = np.cumsum(lengths) - lengths, []
    reach = 180 if projection.cone else 360  # a cylinder can show a place twice
    for turn in (-360, 0, 360):
        east = np.clip(longitude + turn - projection.longitude, -reach, reach)
        # What lies outside is pressed onto the frame, which leaves each area's inside as it was.
        points = np.clip(projection.flat(east, latitude), low, high)
        size = np.maximum.reduceat(points, first) - np.minimum.reduceat(points, first)
        shown = (size.min(1) > 2 * detail) if name in AREAS else (size.max(1) > 0)
        shown &= np.minimum.reduceat(np.abs(east), first) < reach
        for start, length in zip(first[shown].tolist(), lengths[shown].tolist(), strict=True):
            line = points[start : start + length]
            side = (line == high).astype(np.int64) - (line == low)
            if name in AREAS or not (side[0] * (side == side[0]).all(0)).any():
                found.append(_thinned(line, side, detail))
    return found


def _thinned(line: Floats, side: Ints, detail: float) -> Floats:
    """One point per cell of a grid, and only the ends of each run along the frame."""
    moved = np.abs(np.diff(line // detail, axis=0)).sum(1) > 0
    turned = np.abs(np.diff(side, axis=0)).sum(1) > 0
    inner = turned[:-1] | turned[1:] | (moved[:-1] & ~side[1:-1].any(1))
    return line.compress(np.concatenate([[True], inner, [True]]), axis=0)
