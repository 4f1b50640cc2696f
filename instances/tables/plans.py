"""A plan from a result file, or from a table of customers and their sites."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import InputError, Instance, listing

from .asides import is_aside
from .cells import BLANK, UNKNOWN, Roster, mentions_total, quoted, text
from .decoding import as_utf8
from .headers import ENDS, FIELDS
from .session import Session
from .sheets import Sheet
from .sources import file_bytes, open_table
from .table import Table, first_readable

FORMAT = 1
_UNSERVED = re.compile(r"-|unserved|\(unserved\)|not served|none|null|n/?a", re.IGNORECASE)

Entry = tuple[str, Any, Any]  # its place, its customer and its site


def read_plan(
    path: Path, instance: Instance, column: Any, encoding: str | None
) -> dict[str, str | None]:
    session = Session({"column": column, "encoding": encoding})
    customers, sites = Roster("customer", instance.customer_ids), Roster("site", instance.site_ids)
    data = file_bytes(path)
    if path.suffix.lower() == ".json" or data.lstrip().startswith(b"{"):
        entries = _from_json(path.name, as_utf8(data, path.name, session))
    elif "" in (*customers.ids, *sites.ids):
        raise InputError(f"{path.name}: a table cannot tell an empty id from none: use JSON.")
    else:
        sheets = open_table("plan", path, session)
        entries = first_readable(sheets, lambda s: _from_table(s, customers, sites, session))
    plan: dict[str, str | None] = {}
    for place, customer, site in entries:
        i, j = customers.find(customer), sites.find(site)
        j = BLANK if j == UNKNOWN and _UNSERVED.fullmatch(text(site)) else j
        chosen = sites.ids[j] if j >= 0 else None
        if i < 0:
            session.fault(f"{place}: {customers.unknown(customer)}", "the plan")
        elif plan.setdefault(customers.ids[i], chosen) != chosen:
            session.fault(f"{place}: {quoted(customer)} has two sites; keep one.", "the plan")
        if j == UNKNOWN:
            session.fault(f"{place}: {sites.unknown(site)}", "the plan")
    if missing := [quoted(name) for name in customers.ids if name not in plan]:
        session.fault(
            f"{path.name} leaves out the customers {listing(missing)}: "
            "list each, with an empty site if it is not served."
        )
    session.raise_faults()
    return {name: plan[name] for name in customers.ids}


def _from_json(origin: str, data: bytes) -> list[Entry]:
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid JSON ({error}): write it again.") from None
    if not isinstance(document, dict) or not document.keys() & {"format", "assignment"}:
        raise InputError(f'{origin} has no "assignment": give a file that sscflp solve wrote.')
    if (version := text(document.get("format", FORMAT))) != str(FORMAT):
        raise InputError(
            f"{origin} has format {quoted(version)}, and this version of sscflp reads format "
            f"{FORMAT}: upgrade sscflp."
        )
    if not isinstance(assignment := document.get("assignment"), dict):
        raise InputError(f"{origin} holds no plan: give the result of a run that found one.")
    return [(origin, customer, site) for customer, site in assignment.items()]


def _from_table(sheet: Sheet, customers: Roster, sites: Roster, session: Session) -> list[Entry]:
    table = Table.best("plan", sheet, FIELDS["plan"] | ENDS, session)
    table.claim(FIELDS["plan"])
    for field, roster in (("customer", customers), ("site", sites)):
        if field not in table.columns:
            table.columns[field] = _column_of(table, field, roster)
    one, other = table.columns["customer"], table.columns["site"]
    table.load([one, other])
    rows = zip(table.body.index, table.body[one].tolist(), table.body[other].tolist(), strict=True)
    entries = [(f"{table}, row {n}", table.label(a), table.label(b)) for n, a, b in rows]
    kept = table.indices(one, customers) >= 0
    for k in np.flatnonzero(~kept)[:1000]:
        is_total = mentions_total(text(entries[k][1])) and sites.find(entries[k][2]) < 0
        kept[k] = not is_total and not is_aside(table, k, [one, other], [])
    entries = [entry for entry, keep in zip(entries, kept, strict=True) if keep]
    if customers.find(first := table.label(table.header[one])) >= 0 and not any(
        customers.find(entry[1]) == customers.find(first) for entry in entries
    ):  # there is no header
        entries.append((f"{table}, row {table.top + 1}", first, table.label(table.header[other])))
    return entries


def _column_of(table: Table, field: str, roster: Roster) -> int:
    """The column that holds these ids, under a header that does not say so."""
    free = [k for k in range(len(table.titles)) if k not in table.columns.values()]
    shares = {}
    for k in free:
        cells = [
            c for c in table.sample(k) if roster.find(c) >= 0 or not _UNSERVED.fullmatch(text(c))
        ]
        shares[k] = sum(roster.find(cell) >= 0 for cell in cells) / max(1, len(cells))
    found = [k for k in free if shares[k] > 0.5]
    if field == "customer" and len(found) > 1:  # with ids such as 1, 2, 3: sites repeat
        found = [k for k in found if len(set(map(text, s := table.sample(k)))) == len(s)]
    if len(found) != 1:
        raise table.lacks(field)
    return found[0]
