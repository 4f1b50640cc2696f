"""The places where a table may stand: files, their sheets or layers, and DataFrames."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from sscflp.model import InputError, listing

from ...options import TABLE_FILES, split_sheet
from ..session import Session
from ..words.cells import loose
from . import layers, workbooks
from .sheets import Sheet
from .text import TextSheet, decoded

_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\0\0\x27\x0a", ".zip": workbooks.ZIP}


class Source:
    """One grid of cells, which is not read before it is asked for."""

    def __init__(self, title: str, label: str, read: Callable[[], Sheet], invisible: bool = False):
        self.title, self.label = title, label  # as the user knows it, and as a flag names it
        self._read, self.is_invisible = read, invisible

    @cached_property
    def sheet(self) -> Sheet:
        with _understood(self.label):
            return self._read()


class Sources:
    """Each file is opened once, so one table that is given for two roles is the same source."""

    def __init__(self, session: Session) -> None:
        self._session, self._known = session, dict[Any, list[Source]]()

    def given(self, name: str, given: Any) -> list[Source]:
        """From a DataFrame, a path, or a path and a sheet, as in book.xlsx:Stores."""
        if isinstance(given, pd.DataFrame | pd.Series):
            frame = Source("DataFrame", "DataFrame", partial(layers.data_frame, given))
            return self._known.setdefault(id(given), [frame])
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"{name} must be a DataFrame or a path, not {type(given).__name__}.")
        path, title = split_sheet(given)
        if (key := path.absolute()) not in self._known:
            with _understood(path.name):
                self._known[key] = self._opened(path)
        if not (parts := self._known[key]):
            raise InputError(f"{path.name} holds no table: save it again.")
        if title is None:
            return parts
        for spelt in (str, loose):
            if len(found := [p for p in parts if spelt(p.title) == spelt(title)]) == 1:
                return found
        titles = listing((repr(part.title) for part in parts), 30)
        raise InputError(f"{path} has no sheet {title!r}: name one of {titles}.")

    def _opened(self, path: Path) -> list[Source]:
        suffix, name, start = path.suffix.lower(), path.name, file_bytes(path, 16)
        if suffix in _SIGNATURES:
            if not start.startswith(_SIGNATURES[suffix]):
                raise InputError(f"{name} is not what its name says: export it again.")
            read = partial(layers.layer, encoding=self._session.options.get("encoding"))
            return [
                Source(
                    title, f"{path}:{title}", partial(read, f"{name}, layer {title!r}", path, title)
                )
                for title in layers.layer_names(path)
            ]
        if start.startswith((workbooks.ZIP, workbooks.COMPOUND)) or suffix == ".xlsx":
            return [
                Source(
                    tab.name,
                    f"{path}:{tab.name}",
                    partial(workbooks.sheet, f"{name}, sheet {tab.name!r}", tab),
                    tab.is_invisible,
                )
                for tab in workbooks.tabs(name, file_bytes(path))
            ]

        def whole() -> Sheet:
            if suffix == ".parquet":
                return layers.parquet(path)
            content = decoded(name, file_bytes(path), self._session)
            return (layers.geojson if suffix.endswith("json") else TextSheet)(name, content)

        return [Source(name, str(path), whole)]


@contextmanager
def _understood(label: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():  # about styles, heights and measures, which we do not use
            warnings.filterwarnings("ignore", module="openpyxl|pyogrio")
            yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage makes libraries raise nearly anything, even a panic
        raise InputError(
            f"{label} cannot be read ({error}): save it again, without a password."
        ) from error


def file_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None


def table_files(folder: Path) -> list[str]:
    try:
        files = [file for file in folder.iterdir() if file.suffix.lower() in TABLE_FILES]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    return sorted(file.name for file in files if not file.name.startswith((".", "~$")))
