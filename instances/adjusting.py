"""A ready-made instance under those options of `read` that need no tables."""

from dataclasses import replace
from typing import Any

from sscflp.model import Distances, InputError, Instance, listing, pair_costs, pair_distances

from .changes import CHANGING, changed, is_share, with_handling
from .cures import flag
from .limits import listed_ids, restated, splittable
from .options import (
    CONFIRMING,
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
from .roads import ROAD_OPTIONS, Stops, Travel


def adjusted(instance: Instance, **options: Any) -> Instance:
    refuse_unknown("read", options, OPTIONS)
    options = given(options)
    if "supply" in options:
        instance = instance.replace(supply=options.pop("supply"))
    if not is_share(options.get("inbound_rate", "100%")):
        raise InputError("This instance has its freight: give inbound_rate as a share, as 120%.")
    if "roads" in options:
        instance = _by_road(instance, options)
    instance = changed(instance, {name: options.pop(name) for name in CHANGING if name in options})
    stated = {n: options.pop(n) for n in (*LIMITS, "rules", "splittable") if n in options}
    changes = _measured(instance, options)
    for name in (*RULES, *LABELS, *QUESTION, "capacity", "fixed_cost"):
        if name in options:
            changes[name] = None if is_lifted(name, value := options.pop(name)) else value
    if idle := [flag(name) for name in options if name not in CONFIRMING]:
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


def stops_in(instance: Instance) -> tuple[Stops, Stops]:
    if (placed := instance.locations) is None or not placed.geographic:
        raise InputError("This instance has no latitudes and longitudes, so it takes no --roads.")
    customers = Stops("customer", instance.customer_ids, placed.customers)
    return customers, Stops("site", instance.site_ids, placed.sites)


def _by_road(instance: Instance, options: dict[str, Any]) -> Instance:
    """With roads in place of straight lines. The options that they use up are taken out."""
    if not isinstance(rule := instance.cost, Distances) or rule.pinned is not None:
        raise InputError("This instance has costs of its own: give --roads when it is read.")
    found = Travel(options).lanes(*stops_in(instance))
    rate, per_unit = options.pop("rate", rule.rate), options.pop("per_unit", rule.per_unit)
    check_pricing(rate, per_unit, "euclidean", None)
    for name in (*ROAD_OPTIONS, "distance_unit"):
        options.pop(name, None)
    shape, weight = pair_costs(instance).shape, instance.demand[found.customer] if per_unit else 1
    cost, distance = (found.table(v, shape) for v in (rate * weight * found.priced, found.distance))
    routed = instance.replace(cost=cost, distance=distance, **found.labels)
    return routed if rule.handling is None else with_handling(routed, rule.handling)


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
