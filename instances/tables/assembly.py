"""Join the tables by id into an instance."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import (
    LARGEST,
    Distances,
    Floats,
    InputError,
    Instance,
    Ints,
    Locations,
    Pairs,
    listing,
)

from ..options import RULES, check_amount, check_pricing
from .geometry import distances, find_locations
from .headers import measures
from .lane_shapes import Shape, locate
from .lanes import Lanes, read_lanes
from .places import Places
from .session import Session
from .settings import read_settings
from .sources import LANES, SETTINGS_TABLE, Opener, find_tables
from .table import Table, first_readable


def read_tables(path: Path | None, options: dict[str, Any]) -> Instance:
    """`path` is a folder or a workbook, or None if `options` give each table."""
    session = Session(options)
    tables = find_tables(path, options, session)
    options = _stored_options(tables) | options
    priced_by = _check_options(tables, options, session)
    customers, sites = _places(tables, options, session)
    shapes = {
        name: _shape(name, tables[name], customers, sites) for name in LANES if name in tables
    }

    arguments = _amounts(customers, sites, options) | _rules(sites, options)
    _refuse_unlike_units(customers.table, sites.table, shapes.get("costs"))
    handling = sites.amounts("handling_cost", empty=0.0) if sites.has("handling_cost") else None
    pinned = customers.pins(sites.roster) if customers.has("pinned") else None
    measured = not shapes or ("max_distance" in options and "distances" not in shapes)
    locations = find_locations(customers, sites, options.get("metric"), measured)
    lanes = {name: read_lanes(s, customers.roster, sites.roster) for name, s in shapes.items()}
    session.raise_faults()

    cost: Distances | Pairs | Floats
    if priced_by is None:
        assert locations is not None
        cost = _from_points(locations, options, handling, pinned)
    else:
        allowed = _allowed(lanes, priced_by, locations, options, pinned, len(sites.roster.ids))
        priced = _priced(allowed, priced_by, arguments["demand"], handling, options)
        cost = _packed(priced, len(customers.roster.ids), len(sites.roster.ids))
    instance = Instance(
        cost=cost,
        customer_ids=customers.roster.ids,
        site_ids=sites.roster.ids,
        locations=locations,
        **arguments,
    )
    read = [
        f"{len(p.roster.ids):,} {p.table.name}{p.table.described()}" for p in (customers, sites)
    ]
    for name, shape in shapes.items():
        columns = shape.table.described() if len(shape.labels) == 2 else ""
        read.append(f"{len(lanes[name].value):,} {name.replace('_', ' ')}{columns}")
    said = [", ".join(read), _formula(priced_by, locations, options), *session.notes]
    logging.getLogger("sscflp").info("Read %s.", "; ".join(said))
    return instance


def _stored_options(tables: dict[str, Opener]) -> dict[str, Any]:
    """The settings, without those that a table of lanes, added since, has made idle."""
    if SETTINGS_TABLE not in tables:
        return {}
    idle = ["metric"] if any(name in tables for name in LANES) else []
    idle += ["rate", "per_unit"] if "costs" in tables or "unit_costs" in tables else []
    stored = read_settings(tables[SETTINGS_TABLE]()[0])
    return {name: value for name, value in stored.items() if name not in idle}


def _check_options(
    tables: dict[str, Opener], options: dict[str, Any], session: Session
) -> str | None:
    """The table that gives the costs, or None if the coordinates do."""
    check_pricing(
        options.get("rate", 1.0),
        options.get("per_unit", True),
        options.get("metric", "euclidean"),
        options.get("max_distance"),
    )
    for name, most in (("capacity", np.inf), ("fixed_cost", LARGEST)):
        check_amount(name, options.get(name, 0), most)
    if idle := [name for name, named in session.columns.items() if named and name not in tables]:
        raise InputError(f"--column names {listing(idle)}, but there is no such table: drop it.")
    present = [name for name in LANES if name in tables]
    limits_only = present[1:] == ["distances"] and "max_distance" in options
    if len(present) > 1 and not limits_only:
        flags = " or ".join(f"--{name.replace('_', '-')}" for name in present)
        raise InputError(
            f"The tables {' and '.join(present)} could each give the costs: "
            f"keep one, or choose it with {flags}."
        )
    if present and present[0] != "distances" and ("rate" in options or "per_unit" in options):
        raise InputError(
            f"--rate and --no-per-unit turn distances into costs, but the {present[0]} table "
            "holds costs already: drop them, or name the table distances."
        )
    return present[0] if present else None


def _places(tables: dict[str, Opener], options: dict[str, Any], session: Session) -> list[Places]:
    places = []
    for name in ("customers", "sites"):
        with session.collecting():
            places.append(Places(name, tables[name](), options, SETTINGS_TABLE in tables, session))
    if len(places) < 2:
        session.raise_faults()
    return places


def _shape(name: str, opener: Opener, customers: Places, sites: Places) -> Shape:
    rosters, session = (customers.roster, sites.roster), customers.table.session
    try:
        shape = first_readable(opener(), lambda sheet: locate(name, sheet, rosters, session))
    except InputError as error:
        session.fault(str(error))
        session.raise_faults()
        raise
    shape.table.observe(shape.amounts)
    return shape


def _amounts(customers: Places, sites: Places, options: dict[str, Any]) -> dict[str, Any]:
    amounts = {"demand": customers.amounts("demand")}
    for field in ("capacity", "fixed_cost"):
        if field in options:
            amounts[field] = np.full(len(sites.roster.ids), float(options[field]))
        else:
            amounts[field] = sites.amounts(field, infinite=field == "capacity")
    if customers.has("unserved_penalty"):
        amounts["unserved_penalty"] = customers.amounts("unserved_penalty", np.inf, infinite=True)
    return amounts


def _rules(sites: Places, options: dict[str, Any]) -> dict[str, Any]:
    """The caller's rules, and the statuses of the sites that those do not mention."""
    rules = {name: options[name] for name in RULES if name in options}
    asked = [rules.get("must_open", ()), rules.get("must_close", ())]
    # Anything but a list of ids goes on to `Instance`, which refuses it.
    if sites.has("status") and all(
        isinstance(a, Iterable) and not isinstance(a, str) for a in asked
    ):
        opened, closed = map(list, asked)
        mentioned = set(map(str, opened + closed))
        for site, status in zip(sites.roster.ids, sites.statuses(), strict=True):
            if status != "free" and site not in mentioned:
                (opened if status == "open" else closed).append(site)
        rules |= {"must_open": opened, "must_close": closed}
    return rules


def _refuse_unlike_units(customers: Table, sites: Table, costs: Shape | None) -> None:
    """Numbers that are compared or added must not state different units in their headers."""
    pairs = [((customers, "demand"), (sites, "capacity"))]
    if costs is not None:
        pairs.append(((costs.table, "value"), (sites, "fixed_cost")))
    for pair in pairs:
        titles = [table.title(field) for table, field in pair]
        if not all(titles) or any(field in table.named for table, field in pair):
            continue
        one, other = map(measures, titles)
        if any(one[a] != other[a] for a in one.keys() & other) or ("scale" in one) != (
            "scale" in other
        ):
            sites.session.fault(
                f"{titles[0]!r} in {pair[0][0]} and {titles[1]!r} in {sites} are in different "
                f"units: convert one, or confirm them with --column sites.{pair[1][1]}=HEADER."
            )


def _from_points(
    locations: Locations, options: dict[str, Any], handling: Floats | None, pinned: Ints | None
) -> Distances:
    return Distances(
        locations=locations,
        rate=float(options.get("rate", 1.0)),
        per_unit=bool(options.get("per_unit", True)),
        metric="manhattan" if options.get("metric") == "manhattan" else "euclidean",
        max_distance=options.get("max_distance"),
        handling=handling,
        pinned=pinned,
    )


def _allowed(
    tables: dict[str, Lanes],
    priced_by: str,
    locations: Locations | None,
    options: dict[str, Any],
    pinned: Ints | None,
    sites: int,
) -> Lanes:
    """The lanes that are left by the pins and the distance limit."""
    lanes = tables[priced_by]
    keep = np.ones(len(lanes.value), bool)
    if pinned is not None:
        keep &= (pinned[lanes.customer] < 0) | (pinned[lanes.customer] == lanes.site)
    if "max_distance" in options:
        reach = options["max_distance"] * (1 + 1e-12)
        if (roads := tables.get("distances")) is not None:
            near = (roads.customer * sites + roads.site)[roads.value <= reach]
            keep &= np.isin(lanes.customer * sites + lanes.site, near)
        else:
            assert locations is not None
            keep &= distances(locations, options.get("metric"), lanes.customer, lanes.site) <= reach
    return lanes.where(keep)


def _priced(
    lanes: Lanes, table: str, demand: Floats, handling: Floats | None, options: dict[str, Any]
) -> Lanes:
    cost = lanes.value
    if table != "costs":
        weight = demand if options.get("per_unit", True) else np.ones(len(demand))
        cost = (float(options.get("rate", 1.0)) * weight)[lanes.customer] * cost
    if handling is not None:
        cost = cost + handling[lanes.site] * demand[lanes.customer]
    return lanes._replace(value=cost)


def _packed(lanes: Lanes, customers: int, sites: int) -> Pairs | Floats:
    """A matrix where that takes less memory than the list."""
    if 3 * len(lanes.value) < customers * sites:
        return Pairs(customer=lanes.customer, site=lanes.site, cost=lanes.value)
    matrix = np.full((customers, sites), np.inf)
    matrix[lanes.customer, lanes.site] = lanes.value
    return matrix


def _formula(priced_by: str | None, locations: Locations | None, options: dict[str, Any]) -> str:
    if priced_by == "costs":
        return "a cost is for a customer's whole demand"
    if priced_by == "unit_costs":
        return "cost = unit cost x demand"
    distance = "distance"
    if priced_by is None and locations is not None:
        flat = f"{options.get('metric', 'straight-line')} distance"
        distance = "great-circle km" if locations.geographic else flat
    per_unit = " x demand" if options.get("per_unit", True) else ""
    return f"cost = {float(options.get('rate', 1)):g} x {distance}{per_unit}"
