"""Where and how the package writes."""

import errno
import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from operator import attrgetter
from pathlib import Path
from typing import Any

from .errors import InputError

_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` when the block succeeds."""
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.tmp{target.suffix}")
    try:
        if target.exists():  # it may be private
            scratch.touch(0o600, exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(_cannot_write(path, error)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `atomic_path` could not write, before any work is spent on it."""
    try:
        target = Path(path).resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not an ordinary file: give the name of a file to write.")
        _try_writing(target.parent)
    except OSError as error:
        raise InputError(_cannot_write(path, error)) from error


def _try_writing(folder: Path) -> None:
    """One attempt. On Windows, `tempfile` takes a refusal for a clash and retries for hours."""
    probe = folder / f".{secrets.token_hex(6)}.tmp"
    probe.touch(exist_ok=False)
    probe.unlink()


def _cannot_write(path: str | os.PathLike[str], error: OSError) -> str:
    cure = "Choose an existing folder that you may write to."
    if error.errno in _FULL:
        cure = "Free some space there and in the temporary folder, or choose another disk."
    return f"Cannot write {path}: {error.strerror or error}. {cure}"


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """Yield a write-only openpyxl workbook, which is saved when the block succeeds.

    After a failure, openpyxl leaves half-written files to the garbage collector, which prints a
    traceback for each. So the archive is made in memory, and the sheets are closed here.
    """
    from openpyxl import Workbook

    book, archive = Workbook(write_only=True), io.BytesIO()
    try:
        yield book
        for sheet in book.worksheets:
            sheet.close()
        book.save(archive)
    except BaseException:
        for sheet in book.worksheets:
            for last_step in ("_rows.close", "_writer.close", "_writer.cleanup"):
                with suppress(Exception):
                    attrgetter(last_step)(sheet)()
        raise
    path.write_bytes(archive.getbuffer())


def cache_folder(*parts: str) -> Path | None:
    """A writable cache folder: under SSCFLP_CACHE, the user's cache, or else the temp folder."""
    return cache_folders(*parts)[1]


def cache_folders(*parts: str) -> tuple[list[Path], Path | None]:
    """The folders that `cache_folder` passes over, which may still be read, and its choice."""
    from platformdirs import user_cache_path

    named, passed = os.environ.get("SSCFLP_CACHE"), []
    for root in (lambda: named, lambda: user_cache_path("sscflp"), _private):
        with suppress(KeyError, OSError, RuntimeError):
            if place := root():
                passed.append(folder := Path(place, *parts))
                folder.mkdir(parents=True, exist_ok=True)
                _try_writing(folder)
                return passed[:-1], folder
    return passed, None


def _private() -> Path:
    """Cached kernels are code, so a shared temp folder will do only if it is ours alone."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir()) / "sscflp"
    folder = Path(tempfile.gettempdir()) / f"sscflp-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid() or folder.lstat().st_mode & 0o077:
        raise PermissionError(folder)
    return folder
