"""A table of scenarios: a name in each row, and a setting in each column."""

from collections.abc import Mapping
from typing import Any

from sscflp.model import InputError, listing

from ..options import OPTIONS, SETTINGS, given
from .asides import is_aside
from .cells import quoted, says_total, text
from .finding import Finder
from .headers import REMARKS, means
from .session import Session
from .settings import setting_name, setting_value
from .table import TITLE_ROWS, Table

Scenarios = dict[str, dict[str, Any]]

_NAME = ("scenario(name)?|name|case|id",)


def read_scenarios(source: Any, decimal: str | None, encoding: str | None) -> Scenarios:
    """An empty cell leaves a setting as the study has it."""
    session = Session({"decimal": decimal, "encoding": encoding})
    if isinstance(source, Mapping):
        scenarios = _from_mapping(source, session)
    else:
        scenarios = _from_table(_table(source, session), session)
    session.raise_faults()
    if not scenarios:
        raise InputError("There are no scenarios: give a row with a name for each.")
    return scenarios


def _table(source: Any, session: Session) -> Table:
    sheets = Finder(None, session).given("scenarios", source).readings
    tables = [
        Table("scenarios", sheet, top, session)
        for sheet in sheets
        for top in range(min(TITLE_ROWS, len(sheet.head)))
    ]
    if not tables:
        raise InputError(f"scenarios ({sheets[0].origin}) is empty: give a header and its rows.")
    return max(tables, key=lambda table: sum(bool(setting_name(t)) for t in table.titles[:100]))


def _from_table(table: Table, session: Session) -> Scenarios:
    names = {k: name for k, title in enumerate(table.titles) if (name := setting_name(title))}
    others = [k for k in range(len(table.titles)) if k not in names and table.sample(k)]
    others = [k for k in others if not means(table.titles[k], REMARKS)]
    if not others:
        raise InputError(f"{table} has no column of names: add one under the header scenario.")
    key = next((k for k in others if means(table.titles[k], _NAME)), others[0])
    if unknown := [k for k in others if k != key and (table.titles[k] or k > key)]:
        raise _no_setting(str(table), [table.titles[k] for k in unknown])
    if len(set(names.values())) < len(names):
        twice = [table.titles[k] for k, n in names.items() if [*names.values()].count(n) > 1]
        raise InputError(f"{table}: {listing(map(quoted, twice))} set the same: keep one.")
    table.load([key])
    scenarios: Scenarios = {}
    for position, name in enumerate(table.texts(key)):
        cells = {setting: table.body[k].iloc[position] for k, setting in names.items()}
        cells = {setting: cell for setting, cell in cells.items() if text(cell)}
        place = table.row(position)
        if (not cells and position and is_aside(table, position, [key], [*names])) or not (
            name or cells
        ):
            continue
        if not name or name in scenarios:
            session.fault(f"{place}: give each scenario a name of its own.")
        if says_total(name) and 1 < position == len(table.body) - 1:
            session.fault(f"{place}: {quoted(name)} looks like a total: delete it, or rename it.")
        scenarios[name] = {}
        for setting, cell in cells.items():
            with session.collecting():
                value = setting_value(setting, cell, place, table.sheet.dialect, session.decimal)
                scenarios[name][setting] = value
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
        scenarios[str(name)] = options = {}
        for header, value in given(dict(settings)).items():
            if (setting := header if header in OPTIONS else setting_name(str(header))) is None:
                raise _no_setting(place, [header])
            with session.collecting():
                is_text = isinstance(value, str) and setting in SETTINGS
                options[setting] = (
                    setting_value(setting, value, place, "frame", "") if is_text else value
                )
    return scenarios


def _no_setting(place: str, headers: list[Any]) -> InputError:
    return InputError(
        f"{place}: {listing(map(quoted, headers))} is no setting: use {listing(SETTINGS, 50)}."
    )
