"""The shapes of a page's map. A site's customers share a few SVG paths, so 100,000 stay light."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from . import geometry
from .breakdown import Breakdown
from .words import printable

WIDTH = 36_000  # of the frame, in the units of the paths: whole numbers stay sharp under zoom
PIXEL = WIDTH / 720  # at the frame's usual size
DETAILED = 60  # up to this many open sites, each has a shaded area and a name


class Territory(NamedTuple):
    name: str
    colour: str
    x: int
    y: int
    area: str
    spokes: str
    dots: list[tuple[float, str]]  # diameter in pixels, and a path
    label: tuple[int, int, str] | None  # offset in pixels, and anchor


def draw(parts: Breakdown) -> dict[str, Any]:
    flat = geometry.layout(parts)
    both = np.concatenate([flat.customers, flat.sites])
    low, span = both.min(0), np.ptp(both, axis=0)
    height = int(WIDTH * np.clip(span[1] / span[0] if span[0] else 1, 0.72, 1.0))
    frame = np.array([WIDTH, height])
    scale = 1 / (float((span / (frame - 70 * PIXEL)).max()) or 1)
    placed = np.rint((both - low - span / 2) * (scale, -scale) + frame / 2).astype(np.int64)
    customers, sites = placed[: len(flat.customers)], placed[len(flat.customers) :]

    detailed = len(parts.open_sites) <= DETAILED
    names = [printable(parts.instance.site_ids[j]) for j in parts.open_sites]
    opened, sizes = sites[parts.open_sites], _dot_sizes(parts.instance.demand, detailed)
    labels = _labels(opened, names) if detailed else [None] * len(names)
    territories = []
    for name, colour, site, own, label in zip(
        names, geometry.colours(parts), opened, geometry.members(parts), labels, strict=True
    ):
        x, y = site.tolist()
        area = _outline(np.vstack([customers[own], site])) if detailed else ""
        spokes = "".join(f"M{x} {y}l{a} {b}" for a, b in (customers[own] - site).tolist())
        dots = [(d, _dots(customers[own[sizes[own] == d]])) for d in np.unique(sizes[own]).tolist()]
        territories.append(Territory(name, colour, x, y, area, spokes, dots, label))
    return {
        "width": WIDTH,
        "height": height,
        "pixel": PIXEL,
        "territories": territories,
        "marker": round(float(np.clip(90 / math.sqrt(len(names) or 1), 3, 15)), 1),
        "opened": _dots(opened),
        "closed": _dots(np.delete(sites, parts.open_sites, 0)),
        "unserved": _dots(customers[parts.unserved]),
        "detailed": detailed,
        "sized": detailed and np.ptp(sizes) > 0,
        "kilometre": scale if flat.unit else 0,
    }


def _dots(points: Ints) -> str:
    """A stroke of no length shows as its cap."""
    return "".join(f"M{x} {y}h0" for x, y in points.tolist())


def _dot_sizes(demand: Floats, by_demand: bool) -> Floats:
    largest = float(np.clip(170 / math.sqrt(len(demand)), 1.6, 13))
    if not by_demand or not np.ptp(demand):
        return np.full(len(demand), round(max(1.4, 0.65 * largest), 1))
    steps = np.maximum(2, np.ceil(6 * np.sqrt(demand / demand.max())))  # area follows demand
    return np.asarray(largest * steps / 6).round(1)


def _outline(points: Ints) -> str:
    from scipy.spatial import ConvexHull, QhullError

    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:  # the points lie on a line
        return ""
    return "M" + "L".join(f"{x} {y}" for x, y in corners.tolist()) + "Z"


def _labels(sites: Ints, names: list[str]) -> list[tuple[int, int, str] | None]:
    """Put each name beside its site where it covers no other name or site, if there is room."""
    centres = (sites / PIXEL).tolist()
    taken = [(x - 8, y - 8, x + 8, y + 8) for x, y in centres]
    labels: list[tuple[int, int, str] | None] = []
    for (x, y), name in zip(centres, names, strict=True):
        width = 7.6 * len(name)
        labels.append(None)
        for dx, dy, anchor, share in (
            (13, 0, "start", 0),
            (-13, 0, "end", 1),
            (0, -19, "middle", 0.5),
            (0, 19, "middle", 0.5),
        ):
            left, top = x + dx - share * width, y + dy - 8
            right, bottom = left + width, top + 16
            clear = all(right < a or c < left or bottom < b or d < top for a, b, c, d in taken)
            if clear and left > 0 and right < WIDTH / PIXEL:
                taken.append((left, top, right, bottom))
                labels[-1] = (dx, dy, anchor)
                break
    return labels
