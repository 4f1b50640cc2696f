"""A sheet whose header is found: its fields, and its cells as ids and checked numbers."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sscflp.model import LARGEST, Floats, InputError, Ints, listing

from ..cures import HEADER, CurableError, Cure
from .bulk import Types
from .cells import Roster, Uncalculated, distinct, loose, quoted, text, unguarded
from .headers import Ranks, fitting, says_minimum
from .numerals import Numeral, groups_by_comma, numeral
from .session import SHOWN, Session
from .sheets import Sheet

TITLE_ROWS = 50  # a header is looked for this far down

Found = TypeVar("Found")


def first_readable(sheets: list[Sheet], locate: Callable[[Sheet], Found]) -> Found:
    """The first way of reading a file under which its header makes sense."""
    errors = []
    for sheet in sheets:
        try:
            return locate(sheet)
        except InputError as error:
            errors.append(error)
    raise errors[0]


class Table:
    def __init__(self, name: str, sheet: Sheet, top: int, session: Session) -> None:
        self.name, self.sheet, self.top, self.session = name, sheet, top, session
        width = max(map(len, sheet.head[top:]))
        self.header = [*sheet.head[top], *[None] * width][:width]
        self.titles = [re.sub(r"^Unnamed: \d+.*", "", text(cell)) for cell in self.header]
        self.columns: dict[str, int] = {}  # by field
        self.in_doubt: set[str] = set()  # fields about which a fault is recorded
        self.settled: set[int] = set()  # columns that are dealt with, though they hold no field
        self.body: Any = None
        self.spread: set[int] = set()  # the columns in which merged cells stand for several

    @classmethod
    def best(
        cls, name: str, sheet: Sheet, fields: Mapping[str, Ranks], session: Session
    ) -> "Table":
        """The table under the row that names the most fields."""
        if not any(text(cell) for row in sheet.head for cell in row):
            raise InputError(f"{name} ({sheet.origin}) is empty: give a header and its rows.")

        def merit(top: int) -> tuple[int, int]:
            table = cls(name, sheet, top, session)
            named = sum(bool(table.fits(field, ranks)) for field, ranks in fields.items())
            return named, sum(map(bool, table.titles))

        top = max(range(min(TITLE_ROWS, len(sheet.head))), key=merit)
        return cls(name, sheet, top if merit(top)[0] > 1 else _wordy_row(sheet, top), session)

    def __str__(self) -> str:
        return f"{self.name} ({self.sheet.origin})"

    @property
    def named(self) -> dict[str, str]:
        """The headers that the user chose, by field. An empty one turns the field off."""
        return self.session.columns.get(self.name, {})

    @property
    def spare(self) -> list[int]:
        used = {*self.columns.values(), *self.settled}
        return [k for k, title in enumerate(self.titles) if title and k not in used]

    @property
    def is_headless(self) -> bool:
        """Whether the supposed header has numbers in it, which are not all years."""
        numbers = [title for title in self.titles if numeral(title).kind == "number"]
        is_dated = all(re.fullmatch(r"(19|20)\d\d", title) for title in numbers)
        return 2 * len(numbers) >= sum(map(bool, self.titles)) and not is_dated

    def fits(self, field: str, ranks: Ranks) -> list[int]:
        titles = [(k, self.titles[k]) for k in self.spare]
        if field not in self.named:
            taken = set(map(loose, self.named.values()))
            if field == "capacity":
                titles = [(k, title) for k, title in titles if not says_minimum(title)]
            return fitting([(k, title) for k, title in titles if loose(title) not in taken], ranks)
        wanted = text(self.named[field])
        exact = [k for k, title in enumerate(self.titles) if title and title == wanted]
        alike = [k for k, title in titles if loose(title) == loose(wanted)]
        if not exact and (nth := re.fullmatch(r"(.+)#([1-9]\d?)", wanted)):
            same = [k for k, title in enumerate(self.titles) if loose(title) == loose(nth[1])]
            exact = same[int(nth[2]) - 1 :][:1]
        return exact or alike or fitting(titles, (re.escape(loose(wanted).replace(" ", "")),))

    def claim(self, fields: Mapping[str, Ranks]) -> None:
        """Give each field the column that fits it, if there is one."""
        for field, ranks in fields.items():
            found = self.fits(field, ranks) if self.named.get(field) != "" else []
            if len(found) > 1:
                raise self.several(field, found)
            if found:
                self.columns[field] = found[0]
            elif self.named.get(field):
                raise self.lacks(field, f"column {self.named[field]!r} for {field}")

    def naming(self, field: str, column: int | None = None) -> Cure:
        """The flag that takes this column, or one of the user's choice, for a field."""
        header = HEADER if column is None else " ".join(self.titles[column].split())
        if column is not None and self.titles.count(self.titles[column]) > 1:
            header += f"#{self.titles[: column + 1].count(self.titles[column])}"
        return "--column", f"{self.name}.{field}={header}"

    def several(self, field: str, columns: list[int]) -> CurableError:
        titles = [self.titles[k] for k in columns]
        nth = " (HEADER#2 is the second of its name)" if len(set(titles)) < len(titles) else ""
        return CurableError(
            f"{self}: the columns {listing(map(quoted, titles))} each fit {field}: "
            f"choose one with --column {self.name}.{field}=HEADER{nth}.",
            [self.naming(field, columns[0])],
        )

    def lacks(
        self, field: str, what: str = "", otherwise: str = "", cure: Cure = ()
    ) -> CurableError:
        titles = listing((quoted(title) for title in self.titles[: len(self.header)] if title), 20)
        if self.name in ("customers", "sites") and self.is_headless:
            otherwise = f" (#2 is the second column of a table without a header){otherwise}"
        return CurableError(
            f"{self} has no {what or field.replace('_', ' ') + ' column'}; its headers are "
            f"{titles}: name it with --column {self.name}.{field}=HEADER{otherwise}.",
            [cure or self.naming(field)],
        )

    def holds_numbers(self, column: int) -> bool:
        kinds = [numeral(cell).kind for cell in self.sample(column)[:30]]
        return kinds.count("number") > kinds.count("text")

    def stated(self, field: str) -> str:
        """A field's header, with its cell in the row of units if there is one."""
        if field not in self.columns:
            return ""
        below = [*self.sheet.head[self.top + 1 : self.top + 2], ()][0]
        if self.columns[field] >= len(below) or any(numeral(c).kind == "number" for c in below):
            return self.title(field)
        return f"{self.title(field)} {text(below[self.columns[field]])}".strip()

    def title(self, field: str) -> str:
        return self.titles[self.columns[field]] if field in self.columns else ""

    def described(self) -> str:
        """The columns in use whose headers are not just their fields' names, and the others."""
        renamed = [
            f"{field} = {quoted(self.titles[k]) if self.titles[k] else 'the unnamed column'}"
            for field, k in self.columns.items()
            if loose(self.titles[k]).replace(" ", "_") not in (field, self.name.removesuffix("s"))
        ]
        unused = listing((quoted(self.titles[k]) for k in self.spare), 6)
        parts = [*renamed, f"not used: {unused}"] if unused else renamed
        return f" ({', '.join(parts)})" if parts else ""

    def sample(self, column: int) -> list[Any]:
        rows = self.sheet.head[self.top + 1 :]
        return [self.label(row[column]) for row in rows if column < len(row) and text(row[column])]

    def label(self, cell: Any) -> Any:
        return unguarded(cell) if self.sheet.is_text else cell

    def observe(self, amounts: Sequence[int]) -> set[str]:
        """Record the decimal marks that these columns prove, for the columns that prove none."""
        columns = [self.sample(column) for column in amounts[:20]]
        marks = {numeral(cell).mark for cells in columns for cell in cells} - {""}
        if not marks and self.sheet.dialect == "," and any(map(groups_by_comma, columns)):
            marks = {"."}
        self.session.marks[self.sheet.dialect, self.name] = marks
        return marks

    def load(self, labels: Sequence[int], amounts: Sequence[int] = ()) -> None:
        """Read the body. `amounts` share one way of writing numbers, as in a matrix."""
        types = Types(labels, (), "")
        if amounts and len(marks := self.observe(amounts)) < 2:
            types = Types(labels, amounts, min(marks) if marks else self._usual_mark("."))
        self.body = self.sheet.body(self.top, len(self.header), types)
        if self.sheet.merged:
            self._spread(amounts)

    def _spread(self, amounts: Sequence[int]) -> None:
        """A merged cell holds for the rows that it covers, and for the lanes of a matrix."""
        cells, offset = self.body.to_numpy(object, copy=True), self.top + 1
        for top, left, bottom, right in self.sheet.merged:
            if not offset <= top < offset + len(cells) or left >= len(self.header):
                continue
            across = [k for k in amounts if left <= k <= right] if left in amounts else [left]
            value = cells[top - offset, left]
            for i in range(top - offset, min(bottom + 1 - offset, len(cells))):
                # A row with nothing of its own is the lower part of one tall row.
                if i == top - offset or any(map(text, self.body.iloc[i].tolist())):
                    cells[i, across] = value
                    self.spread |= set(across) if i > top - offset or len(across) > 1 else set()
        if self.spread & {*amounts}:
            self.session.note(f"a merged cell of {self.name} holds for each lane that it covers")
        self.body = pd.DataFrame(cells, index=self.body.index, dtype=object)

    def add(self, field: str, title: str, cells: Sequence[Any]) -> None:
        """A column that the loaded body does not have as such."""
        self.columns[field] = column = len(self.titles)
        self.titles.append(title)
        self.body = self.body.copy(deep=False)
        self.body[column] = pd.Series(cells, self.body.index, object)

    def _usual_mark(self, written: str) -> str:
        """Where commas separate cells, a point is a decimal point unless something denies it."""
        mark = self.session.decimal_mark(self.sheet.dialect, self.name)
        return mark or ("." if written == "." and self.sheet.dialect in (",", "frame") else "")

    def row(self, position: int) -> str:
        return f"{self}, row {self.body.index[position]}"

    def labels(self, cells: list[Any]) -> list[Any]:
        """`label` for many cells, of which hardly any is guarded."""
        if not self.sheet.is_text:
            return cells
        try:
            joined = "".join(filter(None, cells))
        except TypeError:  # a NaN among them
            joined = "'"
        return list(map(unguarded, cells)) if "'" in joined or '="' in joined else cells

    def indices(self, column: int, roster: Roster) -> Ints:
        codes, values = distinct(self.body[column])
        return roster.find_all(self.labels(values))[codes]

    def texts(self, column: int) -> list[str]:
        cells = self.labels(self.body[column].tolist())
        if set(map(type, cells)) == {str} and "".join(cells).isascii():
            return list(map(str.strip, cells))
        return list(map(text, cells))

    def numbers(self, cells: Any, what: str, place: Callable[[int], str], mark: str = "") -> Floats:
        """A column's values, with NaN where it is empty. Faulty cells are recorded, and give 0."""
        if cells.dtype.kind in "fiu":
            if cells.dtype == np.float32:  # 0.1 is meant, not 0.10000000149
                return np.asarray(cells).astype(str).astype(np.float64)
            return (
                np.array(cells, np.float64) if isinstance(cells.dtype, np.dtype) else _filled(cells)
            )
        codes, values = distinct(cells)
        codes = codes % len(values)
        present = np.bincount(codes, minlength=len(values)) > 0
        numerals = [
            numeral(cell if used else None) for cell, used in zip(values, present, strict=True)
        ]

        def first(code: int) -> str:
            return f"{place(int(np.argmax(codes == code)))}: {what} is {quoted(values[code])}"

        mark = self._mark_of(numerals, first, mark)
        self._refuse_mixed([n.affix for n in numerals], first, "use one currency or unit")
        dash = math.nan if self.session.dash == "empty" else 0.0
        blanks = {"empty": math.nan, "dash": dash, "text": 0.0}
        parsed = [n.value(mark) if n.kind == "number" else blanks[n.kind] for n in numerals]
        if not self.session.dash and (
            dashes := [c for c, n in enumerate(numerals) if n.kind == "dash"]
        ):
            self.session.fault(
                f"{first(dashes[0])}, and a dash may mean zero or no value: "
                "say which with --dash zero or --dash empty.",
                cures=[("--dash", "zero" if self.name in ("customers", "sites") else "empty")],
            )
        self.refuse(
            np.flatnonzero(np.array([n.kind == "text" for n in numerals])[codes]),
            what,
            lambda k: f"{place(k)}: {what} is {_not_a_number(values[codes[k]])}.",
        )
        return np.array(parsed, np.float64)[codes]

    def _mark_of(self, numerals: list[Numeral], first: Callable[[int], str], mark: str) -> str:
        marks = [n.mark for n in numerals]
        self._refuse_mixed(marks, first, "use one decimal mark")
        if mark := max(marks) or mark:
            return mark
        if (code := next((c for c, n in enumerate(numerals) if n.ambiguous), None)) is None:
            return ""
        doubt = numerals[code]
        if mark := self._usual_mark("." if abs(doubt.point) < abs(doubt.comma) else ","):
            self.session.note(f"{first(code)}, taken as {doubt.value(mark):g}")
        else:
            self.session.fault(
                f"{first(code)}, which is {doubt.point:g} with a decimal point and "
                f"{doubt.comma:g} with a decimal comma: say which with --decimal . or --decimal ,",
                cures=[("--decimal", "," if self.sheet.dialect == ";" else ".")],
            )
        return mark

    def _refuse_mixed(self, styles: list[str], first: Callable[[int], str], cure: str) -> None:
        if len(kinds := [style for style in dict.fromkeys(styles) if style]) > 1:
            one, other = (first(styles.index(style)) for style in kinds[:2])
            self.session.fault(f"{one}, but {other.removeprefix(f'{self}, ')}: {cure}.")

    def amounts(
        self, cells: Any, what: str, place: Callable[[int], str], *, infinite: bool = False
    ) -> Floats:
        """As `numbers`, for values that cannot be negative."""
        values = self.numbers(cells, what, place)
        bad = (values < 0) | ((values > LARGEST) & ~(np.isinf(values) & infinite))
        self.refuse(
            np.flatnonzero(bad),
            what,
            lambda k: f"{place(k)}: {what} is {values[k]:g}; give a number from 0 to {LARGEST:g}.",
        )
        return values

    def refuse(self, positions: Iterable[int], what: str, message: Callable[[int], str]) -> None:
        found, kind = np.asarray(positions), f"{self.name}, {what}"
        for position in found[:SHOWN]:
            self.session.fault(message(int(position)), kind)
        self.session.more_faults(kind, len(found[SHOWN:]))


def _wordy_row(sheet: Sheet, top: int) -> int:
    """Where hardly a header is known, a full row of words beats a title and a row of numbers."""
    rows = [[cell for cell in row if text(cell)] for row in sheet.head[:TITLE_ROWS]]
    least = max(2, max(map(len, rows)) - 1)
    wordy = [
        k
        for k, row in enumerate(rows)
        if len(row) >= least and all(numeral(cell).kind != "number" for cell in row)
    ]
    if not wordy or top in wordy:
        return top
    return wordy[0] if wordy[0] < top or len(rows[top]) == 1 else top


def _filled(cells: Any) -> Floats:
    return np.asarray(cells.to_numpy(np.float64, na_value=np.nan))


def _not_a_number(cell: Any) -> str:
    if isinstance(cell, Uncalculated):
        return "a formula with no stored result; open the workbook and save it as .xlsx"
    return f"{quoted(cell)}; give a number"
