"""Rows of cells, from a text file or a DataFrame. Nothing here knows what they mean."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sscflp.model import InputError

from .bulk import Types, parse
from .cells import text

HEAD = 200  # rows in which the header, and the way that numbers are written, are looked for
LARGE = 200_000  # bytes from which a text file is worth pandas' parser
MOST_CELLS = 200_000_000

Row = Sequence[Any]


class Area(NamedTuple):
    """A rectangle of cells, by its first and last row and column, from 0."""

    top: int
    left: int
    bottom: int
    right: int


class Sheet:
    """Rows that are in memory."""

    merged: Sequence[Area] = ()
    fields: Mapping[str, int] = {}  # columns whose meaning is known, as those from a geometry
    numbers: Sequence[int] = range(1, 1 << 40)  # under which the user sees the rows
    caption = ""  # the title above it, where a sheet holds several tables

    def __init__(
        self, origin: str, dialect: str, rows: list[Row], merged: Sequence[Area] = ()
    ) -> None:
        self.origin, self.dialect = origin, dialect  # a text file's dialect is its separator
        self.head, self._rows, self.merged = rows[:HEAD], rows, merged

    def rows(self) -> list[Row]:
        return self._rows

    def first(self, count: int) -> list[Row]:
        return self.rows()[:count]

    def band(self, positions: Sequence[int], origin: str = "") -> "Sheet":
        """Some of the rows as a table of their own. Merged cells need them to be consecutive."""
        rows, top = self.rows(), positions[0]
        rows, numbers = [rows[k] for k in positions], [self.numbers[k] for k in positions]
        header = next((k for k, row in enumerate(rows) if sum(map(bool, map(text, row))) > 1), 0)
        merged = [
            area._replace(top=area.top - top, bottom=area.bottom - top)
            for area in self.merged
            if area.top in positions
        ]
        origin = origin or f"{self.origin}, rows {numbers[0]} to {numbers[-1]}"
        band = Sheet(origin, self.dialect, rows, merged)
        band.numbers, band.fields = numbers, self.fields
        band.caption = " ".join(text(cell) for row in rows[:header] for cell in row).strip()
        if self.is_text:
            band._refuse_shifted(rows[header + 1 :], header)
        return band

    @property
    def is_text(self) -> bool:
        return len(self.dialect) == 1

    def body(self, top: int, width: int, types: Types) -> Any:
        """A DataFrame of the rows below row `top`, indexed by the numbers that the user sees."""
        return self._framed(self.rows()[top + 1 :], top, width)

    def _framed(self, rows: list[Row], top: int, width: int) -> Any:
        if len(rows) * width > MOST_CELLS:
            raise InputError(f"{self.origin} has over {MOST_CELLS:,} cells: list only the lanes.")
        even = [row if len(row) == width else [*row, *[None] * width][:width] for row in rows]
        cells = np.array(even, object).reshape(len(rows), width)
        return pd.DataFrame(cells, index=self.numbers[top + 1 :][: len(rows)], dtype=object)

    def _refuse_shifted(self, rows: list[Row], top: int) -> None:
        """A separator inside a value, as in 12,5 without quotes, moves the cells after it."""
        header = self.head[top]
        width, named = len(header), max((k + 1 for k, c in enumerate(header) if text(c)), default=0)
        for number, row in zip(self.numbers[top + 1 :], rows, strict=False):
            if len(row) == width or not row or row[0].startswith(("#", "`")):
                continue
            too_long = len(row) > width and any(map(text, row[named:]))
            if too_long or (self.dialect == " " and len(row) < width):
                raise InputError(
                    f"{self.origin}, row {number} has {len(row)} cells but the header has {width}: "
                    f"give each column a header, and put quotes around values that hold "
                    f"{self.dialect!r}."
                )


class FrameSheet(Sheet):
    """A DataFrame, with its index as the first columns if it is `indexed`."""

    numbers = range(1 << 40)

    def __init__(self, frame: Any, origin: str = "DataFrame", indexed: bool = True) -> None:
        frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
        labels = [name[-1] if isinstance(name, tuple) else name for name in frame.columns]
        names = [None if name in labels else name for name in frame.index.names if indexed]
        header = [*names, *labels]
        self._frame = frame.rename_axis([None] * frame.index.nlevels).set_axis(
            range(len(names), len(header)), axis=1
        )
        self._frame = self._frame.reset_index(drop=not indexed, names=[*range(len(names))] or None)
        self._frame.index += 1
        super().__init__(origin, "frame", [header, *self._frame[:HEAD].to_numpy(object)])

    def rows(self) -> list[Row]:
        return self.first(len(self._frame) + 1)

    def first(self, count: int) -> list[Row]:
        return [self.head[0], *self._frame[: count - 1].to_numpy(object)]

    def body(self, top: int, width: int, types: Types) -> Any:
        return self._frame.iloc[top:]


class Part(Sheet):
    """Some columns of a sheet: one of several tables that stand side by side."""

    def __init__(self, whole: Sheet, columns: range) -> None:
        self._whole, self._columns = whole, slice(columns.start, columns.stop)
        self.origin = f"{whole.origin}, columns {columns.start + 1} to {columns.stop}"
        self.dialect, self.head = whole.dialect, [row[self._columns] for row in whole.head]
        self.numbers = whole.numbers
        self.merged = [
            area._replace(left=area.left - columns.start, right=area.right - columns.start)
            for area in whole.merged
            if area.left in columns
        ]

    def rows(self) -> list[Row]:
        return [row[self._columns] for row in self._whole.rows()]


class TextSheet(Sheet):
    def __init__(self, origin: str, separator: str, data: bytes) -> None:
        self.origin, self.dialect, self._data = origin, separator, data
        self.head = self.first(HEAD)

    def first(self, count: int) -> list[Row]:
        try:
            return list(itertools.islice(self._records(self._lines()), count))
        except csv.Error as error:
            raise self._bad_quotes(f"({error})") from None

    def body(self, top: int, width: int, types: Types) -> Any:
        if len(self._data) >= LARGE and (frame := self._typed(top, types)) is not None:
            return frame
        rows = self.rows()[top + 1 :]
        self._refuse_shifted(rows, top)
        return self._framed(rows, top, width)

    def _lines(self) -> Iterator[str]:
        lines = io.TextIOWrapper(io.BytesIO(self._data), "utf-8", newline="")
        return map(str.strip, lines) if self.dialect == " " else lines

    def _records(self, lines: Iterator[str], strict: bool = False) -> Iterator[Row]:
        return csv.reader(lines, delimiter=self.dialect, skipinitialspace=True, strict=strict)

    def rows(self) -> list[Row]:
        try:
            return list(self._records(self._lines(), strict=True))
        except csv.Error:
            rows: list[Row] = []
        try:  # a space after a closing quote is harmless, but a stray quote swallows rows
            for row in self._records(self._lines()):
                if any("\n" in cell or "\r" in cell for cell in row):
                    raise csv.Error
                rows.append(row)
        except csv.Error:
            raise self._bad_quotes(f"in row {len(rows) + 1}") from None
        return rows

    def _bad_quotes(self, place: str) -> InputError:
        return InputError(f"{self.origin} has a quote that is never closed {place}: remove it.")

    def _typed(self, top: int, types: Types) -> Any:
        """The body from pandas' parser, or None if any cell needs a closer look."""
        width, lines = len(self.head[top]), self._lines()
        if self.dialect in (" ", types.mark) or any(len(row) > width for row in self.head[top:]):
            return None
        used: list[str] = []
        for _ in itertools.islice(self._records(_copied(lines, used)), top + 1):
            pass
        if used[-1].endswith("\r"):  # the parser miscounts rows that end in a bare CR
            return None
        stream = io.BytesIO(self._data)
        stream.seek(len("".join(used).encode()))
        ids = [row[k] for row in self.head[top + 1 :] for k in types.labels if k < len(row)]
        longest = max(map(len, map(str.encode, ids)), default=0)
        if longest > 200 or (frame := parse(stream, self.dialect, width, types, longest)) is None:
            return None
        if b'"' in self._data and len(frame) + len(used) < self._data.count(b"\n"):
            return None  # some cell spans lines, perhaps through a stray quote
        frame.index += top + 2
        return frame


def _copied(lines: Iterator[str], copy: list[str]) -> Iterator[str]:
    for line in lines:
        copy.append(line)
        yield line


def headed(sheet: Sheet) -> Sheet:
    """A table without a header, with #1, #2 and so on above its columns."""
    rows = sheet.rows()
    width = len(next((row for row in rows if any(map(text, row))), ()))
    found = Sheet(sheet.origin, sheet.dialect, [[f"#{k + 1}" for k in range(width)], *rows])
    found.numbers = range(1 << 40)
    if sheet.is_text:
        found._refuse_shifted(rows, 0)
    return found


def text_sheets(origin: str, data: bytes) -> list[Sheet]:
    """The file under each separator that it may have, the likeliest first."""
    if not data or data.isspace():
        raise InputError(f"{origin} is empty: save the table again.")
    if declared := re.match(rb'"?sep=([,;\t| :])', data, re.IGNORECASE):
        return [TextSheet(origin, declared[1].decode(), data)]
    separators = [mark for mark in "\t;|," if mark.encode() in data[:100_000]] or [","]
    sheets: list[Sheet] = []
    for mark in separators:
        try:
            sheets.append(TextSheet(origin, mark, data))
        except InputError:  # under the wrong separator, a wide row is one endless cell
            if mark == separators[-1] and not sheets:
                raise
    sheets.sort(key=_even_rows, reverse=True)
    return [*sheets, TextSheet(origin, " ", data)] if origin.lower().endswith(".txt") else sheets


def _even_rows(sheet: Sheet) -> int:
    widths = Counter(len(row) for row in sheet.head if len(row) > 1)
    return max(widths.values(), default=0)
