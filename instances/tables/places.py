"""The customers and sites tables: one row per id."""

import copy
import re
from collections import Counter
from typing import Any

import numpy as np

from sscflp.model import LARGEST, Floats, InputError, Ints

from ..cures import Cure, flag
from .asides import is_aside, total_rows
from .cells import BLANK, UNKNOWN, Roster, Uncalculated, quoted, text, yes_or_no
from .columns import AXES, REQUIRED, Wanted, claim_fields, located
from .headers import FIELDS, NAMES, means
from .numerals import numeral, signed_degrees
from .points import split_point
from .session import Session
from .sheets import Sheet
from .table import Table

_AMOUNTS = (*REQUIRED, "unserved_penalty", "handling_cost", "min_load", "closing_cost", "move_cost")
_NEUTRAL = {"demand": "1", "capacity": "inf", "fixed_cost": "0"}
_DIGIT = re.compile(r"\d").search


class Places:
    def __init__(
        self,
        name: str,
        sheets: list[Sheet],
        wanted: Wanted,
        trusted: bool,
        session: Session,
        only: str = "",
    ) -> None:
        """A table that is `only` for one field may have it under any header."""
        self.table = table = located(name, sheets, wanted, session)
        if only and only not in table.columns:
            if len(numeric := [k for k in table.spare if table.holds_numbers(k)]) != 1:
                raise table.lacks(only)
            table.columns[only] = numeric[0]
        self._annexes: dict[str, Places] = {}  # other tables that hold a field, by id
        self.lacking = 0  # how many columns are missing
        columns = table.columns
        amounts = [k for f, k in columns.items() if f.startswith(_AMOUNTS)]
        table.load([columns["id"]] if "id" in columns else [])
        split_point(table)
        axes = [columns[axis] for pair in AXES for axis in pair if axis in columns]
        if is_unnamed := "id" not in columns:
            table.add("id", "row number", [""] * len(table.body))
        drop_asides(table, columns["id"], [*amounts, *axes] or table.spare * is_unnamed)
        placed = np.array(table.texts(axes[0]), bool) if axes else np.zeros(len(table.body), bool)
        summed = [columns[field] for field in REQUIRED if field in columns] or amounts
        if is_unnamed:
            _drop_last_total(table, summed, placed)
            table.body[columns["id"]] = [str(k + 1) for k in range(len(table.body))]
        else:
            table.body = table.body[~total_rows(table, summed, placed, trusted)]
        if not len(table.body):
            raise InputError(f"{table} has no rows below its header: list the {name}.")
        table.observe(amounts)
        ids = table.texts(columns["id"])
        if axes and not wanted.joined and means(table.title("id"), NAMES):
            ids = _told_apart(table, ids, axes)
        self.roster = Roster(name.removesuffix("s"), ids)
        self._check_ids()

    def as_sites(self, wanted: Wanted) -> "Places":
        """The same rows, as the candidates of a greenfield study."""
        sites, own = copy.copy(self), self.table
        sites.table = table = Table("sites", own.sheet, own.top, own.session)
        table.titles, table.body, table.spread = own.titles, own.body, own.spread
        table.columns = {f: k for f, k in own.columns.items() if f in ("id", *AXES[0], *AXES[1])}
        table.settled = {*own.columns.values(), *own.settled}
        claim_fields(table, wanted._replace(skipped={*wanted.skipped, *AXES[0], *AXES[1]}))
        own.settled |= set(table.columns.values())
        table.observe([k for field, k in table.columns.items() if field.startswith(_AMOUNTS)])
        sites.roster, sites._annexes, sites.lacking = Roster("site", self.roster.ids), {}, 0
        return sites

    def __len__(self) -> int:
        return len(self.roster.ids)

    def place(self, position: int) -> str:
        name = self.roster.ids[position]
        return self.table.row(position) + (f", id {quoted(name)}" if name else "")

    def has(self, *fields: str) -> bool:
        return all(field in self.table.columns or field in self._annexes for field in fields)

    def holder(self, field: str) -> Table:
        return self._annexes.get(field, self).table

    def annex(self, other: "Places", *fields: str) -> None:
        self._annexes |= dict.fromkeys(fields, other)
        what = " and ".join(fields).replace("_", " ")
        self.table.session.note(f"{other.table.sheet.origin} gives the {what}")

    def lack(self, field: str, instead: str = "") -> None:
        """Record that a field is missing, with the likeliest cure. `instead` is the whole story."""
        table = self.table
        if field in table.in_doubt:
            return
        spare = [k for k in table.spare if table.holds_numbers(k)]
        cure: Cure = (flag(field), _NEUTRAL[field])
        if len(spare) > self.lacking:
            cure = table.naming(field, spare[0] if len(spare) == 1 else None)
        self.lacking += 1
        error = table.lacks(field, "", f", or give one value for all with {flag(field)}", cure)
        table.session.fault(instead or str(error), cures=error.cures)

    def amounts(self, field: str, empty: float | None = None, infinite: bool = False) -> Floats:
        """A column of amounts. `empty` is the value of an empty cell, if one is allowed."""
        what = field.replace("_", " ")
        if annex := self._annexes.get(field):
            return self._joined(annex, annex.amounts(field, empty, infinite), what)
        if field.startswith(REQUIRED) and self.table.columns[field] in self.table.spread:
            self.table.session.fault(
                f"{self.table}: a merged cell gives the {what} of several rows, which may mean "
                "each or all together: unmerge it, and give each row its own."
            )
        values = self.table.amounts(self._cells(field), what, self.place, infinite=infinite)
        if empty is not None:
            return np.where(np.isnan(values), empty, values)
        self.refuse_gaps(values, what)
        return values

    def _joined(self, annex: "Places", values: Floats, what: str, others: bool = False) -> Floats:
        """An annex's values in our order. Unless it may list `others`, each of its ids is ours."""
        found = self.roster.find_all(annex.table.labels(annex._cells("id").tolist()))
        twice = np.bincount(found[found >= 0], minlength=len(self)) != 1
        annex.table.refuse(
            np.flatnonzero((found < 0) & (not others)),
            what,
            lambda k: f"{annex.table.row(k)}: {self.roster.unknown(annex.roster.ids[k])}",
        )
        self.table.refuse(
            np.flatnonzero(twice),
            what,
            lambda k: f"{self.place(k)}: give it one {what} in {annex.table.sheet.origin}.",
        )
        joined = np.zeros((len(self), *values.shape[1:]))
        joined[found[found >= 0]] = values[found >= 0]
        return joined

    def coordinates(self, axes: tuple[str, str], geographic: bool, other: Table) -> Floats:
        """Rows of (x, y), or of (longitude, latitude). The `other` side's may share a slip."""
        if annex := self._annexes.get(axes[0]):
            return self._joined(annex, annex.coordinates(axes, geographic, other), "location", True)
        table, columns = self.table, []
        for axis, compass in zip(axes, ("EW", "NS"), strict=True):
            cells, mark = self._cells(axis), ""
            if geographic and cells.dtype.kind not in "fiu":
                signed = [signed_degrees(cell, *compass) for cell in cells.tolist()]
                cells = np.fromiter(signed, object, len(signed))
                mark = "," if any("," in text(cell) for cell in signed) else "."  # no thousands
            columns.append(table.numbers(cells, axis, self.place, mark))
            self.refuse_gaps(columns[-1], axis)
        for axis, values, limit in zip(axes, columns, (360, 90), strict=True):
            self._refuse_beyond(values, axis, limit if geographic else LARGEST)
        if geographic:
            self._suggest_other_axes(axes, other, *np.abs(columns))
        return np.column_stack(columns)

    def _suggest_other_axes(
        self, axes: tuple[str, str], other: Table, east: Floats, north: Floats
    ) -> None:
        table = self.table
        if (north > 90).mean() < 0.2 or table.title(axes[0]) == table.title(axes[1]):
            return
        if (east <= 90).all() and (north <= 180).all():
            doubt, fields = "swapped", AXES[1][::-1]
        elif axes == AXES[1] and (north > 360).all():
            doubt, fields = "flat coordinates", AXES[0]
        else:
            return
        is_alike = axes == AXES[0] and all(other.title(a) == table.title(a) for a in axes)
        cures = [
            own.naming(field, own.columns[axis])
            for own in ((table, other) if is_alike else (table,))
            for field, axis in zip(fields, axes, strict=True)
        ]
        said = " ".join(word for cure in cures for word in cure)
        table.session.fault(f"{table}: if these are {doubt}, say so with {said}.", cures=cures)

    def marks(self, field: str) -> list[bool]:
        """A column of yes and no."""
        written = self.table.texts(self.table.columns[field])
        found = list(map(yes_or_no, written))
        self.table.refuse(
            [k for k, mark in enumerate(found) if mark is None],
            field,
            lambda k: (
                f"{self.place(k)}: {field} is {quoted(written[k])}; write yes, no or nothing."
            ),
        )
        return list(map(bool, found))

    def sites(self, field: str, sites: Roster) -> Ints:
        """Per customer: the site that this column names, or -1."""
        cells, what = self._cells(field).tolist(), field.removesuffix("_site")
        found = self.table.indices(self.table.columns[field], sites)
        nowhere = ("-",) if field == "pinned" else ("-", "new", "none", "n/a", "unserved")
        found[
            [j == UNKNOWN and text(c).lower() in nowhere for j, c in zip(found, cells, strict=True)]
        ] = BLANK
        self.table.refuse(
            np.flatnonzero(found == UNKNOWN),
            field,
            lambda i: f"{self.place(i)}: the {what} site {sites.unknown(cells[i])}",
        )
        return found

    def _cells(self, field: str) -> Any:
        return self.table.body[self.table.columns[field]]

    def refuse_gaps(self, values: Floats, what: str, cure: str = "give a number") -> None:
        self.table.refuse(
            np.flatnonzero(np.isnan(values)),
            what,
            lambda k: f"{self.place(k)}: {what} has no value; {cure}.",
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
        is_sized = table.name == "sites" and table.fits("size", FIELDS["sizes"]["size"][:2])
        cure = "list sizes in a table named sizes" if is_sized else "merge the rows"
        table.refuse(
            [k for k, name in enumerate(ids) if name and first[name] != k],
            "id",
            lambda k: (
                f"{self.place(k)}: row {table.body.index[first[ids[k]]]} has this id too; "
                f"{cure}, or give each its own id."
            ),
        )


def drop_asides(table: Table, key: int, numeric: list[int]) -> None:
    # Only a row without an id, or without a digit where the first number belongs, can be one.
    names, probes = table.texts(key), table.texts(numeric[0] if numeric else key)
    digitless = {probe for probe in set(probes) if not probe[:1].isdigit() and not _DIGIT(probe)}
    if digitless or not all(names):
        keys = [key] if any(names) else []
        keep = [
            bool((name or not keys) and probe not in digitless)
            or not is_aside(table, k, keys, numeric)
            for k, (name, probe) in enumerate(zip(names, probes, strict=True))
        ]
        table.body = table.body[np.array(keep, bool)].copy(deep=False)


def _told_apart(table: Table, names: list[str], axes: list[int]) -> list[str]:
    """Towns may share a name. One that is listed twice at one place stays a fault."""
    counts = Counter(names)
    if len(counts) == len(names) or "" in counts:
        return names
    if len(set(zip(names, *map(table.texts, axes), strict=True))) < len(names):
        return names
    table.session.note(f"{table.name} that share a name are told apart by their rows")
    rows = zip(names, table.body.index, strict=True)
    return [f"{name} (row {row})" if counts[name] > 1 else name for name, row in rows]


def _drop_last_total(table: Table, summed: list[int], placed: Any) -> None:
    """Without ids, only the want of coordinates tells a total from a place."""
    if len(placed) > 2 and summed and placed.any() and not placed[-1]:
        *others, last = (numeral(cell).value(".") for cell in table.body[summed[0]].tolist())
        if np.isclose(sum(others), last):
            table.session.note(f"dropped the total in row {table.body.index[-1]} of {table.name}")
            table.body = table.body.iloc[:-1].copy()
