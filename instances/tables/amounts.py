"""Demands, capacities and fixed costs: from their columns, from options, or not needed at all."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sscflp.model import Floats
from sscflp.model.rules import Sizes  # type: ignore[import-not-found]

from ..cures import flag
from .finding import Finder
from .lane_shapes import Shape
from .places import Places
from .session import Session
from .table import Table
from .units import compare_units, period_of, scale_of

Options = Mapping[str, Any]


def site_amounts(
    sites: Places, sizes: Sizes | None, sized: bool, options: Options
) -> dict[str, Any]:
    """A site with sizes needs no numbers of its own: it gets its largest and its cheapest."""
    amounts, has_costs = {}, options.get("objective", "cost") == "cost"
    for field, neutral, best in (("capacity", np.inf, np.fmax), ("fixed_cost", 0.0, np.fmin)):
        values, what = np.full(len(sites), np.nan), field.replace("_", " ")
        if field in options:
            values[:] = options[field]
            if sizes is not None:
                sites.table.session.warn(
                    f"{flag(field)} does not change the sites that have sizes."
                )
        elif sites.has(field):
            is_idle = field == "fixed_cost" and not has_costs and "budget" not in options
            values = sites.amounts(
                field, np.nan if sized or is_idle else None, infinite=field == "capacity"
            )
        elif not sized or not has_costs:
            sites.table.session.note(f"no site has a {what.replace('capacity', 'capacity limit')}")
            values[:] = neutral
        if sizes is not None:
            own = np.full(len(sites), np.nan)
            best.at(own, sites.roster.find_all(list(sizes.site)), getattr(sizes, field))
            values = np.where(np.isnan(values), own, values)
            sites.refuse_gaps(values, what, "give a number, or list the site's sizes")
        amounts[field] = np.where(np.isnan(values), neutral, values)
    return amounts


def largest_capacity(sites: Places, capacity: Floats, sizes: Sizes | None) -> Floats:
    """Each site's largest capacity."""
    room = capacity.copy()
    if sizes is not None:
        room[listed := sites.roster.find_all(list(sizes.site))] = 0
        np.maximum.at(room, listed, sizes.capacity)
    return room


def needs_demand(
    customers: Places, sites: Places, capacity: Floats, finder: Finder, options: Options
) -> bool:
    objective = options.get("objective", "cost")
    if objective == "cost":
        is_weighted = "costs" not in finder.tables and options.get("per_unit", True)
        is_weighted = is_weighted or sites.has("handling_cost") or customers.has("unserved_penalty")
    else:
        is_weighted = objective in ("mean-distance", "coverage")
    by_demand = {"unserved_penalty", "min_load", "service_level", "max_moved", "rules"}
    is_limited = np.isfinite(capacity).any() or "sizes" in finder.tables or sites.has("min_load")
    will_be_limited = objective == "cost" and sites.lacking
    return bool(is_weighted or is_limited or will_be_limited or by_demand & set(options))


def customer_amounts(customers: Places, options: Options) -> dict[str, Any]:
    if customers.has("demand"):
        demand = customers.amounts("demand")
    else:
        demand = np.full(len(customers), float(options.get("demand", 1)))
        customers.table.session.note(f"each customer's demand is {demand[0]:g}")
    amounts = {"demand": demand}
    if customers.has("unserved_penalty"):
        amounts["unserved_penalty"] = customers.amounts("unserved_penalty", np.inf, infinite=True)
    return amounts


def refuse_unlike_units(
    customers: Places, sites: Places, sized: Table | None, costs: Shape | None, options: Options
) -> None:
    demand, fixed = (
        (customers.holder("demand"), "demand"),
        (sites.holder("fixed_cost"), "fixed_cost"),
    )
    for field in ("capacity", "min_load"):
        for table in filter(None, (sites.holder(field), sized)):
            compare_units(demand, (table, field), options, may_scale=costs is None)
    for money in (
        fixed,
        (sites.table, "closing_cost"),
        *([(sized, "fixed_cost")] if sized else []),
    ):
        if costs is not None:
            compare_units((costs.table, "value"), money, options)
        elif money is not fixed:
            compare_units(fixed, money, options)


def warn_of_unlike_money(
    customers: Places, sites: Places, sized: Table | None, rates: Shape | None, options: Options
) -> None:
    """Fixed costs in thousands go with unit costs in thousands, or with demand in thousands."""
    if "rate" in options or options.get("objective", "cost") != "cost":
        return
    table = sized or sites.holder("fixed_cost")
    demand = (customers.holder("demand"), "demand")
    periods = [period_of(column) for column in (demand, (table, "fixed_cost"))]
    if options.get("per_unit", True) and all(periods) and periods[0] != periods[1]:
        table.session.warn(
            f"The demand is per {periods[0]} and the fixed cost in {table} per {periods[1]}, but "
            "the costs are added as they stand: convert one."
        )
    carriage = scale_of((rates.table, "value")) if rates else 1.0
    if options.get("per_unit", True) and (own := scale_of(demand)) > 1:
        carriage *= own / options.get("demand_factor", 1)
    if not 0.1 < (times := scale_of((table, "fixed_cost")) / carriage) < 10:
        table.session.warn(
            f"Going by the headers, 1 of fixed cost in {table} is worth {times:g} of transport "
            "cost, but they are added as they stand: convert one if that is so."
        )


def warn_of_free_sites(
    arguments: Options, sizes: Sizes | None, options: Options, session: Session
) -> None:
    limits = {"max_open", "max_open_per", "min_load", "rules", "fixed_cost"} & set(options)
    is_open = options.get("greenfield") and options.get("objective") != "fewest-sites"
    if is_open and not limits and sizes is None and not arguments["fixed_cost"].any():
        session.warn(
            "Sites cost nothing, so each customer gets its own: give --max-open or --fixed-cost."
        )
