"""The runs of a benchmark, summarised by class as the paper does."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .records import Row
from .subjects import natural_order
from .tables import render


class Figures(NamedTuple):
    """Means are taken per instance first, so that each instance counts the same."""

    instances: int
    runs: int
    no_plan: int  # runs that failed or found none, which no mean includes
    gap: float | None
    worst_gap: float | None
    deviation: float | None  # of the cost between seeds
    seconds: float | None
    gap_to: str


def figures(rows: Sequence[Row]) -> Figures:
    planned: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        if row.cost is not None and not row.failed:
            planned[row.instance, row.content].append(row)
    each = list(planned.values())
    gaps = [row.gap_percent for runs in each for row in runs if row.gap_percent is not None]
    costs = [[row.cost or 0.0 for row in runs] for runs in each]
    kinds = Counter(runs[0].reference_kind or "none" for runs in each)
    return Figures(
        instances=len({(row.instance, row.content) for row in rows}),
        runs=len(rows),
        no_plan=len(rows) - sum(map(len, each)),
        gap=_mean(_mean(row.gap_percent for row in runs) for runs in each),
        worst_gap=max(gaps, default=None),
        deviation=_mean(statistics.stdev(values) for values in costs if len(values) > 1),
        seconds=_mean(_mean(row.seconds for row in runs) for runs in each),
        gap_to=", ".join(f"{kind} ({n})" if len(kinds) > 1 else kind for kind, n in kinds.items()),
    )


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def shown(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:z.{decimals}f}"


_HEADER = (
    *("Class", "Method", "Instances", "Runs", "No plan"),
    *("Mean gap %", "Worst gap %", "SD of cost", "Mean s", "Gap to"),
)


@dataclass(frozen=True, repr=False)
class Benchmark:
    """The runs asked for, whether made now or found in the results file."""

    rows: tuple[Row, ...]
    interrupted: bool = False

    def table(self) -> Any:
        """A DataFrame with a row per run."""
        import pandas as pd

        return pd.DataFrame(self.rows, columns=Row._fields)

    def summary(self, style: str = "terminal") -> str:
        """Gap, deviation and time by class and method, for "terminal", "markdown" or "latex"."""
        names = sorted({row.group for row in self.rows}, key=natural_order)
        groups = [(name, [row for row in self.rows if row.group == name]) for name in names]
        if len(groups) > 1:
            groups.append(("All", list(self.rows)))
        table: list[Sequence[str]] = [_HEADER]
        for name, rows in groups:
            for method in dict.fromkeys(row.method for row in rows):
                found = figures([row for row in rows if row.method == method])
                counts = map(str, (found.instances, found.runs, found.no_plan))
                gaps = shown(found.gap, 3), shown(found.worst_gap, 3)
                rest = shown(found.deviation, 2), shown(found.seconds, 2), found.gap_to
                table.append((name, method, *counts, *gaps, *rest))
        return render(table, "llrrrrrrrl", style)

    def plot(self, ax: Any = None) -> Any:
        """Each method's mean gap against time, on matplotlib axes."""
        from .plot import plot_gaps

        return plot_gaps(self.rows, ax)

    def __repr__(self) -> str:
        return self.summary()
