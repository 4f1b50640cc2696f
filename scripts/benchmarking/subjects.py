"""The instances of a benchmark: catalog sets and names, the user's files, or objects."""

import dataclasses
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sscflp.instances import entries, entry_with_hash, example, fetch, read
from sscflp.model import InputError, Instance

from .records import one_line

Source: TypeAlias = str | os.PathLike[str] | Instance
Sources: TypeAlias = Source | Iterable[Source] | Mapping[str, Instance]

# What lies beside instances in a folder: notes, scripts, earlier results and lock files.
_BYSTANDER = re.compile(
    r"^(\.|~\$|__|readme|licen[cs]e)|\.(csv|tsv|json|md|tex|html|png|svg|pdf|log|py|sh)$", re.I
)


class Published(NamedTuple):
    """What the catalog says of an instance."""

    sha256: str
    best_known: float
    proved_optimal: bool


class Subject(NamedTuple):
    name: str
    group: str
    load: Callable[[], Instance]
    entry: Published | None = None


def find_subjects(sources: Sources, reading: Mapping[str, Any]) -> list[Subject]:
    """`reading` holds options of `read`. Every catalog file is fetched before any run starts."""
    if isinstance(sources, Mapping):
        found = [_given(str(name), instance) for name, instance in sources.items()]
    else:
        many = isinstance(sources, Iterable) and not isinstance(sources, str)
        items: list[Any] = list(sources) if many else [sources]  # type: ignore[arg-type]
        found = [one for k, item in enumerate(items, 1) for one in _expand(item, k, reading)]
    if not found:
        raise InputError("There is nothing to run: name a catalog set, a file or a folder.")
    _require_one_readable(found)
    return found


def _require_one_readable(subjects: list[Subject]) -> None:
    """One bad file is a failed run, but if all are bad the input is: a wrong layout, perhaps."""
    errors = []
    for k, subject in enumerate(subjects):
        try:
            if subject.entry is None:
                subjects[k] = subject._replace(load=cache(subject.load))
                subjects[k].load()
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def natural_order(name: str) -> list[str | int]:
    """p2 comes before p10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]


def _given(name: str, instance: object) -> Subject:
    if not isinstance(instance, Instance):
        raise InputError(
            f"{name} is of type {type(instance).__name__}: "
            "give catalog names, paths, Instances, or a mapping from name to Instance."
        )
    return Subject(one_line(name), "given", lambda: instance)


def _expand(source: object, number: int, reading: Mapping[str, Any]) -> Iterator[Subject]:
    if not isinstance(source, str | os.PathLike):
        yield _given(f"instance {number}", source)
    elif (path := Path(source)).is_dir() and not _holds_tables(path):
        if not (files := list(_instances_in(path))):
            raise InputError(f"{path} holds no benchmark file, workbook or folder of tables.")
        yield from (_from_path(file, reading) for file in files)
    elif path.exists():
        yield _from_path(path, reading)
    elif source == "example":
        yield _given("example", example())
    else:
        try:
            named = entries(str(source))
        except InputError as error:
            raise InputError(f"There is no file or folder {source}. {error}") from None
        yield from (_from_path(fetch(entry.name), reading) for entry in named)


def _holds_tables(folder: Path) -> bool:
    return any(file.stem.lower() == "customers" for file in folder.glob("*.*"))


def _instances_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.glob("*"), key=lambda path: natural_order(path.name)):
        if _BYSTANDER.search(path.name):
            continue
        if path.is_file() or _holds_tables(path):
            yield path
        elif not path.is_symlink():
            yield from _instances_in(path)


def _from_path(path: Path, reading: Mapping[str, Any]) -> Subject:
    """A published file is known by its hash, wherever it lies, unless it is read differently."""
    entry, load = None, partial(read, path, **reading)
    with suppress(OSError):
        entry = entry_with_hash(hashlib.sha256(path.read_bytes()).hexdigest())
    if entry and dict(reading) in ({}, {"layout": entry.layout}):
        facts = Published(entry.sha256, entry.best_known, entry.proved_optimal)
        return Subject(entry.name, entry.paper_class or entry.set, load, facts)
    whole = Path(os.path.normpath(path.absolute()))
    return Subject(one_line(f"{whole.parent.name}/{whole.name}"), one_line(whole.parent.name), load)


# Saved hashes were made without these fields, so each counts only when it is set.
_UNSET = {"rules": (), "splittable": False, "circuity": 1.0, "unit": 1.0} | dict.fromkeys(
    ("distance", "currency", "distance_unit", "service_bands", "supply", "objective", "within")
)
_UNSET |= {"size_capacity": {}}
_FOR_REPORTS = ("notes", "current_size", "included_handling", "road_map")


def fingerprint(instance: Instance) -> str:
    """A hash of all that bears on an instance's plans."""
    digest = hashlib.sha256()

    def feed(value: Any) -> None:
        if dataclasses.is_dataclass(value):
            for field in dataclasses.fields(value):
                part = getattr(value, field.name)
                unset = _UNSET | ({"max_distance": None} if value is instance else {})
                if field.name in _FOR_REPORTS:
                    continue
                if field.name not in unset or ascii(part) != ascii(unset[field.name]):
                    digest.update(field.name.encode())
                    feed(part)
        elif isinstance(value, np.ndarray):
            digest.update(f"{value.dtype}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value).data)
        elif isinstance(value, tuple) and value and not isinstance(value[0], str):
            for item in value:
                feed(item)
        else:
            digest.update(ascii(value).encode())

    feed(instance)
    return digest.hexdigest()[:32]
