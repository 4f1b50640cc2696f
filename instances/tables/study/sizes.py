"""The sites' capacities and fixed costs, and the table of the sizes in which they may be built."""

from typing import Any

import numpy as np

from sscflp.model import Floats
from sscflp.model.rules import Sizes  # type: ignore[import-not-found]

from ...cures import flag
from ..fields.columns import claim_fields, lack
from ..fields.records import Records
from ..layout.table import Table
from ..words.cells import loose
from ..words.ids import BLANK
from .gathering import Gatherer


def read_sizes(gatherer: Gatherer, sites: Records) -> tuple[Records, Sizes] | None:
    """With a row per site and size. One without a site is for each that has no such size itself."""
    session, options, ids = gatherer.session, gatherer.options, sites.roster.ids
    claim_fields(table := Table.best("sizes", gatherer.tables["sizes"][0].sheet, session), ())
    has_costs = options.get("objective", "cost") == "cost" or "budget" in options
    for field in ("size", "capacity", "fixed_cost")[: 2 + has_costs]:
        if field not in table.columns:
            lack(table, field)
    for k in () if "site" in (*table.columns, *table.named) else table.spare:
        if 0 < len(cells := table.sample(k)) == sites.roster.count(cells):
            if table.holds_numbers(k):
                raise table.lacks("site", cure=table.naming("site", k))
            table.columns.setdefault("site", k)
    gatherer.read.append(rows := Records([table]))
    owners = rows.indices("site", sites.roster, ["all", "any", "*"]).tolist()
    keys = list(zip(owners, map(loose, rows.texts("size")), strict=True))
    first = {key: k for k, key in reversed(list(enumerate(keys)))}
    rows.refuse([rows.has("size") and not name for _, name in keys], "give the size a name.")
    rows.refuse(
        [bool(key[1]) and first[key] != k for k, key in enumerate(keys)],
        lambda k: f"row {rows.frame['_row'][first[keys[k]]]} has this size too; keep one.",
    )
    refuse_minimum(rows, rows.amounts("min_load", 0.0), rows.amounts("capacity", np.inf))
    pairs = [
        (j, k)
        for k, (owner, name) in enumerate(keys)
        for j in (range(len(ids)) if owner == BLANK else [owner])
        if owner != BLANK or (j, name) not in first
    ]
    rows.frame = rows.frame.iloc[[k for _, k in pairs]]
    amounts = [rows.amounts("capacity"), rows.amounts("fixed_cost")]
    amounts += [rows.amounts("handling_cost", 0.0), rows.amounts("min_load", 0.0)]
    if session.faults:
        return None
    return rows, Sizes([ids[j] for j, _ in pairs], rows.texts("size"), *amounts)


def refuse_minimum(rows: Records, least: Floats, room: Floats) -> None:
    rows.refuse(
        least > room * (1 + 1e-12),
        lambda k: (
            f"the minimum load {least[k]:.15g} is above the capacity {room[k]:.15g}; lower the "
            "minimum, or raise the capacity."
        ),
    )


def of_sizes(sites: Records, sizes: Sizes | None, values: Floats, best: Any) -> Floats:
    """Per site, the `best` of its sizes' values; NaN if it has none."""
    own = np.full(len(sites), np.nan)
    if sizes is not None:
        best.at(own, sites.roster.find_all(sizes.site), values)
    return own


def site_amounts(sites: Records, sizes: Sizes | None, sized: bool) -> tuple[dict[str, Any], Floats]:
    """And each site's largest capacity. One with sizes needs no numbers of its own."""
    session, options, found, own = sites.session, sites.session.options, {}, {}
    has_costs = options.get("objective", "cost") == "cost"
    for field, neutral, best in (("capacity", np.inf, np.fmax), ("fixed_cost", 0.0, np.fmin)):
        what, is_idle = field.replace("_", " "), not has_costs and "budget" not in options
        values = sites.amounts(field, np.nan if sized or (is_idle and not neutral) else None)
        if field in options:
            values[:] = options[field]
            session.notes += [f"{flag(field)} does not change the sites that have sizes"] * sized
        elif not sites.has(field) and not (sized and has_costs):
            session.said.append(f"no site has a {what.replace('capacity', 'capacity limit')}")
            values[:] = neutral
        own[field] = of_sizes(sites, sizes, getattr(sizes, field, values), best)
        values = np.where(np.isnan(values), own[field], values)
        fault = f"{what} has no value; give a number, or list the site's sizes."
        sites.refuse(np.isnan(values) & bool(sizes), fault)
        found[field] = np.where(np.isnan(values), neutral, values)
    return found, np.where(np.isnan(own["capacity"]), found["capacity"], own["capacity"])
