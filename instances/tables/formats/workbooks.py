"""The sheets of a workbook, with the values that the user sees, whatever its format."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from sscflp.model import InputError

from ..sheets import Row, Sheet
from .grids import Grid

MOST_BYTES = 4 << 30  # unpacked
ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how workbooks start


class Reader(Protocol):
    """An error or a formula without a result must come as text, never as an empty cell or 0."""

    names: list[str]

    def grid(self, name: str) -> Grid: ...


class Workbook:
    def __init__(self, origin: str, data: bytes) -> None:
        self.origin = origin
        if not data.startswith((ZIP, COMPOUND)):
            raise InputError(
                f"{origin} is {'not a workbook' if data else 'empty'}: "
                "save it as .xlsx, without a password."
            )
        with self._understood():
            self._reader = self._opened(data)
        self.names = self._reader.names

    def sheet(self, name: str) -> Sheet:
        with self._understood():
            rows, merged = self._reader.grid(name)
        return Sheet(f"{self.origin}, sheet {name!r}", "workbook", [*map(_trimmed, rows)], merged)

    def _opened(self, data: bytes) -> Reader:
        if data.startswith(COMPOUND):
            from .xls import Xls

            return Xls(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
            raise InputError(f"{self.origin} unpacks to over 4 GB: save its tables as CSV.")
        if "content.xml" in archive.namelist():
            from .ods import Ods

            return Ods(data, archive)
        if "xl/workbook.bin" in archive.namelist():
            from .xlsb import Xlsb

            return Xlsb(data, archive)
        from .xlsx import Xlsx

        return Xlsx(data, archive)

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it drops
                yield
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # damage makes them raise nearly anything, even Rust's panic
            raise InputError(
                f"{self.origin} is not a readable workbook ({error}): "
                "save it again as .xlsx, without a password."
            ) from error


def _trimmed(row: list[Any]) -> Row:
    while row and row[-1] is None:
        row.pop()
    return row
