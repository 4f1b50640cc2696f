"""The places where a table may stand: files, their sheets or layers, and DataFrames."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from sscflp.model import InputError, listing
from sscflp.model.overwriting import note_input  # type: ignore[import-not-found]

from ..options import LAYERS, TABLE_FILES, split_sheet
from .cells import loose
from .decoding import as_utf8
from .formats import layers
from .formats.workbooks import COMPOUND, ZIP, Workbook
from .session import Session
from .sheets import Sheet, text_sheets

_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\0\0\x27\x0a", ".zip": ZIP}


class Source:
    """Nothing is opened before it is asked for."""

    def __init__(
        self,
        title: str,
        label: str,
        read: Callable[[], list[Sheet]] = list,
        parts: Callable[[], Sequence["Source"]] = tuple,
    ) -> None:
        self.title = title
        self.label = label  # how a flag names it
        self._read, self._parts = read, parts

    @cached_property
    def readings(self) -> list[Sheet]:
        """The ways in which it could be read, the likeliest first."""
        return self._read()

    @cached_property
    def parts(self) -> Sequence["Source"]:
        """A workbook's sheets, a package's layers, or just itself."""
        return self._parts() or [self]


class Sources:
    """Each file is opened once, so one table that is given for two roles is the same source."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._known: dict[Any, Source] = {}

    def given(self, name: str, given: Any) -> Source:
        """From a DataFrame, a path, or a path and a sheet, as in book.xlsx:Stores."""
        if isinstance(given, pd.DataFrame | pd.Series):
            frame = Source("DataFrame", "", lambda: [layers.data_frame(given)])
            return self._known.setdefault(id(given), frame)
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"{name} must be a DataFrame or a path, not {type(given).__name__}.")
        path, sheet = split_sheet(given)
        if name != "plan":
            note_input(path)
        if sheet is None:
            return self.file(path)
        parts = self.file(path).parts
        for spelt in (str, loose):
            if len(found := [p for p in parts if spelt(p.title) == spelt(sheet)]) == 1:
                return found[0]
        titles = listing((repr(part.title) for part in parts), 30)
        raise InputError(f"{path} has no sheet {sheet!r}: name one of {titles}.")

    def file(self, path: Path) -> Source:
        source = Source(path.name, str(path), parts=partial(self._parts, path))
        return self._known.setdefault(path.absolute(), source)

    def within(self, path: Path) -> list[Source]:
        """The files of a folder, or the sheets of a file."""
        if path.is_dir():
            return [self.file(path / title) for title in table_files(path)]
        return list(self.file(path).parts)

    def _parts(self, path: Path) -> list[Source]:
        suffix, session = path.suffix.lower(), self._session
        book: Workbook | layers.Layers
        if suffix in _SIGNATURES:
            if not file_bytes(path, 16).startswith(_SIGNATURES[suffix]):
                raise InputError(f"{path.name} is not what its name says: export it again.")
            book = layers.Layers(path, session.encoding)
        elif suffix == ".parquet":
            return [Source(path.name, str(path), lambda: [layers.parquet(path)])]
        elif (data := file_bytes(path)).startswith((ZIP, COMPOUND)) or suffix == ".xlsx":
            book = Workbook(path.name, data)
        else:
            return [Source(path.name, str(path), partial(_text, path, data, session))]
        if not book.names:
            raise InputError(f"{path.name} holds no table: save it again.")

        def read(name: str) -> list[Sheet]:
            return [book.sheet(name)]

        return [Source(name, f"{path}:{name}", partial(read, name)) for name in book.names]


def _text(path: Path, data: bytes, session: Session) -> list[Sheet]:
    data = as_utf8(data, path.name, session)
    if path.suffix.lower() in LAYERS or path.suffix.lower() == ".json":
        return [layers.geojson(path.name, data)]
    return text_sheets(path.name, data)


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
