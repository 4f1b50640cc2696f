"""ods. calamine gives the values, and the XML the errors and formulas that it takes for empty."""

import io
import zipfile
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from python_calamine import CalamineWorkbook

from ..cells import UNCALCULATED, Percentage
from ..sheets import Area
from .grids import Grid, put

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_REPEATS = 20_000  # styles repeat to the end of the sheet; what is put right never does


class Ods:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        self._book, self._archive = CalamineWorkbook.from_filelike(io.BytesIO(data)), archive
        self.names: list[str] = self._book.sheet_names

    def grid(self, name: str) -> Grid:
        rows, merged = values(self._book, name), list[Area]()
        row, inside = 0, False
        for event, element in iterparse(self._archive.open("content.xml"), ("start", "end")):
            if element.tag == _TABLE + "table":
                if inside:
                    break
                inside = event == "start" and element.get(_TABLE + "name") == name
            elif event == "end" and element.tag == _TABLE + "table-row":
                if inside:
                    count = _count(element, "rows-repeated")
                    _mend(element, range(row, row + min(count, _REPEATS)), rows, merged)
                    row += count
                element.clear()
        return rows, merged


def values(book: Any, name: str) -> list[list[Any]]:
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    return [[None if cell == "" else cell for cell in row] for row in rows]


def _mend(cells: Element, lines: range, rows: list[list[Any]], merged: list[Area]) -> None:
    column = 0
    for cell in cells:
        count, shown = _count(cell, "columns-repeated"), _shown(cell)
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        for i in lines if shown or down * across > 1 else ():
            if down * across > 1:
                merged.append(Area(i, column, i + down - 1, column + across - 1))
            for k in range(column, column + min(count, _REPEATS)) if shown else ():
                put(rows, i, k, shown)
        column += count


def _shown(cell: Element) -> Any:
    """What the user sees, where that is not the cell's value."""
    paragraphs = cell.findall(_TEXT + "p")
    text, kind = "".join(t for p in paragraphs for t in p.itertext()), _OFFICE + "value-type"
    if cell.get(_CALC + "value-type") == "error":
        return text or "#N/A"
    if _TABLE + "formula" in cell.attrib:
        if text.startswith(("#", "Err:")):
            return text
        # A spreadsheet writes a paragraph for every result, even for the empty text.
        if not paragraphs and cell.get(_OFFICE + "value", "0") in ("0", ""):
            return None if cell.get(_OFFICE + "string-value") else UNCALCULATED
        if kind not in cell.attrib:
            return text or None
    if (cell.get(kind), cell.get(_OFFICE + "value")) == ("percentage", "1"):
        return Percentage(1)
    is_padded = text[:1] == "0" and text.isdigit() and cell.get(kind) == "float"
    return text if is_padded and text.lstrip("0") == cell.get(_OFFICE + "value") else None


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
