"""`sscflp generate`."""

import argparse
import os
import shlex
from pathlib import Path

from sscflp import instances
from sscflp.instances.example import EXAMPLES  # type: ignore[import-not-found]
from sscflp.model import InputError

from .console import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="PATH", help="a new workbook (.xlsx) or folder")
    add(
        "--example",
        nargs="?",
        const="depots",
        choices=EXAMPLES,
        help="a study of the planner's guide, not a random problem (default depots)",
    )
    add("--customers", type=int, default=40, metavar="N", help="default %(default)s")
    add("--sites", type=int, default=8, metavar="N", help="default %(default)s")
    add("--ratio", type=float, default=3, metavar="X", help="capacity over demand (default 3)")
    add("--fixed-cost-scale", type=float, default=1, metavar="X", help="multiplies fixed costs")
    add("--seed", type=int, default=0, metavar="N", help="default %(default)s")


def run(args: argparse.Namespace) -> int:
    target = Path(args.out)
    # A template is there to be filled in, so one that exists may hold somebody's work.
    if os.path.lexists(target) and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{args.out} exists already: choose a new name, or remove it.")
    names = ("customers", "sites", "ratio", "fixed_cost_scale", "seed")
    if args.example:
        make, scenarios = EXAMPLES[args.example]
        instance, more = make(), {"scenarios": scenarios}
    else:
        instance, more = instances.generate(**{name: getattr(args, name) for name in names}), {}
    instances.write_tables(instance, target, more)
    customers, sites = len(instance.customer_ids), len(instance.site_ids)
    print(f"Wrote {customers:,} customers and {sites:,} sites to {args.out}.")
    print(f"Solve it with: sscflp solve {shlex.quote(args.out)}")
    return Exit.OK
