"""The table of sizes: a row for each way in which a site may be built."""

import numpy as np

from sscflp.model import Floats, InputError, Ints
from sscflp.model.rules import Sizes  # type: ignore[import-not-found]

from .cells import BLANK, UNKNOWN, Roster, loose, quoted
from .columns import claim_amounts, likeliest
from .headers import FIELDS
from .places import drop_asides
from .session import Session
from .sheets import Sheet
from .table import Table


def size_table(sheets: list[Sheet], has_costs: bool, session: Session) -> Table:
    """Unless the objective `has_costs`, sizes need no fixed cost."""
    table = likeliest("sizes", sheets, session)
    claim_amounts(table, FIELDS["sizes"], ())
    for field in ("size", "capacity", "fixed_cost")[: 2 + has_costs]:
        if field not in (*table.columns, *table.in_doubt):
            with session.collecting():
                raise table.lacks(field)
    return table


def read_sizes(table: Table, sites: Roster) -> Sizes | None:
    """None after a fault. A row without a site is for each site that has no such size itself."""
    session, columns = table.session, table.columns
    if not {"size", "capacity"} <= set(columns):
        return None
    labels = [columns[field] for field in ("site", "size") if field in columns]
    numeric = [k for k in columns.values() if k not in labels]
    table.load(labels)
    drop_asides(table, columns["size"], numeric)
    table.observe(numeric)
    if not len(table.body):
        raise InputError(f"{table} has no rows below its header: list the sizes.")
    names = table.texts(columns["size"])
    site = _sites(table, sites)

    def place(k: int) -> str:
        return f"{table.row(k)}, size {quoted(names[k])}"

    def amounts(field: str, is_needed: bool) -> Floats:
        if field not in columns:
            return np.zeros(len(names))
        what = field.replace("_", " ")
        values = table.amounts(
            table.body[columns[field]], what, place, infinite=field == "capacity"
        )
        gaps = np.flatnonzero(np.isnan(values) & is_needed)
        table.refuse(gaps, what, lambda k: f"{place(k)}: {what} has no value; give a number.")
        return np.where(np.isnan(values), np.inf if field == "capacity" else 0, values)

    capacity, fixed_cost = amounts("capacity", True), amounts("fixed_cost", True)
    handling, least = amounts("handling_cost", False), amounts("min_load", False)
    table.refuse(
        np.flatnonzero(least > capacity),
        "min load",
        lambda k: (
            f"{place(k)}: the minimum load {least[k]:.15g} is above the capacity "
            f"{capacity[k]:.15g}; lower the minimum, or raise the capacity."
        ),
    )
    own: dict[tuple[int, str], int] = {}
    for k, key in enumerate(zip(site.tolist(), map(loose, names), strict=True)):
        if not key[1]:
            session.fault(f"{table.row(k)}: the size has no name; give one.", "sizes, names")
        elif own.setdefault(key, k) != k and key[0] != UNKNOWN:
            session.fault(
                f"{place(k)}: row {table.body.index[own[key]]} has this size too; keep one, "
                "or write its site in each row.",
                "sizes, names",
            )
    if session.has_faults:
        return None
    pairs = [
        (j, k)
        for (owner, name), k in own.items()
        for j in (range(len(sites.ids)) if owner == BLANK else [owner])
        if owner != BLANK or (j, name) not in own
    ]
    rows = [k for _, k in pairs]
    return Sizes(
        site=[sites.ids[j] for j, _ in pairs],
        name=[names[k] for k in rows],
        capacity=capacity[rows],
        fixed_cost=fixed_cost[rows],
        handling_cost=handling[rows],
        min_load=least[rows],
    )


def _sites(table: Table, sites: Roster) -> Ints:
    if "site" not in table.columns:
        for k in table.spare if "site" not in table.named else ():
            if (cells := table.sample(k)) and all(sites.find(cell) >= 0 for cell in cells):
                if table.holds_numbers(k):
                    raise table.lacks(
                        "site", "column that surely holds the sites", cure=table.naming("site", k)
                    )
                table.columns["site"] = k
                break
        else:
            return np.full(len(table.body), BLANK)
    cells = table.texts(table.columns["site"])
    found = table.indices(table.columns["site"], sites)
    found[(found == UNKNOWN) & np.isin([loose(cell) for cell in cells], ("all", "any", "*"))] = (
        BLANK
    )
    table.refuse(
        np.flatnonzero(found == UNKNOWN),
        "site",
        lambda k: f"{table.row(k)}: {sites.unknown(cells[k])}",
    )
    return found
