"""xlsx, transitional or strict. openpyxl gives the values, and the XML what it leaves out."""

import io
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import Element, iterparse

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from ..cells import UNCALCULATED
from ..sheets import Area
from .grids import Grid, formatted, put

_STRICT = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
    b"drawingml/main": b"drawingml/2006/main",
}
_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_WORTH_A_LOOK = re.compile(rb"<(?:\w+:)?(?:f[\s/>]|mergeCell\s)")


class Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        book = archive.read("xl/workbook.xml")
        # Libraries that cannot calculate store 0 or "" for each formula, and set this flag.
        self._stale = re.search(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""", book) is not None
        stream = _transitional(archive) if _STRICT in book else io.BytesIO(data)
        self._book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        self._archive = zipfile.ZipFile(io.BytesIO(stream.getvalue()))
        self.names: list[str] = [sheet.title for sheet in self._book.worksheets]

    def grid(self, name: str) -> Grid:
        sheet = self._book[name]
        sheet.reset_dimensions()  # some exports state a size that is too small
        rows = [[_shown(cell) for cell in cells] for cells in sheet.iter_rows()]
        xml, merged = self._archive.read(sheet._worksheet_path), []
        if not _WORTH_A_LOOK.search(xml):
            return rows, []
        row = 0
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag == _MAIN + "mergeCell":
                merged.append(_area(element.attrib["ref"]))
            elif element.tag == _MAIN + "row":
                row = int(float(element.get("r", row + 1)))
                self._mark_uncalculated(element, row - 1, rows)
                element.clear()
        return rows, merged

    def _mark_uncalculated(self, cells: Element, row: int, rows: list[list[Any]]) -> None:
        column = -1
        for cell in cells:
            column = coordinate_to_tuple(at)[1] - 1 if (at := cell.get("r")) else column + 1
            if (formula := cell.find(_MAIN + "f")) is None or self._has_result(cell):
                continue
            area = Area(row, column, row, column)
            if formula.get("t") in ("array", "dataTable") and "ref" in formula.attrib:
                area = _area(formula.attrib["ref"])  # only its first cell holds the formula
            for i in range(area.top, min(area.bottom + 1, len(rows))):
                for k in range(area.left, area.right + 1):
                    put(rows, i, k, UNCALCULATED)

    def _has_result(self, cell: Element) -> bool:
        if (value := cell.findtext(_MAIN + "v")) is None:
            return any(part.text for part in cell.iter(_MAIN + "t"))
        if not value.strip():  # as of IF(..., "", ...)
            return cell.get("t") == "str" and not self._stale
        is_zero = cell.get("t") != "s" and re.fullmatch(r"0(\.0*)?", value.strip())
        return not (self._stale and is_zero)


def _area(reference: str) -> Area:
    left, top, right, bottom = range_boundaries(reference)
    return Area(top - 1, left - 1, bottom - 1, right - 1)


def _transitional(strict: zipfile.ZipFile) -> io.BytesIO:
    """For cells, the strict form differs only in its namespaces."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in strict.namelist():
            part = strict.read(name)
            for old, new in _TRANSITIONAL.items():
                part = part.replace(_STRICT + old, b"http://schemas.openxmlformats.org/" + new)
            archive.writestr(name, part)
    return stream


def _shown(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str) and "_x" in value:
        return re.sub(
            r"_x(00[01][0-9A-Fa-f]|005F|FFF[EF])_", lambda code: chr(int(code[1], 16)), value
        )
    return formatted(value, cell.number_format) if type(value) is int else value
