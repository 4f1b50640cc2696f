"""`sscflp bench`. Nothing heavy is imported before a run starts."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from .console import Exit

if TYPE_CHECKING:
    from ..benchmarking.summary import Benchmark

_SUMMARIES = {".txt": "terminal", ".md": "markdown", ".tex": "latex"}
_PLOTS = (".png", ".svg", ".pdf")
_PASSED_ON = (
    *("runs", "seed", "time_limit", "max_iterations", "threads", "preset"),
    *("reference", "reference_time_limit", "layout", "capacity", "out"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instances", nargs="+", help="catalog sets or names, files, or folders of files")
    add("--layout", help="the layout of the files, where it cannot be told")
    add("--capacity", type=float, help="one capacity for every site")

    add = parser.add_argument_group("runs").add_argument
    add("--methods", nargs="+", default=["auto"], help="auto, exact, search, sa-n, sa-f, its")
    add("--runs", type=int, default=1, metavar="N", help="seeds per method and instance (1)")
    add("--seed", type=int, default=0, help="the first seed (0)")
    add("--time-limit", type=float, default=60, metavar="S", help="per run (60); inf for none")
    add("--max-iterations", type=int, metavar="N", help="loops, or rounds of the engine")
    add("--preset", default="tuned", help="for sa-n, sa-f and its: tuned, paper, paper-focused")
    add("--warm-start", default="auto", metavar="METHOD", help="what feeds HiGHS, or none")
    add("--threads", type=int, metavar="N", help="per run, or per rank")
    add("--mpi", action="store_true", help="all the ranks of mpirun share each run")

    add = parser.add_argument_group("gaps").add_argument
    add(
        "--reference",
        default="auto",
        help="auto (the catalog's value, or else exact), exact (solve, and cache) or none",
    )
    add("--reference-time-limit", type=float, default=60, metavar="S", help="per instance (60)")

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="CSV", help="a row per run; an existing file is resumed")
    add("--format", choices=_SUMMARIES.values(), default="terminal", help="of the printed summary")
    add("--summary", metavar="FILE", help="also save the summary: .md, .tex or .txt")
    add("--plot", metavar="FILE", help="gap against time: .png, .svg or .pdf")
    add("--force", action="store_true", help="replace a summary or plot that we did not leave so")


def run(args: argparse.Namespace) -> int:
    from sscflp.hybrid import world

    from ..benchmarking.ranks import led_by_rank_zero
    from ..benchmarking.runner import bench

    comm = world() if args.mpi else None
    led_by_rank_zero(comm, lambda _: _check_outputs(args))
    done = bench(
        args.instances,
        args.methods,
        comm=comm,
        warm_start=None if args.warm_start.lower() == "none" else args.warm_start,
        progress=True,
        **{name: getattr(args, name) for name in _PASSED_ON},
    )
    led_by_rank_zero(comm, lambda _: _show(done, args))
    if done.interrupted:
        return Exit.INTERRUPTED
    return Exit.FAILED if any(row.failed for row in done.rows) else Exit.OK


def _check_outputs(args: argparse.Namespace) -> None:
    from sscflp.model import InputError, overwriting, require_writable

    outputs = (("out", (".csv",)), ("summary", tuple(_SUMMARIES)), ("plot", _PLOTS))
    for flag, suffixes in outputs:
        if (path := getattr(args, flag)) is not None:
            if Path(path).suffix.lower() not in suffixes:
                raise InputError(f"--{flag} is {path}: give a name in {' or '.join(suffixes)}.")
            if flag == "out":  # it is resumed, not replaced
                require_writable(path)
            else:
                overwriting.require_replaceable(path, _unsigned, args.force)


def _unsigned(_: Path) -> bool:
    """Nothing in a summary or a plot shows that it is ours."""
    return False


def _show(done: "Benchmark", args: argparse.Namespace) -> None:
    from sscflp.model import overwriting

    if args.summary:
        with overwriting.output_path(args.summary, _unsigned, args.force) as scratch:
            style = _SUMMARIES[Path(args.summary).suffix.lower()]
            scratch.write_text(done.summary(style) + "\n", encoding="utf-8")
    if args.plot:
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        done.plot(figure.subplots())
        with overwriting.output_path(args.plot, _unsigned, args.force) as scratch:
            figure.savefig(scratch, dpi=150)
    print(done.summary(args.format), flush=True)
    if failed := sum(row.failed for row in done.rows):
        print(f"{failed} of {len(done.rows)} runs failed.", file=sys.stderr)
    if done.interrupted:
        cure = "The same command resumes." if args.out else "With --out, a benchmark can resume."
        print(f"Interrupted after {len(done.rows)} runs. {cure}", file=sys.stderr)
