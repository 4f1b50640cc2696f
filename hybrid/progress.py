"""Time, value, bound and gap on standard error while a search runs."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sscflp.heuristics import Run
from sscflp.model import Objective, relative_gap, report

REDRAW = 0.1  # seconds between two lines on a terminal, where each replaces the last
LOG = 1.0  # and elsewhere, where only a change is worth a line

_LABELS = {"coverage": "covered", "fewest-sites": "sites", "worst-distance": "longest distance"}


@contextmanager
def showing_progress(run: Run, wanted: bool) -> Iterator[None]:
    if not wanted:
        yield
        return

    objective = run.incumbent.objective.name
    label, worded = _LABELS.get(objective, objective.replace("-", " ")), _wording(run, objective)

    def figures() -> str:
        both = run.incumbent.figures()
        value, bound = (figure if math.isfinite(figure) else None for figure in both)
        shown = ["-" if figure is None else worded(figure) for figure in (value, bound)]
        gap = relative_gap(value, bound)
        return f"{label} {shown[0]}  bound {shown[1]}  gap {'-' if gap is None else f'{gap:.3%}'}"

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


def _wording(run: Run, objective: str) -> Callable[[float], str]:
    """With more digits than a report has, so that small gains show."""
    if objective in ("cost", "fewest-sites"):
        return "{:,.10g}".format
    terms = report.Terms(run.instance, Objective("cost"))
    if objective == "coverage":
        return lambda demand: f"{terms.share(demand):.3%}"
    return lambda distance: report.printable(f"{distance:,.6g} {terms.unit}".rstrip())
