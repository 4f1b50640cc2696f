"""Reproduce the four tables of Moradi and Valinejad (2018), beside the published gaps.

python -m sscflp.scripts.paper_tables --time-limit 1 --runs 2 > tables.md
"""

import argparse
import logging
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from typing import NamedTuple

from sscflp.heuristics import available_cores
from sscflp.hybrid import Options, world
from sscflp.instances import entries
from sscflp.model import InputError

from .benchmarking.records import Row, read_rows
from .benchmarking.runner import bench, parameters
from .benchmarking.summary import figures, shown
from .benchmarking.tables import render

METHODS = ("its", "sa-n", "sa-f")


class Table(NamedTuple):
    title: str
    preset: str
    labels: tuple[str, str, str]


TABLES = {
    "ordinary": Table("Ordinary runs", "paper", ("ITS", "SA-N", "SA-F")),
    "omp": Table("On threads", "paper", ("ITS-OMP", "SA-N-OMP", "SA-F-OMP")),
    "mpi": Table("On MPI ranks", "paper", ("ITS-MPI", "SA-N-MPI", "SA-F-MPI")),
    "focused": Table("Focused runs", "paper-focused", ("ITS foc.", "SA-N foc.", "SA-F short")),
}
# Mean gap in percent, for each method of each table in turn. SA-N on C1 is unclear in our copy
# of the paper: 0.35 is what its overall mean implies.
PUBLISHED = {
    "C1": (1.62, 0.35, 0.33, 2.56, 1.39, 1.21, 1.06, 0.43, 0.52, 0.53, 0.29, 0.46),
    "C2": (6.67, 5.86, 1.07, 7.50, 7.74, 1.76, 7.10, 5.48, 0.79, 1.86, 1.45, 1.79),
    "C3": (11.44, 12.35, 1.57, 11.53, 12.96, 2.71, 12.66, 10.49, 1.28, 4.62, 3.15, 2.26),
    "C4": (5.83, 6.02, 1.88, 6.87, 7.28, 3.01, 6.53, 5.39, 1.86, 4.96, 4.04, 2.36),
    "C5": (7.25, 6.99, 3.92, 7.91, 7.22, 3.50, 6.78, 6.07, 3.19, 3.70, 3.18, 4.48),
    "C6": (6.18, 6.13, 3.05, 6.01, 6.24, 3.12, 6.50, 4.58, 2.97, 4.30, 4.31, 3.34),
    "C7": (8.01, 7.61, 5.82, 7.92, 8.24, 6.07, 8.24, 7.61, 5.54, 4.08, 3.93, 6.88),
    "C8": (2.92, 2.61, 0.26, 6.80, 4.05, 1.38, 3.76, 2.66, 0.53, 3.00, 1.84, 0.77),
    "C9": (20.82, 20.12, 5.38, 20.95, 15.08, 5.10, 27.38, 16.29, 4.44, 35.04, 33.14, 7.40),
    "C10": (15.20, 14.89, 16.41, 18.02, 16.04, 17.10, 20.02, 15.00, 16.53, 19.68, 15.98, 18.82),
    "C11": (22.63, 22.68, 16.08, 18.14, 18.45, 16.43, 21.85, 20.13, 15.66, 23.34, 23.43, 16.92),
    "All": (10.83, 10.55, 5.78, 11.55, 10.18, 6.31, 12.41, 9.43, 5.57, 11.70, 10.59, 6.77),
}
PUBLISHED_SECONDS = (
    *(440.31, 467.65, 89.76),
    *(127.30, 28.32, 24.84),
    *(43.60, 129.63, 30.37),
    *(86.88, 265.76, 16.65),
)


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    args = _parser().parse_args(argv)
    logging.basicConfig(format="%(message)s")
    try:
        if args.inside_mpirun:
            return 130 * _run("mpi", args, world())
        names = _names(args)
        launcher = _launcher(args) if "mpi" in args.tables else []
        for key in args.tables:
            if key != "mpi":
                if _run(key, args):
                    raise KeyboardInterrupt
            elif status := subprocess.call([*launcher, *argv], stdout=sys.stderr):
                raise InputError(f"mpirun ended with status {status}. The same command resumes.")
            rows = [row for row in _recorded(key, args) if row.instance in names]
            print(markdown(key, rows, args), end="\n\n", flush=True)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m sscflp.scripts.paper_tables",
        description="Reproduce the paper's four tables as Markdown, beside the published gaps.",
    )
    add = parser.add_argument
    add("--time-limit", type=float, help="seconds per run (by default the paper's full budget)")
    add("--runs", type=int, default=10, help="seeds per instance (10, as in the paper)")
    add("--tables", nargs="+", choices=TABLES, default=list(TABLES), help="by default all")
    add("--instances", nargs="+", default=["diaz-fernandez", "holmberg"], help="some of the 128")
    workers = min(4, max(2, available_cores()))
    add("--workers", type=int, default=workers, help="threads or ranks (the cores, from 2 to 4)")
    add("--mpirun", help="the launcher with its options, such as 'mpirun --oversubscribe'")
    add("--out", default="paper-runs.csv", help="a row per run; an existing file is resumed")
    add("--inside-mpirun", action="store_true", help=argparse.SUPPRESS)
    return parser


def _names(args: argparse.Namespace) -> list[str]:
    chosen = entries(*args.instances)
    if not all(entry.paper_class for entry in chosen):
        raise InputError("The paper used only diaz-fernandez and holmberg: name some of those.")
    return [entry.name for entry in chosen]


def _launcher(args: argparse.Namespace) -> list[str]:
    """The `mpirun` of this environment comes first: it is the one that suits its mpi4py."""
    name, *options = shlex.split(args.mpirun or "mpirun")
    program = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    if program is None:
        raise InputError(
            f"There is no {name}: run `pip install mpi4py mpich`, or leave mpi out of --tables."
        )
    script = [sys.executable, "-m", "sscflp.scripts.paper_tables", "--inside-mpirun"]
    return [program, *options, "-n", str(args.workers), *script]


def _options(key: str, args: argparse.Namespace) -> Options:
    threads = args.workers if key == "omp" else 1
    preset = TABLES[key].preset
    return Options(method=METHODS[0], preset=preset, time_limit=args.time_limit, threads=threads)


def _run(key: str, args: argparse.Namespace, comm: object = None) -> bool:
    """Make the runs that the results file lacks. True if that was interrupted."""
    options = _options(key, args)
    return bench(
        _names(args),
        METHODS,
        runs=args.runs,
        time_limit=options.time_limit,
        threads=options.threads,
        preset=options.preset,
        comm=comm,
        out=args.out,
        progress=True,
    ).interrupted


def _recorded(key: str, args: argparse.Namespace) -> list[Row]:
    wanted = parameters(_options(key, args), args.workers if key == "mpi" else 1)
    rows = [row for row in read_rows(args.out) if row.parameters == wanted]
    return [row for row in rows if row.seed < args.runs and row.method in METHODS]


def markdown(key: str, rows: Sequence[Row], args: argparse.Namespace) -> str:
    title, preset, labels = TABLES[key]
    first = len(METHODS) * list(TABLES).index(key)
    own = [[row for row in rows if row.method == method] for method in METHODS]
    overall = [figures(runs) for runs in own]

    def line(name: str, ours: Sequence[float | None], theirs: Sequence[float | None]) -> list[str]:
        pairs = zip(ours, theirs[first:], strict=False)
        return [name, *(shown(value, 2) for pair in pairs for value in pair)]

    unpublished = [None] * len(PUBLISHED_SECONDS)
    table = [["Class", *(text for label in labels for text in (label, "published"))]]
    for name, gaps in PUBLISHED.items():
        found = [figures([row for row in runs if name in (row.group, "All")]) for runs in own]
        if any(one.runs for one in found):
            table.append(line(name, [one.gap for one in found], gaps))
    table.append(line("SD of cost", [one.deviation for one in overall], unpublished))
    table.append(line("Mean seconds", [one.seconds for one in overall], PUBLISHED_SECONDS))

    budget = (
        "the full budget" if args.time_limit is None else f"at most {args.time_limit:g} s a run"
    )
    workers = {"omp": f"{args.workers} threads", "mpi": f"{args.workers} ranks"}.get(
        key, "1 thread"
    )
    notes = [
        f"Mean gap to the optimum in percent. Preset `{preset}`, {workers}, {budget}, "
        f"{overall[0].instances} of the paper's 128 instances, seeds per instance: {args.runs}."
    ]
    notes += [
        f"{label} gave no plan in {one.no_plan} of {one.runs} runs, which its means leave out."
        for label, one in zip(labels, overall, strict=True)
        if one.no_plan
    ]
    return f"### {title}\n\n{' '.join(notes)}\n\n{render(table, 'lrrrrrr', 'markdown')}"


if __name__ == "__main__":
    sys.exit(main())
