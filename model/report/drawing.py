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


class Label(NamedTuple):
    name: str
    is_open: bool
    x: int
    y: int
    dx: int  # from the site, in pixels
    dy: int
    anchor: str


def draw(parts: Breakdown) -> dict[str, Any]:
    flat = geometry.layout(parts)
    both = np.concatenate([flat.customers, flat.sites])
    low, span = both.min(0), np.ptp(both, axis=0)
    height = int(WIDTH * np.clip(span[1] / span[0] if span[0] else 1, 0.8, 1.0))
    frame = np.array([WIDTH, height])
    scale = 1 / (float((span / (frame - 70 * PIXEL)).max()) or 1)
    placed = np.rint((both - low - span / 2) * (scale, -scale) + frame / 2).astype(np.int64)
    customers, sites = placed[: len(flat.customers)], placed[len(flat.customers) :]

    detailed = len(parts.open_sites) <= DETAILED
    names = [printable(parts.instance.site_ids[j]) for j in parts.open_sites]
    opened, sizes = sites[parts.open_sites], _dot_sizes(parts.instance.demand, detailed)
    territories = []
    for name, colour, site, own in zip(
        names, geometry.colours(parts), opened, geometry.members(parts), strict=True
    ):
        x, y = site.tolist()
        area = _outline(np.vstack([customers[own], site])) if detailed else ""
        spokes = "".join(f"M{x} {y}l{a} {b}" for a, b in (customers[own] - site).tolist())
        dots = [(d, _dots(customers[own[sizes[own] == d]])) for d in np.unique(sizes[own]).tolist()]
        territories.append(Territory(name, colour, x, y, area, spokes, dots))
    return {
        "width": WIDTH,
        "height": height,
        "pixel": PIXEL,
        "territories": territories,
        "marker": round(float(np.clip(90 / math.sqrt(len(names) or 1), 3, 15)), 1),
        "opened": _dots(opened),
        "closed": _dots(np.delete(sites, parts.open_sites, 0)),
        "unserved": _dots(customers[parts.unserved]),
        "labels": _labels(parts, customers, sites) if detailed else [],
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


def _labels(parts: Breakdown, customers: Ints, sites: Ints) -> list[Label]:
    """Name each site on the side that hides the fewest customers, and no other name or site.

    A site that is not used comes last, and is named only where nothing at all is hidden.
    """
    few = len(sites) <= DETAILED
    unused = np.setdiff1d(np.arange(len(sites)), parts.open_sites).tolist() if few else []
    named, across, down = [*parts.open_sites.tolist(), *unused], *(customers / PIXEL).T
    taken = [(x - 7, y - 7, x + 7, y + 7) for x, y in (sites[named] / PIXEL).tolist()]
    labels = []
    for j in named:
        name, is_open = printable(parts.instance.site_ids[j]), j not in unused
        width, margin = (7.4 * len(name), 13) if is_open else (6.0 * len(name), 9)
        (x, y), choices = sites[j].tolist(), []
        for side, rise, anchor in (
            (1, 0, "start"),
            (-1, 0, "end"),
            (0, -1, "middle"),
            (0, 1, "middle"),
        ):
            dx, dy = side * margin, rise * (margin + 7)
            left, top = x / PIXEL + dx + (side - 1) * width / 2, y / PIXEL + dy - 8
            right, bottom = left + width, top + 16
            clear = all(right < a or c < left or bottom < b or d < top for a, b, c, d in taken)
            under = (abs(across - left - width / 2) < width / 2 + 3) & (abs(down - top - 8) < 11)
            if clear and left > 0 and right < WIDTH / PIXEL and (is_open or not under.any()):
                label = Label(name, is_open, x, y, dx, dy, anchor)
                choices.append((int(under.sum()), label, (left, top, right, bottom)))
        if choices:
            _, label, box = min(choices, key=lambda choice: choice[0])
            labels.append(label)
            taken.append(box)
    return labels
