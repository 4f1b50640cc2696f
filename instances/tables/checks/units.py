"""Numbers that are compared or added must be in the same units."""

import re
from collections.abc import Sequence

import numpy as np

from sscflp.model import Instance, conditions

from ..fields.records import Records
from ..layout.table import Table
from ..session import Session
from ..words.measures import measures

Column = tuple[Table, str]


def check_units(read: Sequence[Records], lanes: Sequence[Table]) -> None:
    """By what the headers state."""
    columns = [(table, field) for own in read for field, table in own.holders.items()]
    by_name, options = {table.name: (table, "value") for table in lanes}, read[0].session.options
    demands = {
        field.removeprefix("demand"): (t, field)
        for t, field in columns
        if field.startswith("demand")
    }
    faults = len(read[0].session.faults)
    for table, field in columns:
        if (demand := demands.get(re.sub("^(capacity|min_load)", "", field))) is not None:
            _compare(demand, (table, field), may_scale="costs" not in by_name)
    money = [by_name["costs"]] if "costs" in by_name else []
    money += [column for column in columns if column[1] in ("fixed_cost", "closing_cost")]
    if options.get("objective", "cost") != "cost" or not money:
        return
    for other in money[1:]:
        _compare(money[0], other)
    if "costs" in by_name or faults < len(read[0].session.faults):
        return
    # Fixed costs in thousands go with unit costs in thousands, or with demand in thousands.
    (table, field), factor = money[0], options.get("demand_factor", 1)
    fixed, rates = _stated(money[0]), _stated(by_name.get("unit_costs"))
    used = _stated(demands.get("")) if options.get("per_unit", True) else {}
    carriage = _scale(rates) * (_scale(used) / factor if "scale" in used else 1)
    story = f"the fixed cost {table.stated(field)!r} in {table}"
    if _differ(fixed, used, "period") and 0.4 < factor < 2.5:
        story = f"The demand is per {used['period']}, and {story} per {fixed['period']}"
    elif not 0.1 < (times := _scale(fixed) / carriage) < 10:
        story = f"Going by the headers, 1 of {story} is worth {times:g} of transport cost"
    elif _differ(fixed, rates, "currency"):
        story = f"The unit costs are in another currency than {story}"
    else:
        return
    table.session.doubt("units", story, "convert one, or allow for it in the rate")


def _stated(column: Column | None) -> dict[str, str]:
    return measures(column[0].stated(column[1])) if column else {}


def _scale(stated: dict[str, str]) -> float:
    return float(stated.get("scale", 1))


def _differ(one: dict[str, str], other: dict[str, str], *aspects: str) -> bool:
    return any(one[a] != other[a] for a in aspects if a in one and a in other)


def _compare(one: Column, other: Column, may_scale: bool = False) -> None:
    """Naming a column whose header is listed confirms it."""
    session, first, second = one[0].session, _stated(one), _stated(other)
    factor = session.options.get("demand_factor", 1) if may_scale else 1
    scale = _scale(first) / _scale(second)
    is_unlike = _differ(first, second, "unit", "period", "currency")
    is_converted = not 0.4 < factor < 2.5 if is_unlike else scale == 1 or 0.1 < factor / scale < 10
    titles = [f"{table.stated(field)!r} in {table}" for table, field in (one, other)]
    story = f"{titles[0]} and {titles[1]} are in different units"
    if is_converted or not all(table.stated(field) for table, field in (one, other)):
        return
    if any(field in table.confirmed for table, field in (one, other)):
        session.notes.append(f"{story}, and are taken as they stand")
    elif may_scale and scale > 1 == _scale(second) and not is_unlike:
        advice = f"give --demand-factor {scale:.12g}, after which a rate is per single unit"
        session.doubt("units", story, advice, ("--demand-factor", f"{scale:.12g}"))
    else:
        session.doubt("units", story, "convert one")


def out_of_scale(instance: Instance) -> float:
    """Capacity over demand, if that is absurd; else 0. One huge capacity for all means no limit."""
    options, total = conditions(instance).options, float(instance.demand.sum())
    room = options.most(options.capacity)
    finite = np.unique(room[np.isfinite(room) & (room > 0)])
    if len(finite) > 1 and 0 < 200 * total <= finite[0]:
        return float(finite[0] / total)
    return float(room.sum() / total) if 0 < 50 * room.sum() < total else 0.0


def check_scale(instance: Instance, session: Session) -> None:
    """By the numbers alone."""
    if (times := out_of_scale(instance)) > 1:
        story = f"Each site holds {times:,.0f} times the total demand, so no capacity binds"
        advice, cures = "if the demand is in thousands, scale it", [("--demand-factor", "1000")]
    elif times:
        story = f"The demand is {1 / times:,.0f} times what all sites hold"
        advice, cures = "check that it is in the units of the capacities", []
    if times and session.options.get("format", 3) < 3:  # it was saved without a way to accept it
        session.notes.append(story)
    elif times:
        session.doubt("scale", story, advice, *cures)
