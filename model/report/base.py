"""What all reports share: each gives its text, data, tables, page and picture."""

import logging
import os
from abc import ABC, abstractmethod
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..overwriting import holds_something, output_path
from . import formats, pictures
from .maps import geojson
from .terms import Terms
from .words import Columns, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Report(ABC):
    _listed: str  # the table that a CSV file holds
    terms: Terms | None
    notes: tuple[str, ...]  # on how the data were read

    @property
    def has_plan(self) -> bool:
        return True

    @abstractmethod
    def _lines(self) -> list[str]:
        """The summary for a terminal."""

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """The JSON object, but for its version."""

    @abstractmethod
    def _columns(self) -> dict[str, Columns]:
        """The tables by name."""

    @abstractmethod
    def _layers(self) -> list[tuple[str, Columns]]:
        """The features of a GeoJSON file, by kind."""

    @abstractmethod
    def _page(self) -> str:
        """A self-contained HTML page."""

    @abstractmethod
    def _picture(self) -> "Figure":
        """For a slide."""

    def _sheets(self) -> dict[str, Columns]:
        """The tables as files hold them."""
        return self._columns()

    def tables(self) -> dict[str, "DataFrame"]:
        """The workbook's sheets as DataFrames."""
        from pandas import DataFrame

        return {name: DataFrame(table) for name, table in self._columns().items()}

    def to_json(self) -> str:
        return formats.json_text(self._data())

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a .json, .csv, .xlsx, .html, .geojson, .png or .svg file, as `Result.write`."""
        formats.require_output(path, overwrite)
        if not self.has_plan and holds_something(path):
            logging.getLogger("sscflp").warning("There is no plan, so %s is left as it was.", path)
            return
        with output_path(path, formats.is_our_file, overwrite) as scratch:
            match suffix := Path(path).suffix.lower():
                case ".json":
                    scratch.write_text(self.to_json() + "\n", encoding="utf-8")
                case ".csv":
                    formats.write_csv(self._sheets()[self._listed], scratch)
                case ".xlsx":
                    formats.write_workbook(self._sheets(), scratch)
                case ".geojson":
                    text = geojson.text(self._layers(), self.terms.credit if self.terms else "")
                    scratch.write_text(text, encoding="utf-8")
                case ".html":
                    scratch.write_text(self._page(), encoding="utf-8", errors="backslashreplace")
                case _:
                    scratch.write_bytes(pictures.saved(self._picture, suffix[1:]))

    def __repr__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _repr_html_(self) -> str:
        # A dollar in an element of its own cannot pair with another to start a notebook's maths.
        return f"<pre>{escape(repr(self)).replace('$', '<span>$</span>')}</pre>"
