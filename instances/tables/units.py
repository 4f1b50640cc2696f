"""Numbers that are compared or added must be in the same units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sscflp.model import Floats

from ..cures import Cure
from .headers import measures
from .session import Session
from .table import Table

Column = tuple[Table, str]

_FACTORS = {None: 1, "thousands": 10**3, "millions": 10**6, "billions": 10**9}


def scale_of(column: Column) -> float:
    table, field = column
    return _FACTORS[measures(table.stated(field)).get("scale")]


def period_of(column: Column) -> str | None:
    table, field = column
    return measures(table.stated(field)).get("period")


def compare_units(
    one: Column, other: Column, options: Mapping[str, Any], may_scale: bool = False
) -> None:
    """A column that the user named is confirmed, so its header only earns a warning."""
    titles = [table.stated(field) for table, field in (one, other)]
    if not all(titles):
        return
    first, second = map(measures, titles)
    scale = _FACTORS[first.pop("scale", None)] / _FACTORS[second.pop("scale", None)]
    if may_scale and 0.1 < options.get("demand_factor", 1) / scale < 10:
        scale = 1
    differing = [aspect for aspect in first.keys() & second if first[aspect] != second[aspect]]
    if may_scale and not 0.1 < options.get("demand_factor", 1) < 10:
        differing = []  # the factor converts
    if scale == 1 and not set(differing) - {"length"}:
        return
    story = f"{titles[0]!r} in {one[0]} and {titles[1]!r} in {other[0]} are in different units"
    if any(field in table.named for table, field in (one, other)):
        one[0].session.warn(f"{story}, and are taken as they stand.")
        return
    cures: list[Cure] = []
    if may_scale and scale > 1 == scale_of(other) and not differing:
        cures = [("--demand-factor", f"{scale:.12g}")]
    how = f" (as {' '.join(cures[0])} does, after which a rate is per single unit)" if cures else ""
    one[0].session.fault(
        f"{story}: convert one{how}, or confirm them with "
        f"--column {other[0].name}.{other[1]}=HEADER.",
        cures=cures,
    )


def compare_sizes(demand: Floats, capacity: Floats, session: Session) -> None:
    """Capacities that differ were meant to matter. One huge number for all means no limit."""
    finite = capacity[np.isfinite(capacity) & (capacity > 0)]
    if len(set(finite.tolist())) > 1 and 0 < 20 * demand.sum() < finite.min():
        times = finite.min() / demand.sum()
        doubt = f"each site holds {times:,.0f} times the total demand, so no capacity binds"
        if times < 200:
            session.note(f"{doubt} (is the demand in thousands?)")
        else:
            session.warn(f"{doubt}. If the demand is in thousands, give --demand-factor 1000.")
    elif 0 < 50 * capacity.sum() < demand.sum():
        session.warn(
            f"The demand is {demand.sum() / capacity.sum():,.0f} times what all sites hold: "
            "check that it is in the units of the capacities."
        )


def check_length(column: Column, unit: str | None) -> str | None:
    """The unit of a table's distances: as the user gives it, or else as its header states it."""
    table, field = column
    stated = measures(table.stated(field)).get("length")
    if stated and unit and measures(unit).get("length", stated) != stated:
        table.session.fault(
            f"{table.stated(field)!r} in {table} is in {stated}, but --distance-unit is {unit}, "
            f"and a table's distances are not converted: give --distance-unit {stated}.",
            cures=[("--distance-unit", stated)],
        )
    return unit or stated
