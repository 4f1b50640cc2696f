"""The readers' front doors. pandas is imported only once a table is to be read."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from sscflp.model import InputError, Instance, report
from sscflp.model.overwriting import note_input  # type: ignore[import-not-found]

from .adjusting import adjusted
from .layouts import read_layout
from .options import OPTIONS, TABLE_FILES, TABLES, given, refuse_unknown, split_sheet
from .roads import Stops
from .study import Study

Columns = Mapping[str, str] | Iterable[str]

_NO_PATH: Any = object()


def read(path: str | os.PathLike[str], layout: str | None = None, **options: Any) -> Instance:
    """Read a benchmark file, a folder of tables, a workbook or a GeoPackage.

    `layout` names a benchmark file's layout where it cannot be told. `options` are those of
    `from_tables`; a table given among them replaces the one in the folder or workbook.
    An objective that the study stores stays with the instance, and `solve` follows it.
    """
    return read_study(path, layout, **options).instance


def read_study(path: str | os.PathLike[str], layout: str | None = None, **options: Any) -> Study:
    """As `read`, with the settings that the tables hold."""
    refuse_unknown("read", options, OPTIONS)
    source, options = _tables(path, layout, given(options))
    if source is False:
        return Study(
            adjusted(read_layout(Path(path), layout, options.get("capacity")), **options), {}
        )
    from .tables import read_tables

    return read_tables(source, options)


def read_stops(path: str | None, **options: Any) -> tuple[Stops, Stops, Mapping[str, Any]]:
    """The ids and coordinates of the customers and sites, and the options with the settings."""
    source, options = _tables(path or _NO_PATH, None, given(options))
    if source is False:
        raise InputError(f"{path} is a benchmark file, whose places lie on no map: give tables.")
    from . import tables

    return tables.read_stops(source, options)


def _tables(
    path: Any, layout: str | None, options: dict[str, Any]
) -> tuple[Path | Literal[False] | None, dict[str, Any]]:
    """Where the tables are: None if the options give each, and False for a benchmark file."""
    for name in (*TABLES, "roads"):
        for table in (
            options[name] if isinstance(options.get(name), list | tuple) else [options.get(name)]
        ):
            if isinstance(table, str | os.PathLike):
                note_input(split_sheet(table)[0])
    if path is _NO_PATH:
        return None, options
    source, sheet = split_sheet(path) if isinstance(path, str | os.PathLike) else (path, None)
    note_input(source := _existing(source))
    suffix, is_alone = (
        source.suffix.lower(),
        options.get("greenfield") and "customers" not in options,
    )
    if is_alone and (sheet is not None or suffix in (".txt", ".json", ".zip")):
        return None, options | {"customers": path}
    if sheet is not None:
        raise InputError(
            f"{path} is one sheet: give the whole file, or name sheets with --customers and "
            "--sites, or make its rows both with --greenfield."
        )
    if suffix == ".json":
        raise InputError(
            f"{path} is JSON, which is no study: give a folder of tables or a workbook. A saved "
            "plan goes with its study, as --plan or --start, and a GeoJSON layer with --customers."
        )
    is_text = suffix == ".txt" or (suffix in (".csv", ".tsv") and layout is not None)
    if not source.is_dir() and (suffix not in TABLE_FILES or is_text):
        return False, options
    if layout is not None:
        raise InputError(f"{path} holds tables, and --layout is for benchmark files: drop it.")
    return source, options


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
    `customers` and `sites` may be lists of tables. `plants`, `inbound`, `demand` and `production`
    give the supply, and `allowed` says who may serve whom.
    The other keywords are the rules of `Instance`, such as `max_open` and `rules`, and the flags of
    the command line, such as `budget`, `service_level="90%:500"` and `greenfield=True`.
    """
    options = {name: value for name, value in locals().items() if name != "rules"} | rules
    refuse_unknown("from_tables", options, OPTIONS)
    return read_study(_NO_PATH, **options).instance


def read_plan(
    path: str | os.PathLike[str],
    instance: Instance,
    *,
    column: Columns | None = None,
    encoding: str | None = None,
) -> dict[str, str | None]:
    """Each customer's site id, or None if unserved, from a result file or a table."""
    from . import tables

    if isinstance(path, str | os.PathLike):
        note_input(split_sheet(path)[0], unless=report.is_our_file)
    if isinstance(path, str | os.PathLike) and split_sheet(path)[1] is not None:
        return tables.read_plan(Path(path), instance, column, encoding)
    return tables.read_plan(_existing(path), instance, column, encoding)


def write_tables(
    instance: Instance,
    path: str | os.PathLike[str],
    more: Mapping[str, Iterable[Iterable[Any]]] | None = None,
) -> None:
    """Write a workbook (.xlsx) or a folder of CSV files that `read` reads back.

    `more` has further tables to write with them, each as its rows under its name.
    """
    from . import templates

    templates.write_tables(instance, Path(path), more or {})


def read_scenarios(
    table: Any, *, decimal: str | None = None, encoding: str | None = None
) -> dict[str, dict[str, Any]]:
    """Each scenario's options for `read`, from a path, a DataFrame or {name: {setting: value}}."""
    from . import tables

    if isinstance(table, str | os.PathLike):
        note_input(split_sheet(table)[0])
    return tables.read_scenarios(table, decimal, encoding)


def _existing(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give a path, not {type(path).__name__}; from_tables takes DataFrames.")
    try:
        Path(path).stat()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from None
    return Path(path)
