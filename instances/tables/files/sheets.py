"""A grid of cells, whatever it came from."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sscflp.model import InputError

from ..words.cells import text, texts

HEAD = 200  # rows in which the header, and the way that numbers are written, are looked for
MOST_CELLS = 200_000_000


class Types(NamedTuple):
    """What a caller expects of the columns, so that a large file can be parsed at once."""

    labels: Sequence[int] = ()
    amounts: Sequence[int] = ()
    mark: str = ""  # the decimal mark, or "" if only whole numbers are safe to parse


class Sheet:
    """Its columns count from 0, and its rows have the numbers that the user sees."""

    fields: Mapping[str, int] = {}  # columns whose meaning is known, as those from a geometry
    lengths: Mapping[int, int] = {}  # of a text file: how many cells its first rows were given
    is_blind = False  # whether an empty cell may stand for one that the library cannot see

    def __init__(self, origin: str, dialect: str, cells: Any) -> None:
        self.origin, self.dialect, self._cells = origin, dialect, cells
        self.is_text = len(dialect) == 1  # a text file's dialect is its separator

    @staticmethod
    def of(origin: str, dialect: str, rows: Sequence[Any], numbers: Sequence[int] = ()) -> "Sheet":
        if len(rows) * (width := max(map(len, rows), default=0)) > MOST_CELLS:
            raise InputError(f"{origin} has over {MOST_CELLS:,} cells: list only the lanes.")
        even = [[*row, *[None] * (width - len(row))] for row in rows]
        return Sheet(
            origin, dialect, pd.DataFrame(even, numbers or range(1, len(rows) + 1), dtype=object)
        )

    def rows(self, count: int | None = None) -> Any:
        """A DataFrame of the first so many rows, or of all."""
        return self._cells.iloc[:count]

    @cached_property
    def head(self) -> Any:
        return self.rows(HEAD).to_numpy(object)

    @cached_property
    def filled(self) -> Any:
        """Which cells of the head hold something."""
        return np.array(texts(self.head.ravel()), object).astype(bool).reshape(self.head.shape)

    def part(self, rows: Any, columns: Any = slice(None), where: str = "") -> "Sheet":
        cells = self.rows().iloc[rows, columns]
        part = Sheet(
            self.origin + where, self.dialect, cells.set_axis(range(cells.shape[1]), axis=1)
        )
        part.is_blind = self.is_blind
        if columns == slice(None):
            part.fields, part.lengths = self.fields, self.lengths
        return part

    def body(self, top: int, types: Types) -> Any:
        """The rows below row `top`. A separator in a value, as in 12,5, would shift their cells."""
        rows = self.rows()
        body = rows.iloc[top + 1 :]
        titled = np.flatnonzero(self.filled[top]).max(initial=0) + 1
        width = self.lengths.get(rows.index[top])
        if width and ((extra := body.iloc[:, titled:].to_numpy(bool)).any() or self.dialect == " "):
            given = np.array([self.lengths.get(number, width) for number in body.index.tolist()])
            is_odd = extra[:, width - titled :].any(1) | (extra.any(1) & (given > width))
            is_odd |= (self.dialect == " ") & (given > 0) & (given < width)
            for k in np.flatnonzero(is_odd):
                if not text(body.iat[k, 0]).startswith(("#", "`")):
                    raise self.shifted(body.index[k], given[k] + (given[k] == width))
        return body

    def shifted(self, row: int, cells: int) -> InputError:
        return InputError(
            f"{self.origin}, row {row} has {cells} cells, unlike the header: give each column a "
            f"header, and put quotes around values that hold {self.dialect!r}."
        )


class FrameSheet(Sheet):
    """A DataFrame, with its index as the first columns if it is `indexed`."""

    def __init__(self, frame: Any, origin: str = "DataFrame", indexed: bool = True) -> None:
        labels = [name[-1] if isinstance(name, tuple) else name for name in frame.columns]
        names = [None if name in labels else name for name in frame.index.names if indexed]
        self._header = pd.DataFrame([[*names, *labels]], dtype=object)
        frame = frame.rename_axis([None] * frame.index.nlevels)
        frame = frame.set_axis(range(len(names), len(names) + len(labels)), axis=1)
        frame = frame.reset_index(drop=not indexed, names=[*range(len(names))] or None)
        super().__init__(origin, "frame", frame.set_axis(range(1, len(frame) + 1)))

    def rows(self, count: int | None = None) -> Any:
        return pd.concat([self._header, self._cells.iloc[:count].astype(object)]).iloc[:count]

    def body(self, top: int, types: Types) -> Any:
        return self._cells.iloc[top:]
