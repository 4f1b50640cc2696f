"""Mean gap against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sscflp.model import Floats

from .records import Row


def mean_gap_curve(rows: Sequence[Row]) -> tuple[Floats, Floats]:
    """From the moment when every run has a plan, to the end of the longest run."""
    steps = [np.array([point.split(":") for point in row.history.split()], float) for row in rows]
    times = np.concatenate([*(step[:, 0] for step in steps), [max(r.seconds or 0 for r in rows)]])
    times = np.unique(times[times >= max(step[0, 0] for step in steps)])
    total = np.zeros(len(times))
    for row, step in zip(rows, steps, strict=True):
        cost = step[np.searchsorted(step[:, 0], times, side="right") - 1, 1]
        total += 100 * (cost / row.reference - 1)
    return times, total / len(rows)


def plot_gaps(rows: Sequence[Row], ax: Any = None) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    usable = [row for row in rows if row.history and row.reference and not row.failed]
    lowest = 0.0
    for method in dict.fromkeys(row.method for row in usable):
        own = [row for row in usable if row.method == method]
        times, gaps = mean_gap_curve(own)
        label = f"{method} ({len(own)} of {sum(row.method == method for row in rows)} runs)"
        ax.step(times, gaps, where="post", marker="o", markevery=[-1], label=label)
        lowest = min(lowest, gaps.min())
    kinds = " or ".join(sorted({row.reference_kind for row in usable})) or "reference"
    ax.set(xscale="log", xlabel="Seconds", ylabel=f"Mean gap to the {kinds} (%)")
    ax.set_yscale("symlog", linthresh=0.01)
    ax.set_ylim(1.5 * lowest - 0.002, 1.5 * max(ax.dataLim.y1, 0.01))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.grid(alpha=0.3)
    if usable:
        ax.legend(frameon=False)
    return ax
