"""What is known about each public benchmark instance. The files themselves are not shipped."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sscflp.model import InputError, listing


class Entry(NamedTuple):
    name: str  # "set/file"
    paper_class: str  # "C1" to "C11", or empty
    layout: str
    customers: int
    sites: int
    best_known: float  # rounded to two decimals
    proved_optimal: bool
    upstream: str
    sha256: str

    @property
    def set(self) -> str:
        return self.name.partition("/")[0]


def entries(*names: str) -> list[Entry]:
    """The entries of these instances and sets, each once; with no name, the whole catalog."""
    chosen: list[Entry] = []
    for name in names:
        found = [entry for entry in _table() if name in (entry.name, entry.set)]
        if not found:
            raise InputError(f"The catalog has no {name!r}: {_alternatives(str(name))}.")
        chosen += found
    return list(dict.fromkeys(chosen) if names else _table())


def entry_with_hash(sha256: str) -> Entry | None:
    return next((entry for entry in _table() if entry.sha256 == sha256), None)


def _alternatives(name: str) -> str:
    if near := [entry.name for entry in _table() if entry.set == name.partition("/")[0]]:
        return f"that set runs from {near[0]} to {near[-1]}"
    sets = listing(dict.fromkeys(entry.set for entry in _table()))
    return f"its sets are {sets}, and an instance is named like holmberg/p1"


@cache
def _table() -> tuple[Entry, ...]:
    with Path(__file__).with_name("catalog.csv").open(encoding="utf-8", newline="") as file:
        return tuple(
            Entry(
                name=row["name"],
                paper_class=row["paper_class"],
                layout=row["layout"],
                customers=int(row["customers"]),
                sites=int(row["sites"]),
                best_known=float(row["best_known"]),
                proved_optimal=row["proved_optimal"] == "yes",
                upstream=row["upstream"],
                sha256=row["sha256"],
            )
            for row in csv.DictReader(file)
        )
