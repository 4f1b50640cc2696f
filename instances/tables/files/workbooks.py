"""Workbooks, with the values that the user sees: openpyxl for xlsx, xlrd for xls, else calamine.

An error, or a formula without a result, must never pass for an empty cell or for 0.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple

from sscflp.model import InputError

from ..words.cells import Merged, MergedNumber, Percentage, Uncalculated, is_number, text
from .sheets import Sheet

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how workbooks start
MOST_BYTES = 4 << 30  # unpacked

_STRICT = rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/"
_UNCALCULATED = Uncalculated("=...")


class Grid(NamedTuple):
    rows: list[list[Any]]
    merged: Iterable[tuple[int, ...]] = ()  # top, bottom, left and right, as the ends of slices
    is_blind: bool = False


class Tab(NamedTuple):
    name: str
    is_invisible: bool  # "very hidden": a spreadsheet does not even list it
    grid: Callable[[], Grid]


def tabs(origin: str, data: bytes) -> list[Tab]:
    if data.startswith(COMPOUND):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
        raise InputError(f"{origin} unpacks to over 4 GB: save its tables as CSV.")
    is_other = {"content.xml", "xl/workbook.bin"} & {*archive.namelist()}
    return _calamine(data, archive) if is_other else _xlsx(data, archive)


def sheet(origin: str, tab: Tab) -> Sheet:
    """A merged cell holds for the rows that it covers, and a merged number for the columns too."""
    rows, merged, is_blind = tab.grid()
    for row in rows:
        while row and row[-1] in (None, ""):
            row.pop()
    for top, bottom, left, right in merged:
        if top < len(rows) and left < len(rows[top]) and text(value := rows[top][left]):
            copy, right = (MergedNumber, right) if is_number(value) else (Merged, left + 1)
            for row in filter(None, rows[top:bottom]):  # an empty one is part of one tall row
                row += [None] * (right - len(row))
                row[left:right] = [copy(value)] * (right - left)
            rows[top][left] = value
    found = Sheet.of(origin, "workbook", rows)
    found.is_blind = is_blind
    return found


def _formatted(value: Any, number_format: str | None) -> Any:
    """A format such as 00000 is how postcodes keep their zeros."""
    if not number_format or number_format == "General" or not is_number(value):
        return value
    if re.fullmatch("00+", number_format) and text(value).isdigit():
        return text(value).zfill(len(number_format))
    return Percentage(value) if "%" in number_format else value


def _xlsx(data: bytes, archive: zipfile.ZipFile) -> list[Tab]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries
    from openpyxl.utils.escape import unescape

    if re.search(_STRICT, about := archive.read("xl/workbook.xml")):
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as usual:  # only the namespaces differ
            for name in archive.namelist():
                space = rb"http://schemas.openxmlformats.org/\1/2006/"
                usual.writestr(name, re.sub(_STRICT, space, archive.read(name)))
        data = stream.getvalue()

    @cache
    def book(results: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=results)

    def cells(name: str, results: bool) -> Any:
        book(results)[name].reset_dimensions()  # some exports state a size that is too small
        return book(results)[name].iter_rows()

    def area(reference: str) -> tuple[int, ...]:
        left, top, right, bottom = range_boundaries(reference)
        return top - 1, bottom, left - 1, right

    def shown(cell: Any) -> Any:
        if isinstance(value := cell.value, str) and "_x" in value:
            return re.sub("(?i)_x(00[01].|005F|FFF[EF])_", lambda code: unescape(code[0]), value)
        return _formatted(value, cell.number_format) if is_number(value) else value

    def grid(name: str) -> Grid:
        rows = [list(map(shown, row)) for row in cells(name, True)]
        xml = archive.read(book(True)[name]._worksheet_path)
        formulas = [
            area(getattr(cell.value, "ref", cell.coordinate))  # an array formula has a range
            for row in (cells(name, False) if re.search(rb"<(\w+:)?f[\s/>]", xml) else ())
            for cell in row
            if cell.data_type == "f"
        ]
        spots = [(r, k) for t, b, a, z in formulas for r in rows[t:b] for k in range(a, z)]
        for row, k in spots:
            row += [None] * (k + 1 - len(row))
        # A library that cannot calculate stores nothing or 0, and may ask for a calculation.
        is_stale = re.search(rb"fullCalcOnLoad=.(1|true)", about) or (
            re.search(rb"calcMode=.manual", about) and not any(row[k] for row, k in spots)
        )
        is_lost = spots and re.search(rb"(</(\w+:)?f>|<(\w+:)?f [^>]*/>)\s*</", xml)
        for row, k in spots:
            if (is_stale and row[k] in (None, 0, "0")) or (is_lost and row[k] is None):
                row[k] = _UNCALCULATED
        return Grid(rows, [area(r.decode()) for r in re.findall(rb'mergeCell ref="(.+?)"', xml)])

    return [
        Tab(tab.title, tab.sheet_state == "veryHidden", partial(grid, tab.title))
        for tab in book(True).worksheets
    ]


def _xls(data: bytes) -> list[Tab]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _formatted(cell.value, style and style.format_str)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_TEXT:  # libraries store "" for a formula that they cannot do
            return cell.value or _UNCALCULATED
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else None

    def grid(tab: Any) -> Grid:
        return Grid([list(map(shown, row)) for row in tab.get_rows()], tab.merged_cells)

    return [Tab(tab.name, tab.visibility == 2, partial(grid, tab)) for tab in book.sheets()]


def _calamine(data: bytes, archive: zipfile.ZipFile) -> list[Tab]:
    """It takes errors and merged cells for empty, and drops formats. An ods file shows where."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    xml = archive.read("content.xml").decode() if "content.xml" in archive.namelist() else ""
    unseen = r'"error"|:p>(#|Err:)|formula="[^>]*/>|<(?=[^>]*-spanned)[^>]*office:value='
    is_blind = not xml or re.search(unseen, xml) is not None
    shown = {
        float(value): Percentage(value) if "%" in written else written
        for value, written in re.findall(r'value="([\d.]+)"[^>]*><text:p>(0\d+|[\d., ]+%)<', xml)
    }

    def grid(name: str) -> Grid:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = [[shown.get(c, c) if is_number(c) else c for c in row] for row in rows]
        return Grid(cells, (), is_blind)

    return [
        Tab(tab.name, tab.visible == SheetVisibleEnum.VeryHidden, partial(grid, tab.name))
        for tab in book.sheets_metadata
    ]
