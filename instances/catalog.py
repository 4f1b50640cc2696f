"""Find a public benchmark instance: in SSCFLP_DATA, then in the cache, then by download."""

import hashlib
import os
from pathlib import Path
from typing import Any

from sscflp.model import InputError, Instance, cache_folder

from .catalog_entries import Entry, entries
from .layouts import read_layout

UPSTREAM = (
    "https://raw.githubusercontent.com/Oscar-Oliveira/OR-Datasets/"
    "e31f6d172e9fab17f6a8c070e173fd63d781c271/Facility-Location/SSCFLP/original/"
)
TIMEOUT = 20  # seconds of silence after which a download fails


def load(name: str, **rules: Any) -> Instance:
    """A catalog instance, such as "holmberg/p58", with any rules of `Instance`."""
    instance = read_layout(fetch(name))
    return instance.replace(**rules) if rules else instance


def fetch(name: str) -> Path:
    """The path of a catalog instance's file, whose hash has been checked."""
    entry = entries(name)[0]
    if entry.name != name:
        raise InputError(f"{name} is a whole set: name one instance, such as {entry.name}.")
    if (folder := os.environ.get("SSCFLP_DATA")) and (path := Path(folder, name)).is_file():
        if not _intact(path, entry):
            raise InputError(
                f"{path} is unreadable, or is not the published {name} (its SHA-256 differs). "
                "Replace or remove it, or read it by its path."
            )
        return path
    if (cache := cache_folder("benchmarks")) is None:
        raise InputError(f"No folder can hold {name}: set SSCFLP_CACHE. {_by_hand(entry)}")
    if not _intact(cache / name, entry):
        _download(entry, cache / name)
    return cache / name


def _intact(path: Path, entry: Entry) -> bool:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == entry.sha256
    except OSError:
        return False


def _download(entry: Entry, path: Path) -> None:
    import pooch

    try:
        pooch.retrieve(
            UPSTREAM + entry.upstream,
            known_hash=f"sha256:{entry.sha256}",
            fname=path.name,
            path=path.parent,
            downloader=pooch.HTTPDownloader(timeout=TIMEOUT),
        )
    except (OSError, ValueError) as error:  # every error of `requests` is an OSError
        cause = type(error).__name__ if isinstance(error, OSError) else "the hash did not match"
        raise InputError(f"Cannot download {entry.name} ({cause}). {_by_hand(entry)}") from error


def _by_hand(entry: Entry) -> str:
    return (
        f"To work offline, save {UPSTREAM}{entry.upstream} as FOLDER/{entry.name} and set "
        "SSCFLP_DATA=FOLDER, or copy the folder that `sscflp fetch` fills on a connected machine."
    )
