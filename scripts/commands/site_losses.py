"""`sscflp site-losses`."""

import argparse

from sscflp.model import Plan, report

from . import outputs, problem, search, solve
from .console import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plan", metavar="FILE", help="whose sites to lose (default: the best)")
    problem.add_arguments(parser)
    search.add_arguments(parser)
    outputs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from sscflp import hybrid
    from sscflp.hybrid import scenarios

    outputs.require(args, args.plan)
    instance = problem.read(args)
    options = search.options(args)
    plan: Plan
    if args.plan:
        plan = problem.read_plan(args, args.plan, instance)
    else:
        plan = best = hybrid.solve(instance, **options)
        if status := solve.status(best):
            args.out = []  # they were meant for the losses
            outputs.deliver(report.PlanReport(instance, best), args)
            return status
    shown = scenarios.site_losses(instance, plan, **options)
    return outputs.deliver(shown, args) or (Exit.INTERRUPTED if shown.interrupted else Exit.OK)
