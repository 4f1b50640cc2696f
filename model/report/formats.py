"""JSON, CSV and xlsx files in which a user's text stays text."""

import csv
import json
import math
import os
import re
import zipfile
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import new_workbook
from ..overwriting import require_replaceable
from ..spreadsheets import SHEET_ROWS, escaped, guarded
from .words import Columns, is_share

FORMAT = 3  # the version of every file written here
_MAKER = "sscflp, format "
MAKER = f"{_MAKER}{FORMAT}"
PICTURES = (".svg", ".png")
SUFFIXES = (".json", ".csv", ".geojson", ".html", ".xlsx", *PICTURES)  # plans are written first

_OUR_STARTS = re.compile(
    r'\{"format": \d+, "(status|feasible|saving|baseline_cost)"|<!doctype html>\n<!-- sscflp, '
    r"|customer,site,demand,cost(,distance|,size|,share|,(customer|site)_(x|y|l\w+tude))*\n"
    r"|customer,site_before,|\w+,status,cost,(extra_cost,)?bound,gap,"
    r'|\{"type": "FeatureCollection", "sscflp_format"'
)


def require_output(path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Refuse a path that a report could not be written to."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot tell what to write to {path}: end it in {', '.join(SUFFIXES)}.")
    require_replaceable(path, is_our_file, overwrite)


def writing_order(path: str) -> int:
    return SUFFIXES.index(Path(path).suffix.lower())


def is_our_file(path: Path) -> bool:
    """Whether this is a report, rather than a table that someone would miss."""
    try:
        if path.suffix.lower() == ".xlsx":
            with zipfile.ZipFile(path) as book:
                return _MAKER.encode() in book.read("docProps/core.xml")
        if path.suffix.lower() in PICTURES:
            return _MAKER.encode() in path.read_bytes()
        with path.open(encoding="utf-8-sig") as file:
            start = file.read(200)
    except (OSError, KeyError, ValueError, zipfile.BadZipFile):
        return False
    return bool(_OUR_STARTS.match(start))


def json_text(data: dict[str, Any]) -> str:
    return json.dumps({"format": FORMAT, **data}, allow_nan=False)


def finite(value: Any) -> Any:
    """Neither JSON nor a spreadsheet has infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def records(table: Columns) -> list[dict[str, Any]]:
    rows = zip(*table.values(), strict=True)
    return [dict(zip(table, map(finite, row), strict=True)) for row in rows]


def write_csv(table: Columns, path: Path) -> None:
    # Without the byte order mark, Excel reads UTF-8 as a local code page.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(guarded, table))
        # A share keeps all its digits, as a plan that is read back must still fit.
        cells = (v if column == "share" else map(_csv_cell, v) for column, v in table.items())
        writer.writerows(zip(*cells, strict=True))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else None
    return value


def write_workbook(sheets: dict[str, Columns], path: Path) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if any(len(values) > SHEET_ROWS for table in sheets.values() for values in table.values()):
        raise InputError(f"A sheet holds at most {SHEET_ROWS:,} rows: write a .csv file instead.")

    def cell(sheet: Any, column: str, value: Any) -> Any:
        if isinstance(value, str):
            made = WriteOnlyCell(sheet, escaped(value))
            made.data_type = "s"  # or else "=1+1" is a formula, and "#N/A" an error
        elif isinstance(finite(value), float) and (is_share(column) or abs(value) >= 1000):
            made = WriteOnlyCell(sheet, value)
            plain = "#,##0" if value.is_integer() else "#,##0.00"
            made.number_format = "0.00%" if is_share(column) else plain
        else:
            return finite(value)
        return made

    with new_workbook(path) as book:
        book.properties.creator = MAKER
        for name, table in sheets.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            header = [cell(sheet, column, column) for column in table]
            for k, (column, values) in enumerate(table.items()):
                header[k].font = Font(bold=True)
                texts = [column, *(v if isinstance(v, str) else "0" * 10 for v in values[:200])]
                width = min(60, max(map(len, texts)) + 5)
                sheet.column_dimensions[get_column_letter(k + 1)].width = width
            sheet.append(header)
            for row in zip(*table.values(), strict=True):
                # In a list of items, each row's own name says what its numbers are.
                names = [row[0]] * len(row) if header[0].value == "item" else table
                sheet.append([cell(sheet, *pair) for pair in zip(names, row, strict=True)])
