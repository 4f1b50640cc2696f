"""`sscflp evaluate`."""

import argparse

from sscflp.model import evaluate, report

from . import outputs, problem, search
from .console import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plan",
        required=True,
        metavar="FILE",
        help="a table of customer and site, or a file that `solve --out` wrote",
    )
    parser.add_argument("--compare", metavar="FILE", help="the plan that would replace it")
    search.add_objective(parser)
    problem.add_arguments(parser)
    outputs.add_arguments(parser)
    parser.usage = "%(prog)s [PATH] --plan FILE [--compare FILE] [options]"


def run(args: argparse.Namespace) -> int:
    paths = [args.plan] if args.compare is None else [args.plan, args.compare]
    outputs.require(args, *paths)
    instance = problem.read(args)
    goal = search.objective(args)
    plans = [evaluate(instance, problem.read_plan(args, path, instance), **goal) for path in paths]
    shown: report.Report
    if args.compare is None:
        shown = priced = report.PlanReport(instance, *plans)
        feasible = not priced.violations
    else:
        shown = comparison = report.compare(instance, *plans)
        feasible = comparison.after.feasible
    return outputs.deliver(shown, args) or (Exit.OK if feasible else Exit.INFEASIBLE)
