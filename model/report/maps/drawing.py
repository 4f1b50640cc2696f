"""The shapes of a page's map. A site's customers share a few SVG paths, so 100,000 stay light."""

import math
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..breakdown import Breakdown
from ..style import ALERT, GROUND
from ..words import cells, percent, printable, shortened
from . import labels
from .canvas import Frame
from .layers import Layers, Pie
from .outlines import AREAS

UNIT = 50  # of the paths, per pixel: whole numbers stay sharp under zoom
GROUND_UNIT = 10


class Territory(NamedTuple):
    colour: str
    spokes: str
    dots: list[tuple[float, str]]  # diameter in pixels, and a path


def ground(frame: Frame) -> list[dict[str, Any]]:
    """The outlines, which a page holds once for all its maps."""
    layers = []
    for name, lines in frame.ground.items():
        paths = []
        for line in lines:
            points = np.rint(frame.pixels(line) * GROUND_UNIT).astype(np.int64)
            steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
            paths.append(f"M{points[0, 0]} {points[0, 1]}l{steps}{'z' * (name in AREAS)}")
        fill, stroke, width = GROUND[name]
        path = "".join(paths).replace(" -", "-")
        layers.append({"path": path, "fill": fill, "stroke": stroke, "width": width})
    return layers


def draw(frame: Frame, parts: Breakdown) -> dict[str, Any]:
    layers, canvas, ids = Layers(frame, parts), frame.canvas, parts.instance.site_ids
    customers, sites = (
        np.rint(frame.pixels(flat) * UNIT).astype(np.int64)
        for flat in (canvas.customers, canvas.sites)
    )
    territories, opened = [], parts.open_sites.tolist()
    for site, rows in zip(opened, parts.rows_by_site, strict=True):
        (x, y), own = sites[site].tolist(), parts.customer[rows]
        ends = (customers[own] - sites[site]).tolist() if layers.has_spokes else []
        spokes = "".join(f"M{x} {y}l{a} {b}" for a, b in ends)
        dots = _sized(customers, own[parts.share[rows] == 1], layers.dots)
        territories.append(Territory(canvas.colours[site], spokes, dots))
    named = labels.placed(frame, parts, _width)
    spots = {label.site: label.spot for label in named}
    figures = parts.figures()
    script = {
        "figures": [parts.terms.heading(column) for column in figures][1:],
        "cards": list(zip(*cells(figures), strict=True)),
        "sites": [  # the open ones first, like the cards
            [*sites[j].tolist(), shortened(ids[j]), spots.get(j, 0)]
            for j in [*opened, *parts.unused.tolist()]
        ],
        "order": np.argsort(-parts.load, kind="stable").tolist(),
        "spots": labels.SPOTS,
        "limits": [labels.NAMED, labels.BUSIEST, labels.NAMED_UNUSED],
        "length": (frame.pixel_length or 0) / UNIT,
        "unit": canvas.unit,
        "square": layers.square,
    }
    return {
        "layers": layers,
        "territories": territories,
        "places": sites,
        "squares": [(canvas.colours[j], _dots(sites[j : j + 1])) for j in opened],
        "unused": _dots(sites[layers.unused]),
        "unserved": _sized(customers, parts.unserved, layers.rings),
        "pies": [_pie(pie, customers, layers) for pie in layers.pies()],
        "labels": named,
        "script": script,
    }


def _dots(points: Ints) -> str:
    """A stroke of no length shows as its cap."""
    return "".join(f"M{x} {y}h0" for x, y in points.tolist())


def _sized(points: Ints, chosen: Ints, sizes: Floats) -> list[tuple[float, str]]:
    own = sizes[chosen]
    return [(size, _dots(points[chosen[own == size]])) for size in np.unique(own).tolist()]


def _pie(pie: Pie, customers: Ints, layers: Layers) -> dict[str, Any]:
    """Each slice is a dash on a circle whose length counts as 1."""
    instance, colours = layers.parts.instance, layers.frame.canvas.colours
    slices, lines = [], [printable(instance.customer_ids[pie.customer])]
    for site, start, end in zip(pie.sites, pie.edges, pie.edges[1:], strict=False):
        slices.append((colours.get(site, ALERT), f"0 {start:.3f} {end - start:.3f} 1"))
        source = f"from {printable(instance.site_ids[site])}" if site >= 0 else "not served"
        lines.append(f"{percent(end - start)} {source}")
    x, y = customers[pie.customer].tolist()
    return {"x": x, "y": y, "radius": pie.diameter / 2, "slices": slices, "title": "\n".join(lines)}


def _width(name: str, is_open: bool) -> float:
    """Generous, as the reader's font is not known."""
    letters = (
        1.6
        if unicodedata.east_asian_width(c) in "WF" or c in "mwMW"
        else 1.25
        if c.isupper()
        else 1
        for c in name
    )
    return math.fsum(letters) * (7.2 if is_open else 6.0)
