"""Plots on matplotlib axes. Without axes, each makes a pyplot figure."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..result import Result
from . import geometry
from .breakdown import Breakdown
from .geometry import ALERT, PALETTE
from .words import Columns, heading, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, FAINT = "#4a5868", "#dfe4ea"
LABELLED = 40  # the most sites that are named on a plot
_VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$x$" is an id like any other


def _axes(ax: "Axes | None", x: str, y: str, grid: Any = "y") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set_xlabel(x, color=INK)
    ax.set_ylabel(y, color=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    ax.tick_params(colors=INK, length=0, pad=6)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=FAINT)
    return ax


def _grouped(value: float, _: float) -> str:
    return f"{value:z,.12g}"


def _bars(ax: "Axes", names: list[str], lengths: list[float], colours: list[str]) -> None:
    ax.barh(range(len(names)), lengths, 0.7 if len(names) <= LABELLED else 1, color=colours)
    shown = [_label(name) for name in names] if len(names) <= LABELLED else []
    ax.set_yticks(range(len(shown)), shown, **_VERBATIM)
    ax.invert_yaxis()


def _label(name: str) -> str:
    return printable(name if len(name) <= 30 else name[:29] + "…")


def plan_map(parts: Breakdown, ax: "Axes | None") -> "Axes":
    from matplotlib.collections import LineCollection

    customers, sites, unit = geometry.layout(parts)
    ax = _axes(ax, unit and "km east", unit and "km north", grid=None)
    colour = np.full(len(sites) + 1, ALERT)  # the last is for the unserved
    colour[parts.open_sites] = geometry.colours(parts)
    served, size = parts.served, float(np.clip(4000 / len(customers), 0.3, 16))
    spokes = np.stack([customers[served], sites[parts.assignment[served]]], axis=1)
    shades = colour[parts.assignment[served]].tolist()
    ax.add_collection(LineCollection(list(spokes), colors=shades, linewidths=0.6, alpha=0.45))
    x, y = customers.T
    ax.scatter(x[served], y[served], size, color=shades, linewidths=0)
    ax.scatter(x[parts.unserved], y[parts.unserved], 2 * size, color=ALERT, marker="x")
    square: dict[str, Any] = {"marker": "s", "s": 3 * size, "linewidths": size / 16, "zorder": 3}
    ax.scatter(*np.delete(sites, parts.open_sites, 0).T, color="white", edgecolors=INK, **square)
    filled = colour[parts.open_sites].tolist()
    ax.scatter(*sites[parts.open_sites].T, color=filled, edgecolors="black", **square)
    for j in parts.open_sites if len(parts.open_sites) <= LABELLED else ():
        name = _label(parts.instance.site_ids[j])
        ax.annotate(name, tuple(sites[j]), (6, 6), textcoords="offset points", **_VERBATIM)
    ax.set_aspect("equal", adjustable="datalim")
    return ax


def utilisation(parts: Breakdown, ax: "Axes | None") -> "Axes":
    ax, table = _axes(ax, "Capacity used (%)", "", grid="x"), parts.sites()
    shares = [100 * (share or 0) for share in table["utilisation"]]
    order = np.argsort(shares)[::-1]
    names, lengths = [table["site"][k] for k in order], [shares[k] for k in order]
    _bars(ax, names, lengths, [PALETTE[0]] * len(names))
    ax.set_xlim(0, max([100, *shares]))
    return ax


def convergence(result: Result, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, "Seconds", "")
    steps = np.array([*result.history, (result.seconds, result.cost, result.bound)], np.float64)
    for column, name, colour in ((1, "Best plan", PALETTE[0]), (2, "Proved bound", PALETTE[2])):
        if not np.isnan(steps[:, column]).all():
            style: dict[str, Any] = {"marker": "o", "markevery": [-1], "linewidth": 2}
            ax.step(steps[:, 0], steps[:, column], where="post", label=name, color=colour, **style)
    if result.cost:  # a poor first plan or bound would flatten all that follows
        reach = max(0.1 * abs(result.cost), 3 * (result.cost - (result.bound or result.cost)))
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, result.cost - reach), min(high, result.cost + reach))
    ax.set_xlim(left=0)
    ax.yaxis.set_major_formatter(_grouped)
    if ax.lines:
        ax.legend(frameon=False, labelcolor=INK, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    return ax


def cost_curve(table: Columns, ax: "Axes | None") -> "Axes":
    varied = next(iter(table))
    ax = _axes(ax, heading(varied), "Total cost")
    values, cost, bound = (np.array(table[name], np.float64) for name in (varied, "cost", "bound"))
    ax.plot(values, cost, marker="o", color=PALETTE[0], linewidth=2)
    ax.fill_between(values, bound, cost, color=PALETTE[0], alpha=0.15, linewidth=0)
    for value in values[np.isnan(cost)]:
        ax.axvline(value, color=ALERT, linestyle=":", linewidth=1)
        place = ax.get_xaxis_transform()
        ax.text(value, 1.01, "no plan", transform=place, color=ALERT, ha="center", size="small")
    if len(values) <= 15:
        ax.set_xticks(values)
    ax.yaxis.set_major_formatter(_grouped)
    return ax


def losses(table: Columns, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, "Extra cost", "", grid="x")
    extra = table["extra_cost"][:LABELLED]
    _bars(ax, table["site"][:LABELLED], [cost or 0 for cost in extra], [PALETTE[0]] * len(extra))
    for row in (k for k, cost in enumerate(extra) if cost is None):
        ax.annotate(
            "no plan", (0, row), (4, 0), textcoords="offset points", color=ALERT, va="center"
        )
    ax.xaxis.set_major_formatter(_grouped)
    return ax
