"""The rules that columns of the customers and sites state."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sscflp.model import TOLERANCE, Floats, InputError
from sscflp.model.rules import ClosingCost, MinLoad, Moves, Resource, Rule, SiteLimit  # type: ignore[import-not-found]

from ..cures import flag
from ..limits import listed_ids, per_group, several
from ..options import RULES, check_amount
from .cells import Uncalculated, loose, quoted
from .columns import resource_field
from .headers import words
from .places import Places
from .statuses import statuses
from .units import compare_units


def resources(options: Mapping[str, Any]) -> list[str]:
    names = list(dict.fromkeys(several(options.get("resource", ()))))
    if unfit := [name for name in names if not isinstance(name, str) or not name.strip()]:
        raise InputError(f"resource is {unfit[0]!r}: give a name, as cold for demand_cold.")
    return names


def site_rules(sites: Places, options: Mapping[str, Any]) -> dict[str, Any]:
    """The caller's rules, and the statuses of the sites that those do not mention."""
    rules = {name: options[name] for name in RULES if name in options}
    known = set(sites.roster.ids)
    opened, closed = (listed_ids(rules.get(name, ()), known) for name in RULES[:2])
    found = statuses(sites, options.get("existing"))
    # Anything but a list of ids goes on to `Instance`, which refuses it.
    if isinstance(opened, list) and isinstance(closed, list):
        mentioned = set(map(str, opened + closed))
        for site, status in zip(sites.roster.ids, found, strict=True):
            if status != "free" and site not in mentioned:
                (opened if status == "open" else closed).append(site)
    return rules | {"must_open": opened, "must_close": closed}


def column_rules(
    customers: Places, sites: Places, room: Floats, closed: Any, options: Mapping[str, Any]
) -> list[Rule]:
    """`room` is each site's largest capacity, and `closed` lists those that must close."""
    rules = _min_load(sites, room, closed if isinstance(closed, list) else (), options)
    if sites.has("closing_cost") and (cost := sites.amounts("closing_cost", 0.0)).any():
        rules.append(ClosingCost(cost))
    for name in resources(options):
        used, held = (resource_field(places.table.name, name) for places in (customers, sites))
        if customers.has(used) and sites.has(held):
            compare_units((customers.table, used), (sites.table, held), options)
            demand = customers.amounts(used, 0.0)
            rules.append(Resource(name, demand, sites.amounts(held, infinite=True)))
    for name in ("min_open_per", "max_open_per"):
        for header, count in per_group(name, options.get(name, ())):
            with sites.table.session.collecting():
                rules += _group_limits(sites, name, header, count)
    _note_unused_resources(customers, sites)
    return rules + _moves(customers, sites, options)


def _min_load(
    sites: Places, room: Floats, closed: Collection[Any], options: Mapping[str, Any]
) -> list[Rule]:
    if "min_load" in options:
        check_amount("min_load", options["min_load"])
        least = np.full(len(sites), float(options["min_load"]))
    elif sites.has("min_load"):
        least = sites.amounts("min_load", 0.0)
    else:
        return []
    sites.table.refuse(
        [
            j
            for j in np.flatnonzero(least > room * (1 + TOLERANCE)).tolist()
            if sites.roster.ids[j] not in closed
        ],
        "min load",
        lambda j: (
            f"{sites.place(j)}: the minimum load {least[j]:.15g} is above the capacity "
            f"{room[j]:.15g}; lower the minimum, raise the capacity, or close the site."
        ),
    )
    return [MinLoad(least)] if least.any() else []


def _group_limits(sites: Places, name: str, header: str, count: int) -> list[Rule]:
    """A site with an empty cell is in no group."""
    table = sites.table
    for spelt in (str, loose, words):
        if found := [k for k, title in enumerate(table.titles) if spelt(title) == spelt(header)]:
            break
    if len(found) != 1:
        titles = ", ".join(quoted(title) for title in table.titles[:30] if title)
        raise InputError(
            f"{table} has {'several columns' if found else 'no column'} {header!r} for "
            f"{flag(name)}; its headers are {titles}: name one of them."
        )
    table.settled.add(column := found[0])
    groups: dict[str, tuple[str, list[str]]] = {}
    for j, (label, cell) in enumerate(zip(table.texts(column), table.body[column], strict=True)):
        if isinstance(cell, Uncalculated):
            raise InputError(f"{sites.place(j)}: {header} is a formula with no stored result.")
        if label:
            key = re.sub(r"(?<!\d)\.", "", loose(label))  # N.Y. is NY, but 1.2 is not 12
            groups.setdefault(key, (label, []))[1].append(sites.roster.ids[j])
    if free := len(sites) - sum(len(ids) for _, ids in groups.values()):
        table.session.warn(f"{free:,} sites have no {header}, so {flag(name)} does not count them.")
    rules: list[Rule] = []
    for label, ids in groups.values():
        title = f"open sites in {table.titles[column]} {label}"
        if name == "max_open_per":
            rules.append(SiteLimit(ids, at_most=count, name=title))
        elif count > len(ids):
            raise InputError(
                f"{flag(name)} asks for {count} sites in {header} {quoted(label)}, but {table} has "
                f"only {len(ids)} there: lower it, or add sites."
            )
        else:
            rules.append(SiteLimit(ids, at_least=count, name=title))
    return rules


def asks_for_moves(options: Mapping[str, Any]) -> bool:
    return "max_moved" in options or "move_cost" in options


def _moves(customers: Places, sites: Places, options: Mapping[str, Any]) -> list[Rule]:
    """Without limits: the options add those."""
    if any(isinstance(rule, Moves) for rule in several(options.get("rules", ()))):
        return []
    if not customers.has("current_site"):
        if (asks_for_moves(options) or customers.has("move_cost")) and (
            "current_site" not in customers.table.in_doubt
        ):
            with customers.table.session.collecting():
                raise customers.table.lacks("current_site", "column of today's sites")
        return []
    today = customers.sites("current_site", sites.roster).tolist()
    plan = {
        i: sites.roster.ids[j] for i, j in zip(customers.roster.ids, today, strict=True) if j >= 0
    }
    if not plan:
        customers.table.session.warn("No customer has a current site, so nothing counts as a move.")
    cost = customers.amounts("move_cost", 0.0) if customers.has("move_cost") else 0
    return [] if customers.table.session.has_faults else [Moves(plan, cost=cost)]


def _note_unused_resources(customers: Places, sites: Places) -> None:
    def suffixes(places: Places, amount: str) -> set[str]:
        said = [words(places.table.titles[k]) for k in places.table.spare]
        return {"_".join(parts[1:]) for parts in said if parts[0:1] == [amount] and parts[1:]}

    for name in sorted(suffixes(customers, "demand") & suffixes(sites, "capacity")):
        sites.table.session.warn(
            f"The demand and capacity for {name} are not used: --resource {name} makes them a rule."
        )
