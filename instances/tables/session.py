"""What the tables of one problem share: the user's settings, the faults found, the assumptions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sscflp.model import InputError, listing

from ..cures import CurableError, Cure
from .headers import FIELDS

SHOWN = 5  # faults of one kind that a message spells out


class Session:
    def __init__(self, options: Mapping[str, Any]) -> None:
        self.decimal = _one_of(options, "decimal", (".", ","))
        self.dash = _one_of(options, "dash", ("zero", "empty"))
        self.encoding = _checked_encoding(options.get("encoding"))
        self.columns = _named_columns(options.get("column") or {})
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.marks: dict[tuple[str, str], set[str]] = {}  # decimal marks seen, by dialect and table
        self._faults: list[str] = []
        self._counts: Counter[str] = Counter()
        self._cures: list[Cure] = []

    def note(self, assumption: str) -> None:
        if assumption not in self.notes:
            self.notes.append(assumption)

    def warn(self, doubt: str) -> None:
        """For a reading that is likely right, but would give a plausible wrong plan if not."""
        if doubt not in self.warnings:
            self.warnings.append(doubt)

    def fault(self, message: str, kind: str = "", cures: Iterable[Cure] = ()) -> None:
        """Record a fault and read on, so that the user gets all of them at once."""
        self._counts[kind] += 1
        self._cures += [cure for cure in cures if cure not in self._cures]
        if (not kind or self._counts[kind] <= SHOWN) and message not in self._faults:
            self._faults.append(message)

    @property
    def has_faults(self) -> bool:
        return bool(self._faults)

    def more_faults(self, kind: str, count: int) -> None:
        self._counts[kind] += count

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.fault(str(error), cures=getattr(error, "cures", ()))

    @contextmanager
    def forgiving(self) -> Iterator[list[str]]:
        """Hand the faults of a block to the caller instead of recording them."""
        recorded = self._faults, self._counts, self._cures
        self._faults, self._counts, self._cures = [], Counter(), []
        try:
            yield self._faults
        finally:
            self._faults, self._counts, self._cures = recorded

    def raise_faults(self) -> None:
        rest = [
            f"... and {count - SHOWN:,} more like that in {kind}."
            for kind, count in self._counts.items()
            if kind and count > SHOWN
        ]
        if self._faults:
            raise CurableError("\n".join(self._faults + rest), self._cures)

    @contextmanager
    def together(self) -> Iterator[None]:
        """A fault that ends the reading comes in one message with those recorded before."""
        try:
            yield
        except InputError as error:
            if not self._faults or str(error).startswith(self._faults[0]):
                raise
            self.fault(str(error), cures=getattr(error, "cures", ()))
        self.raise_faults()

    def decimal_mark(self, dialect: str, table: str) -> str:
        """The mark for a column that proves none itself; "" if that would be a guess."""
        own = self.marks.get((dialect, table), set())
        alike = {mark for (kind, _), seen in self.marks.items() if kind == dialect for mark in seen}
        for marks in ({self.decimal} - {""}, own, alike):
            if marks:
                return min(marks) if len(marks) == 1 else ""
        return ""


def _one_of(options: Mapping[str, Any], name: str, choices: tuple[str, ...]) -> str:
    value = options.get(name)
    if value is not None and not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} is {value!r}: give {' or '.join(map(repr, choices))}.")
    return value or ""


def _checked_encoding(name: Any) -> str | None:
    try:
        if name is not None:
            "a".encode(name)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"encoding is {name!r}: give a name such as cp1250 or gbk.") from None
    return None if name is None else str(name)


def _named_columns(given: Any) -> dict[str, dict[str, str]]:
    """The header that the user named for each table and field."""
    if isinstance(given, Mapping):
        given = [f"{key}={'' if header is None else header}" for key, header in given.items()]
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    columns: dict[str, dict[str, str]] = {table: {} for table in FIELDS}
    for item in given:
        key, equals, header = str(item).partition("=")
        table, _, field = key.strip().lower().replace("-", "_").replace(" ", "_").partition(".")
        if not equals or table not in FIELDS:
            raise InputError(
                f"--column {item!r} is not TABLE.FIELD=HEADER: the tables are {listing(FIELDS)}."
            )
        if "value" in FIELDS[table] and field in ("cost", "unit_cost", "distance"):
            field = "value"
        field = "unserved_penalty" if field == "penalty" else field
        field = "handling_cost" if field == "handling" else field
        is_resource = field.startswith(
            {"customers": "demand_", "sites": "capacity_"}.get(table, ())
        )
        if field not in FIELDS[table] and not is_resource:
            raise InputError(f"--column {item!r}: {table} has the fields {listing(FIELDS[table])}.")
        columns[table][field] = header.strip()
    return columns
