"""The flags that name a problem and its rules, and the reading of it."""

import argparse
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sscflp import instances
from sscflp.instances import DOUBTS, QUESTION, Stops, given, split_sheet
from sscflp.model import InputError, Instance, report

from .pasting import to_paste

TABLES = {
    "customers": "id and demand; optionally coordinates, a penalty, a pinned site",
    "sites": "id, capacity and fixed cost; optionally coordinates, status, handling cost",
    "costs": "the cost of serving a customer's whole demand, long or as a matrix",
    "unit_costs": "the cost per unit of demand",
    "distances": "distances, which --rate turns into costs",
    "allowed": "who may serve whom: a list of pairs, or a matrix of 1 and 0",
    "sizes": "site, size, capacity and fixed cost; optionally handling cost and min load",
    "demand": "order lines: customer, quantity and optionally product. Or one number for all",
    "plants": "id; optionally capacity, fixed cost, making cost, status, coordinates",
    "inbound": "the cost per unit from each plant to each site, long or as a matrix",
    "production": "plant and product; optionally making cost and capacity",
}
_NUMBER: dict[str, Any] = {"type": float, "metavar": "X"}
_COUNT: dict[str, Any] = {"type": int, "metavar": "N"}
_SITES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "SITE"}
_MANY: dict[str, Any] = {"action": "append"}
_MEASURES = ("distance", "time")
_SWITCH: dict[str, Any] = {"action": "store_const", "const": True}
_READING: dict[str, dict[str, Any]] = {
    "column": {"action": "append", "metavar": "TABLE.FIELD=HEADER", "help": "name a column"},
    "ignore": {
        **_MANY,
        "metavar": "NAME",
        "help": "a file, a sheet or a TABLE.HEADER that is no part of the study",
    },
    "accept": {**_MANY, "choices": DOUBTS, "help": "confirm data that looks wrong"},
    "no_route": {**_MANY, **_NUMBER, "help": "a value in the lanes that forbids the pair"},
    "sum_demand": {**_SWITCH, "help": "add up the rows of each customer"},
    "demand_factor": {**_NUMBER, "help": "multiply every demand"},
    "capacity": {**_NUMBER, "help": "one capacity for all sites"},
    "fixed_cost": {**_NUMBER, "help": "one fixed cost for all sites"},
    "handling_cost": {
        **_MANY,
        "metavar": "[SITE=]X",
        "help": "per unit, or a share of the study's, as 120%%",
    },
    "rate": {**_NUMBER, "help": "the cost per unit of distance and of demand (default 1)"},
    "per_unit": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether rate x distance is multiplied by the demand (by default it is)",
    },
    "metric": {"metavar": "NAME", "help": "for coordinates: euclidean, manhattan or haversine"},
    "circuity": {**_NUMBER, "help": "multiply every distance, as by 1.3 for roads"},
    "greenfield": {**_SWITCH, "help": "each customer is a candidate site"},
    "existing": {
        "choices": ("keep", "free"),
        "help": "whether existing sites must stay, or may close",
    },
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
    "min_load": {**_NUMBER, "help": "the least demand that an open site serves"},
    "resource": {
        **_MANY,
        "metavar": "NAME",
        "help": "a further capacity, in the columns demand_NAME and capacity_NAME",
    },
    "max_open_per": {
        **_MANY,
        "metavar": "COLUMN=N",
        "help": "open at most N sites in each group, as state=2",
    },
    "min_open_per": {**_MANY, "metavar": "COLUMN=N", "help": "open at least N sites in each group"},
    "budget": {**_NUMBER, "help": "the most that the open sites' fixed costs may come to"},
    "service_level": {
        **_MANY,
        "metavar": "SHARE:X",
        "help": "serve this share of demand within X, as 90%%:500",
    },
    "max_moved": {
        **_MANY,
        "metavar": "LIMIT",
        "help": "move at most 15%% of demand, or 40 customers, from their current_site",
    },
    "move_cost": {**_NUMBER, "help": "the cost of each customer moved from its current_site"},
    "split": {
        **_SITES,
        "metavar": "ID",
        "help": "customers that several sites may share, or `all`",
    },
    "nearest": {**_SWITCH, "help": "whoever is served goes to a nearest open site"},
}
_SUPPLY: dict[str, dict[str, Any]] = {
    "products": {
        **_SITES,
        "metavar": "NAME",
        "help": "the customers' columns of demand by product",
    },
    "inbound_rate": {
        "metavar": "X",
        "help": "the cost per unit and distance from a plant, or a share of the study's, as 120%%",
    },
    "plant_status": {**_MANY, "metavar": "PLANT=WORD", "help": "open, closed or free"},
    "plant_capacity": {**_MANY, "metavar": "[PLANT=]X", "help": "an amount, or a share, as 80%%"},
    "max_open_plants": {**_COUNT, "help": "open at most this many plants"},
    "product_factor": {**_MANY, "metavar": "PRODUCT=X", "help": "multiply one product's demand"},
}
_ROADS: dict[str, dict[str, Any]] = {
    "roads": {
        "metavar": "SOURCE",
        "help": "an OpenStreetMap extract, a table of edges, a layer of lines, GraphML, osrm:URL "
        "or valhalla:URL",
    },
    "travel": {"choices": _MEASURES, "help": "what distances are: kilometres (default) or minutes"},
    "cost_by": {"choices": _MEASURES, "help": "what rates multiply, if not the same as --travel"},
    "vehicle": {"metavar": "NAME", "help": "car (default), truck, bicycle or foot"},
    "direction": {"choices": ("from-site", "to-site"), "help": "of the trips (default from-site)"},
    "max_snap": {**_NUMBER, "help": "how many km a place may lie from a road (default 5)"},
}
_LABELS: dict[str, dict[str, Any]] = {
    "distance_unit": {
        "metavar": "NAME",
        "help": "km, mi or m for latitude and longitude; otherwise a label",
    },
    "currency": {"metavar": "NAME", "help": "a label for costs, such as EUR"},
    "service_bands": {
        **_SITES,
        **_NUMBER,
        "help": "report the share of demand within these distances",
    },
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
    tables = {name: {**_MANY, "metavar": "FILE", "help": text} for name, text in TABLES.items()}
    layout = {"layout": {"metavar": "NAME", "help": "of a benchmark file, if it cannot be told"}}
    sections = {
        "tables, each a file or BOOK:SHEET": tables,
        "reading": _READING | layout,
        "rules": _RULES,
        "plants and products": _SUPPLY,
        "roads": _ROADS,
        "units and service figures": _LABELS,
    }
    for title, flags in sections.items():
        group = parser.add_argument_group(title)
        for name, settings in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", **settings)


def sources(args: argparse.Namespace) -> list[Path]:
    """The files and folders that the problem is read from."""
    paths = [
        args.path,
        args.roads,
        *(path for name in TABLES for path in getattr(args, name) or ()),
    ]
    return [split_sheet(path)[0] for path in paths if isinstance(_number_or_text(path), str)]


def _number_or_text(word: str | None) -> float | str | None:
    with suppress(TypeError, ValueError):
        return float(word)  # type: ignore[arg-type]
    return word


def _options(args: argparse.Namespace) -> dict[str, Any]:
    names = (*TABLES, *_READING, *_RULES, *_SUPPLY, *_ROADS, *_LABELS, *QUESTION)
    options = {name: getattr(args, name, None) for name in names}
    if args.demand and isinstance(demand := _number_or_text(args.demand[-1]), float):
        options["demand"] = demand
    rate = _number_or_text(args.inbound_rate)
    return options | {"column": _columns(args, of_plan=False), "inbound_rate": rate}


@contextmanager
def with_cures(args: argparse.Namespace) -> Iterator[None]:
    try:
        yield
    except instances.CurableError as error:
        raise InputError(f"{error}{to_paste(args, error.cures)}") from None


def stops(args: argparse.Namespace) -> tuple[Stops, Stops, Mapping[str, Any]]:
    """Only the ids and coordinates of the customers and sites, and the options that hold."""
    with with_cures(args):
        if args.path == "example" and not os.path.lexists(args.path):
            return *instances.stops_in(instances.example()), given(_options(args))
        return instances.read_stops(args.path, **_options(args))


def read(args: argparse.Namespace, **changes: Any) -> Instance:
    """`changes` are a scenario's. What the study's own settings say of solving goes into `args`."""
    options = _options(args)
    with with_cures(args):
        instance, stored = _study(args, options | changes)
        if _asks_for_current(args) and instances.current_plan(instance) is None:
            with _quiet():
                instance, stored = _study(args, options | changes | {"move_cost": 0})
    for name in (*QUESTION, "per_unit"):
        if getattr(args, name, False) is None and name in stored:
            setattr(args, name, stored[name])
    return instance


def _study(args: argparse.Namespace, options: dict[str, Any]) -> tuple[Instance, dict[str, Any]]:
    if not args.path:
        if not sources(args):
            raise InputError(
                "Name a problem: a workbook, a folder of tables, a benchmark file, "
                "or files with --customers and --sites. To see a run, try `sscflp solve example`."
            )
        if args.layout:
            raise InputError("--layout is for benchmark files, and these are tables: drop it.")
        return instances.from_tables(**options), {}
    if not os.path.lexists(args.path):
        if args.path == "example":
            return instances.adjusted(instances.example(), **options), {}
        sets = {entry.set for entry in instances.entries()}
        if args.path.partition("/")[0] in sets:
            return instances.adjusted(instances.load(args.path), **options), {}
    return instances.read_study(args.path, args.layout, **options)


def read_plan(args: argparse.Namespace, path: str, instance: Instance) -> dict[str, str | None]:
    """The word `current` stands for the plan in the customers' column current_site."""
    if _is_current(path):
        if (plan := instances.current_plan(instance)) is None:
            raise InputError("This problem has no current plan: give a file that holds one.")
        return plan
    column = _columns(args, of_plan=True)
    ours = report.is_our_file(Path(path))  # the flags are for the user's own files
    settings = {} if ours else {"column": column, "encoding": args.encoding}
    with with_cures(args):
        return instances.read_plan(path, instance, **settings)


def _is_current(path: Any) -> bool:
    return path == "current" and not os.path.lexists(path)


def _asks_for_current(args: argparse.Namespace) -> bool:
    return any(_is_current(getattr(args, name, None)) for name in ("plan", "compare", "start"))


@contextmanager
def _quiet() -> Iterator[None]:
    log = logging.getLogger("sscflp")
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def _columns(args: argparse.Namespace, of_plan: bool) -> list[str] | None:
    return [c for c in args.column or () if c.lower().startswith("plan.") == of_plan] or None
