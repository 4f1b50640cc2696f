"""An instance as tables that `read` reads back, to edit or to use as a template."""

import csv
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import InputError, Instance, atomic_path, listing, spreadsheets
from sscflp.model.files import new_workbook  # type: ignore[import-not-found]

from ..options import TABLES
from ..tables.files.sources import table_files
from ..tables.words.cells import quoted, text
from ..tables.words.names import RULES_TABLE, SETTINGS_TABLE, matching
from .tabulating import Rows, tabulated


def write_tables(instance: Instance, path: Path, more: Mapping[str, Rows]) -> None:
    write = _write_workbook if path.suffix.lower() == ".xlsx" else _write_folder
    write({**tabulated(instance), **more}, path)


def _write_folder(tables: dict[str, Rows], folder: Path) -> None:
    if folder.suffix.lower() in (".csv", ".tsv", ".txt", ".xls", ".json"):
        raise InputError(
            f"An instance is several tables: give a folder or .xlsx, not {folder.name}."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    files = table_files(folder)
    there = {
        files[k] for name in (*TABLES, RULES_TABLE, SETTINGS_TABLE) for k in matching(name, files)
    }
    if others := sorted(there - {f"{name}.csv" for name in tables}):
        raise InputError(
            f"{folder} holds {listing(map(quoted, others))}, which would be read with the new "
            "tables: choose another folder."
        )
    with ExitStack() as stack:  # no table is replaced before all are written
        for name, rows in tables.items():
            scratch = stack.enter_context(atomic_path(folder / f"{name}.csv"))
            with scratch.open("w", encoding="utf-8-sig", newline="") as file:
                csv.writer(file).writerows(
                    [
                        spreadsheets.guarded(cell) if isinstance(cell, str) else text(cell)
                        for cell in row
                    ]
                    for row in rows
                )


def _write_workbook(tables: dict[str, Rows], path: Path) -> None:
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if value is None or value == "":
            return None
        is_text = isinstance(value, str) or value == np.inf
        written = WriteOnlyCell(sheet, spreadsheets.escaped(text(value)))
        # Typed by hand: openpyxl would run =1+1 as a formula, and round numbers to 16 digits.
        written.data_type = "s" if is_text else "n"
        written.number_format = "@" if isinstance(value, str) else "General"
        return written

    most = spreadsheets.SHEET_ROWS + 1
    listed = {name: list(islice(rows, most + 1)) for name, rows in tables.items()}
    if any(len(rows) > most for rows in listed.values()):
        raise InputError("A sheet holds too few rows for the lanes: use a folder.")
    with atomic_path(path) as scratch, new_workbook(scratch) as book:
        for name, rows in listed.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for letter in "ABCDEFGHIJKL":
                sheet.column_dimensions[letter].width = 18
            for row in rows:
                sheet.append([cell(sheet, value) for value in row])
