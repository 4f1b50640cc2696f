"""A ready-made instance under those options of `read` that need no tables."""

from dataclasses import replace
from typing import Any

from sscflp.model import Distances, InputError, Instance, listing, pair_distances, scaled

from .cures import flag
from .limits import listed_ids, restated, splittable
from .options import (
    LABELS,
    LIMITS,
    OPTIONS,
    QUESTION,
    RULES,
    check_amount,
    check_factor,
    check_pricing,
    given,
    globe_unit,
    is_lifted,
    refuse_unknown,
)


def adjusted(instance: Instance, **options: Any) -> Instance:
    refuse_unknown("read", options, OPTIONS)
    options = given(options)
    if "demand_factor" in options:
        factor = check_factor("demand_factor", options.pop("demand_factor"))
        instance = scaled(instance, factor)
    stated = {n: options.pop(n) for n in (*LIMITS, "rules", "splittable") if n in options}
    changes = _measured(instance, options)
    for name in (*RULES, *LABELS, "capacity", "fixed_cost"):
        if name in options:
            changes[name] = None if is_lifted(name, value := options.pop(name)) else value
    if idle := [flag(name) for name in options if name not in QUESTION]:
        raise InputError(f"This instance is not read from tables, so it takes no {listing(idle)}.")
    if "capacity" in changes:
        check_amount("capacity", changes["capacity"], float("inf"))
        changes["capacity"] = [changes["capacity"]] * len(instance.site_ids)
    for name in {"must_open", "must_close"} & set(changes):
        changes[name] = listed_ids(changes[name], set(instance.site_ids))
    if stated:
        changes["rules"] = restated(instance.rules, stated)
        if (split := splittable(stated, set(instance.customer_ids))) is not None:
            changes["splittable"] = split
    return instance.replace(**changes) if changes else instance


def _measured(instance: Instance, options: dict[str, Any]) -> dict[str, Any]:
    """The changes to costs and distances. The options that they use up are taken out."""
    changes: dict[str, Any] = {}
    ruler: dict[str, Any] = {}
    cost, distance = instance.cost, instance.distance
    if distance is None and not isinstance(cost, Distances) and instance.locations is not None:
        distance = Distances(locations=instance.locations)
    measure = cost if distance is None else distance
    if isinstance(measure, Distances):
        if "circuity" in options:
            ruler["circuity"] = check_factor("circuity", options.pop("circuity"))
        if "distance_unit" in options and measure.locations.geographic:
            ruler["unit"] = globe_unit(options["distance_unit"])
        if ruler and distance is not None:
            changes["distance"] = replace(measure, **ruler)
    if "max_distance" in options and pair_distances(instance) is not None:
        reach = None if is_lifted("max_distance", r := options.pop("max_distance")) else r
        check_pricing(1, True, "euclidean", reach)
        is_own = isinstance(cost, Distances) and distance is None
        changes["max_distance"] = None if is_own else reach
        ruler |= {"max_distance": reach} if is_own else {}
    if isinstance(cost, Distances):
        pricing: dict[str, Any] = {
            name: options.pop(name) for name in ("rate", "per_unit") if name in options
        }
        if pricing or (ruler and distance is None):
            changes["cost"] = cost = replace(cost, **pricing, **(ruler if distance is None else {}))
            check_pricing(cost.rate, cost.per_unit, cost.metric, cost.max_distance)
    return changes
