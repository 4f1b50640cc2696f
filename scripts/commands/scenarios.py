"""`sscflp scenarios`."""

import argparse
from typing import Any

from sscflp import instances
from sscflp.model import Instance

from . import outputs, problem, search, sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--table",
        metavar="FILE",
        help="a scenario's name per row, and a setting per column; a file or BOOK:SHEET "
        "(default: the study's table `scenarios`)",
    )
    problem.add_arguments(parser)
    search.add_arguments(parser)
    outputs.add_arguments(parser)
    parser.usage = "%(prog)s [PATH] [--table FILE] [options]"


def run(args: argparse.Namespace) -> int:
    from ..what_if import AIM, own_table, solve_all

    def read(changes: dict[str, Any]) -> tuple[Instance, dict[str, Any]]:
        own = argparse.Namespace(**dict.fromkeys(AIM) | vars(args))  # reading fills these in
        instance = problem.read(own, **changes)
        return instance, options | {name: getattr(own, name) for name in AIM}

    unaimed = {name: value for name, value in vars(args).items() if name not in AIM}
    options = search.options(argparse.Namespace(**unaimed))
    table = own_table(args.path) if args.table is None else args.table
    outputs.require(args, table)
    rows = instances.read_scenarios(table, decimal=args.decimal, encoding=args.encoding)
    return sweep.deliver(solve_all(rows, read), args)
