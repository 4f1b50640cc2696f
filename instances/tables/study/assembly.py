"""Join the tables by id into an instance."""

import logging
from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import InputError, Instance, listing
from sscflp.model.rules import Sizes  # type: ignore[import-not-found]

from ...changes import changed
from ...cures import CurableError
from ...limits import restated, several, splittable
from ...options import LABELS, QUESTION, check_settings, is_lifted
from ...roads import Stops
from ...study import Study
from ..checks.coordinates import check_coordinates
from ..checks.units import check_scale, check_units
from ..checks.unused import check_columns, check_tables
from ..fields.places import described
from ..fields.records import Records
from ..layout.finding import Finder
from ..session import Session
from ..words.cells import loose
from ..words.names import LANES, RULES_TABLE, SETTINGS_TABLE
from .gathering import Gatherer
from .locations import locations
from .pricing import Pricing, stops
from .rule_table import read_rules
from .rules import column_rules, site_rules
from .settings import read_settings
from .sizes import read_sizes, site_amounts
from .supply import read_plants, supply


def read_tables(path: Path | None, given: dict[str, Any]) -> Study:
    """`path` holds the tables, or is None if the options give each."""
    session = Session(given)
    with session.together():
        gatherer, stored = _opened(path, session)
        instance = _assembled(gatherer)
    notes = [f"{note.rstrip('.')}." for note in dict.fromkeys([*session.caveats, *session.notes])]
    logging.getLogger("sscflp").info(" ".join([f"Read {'; '.join(session.said)}.", *notes]))
    vars(instance).update(notes=tuple(notes))  # `replace` would check a million lanes again
    return Study(instance, stored)


def read_stops(path: Path | None, given: dict[str, Any]) -> tuple[Stops, Stops, Mapping[str, Any]]:
    """The customers and sites alone, and the options with the study's settings."""
    session = Session(given)
    with session.together():
        both = _opened(path, session)[0].places()
        placed = locations(both, measured=all(p.has("x") or p.has("latitude") for p in both))
        check_coordinates(both, placed)
    return *stops(both, placed), session.options


def _opened(path: Path | None, session: Session) -> tuple[Gatherer, dict[str, Any]]:
    """Find the tables, and give the session the options that hold: flags, and else settings."""
    finder, given = Finder(path, session), dict(session.options)
    source = finder.named(SETTINGS_TABLE)
    stored = read_settings(source.sheet, given.get("decimal", "")) if source else {}
    for name in {"ignore", "accept"} & stored.keys() & given.keys():
        given[name] = [*stored[name], *several(given[name])]
    session.options = stored | given
    finder.find()
    lanes = [name for name in LANES if name in finder.tables]
    # Lanes that were added since, or another objective, make some settings idle.
    idle = ["metric"] * ("distances" in lanes or bool(lanes and stored.get("format") == 1))
    idle += ["rate", "per_unit"] * bool(set(lanes) - {"distances"})
    idle += ["within"] * (given.get("objective", "coverage") not in ("coverage", "fewest-sites"))
    stored = {name: value for name, value in stored.items() if name not in idle}
    options = {n: value for n, value in (stored | given).items() if not is_lifted(n, value)}
    options |= {"split": False} if is_lifted("split", given.get("split")) else {}
    session.options = options
    check_settings(options)
    there = {*finder.tables, *options, "customers", "sites", *LANES * finder.in_doubt}
    there |= {"plants"} if "inbound" in there else set()
    if idle := [name for name, columns in session.columns.items() if columns and name not in there]:
        raise InputError(f"--column names {listing(idle)}, but there is no such table: drop it.")
    if lanes[:2] == ["costs", "unit_costs"]:
        raise CurableError(
            "The tables costs and unit_costs could each give the costs: "
            "keep one, or choose it with --costs or --unit-costs.",
            [("--costs", finder.tables["costs"][0].label)],
        )
    if lanes and lanes[0] != "distances" and {"rate", "per_unit"} & set(options):
        raise InputError(
            f"--rate and --no-per-unit turn distances into costs, but the {lanes[0]} table "
            "holds costs already: drop them, or give distances alone, with --distances."
        )
    return Gatherer(finder), stored


def _assembled(gatherer: Gatherer) -> Instance:
    finder, options, session = gatherer.finder, gatherer.options, gatherer.session
    both = customers, sites = gatherer.places()
    gatherer.require(sites)
    pricing = Pricing(finder, customers, sites)
    sized, sizes = None, None
    with session.collecting():
        sized, sizes = ("sizes" in finder.tables and read_sizes(gatherer, sites)) or (None, None)
    arguments, room = site_amounts(sites, sizes, "sizes" in finder.tables)
    gatherer.require(customers, _needs_demand(gatherer, both, room))
    demand = customers.amounts("demand")
    if not customers.has("demand"):
        demand += options.get("demand", 1) if "demand" not in finder.tables else 1
        session.notes += ["Each customer's demand is 1"] * ("demand" not in options)
    if customers.has("unserved_penalty"):
        arguments["unserved_penalty"] = customers.amounts("unserved_penalty", np.inf)
    arguments |= site_rules(sites) | {n: options[n] for n in (*LABELS, *QUESTION) if n in options}
    rules = [sizes] * bool(sizes) + column_rules(both, sized, sizes, room, arguments["must_close"])
    if source := finder.named(RULES_TABLE):
        rules += read_rules(source.sheet, customers.roster, sites.roster, session)
    split = splittable(options, set(customers.roster.ids))
    if split is None:
        split = list(compress(customers.roster.ids, customers.marks("splittable"))) or False
    today = _current_sizes(sites, sizes)
    plants = read_plants(gatherer, sites)
    check_columns(gatherer.read)
    check_tables(finder, both)
    check_units(gatherer.read, [shape.table for shape in pricing.shapes.values()])
    arguments |= pricing.arguments(demand)  # last, as roads may take minutes
    supplied = supply(gatherer, both, plants, pricing) if plants else options.get("supply")
    session.raise_faults()
    instance = Instance(
        demand=demand,
        customer_ids=customers.roster.ids,
        site_ids=sites.roster.ids,
        rules=restated(rules, options),
        splittable=split,
        current_size=today,
        supply=supplied,
        **arguments,
    )
    handling = sites.amounts("handling_cost", 0.0) if sites.has("handling_cost") else None
    instance = changed(instance, options, handling)
    check_scale(instance, session)
    is_free = instance.max_open is None and not (instance.fixed_cost.any() or instance.rules)
    if is_free and options.get("greenfield") and instance.objective != "fewest-sites":
        session.notes.append("Without --max-open or --fixed-cost, each customer gets its own site")
    read = [f"{len(own):,} {own.table.name}{described(own.table)}" for own in gatherer.read]
    session.said.insert(0, ", ".join(read).replace(" demand from", " demands from"))
    return instance


def _needs_demand(gatherer: Gatherer, both: tuple[Records, Records], room: Any) -> bool:
    (customers, sites), options, tables = both, gatherer.options, gatherer.tables
    is_weighted = options.get("objective") in ("mean-distance", "coverage")
    if options.get("objective", "cost") == "cost":
        is_weighted = gatherer.lanes not in ("costs", "allowed") and options.get("per_unit", True)
        is_weighted |= sites.has("handling_cost") or customers.has("unserved_penalty")
        is_weighted |= "capacity" in sites.table.in_doubt
    by_demand = {"unserved_penalty", "min_load", "service_level", "max_moved", "rules", "supply"}
    is_limited = np.isfinite(room).any() or "sizes" in tables or sites.has("min_load")
    return bool(is_weighted or is_limited or gatherer.has_plants or by_demand & set(options))


def _current_sizes(sites: Records, sizes: Sizes | None) -> dict[str, str]:
    """By the names that the table of sizes gives them."""
    pairs = zip(sizes.site, sizes.name, strict=True) if sizes else ()
    known = {(site, loose(name)): name for site, name in pairs}
    written = sites.texts("current_size") if sizes else []
    keys = [(site, loose(name)) for site, name in zip(sites.roster.ids, written, strict=False)]
    sites.refuse(
        [bool(key[1].strip("-")) and key not in known for key in keys],
        lambda j: f"the current size {written[j]!r} is not among its sizes; add it there.",
    )
    return {key[0]: known[key] for key in keys if key in known}
