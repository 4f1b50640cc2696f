"""The options that the readers share, and their checks."""

import math
from numbers import Real
from typing import Any

import numpy as np

from sscflp.model import LARGEST, InputError, listing

METRICS = ("euclidean", "manhattan", "haversine")
RULES = ("must_open", "must_close", "min_open", "max_open", "unserved_penalty")
TABLES = ("customers", "sites", "costs", "unit_costs", "distances")
SETTINGS = ("column", "rate", "per_unit", "metric", "max_distance", "decimal", "dash", "encoding")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
OPTIONS = (*TABLES, *SETTINGS, "capacity", "fixed_cost", *RULES)


def refuse_unknown(function: str, given: dict[str, Any], known: tuple[str, ...]) -> None:
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"{function} takes no {listing(unknown)}: use {listing(known, 30)}.")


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
