"""`sscflp export`."""

import argparse

from sscflp.model import program

from . import outputs, problem, search
from .console import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help="an .lp or .mps file")
    outputs.add_force(parser)
    search.add_objective(parser)
    problem.add_arguments(parser)
    parser.usage = "%(prog)s [PATH] --out FILE [options]"


def run(args: argparse.Namespace) -> int:
    outputs.protect(args)
    program.export(problem.read(args), args.out, overwrite=args.force, **search.objective(args))
    print(f"Wrote {args.out}.")
    return Exit.OK
