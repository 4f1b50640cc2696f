"""Text files: charset-normalizer decodes them, and pandas splits them."""

import io
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

from sscflp.model import InputError

from ...cures import NAME, CurableError
from ..session import Session
from ..words.numerals import EMPTY_WORDS
from .sheets import Sheet, Types

LARGE = 200_000  # bytes from which numbers are parsed as the file is split
_QUOTED = re.compile(rb'(?<![^,;|\s])"((?:[^"]++|"")*+)"(?=([^,;|\s]?))')
# Before pandas 3.1, the default parser of floats is inexact.
_IS_EXACT = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1)


def decoded(origin: str, data: bytes, session: Session) -> str:
    """The option `encoding` is for the files that are not Unicode."""
    with suppress(UnicodeError):  # the library may take valid UTF-8 with € in it for Windows-1252
        return data.decode("utf-8-sig")
    encoding = session.options.get("encoding")
    others = [] if encoding else ["utf_16_le", "utf_16_be", "cp1252"]
    if (found := from_bytes(data, cp_isolation=["utf_16", "utf_32", *others]).best()) is not None:
        if found.encoding == "cp1252":
            session.caveats.append(f"{origin} was read as Windows-1252; --encoding names another")
        return str(found)
    with suppress(UnicodeError):
        return data.decode(encoding or "ascii")
    raise CurableError(
        f"{origin} is no text in Unicode or {encoding or 'Windows-1252'}: save it as CSV UTF-8, or "
        "name its code page with --encoding, such as cp1250, cp1251 or gbk.",
        [("--encoding", NAME)],
    )


class TextSheet(Sheet):
    def __init__(self, origin: str, content: str) -> None:
        # Fixed-width exports pad with NUL, and old ones end with Ctrl-Z.
        data = content.encode(errors="replace").replace(b"\0", b"").removesuffix(b"\x1a")
        data = data if b"\n" in data else data.replace(b"\r", b"\n")
        if not data or data.isspace():
            raise InputError(f"{origin} is empty: save the table again.")
        start = re.findall(rb"\A(?:[^\n]*+\n?){1,1000}", data)[0]
        lines = _QUOTED.sub(b"q", start).splitlines()[:999]
        mark = _separator(data, lines, origin.lower().endswith(".txt"))
        counts = (len(line.split(mark.strip(b" ") or None)) for line in lines)
        self.lengths = dict(enumerate(counts, 1))
        self._width = max(self.lengths.values()) + 1  # one more, to show a row that is too long
        self._data = mark.join([b"x"] * self._width) + b"\n" + data  # a header, to set the width
        super().__init__(origin, mark.decode(), None)

    def rows(self, count: int | None = None) -> Any:
        if self._cells is None:
            cells = self._split(0, nrows=count, dtype=object, na_filter=False)
            if len(cells) == count:
                return cells
            self._cells = cells
        return self._cells.iloc[:count]

    def body(self, top: int, types: Types) -> Any:
        is_even = self.lengths.get(top + 1) == self._width - 1 and self.dialect != " "
        if types.amounts and len(self._data) >= LARGE and is_even and types.mark != self.dialect:
            ids = self.head[top + 1 :, types.labels].ravel()
            longest = max((len(name.encode()) for name in ids), default=0)
            for room in (8, 64):  # ids further down may be longer
                with suppress(ValueError, OverflowError):  # or some cell needs a closer look
                    return self._typed(top, types, longest // 8 * 8 + room)
        return super().body(top, types)

    def _typed(self, top: int, types: Types, size: int) -> Any:
        """Ids come as bytes of a fixed size, which is several times faster than as objects."""
        kinds = dict.fromkeys(range(self._width), "S1") | dict.fromkeys(types.labels, f"S{size}")
        frame = self._split(
            top + 1,
            dtype=kinds | dict.fromkeys(types.amounts, "float64"),
            decimal=types.mark or "\x01",
            keep_default_na=False,
            na_values=dict.fromkeys(types.amounts, EMPTY_WORDS),
            **({} if _IS_EXACT else {"float_precision": "round_trip"}),
        )
        for k in kinds.keys() - types.amounts:
            cells = np.ascontiguousarray(frame[k], kinds[k])
            is_full = cells.view(np.uint8)[cells.itemsize - 1 :: cells.itemsize].any()
            if is_full and k in (*types.labels, self._width - 1):
                raise ValueError("an id was cut short, or a row is too long")
            frame[k] = _categories(cells) if k in types.labels else np.float32("nan")
        return frame

    def _split(self, skipped: int, **how: Any) -> Any:
        try:
            frame = pd.read_csv(
                io.BytesIO(self._data),
                sep=r"\s+" if self.dialect == " " else self.dialect,
                header=0,
                names=range(self._width),
                skiprows=list(range(1, skipped + 1)),
                skipinitialspace=True,
                skip_blank_lines=False,
                **how,
            )
        except pd.errors.ParserError as error:
            if found := re.search(r"in line (\d+), saw (\d+)", str(error)):
                raise self.shifted(int(found[1]) - 1, int(found[2])) from None
            raise self._stray_quote(self._data.rfind(b'"')) from None
        if not how.get("nrows") or len(frame) < how["nrows"]:
            spans = b'"' in self._data and 1 + skipped + len(frame) < self._data.count(b"\n")
            for cell in _QUOTED.finditer(self._data) if spans else ():
                if cell[2] and b"\n" in cell[1]:  # two stray quotes swallow the rows between them
                    raise self._stray_quote(cell.start())
        return frame.set_axis(range(skipped + 1, skipped + len(frame) + 1))

    def _stray_quote(self, at: int) -> InputError:
        row = self._data.count(b"\n", 0, at)
        return InputError(f"{self.origin}, row {row} has a quote that is never closed: remove it.")


def _separator(data: bytes, lines: list[bytes], may_be_space: bool) -> bytes:
    """The one that a sep= line declares, or else the one that the most lines have."""
    if declared := re.match(rb'"?sep=([,;\t| :])', data, re.IGNORECASE):
        return declared[1]
    others = [m for m in (b"\t", b";", b"|", *[b" "] * may_be_space) if m in b"".join(lines)]
    lines = [  # beside another separator, a comma between digits is no evidence
        re.sub(rb"(?<=\d),(?=\d)", b"", line) if any(m in line for m in others) else line
        for line in (line[:1000].strip(b" ") for line in lines)
    ]
    counts = {mark: sum(mark in line for line in lines) for mark in (*others, b",")}
    counts[b" "] = counts.get(b" ", 0) // 2
    return max(counts, key=counts.__getitem__) if any(counts.values()) else b","


def _categories(cells: Any) -> Any:
    """Cells of bytes as a categorical of text. They are told apart eight bytes at a time."""
    first, *rest = cells.view(np.uint64).reshape(len(cells), cells.itemsize // 8).T
    codes, seen = pd.factorize(first)
    for word in filter(np.any, rest):
        codes, seen = pd.factorize(codes * len(cells) + pd.factorize(word)[0])
    values = np.empty(len(seen), cells.dtype)
    values[codes] = cells
    names = pd.Index(list(map(bytes.decode, values.tolist())), object)
    return pd.Categorical.from_codes(codes, names, validate=False)
