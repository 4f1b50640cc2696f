"""Time, cost, bound and gap on standard error while a search runs."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sscflp.heuristics import Run
from sscflp.model import relative_gap

REDRAW = 0.1  # seconds between two lines on a terminal, where each replaces the last
LOG = 1.0  # and elsewhere, where only a change is worth a line

_LABELS = {"coverage": "covered", "fewest-sites": "sites"}


@contextmanager
def showing_progress(
    run: Run,
    wanted: bool,
    objective: str = "cost",
    read: Callable[[], tuple[float, float]] | None = None,
) -> Iterator[None]:
    """`read` gives the value and the bound, if they are not the incumbent's cost and bound."""
    if not wanted:
        yield
        return

    def figures() -> str:
        both = read() if read else (run.incumbent.cost, run.incumbent.bound)
        return _figures(_LABELS.get(objective, objective.replace("-", " ")), *both)

    done = threading.Event()
    thread = threading.Thread(target=_show, args=(run, figures, done), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _show(run: Run, read: Callable[[], str], done: threading.Event) -> None:
    with suppress(OSError, ValueError, AttributeError):  # a closed stream must not end a search
        stream, shown, last = sys.stderr, "", False
        live = stream.isatty()
        while not last:
            last = done.wait(REDRAW if live else LOG)
            figures = read()
            line = f"{run.budget.elapsed():7.1f} s  {figures}"
            if live:
                stream.write(f"\r{line}\x1b[K" + "\n" * last)
            elif figures != shown or last:
                stream.write(line + "\n")
            stream.flush()
            shown = figures


def _figures(label: str, *cost_and_bound: float) -> str:
    cost, bound = (value if math.isfinite(value) else None for value in cost_and_bound)
    gap = relative_gap(cost, bound)
    return f"{label} {_amount(cost)}  bound {_amount(bound)}  gap " + (
        "-" if gap is None else f"{gap:.3%}"
    )


def _amount(value: float | None) -> str:
    return "-" if value is None else f"{value:,.10g}"
