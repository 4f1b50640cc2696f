"""`sscflp sweep`."""

import argparse
import re

from sscflp.model import Result, report

from . import outputs, problem, search, solve
from .console import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    varied = parser.add_mutually_exclusive_group(required=True)
    varied.add_argument(
        "--site-counts",
        nargs="+",
        type=_counts,
        metavar="N",
        help="open exactly so many sites, as in `4 6 8` or `4-8`, whatever --max-open says",
    )
    varied.add_argument(
        "--demand-factors",
        nargs="+",
        type=float,
        metavar="X",
        help="multiply every demand, as in `0.8 1 1.2`",
    )
    problem.add_arguments(parser)
    search.add_arguments(parser)
    outputs.add_arguments(parser)
    parser.usage = "%(prog)s [PATH] (--site-counts N ... | --demand-factors X ...) [options]"


def _counts(text: str) -> range:
    found = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", text)
    if not found or not (counts := range(int(found[1]), int(found[2] or found[1]) + 1)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 4, or a range as 4-8")
    return counts


def run(args: argparse.Namespace) -> int:
    from sscflp.hybrid import scenarios

    outputs.require(args)
    instance = problem.read(args)
    shown = scenarios.sweep(
        instance,
        site_counts=args.site_counts and [count for part in args.site_counts for count in part],
        demand_factors=args.demand_factors,
        per_unit=args.per_unit is not False,
        **search.options(args),
    )
    return deliver(shown, args)


def deliver(shown: "report.Scenarios[Result]", args: argparse.Namespace) -> int:
    """A series has done its work if any row has a plan."""
    statuses = set(map(solve.status, shown.results.values()))
    status = Exit.OK if Exit.OK in statuses else max(statuses, default=Exit.NO_PLAN)
    return outputs.deliver(shown, args) or (Exit.INTERRUPTED if shown.interrupted else status)
