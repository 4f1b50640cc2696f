"""`sscflp solve`."""

import argparse
from pathlib import Path
from typing import Any

from sscflp.model import Instance, Result, report

from . import outputs, problem, search
from .checkpoints import checkpoints
from .console import Exit, explain, handling_signals, say

Inputs = tuple[Instance, dict[str, str | None] | None]  # the problem, and the plan to start from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    problem.add_arguments(parser)
    group = search.add_arguments(parser)
    group.add_argument("--start", metavar="FILE", help="a plan to improve on, as --out writes it")
    group.add_argument("--mpi", action="store_true", help="search on all the ranks of mpirun")
    outputs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from sscflp.hybrid import solve, world

    options = search.options(args)
    comm = world() if args.mpi else None
    inputs = _read(args) if comm is None else _read_on_first_rank(args, comm)
    if isinstance(inputs, Exit):
        return inputs
    instance, start = inputs
    first = comm is None or comm.rank == 0
    with checkpoints(args.out if first else ()) as callback:
        result = solve(instance, comm=comm, start=start, callback=callback, **options)
    return (deliver(result, args) if first else Exit.OK) or status(result)


def _read(args: argparse.Namespace) -> Inputs:
    sources = problem.sources(args)
    # Our own file may be both --start and --out, which is how a run continues.
    if args.start and not report.is_our_file(Path(args.start)):
        sources.append(Path(args.start))
    outputs.require(args.out, sources)
    instance = problem.read(args)
    return instance, problem.read_plan(args, args.start, instance) if args.start else None


def _read_on_first_rank(args: argparse.Namespace, comm: Any) -> Inputs | Exit:
    """Whatever happens on rank 0, the others hear of it, and all go on or end together."""
    inputs: Inputs | Exit = Exit.FAILED
    if comm.rank == 0:
        try:
            inputs = _read(args)
        except (Exception, KeyboardInterrupt) as error:
            inputs = explain(error)
    signals: list[int] = []
    with handling_signals(lambda number, _: signals.append(number)):
        inputs = comm.bcast(inputs)
        interrupted = comm.allreduce(len(signals))
    return explain(KeyboardInterrupt()) if interrupted and isinstance(inputs, tuple) else inputs


def deliver(result: Result, args: argparse.Namespace) -> Exit:
    kept = [path for path in args.out if result.cost is None and Path(path).exists()]
    if kept:
        say(f"There is no plan to write, so these are left as they were: {', '.join(kept)}.")
    paths = [path for path in args.out if path not in kept]
    return outputs.deliver(report.PlanReport(result.instance, result), args, paths)


def status(result: Result) -> Exit:
    if result.stopped_by == "interrupt":
        return Exit.INTERRUPTED
    if result.cost is not None:
        return Exit.OK
    if result.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.FAILED if result.stopped_by == "error" else Exit.NO_PLAN
