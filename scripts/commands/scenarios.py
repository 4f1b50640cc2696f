"""`sscflp scenarios`."""

import argparse
from typing import Any

from sscflp import instances
from sscflp.model import Instance, Plan

from . import outputs, problem, search, sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--table",
        metavar="FILE",
        help="a scenario's name per row, and a setting per column; a file or BOOK:SHEET "
        "(default: the study's table `scenarios`)",
    )
    parser.add_argument(
        "--baseline",
        metavar="FILE",
        help="today's network, to show beside each scenario: a plan, or `current` for the "
        "customers' column current_site",
    )
    problem.add_arguments(parser)
    search.add_arguments(parser)
    outputs.add_arguments(parser)
    parser.usage = "%(prog)s [PATH] [--table FILE] [--baseline FILE] [options]"


def run(args: argparse.Namespace) -> int:
    from ..what_if import AIM, own_table, solve_all

    def read(changes: dict[str, Any], plan: str | None = None) -> tuple[Instance, dict[str, Any]]:
        own = argparse.Namespace(**dict.fromkeys(AIM) | vars(args), plan=plan)  # reading fills AIM
        instance = problem.read(own, **changes)
        return instance, options | {name: getattr(own, name) for name in AIM}

    def today() -> tuple[tuple[Instance, dict[str, Any]], Plan]:
        study = read({}, args.baseline)
        return study, problem.read_plan(args, args.baseline, study[0])

    unaimed = {name: value for name, value in vars(args).items() if name not in AIM}
    options = search.options(argparse.Namespace(**unaimed))
    table = own_table(args.path) if args.table is None else args.table
    outputs.require(args, table, args.baseline)
    rows = instances.read_scenarios(table, decimal=args.decimal, encoding=args.encoding)
    return sweep.deliver(solve_all(rows, read, today if args.baseline else None), args)
