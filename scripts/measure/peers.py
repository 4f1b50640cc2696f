"""sscflp beside general MIP solvers, one run at a time.

python -m sscflp.scripts.measure.peers holmberg --solvers sscflp highs highs-strong --time-limit 10

`scip` needs the package pyscipopt, and `cp-sat` needs ortools.
"""

import argparse
import math
import time
from typing import NamedTuple

import numpy as np

import sscflp
from sscflp.instances import entries
from sscflp.model import atomic_path, require_writable

from .peer_solvers import SOLVERS, Trace
from .processes import apart

SHIFT = 0.1  # seconds, for the geometric mean


class Outcome(NamedTuple):
    name: str
    solver: str
    proved: bool
    seconds: float
    gaps: list[tuple[float, float]]  # seconds, and percent above the best known

    def gap(self, by: float = math.inf) -> float:
        return min((gap for seconds, gap in self.gaps if seconds <= by), default=math.inf)


def run(solver: str, names: list[str], seconds: float, threads: int) -> list[Outcome]:
    SOLVERS[solver](Trace(sscflp.load("diaz-fernandez/p1")), 0.5, threads)  # imports and kernels
    outcomes = []
    for entry in entries(*names):
        trace = Trace(sscflp.load(entry.name))
        proved = SOLVERS[solver](trace, seconds, threads)
        gaps = [(at, 100 * (cost / entry.best_known - 1)) for at, cost in trace.steps]
        done = Outcome(entry.name, solver, proved, time.perf_counter() - trace.started, gaps)
        print(
            f"{entry.name:20} {solver:12} gap {done.gap():8.4f}% (at 3 s {done.gap(3):8.4f}%) "
            f"{done.seconds:7.2f} s{'  proved' * proved}",
            flush=True,
        )
        outcomes.append(done)
    return outcomes


def summarise(outcomes: list[Outcome]) -> None:
    groups: dict[tuple[str, str], list[Outcome]] = {}
    for done in outcomes:
        groups.setdefault((done.name.partition("/")[0], done.solver), []).append(done)
    for (name, solver), runs in sorted(groups.items()):
        mean = np.exp(np.mean([np.log(done.seconds + SHIFT) for done in runs])) - SHIFT
        print(
            f"{name} / {solver}: mean gap {np.mean([done.gap() for done in runs]):.4f}%, proved "
            f"{sum(done.proved for done in runs)} of {len(runs)}, shifted mean time {mean:.3f} s"
        )


def plot(outcomes: list[Outcome], path: str) -> None:
    from matplotlib.figure import Figure

    names = list(dict.fromkeys(done.name for done in outcomes))
    figure = Figure(figsize=(5 * len(names), 3.8), layout="constrained")
    panels = dict(zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True))
    for done in outcomes:
        times = [*(at for at, _ in done.gaps), done.seconds]
        label = done.solver + ("" if done.gaps else " (no plan)")
        panels[done.name].step(times, [done.gap(at) for at in times], where="post", label=label)
    for name, axes in panels.items():
        axes.set(title=name, xlabel="Seconds", ylabel="Gap to the best known (%)", xscale="log")
        axes.set_yscale("symlog", linthresh=0.1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", help="sets or instances of the catalog")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=["sscflp", "highs"])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--plot", help="a picture of gap against time, with a panel per instance")
    args = parser.parse_args(argv)
    outcomes = []
    try:
        if args.plot:
            require_writable(args.plot)
        for solver in args.solvers:
            outcomes += apart(run, solver, args.names, args.time_limit, args.threads)
    except (sscflp.InputError, ModuleNotFoundError) as error:
        parser.error(str(error))
    summarise(outcomes)
    if args.plot:
        plot(outcomes, args.plot)


if __name__ == "__main__":
    main()
