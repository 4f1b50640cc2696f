"""The flags that name a problem and its rules, and the reading of it."""

import argparse
import os
from pathlib import Path
from typing import Any

from sscflp import instances
from sscflp.model import InputError, Instance, report

TABLES = {
    "customers": "id and demand; optionally coordinates, a penalty, a pinned site",
    "sites": "id, capacity and fixed cost; optionally coordinates, status, handling cost",
    "costs": "the cost of serving a customer's whole demand, long or as a matrix",
    "unit_costs": "the cost per unit of demand",
    "distances": "distances, which --rate turns into costs",
}
_NUMBER: dict[str, Any] = {"type": float, "metavar": "X"}
_COUNT: dict[str, Any] = {"type": int, "metavar": "N"}
_SITES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "SITE"}
_READING: dict[str, dict[str, Any]] = {
    "column": {"action": "append", "metavar": "TABLE.FIELD=HEADER", "help": "name a column"},
    "capacity": {**_NUMBER, "help": "one capacity for all sites"},
    "fixed_cost": {**_NUMBER, "help": "one fixed cost for all sites"},
    "rate": {**_NUMBER, "help": "the cost per unit of distance and of demand (default 1)"},
    "per_unit": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether rate x distance is multiplied by the demand (by default it is)",
    },
    "metric": {"metavar": "NAME", "help": "for coordinates: euclidean, manhattan or haversine"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark, . or , where a file is ambiguous"},
    "dash": {"metavar": "MEANING", "help": "what a dash for a number means: zero or empty"},
    "encoding": {"metavar": "NAME", "help": "of text files, such as cp1252"},
}
_RULES: dict[str, dict[str, Any]] = {
    "must_open": {**_SITES, "help": "sites that must open"},
    "must_close": {**_SITES, "help": "sites that must close"},
    "min_open": {**_COUNT, "help": "open at least this many sites"},
    "max_open": {**_COUNT, "help": "open at most this many sites"},
    "max_distance": {**_NUMBER, "help": "serve no customer from further away"},
    "unserved_penalty": {**_NUMBER, "help": "let demand go unserved, at this cost per unit"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [PATH] [options]"
    parser.add_argument(
        "path",
        nargs="?",
        metavar="PATH",
        help="a workbook, a folder of tables, a benchmark file, a catalog name such as "
        "holmberg/p1, or `example`",
    )
    tables = {name: {"metavar": "FILE", "help": text} for name, text in TABLES.items()}
    layout = {"layout": {"metavar": "NAME", "help": "of a benchmark file, if it cannot be told"}}
    sections = {"tables, one flag per file": tables, "reading": _READING | layout, "rules": _RULES}
    for title, flags in sections.items():
        group = parser.add_argument_group(title)
        for name, settings in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", **settings)


def sources(args: argparse.Namespace) -> list[Path]:
    """The files and folders that the problem is read from."""
    return [Path(path) for name in ("path", *TABLES) if (path := getattr(args, name))]


def read(args: argparse.Namespace) -> Instance:
    options = {name: getattr(args, name) for name in (*TABLES, *_READING, *_RULES)}
    options["column"] = _columns(args, of_plan=False)
    if not args.path:
        if not sources(args):
            raise InputError(
                "Name a problem: a workbook, a folder of tables, a benchmark file, "
                "or files with --customers and --sites. To see a run, try `sscflp solve example`."
            )
        if args.layout:
            raise InputError("--layout is for benchmark files, and these are tables: drop it.")
        return instances.from_tables(**options)
    if not os.path.lexists(args.path):
        if args.path == "example":
            return instances.adjusted(instances.example(), **options)
        sets = {entry.set for entry in instances.entries()}
        if args.path.partition("/")[0] in sets:
            return instances.adjusted(instances.load(args.path), **options)
    return instances.read(args.path, args.layout, **options)


def read_plan(args: argparse.Namespace, path: str, instance: Instance) -> dict[str, str | None]:
    column = _columns(args, of_plan=True)
    ours = report.is_our_file(Path(path))  # the flags are for the user's own files
    settings = {} if ours else {"column": column, "encoding": args.encoding}
    return instances.read_plan(path, instance, **settings)


def _columns(args: argparse.Namespace, of_plan: bool) -> list[str] | None:
    return [c for c in args.column or () if c.lower().startswith("plan.") == of_plan] or None
