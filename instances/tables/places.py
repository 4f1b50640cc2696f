"""The customers and sites tables: one row per id."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from sscflp.model import LARGEST, Floats, InputError, Ints

from .asides import is_aside, total_rows
from .cells import BLANK, UNKNOWN, Roster, Uncalculated, loose, quoted, text
from .headers import FIELDS, means, says_per_unit
from .numerals import numeral, signed_degrees
from .session import Session
from .sheets import Sheet
from .table import Table, first_readable

_REQUIRED = ("demand", "capacity", "fixed_cost")
_AMOUNTS = (*_REQUIRED, "unserved_penalty", "handling_cost")
_AXES = ("x", "y", "longitude", "latitude")
_DIGIT = re.compile(r"\d").search
_STATUSES = {
    "open": "(must|forced?|keep)? ?open|keep|required|mandatory",
    "closed": "(must|forced?)? ?closed?|excluded?|forbidden",
    "free": "|-|free|optional|candidate|potential|consider",
}
_DOUBTFUL = {
    "customers": (
        "pinned",
        FIELDS["costs"]["site"][:2],
        "may or may not bind customers to sites: pin them with --column customers.pinned=HEADER",
    ),
    "sites": (
        "status",
        ("(must|forced?|keep)(open|closed?)|mandatory",),
        "looks like a rule: write open or closed in a column named status",
    ),
}


class Places:
    """`given` names the fields that an option supplies, whose columns are not read."""

    def __init__(
        self,
        name: str,
        sheets: list[Sheet],
        given: Collection[str],
        trusted: bool,
        session: Session,
    ) -> None:
        self.table = table = first_readable(sheets, lambda s: _located(name, s, given, session))
        columns, key = table.columns, table.columns["id"]
        amounts = [columns[field] for field in _AMOUNTS if field in columns]
        axes = [columns[field] for field in _AXES if field in columns]
        table.load([key])
        _drop_asides(table, amounts, axes)
        located = np.array(table.texts(axes[0]), bool) if axes else np.zeros(len(table.body), bool)
        summed = [columns[field] for field in _REQUIRED if field in columns]
        table.body = table.body[~total_rows(table, summed, located, trusted)]
        if not len(table.body):
            raise InputError(f"{table} has no rows below its header: list the {name}.")
        table.observe(amounts)
        self.roster = Roster(name.removesuffix("s"), table.texts(key))
        self._check_ids()

    def place(self, position: int) -> str:
        name = self.roster.ids[position]
        return self.table.row(position) + (f", id {quoted(name)}" if name else "")

    def has(self, *fields: str) -> bool:
        return all(field in self.table.columns for field in fields)

    def amounts(self, field: str, empty: float | None = None, infinite: bool = False) -> Floats:
        """A column of amounts. `empty` is the value of an empty cell, if one is allowed."""
        what = field.replace("_", " ")
        if field in _REQUIRED and self.table.columns[field] in self.table.spread:
            self.table.session.fault(
                f"{self.table}: a merged cell gives the {what} of several rows, which may mean "
                "each or all together: unmerge it, and give each row its own."
            )
        values = self.table.amounts(self._cells(field), what, self.place, infinite=infinite)
        if empty is not None:
            return np.where(np.isnan(values), empty, values)
        self._refuse_gaps(values, what)
        return values

    def coordinates(self, axes: tuple[str, str], geographic: bool) -> Floats:
        """Rows of (x, y), or of (longitude, latitude)."""
        table, columns = self.table, []
        for axis, compass, limit in zip(axes, ("EW", "NS"), (360, 90), strict=True):
            cells, mark = self._cells(axis), ""
            if geographic and cells.dtype.kind not in "fiu":
                signed = [signed_degrees(cell, *compass) for cell in cells.tolist()]
                cells = np.fromiter(signed, object, len(signed))
                mark = "," if any("," in text(cell) for cell in signed) else "."  # no thousands
            values = table.numbers(cells, axis, self.place, mark)
            self._refuse_gaps(values, axis)
            self._refuse_beyond(values, axis, limit if geographic else LARGEST)
            columns.append(values)
        return np.column_stack(columns)

    def statuses(self) -> list[str]:
        """Per site: "open", "closed" or "free"."""
        written = self.table.texts(self.table.columns["status"])
        found = [_status(word) for word in written]
        self.table.refuse(
            [j for j, status in enumerate(found) if not status],
            "status",
            lambda j: (
                f"{self.place(j)}: status is {quoted(written[j])}; write open, closed or nothing, "
                "or ignore the column with --column sites.status="
            ),
        )
        return found

    def pins(self, sites: Roster) -> Ints:
        """Per customer: the only site that it may use, or -1."""
        cells = self._cells("pinned").tolist()
        found = self.table.indices(self.table.columns["pinned"], sites)
        found[[found[i] == UNKNOWN and text(cell) == "-" for i, cell in enumerate(cells)]] = BLANK
        self.table.refuse(
            np.flatnonzero(found == UNKNOWN),
            "pinned",
            lambda i: f"{self.place(i)}: the pinned site {sites.unknown(cells[i])}",
        )
        return found

    def _cells(self, field: str) -> Any:
        return self.table.body[self.table.columns[field]]

    def _refuse_gaps(self, values: Floats, what: str) -> None:
        self.table.refuse(
            np.flatnonzero(np.isnan(values)),
            what,
            lambda k: f"{self.place(k)}: {what} has no value; give a number.",
        )

    def _refuse_beyond(self, values: Floats, axis: str, limit: float) -> None:
        self.table.refuse(
            np.flatnonzero(np.abs(values) > limit),
            axis,
            lambda k: f"{self.place(k)}: {axis} is {values[k]:g}; give one within ±{limit:g}.",
        )

    def _check_ids(self) -> None:
        table, ids, cells = self.table, self.roster.ids, self._cells("id").tolist()
        if all(ids) and len(set(ids)) == len(ids) and Uncalculated not in set(map(type, cells)):
            return
        first = {name: k for k, name in reversed(list(enumerate(ids)))}
        lost = " (pandas reads NA as missing, unless keep_default_na=False)"
        cause = lost if table.sheet.dialect == "frame" else ""
        table.refuse(
            [k for k, name in enumerate(ids) if not name or isinstance(cells[k], Uncalculated)],
            "id",
            lambda k: f"{table.row(k)}: the id has no value{cause}; give one, or delete the row.",
        )
        table.refuse(
            [k for k, name in enumerate(ids) if name and first[name] != k],
            "id",
            lambda k: (
                f"{self.place(k)}: row {table.body.index[first[ids[k]]]} has this id too; "
                "merge the rows, or give each its own id."
            ),
        )


def _located(name: str, sheet: Sheet, given: Collection[str], session: Session) -> Table:
    table = Table.best(name, sheet, FIELDS[name], session)
    fields = {field: ranks for field, ranks in FIELDS[name].items() if field not in given}
    table.claim(fields)
    for field in _REQUIRED:
        if field in fields and field not in table.columns:
            flag = f", or give one value for all with --{field.replace('_', '-')}"
            raise table.lacks(field, otherwise="" if field == "demand" else flag)
    if "id" not in table.columns:
        table.columns["id"] = _unnamed_ids(table)
    _refuse_doubtful_columns(table)
    _refuse_data_above(table)
    return table


def _refuse_doubtful_columns(table: Table) -> None:
    """Columns that would change the answer, whether they are wrongly read or wrongly ignored."""
    if "fixed_cost" not in table.named and says_per_unit(title := table.title("fixed_cost")):
        raise InputError(
            f"{table}: {quoted(title)} is per unit, so it is no fixed cost: name the columns with "
            "--column sites.fixed_cost=HEADER and sites.handling_cost=HEADER."
        )
    field, ranks, question = _DOUBTFUL[table.name]
    if field not in table.named and field not in table.columns:
        for k in table.spare:
            if means(table.titles[k], ranks):
                raise InputError(
                    f"{table}: the column {quoted(table.titles[k])} {question}, or ignore it with "
                    f"--column {table.name}.{field}="
                )


def _unnamed_ids(table: Table) -> int:
    """The first column holds the ids if it holds words, or is an index without a header."""
    filled = [k for k in range(len(table.titles)) if table.sample(k)]
    free = [k for k in filled[:2] if k not in table.columns.values()]
    for k in free if table.sheet.dialect == "frame" else [k for k in free if k == filled[0]]:
        if any(numeral(cell).kind == "text" for cell in table.sample(k)):
            return k
    if free and free[0] == filled[0] and not table.titles[free[0]]:
        return free[0]
    raise table.lacks("id")


def _refuse_data_above(table: Table) -> None:
    """Sorting a sheet can move its header down among the rows."""
    numeric = [k for field, k in table.columns.items() if field in _REQUIRED or field in _AXES]
    for number, row in enumerate(table.sheet.head[: table.top], 1):
        cells = [row[k] if k < len(row) else None for k in (table.columns["id"], *numeric)]
        if (
            len(numeric) > 1
            and text(cells[0])
            and all(numeral(c).kind == "number" for c in cells[1:])
        ):
            raise InputError(f"{table}, row {number} holds data above the header: move it below.")


def _drop_asides(table: Table, amounts: list[int], axes: list[int]) -> None:
    key, numeric = table.columns["id"], [*amounts, *axes]
    # Only a row without an id, or without a digit where the first number belongs, can be one.
    names, probes = table.texts(key), table.texts(numeric[0] if numeric else key)
    digitless = {probe for probe in set(probes) if not probe[:1].isdigit() and not _DIGIT(probe)}
    if digitless or not all(names):
        keep = [
            bool(name and probe not in digitless) or not is_aside(table, k, [key], numeric)
            for k, (name, probe) in enumerate(zip(names, probes, strict=True))
        ]
        table.body = table.body[np.array(keep, bool)]


def _status(word: str) -> str:
    word = re.sub(r"(?<=\w)[_-]", " ", loose(word))
    return next((name for name, pattern in _STATUSES.items() if re.fullmatch(pattern, word)), "")
