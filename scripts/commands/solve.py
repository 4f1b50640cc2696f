"""`sscflp solve`."""

import argparse
from contextlib import suppress

from sscflp.instances import split_sheet
from sscflp.model import InputError, Instance, Result, overwriting, report

from . import outputs, problem, search
from .checkpoints import Checkpoints
from .console import Exit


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
    with Checkpoints(args.out, args.force) as checkpoints:
        callback = checkpoints.note if args.out else None
        result = solve(instance, start=start, callback=callback, **options)
        shown = report.PlanReport(result.instance, result)
        return outputs.deliver(shown, args, checkpoints.release) or status(result)


def _read(args: argparse.Namespace) -> tuple[Instance, dict[str, str | None] | None]:
    """The problem, and the plan to start from."""
    if args.start:
        overwriting.note_input(split_sheet(args.start)[0], unless=report.is_our_file)
    outputs.require(args)
    instance = problem.read(args)
    return instance, problem.read_plan(args, args.start, instance) if args.start else None


def status(result: Result) -> Exit:
    if result.stopped_by == "interrupt":
        return Exit.INTERRUPTED
    if result.cost is not None:
        return Exit.OK
    if result.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.FAILED if result.stopped_by == "error" else Exit.NO_PLAN
