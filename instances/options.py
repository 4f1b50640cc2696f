"""The options that the readers share, and their checks."""

import math
import os
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from sscflp.model import KILOMETRES, LARGEST, OBJECTIVES, InputError, listing

METRICS = ("euclidean", "manhattan", "haversine")
RULES = ("must_open", "must_close", "min_open", "max_open", "unserved_penalty")
TABLES: tuple[str, ...] = (
    "customers",
    "sites",
    "costs",
    "unit_costs",
    "distances",
    "allowed",
    "sizes",
)
TABLES += ("demand", "plants", "inbound", "production")
PRICING = ("rate", "per_unit", "metric", "max_distance", "circuity")
LABELS = ("distance_unit", "currency", "service_bands")
LIMITS = ("min_load", "budget", "service_level", "max_moved", "move_cost", "split", "nearest")
FROM_COLUMNS = ("demand", "existing", "greenfield", "resource", "max_open_per", "min_open_per")
FROM_LINES = ("sum_demand", "products", "no_route")
CONFIRMING = ("ignore", "accept")
DOUBTS = ("coordinates", "lanes", "units", "scale", "blanks")  # what `accept` confirms
CHANGES = ("plant_status", "plant_capacity", "handling_cost", "product_factor")  # as in F1=80%
TRAVEL = ("travel", "cost_by", "vehicle", "direction", "max_snap")
SWITCHES = ("per_unit", "greenfield", "sum_demand", "nearest")
READING = ("column", "decimal", "dash", "encoding")
QUESTION = ("objective", "within")  # for `solve`; a reader then needs fewer columns
# What a table of settings, or of scenarios, may set.
SETTINGS = (
    *("capacity", "fixed_cost", "demand_factor"),
    *(*RULES, *PRICING, *LABELS, *LIMITS, *FROM_COLUMNS, *QUESTION),
    *(*FROM_LINES, *CONFIRMING, *CHANGES, "inbound_rate", "max_open_plants", *TRAVEL),
)
# No table may set `roads`: a file must never name a server.
OPTIONS = (*TABLES, *READING, *SETTINGS, "roads", "rules", "splittable", "supply")
LIFTED = "none"  # as the value of one of LIFTABLE, it takes away what the study says
LIFTABLE = (
    *("max_open", "max_distance", "max_open_per", "min_open_per", "resource"),
    *("budget", "service_level", "max_moved", "split"),
)

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
LAYERS = (".geojson", ".gpkg", ".shp")
TABLE_FILES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOKS, *LAYERS)

_UNITS = {"km": "kms?|kilomet(er|re)s?", "mi": "mi|miles?", "m": "m|met(er|re)s?"}


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in options.items()
        if value is not None and not (isinstance(value, list | tuple) and not value)
    }


def split_sheet(given: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file, and the sheet or layer if it is named as in book.xlsx:Stores."""
    suffixes = "|".join(map(re.escape, (*WORKBOOKS, ".gpkg", ".zip")))
    found = re.fullmatch(f"(.*(?:{suffixes})):(.+)", os.fspath(given), re.IGNORECASE)
    if found is None or os.path.lexists(given):
        return Path(given), None
    return Path(found[1]), found[2]


def is_table(name: str, value: Any) -> bool:
    """Whether an option gives a table. `demand` may be one number instead."""
    return value is not None and not (name == "demand" and isinstance(value, Real))


def listed_tables(name: str, value: Any) -> list[Any]:
    """Customers and sites may stand in several."""
    tables = list(value) if isinstance(value, list | tuple) else [value]
    if len(tables) > 1 and name not in ("customers", "sites"):
        raise InputError(f"{name} is given {len(tables)} times: put its rows into one table.")
    return tables


def is_lifted(name: str, value: Any) -> bool:
    value = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
    return name in LIFTABLE and isinstance(value, str) and value == LIFTED


def globe_unit(name: Any) -> float:
    """The kilometres in a unit of distance."""
    for unit, pattern in _UNITS.items():
        if re.fullmatch(pattern, str(name).strip().lower()):
            return KILOMETRES[unit]
    raise InputError(
        f"distance_unit is {name!r}, but distances on the globe come in {listing(_UNITS)}: "
        "give one of them."
    )


def check_factor(name: str, value: Any) -> float:
    check_amount(name, value)
    if not 1e-9 <= value <= 1e9:
        raise InputError(f"{name} is {value!r}: give a factor above 0, such as 1.2.")
    return float(value)


def refuse_unknown(function: str, given: dict[str, Any], known: tuple[str, ...]) -> None:
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"{function} takes no {listing(unknown)}: use {listing(known, 30)}.")


def check_reading(options: Mapping[str, Any]) -> None:
    choices = {"decimal": (".", ","), "dash": ("zero", "empty"), "existing": ("keep", "free")}
    choices |= dict.fromkeys(("travel", "cost_by"), ("distance", "time"))
    for name, known in {**choices, "objective": OBJECTIVES, "accept": DOUBTS}.items():
        value = options.get(name, known[0])
        for one in value if name == "accept" and isinstance(value, list | tuple) else [value]:
            if not isinstance(one, str) or one not in known:
                raise InputError(f"{name} is {one!r}: give one of {listing(map(repr, known))}.")
    try:
        "a".encode(encoding := options.get("encoding", "utf-8"))
    except (LookupError, TypeError, ValueError):
        raise InputError(f"encoding is {encoding!r}: give a name such as cp1250 or gbk.") from None


def check_settings(options: Mapping[str, Any]) -> None:
    check_reading(options)
    rate, per_unit = options.get("rate", 1.0), options.get("per_unit", True)
    check_pricing(rate, per_unit, options.get("metric", "euclidean"), options.get("max_distance"))
    check_amount("capacity", options.get("capacity", 0), math.inf)
    for name in ("fixed_cost", "min_load", "demand", "inbound_rate"):
        value = options.get(name, 0)
        if not (name == "demand" and is_table(name, value)) and not str(value).endswith("%"):
            check_amount(name, value)
    for name in ("circuity", "demand_factor"):
        check_factor(name, options.get(name, 1))
    codes = options.get("no_route", [])
    for code in codes if isinstance(codes, list | tuple) else [codes]:
        check_amount("no_route", code, math.inf)
    for one, other in (("greenfield", "sites"), ("roads", "distances")):
        if options.get(one, False) is not False and other in options:
            raise InputError(f"--{one} gives the {other}: drop it, or --{other}.")


def check_pricing(rate: Any, per_unit: Any, metric: Any, max_distance: Any) -> None:
    check_amount("rate", rate)
    if max_distance is not None:
        check_amount("max_distance", max_distance, math.inf)
    if not isinstance(per_unit, bool | np.bool_):
        raise InputError(f"per_unit is {per_unit!r}: give True or False.")
    if not isinstance(metric, str) or metric not in METRICS:
        raise InputError(f"metric is {metric!r}: use one of {listing(METRICS)}.")


def check_amount(name: str, value: Any, most: float = LARGEST) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} is {value!r}: give one number, 0 or more.")
