"""The readers' front doors. pandas is imported only once a table is to be read."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sscflp.model import Distances, InputError, Instance, listing

from .layouts import read_layout
from .options import (
    OPTIONS,
    SETTINGS,
    TABLES,
    WORKBOOKS,
    check_amount,
    check_pricing,
    refuse_unknown,
)

Columns = Mapping[str, str] | Iterable[str]


def read(path: str | os.PathLike[str], layout: str | None = None, **options: Any) -> Instance:
    """Read a benchmark file, a folder of tables or a workbook.

    `layout` names a benchmark file's layout where it cannot be told. `options` are those of
    `from_tables`; a table given among them replaces the one in the folder or workbook.
    """
    refuse_unknown("read", options, OPTIONS)
    source, options = _existing(path), _given(options)
    if source.is_dir() or source.suffix.lower() in WORKBOOKS:
        if layout is not None:
            raise InputError(f"{path} holds tables, and --layout is for benchmark files: drop it.")
        from .tables import read_tables

        return read_tables(source, options)
    if source.suffix.lower() in (".csv", ".tsv") and layout is None:
        raise InputError(
            f"{path} is one table, but a problem needs customers and sites: give their folder, "
            "or each file with --customers, --sites and --costs."
        )
    return adjusted(read_layout(source, layout, options.get("capacity")), **options)


def from_tables(
    *,
    customers: Any = None,
    sites: Any = None,
    costs: Any = None,
    unit_costs: Any = None,
    distances: Any = None,
    column: Columns | None = None,
    capacity: float | None = None,
    fixed_cost: float | None = None,
    rate: float | None = None,
    per_unit: bool | None = None,
    metric: str | None = None,
    max_distance: float | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    encoding: str | None = None,
    **rules: Any,
) -> Instance:
    """Build an instance from DataFrames or files (CSV, TSV, xlsx), joined by id.

    Give at most one of `costs` (for a customer's whole demand), `unit_costs` and `distances`, long
    or as a matrix; with none, distances come from the coordinates. A distance costs `rate` (1),
    times the demand unless `per_unit` is False. `column` names headers that are not understood, as
    in {"customers.demand": "POP2000"}. `capacity` and `fixed_cost` give one value for all sites.
    `decimal` ("." or ","), `dash` ("zero" or "empty") and `encoding` settle ambiguous files.
    `rules` are those of `Instance`.
    """
    options = {name: value for name, value in locals().items() if name != "rules"} | rules
    refuse_unknown("from_tables", options, OPTIONS)
    from .tables import read_tables

    return read_tables(None, _given(options))


def adjusted(instance: Instance, **options: Any) -> Instance:
    """A ready-made instance under those options of `read` that need no tables."""
    changes = _given(options)
    if isinstance(rule := instance.cost, Distances):
        pricing = {n: changes.pop(n) for n in ("rate", "per_unit", "max_distance") if n in changes}
        if pricing:
            changes["cost"] = rule = dataclasses.replace(rule, **pricing)
            check_pricing(rule.rate, rule.per_unit, rule.metric, rule.max_distance)
    if idle := [name for name in changes if name in (*TABLES, *SETTINGS)]:
        flags = listing(f"--{name.replace('_', '-')}" for name in idle)
        raise InputError(f"This instance is not read from tables, so it takes no {flags}.")
    if "capacity" in changes:
        check_amount("capacity", changes["capacity"], float("inf"))
        changes["capacity"] = [changes["capacity"]] * len(instance.site_ids)
    return instance.replace(**changes) if changes else instance


def read_plan(
    path: str | os.PathLike[str],
    instance: Instance,
    *,
    column: Columns | None = None,
    encoding: str | None = None,
) -> dict[str, str | None]:
    """Each customer's site id, or None if unserved, from a result file or a table."""
    from .tables import plans

    return plans.read_plan(_existing(path), instance, column, encoding)


def write_tables(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write a workbook (.xlsx) or a folder of CSV files that `read` reads back."""
    from .tables import writing

    writing.write_tables(instance, Path(path))


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in options.items()
        if value is not None and not (isinstance(value, list | tuple) and not value)
    }


def _existing(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give a path, not {type(path).__name__}; from_tables takes DataFrames.")
    try:
        Path(path).stat()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from None
    return Path(path)
