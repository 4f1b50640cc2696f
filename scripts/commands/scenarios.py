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
    from ..what_if import own_table, solve_all

    def read(changes: dict[str, Any], plan: str | None = None) -> Instance:
        return problem.read(argparse.Namespace(**vars(args), plan=plan), **changes)

    def today() -> tuple[Instance, Plan]:
        instance = read({}, args.baseline)
        return instance, problem.read_plan(args, args.baseline, instance)

    options = search.options(args)
    table = own_table(args.path) if args.table is None else args.table
    outputs.require(args, table, args.baseline)
    rows = instances.read_scenarios(table, decimal=args.decimal, encoding=args.encoding)
    return sweep.deliver(solve_all(rows, options, read, today if args.baseline else None), args)
