"""The rules that columns of the customers and sites state."""

import re
from typing import Any

import numpy as np

from sscflp.model import Floats, InputError
from sscflp.model.rules import ClosingCost, MinLoad, Moves, Resource, Rule, SiteLimit, Sizes  # type: ignore[import-not-found]

from ...cures import flag
from ...limits import listed_ids, per_group, resources, several
from ...options import RULES
from ..fields.columns import resource_field
from ..fields.records import Records
from ..fields.statuses import statuses
from ..words.cells import loose, quoted
from .sizes import of_sizes, refuse_minimum

_NOWHERE = ("-", "new", "none", "n/a", "unserved")


def site_rules(sites: Records) -> dict[str, Any]:
    """The caller's rules, and the statuses of the sites that those do not mention."""
    rules = {name: sites.session.options[name] for name in RULES if name in sites.session.options}
    opened, closed = (listed_ids(rules.get(name, ()), set(sites.roster.ids)) for name in RULES[:2])
    # Anything but a list of ids goes on to `Instance`, which refuses it.
    if isinstance(opened, list) and isinstance(closed, list):
        mentioned = set(map(str, opened + closed))
        for site, status in zip(sites.roster.ids, statuses(sites), strict=True):
            if status != "free" and site not in mentioned:
                (opened if status == "open" else closed).append(site)
    return rules | {"must_open": opened, "must_close": closed}


def column_rules(
    both: tuple[Records, Records],
    sized: Records | None,
    sizes: Sizes | None,
    room: Floats,
    closed: Any,
) -> list[Rule]:
    """`room` is each site's largest capacity, and `closed` lists those that must close."""
    (customers, sites), options, rules = both, both[0].session.options, list[Rule]()
    least = sites.amounts("min_load", float(options.get("min_load", 0)))
    refuse_minimum(sites, least * ~np.isin(sites.roster.ids, several(closed)), room)
    rules += [MinLoad(least)] if least.any() else []
    rules += [ClosingCost(cost)] if (cost := sites.amounts("closing_cost", 0.0)).any() else []
    for name in resources(options):
        rules += _resource(name, customers, sites, sized, sizes)
    for name in ("min_open_per", "max_open_per"):
        for header, count in per_group(name, options.get(name, ())):
            rules += _group_limits(sites, name, f"group {header}", count)
    return rules + _moves(customers, sites)


def _resource(
    name: str, customers: Records, sites: Records, sized: Records | None, sizes: Sizes | None
) -> list[Rule]:
    """A product of its name gives the demand, if no column does. Sizes may have own capacities."""
    used, held = resource_field("customers", name), resource_field("sites", name)
    products = [field for field in customers.frame if loose(field) == loose(f"demand of {name}")]
    used = used if customers.has(used) else [*products, used][0]
    by_size = sized.amounts(held, np.nan) if sized else np.empty(0)
    missing = [(customers, used)] + [(sites, held)] * bool(np.isnan(by_size).all())
    for places, field in (missing := [(p, field) for p, field in missing if not p.has(field)]):
        error = places.table.lacks(field, f"column {field} for the resource {name!r}")
        places.table.ask(field, str(error), *error.cures)
    if missing:
        return []
    own, largest = sites.amounts(held, np.nan), of_sizes(sites, sizes, by_size, np.fmax)
    gaps = of_sizes(sites, sizes, np.isnan(by_size) * 1.0, np.fmax) != 0
    sites.refuse(np.isnan(own) & gaps, f"{held} has no value; give a number.")
    keys = zip(sizes.site, sizes.name, strict=True) if sizes else ()
    listed = {key: most for key, most in zip(keys, by_size.tolist(), strict=True) if most == most}
    capacity = np.where(np.isnan(own), largest, own)
    return [Resource(name, customers.amounts(used, 0.0), capacity, size_capacity=listed)]


def _group_limits(sites: Records, name: str, field: str, count: int) -> list[Rule]:
    """A site with an empty cell is in no group."""
    groups: dict[str, tuple[str, list[str]]] = {}
    title = sites.holders.get(field, sites.table).title(field)
    for site, label in zip(sites.roster.ids, sites.texts(field), strict=True):
        key = re.sub(r"(?<!\d)\.", "", loose(label))  # N.Y. is NY, but 1.2 is not 12
        groups.setdefault(key, (label, []))[1].append(site)
    if free := len(groups.pop("", ("", []))[1]):
        sites.session.notes.append(f"{free:,} sites have no {title}, and count in no group")
    for label, ids in groups.values():
        if name == "min_open_per" and count > len(ids):
            raise InputError(
                f"{flag(name)} asks for {count} sites in {title} {quoted(label)}, but "
                f"{sites.table} has only {len(ids)} there: lower it, or add sites."
            )
    limits = (count, None) if name == "min_open_per" else (None, count)
    return [
        SiteLimit(ids, *limits, name=f"open sites in {title} {own}") for own, ids in groups.values()
    ]


def _moves(customers: Records, sites: Records) -> list[Rule]:
    """Without limits: the options add those."""
    session, table = customers.session, customers.table
    if any(isinstance(rule, Moves) for rule in several(session.options.get("rules", ()))):
        return []
    if not customers.has("current_site"):
        is_needed = {"max_moved", "move_cost"} & set(session.options) or customers.has("move_cost")
        if is_needed and "current_site" not in table.in_doubt:
            error = table.lacks("current_site", "column of today's sites")
            session.fault(str(error), *error.cures)
        return []
    today = customers.indices("current_site", sites.roster, _NOWHERE, "the current site ").tolist()
    plan = {
        i: sites.roster.ids[j] for i, j in zip(customers.roster.ids, today, strict=True) if j >= 0
    }
    session.notes += [] if plan else ["No customer has a current site, so nothing counts as a move"]
    cost = customers.amounts("move_cost", 0.0) if customers.has("move_cost") else 0
    return [] if session.faults else [Moves(plan, cost=cost)]
