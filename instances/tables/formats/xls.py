"""xls, through xlrd, which unlike calamine tells an error from an empty cell."""

import io
from typing import Any

import xlrd

from ..cells import Uncalculated
from ..sheets import Area
from .grids import Grid, formatted


class Xls:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.names: list[str] = self._book.sheet_names()

    def grid(self, name: str) -> Grid:
        sheet = self._book.sheet_by_name(name)
        rows = [[self._shown(cell) for cell in cells] for cells in sheet.get_rows()]
        return rows, [Area(a, c, b - 1, d - 1) for a, b, c, d in sheet.merged_cells]

    def _shown(self, cell: Any) -> Any:
        kind, value = cell.ctype, cell.value
        if kind == xlrd.XL_CELL_TEXT:
            return value or _EMPTY_RESULT
        if kind == xlrd.XL_CELL_NUMBER:
            style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
            is_whole = value.is_integer() and abs(value) < 1e15
            return formatted(int(value), style and style.format_str) if is_whole else value
        if kind == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(value, self._book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A")
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else None


# Libraries store the empty text for a formula that they cannot calculate, and no flag says so.
_EMPTY_RESULT = Uncalculated('=""')
