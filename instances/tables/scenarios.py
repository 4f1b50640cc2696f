"""A table of scenarios: a name in each row, and a setting in each column."""

import re
from collections.abc import Mapping
from typing import Any

from sscflp.model import InputError, listing

from ..options import CHANGES, OPTIONS, SETTINGS, given
from .layout.asides import is_aside
from .layout.finding import Finder
from .layout.table import TITLE_ROWS, Table
from .session import Session
from .study.settings import setting_name, setting_value
from .words.cells import quoted, says_total, text, texts
from .words.headers import REMARKS, means

Scenarios = dict[str, dict[str, Any]]

_OF_ONE = {
    "demand_factor": "product_factor",
    "capacity": "plant_capacity",
    "status": "plant_status",
}


def read_scenarios(source: Any, decimal: str | None, encoding: str | None) -> Scenarios:
    """An empty cell leaves a setting as the study has it."""
    session = Session(given({"decimal": decimal, "encoding": encoding}))
    with session.together():
        scenarios = (_from_mapping if isinstance(source, Mapping) else _from_table)(source, session)
    if not scenarios:
        raise InputError("There are no scenarios: give a row with a name for each.")
    return scenarios


def _setting(header: str) -> tuple[str, str] | None:
    """Its name, and the id that it is for, as in Capacity of F1."""
    if name := setting_name(header):
        return name, ""
    for what, key in re.findall(r"(?i)^(.+?)(?: of |: ?)(.+)", header):
        name = setting_name(what) or what.lower()
        if (name := _OF_ONE.get(name, name)) in CHANGES:
            return name, f"{key}="
    return None


def _set(options: dict[str, Any], header: str, cell: Any, *where: str) -> None:
    name, key = _setting(header) or (header, "")
    value = setting_value(name, cell, *where)
    options[name] = (
        [*options.get(name, ()), *(key + v for v in value)] if name in CHANGES else value
    )


def _from_table(source: Any, session: Session) -> Scenarios:
    sheet = Finder(None, session).given("scenarios", source).sheet
    tables = [
        Table("scenarios", sheet, top, session) for top in range(len(sheet.head[:TITLE_ROWS]))
    ]
    if not tables:
        raise InputError(f"scenarios ({sheet.origin}) is empty: give a header and its rows.")
    table = max(tables, key=lambda table: sum(bool(_setting(t)) for t in table.titles[:100]))
    names = {k: own for k, title in enumerate(table.titles) if (own := _setting(title))}
    others = [k for k in table.filled if k not in names and not means(table.titles[k], REMARKS)]
    if not others:
        raise InputError(f"{table} has no column of names: add one under the header scenario.")
    key = max(others, key=lambda k: means(table.titles[k], ("scenario(name)?|name|case|id",)))
    if unknown := [table.titles[k] for k in others if k != key and (table.titles[k] or k > key)]:
        raise _no_setting(str(table), unknown)
    if twice := [table.titles[k] for k, n in names.items() if [*names.values()].count(n) > 1]:
        raise InputError(f"{table}: {listing(map(quoted, twice))} set the same: keep one.")
    table.load()
    scenarios: Scenarios = {}
    for position, name in enumerate(texts(table.labels(table.body[key].tolist()))):
        cells = {k: cell for k in names if text(cell := table.body[k].iloc[position])}
        if not cells and (not name or (position and is_aside(table, position, [key], [*names]))):
            continue
        place = table.row(position)
        if not name or name in scenarios:
            session.fault(f"{place}: give each scenario a name of its own.")
        if says_total(name) and 1 < position == len(table.body) - 1:
            session.fault(f"{place}: {quoted(name)} looks like a total: delete it, or rename it.")
        scenarios[name], decimal = {}, session.options.get("decimal", "")
        for k, cell in cells.items():
            with session.collecting():
                _set(scenarios[name], table.titles[k], cell, place, sheet.dialect, decimal)
    return scenarios


def _from_mapping(source: Mapping[Any, Any], session: Session) -> Scenarios:
    """Text is read as in a table. Other values are Python's own, which the readers check."""
    scenarios: Scenarios = {}
    for name, settings in source.items():
        place = f"The scenario {name!r}"
        if not isinstance(settings, Mapping):
            raise InputError(f"{place} is no mapping: give one such as {{'max_open': 3}}.")
        if str(name) in scenarios:
            raise InputError(f"{place} is there twice: give each a name of its own.")
        options = scenarios.setdefault(str(name), {})
        for header, value in given(dict(settings)).items():
            if (setting := (header, "") if header in OPTIONS else _setting(str(header))) is None:
                raise _no_setting(place, [header])
            with session.collecting():
                if setting[1] or (isinstance(value, str) and setting[0] in SETTINGS):
                    _set(options, header, value, place, "frame", "")
                else:
                    options[setting[0]] = value
    return scenarios


def _no_setting(place: str, headers: list[Any]) -> InputError:
    story = f"{place}: {listing(map(quoted, headers))} is no setting"
    return InputError(f"{story}: use {listing(SETTINGS, 60)}.")
