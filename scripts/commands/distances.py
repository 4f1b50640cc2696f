"""`sscflp distances`."""

import argparse
import csv
from pathlib import Path

import numpy as np

from sscflp.instances import Travel
from sscflp.model import InputError, spreadsheets
from sscflp.model.overwriting import (  # type: ignore[import-not-found]
    output_path,
    require_replaceable,
)

from . import outputs, problem
from .console import Exit, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help="a .csv file")
    outputs.add_force(parser)
    problem.add_arguments(parser)
    parser.usage = "%(prog)s [PATH] --roads SOURCE --out FILE [options]"


def run(args: argparse.Namespace) -> int:
    if not args.roads:
        raise InputError("Name the roads: --roads takes a map, a table of edges or a server.")
    if Path(args.out).suffix.lower() != ".csv":
        raise InputError(f"Distances are written as CSV: let {args.out} end in .csv.")
    outputs.protect(args)
    require_replaceable(args.out, _is_ours, args.force)
    with problem.with_cures(args):
        customers, sites, options = problem.stops(args)
        travel, rows = Travel(options), 0
        here, there = (
            np.array([spreadsheets.guarded(str(name)) for name in stops.ids], np.object_)
            for stops in (customers, sites)
        )
        with (
            output_path(args.out, _is_ours, args.force) as scratch,
            scratch.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            writer, facts = csv.writer(file), travel.facts
            length = ["km" if facts.unit else "distance"] * (facts.unit is not None)
            writer.writerow(["customer", "site", *["minutes"] * facts.timed, *length])
            for block in travel.blocks(customers, sites):
                tables = [table for table in (block.minutes, block.km) if table is not None]
                row, column = np.nonzero(tables[0] < np.inf)
                ends = here[block.origins[row]], there[block.destinations[column]]
                writer.writerows(
                    zip(*ends, *(t[row, column].tolist() for t in tables), strict=True)
                )
                rows += len(row)
    if missing := len(here) * len(there) - rows:
        say(f"{missing:,} pairs have no route, or none within the limit, and so no row.")
    print(f"Wrote {rows:,} routes to {args.out}.{f' {facts.credit}.' if facts.credit else ''}")
    return Exit.OK


def _is_ours(path: Path) -> bool:
    """Users' own tables have the same header, so only the record of what we wrote can tell."""
    return False
