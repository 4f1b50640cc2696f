"""A plan from a result file, or from a table of customers and their sites."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import InputError, Instance, NamedPlan, conditions, listing
from sscflp.model.files import FORMAT_ROW, PLAN_FORMAT  # type: ignore[import-not-found]

from ..options import split_sheet
from .asides import is_aside
from .cells import BLANK, UNKNOWN, Roster, mentions_total, quoted, text
from .decoding import as_utf8
from .finding import Finder
from .headers import ENDS, FIELDS
from .numerals import numeral
from .session import Session
from .sheets import Sheet
from .sources import file_bytes
from .table import Table, first_readable

_UNSERVED = re.compile(r"-|unserved|\(unserved\)|not served|none|null|n/?a", re.IGNORECASE)

_NOBODY = object()
_ROUNDING = 1e-9
_MARKER = re.compile(FORMAT_ROW.format(r"(\S+)"))


class Entry(NamedTuple):
    """A row of a plan. One without a customer only opens its site."""

    place: str
    customer: Any
    site: Any
    size: Any = None
    share: Any = None


def read_plan(path: Path, instance: Instance, column: Any, encoding: str | None) -> NamedPlan:
    session = Session({"column": column, "encoding": encoding})
    customers, sites = Roster("customer", instance.customer_ids), Roster("site", instance.site_ids)
    data = file_bytes(split_sheet(path)[0])
    if path.suffix.lower() == ".json" or data.lstrip().startswith(b"{"):
        entries = _from_json(path.name, as_utf8(data, path.name, session), bool(instance.rules))
    elif "" in (*customers.ids, *sites.ids):
        raise InputError(f"{path.name}: a table cannot tell an empty id from none: use JSON.")
    else:
        sheets = Finder(None, session).given("plan", path).readings
        entries = first_readable(
            sheets, lambda s: _from_table(s, customers, sites, instance, session)
        )
    plan = _plan(entries, customers, sites, session)
    if missing := [quoted(name) for name in customers.ids if name not in plan]:
        session.fault(
            f"{path.name} leaves out the customers {listing(missing)}: "
            "list each, with an empty site if it is not served."
        )
    session.raise_faults()
    return plan


def _plan(entries: list[Entry], customers: Roster, sites: Roster, session: Session) -> NamedPlan:
    shares: dict[str, dict[str | None, float]] = {}
    sizes: dict[str, str] = {}
    opened = []
    for place, customer, site, size, share in entries:
        i, j = customers.find(customer), sites.find(site)
        j = BLANK if j == UNKNOWN and _UNSERVED.fullmatch(text(site)) else j
        chosen = sites.ids[j] if j >= 0 else None
        if j == UNKNOWN:
            session.fault(f"{place}: {sites.unknown(site)}", "the plan")
        if chosen is not None and text(size):
            size = size if isinstance(size, str) else text(size)
            if sizes.setdefault(chosen, size) != size:
                session.fault(f"{place}: {quoted(site)} has two sizes; keep one.", "the plan")
        if customer is _NOBODY:
            opened += [chosen] if chosen is not None else []
        elif i < 0:
            session.fault(f"{place}: {customers.unknown(customer)}", "the plan")
        else:
            own, part = shares.setdefault(customers.ids[i], {}), _share(place, share, session)
            if own.setdefault(chosen, part) != part or sum(own.values()) > 1 + _ROUNDING:
                cure = "shares that add up to 1" if text(share) else "one, or give each a share"
                session.fault(
                    f"{place}: {quoted(customer)} has two sites; keep {cure}.", "the plan"
                )
    served = {c: {s: x for s, x in own.items() if s is not None and x} for c, own in shares.items()}
    largest = {
        c: max(served[c], key=served[c].__getitem__, default=None)
        for c in customers.ids
        if c in served
    }
    split = {c: own for c, own in served.items() if own and [*own.values()] != [1]}
    return NamedPlan(largest, opened, sizes, split)


def _share(place: str, cell: Any, session: Session) -> float:
    written = text(cell)
    number = numeral(written.removesuffix("%") if isinstance(cell, str) else cell)
    value = number.value("," if "," in written else ".") / (100 if "%" in written else 1)
    if written and not 0 <= value <= 1 + _ROUNDING:
        session.fault(
            f"{place}: share is {quoted(cell)}; give 0 to 1, or a percentage.", "the plan"
        )
        return 0.0
    return value if written else 1.0


def _check_format(origin: str, version: str) -> None:
    if version not in map(str, range(1, PLAN_FORMAT + 1)):
        raise InputError(
            f"{origin} has format {quoted(version)}, and this version of sscflp reads formats up "
            f"to {PLAN_FORMAT}: upgrade sscflp."
        )


def _from_json(origin: str, data: bytes, has_rules: bool) -> list[Entry]:
    """Only under rules can an open site that serves nobody be meant."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid JSON ({error}): write it again.") from None
    if not isinstance(document, dict) or not document.keys() & {"format", "assignment"}:
        raise InputError(f'{origin} has no "assignment": give a file that sscflp solve wrote.')
    _check_format(origin, text(document.get("format", 1)))
    if not isinstance(assignment := document.get("assignment"), dict):
        raise InputError(f"{origin} holds no plan: give the result of a run that found one.")
    sizes, shares = document.get("sizes") or {}, document.get("shares") or {}
    opened = (document.get("open_sites") or []) if has_rules else []
    if not isinstance(opened, list) or not all(
        isinstance(part, dict)
        for part in (sizes, shares, *(shares.values() if isinstance(shares, dict) else ()))
    ):
        raise InputError(f'{origin} has faulty "open_sites", "sizes" or "shares": write it again.')
    return [
        *(Entry(origin, c, site) for c, site in assignment.items() if not shares.get(c)),
        *(Entry(origin, c, site, None, x) for c, own in shares.items() for site, x in own.items()),
        *(Entry(origin, _NOBODY, site) for site in opened),
        *(Entry(origin, _NOBODY, site, size) for site, size in sizes.items()),
    ]


def _from_table(
    sheet: Sheet, customers: Roster, sites: Roster, instance: Instance, session: Session
) -> list[Entry]:
    fields = FIELDS["plan"]
    table = Table.best("plan", sheet, fields | ENDS, session)
    table.claim({field: fields[field] for field in ("customer", "site")})
    for field, roster in (("customer", customers), ("site", sites)):
        if field not in table.columns:
            table.columns[field] = _column_of(table, field, roster)
    one, other = table.columns["customer"], table.columns["site"]
    table.load([one, other])
    markers = [_MARKER.fullmatch(name) for name in table.texts(one)]
    markers = [m if m and customers.find(m[0]) < 0 else None for m in markers]
    for marker in filter(None, markers):
        _check_format(sheet.origin, marker[1])
    # In users' own tables, these headers may mean the customer's size or its share of the market.
    is_meant = {"size": conditions(instance).options.sized, "share": bool(instance.splittable)}
    table.claim(
        {f: fields[f] for f, meant in is_meant.items() if meant or any(markers) or f in table.named}
    )
    table.body = table.body[np.array([marker is None for marker in markers], bool)]
    cells = [
        table.labels(table.body[table.columns[field]].tolist())
        if field in table.columns
        else [None] * len(table.body)
        for field in Entry._fields[1:]
    ]
    places = (f"{table}, row {number}" for number in table.body.index)
    entries = [Entry(*row) for row in zip(places, *cells, strict=True)]
    kept = table.indices(one, customers) >= 0
    opens = any(markers) or bool(instance.rules)
    for k in np.flatnonzero(~kept):
        if opens and not text(entries[k].customer) and sites.find(entries[k].site) >= 0:
            entries[k], kept[k] = entries[k]._replace(customer=_NOBODY), True
    for k in np.flatnonzero(~kept)[:1000]:
        is_total = mentions_total(text(entries[k].customer)) and sites.find(entries[k].site) < 0
        kept[k] = not is_total and not is_aside(table, k, [one, other], [])
    entries = [entry for entry, keep in zip(entries, kept, strict=True) if keep]
    if customers.find(first := table.label(table.header[one])) >= 0 and not any(
        customers.find(entry.customer) == customers.find(first) for entry in entries
    ):  # there is no header
        entries.append(
            Entry(f"{table}, row {table.top + 1}", first, table.label(table.header[other]))
        )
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
