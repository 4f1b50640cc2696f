"""The table of options that `write_tables` leaves, for what the other tables cannot hold."""

from typing import Any

from sscflp.model import InputError, listing

from .cells import loose, quoted, text
from .numerals import numeral
from .sheets import Sheet

FORMAT = 1
_NAMES = (
    *("format", "min_open", "max_open", "unserved_penalty"),
    *("rate", "per_unit", "metric", "max_distance"),
)


def read_settings(sheet: Sheet) -> dict[str, Any]:
    rows = [[text(cell) for cell in row if text(cell)] for row in sheet.head]
    written = {loose(row[0]): row[1:] for row in rows if len(row) > 1 and loose(row[0]) != "name"}
    if (version := written.get("format", [str(FORMAT)])[0]) != str(FORMAT):
        raise InputError(
            f"{sheet.origin} has format {quoted(version)}, and this version of sscflp reads "
            f"format {FORMAT}: upgrade sscflp."
        )
    if unknown := [quoted(name) for name in written if name not in _NAMES]:
        raise InputError(f"{sheet.origin} sets {listing(unknown)}: use {listing(_NAMES)}.")
    if split := [name for name, cells in written.items() if len(cells) > 1]:
        raise InputError(f"{sheet.origin} has several values for {listing(split)}: give one.")
    return {name: _value(name, cells[0]) for name, cells in written.items() if name != "format"}


def _value(name: str, cell: str) -> Any:
    """What cannot be understood stays text, and the option's own check refuses it."""
    if name == "per_unit":
        return {"true": True, "false": False}.get(cell.lower(), cell)
    if (number := numeral(cell)).kind != "number":
        return cell
    value = number.value("," if "," in cell else ".")
    return int(value) if name.endswith("_open") and value.is_integer() else value
