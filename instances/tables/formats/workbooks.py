"""The sheets of an xlsx file, with the values that the user sees."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EmptyCell

from sscflp.model import InputError

from .cells import Uncalculated
from .sheets import Row, Sheet

MOST_BYTES = 4 << 30  # unpacked


class Workbook:
    def __init__(self, origin: str, data: bytes) -> None:
        self.origin, self._data = origin, data
        if not data.startswith(b"PK"):
            raise InputError(
                f"{origin} is {'not an xlsx workbook' if data else 'empty'}: "
                "save it as .xlsx, without a password."
            )
        with self._understood(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{origin} unpacks to over 4 GB: save its tables as CSV.")
            # Libraries that cannot calculate store 0 for each formula, and set this flag.
            self._stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            self._values = self._opened(data_only=True)
            self.names: list[str] = [sheet.title for sheet in self._values.worksheets]

    def sheet(self, name: str) -> Sheet:
        rows: list[list[Any]] = []
        doubtful: list[tuple[int, int]] = []
        with self._understood():
            for i, cells in enumerate(_rows(self._values[name])):
                rows.append([_shown(cell) for cell in cells])
                doubtful += [(i, k) for k, cell in enumerate(cells) if self._is_doubtful(cell)]
            if doubtful:
                written = list(_rows(self._opened(data_only=False)[name]))
                for i, k in doubtful:
                    if written[i][k].data_type == "f":
                        rows[i][k] = Uncalculated("=...")
        return Sheet(f"{self.origin}, sheet {name!r}", "workbook", list(map(_trimmed, rows)))

    def _is_doubtful(self, cell: Any) -> bool:
        """Whether this may be a formula without a result, which must not pass for an empty cell."""
        if isinstance(cell, EmptyCell) or cell.data_type != "n":
            return False
        return cell.value is None or (self._stale and cell.value == 0)

    def _opened(self, data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only)

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it drops
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file makes openpyxl raise nearly anything
            raise InputError(
                f"{self.origin} is not a readable xlsx workbook ({error}): save it again as .xlsx."
            ) from error


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some exports state a size that is too small
    return sheet.iter_rows()


def _shown(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str) and "_x" in value:
        return re.sub(
            r"_x(00[01][0-9A-Fa-f]|005F|FFF[EF])_", lambda code: chr(int(code[1], 16)), value
        )
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # how postcodes keep their zeros
    return value


def _trimmed(row: list[Any]) -> Row:
    while row and row[-1] is None:
        row.pop()
    return row
