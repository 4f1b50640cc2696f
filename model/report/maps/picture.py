"""A map on matplotlib axes, whose data are the canvas's flat coordinates."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..breakdown import Breakdown
from ..style import ALERT, GROUND, INK, PALETTE, PLANT, SOFT, UNUSED, VERBATIM
from . import labels
from .canvas import Canvas, Frame
from .layers import PLANT_SIZE, Layers
from .outlines import AREAS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINT = 0.75  # of a pixel, at 96 to the inch
_FONTS: dict[bool, dict[str, Any]] = {
    True: {"size": 12 * POINT, "weight": "bold"},
    False: {"size": 10.5 * POINT},
}


def draw(canvas: Canvas, parts: Breakdown, ax: "Axes", legend: bool = True) -> "Axes":
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    frame = canvas.frame(box.width * 96 / ax.figure.dpi, box.height * 96 / ax.figure.dpi)
    layers = Layers(frame, parts)
    ax.set(xlim=(frame.low[0], frame.high[0]), ylim=(frame.low[1], frame.high[1]), aspect="equal")
    ax.set(xticks=[], yticks=[], facecolor=frame.background)
    ax.spines[:].set_visible(False)
    _ground(frame, ax)
    _customers(layers, ax)
    _plants(layers, ax)
    _sites(layers, ax)
    _names(layers, ax)
    _scale(frame, ax)
    if legend:
        _legend(layers.keys(), ax)
    return ax


def _ground(frame: Frame, ax: "Axes") -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    for name, lines in frame.ground.items():
        fill, edge, width = GROUND[name]
        if lines:
            path = Path.make_compound_path(*(Path(line, closed=name in AREAS) for line in lines))
            ax.add_artist(PathPatch(path, fc=fill, ec=edge, lw=width * POINT, zorder=0))
    if frame.credit:
        corner: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(frame.credit, (1, 0), (-6, 5), ha="right", size=6.5, color=SOFT, **corner)


def _customers(layers: Layers, ax: "Axes") -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array
    from matplotlib.path import Path

    parts, canvas = layers.parts, layers.frame.canvas
    colour = to_rgba_array([canvas.colours.get(j, ALERT) for j in [*range(len(canvas.sites)), -1]])
    customer, site = parts.customer[parts.site >= 0], parts.site[parts.site >= 0]
    many: dict[str, Any] = {"rasterized": not layers.has_spokes}  # or an SVG file is huge
    if layers.has_spokes:
        spokes = list(np.stack([canvas.customers[customer], canvas.sites[site]], axis=1))
        faint: dict[str, Any] = {"alpha": layers.spoke_opacity, "zorder": 2}
        ax.add_collection(LineCollection(spokes, colors=colour[site], lw=0.8 * POINT, **faint))
    x, y = canvas.customers.T
    areas = (layers.dots[customer] * POINT) ** 2
    ax.scatter(x[customer], y[customer], areas, colour[site], lw=0, alpha=0.85, zorder=3, **many)
    left, rings = parts.left_out, layers.rings[parts.left_out] * POINT
    ring: dict[str, Any] = {"fc": "white", "ec": ALERT, "lw": rings / 4, "zorder": 4}
    ax.scatter(x[left], y[left], (0.75 * rings) ** 2, **ring, **many)
    slices = [
        (pie.customer, (pie.diameter * POINT) ** 2, site, Path.wedge(90 - 360 * b, 90 - 360 * a))
        for pie in layers.pies()
        for site, a, b in zip(pie.sites, pie.edges, pie.edges[1:], strict=False)
    ]
    if slices:
        owners, sizes, sources, wedges = map(list, zip(*slices, strict=True))
        pies = ax.scatter(x[owners], y[owners], sizes, colour[sources], ec="w", lw=0.5, zorder=4)
        pies.set_paths([Path(wedge.vertices / 2, wedge.codes) for wedge in wedges])


def _plants(layers: Layers, ax: "Axes") -> None:
    from matplotlib.collections import LineCollection

    canvas, lanes = layers.frame.canvas, layers.inbound()
    lines = [np.array([canvas.plants[plant], canvas.sites[site]]) for plant, site, _ in lanes]
    widths = [width * POINT for *_, width in lanes]
    if lanes:
        ax.add_collection(LineCollection(lines, colors=PLANT, lw=widths, alpha=0.5, zorder=4.5))
    area = (PLANT_SIZE * layers.square * POINT) ** 2 / 2
    for kind, fill, edge in (("closed", "w", UNUSED), ("plant", PLANT, "w")):
        x, y = layers.marks[kind].flat.T
        ax.scatter(x, y, area, marker="D", fc=fill, ec=edge, lw=1, zorder=5.5)


def _sites(layers: Layers, ax: "Axes") -> None:
    parts, canvas = layers.parts, layers.frame.canvas
    side = layers.unused_square * POINT
    x, y = canvas.sites[layers.unused].T
    ax.scatter(x, y, (0.85 * side) ** 2, marker="s", fc="w", ec=UNUSED, lw=side / 9, zorder=1)
    side, fills = layers.square * POINT, [canvas.colours[j] for j in parts.open_sites.tolist()]
    x, y = canvas.sites[parts.open_sites].T
    ax.scatter(x, y, (1.25 * side) ** 2, marker="s", color="w", lw=0, zorder=5.2)
    ax.scatter(x, y, (0.85 * side) ** 2, marker="s", fc=fills, ec=INK, lw=side / 7, zorder=6)


def _names(layers: Layers, ax: "Axes") -> None:
    from matplotlib.font_manager import FontProperties
    from matplotlib.patheffects import Stroke
    from matplotlib.textpath import text_to_path

    def width(name: str, is_open: bool) -> float:
        font = FontProperties(**_FONTS[is_open])
        return text_to_path.get_text_width_height_descent(name, font, False)[0] / POINT + 3

    frame = layers.frame
    for label in labels.placed(layers, width):
        x, y = layers.marks[label.kind].flat[label.number].tolist()
        if label.line:
            a, b = label.line
            ax.plot([x, x + a * frame.step], [y, y - b * frame.step], c=INK, lw=0.5, zorder=5)
        for effects in ([Stroke(linewidth=2.6, foreground="w", alpha=0.9)], []):  # a halo first
            ax.annotate(
                label.name,
                (x, y),
                (label.dx * POINT, -label.dy * POINT),
                textcoords="offset points",
                ha=("center", "left", "right")[label.align],
                va="center_baseline",
                color=INK if label.is_open else SOFT,
                path_effects=effects,  # without any, the name stays text in an SVG file
                zorder=7,
                **_FONTS[label.is_open],
                **VERBATIM,
            )


def _scale(frame: Frame, ax: "Axes") -> None:
    if pixel := frame.pixel_length:
        power = 10.0 ** math.floor(math.log10(120 * pixel))
        length = next(k * power for k in (5, 2, 1) if k * power <= 120 * pixel)
        left, bottom, on = 14 / frame.width, 12 / frame.height, ax.transAxes
        ax.plot([left, left + length / pixel / frame.width], [bottom] * 2, c=SOFT, transform=on)
        words = f"{length:,.10g} {frame.canvas.unit}"
        ax.text(left, 1.5 * bottom, words, size=8, color=SOFT, transform=on, **VERBATIM)


def _legend(keys: dict[str, str], ax: "Axes") -> None:
    from matplotlib.lines import Line2D

    looks: dict[str, dict[str, Any]] = {
        "plant": {"marker": "D", "mfc": PLANT, "mew": 0},
        "closed": {"marker": "D", "mfc": "w", "mec": UNUSED},
        "inbound": {"marker": "_", "mec": PLANT, "mew": 2.5, "alpha": 0.5},
        "site": {"marker": "s", "mfc": PALETTE[0], "mec": INK, "mew": 1.3},
        "unused": {"marker": "s", "mfc": "w", "mec": UNUSED},
        "customer": {"marker": "o", "mfc": PALETTE[0], "mew": 0},
        "split": {"marker": "o", "fillstyle": "left", "mfcalt": PALETTE[1], "mew": 0},
        "unserved": {"marker": "o", "mfc": "w", "mec": ALERT, "mew": 1.6},
    }
    ax.legend(
        [Line2D([], [], ls="", ms=7, c=PALETTE[0], **looks[kind]) for kind in keys],
        list(keys.values()),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=5 if ax.bbox.width / ax.figure.dpi > 7 else 3,
        frameon=False,
        fontsize=8.5,
        labelcolor=SOFT,
        handletextpad=0.1,
        columnspacing=1.2,
        borderpad=0,
    )
