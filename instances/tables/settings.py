"""The table of settings, by which a folder or a workbook holds its whole study."""

import re
from collections.abc import Iterator
from typing import Any

from sscflp.model import OBJECTIVES, InputError, listing

from .. import limits
from ..options import LIFTABLE, LIFTED, SETTINGS, check_amount
from .cells import Percentage, Uncalculated, quoted, text, unguarded, yes_or_no
from .headers import REMARKS, fitting, words
from .numerals import numeral
from .sheets import Sheet

FORMAT = 2  # a study that the first release could misread says so; all others have format 1
FIRST_SETTINGS = (
    *("min_open", "max_open", "unserved_penalty"),
    *("rate", "per_unit", "metric", "max_distance"),
)

_IDS = ("must_open", "must_close", "split")
_LISTS = ("resource", "service_level", "max_moved", "max_open_per", "min_open_per", "service_bands")
_WORDS = ("metric", "objective", "existing", "currency", "distance_unit")
_ALIASES = {
    "demand_factor": "demand_?(multiplier|scale)",
    "max_open": "max(imum)?_(open_)?(sites|facilities)",
    "min_open": "min(imum)?_(open_)?(sites|facilities)",
    "must_open": "(sites_that_|forced?_)(must_)?open",
    "must_close": "(sites_that_|forced?_)(must_)?closed?",
    "min_load": "min(imum)?_(load|throughput)",
    "max_distance": "maximum_distance",
    "unserved_penalty": "penalty",
    "service_level": "service",
}


def setting_name(header: str) -> str | None:
    name = "_".join(words(header))
    aliased = (known for known, pattern in _ALIASES.items() if re.fullmatch(pattern, name))
    return name if name in SETTINGS else next(aliased, None)


def read_settings(sheet: Sheet, decimal: str) -> tuple[int, dict[str, Any]]:
    """The format, and the options. A setting with several values may take several rows."""
    rows = dict(_rows(sheet))
    versions = {n: text(row[1]) for n, row in rows.items() if words(text(row[0])) == ["format"]}
    for version in set(versions.values()) - {"1", str(FORMAT)}:
        raise InputError(
            f"{sheet.origin} has format {quoted(version)}, and this version of sscflp reads "
            f"formats up to {FORMAT}: upgrade sscflp."
        )
    settings: dict[str, Any] = {}
    for number, (header, *cells) in rows.items():
        if number in versions:
            continue
        place = f"{sheet.origin}, row {number}"
        if (name := setting_name(text(header))) is None:
            raise InputError(f"{place} sets {quoted(header)}: use {listing(SETTINGS, 50)}.")
        values = [setting_value(name, cell, place, sheet.dialect, decimal) for cell in cells]
        if name in (*_IDS, *_LISTS):
            settings.setdefault(name, []).extend(one for v in values for one in limits.several(v))
        elif len(values) > 1 or settings.setdefault(name, values[0]) != values[0]:
            raise InputError(f"{place}: there are several values for {name}; give one.")
    return max(map(int, versions.values()), default=FORMAT), settings


def _rows(sheet: Sheet) -> Iterator[tuple[int, list[Any]]]:
    """Those that set something, by number: the name, then the values."""
    first, remarks = 0, set[int]()
    for number, row in enumerate(sheet.rows(), 1):
        titles = [(k, text(cell)) for k, cell in enumerate(row) if text(cell)]
        if (found := fitting(titles, ("name|setting",))) and (
            found[0] == titles[0][0] or fitting(titles, ("value",))
        ):
            first, remarks = found[0], set(fitting(titles, REMARKS))
            continue
        kept = sorted((k for k, _ in titles if k not in remarks), key=lambda k: k != first)
        if len(kept) > 1:
            yield number, [row[k] for k in kept]
        elif kept and numeral(row[kept[0]]).kind == "number":
            raise InputError(
                f"{sheet.origin}, row {number}: {quoted(row[kept[0]])} has no name beside it; "
                "give the setting's name, or delete the row."
            )


def setting_value(name: str, cell: Any, place: str, dialect: str, decimal: str) -> Any:
    """The option that a cell states, checked as far as it can be without the study."""
    try:
        return _value(name, unguarded(cell) if len(dialect) == 1 else cell, dialect, decimal)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _value(name: str, cell: Any, dialect: str, decimal: str) -> Any:
    written = "100%" if isinstance(cell, Percentage) else text(cell)
    if isinstance(cell, Uncalculated):
        raise InputError(
            f"{name} is a formula with no stored result; open the workbook and save it."
        )
    if name in LIFTABLE and written.lower() in (LIFTED, "no limit", "unlimited"):
        return LIFTED
    if name in _IDS:
        return ["all"] if name == "split" and written.lower() == "all" else [limits.Cell(written)]
    if name in _LISTS:
        return _list(name, written, dialect, decimal)
    if name in ("per_unit", "greenfield"):
        if (said := yes_or_no(cell)) is None:
            raise InputError(f"{name} is {quoted(cell)}: write true or false.")
        return said
    if name == "objective" and (written := "-".join(words(written))) not in OBJECTIVES:
        raise InputError(f"objective is {quoted(cell)}: choose one of {listing(OBJECTIVES)}.")
    if name in _WORDS:
        return written.lower() if name in ("metric", "existing") else written
    if name == "demand_factor" and re.fullmatch(r"\d[\d.,]* ?%", written):
        return _number(name, written[:-1], dialect, decimal) / 100
    value = _number(name, cell, dialect, decimal)
    if name.endswith("_open") and not value.is_integer():
        raise InputError(f"{name} is {quoted(cell)}: give a whole number.")
    return int(value) if name.endswith("_open") else value


def _list(name: str, written: str, dialect: str, decimal: str) -> list[Any]:
    between = r"; ?|,? +" if name == "service_bands" else r" ?; ?|, +"
    parts = [written] if name == "resource" and ";" not in written else re.split(between, written)
    if name == "service_bands":
        return [_number(name, part, dialect, decimal) for part in parts]
    for part in parts:
        if name == "service_level":
            limits.service_level(part)
        elif name == "max_moved":
            limits.moved(part)
        elif name != "resource":
            limits.per_group(name, part)
    return parts


def _number(name: str, cell: Any, dialect: str, decimal: str) -> float:
    number, mark = numeral(cell), "," if "," in text(cell) else "."
    if number.kind != "number":
        raise InputError(f"{name} is {quoted(cell)}: give a number.")
    if number.ambiguous and not decimal and (mark == ",") != (dialect == ";"):
        raise InputError(
            f"{name} is {quoted(cell)}, which is {number.point:g} with a decimal point and "
            f"{number.comma:g} with a decimal comma: say which with --decimal . or --decimal ,"
        )
    value = number.value((decimal or mark) if dialect != "," or mark == "," else ".")
    is_unlimited = value == float("inf") and name in (
        "capacity",
        "max_distance",
        "unserved_penalty",
    )
    check_amount(name, 0 if is_unlimited else value)
    return value
