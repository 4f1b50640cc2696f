"""The readers' front doors. pandas is imported only once a table is to be read."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sscflp.model import InputError, Instance, report
from sscflp.model.overwriting import note_input  # type: ignore[import-not-found]

from .adjusting import adjusted
from .layouts import read_layout
from .options import OPTIONS, QUESTION, TABLE_FILES, given, refuse_unknown, split_sheet
from .study import Study

Columns = Mapping[str, str] | Iterable[str]


def read(path: str | os.PathLike[str], layout: str | None = None, **options: Any) -> Instance:
    """Read a benchmark file, a folder of tables, a workbook or a GeoPackage.

    `layout` names a benchmark file's layout where it cannot be told. `options` are those of
    `from_tables`; a table given among them replaces the one in the folder or workbook.
    """
    instance, stored = read_study(path, layout, **options)
    if asked := [f"{n}={stored[n]!r}" for n in QUESTION if n in stored and n not in given(options)]:
        logging.getLogger("sscflp").warning(
            "%s sets %s, which an instance does not hold: pass it to solve.", path, ", ".join(asked)
        )
    return instance


def read_study(path: str | os.PathLike[str], layout: str | None = None, **options: Any) -> Study:
    """As `read`, with the settings that the tables hold, of which some are for `solve`."""
    refuse_unknown("read", options, OPTIONS)
    options = given(options)
    if options.get("greenfield") and "customers" not in options and isinstance(path, str | Path):
        source, sheet = split_sheet(path)
        if sheet is not None or source.suffix.lower() in (".txt", ".json", ".zip"):
            return Study(from_tables(customers=path, **options), {})
    if isinstance(path, str | Path) and split_sheet(path)[1] is not None:
        raise InputError(
            f"{path} is one sheet: give the whole file, or name sheets with --customers and "
            "--sites, or make its rows both with --greenfield."
        )
    note_input(source := _existing(path))
    suffix = source.suffix.lower()
    is_text = suffix in (".csv", ".tsv") and layout is not None
    if source.is_dir() or (suffix in TABLE_FILES and suffix != ".txt" and not is_text):
        if layout is not None:
            raise InputError(f"{path} holds tables, and --layout is for benchmark files: drop it.")
        from .tables import read_tables

        return read_tables(source, options)
    return Study(adjusted(read_layout(source, layout, options.get("capacity")), **options), {})


def from_tables(
    *,
    customers: Any = None,
    sites: Any = None,
    costs: Any = None,
    unit_costs: Any = None,
    distances: Any = None,
    sizes: Any = None,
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
    """Build an instance from DataFrames, GeoDataFrames or files, joined by id.

    Give at most one of `costs` (for a customer's whole demand), `unit_costs` and `distances`, long
    or as a matrix; with none, distances come from the coordinates. A distance costs `rate` (1),
    times the demand unless `per_unit` is False. `column` names headers that are not understood, as
    in {"customers.demand": "POP2000"}. `capacity` and `fixed_cost` give one value for all sites.
    `decimal` ("." or ","), `dash` ("zero" or "empty") and `encoding` settle ambiguous files.
    The other keywords are the rules of `Instance`, such as `max_open` and `rules`, and the flags of
    the command line, such as `budget`, `service_level="90%:500"` and `greenfield=True`.
    """
    options = {name: value for name, value in locals().items() if name != "rules"} | rules
    refuse_unknown("from_tables", options, OPTIONS)
    from .tables import read_tables

    return read_tables(None, given(options)).instance


def read_plan(
    path: str | os.PathLike[str],
    instance: Instance,
    *,
    column: Columns | None = None,
    encoding: str | None = None,
) -> dict[str, str | None]:
    """Each customer's site id, or None if unserved, from a result file or a table."""
    from .tables import plans

    if isinstance(path, str | os.PathLike):
        note_input(split_sheet(path)[0], unless=report.is_our_file)
    if isinstance(path, str | os.PathLike) and split_sheet(path)[1] is not None:
        return plans.read_plan(Path(path), instance, column, encoding)
    return plans.read_plan(_existing(path), instance, column, encoding)


def write_tables(
    instance: Instance,
    path: str | os.PathLike[str],
    more: Mapping[str, Iterable[Iterable[Any]]] | None = None,
) -> None:
    """Write a workbook (.xlsx) or a folder of CSV files that `read` reads back.

    `more` has further tables to write with them, each as its rows under its name.
    """
    from .tables import writing

    writing.write_tables(instance, Path(path), more or {})


def read_scenarios(
    table: Any, *, decimal: str | None = None, encoding: str | None = None
) -> dict[str, dict[str, Any]]:
    """Each scenario's options for `read`, from a path, a DataFrame or {name: {setting: value}}."""
    from .tables import scenarios

    return scenarios.read_scenarios(table, decimal, encoding)


def _existing(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give a path, not {type(path).__name__}; from_tables takes DataFrames.")
    try:
        Path(path).stat()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from None
    return Path(path)
