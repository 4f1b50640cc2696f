"""The rows of one table, or of several that continue each other, as values by field."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sscflp.model import LARGEST, Floats, InputError, Ints

from ..files.layers import centres
from ..layout.asides import drop_asides, drop_totals
from ..layout.table import Table
from ..session import Faults
from ..words.cells import Merged, MergedNumber, Uncalculated, loose, quoted, text, texts, yes_or_no
from ..words.headers import AXES, POINTS
from ..words.ids import BLANK, UNKNOWN, Roster
from ..words.numerals import halves, signed_degrees
from .numbers import Place, amounts, numbers

REQUIRED = ("demand", "capacity", "fixed_cost")
_is_amount = re.compile(
    r"demand|capacity|\w+_(cost|penalty|load)$|length|minutes|speed|value"
).match
_LABELS = ("id", "plant", "from", "to", "site", "size", "product")


class Records:
    """`frame` has a column per field: floats for amounts and coordinates, and else the cells."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables, self.table, self.session = tables, tables[0], tables[0].session
        self.holders = {field: table for table in tables[::-1] for field in table.columns}
        self.misplaced: dict[str, Faults] = {}  # by axis: faults that count only if it is measured
        self.frame = pd.concat(list(map(self._values, tables)), ignore_index=True)
        self.roster = Roster(self.table.name.removesuffix("s"))

    def __len__(self) -> int:
        return len(self.frame)

    def has(self, *fields: str) -> bool:
        return all(field in self.frame for field in fields)

    def place(self, position: int) -> str:
        return _place(self.frame, position)

    def refuse(self, faulty: Any, message: str | Callable[[int], str]) -> None:
        said = message if callable(message) else lambda _: message
        self.session.refuse(faulty, lambda k: f"{self.place(k)}: {said(k)}")

    def texts(self, field: str) -> list[str]:
        return texts(self.frame[field]) if self.has(field) else [""] * len(self)

    def amounts(self, field: str, empty: float | None = None, cure: str = "") -> Floats:
        """`empty` is the value of an empty cell or a missing column, if those are allowed."""
        values = np.array(self.frame.get(field, np.full(len(self), np.nan)), np.float64)
        if empty is None and self.has(field):
            what = field.replace("_", " ")
            self.refuse(np.isnan(values), f"{what} has no value; give a number{cure}.")
        return np.where(np.isnan(values), 0 if empty is None else empty, values)

    def marks(self, field: str) -> list[bool]:
        if not self.has(field):
            return [False] * len(self)
        found = list(map(yes_or_no, written := self.texts(field)))
        faulty = [mark is None for mark in found]
        self.refuse(faulty, lambda k: f"{field} is {quoted(written[k])}; write yes, no or nothing.")
        return list(map(bool, found))

    def indices(
        self, field: str, roster: Roster, blanks: Sequence[str] = (), what: str = ""
    ) -> Ints:
        """Of the ids in a column. With `blanks`, those and an empty cell give -1."""
        cells = self.frame[field].tolist() if self.has(field) else [None] * len(self)
        found = roster.find_all(cells)
        for k in np.flatnonzero(found == UNKNOWN):
            found[k] = BLANK if loose(text(cells[k])) in blanks else UNKNOWN
        self.refuse(found < (BLANK if blanks else 0), lambda k: what + roster.unknown(cells[k]))
        return found

    def _values(self, table: Table) -> Any:
        columns, is_new = table.columns, table.body is None
        labels = [columns[field] for field in _LABELS if field in columns]
        numeric = [k for field, k in columns.items() if _is_amount(field)]
        axes = [k for field, k in columns.items() if field in (*AXES[0], *AXES[1], *POINTS, "wkt")]
        if is_new:
            table.load()
            drop_asides(table, labels, [*numeric, *axes] or ([] if labels else table.spare))
            placed = texts(table.body[axes[0]]) if axes else [""] * len(table.body)
            summed = [columns[field] for field in REQUIRED if field in columns] or numeric or axes
            drop_totals(table, labels, summed, np.array(placed, object).astype(bool))
        if not len(body := table.body):
            raise InputError(f"{table} has no rows below its header: list the {table.name}.")
        table.observe(numeric or table.spare * (not is_new))
        frame = pd.DataFrame({"_table": str(table), "_row": body.index})
        place = partial(_place, frame)
        for field, k in columns.items():
            if k not in (*numeric, *axes) or field in _LABELS:
                frame[field] = pd.Series(table.labels(body[k].tolist()), dtype=object)
                if Uncalculated in map(type, body[k].tolist()):
                    self.session.fault(f"{table}: {field} has a formula with no stored result.")
        for field, k in columns.items():
            if _is_amount(field):
                what, is_limit = field.replace("_", " "), field.startswith(("cap", "uns", "value"))
                frame[field] = amounts(table, body[k], what, place, is_limit)
                if field.startswith(REQUIRED) and {Merged, MergedNumber} & {
                    *map(type, body[k].tolist())
                }:
                    self.session.fault(
                        f"{table}: a merged cell gives the {what} of several rows, which may mean "
                        "each or all together: unmerge it, and give each row its own."
                    )
        for axis, cells in _coordinate_cells(table).items():
            with self.session.forgiving() as faults:
                frame[axis] = _coordinates(table, axis, cells, place)
            self.misplaced.setdefault(axis, {}).update(faults)
        return frame


def _place(frame: Any, position: int) -> str:
    row = frame.iloc[position]
    names = [f", {field} {quoted(row[field])}" for field in ("id", "size") if text(row.get(field))]
    return f"{row['_table']}, row {row['_row']}{''.join(names)}"


def _coordinate_cells(table: Table) -> dict[str, Any]:
    body, columns = table.body, table.columns
    cells = {axis: body[columns[axis]] for axes in AXES for axis in axes if axis in columns}
    for field in POINTS.keys() & columns:
        pairs = [halves(cell) or [cell, cell] for cell in texts(body[columns[field]])]
        cells |= dict(zip(POINTS[field], np.array(pairs, object).T, strict=True))
    if "wkt" in columns:
        from shapely import from_wkt

        written = [cell.rpartition(";")[2] or None for cell in texts(body[columns["wkt"]])]
        shapes, metric = from_wkt(written, "ignore"), table.session.options.get("metric")
        cells |= dict(
            zip(AXES[1], centres(str(table), shapes, metric == "haversine").T, strict=True)
        )
    return cells


def _coordinates(table: Table, axis: str, cells: Any, place: Place) -> Floats:
    mark = ""
    in_degrees = axis in AXES[0] or table.session.options.get("metric") == "haversine"
    if in_degrees and cells.dtype.kind not in "fiu":
        written = "".join(texts(cells))
        mark = "," if "," in written else "."  # degrees have no thousands
        if re.search("[°ºNSEW]", written):
            compass = "NS" if axis in ("latitude", "y") else "EW"
            cells = np.fromiter((signed_degrees(cell, *compass) for cell in cells), object)
    values = numbers(table, cells, axis, place, mark)
    limit = (90 if axis in ("latitude", "y") else 360) if in_degrees else LARGEST
    table.session.refuse(
        np.abs(values) > limit,
        lambda k: f"{place(k)}: {axis} is {values[k]:g}; give one within ±{limit:g}.",
    )
    return values
