"""A sheet whose header is found, and which of its columns holds which field."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sscflp.model import InputError, listing

from ...cures import HEADER, CurableError, Cure
from ..files.sheets import Sheet, Types
from ..session import Session
from ..words.cells import loose, quoted, text, texts, unguarded
from ..words.headers import DENIES, ENDS, FIELDS, Fields, Ranks, means, rank, spellings
from ..words.numerals import groups_by_comma, numeral

TITLE_ROWS = 50  # a header is looked for this far down
_KEYS = ("id", "customer", "site", "plant")


class Table:
    def __init__(self, name: str, sheet: Sheet, top: int, session: Session) -> None:
        self.name, self.sheet, self.top, self.session = name, sheet, top, session
        self.header = self.labels(sheet.head[top].tolist())
        self.titles = ["" if t.startswith("Unnamed: ") else t for t in texts(sheet.head[top])]
        self.named = session.columns.get(name, {})  # by the user; "" turns a field off
        self.columns: dict[str, int] = {}  # by field
        self.confirmed: set[str] = set()  # fields whose listed header the user has named as well
        self.in_doubt: set[str] = set()  # fields about which a fault is recorded
        # Columns that are dealt with, though they hold no field.
        self.settled = {k for k, t in enumerate(self.titles) if session.ignores(f"{name}.{t}")}
        self.body: Any = None

    @classmethod
    def best(
        cls, name: str, sheet: Sheet, session: Session, fields: Fields | None = None
    ) -> "Table":
        """Under the row with the most listed headers, or else under the first full row of words."""
        if not sheet.filled.any():
            raise InputError(f"{name} ({sheet.origin}) is empty: give a header and its rows.")
        known = ("|".join(p for ranks in (fields or FIELDS[name] | ENDS).values() for p in ranks),)
        named = set(map(loose, session.columns.get(name, {}).values()))
        widths = sheet.filled[:TITLE_ROWS].sum(1)

        def merit(top: int) -> tuple[int, bool, int, bool]:
            cells = texts(sheet.head[top, sheet.filled[top]][:100])
            count = sum(loose(cell) in named or means(cell, known) for cell in set(cells))
            is_wordy = widths[top] >= max(2, widths.max() - 1) and all(
                numeral(cell).kind == "text" for cell in cells
            )
            return count * (count > 1), is_wordy, count, bool(cells)

        return cls(name, sheet, max(range(len(widths)), key=merit), session)

    def __str__(self) -> str:
        return f"{self.name} ({self.sheet.origin})"

    @property
    def spare(self) -> list[int]:
        used = {*self.columns.values(), *self.settled}
        return [k for k, title in enumerate(self.titles) if title and k not in used]

    @property
    def filled(self) -> list[int]:
        """The columns that hold something below the header."""
        return list(np.flatnonzero(self.sheet.filled[self.top + 1 :].any(0)).tolist())

    @property
    def is_headless(self) -> bool:
        """Whether the supposed header has numbers in it, which are not all years."""
        numbers = list(filter(_is_numeral, self.titles))
        is_dated = all(re.fullmatch(r"(19|20)\d\d", title) for title in numbers)
        return 2 * len(numbers) >= sum(map(bool, self.titles)) and not is_dated

    def listed(self, field: str, ranks: Ranks) -> list[int]:
        """The columns whose headers are the best listed names for a field."""
        taken = {loose(header) for other, header in self.named.items() if other != field}
        found = [k for k in self.spare if means(self.titles[k], ranks)]
        found = [k for k in found if loose(self.titles[k]) not in taken]
        found = [k for k in found if not (field in DENIES and DENIES[field](self.titles[k]))]
        if field in _KEYS:  # a GIS adds an Id that is 0 in every row
            found = [k for k in found if not self.is_all_zeros(k)] or found
        best = min((rank(self.titles[k], ranks) for k in found), default=0)
        return [k for k in found if rank(self.titles[k], ranks) == best]

    def headed(self, header: str) -> list[int]:
        """The columns with a header that the user gave. HEADER#2 is the second of its name."""
        for spelt in (text, loose, lambda title: spellings(title)[0], lambda t: spellings(t)[1]):
            same = [k for k, t in enumerate(self.titles) if t and spelt(t) == spelt(header) != ""]
            if same:
                return same
            if nth := re.fullmatch(r"(.+)#([1-9]\d?)", header):
                return self.headed(nth[1])[int(nth[2]) - 1 :][:1]
        return []

    def fits(self, field: str, ranks: Ranks) -> list[int]:
        return self.headed(self.named[field]) if field in self.named else self.listed(field, ranks)

    def claim(self, fields: Fields) -> None:
        """Give each field the column that fits it. One that the user named must be there."""
        for field, ranks in fields.items():
            if len(found := self.fits(field, ranks)) == 1:
                if field in self.named and found == self.listed(field, ranks):
                    self.confirmed.add(field)
                self.columns[field] = found[0]
            elif found:
                titles = [self.titles[k] for k in found]
                nth = " (HEADER#2 is the second of its name)" * (len(set(titles)) < len(titles))
                self.settled |= set(found)
                self.ask(
                    field,
                    f"{self}: the columns {listing(map(quoted, titles))} each fit {field}: choose "
                    f"one with --column {self.name}.{field}=HEADER{nth}.",
                    self.naming(field, found[0]),
                )
            elif self.named.get(field):
                error = self.lacks(field, f"column {self.named[field]!r} for {field}")
                self.ask(field, str(error), *error.cures)

    def ask(self, field: str, message: str, *cures: Cure) -> None:
        """Record a question about a field. Without its ids, a table cannot be read on."""
        if field in _KEYS:
            raise CurableError(message, cures)
        self.session.fault(message, *cures)
        self.in_doubt.add(field)

    def naming(self, field: str, column: int | None = None) -> Cure:
        """The flag that takes this column, or one of the user's choice, for a field."""
        header = HEADER if column is None else " ".join(self.titles[column].split())
        if column is not None and self.titles.count(self.titles[column]) > 1:
            header += f"#{self.titles[: column + 1].count(self.titles[column])}"
        return "--column", f"{self.name}.{field}={header}"

    def lacks(
        self, field: str, what: str = "", otherwise: str = "", cure: Cure = ()
    ) -> CurableError:
        titles = listing((quoted(title) for title in self.titles if title), 20)
        position = " (#2 is the second column of a table without a header)" * self.is_headless
        return CurableError(
            f"{self} has no {what or field.replace('_', ' ') + ' column'}; its headers are "
            f"{titles}: name it with --column {self.name}.{field}=HEADER{position}{otherwise}.",
            [cure or self.naming(field)],
        )

    def refuse_data_above(self, is_data: Any) -> None:
        """Sorting a sheet can move its header down among the rows."""
        for number, row in enumerate(self.sheet.head[: self.top], 1):
            if is_data(row):
                raise InputError(
                    f"{self}, row {number} holds data above the header: move it below."
                )

    def title(self, field: str) -> str:
        return self.titles[self.columns[field]] if field in self.columns else ""

    def stated(self, field: str) -> str:
        """A field's header, with its cell in the row of units if there is one."""
        for below in self.sheet.head[self.top + 1 : self.top + 2] if field in self.columns else ():
            if not any(map(_is_numeral, below[:100])):
                return f"{self.title(field)} {text(below[self.columns[field]])}".strip()
        return self.title(field)

    def sample(self, column: int) -> list[Any]:
        """The first cells of a column that hold something."""
        head, filled = self.sheet.head[self.top + 1 :], self.sheet.filled[self.top + 1 :]
        return self.labels(head[filled[:, column], column].tolist())

    def holds_numbers(self, column: int) -> bool:
        kinds = [numeral(cell).kind for cell in self.sample(column)[:30]]
        return kinds.count("number") > kinds.count("text")

    def is_distinct(self, column: int) -> bool:
        return len(set(cells := texts(self.sample(column)))) == len(cells)

    def is_all_zeros(self, column: int) -> bool:
        return set(cells := texts(self.sample(column))) == {"0"} and len(cells) > 1

    def labels(self, cells: list[Any]) -> list[Any]:
        """Cells as ids. Hardly any is guarded."""
        if self.sheet.is_text and re.search("'|=\"", "".join(map(str, cells))):
            return list(map(unguarded, cells))
        return cells

    def observe(self, amounts: Sequence[int]) -> set[str]:
        """Record the decimal marks that these columns prove, for the columns that prove none."""
        columns = [self.sample(column) for column in amounts[:20]]
        marks = {numeral(cell).mark for cells in columns for cell in cells} - {""}
        if not marks and self.sheet.dialect == "," and any(map(groups_by_comma, columns)):
            marks = {"."}
        self.session.marks[self.sheet.dialect, self.sheet.origin] = marks
        return marks

    def usual_mark(self, written: str) -> str:
        """The decimal mark for a column that proves none itself; "" if that would be a guess."""
        seen, dialect = self.session.marks, self.sheet.dialect
        alike = {mark for (kind, _), marks in seen.items() if kind == dialect for mark in marks}
        own = seen.get((dialect, self.sheet.origin))
        if len(marks := {*self.session.options.get("decimal", "")} or own or alike) == 1:
            return str(min(marks))
        return "." if written == "." and dialect in (",", "frame") else ""

    def load(self, labels: Sequence[int] = (), amounts: Sequence[int] = ()) -> None:
        """Read the body. `amounts` share one way of writing numbers, as in a matrix."""
        marks = self.observe(amounts) if amounts else set()
        types = Types(labels, amounts, min(marks) if marks else self.usual_mark("."))
        self.body = self.sheet.body(self.top, types if len(marks) < 2 else Types())

    def row(self, position: int) -> str:
        return f"{self}, row {self.body.index[position]}"


def _is_numeral(cell: Any) -> bool:
    return numeral(cell).kind == "number"
