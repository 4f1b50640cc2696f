"""Turn a user's arguments into validated, read-only values."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import InputError, listing

LARGEST = 1e100  # sums and squares of such numbers still fit a float
TOLERANCE = 1e-12  # a load fits if it is at most capacity × (1 + TOLERANCE), and so for any rule
MOST = {"customer": 10_000_000, "site": 1_000_000}
OBJECTIVES = ("cost", "mean-distance", "coverage", "fewest-sites", "worst-distance")


def numbers(name: str, values: Any) -> Floats:
    """A read-only copy as floats."""
    try:
        if isinstance(values, Mapping | str | bytes) or np.iscomplexobj(values):
            raise TypeError(f"got {type(values).__name__}")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers ({error}).") from None
    if np.ma.is_masked(values):
        array[np.ma.getmaskarray(values)] = np.nan
    array.flags.writeable = False
    return array


def vector(name: str, values: Any, owner: str, length: int | None = None) -> Floats:
    """One number per customer or site. With a `length`, a single number stands for all."""
    array = numbers(name, values)
    if array.ndim == 0 and length is not None:
        return numbers(name, np.full(length, array))
    if array.ndim != 1 or not len(array) or length not in (None, len(array)):
        wanted = "at least one" if length is None else length
        raise InputError(
            f"{name} has shape {array.shape}: give one number per {owner} ({wanted} in all)."
        )
    return array


def require_amounts(
    name: str, array: Floats, place: Callable[[int], str], allow_infinity: bool = False
) -> None:
    """Refuse NaN and negative numbers. `place` names the owner of a flat index."""
    good = (array >= 0) & (array <= LARGEST)
    if allow_infinity:
        good |= array == np.inf
    if not good.all():
        bad = np.flatnonzero(~good)
        shown = [f"{array.flat[k]:g} for {place(int(k))}" for k in bad[:5]]
        rest = f" and {len(bad) - 5:,} more" if len(bad) > 5 else ""
        cure = f"give a number from 0 to {LARGEST:g}" + ", or inf" * allow_infinity
        raise InputError(f"{name} is {'; '.join(shown)}{rest}: {cure}.")


def require_finite(name: str, array: Floats, place: Callable[[int], str]) -> None:
    for k in np.flatnonzero(~(np.abs(array) <= LARGEST))[:1]:
        raise InputError(f"{name} is {array.flat[k]:g} for {place(int(k))}: give a finite number.")


def number(name: str, value: Any, signed: bool = False) -> float:
    least = -LARGEST if signed else 0
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= value <= LARGEST:  # type: ignore[operator]
        cure = "one finite number" + ", 0 or more" * (not signed)
        raise InputError(f"{name} is {value!r:.60}: give {cure}.")
    return float(value)


def share(name: str, value: Any) -> float:
    if (fraction := number(name, value)) > 1:
        hint = f", such as {fraction / 100:g} for {fraction:g}%" * (fraction <= 100)
        raise InputError(f"{name} is {fraction:g}: give a fraction from 0 to 1{hint}.")
    return fraction


def texts(name: str, values: Any) -> tuple[str, ...]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of ids, such as [{str(values)!r}].")
    items = tuple(values)
    if set(map(type, items)) <= {str}:
        return items
    for item in items:
        if not isinstance(item, str):
            raise InputError(
                f"{name} holds {item!r}, but ids are text (a number could mean an index): "
                f"write {str(item)!r}."
            )
    return tuple(map(str, items))


def ids(name: str, values: Sequence[str] | None, length: int) -> tuple[str, ...]:
    if values is None:
        return tuple(map(str, range(1, length + 1)))
    if isinstance(values, set | frozenset):
        raise InputError(f"{name} is a set, which has no order: give a list.")
    items = texts(name, values)
    if len(items) != length:
        raise InputError(f"{name} has {len(items)} ids for {length} rows: give one id per row.")
    if len(set(items)) < length:
        twice = [repr(item) for item, count in Counter(items).items() if count > 1]
        raise InputError(f"{name} repeats {listing(twice)}: give each its own id.")
    return items


def count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise InputError(f"{name} is {value!r}: give a whole number, 0 or more.")
    return int(value)


def known_ids(name: str, values: Any, ids: Sequence[str], owner: str) -> tuple[str, ...]:
    """Some of the ids, each once."""
    chosen = tuple(dict.fromkeys(texts(name, values)))
    known = set(ids) if chosen else ()
    if unknown := [repr(one) for one in chosen if one not in known]:
        raise InputError(
            f"{name} names {listing(unknown)}, but the {owner} ids are {listing(map(repr, ids))}."
        )
    return chosen


def require_openable(
    prefix: str, owners: str, opened: Sequence[str], closed: Sequence[str], most: int | None
) -> None:
    """That `must_open` contradicts neither `must_close` nor `max_open`."""
    if both := sorted(set(opened) & set(closed)):
        raise InputError(
            f"{prefix}must_open and must_close both name {listing(map(repr, both))}: "
            "keep each in one."
        )
    if most is not None and len(opened) > most:
        raise InputError(
            f"{prefix}must_open names {len(opened)} {owners} but max_open is {most}: "
            "name fewer, or raise max_open."
        )


def require_fields(owner: str, record: Any, names: Iterable[str]) -> None:
    known = [field.name for field in dataclasses.fields(record)]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{owner} has no {listing(unknown)}: use {listing(known, 30)}.")


def require_few(owner: str, count: int) -> None:
    if count > MOST[owner]:
        raise InputError(
            f"The instance has {count:,} {owner}s, and the limit is {MOST[owner]:,}: "
            f"merge neighbouring {owner}s, or solve region by region."
        )


def objective(name: Any) -> str:
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(f"objective is {name!r}: choose one of {listing(map(repr, OBJECTIVES))}.")
    return name
