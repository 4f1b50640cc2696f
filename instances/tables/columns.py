"""Which column of the customers or sites holds which field."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sscflp.model import InputError

from ..cures import CurableError
from .cells import loose, quoted, text
from .headers import FIELDS, POINTS, Ranks, means, resembling, says_minimum, says_per_unit, words
from .numerals import numeral
from .points import claim_point
from .session import Session
from .sheets import HEAD, Sheet, headed
from .table import Table

REQUIRED = ("demand", "capacity", "fixed_cost")
AXES = (("x", "y"), ("longitude", "latitude"))
_OTHER_SIDE = {"customers": FIELDS["plan"]["site"], "sites": FIELDS["costs"]["customer"]}


class Wanted(NamedTuple):
    """What the study asks of a table."""

    skipped: Collection[str] = ()  # fields that an option supplies, or that nothing uses
    optional: Collection[str] = ()  # fields that only their plain headers may supply
    resources: Sequence[str] = ()
    joined: bool = True  # whether other tables or options refer to its ids
    mentioned: Collection[str] = ()  # some of the cells of the lanes, in `loose` form


def resource_field(table: str, resource: str) -> str:
    amount = "demand" if table == "customers" else "capacity"
    return f"{amount}_{re.sub('[- ]', '_', resource.lower())}"


def located(name: str, sheets: list[Sheet], wanted: Wanted, session: Session) -> Table:
    """Doubts about a column are recorded, so that one message can give them all."""
    table = likeliest(name, sheets, session)
    if table.is_headless and any(re.fullmatch(r"#\d+", title) for title in table.named.values()):
        table = Table(name, headed(table.sheet), 0, session)
    known = table.sheet.fields
    table.columns |= {f: k for f, k in known.items() if f == "id" or f not in table.named}
    claim_fields(table, wanted)
    _claim_coordinates(table)
    _prefer_mentioned(table, wanted.mentioned)
    if "id" not in table.columns:
        _claim_ids(table, wanted.joined)
    _refuse_doubtful_columns(table, wanted)
    _refuse_data_above(table)
    return table


def likeliest(name: str, sheets: list[Sheet], session: Session) -> Table:
    """The way of reading a file under which its header makes the most sense."""
    tables = [Table.best(name, sheet, FIELDS[name], session) for sheet in sheets]
    return max(tables, key=lambda t: sum(bool(t.fits(f, r)) for f, r in FIELDS[name].items()))


def claim_fields(table: Table, wanted: Wanted) -> None:
    for resource in wanted.resources:
        with table.session.collecting():
            _claim_resource(table, resource)
    skipped, known = {*wanted.skipped, *table.columns, *POINTS}, FIELDS[table.name]
    if (
        "move_cost" in known
        and "move_cost" not in skipped
        and (table.named.get("current_site") or table.fits("move_cost", known["move_cost"]))
    ):
        skipped.discard("current_site")
    claim_amounts(
        table, {f: ranks for f, ranks in known.items() if f not in skipped}, wanted.optional
    )


def claim_amounts(table: Table, fields: Mapping[str, Ranks], optional: Collection[str]) -> None:
    """By their plain headers, and else, unless they are `optional`, by longer ones."""
    _claim_each(table, fields)
    for field in (*REQUIRED, "handling_cost"):
        if field in fields and field not in optional:
            _claim_longer(table, field)
    if "min_load" in fields:
        _claim_minimum(table, "capacity" in optional)
    if "min_load" not in table.named and {"%", "pct", "percent"} & set(
        words(table.title("min_load"))
    ):
        table.session.fault(
            f"{table}: {quoted(table.title('min_load'))} is a share, but a minimum load is in the "
            f"units of the demand: convert it, or ignore it with --column {table.name}.min_load="
        )
    if "fixed_cost" not in table.named and says_per_unit(title := table.title("fixed_cost")):
        table.session.fault(
            f"{table}: {quoted(title)} is per unit, so it is no fixed cost: name the columns with "
            f"--column {table.name}.fixed_cost=HEADER and {table.name}.handling_cost=HEADER.",
            cures=[table.naming("handling_cost", table.columns["fixed_cost"])],
        )


def _claim_each(table: Table, fields: Mapping[str, Ranks]) -> None:
    for field, ranks in fields.items():
        try:
            table.claim({field: ranks})
        except CurableError as error:
            if field == "id":
                raise
            table.session.fault(str(error), cures=error.cures)
            table.in_doubt.add(field)


def _claim_minimum(table: Table, has_capacity: bool) -> None:
    """Throughput (min) is a minimum. With no capacity beside it, it could be one in minutes."""
    ranks = FIELDS["sites"]["capacity"]
    found = [k for k in table.spare if says_minimum(table.titles[k])]
    found = [k for k in found if means(table.titles[k], (*ranks, "load|volume"))]
    if not found or "min_load" in (*table.columns, *table.named):
        return
    if len(found) == 1 and (has_capacity or "capacity" in table.columns):
        table.columns["min_load"] = found[0]
    else:
        table.session.fault(
            f"{table}: {quoted(table.titles[found[0]])} may be a minimum load, or a capacity in "
            f"minutes: name it with --column {table.name}.min_load=HEADER or "
            f"{table.name}.capacity=HEADER.",
            cures=[table.naming("min_load", found[0])],
        )
        table.settled.add(found[0])


def _claim_resource(table: Table, resource: str) -> None:
    field = resource_field(table.name, resource)
    if field in table.named:
        table.claim({field: ()})
    else:
        own, ranks = words(resource), FIELDS[table.name][field.partition("_")[0]]

        def fits(title: str) -> bool:
            rest = [word for word in words(title) if word not in own]
            return set(own) <= set(words(title)) and means(" ".join(rest), ranks)

        exact = [k for k in table.spare if re.sub("[- ]", "_", loose(table.titles[k])) == field]
        found = exact or [k for k in table.spare if own and fits(table.titles[k])]
        if len(found) > 1:
            raise table.several(field, found)
        table.columns |= dict.fromkeys([field], found[0]) if found else {}
    if field not in table.columns:
        raise table.lacks(field, f"column {field} for the resource {resource!r}")


def _longer(table: Table, field: str) -> list[int]:
    if field in (*table.columns, *table.named, *table.in_doubt):
        return []
    taken = set(map(loose, table.named.values()))
    titles = [(k, table.titles[k]) for k in table.spare if loose(table.titles[k]) not in taken]
    if field == "fixed_cost":
        titles = [(k, title) for k, title in titles if not says_per_unit(title)]
    return [k for k in resembling(titles, field) if table.holds_numbers(k)]


def _claim_longer(table: Table, field: str) -> None:
    if len(found := _longer(table, field)) == 1:
        table.columns[field] = found[0]
    elif found and field in REQUIRED:
        error = table.several(field, found)
        table.session.fault(str(error), cures=error.cures)
        table.in_doubt.add(field)


def _claim_coordinates(table: Table) -> None:
    is_named = any(table.named.get(field) for field in POINTS)
    if not is_named and any(set(axes) <= set(table.columns) for axes in AXES):
        return
    for axes in () if is_named else AXES[::-1]:
        found = {axis: _longer(table, axis) for axis in axes if axis not in table.columns}
        columns = {axis: ks[0] for axis, ks in found.items() if len(ks) == 1}
        if len(set(columns.values())) == len(found):
            table.columns |= columns
            return
    claim_point(table)


def _prefer_mentioned(table: Table, mentioned: Collection[str]) -> None:
    """Where the lanes use the names and none of the numbers beside them, the names are the ids."""
    if (
        "id" in (*table.named, *table.sheet.fields)
        or not mentioned
        or len(table.sheet.head) >= HEAD
    ):
        return

    def names(k: int) -> list[str]:
        return [loose(text(cell)) for cell in table.sample(k)]

    if "id" in table.columns and any(
        name in mentioned or name.lstrip("0") in mentioned for name in names(table.columns["id"])
    ):
        return
    wordy = {k: names(k) for k in table.spare if not table.holds_numbers(k)}
    found = [
        k for k, c in wordy.items() if len(set(c)) == len(c) and any(n in mentioned for n in c)
    ]
    if len(found) == 1 and not means(table.titles[found[0]], _OTHER_SIDE[table.name]):
        table.columns["id"] = found[0]


def _claim_ids(table: Table, joined: bool) -> None:
    """The first column, if it holds words or is an index without a header; or else row numbers."""
    if "id" in table.named:
        return
    filled = [k for k in range(len(table.titles)) if table.sample(k)]
    free = [k for k in filled[:2] if k not in table.columns.values()]

    def is_distinct(k: int) -> bool:
        return len(set(map(text, cells := table.sample(k)))) == len(cells)

    def has_words(k: int) -> bool:
        return any(numeral(cell).kind == "text" for cell in table.sample(k))

    firsts = free if table.sheet.dialect == "frame" else [k for k in free if k == filled[0]]
    found = [k for k in firsts if has_words(k) and (joined or is_distinct(k))]
    found += [k for k in free if k == filled[0] and not table.titles[k]]
    keyed = [k for k in table.spare if {"id", "name", "code"} & set(words(table.titles[k]))]
    found += [k for k in keyed if is_distinct(k)] if len(keyed) == 1 else []
    if found:
        table.columns["id"] = found[0]
    elif joined and (
        others := [
            k
            for k in table.spare
            if k in filled and is_distinct(k) and (has_words(k) or _is_whole(table, k))
        ]
    ):
        raise table.lacks(
            "id",
            otherwise=f", or number the rows with --column {table.name}.id=",
            cure=table.naming("id", others[0]),
        )


def _is_whole(table: Table, column: int) -> bool:
    return all(text(cell).isdigit() for cell in table.sample(column))


def _refuse_doubtful_columns(table: Table, wanted: Wanted) -> None:
    """A column of sites would change the answer, whether it is wrongly read or wrongly ignored."""
    if table.name == "customers" and "pinned" not in (
        *table.named,
        *table.columns,
        *wanted.skipped,
    ):
        for k in table.spare:
            if means(table.titles[k], FIELDS["costs"]["site"][:2]):
                table.session.fault(
                    f"{table}: the column {quoted(table.titles[k])} may or may not bind customers "
                    "to sites: pin them with --column customers.pinned=HEADER, or ignore it with "
                    "--column customers.pinned=",
                    cures=[("--column", "customers.pinned=")],
                )


def _refuse_data_above(table: Table) -> None:
    """Sorting a sheet can move its header down among the rows."""
    numeric = [k for f, k in table.columns.items() if f in (*REQUIRED, *AXES[0], *AXES[1])]
    key = table.columns.get("id")
    for number, row in enumerate(table.sheet.head[: table.top], 1):
        cells = [row[k] if k < len(row) else None for k in numeric]
        if (
            len(numeric) > 1
            and (key is None or (key < len(row) and text(row[key])))
            and all(numeral(cell).kind == "number" for cell in cells)
        ):
            raise InputError(f"{table}, row {number} holds data above the header: move it below.")
