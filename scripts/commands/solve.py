"""`sscflp solve`."""

import argparse
from contextlib import suppress
from pathlib import Path

from sscflp.model import InputError, Instance, Result, report

from . import outputs, problem, search
from .checkpoints import Checkpoints
from .console import Exit, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    problem.add_arguments(parser)
    group = search.add_arguments(parser)
    group.add_argument("--start", metavar="FILE", help="a plan to improve on, as --out writes it")
    group.add_argument("--mpi", action="store_true", help="search on all the ranks of mpirun")
    outputs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from sscflp.hybrid import solve, world

    options = search.options(args)
    options["comm"] = world() if args.mpi else None
    if args.mpi and world().rank != 0:
        with suppress(InputError, RuntimeError):  # rank 0 tells the story and sets the status
            solve(None, **options)
        return Exit.OK
    try:
        instance, start = _read(args)
    except (Exception, KeyboardInterrupt):
        if args.mpi:  # the other ranks are waiting in `solve`, and this releases them
            with suppress(InputError):
                solve(InputError("Rank 0 has no instance."), **options)
        raise
    with Checkpoints(args.out) as checkpoints:
        callback = checkpoints.note if args.out else None
        result = solve(instance, start=start, callback=callback, **options)
        return _deliver(result, args, checkpoints) or status(result)


def _read(args: argparse.Namespace) -> tuple[Instance, dict[str, str | None] | None]:
    """The problem, and the plan to start from."""
    sources = problem.sources(args)
    # Our own file may be both --start and --out, which is how a run continues.
    if args.start and not report.is_our_file(Path(args.start)):
        sources.append(Path(args.start))
    outputs.require(args.out, sources)
    instance = problem.read(args)
    return instance, problem.read_plan(args, args.start, instance) if args.start else None


def _deliver(result: Result, args: argparse.Namespace, checkpoints: Checkpoints) -> Exit:
    kept = [path for path in args.out if result.cost is None and Path(path).exists()]
    if kept:
        say(f"There is no plan to write, so these are left as they were: {', '.join(kept)}.")
    paths = [path for path in args.out if path not in kept]
    return outputs.deliver(
        report.PlanReport(result.instance, result), args, paths, checkpoints.release
    )


def status(result: Result) -> Exit:
    if result.stopped_by == "interrupt":
        return Exit.INTERRUPTED
    if result.cost is not None:
        return Exit.OK
    if result.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.FAILED if result.stopped_by == "error" else Exit.NO_PLAN
