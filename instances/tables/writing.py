"""An instance as tables that `read` reads back, to edit or to use as a template."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import (
    Distances,
    InputError,
    Instance,
    atomic_path,
    listing,
    pair_costs,
    spreadsheets,
)

from .cells import quoted, text
from .settings import FORMAT
from .sources import SETTINGS_TABLE, tables_in

Rows = Iterable[Iterable[Any]]


def write_tables(instance: Instance, path: Path) -> None:
    ids = (*instance.customer_ids, *instance.site_ids)
    if unfit := [repr(name) for name in ids if not name or text(name) != name or _is_lossy(name)]:
        raise InputError(
            f"A table cannot keep the ids {listing(unfit)}: avoid empty ids, outer spaces, "
            "no-break spaces, NUL and accents as separate characters."
        )
    tables: dict[str, Rows] = {"customers": _customers(instance), "sites": _sites(instance)}
    if not isinstance(instance.cost, Distances):
        tables["costs"] = _costs(instance)
    tables[SETTINGS_TABLE] = _settings(instance)
    if path.suffix.lower() != ".xlsx":
        _write_folder(tables, path)
    elif "costs" in tables and pair_costs(instance).count > spreadsheets.SHEET_ROWS:
        raise InputError("A sheet holds too few rows for the lanes: use a folder.")
    else:
        _write_workbook(tables, path)


def _is_lossy(name: str) -> bool:
    return re.search("[\0\ud800-\udfff]", name) is not None


def _customers(instance: Instance) -> Rows:
    columns = {"id": instance.customer_ids, "demand": instance.demand, **_axes(instance, 0)}
    if isinstance(instance.unserved_penalty, np.ndarray):
        columns["unserved_penalty"] = instance.unserved_penalty
    if isinstance(instance.cost, Distances) and instance.cost.pinned is not None:
        columns["pinned"] = [instance.site_ids[j] if j >= 0 else "" for j in instance.cost.pinned]
    return _rows(columns)


def _sites(instance: Instance) -> Rows:
    columns = {
        "id": instance.site_ids,
        "capacity": instance.capacity,
        "fixed_cost": instance.fixed_cost,
        **_axes(instance, 1),
    }
    status = dict.fromkeys(instance.must_open, "open") | dict.fromkeys(
        instance.must_close, "closed"
    )
    columns["status"] = [status.get(site, "") for site in instance.site_ids]
    if isinstance(instance.cost, Distances) and instance.cost.handling is not None:
        columns["handling_cost"] = instance.cost.handling
    return _rows(columns)


def _axes(instance: Instance, side: int) -> dict[str, Any]:
    rule = instance.cost
    locations = rule.locations if isinstance(rule, Distances) else instance.locations
    if locations is None:
        return {}
    x, y = np.asarray((locations.customers, locations.sites)[side], float).T
    return {"latitude": y, "longitude": x} if locations.geographic else {"x": x, "y": y}


def _rows(columns: dict[str, Any]) -> Rows:
    return itertools.chain([list(columns)], zip(*columns.values(), strict=True))


def _costs(instance: Instance) -> Iterator[Iterable[Any]]:
    yield "customer", "site", "cost"
    lanes = pair_costs(instance).cheapest()
    if not len(lanes.cost):
        raise InputError("This instance allows no pair, so it has no table of costs: allow one.")
    customer = lanes.customer
    for k in np.lexsort((lanes.site, customer)):
        yield instance.customer_ids[customer[k]], instance.site_ids[lanes.site[k]], lanes.cost[k]


def _settings(instance: Instance) -> Rows:
    settings: dict[str, Any] = {"name": "value", "format": FORMAT}
    settings |= {"min_open": instance.min_open, "max_open": instance.max_open}
    if isinstance(instance.unserved_penalty, float):
        settings["unserved_penalty"] = instance.unserved_penalty
    if isinstance(rule := instance.cost, Distances):
        settings |= {"rate": rule.rate, "per_unit": str(bool(rule.per_unit)).lower()}
        settings["metric"] = "haversine" if rule.locations.geographic else rule.metric
        settings["max_distance"] = rule.max_distance
    return settings.items()


def _write_folder(tables: dict[str, Rows], folder: Path) -> None:
    if folder.suffix.lower() in (".csv", ".tsv", ".txt", ".xls", ".json"):
        raise InputError(
            f"An instance is several tables: give a folder or .xlsx, not {folder.name}."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    if others := sorted(set(tables_in(folder)) - {f"{name}.csv" for name in tables}):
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
    from openpyxl import Workbook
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

    tables = {name: list(rows) for name, rows in tables.items()}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        book = Workbook(write_only=True)
        for name, rows in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for letter in "ABCDEFG":
                sheet.column_dimensions[letter].width = 18
            for row in rows:
                sheet.append([cell(sheet, value) for value in row])
        book.save(file)
