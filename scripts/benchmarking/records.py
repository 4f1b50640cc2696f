"""The results file: a CSV with a row per finished run, which survives a kill at any moment."""

import csv
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from sscflp.model import InputError, atomic_path, require_writable, spreadsheets

FORMAT = "1"


class Row(NamedTuple):
    instance: str
    group: str  # the paper's class, or else the set or folder
    content: str  # a hash, so that an edited instance is run again; empty if unreadable
    method: str
    seed: int
    parameters: str  # JSON
    version: str
    status: str  # that of the result, or "error"
    cost: float | None = None
    bound: float | None = None
    seconds: float | None = None
    reference: float | None = None
    reference_kind: str = ""
    gap_percent: float | None = None
    history: str = ""  # "seconds:cost" at some of the improvements
    message: str = ""

    @property
    def task(self) -> tuple[str, str, int, str]:
        return self.instance, self.method, self.seed, self.parameters

    @property
    def failed(self) -> bool:
        return self.status == "error"


HEADER = ("format", *Row._fields)


def one_line(text: str) -> str:
    """Spell out control characters, so that a row is one line and a terminal obeys nothing."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Ledger:
    """The rows so far. A new row replaces one for the same run, and any failure of its task."""

    def __init__(self, rows: Iterable[Row] = (), file: BinaryIO | None = None) -> None:
        self._rows: dict[tuple[tuple[str, str, int, str], str | None], Row] = {}
        self._file, self.stale = file, False
        for row in rows:
            self._keep(row)

    @property
    def rows(self) -> list[Row]:
        return list(self._rows.values())

    def finished(self, row: Row) -> Row | None:
        """The record of this run, unless it failed or is still to do."""
        return self._rows.get((row.task, row.content))

    def add(self, row: Row) -> None:
        repeated = (row.task, None if row.failed else row.content) in self._rows
        if self._file is not None and not repeated:
            self._file.write(_encoded([_cells(row)]))
            self._file.flush()
            os.fsync(self._file.fileno())
        self._keep(row)

    def _keep(self, row: Row) -> None:
        key = (row.task, None if row.failed else row.content)
        self.stale |= key in self._rows
        if not row.failed:
            self.stale |= self._rows.pop((row.task, None), None) is not None
        self._rows[key] = row


@contextmanager
def open_ledger(path: str | os.PathLike[str] | None) -> Iterator[Ledger]:
    """Continue the file at `path`, or keep the rows in memory only."""
    if path is None:
        yield Ledger()
        return
    require_writable(path)
    try:
        with Path(path).open("a+b") as file:
            _lock(file, path)
            file.seek(0)
            rows, length = _parse(file.read(), path)
            file.truncate(length)
            file.write(b"" if length else _encoded([HEADER]))
            file.flush()
            ledger = Ledger(rows, file)
            yield ledger
            if ledger.stale:
                if sys.platform == "win32":  # an open file cannot be replaced there
                    file.close()
                with atomic_path(path) as scratch:
                    scratch.write_bytes(_encoded([HEADER, *map(_cells, ledger.rows)]))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Mend that and resume.") from error


def read_rows(path: str | os.PathLike[str]) -> list[Row]:
    return Ledger(_parse(Path(path).read_bytes(), path)[0]).rows


def _lock(file: BinaryIO, path: object) -> None:
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # some cluster file systems have no locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"Another bench is writing {path}: use another file.") from None


def _parse(content: bytes, path: object) -> tuple[list[Row], int]:
    """The rows and their length in bytes. A last line with no end was cut short by a kill."""
    if _encoded([HEADER]).startswith(content) and not content.endswith(b"\n"):
        return [], 0
    length = content.rfind(b"\n") + 1
    lines = content[:length].decode("utf-8-sig", errors="replace").splitlines()
    if not lines or lines[0] != ",".join(HEADER):
        raise InputError(f"{path} is not a results file of format {FORMAT}: choose another name.")
    rows = []
    for number, line in enumerate(lines[1:], 2):
        try:
            if line.strip():
                version, *cells = next(csv.reader([line]))
                if version != FORMAT:
                    raise ValueError(version)
                rows.append(Row._make(read(x) for read, x in zip(_READERS, cells, strict=True)))
        except (ValueError, csv.Error):
            raise InputError(
                f"{path}, line {number} is not a row of format {FORMAT}: delete that line."
            ) from None
    return rows, length


def _reader(kind: object) -> Callable[[str], object]:
    if kind is str:
        return spreadsheets.unguarded
    return int if kind is int else lambda cell: float(cell) if cell else None


_READERS = [_reader(kind) for kind in Row.__annotations__.values()]


def _cells(row: Row) -> list[object]:
    return [FORMAT, *(spreadsheets.guarded(one_line(x)) if isinstance(x, str) else x for x in row)]


def _encoded(lines: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode()
