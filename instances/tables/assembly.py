"""Join the tables by id into an instance."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import LARGEST, OBJECTIVES, InputError, Instance, Locations, listing, scaled
from sscflp.model.rules import Sizes  # type: ignore[import-not-found]

from ..cures import CurableError, flag
from ..limits import restated, splittable
from ..options import LABELS, check_amount, check_factor, check_pricing, is_lifted
from ..study import Study
from .amounts import (
    customer_amounts,
    largest_capacity,
    needs_demand,
    refuse_unlike_units,
    site_amounts,
    warn_of_free_sites,
    warn_of_unlike_money,
)
from .business import column_rules, site_rules
from .finding import Finder
from .gathering import Gatherer
from .geometry import doubts, find_locations, look_like_degrees
from .lane_shapes import Shape, locate
from .lanes import read_lanes
from .names import LANES, RULES_TABLE, SETTINGS_TABLE
from .places import Places
from .pricing import Pricing
from .rule_table import read_rules
from .session import Session
from .settings import read_settings
from .sizes import read_sizes, size_table
from .table import Table, first_readable
from .units import check_length, compare_sizes

Options = Mapping[str, Any]


def read_tables(path: Path | None, given: dict[str, Any]) -> Study:
    """`path` holds the tables, or is None if the options give each."""
    session = Session(given)
    with session.together():
        finder = Finder(path, session)
        if settings := finder.named(SETTINGS_TABLE):
            finder.tables[SETTINGS_TABLE] = settings
        version, stored = (
            read_settings(settings.readings[0], session.decimal) if settings else (0, {})
        )
        finder.find(stored | given)
        stored = _still_meant(stored, version, finder, given)
        options = {n: value for n, value in (stored | given).items() if not is_lifted(n, value)}
        options |= {"split": False} if is_lifted("split", given.get("split")) else {}
        _check_options(finder, options)
        instance, said = _assembled(Gatherer(finder, options, trusted=settings is not None))
    finder.note_the_rest()
    log = logging.getLogger("sscflp")
    log.info("Read %s.", "; ".join([*said, *session.notes]))
    for warning in session.warnings:
        log.warning("Warning: %s", warning)
    return Study(instance, stored)


def _still_meant(stored: Options, version: int, finder: Finder, given: Options) -> dict[str, Any]:
    """The settings, without those that lanes added since, or another objective, have made idle."""
    lanes = {name for name in LANES if name in finder.tables}
    idle = ["metric"] if "distances" in lanes or (lanes and version == 1) else []
    idle += ["rate", "per_unit"] if lanes - {"distances"} else []
    idle += (
        ["within"] if given.get("objective", "coverage") not in ("coverage", "fewest-sites") else []
    )
    return {name: value for name, value in stored.items() if name not in idle}


def _check_options(finder: Finder, options: Options) -> None:
    check_pricing(
        options.get("rate", 1.0),
        options.get("per_unit", True),
        options.get("metric", "euclidean"),
        options.get("max_distance"),
    )
    for name, most in (("capacity", np.inf), ("fixed_cost", LARGEST), ("demand", LARGEST)):
        check_amount(name, options.get(name, 0), most)
    for name in ("circuity", "demand_factor"):
        check_factor(name, options.get(name, 1))
    if (
        not isinstance(objective := options.get("objective", "cost"), str)
        or objective not in OBJECTIVES
    ):
        raise InputError(f"objective is {objective!r}: choose one of {listing(OBJECTIVES)}.")
    if options.get("greenfield") and "sites" in options:
        raise InputError("--greenfield makes the customers the sites: drop it, or --sites.")
    present, named = [name for name in LANES if name in finder.tables], finder.session.columns
    there = {*finder.tables, "customers", "sites", *(LANES if finder.in_doubt else ())}
    if idle := [name for name, columns in named.items() if columns and name not in there]:
        raise InputError(f"--column names {listing(idle)}, but there is no such table: drop it.")
    if present[:2] == ["costs", "unit_costs"]:
        raise CurableError(
            "The tables costs and unit_costs could each give the costs: "
            "keep one, or choose it with --costs or --unit-costs.",
            [(flag("costs"), finder.tables["costs"].label)],
        )
    if present and present[0] != "distances" and ("rate" in options or "per_unit" in options):
        raise InputError(
            f"--rate and --no-per-unit turn distances into costs, but the {present[0]} table "
            "holds costs already: drop them, or give distances alone, with --distances."
        )


def _assembled(gatherer: Gatherer) -> tuple[Instance, list[str]]:
    """The instance, and what was read."""
    finder, options, session = gatherer.finder, gatherer.options, gatherer.session
    customers, sites = gatherer.places()
    gatherer.require(sites)
    shapes = _shapes(finder, customers, sites)
    sizes, sized = _sizes(finder, sites, options)
    arguments = customer_amounts(customers, options)
    arguments |= site_amounts(sites, sizes, "sizes" in finder.tables, options)
    if needs_demand(customers, sites, arguments["capacity"], finder, options):
        gatherer.require(customers, ("demand",))
    arguments |= site_rules(sites, options)
    refuse_unlike_units(customers, sites, sized, shapes.get("costs"), options)
    if arguments["fixed_cost"].any() and "costs" not in shapes:
        warn_of_unlike_money(customers, sites, sized, shapes.get("unit_costs"), options)
    rules = [sizes] if sizes else []
    room = largest_capacity(sites, arguments["capacity"], sizes)
    others = column_rules(customers, sites, room, arguments["must_close"], options)
    if table := finder.named(RULES_TABLE):
        others += read_rules(table.readings, customers.roster, sites.roster, session)
    arguments["splittable"] = _splittable(customers, options)
    arguments |= {name: options[name] for name in LABELS if name in options}
    if (roads := shapes.get("distances")) is not None:
        arguments["distance_unit"] = check_length(
            (roads.table, "value"), options.get("distance_unit")
        )
    handling = sites.amounts("handling_cost", empty=0.0) if sites.has("handling_cost") else None
    pinned = customers.sites("pinned", sites.roster) if customers.has("pinned") else None
    locations = _locations(finder, customers, sites, options)
    rosters, greenfield = (customers.roster, sites.roster), bool(options.get("greenfield"))
    lanes = {name: read_lanes(shape, *rosters, greenfield) for name, shape in shapes.items()}
    session.raise_faults()

    factor = options.get("demand_factor", 1)
    compare_sizes(factor * arguments["demand"], room, session)
    warn_of_free_sites(arguments, sizes, options, session)
    pricing = Pricing(lanes, locations, arguments["demand"], len(sites), handling, pinned, options)
    instance = Instance(
        customer_ids=customers.roster.ids,
        site_ids=sites.roster.ids,
        locations=locations,
        rules=restated([*rules, *others], options),
        **pricing.arguments(),
        **arguments,
    )
    instance = scaled(instance, factor, options.get("per_unit", True))
    read = [f"{len(p):,} {p.table.name}{p.table.described()}" for p in (customers, sites)]
    read += [f"{len(sizes.site):,} sizes{sized.described()}"] if sizes and sized else []
    for name, shape in shapes.items():
        columns = shape.table.described() if len(shape.labels) == 2 else ""
        read.append(f"{len(lanes[name].value):,} {name.replace('_', ' ')}{columns}")
    return instance, [", ".join(read), pricing.formula()]


def _shapes(finder: Finder, customers: Places, sites: Places) -> dict[str, Shape]:
    rosters, session, shapes = (customers.roster, sites.roster), finder.session, {}
    for name in (name for name in LANES if name in finder.tables):

        def located(sheet: Any, name: str = name) -> Shape:
            return locate(name, sheet, rosters, session)

        with session.collecting():
            shapes[name] = shape = first_readable(finder.tables[name].readings, located)
            shape.table.observe(shape.amounts)
    return shapes


def _sizes(finder: Finder, sites: Places, options: Options) -> tuple[Sizes | None, Table | None]:
    if "sizes" in finder.tables:
        with finder.session.collecting():
            has_costs = options.get("objective", "cost") == "cost" or "budget" in options
            table = size_table(finder.tables["sizes"].readings, has_costs, finder.session)
            return read_sizes(table, sites.roster), table
    return None, None


def _splittable(customers: Places, options: Options) -> Any:
    if (split := splittable(options, set(customers.roster.ids))) is not None:
        return split
    marks = customers.marks("splittable") if customers.has("splittable") else []
    return [name for name, mark in zip(customers.roster.ids, marks, strict=False) if mark] or False


def _locations(
    finder: Finder, customers: Places, sites: Places, options: Options
) -> Locations | None:
    has_roads = "distances" in finder.tables
    needs = {"max_distance", "service_level", "within"} & set(options)
    measured = not any(name in finder.tables for name in LANES) or (
        not has_roads and bool(needs or options.get("objective", "").endswith("distance"))
    )
    locations = find_locations(
        customers, sites, options.get("metric"), measured and not finder.in_doubt
    )
    if locations and not has_roads and "metric" not in options and look_like_degrees(locations):
        finder.session.warn(
            "x and y look like degrees, but are measured as flat. If x is the longitude and y the "
            "latitude, give --metric haversine; if they are flat, --metric euclidean says so."
        )
    for doubt in doubts(locations, customers, sites) if locations else ():
        finder.session.warn(doubt)
    return locations
