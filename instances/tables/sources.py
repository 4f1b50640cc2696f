"""Find each table: in a folder, in a workbook, or as the caller gave it."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sscflp.model import InputError, listing

from ..options import TABLES, WORKBOOKS
from .decoding import as_utf8
from .headers import spellings
from .session import Session
from .sheets import FrameSheet, Sheet, text_sheets

LANES = ("costs", "unit_costs", "distances")
SETTINGS_TABLE = "sscflp_settings"

# Opening a table gives the ways in which it could be read, the likeliest first.
Opener = Callable[[], list[Sheet]]

_CARRIAGE, _FORM = "(transport(ation)?|shipping|freight)?", "(matrix|table|list|data)?"
_NAMES = {
    "customers": (f"(customers?|clients?|kunden){_FORM}", "demands?|demandpoints"),
    "sites": (
        f"(candidate)?sites?{_FORM}",
        f"(facility|facilities|warehouses?|depots?|plants?|dcs?|candidates|standorte){_FORM}",
    ),
    "costs": (f"{_CARRIAGE}costs?{_FORM}",),
    "unit_costs": (f"{_CARRIAGE}(unitcosts?|costs?perunit){_FORM}",),
    "distances": (f"(road)?distances?{_FORM}",),
    SETTINGS_TABLE: ("sscflpsettings",),
    "plan": ("assignments?|plan",),
}
_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOKS)


def find_tables(
    path: Path | None, options: Mapping[str, Any], session: Session
) -> dict[str, Opener]:
    given = {name: options[name] for name in TABLES if name in options}
    tables: dict[str, Opener] = {
        name: partial(open_table, name, source, session) for name, source in given.items()
    }
    if path is not None:
        has_lanes = any(name in given for name in LANES)
        wanted = [
            name for name in TABLES if name not in given and not (has_lanes and name in LANES)
        ]
        tables |= _found_in(path, [*wanted, SETTINGS_TABLE], has_lanes, session)
    for name in ("customers", "sites"):
        if name not in tables:
            place = "" if path is None else f" in {path}"
            cure = "give it" if path is None else f"name a file or sheet {name!r}, or give it"
            session.fault(f"There is no {name} table{place}: {cure} with --{name}.")
    session.raise_faults()
    return tables


def open_table(name: str, source: Any, session: Session) -> list[Sheet]:
    if isinstance(source, pd.DataFrame | pd.Series):
        return [FrameSheet(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{name} must be a DataFrame or a path, not {type(source).__name__}.")
    path = Path(source)
    data = file_bytes(path)
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) and path.suffix != ".xlsx":
        return text_sheets(path.name, as_utf8(data, path.name, session))
    from .formats.workbooks import Workbook

    book = Workbook(path.name, data)
    sheets = [book.sheet(title) for title in _matching(name, book.names) or book.names]
    tabular = [sheet for sheet in sheets if any(len(row) > 1 for row in sheet.head)] or sheets[:1]
    if len(tabular) != 1:
        raise InputError(f"{path.name} has the sheets {listing(book.names)}: name one {name!r}.")
    return tabular


def file_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None


def _found_in(
    path: Path, wanted: list[str], has_lanes: bool, session: Session
) -> dict[str, Opener]:
    opener: Callable[[str, str], list[Sheet]]
    if path.is_dir():
        titles, opener = _files(path), lambda name, title: open_table(name, path / title, session)
    else:
        from .formats.workbooks import Workbook

        book = Workbook(path.name, file_bytes(path))
        titles, opener = book.names, lambda _, title: [book.sheet(title)]
    tables: dict[str, Opener] = {}
    for name in wanted:
        if len(found := _matching(name, titles)) > 1:
            raise InputError(
                f"{listing(map(repr, found))} in {path} could each be the {name} table: "
                f"keep one, or give it with --{name.replace('_', '-')}."
            )
        if found:
            tables[name] = partial(opener, name, found[0])
            titles = [title for title in titles if title != found[0]]
    if titles:
        session.note(f"left aside {listing(map(repr, titles))}")
    # Falling back on straight lines would quietly solve another problem than the user's.
    doubts = [t for t in titles if re.search("cost|dist|lane|matrix|rates|freight", t, re.I)]
    if doubts and not has_lanes and not any(name in tables for name in LANES):
        session.fault(
            f"{doubts[0]!r} in {path} may hold the lanes, but its name does not say what its "
            "numbers mean: name it costs (for a customer's whole demand), unit_costs or "
            "distances, or move it away."
        )
    return tables


def tables_in(folder: Path) -> list[str]:
    """The files in a folder that bear the name of a table."""
    return [title for name in TABLES for title in _matching(name, _files(folder))]


def _files(folder: Path) -> list[str]:
    try:
        files = [file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    return sorted(file.name for file in files if not file.name.startswith((".", "~$")))


def _matching(name: str, titles: list[str]) -> list[str]:
    """The files or sheets that bear a table's name."""
    for pattern in _NAMES[name]:
        if found := [title for title in titles if re.fullmatch(pattern, _squeezed(title))]:
            return found
    return []


def _squeezed(title: str) -> str:
    title = re.sub(rf"({'|'.join(map(re.escape, _SUFFIXES))})+$", "", title.lower())
    # Google Sheets saves "Book - Sheet.csv". Brackets stay, as in "Costs (per unit)".
    title = re.sub(r"[()\[\]]", " ", title.rpartition(" - ")[2])
    return re.sub(r"\d|(km|miles)$", "", spellings(title)[0])
