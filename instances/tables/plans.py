"""A plan from a result file, or from a table of customers and their sites."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sscflp.model import InputError, Instance, NamedPlan, conditions, listing, report

from ..options import given, split_sheet
from .files.sheets import Sheet
from .files.sources import file_bytes
from .files.text import decoded
from .layout.asides import is_aside
from .layout.finding import Finder
from .layout.table import Table
from .session import Session
from .study.settings import checked_format
from .words.cells import mentions_total, quoted, text
from .words.headers import FIELDS, means
from .words.ids import BLANK, UNKNOWN, Roster
from .words.numerals import numeral

_UNSERVED = re.compile(r"(?i)-|unserved|\(unserved\)|not served|none|null|n/?a").fullmatch
_NOBODY = object()
_ROUNDING = 1e-9
_LAST_ROW = "sscflp format 2"  # of the tables that were saved in that format


class Entry(NamedTuple):
    """A row of a plan. One without a customer only opens its site."""

    place: str
    customer: Any
    site: Any
    size: Any = None
    share: Any = None


def read_plan(path: Path, instance: Instance, column: Any, encoding: str | None) -> NamedPlan:
    session = Session(given({"column": column, "encoding": encoding}))
    sides = Roster("customer", instance.customer_ids), Roster("site", instance.site_ids)
    data, flows = file_bytes(split_sheet(path)[0]), list[Any]()
    if path.suffix.lower() == ".json" or data.lstrip().startswith(b"{"):
        entries, flows = _from_json(path.name, decoded(path.name, data, session), instance)
    elif "" in (*sides[0].ids, *sides[1].ids):
        raise InputError(f"{path.name}: a table cannot tell an empty id from none: use JSON.")
    else:
        finder = Finder(None, session)
        entries = _from_table(finder.given("plan", path).sheet, sides, instance, session)
        if instance.supply is not None and report.is_our_file(path):
            with suppress(InputError):  # only a workbook has the sheet
                header, *rows = finder.given("inbound", f"{path}:inbound").sheet.rows().to_numpy()
                flows = [dict(zip(header, row, strict=True)) for row in rows]
    plan = _plan(entries, sides, session)
    if missing := [quoted(name) for name in sides[0].ids if name not in plan]:
        session.fault(
            f"{path.name} leaves out the customers {listing(missing)}: "
            "list each, with an empty site if it is not served."
        )
    session.raise_faults()
    if flows and instance.supply is not None:
        try:
            keys = [(text(f["plant"]), text(f["site"]), text(f["product"])) for f in flows]
            plan.inbound = {key: float(f["amount"]) for key, f in zip(keys, flows, strict=True)}
        except (TypeError, KeyError, ValueError):
            raise InputError(f'{path.name} has a faulty "inbound": write it again.') from None
    return plan


def _plan(entries: list[Entry], sides: tuple[Roster, Roster], session: Session) -> NamedPlan:
    (customers, sites), opened, faults = sides, [], list[str]()
    shares: dict[str, dict[str | None, float]] = {}
    sizes: dict[str, str] = {}
    for place, customer, site, size, share in entries:
        i, j = customers.find(customer), sites.find(site)
        j = BLANK if j == UNKNOWN and _UNSERVED(text(site)) else j
        chosen = sites.ids[j] if j >= 0 else None
        size = size if isinstance(size, str) else text(size)
        faults += [f"{place}: {sites.unknown(site)}"] if j == UNKNOWN and not faults[9:] else []
        if chosen is not None and size and sizes.setdefault(chosen, size) != size:
            faults.append(f"{place}: {quoted(site)} has two sizes; keep one.")
        if customer is _NOBODY:
            opened += [chosen] if chosen is not None else []
        elif i < 0:
            faults.append(f"{place}: {'' if faults[9:] else customers.unknown(customer)}")
        elif not 0 <= (part := _share(share)) <= 1 + _ROUNDING:
            faults.append(f"{place}: share is {quoted(share)}; give 0 to 1, or a percentage.")
        else:
            own = shares.setdefault(customers.ids[i], {})
            if own.setdefault(chosen, part) != part or sum(own.values()) > 1 + _ROUNDING:
                cure = "shares that add up to 1" if text(share) else "one, or give each a share"
                faults.append(f"{place}: {quoted(customer)} has two sites; keep {cure}.")
    session.refuse([True] * len(faults), faults.__getitem__)
    served = {c: {s: x for s, x in own.items() if s is not None and x} for c, own in shares.items()}
    listed = ((c, served[c]) for c in customers.ids if c in served)
    largest = {c: max(own, key=own.__getitem__, default=None) for c, own in listed}
    split = {c: own for c, own in served.items() if own and [*own.values()] != [1]}
    return NamedPlan(largest, opened, sizes, split)


def _share(cell: Any) -> float:
    written = text(cell)
    number = numeral(written.removesuffix("%") if isinstance(cell, str) else cell)
    value = number.value("," if "," in written else ".") / (100 if "%" in written else 1)
    return value if written else 1.0


def _from_json(origin: str, content: str, instance: Instance) -> tuple[list[Entry], Any]:
    """With the flows from plants. Only under rules can an open site that serves nobody be meant."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid JSON ({error}): write it again.") from None
    if not isinstance(document, dict) or not document.keys() & {"format", "assignment"}:
        raise InputError(f'{origin} has no "assignment": give a file that sscflp solve wrote.')
    checked_format(origin, document.get("format", 1), report.FORMAT)
    if not isinstance(assignment := document.get("assignment"), dict):
        raise InputError(f"{origin} holds no plan: give the result of a run that found one.")
    sizes, shares = document.get("sizes") or {}, document.get("shares") or {}
    opened = (document.get("open_sites") or []) if instance.rules else []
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
    ], document.get("inbound")


def _from_table(
    sheet: Sheet, sides: tuple[Roster, Roster], instance: Instance, session: Session
) -> list[Entry]:
    (customers, sites), fields = sides, FIELDS["plan"]
    table = Table.best("plan", sheet, session)
    table.claim({side.kind: fields[side.kind] for side in sides})
    for side in (side for side in sides if side.kind not in table.columns):
        table.columns[side.kind] = _column_of(table, side)
    one, other = table.columns["customer"], table.columns["site"]
    # In users' own tables, these headers may mean the customer's size or its share of the market.
    is_ours = table.titles[:4] == ["customer", "site", "demand", "cost"]
    is_meant = {"size": conditions(instance).options.sized, "share": bool(instance.splittable)}
    table.claim(
        {f: fields[f] for f, meant in is_meant.items() if meant or is_ours or f in table.named}
    )
    table.load()
    table.body = table.body.assign(empty=None)
    cells = (
        table.labels(table.body[table.columns.get(f, "empty")].tolist()) for f in Entry._fields[1:]
    )
    entries, suspects = [], 0
    for k, row in enumerate(zip(*cells, strict=True)):
        entry, name = Entry(table.row(k), *row), text(row[0])
        if customers.find(entry.customer) < 0 and (suspects := suspects + 1) < 10_000:
            has_site = sites.find(entry.site) >= 0
            if has_site and not name and (is_ours or instance.rules):
                entry = entry._replace(customer=_NOBODY)
            elif (
                name == _LAST_ROW
                or (mentions_total(name) and not has_site)
                or is_aside(table, k, [one, other], [])
            ):
                continue
        entries.append(entry)
    if means(table.titles[other], FIELDS["customers"]["current_site"][:3]):
        today = {text(entry.site) for entry in entries} & instance.current_size.keys()
        entries += [
            Entry(str(table), _NOBODY, site, instance.current_size[site]) for site in sorted(today)
        ]
    first = customers.find(table.header[one])
    if first >= 0 and all(
        customers.find(entry.customer) != first for entry in entries
    ):  # no header
        entries.append(
            Entry(f"{table}, row {table.top + 1}", table.header[one], table.header[other])
        )
    return entries


def _column_of(table: Table, roster: Roster) -> int:
    """The column that holds these ids, under a header that does not say so."""
    free = {k: table.sample(k) for k in table.filled if k not in table.columns.values()}
    free = {
        k: [c for c in own if roster.find(c) >= 0 or not _UNSERVED(text(c))]
        for k, own in free.items()
    }
    found = [k for k, cells in free.items() if 2 * roster.count(cells) > len(cells)]
    if roster.kind == "customer" and len(found) > 1:  # with ids such as 1, 2, 3: sites repeat
        found = list(filter(table.is_distinct, found))
    if len(found) != 1:
        raise table.lacks(roster.kind)
    return found[0]
