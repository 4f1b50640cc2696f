"""Which files a result may replace: our own, as we left them, and never an input.

A table has no room for a checksum, so the cache remembers what was last written to each path. Where
it knows nothing, as on another machine, each writer must recognise its own kind of file.
"""

import hashlib
import os
import stat
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from .errors import InputError
from .files import atomic_path, cache_folder, require_writable

Recogniser: TypeAlias = Callable[[Path], bool]

_FORCE = "--force (in Python, overwrite=True)"
_LOCKS = ("~${}", ".~lock.{}#")  # what Excel and LibreOffice put beside a file that is open
_inputs: defaultdict[str, set[Path]] = defaultdict(set)  # by name in lower case


def note_input(path: str | os.PathLike[str], unless: Recogniser | None = None) -> None:
    """From now on, this process replaces neither this file, nor a table in this folder.

    `unless` knows our plans. One that nobody has changed may give way to the run that continues it.
    """
    with suppress(OSError, ValueError):  # the reader will say what is wrong with it
        source = Path(path).resolve()
        if unless is None or _why_to_keep(source, unless):
            _inputs[source.name.casefold()].add(source)


def require_replaceable(path: str | os.PathLike[str], is_ours: Recogniser, overwrite: bool) -> None:
    """Refuse what `output_path` would refuse, before any work is spent on it."""
    require_writable(path)
    if not holds_something(path):
        return
    target = Path(path).resolve()
    if _is_input(target) or (_is_input(target.parent) and not is_ours(target)):
        raise InputError(f"{path} is one of the inputs, or lies among them: choose another name.")
    if _is_held(target):
        raise InputError(f"{path} is open in another program: close it, or choose another name.")
    if overwrite:
        return
    if locks := [name for form in _LOCKS if _lies_beside(target, name := form.format(target.name))]:
        raise InputError(
            f"{path} is open in a spreadsheet program: close it, or choose another name. "
            f"If {locks[0]} is only left over from a crash, add {_FORCE}."
        )
    if reason := _why_to_keep(target, is_ours):
        raise InputError(f"{path} {reason}: choose another name, or replace it with {_FORCE}.")


@contextmanager
def output_path(
    path: str | os.PathLike[str], is_ours: Recogniser, overwrite: bool
) -> Iterator[Path]:
    """`atomic_path` for a name that a user chose. `is_ours` knows this writer's files."""
    require_replaceable(path, is_ours, overwrite)
    target = Path(path).resolve()
    with atomic_path(path) as scratch:
        yield scratch
        _remember(target, _digest(scratch))
        if target.exists() and _is_read_only(target):
            with suppress(OSError):  # Windows would not replace it
                target.chmod(target.stat().st_mode | stat.S_IWUSR)


def holds_something(path: str | os.PathLike[str]) -> bool:
    """An empty file, as `mktemp` makes them, is nobody's loss."""
    return os.path.isfile(path) and Path(path).stat().st_size > 0  # noqa: PTH113, never raises


def _is_input(target: Path) -> bool:
    sources = tuple(_inputs.get(target.name.casefold(), ()))
    return any(source.exists() and source.samefile(target) for source in sources)


def _lies_beside(target: Path, name: str) -> bool:
    return os.path.lexists(target.with_name(name))


def _is_read_only(target: Path) -> bool:
    """Root may write to any file, so the mode counts too."""
    return not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK))


def _is_held(target: Path) -> bool:
    """Windows lets nobody write to a file that Excel has open."""
    try:
        target.open("rb+").close()
    except OSError:
        return not _is_read_only(target)
    return False


def _why_to_keep(target: Path, is_ours: Recogniser) -> str | None:
    if _is_read_only(target):
        return "is read-only"
    if written := _remembered(target):
        changed = _digest(target) not in written
    elif is_ours(target):
        changed = _was_saved_again(target)
    else:
        return "exists, and is not a result as sscflp wrote it"
    return "has been changed since sscflp wrote it" if changed else None


def _was_saved_again(target: Path) -> bool:
    """Our sheets are streamed, so unlike those of any editor they do not state their extent."""
    if target.suffix.lower() != ".xlsx":
        return False
    with zipfile.ZipFile(target) as book:
        sheets = (name for name in book.namelist() if name.startswith("xl/worksheets/"))
        return any(b"<dimension" in book.open(name).read(4096) for name in sheets)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _record(target: Path) -> tuple[str, Path | None]:
    """A path's key, and the file for its digests. Paths share 65,536 files, to bound the cache."""
    key, folder = hashlib.sha256(os.fsencode(target)).hexdigest(), cache_folder("written")
    return key, folder and folder / key[:4]


def _remembered(target: Path) -> list[str]:
    key, record = _record(target)
    with suppress(OSError, ValueError):
        if record and (words := record.read_text().split())[:1] == [key]:
            return words[1:]
    return []


def _remember(target: Path, digest: str) -> None:
    """The last digest stays, since we may be killed before the new file takes its place."""
    key, record = _record(target)
    with suppress(OSError):
        if record:
            record.write_text(" ".join([key, digest, *_remembered(target)[:1]]))
