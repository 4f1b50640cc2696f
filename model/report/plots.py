"""Plots on matplotlib axes. Without axes, each makes a pyplot figure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..outcome import Outcome
from .breakdown import Breakdown
from .maps import picture
from .maps.canvas import Canvas
from .style import ALERT, FAINT, INK, PALETTE, SOFT, UNUSED, VERBATIM
from .terms import Terms
from .words import Columns, drawn, heading, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELLED = 40  # the most sites that are named on a plot


def _axes(ax: "Axes | None", x: str, y: str, grid: Any = "y") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set_xlabel(x, color=SOFT, **VERBATIM)
    ax.set_ylabel(y, color=SOFT, **VERBATIM)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    ax.tick_params(colors=SOFT, length=0, pad=6)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=FAINT)
    return ax


def _grouped(value: float, _: float) -> str:
    return f"{value:z,.12g}"


def _bars(ax: "Axes", names: list[str], lengths: list[float]) -> None:
    ax.barh(range(len(names)), lengths, 0.65 if len(names) <= LABELLED else 1, color=PALETTE[0])
    _name_rows(ax, names)


def _name_rows(ax: "Axes", names: list[str]) -> None:
    shown = shortened(names) if len(names) <= LABELLED else []
    ax.set_yticks(range(len(shown)), shown, **VERBATIM)
    ax.invert_yaxis()


def plan_map(parts: Breakdown, ax: "Axes | None") -> "Axes":
    canvas = Canvas(parts.instance, [parts.open_sites])
    if ax is None:
        from matplotlib import pyplot

        frame, inch = canvas.frame(720), 96
        figure = pyplot.figure(figsize=(frame.width / inch, (frame.height + 44) / inch))
        ax = figure.add_axes((0, 44 / (frame.height + 44), 1, frame.height / (frame.height + 44)))
    return picture.draw(canvas, parts, ax)


def utilisation(parts: Breakdown, ax: "Axes | None") -> "Axes":
    ax, table = _axes(ax, "Capacity used (%)", "", grid="x"), parts.sites
    shares = [100 * (share or 0) for share in table["utilisation"]]
    order = np.argsort(shares)[::-1]
    names, lengths = [table["site"][k] for k in order], [shares[k] for k in order]
    _bars(ax, names, lengths)
    ax.set_xlim(0, max([100, *shares]))
    return ax


def loads(sites: Columns, ax: "Axes | None") -> "Axes":
    """Of a comparison's sites."""
    ax, rows = _axes(ax, "Load", "", grid="x"), np.arange(len(sites["site"]))
    for side, shift, colour in (("before", -0.2, UNUSED), ("after", 0.2, PALETTE[0])):
        ax.barh(rows + shift, sites[f"load_{side}"], 0.38, color=colour, label=heading(side))
    _name_rows(ax, sites["site"])
    _legend(ax)
    return ax


def _scaled(terms: Terms) -> tuple[str, float]:
    """The title of an axis for the objective, and the factor from a value to its place there."""
    if terms.objective.name == "coverage":
        return f"{terms.title} (%)", 100 * terms.share(1)
    unit = terms.instance.currency if terms.is_cost else terms.unit
    known = unit and terms.objective.name != "fewest-sites"
    return drawn(f"{terms.title} ({unit})" if known else terms.title), 1


def _legend(ax: "Axes") -> None:
    ax.legend(frameon=False, labelcolor=SOFT, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))


def convergence(result: Outcome, terms: Terms, ax: "Axes | None") -> "Axes":
    title, scale = _scaled(terms)
    ax = _axes(ax, "Seconds", title)
    steps = np.array([*result.history, (result.seconds, result.value, result.bound)], np.float64)
    for column, name, colour in ((1, "Best plan", PALETTE[0]), (2, "Proved bound", PALETTE[2])):
        if not np.isnan(values := scale * steps[:, column]).all():
            style: dict[str, Any] = {"marker": "o", "markevery": [-1], "linewidth": 2}
            ax.step(steps[:, 0], values, where="post", label=name, color=colour, **style)
    if value := result.value:  # a poor first plan or bound would flatten all that follows
        reach = max(0.1 * abs(value), 3 * abs(value - (result.bound or value)))
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, scale * (value - reach)), min(high, scale * (value + reach)))
    ax.set_xlim(left=0)
    ax.yaxis.set_major_formatter(_grouped)
    if ax.lines:
        _legend(ax)
    return ax


def curve(
    varied: str,
    results: Mapping[Any, Outcome],
    marks: Mapping[Any, str],
    terms: Terms,
    ax: "Axes | None",
) -> "Axes":
    """Each value, with the room that its bound leaves, and some words above it."""
    ax = _axes(ax, terms.label(varied), _scaled(terms)[0])
    places = np.array(list(results), np.float64)
    scale = [_scaled(Terms(result.instance, terms.objective))[1] for result in results.values()]
    figures = np.array([(r.value, r.bound) for r in results.values()], np.float64).reshape(-1, 2)
    value, bound = figures.T * scale
    ax.plot(places, value, marker="o", color=PALETTE[0], linewidth=2)
    ax.fill_between(places, bound, value, color=PALETTE[0], alpha=0.15, linewidth=0)
    for place in places[np.isnan(value)]:
        ax.axvline(place, color=ALERT, linestyle=":", linewidth=1)
        top = ax.get_xaxis_transform()
        ax.text(place, 1.01, "no plan", transform=top, color=ALERT, ha="center", size="small")
    above: dict[str, Any] = {"textcoords": "offset points", "size": "small"}
    for key, place, height in zip(results, places, value, strict=True):
        ax.annotate(marks.get(key, ""), (place, height), (2, 8), color=INK, **above, **VERBATIM)
    ax.margins(0.08, 0.2)
    if len(places) <= 15:
        ax.set_xticks(places)
    ax.yaxis.set_major_formatter(_grouped)
    return ax


def bars(
    rows: Sequence[tuple[str, float | None, str]], title: str, ax: "Axes | None", muted: int = 0
) -> "Axes":
    """Each row is a name, a length or None for no plan, and the length in words.

    The first `muted` bars are grey.
    """
    title += f" (the first {LABELLED} of {len(rows):,})" * (len(rows) > LABELLED)
    ax, rows = _axes(ax, drawn(title), "", grid=None), rows[:LABELLED]
    _bars(ax, [name for name, *_ in rows], [length or 0 for _, length, _ in rows])
    for bar in ax.containers[-1][:muted]:
        bar.set_color(UNUSED)
    for k, (_, length, words) in enumerate(rows):
        colour, words = (ALERT, "no plan") if length is None else (INK, drawn(words))
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "color": colour}
        ax.annotate(words, (max(0, length or 0), k), (6, 0), **beside, **VERBATIM)
    ax.margins(x=0.12)
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)
    return ax
