"""What all reports share: each gives its text, data, tables and page, and is written by these."""

import os
from abc import ABC, abstractmethod
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files import atomic_path
from . import formats
from .words import Columns, printable

if TYPE_CHECKING:
    from pandas import DataFrame


class Report(ABC):
    @abstractmethod
    def _lines(self) -> list[str]:
        """The summary for a terminal."""

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """The JSON object, but for its version."""

    @abstractmethod
    def _columns(self) -> dict[str, Columns]:
        """The sheets of a workbook. The last is the one that a CSV file holds."""

    @abstractmethod
    def _page(self) -> str:
        """A self-contained HTML page."""

    def tables(self) -> dict[str, "DataFrame"]:
        """The workbook's sheets as DataFrames."""
        from pandas import DataFrame

        return {name: DataFrame(table) for name, table in self._columns().items()}

    def to_json(self) -> str:
        return formats.json_text(self._data())

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .xlsx or .html file, atomically."""
        formats.require_output(path)
        suffix = Path(path).suffix.lower()
        with atomic_path(path) as scratch:
            if suffix == ".json":
                scratch.write_text(self.to_json() + "\n", encoding="utf-8")
            elif suffix == ".csv":
                formats.write_csv([*self._columns().values()][-1], scratch)
            elif suffix == ".xlsx":
                formats.write_workbook(self._columns(), scratch)
            else:
                scratch.write_text(self._page(), encoding="utf-8", errors="backslashreplace")

    def __repr__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _repr_html_(self) -> str:
        # A dollar in an element of its own cannot pair with another to start a notebook's maths.
        return f"<pre>{escape(repr(self)).replace('$', '<span>$</span>')}</pre>"
