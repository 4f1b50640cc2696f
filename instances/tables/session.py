"""What the stages share: the user's options, and the faults, doubts and notes so far."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from sscflp.model import InputError, listing

from ..cures import CurableError, Cure
from ..limits import several
from ..options import check_reading
from .words.cells import loose
from .words.headers import FIELDS

SHOWN = 5  # faults of one kind that a message spells out

Faults = dict[str, tuple[Cure, ...]]  # the cures for each message

_ALIASES = {"penalty": "unserved_penalty", "handling": "handling_cost"}


class Session:
    def __init__(self, options: Mapping[str, Any]) -> None:
        check_reading(options)
        self.options = options
        self.columns = _named_columns(options.get("column") or {})
        self.said: list[str] = []  # what was read, for the log
        self.notes: list[str] = []  # what was assumed or left out: they travel with the result
        self.caveats: list[str] = []  # notes that may also explain a fault
        self.faults: Faults = {}
        self.marks: dict[tuple[str, str], set[str]] = {}  # decimal marks, by dialect and table

    def ignores(self, name: str) -> bool:
        return loose(name) in (loose(str(one)) for one in several(self.options.get("ignore", ())))

    def fault(self, message: str, *cures: Cure) -> None:
        """Record a fault and read on, so that the user gets all of them at once."""
        self.faults[message] = cures

    def refuse(self, faulty: Any, message: Callable[[int], str], *cures: Cure) -> None:
        """A fault for each position that a mask marks."""
        positions = np.flatnonzero(faulty).tolist()
        lines = list(map(message, positions[:SHOWN]))
        lines += [f"... and {len(positions) - SHOWN:,} more like that."] * (len(positions) > SHOWN)
        if lines:
            self.fault("\n".join(lines), *cures)

    def doubt(self, kind: str, story: str, advice: str, *cures: Cure) -> None:
        """Data that is likely wrong stops the run, unless `accept` confirms this kind."""
        if kind in several(self.options.get("accept", ())):
            self.notes.append(f"{story}; this was accepted")
        else:
            message = f"{story}: {advice}. If it is right as it stands, give --accept {kind}."
            self.fault(message, *(cures or [("--accept", kind)]))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """An error ends the block, and is recorded. One from `raise_faults` ends the reading."""
        try:
            yield
        except ReadingError:
            raise
        except InputError as error:
            self.fault(str(error), *getattr(error, "cures", ()))

    @contextmanager
    def forgiving(self) -> Iterator[Faults]:
        """Hand the faults of a block to the caller instead of recording them."""
        recorded, self.faults = self.faults, {}
        try:
            with self.collecting():
                yield self.faults
        finally:
            self.faults = recorded

    def raise_faults(self) -> None:
        if self.faults:
            cures = dict.fromkeys(tuple(c) for cures in self.faults.values() for c in cures)
            raise ReadingError("\n".join([*self.faults, *(f"({c}.)" for c in self.caveats)]), cures)

    @contextmanager
    def together(self) -> Iterator[None]:
        """All the faults of a block come in one message."""
        with self.collecting():
            yield
        self.raise_faults()


class ReadingError(CurableError):
    """Holds the faults that are recorded."""


def _named_columns(given: Any) -> dict[str, dict[str, str]]:
    """The header that the user named for each table and field."""
    if isinstance(given, Mapping):
        given = [f"{key}={'' if header is None else header}" for key, header in given.items()]
    columns: dict[str, dict[str, str]] = {table: {} for table in FIELDS}
    for item in several(given):
        key, equals, header = str(item).partition("=")
        table, _, field = key.strip().lower().replace("-", "_").replace(" ", "_").partition(".")
        if not equals or table not in FIELDS:
            raise InputError(
                f"--column {item!r} is not TABLE.FIELD=HEADER: the tables are {listing(FIELDS)}."
            )
        is_value = "value" in FIELDS[table] and field in ("cost", "unit_cost", "distance")
        field = "value" if is_value else _ALIASES.get(field, field)
        amount = field.partition("_")[0]  # of a further resource, as in demand_cold
        if field not in FIELDS[table] and amount not in {"demand", "capacity"} & {*FIELDS[table]}:
            raise InputError(f"--column {item!r}: {table} has the fields {listing(FIELDS[table])}.")
        columns[table][field] = header.strip()
    return columns
