"""Where and how the package writes."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` when the block succeeds."""
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.tmp{target.suffix}")
    try:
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
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(_cannot_write(path, error)) from error


def _cannot_write(path: str | os.PathLike[str], error: OSError) -> str:
    cause = error.strerror or error
    return f"Cannot write {path}: {cause}. Choose an existing folder that you may write to."


def cache_folder(*parts: str) -> Path | None:
    """A writable cache folder: under SSCFLP_CACHE, the user's cache, or else the temp folder."""
    from platformdirs import user_cache_path

    for root in (lambda: os.environ["SSCFLP_CACHE"], lambda: user_cache_path("sscflp"), _private):
        with suppress(KeyError, OSError, RuntimeError):
            folder = Path(root()).joinpath(*parts)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _private() -> Path:
    """Cached kernels are code, so a shared temp folder will do only if it is ours alone."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir()) / "sscflp"
    folder = Path(tempfile.gettempdir()) / f"sscflp-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid() or folder.lstat().st_mode & 0o077:
        raise PermissionError(folder)
    return folder
