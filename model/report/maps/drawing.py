"""The shapes of a page's map. A site's customers share a few SVG paths, so many stay light."""

import math
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..breakdown import Breakdown
from ..service import FIGURES
from ..store import ROWS, Store
from ..style import ALERT, GROUND
from ..words import Columns
from . import labels
from .canvas import Frame
from .layers import SPOKES, Layers, Pie
from .outlines import AREAS

UNIT = 50  # of the paths, per pixel: whole numbers stay sharp under zoom
GROUND_UNIT = 10
DOTS = 2 * SPOKES  # of more customers, a map holds a sample, and draws the others as you zoom in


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


def draw(frame: Frame, parts: Breakdown, store: Store) -> dict[str, Any]:
    layers, canvas = Layers(frame, parts), frame.canvas
    customers, sites, plants = (
        _units(frame, flat) for flat in (canvas.customers, canvas.sites, canvas.plants)
    )
    at = {kind: _units(frame, marks.flat) for kind, marks in layers.marks.items()}
    step, territories = math.ceil(len(customers) / DOTS), []
    for site in layers.marks["site"].places.tolist():
        rows = parts.rows_by_site[np.searchsorted(parts.open_sites, site)]
        (x, y), own = sites[site].tolist(), parts.customer[rows]
        ends = (customers[own] - sites[site]).tolist() if layers.has_spokes else []
        spokes = "".join(f"M{x} {y}l{a} {b}" for a, b in ends)
        dots = _sized(customers, own[parts.share[rows] == 1][::step], layers.dots)
        territories.append(Territory(canvas.colours[site], spokes, dots))
    named = labels.placed(layers, _width)
    spots = {(label.kind, label.number): label.spot for label in named}

    def stored(cards: Columns, places: Ints) -> dict[str, Any]:
        x, y = (store.column(list(map(str, axis))) for axis in places[:ROWS].T.tolist())
        return {"x": x, "y": y, **store.table(parts.terms, cards).script}

    script = {
        "layers": {
            kind: stored(_cards(layers, kind), at[kind])
            | {
                "labels": store.column(marks.names),
                "spots": [spots.get((kind, k), 0) for k in range(len(marks.names))],
                "size": labels.SIZES[kind],
            }
            for kind, marks in layers.marks.items()
        }
        | {"customer": stored(parts.customer_view, customers)},
        "spots": labels.SPOTS,
        "limits": [labels.NAMED, labels.BUSIEST, labels.NAMED_UNUSED, labels.TRIES],
        "length": (frame.pixel_length or 0) / UNIT,
        "unit": canvas.unit,
        "square": layers.square,
        "dots": DOTS,
    }
    rings = parts.left_out[:: math.ceil(len(parts.left_out) / SPOKES) or 1]
    return {
        "layers": layers,
        "sampled": step > 1 or len(rings) < len(parts.left_out),
        "territories": territories,
        "at": at,
        "unused": _dots(at["unused"]),
        "unserved": _sized(customers, rings, layers.rings),
        "inbound": [(*plants[p], *sites[j], width) for p, j, width in layers.inbound()],
        "pies": [_pie(pie, customers, layers) for pie in layers.pies()],
        "labels": named,
        "script": script,
    }


def _units(frame: Frame, flat: Floats) -> Ints:
    return np.rint(frame.pixels(flat) * UNIT).astype(np.int64)


def _cards(layers: Layers, kind: str) -> Columns:
    """What the map says about each of these marks."""
    parts, plants, places = layers.parts, layers.plants, layers.marks[kind].places
    if kind == "site":
        table, known = parts.site_view(*FIGURES), parts.open_sites
    elif kind == "plant" and plants:
        table, known = plants.cards(parts.terms.has_costs), plants.opened
    else:
        unused: Columns = {"site": parts.site_names(places)} if kind == "unused" else {}
        names = unused or {"plant": plants.names(places) if plants else []}
        return names | {"note": ["not used"] * len(places)}
    rows = np.searchsorted(known, places).tolist()
    return {name: [table[name][k] for k in rows] for name in table if not name.endswith("_cost")}


def _dots(points: Ints) -> str:
    """Each is the cap of a short stroke. With no length at all, some PDF readers would drop it."""
    return "".join(f"M{x} {y}h.2" for x, y in points.tolist())


def _sized(points: Ints, chosen: Ints, sizes: Floats) -> list[tuple[float, str]]:
    own = sizes[chosen]
    return [(size, _dots(points[chosen[own == size]])) for size in np.unique(own).tolist()]


def _pie(pie: Pie, customers: Ints, layers: Layers) -> dict[str, Any]:
    """Each slice is a dash on a circle whose length counts as 1."""
    colours = layers.frame.canvas.colours
    slices = [
        (colours.get(site, ALERT), f"0 {start:.3f} {end - start:.3f} 1")
        for site, start, end in zip(pie.sites, pie.edges, pie.edges[1:], strict=False)
    ]
    x, y = customers[pie.customer].tolist()
    return {"x": x, "y": y, "radius": pie.diameter / 2, "slices": slices}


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
