"""Whether a table of lanes is long or a matrix, and which way round. The ids decide."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from sscflp.model import InputError, listing, spreadsheets

from ..cures import CurableError, flag
from .cells import Roster, loose, mentions_total, quoted, text
from .headers import ENDS, FIELDS, ROW_NUMBERS, means, says_per_unit, words
from .numerals import numeral
from .session import Session
from .sheets import HEAD, Sheet
from .table import TITLE_ROWS, Table

_MEANINGS = {"costs": "whole costs", "unit_costs": "costs per unit", "distances": "distances"}


class Shape(NamedTuple):
    table: Table
    labels: list[int]  # the two columns of ids in a long table, or the one in a matrix
    amounts: list[int]


def locate(name: str, sheet: Sheet, rosters: Sequence[Roster], session: Session) -> Shape:
    if bare := _bare(name, sheet, rosters, session):
        return bare
    fields = {field: ranks for field, ranks in FIELDS[name].items() if field != "rows"}
    table = Table.best(name, sheet, fields | ENDS, session)
    if "rows" not in table.named:
        ends = {end for end, ranks in (fields | ENDS).items() if table.fits(end, ranks)}
        has_ids = _count_ids(table, table.header, rosters) > ("value" in ends)
        if table.named or (len(ends - {"value"}) >= 2 and not has_ids):
            return _long(table, rosters)
    if matrix := _matrix(name, sheet, rosters, session):
        return matrix
    return _long(table, rosters)


def _bare(name: str, sheet: Sheet, rosters: Sequence[Roster], session: Session) -> Shape | None:
    """A matrix of nothing but numbers, with a row and a column for each id in turn."""
    counts = [len(roster.ids) for roster in rosters]
    first = next((row for row in sheet.head if any(map(text, row))), ())
    first = first[:-1] if len(first) and not text(first[-1]) else first  # a trailing separator
    if (
        sheet.dialect == "frame"
        or len(first) not in counts
        or any(numeral(cell).kind != "number" for cell in first)
        or (len(sheet.head) == HEAD and max(counts) < HEAD // 2)
    ):
        return None
    numbers, rows = zip(
        *((n, row) for n, row in enumerate(sheet.rows(), 1) if any(map(text, row))), strict=True
    )
    rows = tuple(r if any(map(text, r[len(first) :])) else r[: len(first)] for r in rows)
    if sorted((len(rows), len(first))) != sorted(counts) or {*map(len, rows)} != {len(first)}:
        return None

    def are_ids(cells: Sequence[Any]) -> bool:
        return len(cells) > 1 and any(min(r.find_all(list(cells))) >= 0 for r in rosters)

    sides = [[row[k] for row in rows[:HEAD]] for k in range(min(2, len(first)))]
    if (are_ids(first[1:]) and are_ids(sides[0][1:])) or (
        len(first) == 3 and all(map(are_ids, sides))
    ):
        return None  # the ids are numbers
    said = rows_said(name, session)
    if counts[0] == counts[1] > 1 and not said:
        if rosters[0].ids != rosters[1].ids or [*map(tuple, rows)] != [*zip(*rows, strict=True)]:
            raise which_rows(name, f"{name} ({sheet.origin}) is square and has no ids")
        said = "customer"
    down, across = rosters if len(rows) == counts[0] and said != "site" else rosters[::-1]
    if len(down.ids) != len(rows) or (said and said != down.kind):
        raise InputError(f"{name} ({sheet.origin}) has {len(rows)} rows, not one per {said}.")
    spelt = spreadsheets.guarded if sheet.is_text else str
    labelled = Sheet(
        sheet.origin,
        sheet.dialect,
        [
            [down.kind, *map(spelt, across.ids)],
            *([spelt(i), *r] for i, r in zip(down.ids, rows, strict=True)),
        ],
    )
    labelled.numbers = (0, *numbers)
    session.note(f"{name} has no ids, so it is taken in the order of the customers and sites")
    return Shape(Table(name, labelled, 0, session), [0], list(range(1, len(first) + 1)))


def rows_said(name: str, session: Session) -> str:
    """What the user says that a matrix's rows are: "customer", "site" or nothing."""
    said = loose(session.columns[name].get("rows", "")).removesuffix("s")
    if said not in ("", "customer", "site"):
        raise which_rows(name, f"{name}.rows is {quoted(said)}")
    return said


def which_rows(name: str, doubt: str) -> InputError:
    return CurableError(
        f"{doubt}: say what the rows are with --column {name}.rows=customers or =sites.",
        [("--column", f"{name}.rows=customers")],
    )


def is_field(label: str) -> bool:
    """Whether a matrix's row or column holds no lanes, but demands, capacities or the like."""
    fields = {**FIELDS["customers"], **FIELDS["sites"]}
    return any(means(label, fields[field]) for field in ("demand", "capacity", "fixed_cost"))


def _count_ids(table: Table, cells: Sequence[Any], rosters: Sequence[Roster]) -> int:
    labels = [table.label(cell) for cell in cells[:300]]
    return max(sum(roster.find(label) >= 0 for label in labels) for roster in rosters)


def _long(table: Table, rosters: Sequence[Roster]) -> Shape:
    fields = FIELDS[table.name]
    table.claim({field: fields[field] for field in ("customer", "site", "value")})
    labels = [table.columns[field] for field in ("customer", "site") if field in table.columns]
    for ranks in ENDS.values():
        if len(labels) < 2 and len(found := table.fits("end", ranks)) == 1:
            labels += found
    if len(labels) < 2:  # under unknown headers, the columns that hold ids
        others = [k for k in table.spare if k not in labels]
        found = [k for k in others if 2 * _count_ids(table, c := table.sample(k), rosters) > len(c)]
        labels += found if len(labels) + len(found) == 2 else []
    if len(labels) < 2 and not any(numeral(title).kind == "text" for title in table.titles):
        raise InputError(
            f"{table} has no header, or ids that fit no customer or site: check them. Without ids, "
            f"give nothing but {len(rosters[0].ids):,} by {len(rosters[1].ids):,} numbers, in the "
            "order of the customers and sites."
        )
    if len(labels) < 2 or all(_count_ids(table, [table.header[k]], rosters) for k in labels):
        raise CurableError(
            f"{table} is neither a list with a customer column and a site column, nor a matrix "
            "with their ids along the top and down the side; its header reads "
            f"{listing(quoted(title) for title in table.titles if title)}: check the ids and the "
            f"header, or use --column {table.name}.customer=HEADER and {table.name}.site=HEADER.",
            [table.naming(field) for field in ("customer", "site") if field not in table.columns],
        )
    if "value" not in table.columns:
        others = [k for k in table.spare if k not in labels and not _is_repeated(table.titles[k])]
        if len(others) > 1:
            said = "dist|distance" if table.name == "distances" else "costs?"
            others = [
                k for k in others if any(re.fullmatch(said, w) for w in words(table.titles[k]))
            ]
        if len(others) != 1:
            raise table.lacks("value", f"column of {_MEANINGS[table.name]}")
        table.columns["value"] = others[0]
    if "value" not in table.named:
        _refuse_other_meaning(table, table.title("value"), f"--column {table.name}.value=HEADER")
    for number, row in enumerate(table.sheet.head[: table.top], 1):
        if all(k < len(row) and _count_ids(table, [row[k]], rosters) for k in labels):
            raise InputError(f"{table}, row {number} holds data above the header: move it below.")
    return Shape(table, labels, [table.columns["value"]])


def _is_repeated(title: str) -> bool:
    """Whether a column is about the lane's customer or site. A plain "cost" is about the lane."""
    return is_field(title) and not means(title, FIELDS["costs"]["value"])


def _refuse_other_meaning(table: Table, title: str, confirmation: str) -> None:
    """Mixing up whole and per-unit costs gives a plausible plan that is wrong."""
    said = table.name
    if says_per_unit(title):
        said = "unit_costs"
    elif said == "unit_costs" and mentions_total(title.replace("_", " ")):
        said = "costs"
    elif not means(title, FIELDS[said]["value"]):
        said = next((name for name in _MEANINGS if means(title, FIELDS[name]["value"])), said)
    if said != table.name:
        raise InputError(
            f"{table} must hold {_MEANINGS[table.name]}, but {quoted(title)} speaks of "
            f"{_MEANINGS[said]}: name the table {said} ({flag(said)}), or confirm "
            f"it as it is with {confirmation}."
        )


def _matrix(name: str, sheet: Sheet, rosters: Sequence[Roster], session: Session) -> Shape | None:
    tables = [Table(name, sheet, top, session) for top in range(min(TITLE_ROWS, len(sheet.head)))]
    counts = [_count_ids(table, table.header, rosters) for table in tables]
    for table, count in zip(tables, counts, strict=True):
        # A title may hold an id, and a row of costs may look like ids: take the first good row.
        if (
            not count
            or 2 * count <= max(counts)
            or 2 * count < sum(map(bool, table.titles[:300])) - 3
        ):
            continue
        columns = range(len(table.header))
        known = {k for k in columns if _count_ids(table, [table.header[k]], rosters)}
        others = [k for k in columns if k not in known]
        matches = {k: _count_ids(table, table.sample(k), rosters) for k in others[:20]}
        # Of equally good columns, one with a header beats a DataFrame's default index.
        label = max(matches, key=lambda k: (matches[k], bool(table.titles[k]), -k), default=None)
        if label is None or not matches[label]:
            return None
        if _is_long(table, label, known, rosters):
            return None
        if "rows" not in table.named:
            for row in sheet.head[: table.top + 1]:
                for title in filter(says_per_unit, map(text, row[: label + 1])):
                    _refuse_other_meaning(
                        table, title, f"--column {name}.rows=customers (or sites)"
                    )
        amounts = [k for k in columns if k in known or (k != label and _is_data(table, k, label))]
        return Shape(table, [label], amounts)
    return None


def _is_long(table: Table, label: int, known: set[int], rosters: Sequence[Roster]) -> bool:
    """Whether the supposed header is just a lane: a column of ids holds no values, or repeats."""
    below = table.sample(min(known))
    if len(known) == 1 and any(numeral(cell).kind == "text" for cell in below[1:]):
        return _count_ids(table, below, rosters) > 0
    columns = [list(map(text, table.sample(k))) for k in known]
    return (
        len(known) == 2
        and all(
            _count_ids(table, cells, rosters) == len(cells) > len(set(cells)) for cells in columns
        )
        and _count_ids(table, table.sample(label), rosters) < len(table.sample(label)) - 1
    )


def _is_data(table: Table, column: int, label: int) -> bool:
    """Whether a matrix's column without a known id holds lanes all the same, as a misspelt one."""
    title = table.titles[column]
    if not any(numeral(cell).kind == "number" for cell in table.sample(column)):
        return False
    fields = [*FIELDS["customers"].values(), *FIELDS["sites"].values(), ROW_NUMBERS]
    if title and (mentions_total(title) or any(means(title, ranks) for ranks in fields)):
        table.session.note(f"dropped the column {quoted(title)} of {table.name}")
        return False
    return bool(title) or column > label
