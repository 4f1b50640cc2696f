"""The table of settings, by which a folder or a workbook holds its whole study."""

import re
from collections.abc import Iterator
from typing import Any

from sscflp.model import OBJECTIVES, InputError, listing

from ... import limits
from ...options import CHANGES, LIFTABLE, LIFTED, SETTINGS, SWITCHES, check_amount
from ..files.sheets import Sheet
from ..words.cells import Percentage, Uncalculated, quoted, text, texts, unguarded, yes_or_no
from ..words.headers import REMARKS, means, words
from ..words.numerals import numeral

FORMAT = 3

_IDS = ("must_open", "must_close", "split")
_NAMES = ("resource", "products", "ignore")  # lists whose items may hold commas
_NUMBERS = ("service_bands", "no_route")
_LIMITS = ("service_level", "max_moved", "max_open_per", "min_open_per")
_LISTS = (*_NAMES, *_NUMBERS, *_LIMITS, *CHANGES, "accept")
_CHOICES = ("metric", "existing", "travel", "cost_by", "vehicle", "direction")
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
    "handling_cost": "handling(_costs)?",
}


def setting_name(header: str) -> str | None:
    name = "_".join(words(header))
    aliased = (known for known, pattern in _ALIASES.items() if re.fullmatch(pattern, name))
    return name if name in SETTINGS else next(aliased, None)


def read_settings(sheet: Sheet, decimal: str) -> dict[str, Any]:
    """The options, and the format. A setting with several values may take several rows."""
    rows, settings = dict(_rows(sheet)), dict[str, Any]()
    for number in [n for n, row in rows.items() if words(text(row[0])) == ["format"]]:
        settings["format"] = checked_format(sheet.origin, rows.pop(number)[1], FORMAT)
    for number, (header, *cells) in rows.items():
        place = f"{sheet.origin}, row {number}"
        if (name := setting_name(text(header))) is None:
            raise InputError(f"{place} sets {quoted(header)}: use {listing(SETTINGS, 60)}.")
        values = [setting_value(name, cell, place, sheet.dialect, decimal) for cell in cells]
        if name in (*_IDS, *_LISTS):
            settings.setdefault(name, []).extend(one for v in values for one in limits.several(v))
        elif len(values) > 1 or settings.setdefault(name, values[0]) != values[0]:
            raise InputError(f"{place}: there are several values for {name}; give one.")
    return settings


def checked_format(origin: str, version: Any, newest: int) -> int:
    if text(version) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{origin} has format {quoted(version)}, and this version of sscflp reads formats up "
            f"to {newest}: upgrade sscflp."
        )
    return int(text(version))


def _rows(sheet: Sheet) -> Iterator[tuple[int, list[Any]]]:
    """Those that set something, by number: the name, then the values."""
    first, remarks = 0, set[int]()
    for number, *row in sheet.rows().itertuples():
        titles = {k: title for k, title in enumerate(texts(row)) if title}
        found = [k for k, title in titles.items() if means(title, ("name|setting",))]
        if found and (
            found[0] == min(titles) or any(means(t, ("value",)) for t in titles.values())
        ):
            first, remarks = found[0], {k for k, title in titles.items() if means(title, REMARKS)}
        elif len(kept := sorted(titles.keys() - remarks, key=lambda k: (k != first, k))) > 1:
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
    is_share = isinstance(cell, Percentage) and name in (*CHANGES, "inbound_rate", "max_moved")
    written = f"{100 * cell:.12g}%" if is_share else text(cell)

    def amount(cell: Any) -> Any:
        if re.fullmatch(r"\d[\d.,]* ?%", text(cell)):
            share = _number(name, cell[:-1], dialect, decimal)
            return share / 100 if name == "demand_factor" else f"{text(share)}%"
        return _number(name, cell, dialect, decimal)

    if isinstance(cell, Uncalculated):
        raise InputError(f"{name} is a formula with no stored result; recalculate and save it.")
    if name in LIFTABLE and written.lower() in (LIFTED, "no limit", "unlimited"):
        return LIFTED
    if name in _IDS:
        return ["all"] if name == "split" and written.lower() == "all" else [limits.Cell(written)]
    if name in _LISTS:
        between = r"; ?|,? +" if name in _NUMBERS else r" ?; ?|, +"
        parts = re.split(" ?; ?" if name in _NAMES else between, written)
        if name in _NUMBERS:
            return [_number(name, part, dialect, decimal) for part in parts]
        if name in CHANGES[1:]:  # as in F1=80%
            if not isinstance(cell, str) and not is_share:
                return [text(amount(cell))]
            return [
                f"{key}{sign}{text(amount(own.strip()))}"
                for key, sign, own in (p.rpartition("=") for p in parts)
            ]
        limits.check_list(name, parts)
        return parts
    if name in SWITCHES:
        if (said := yes_or_no(cell)) is None:
            raise InputError(f"{name} is {quoted(cell)}: write true or false.")
        return said
    if name == "objective" and (written := "-".join(words(written))) not in OBJECTIVES:
        raise InputError(f"objective is {quoted(cell)}: choose one of {listing(OBJECTIVES)}.")
    if name in (*_CHOICES, "objective", "currency", "distance_unit"):
        return written.lower() if name in _CHOICES else written
    if name in ("demand_factor", "inbound_rate"):
        return amount(written if is_share else cell)
    value = _number(name, cell, dialect, decimal)
    if "_open" in name and not value.is_integer():
        raise InputError(f"{name} is {quoted(cell)}: give a whole number.")
    return int(value) if "_open" in name else value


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
    is_limit = name.endswith(("capacity", "max_distance", "unserved_penalty"))
    check_amount(name, 0 if is_limit and value == float("inf") else value)
    return value
