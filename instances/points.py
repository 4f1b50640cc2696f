"""An instance whose costs follow from coordinates."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sscflp.model import KILOMETRES, Distances, InputError, Instance, Locations, Pairs, listing

from .coordinates import coordinate_rows
from .options import RULES, check_pricing, given, refuse_unknown
from .roads import ROAD_OPTIONS, Travel, stops_of

_FURTHER = ("rules", "splittable", "supply", "currency", "distance_unit", "service_bands")


def from_points(
    *,
    customers: ArrayLike,
    sites: ArrayLike,
    demand: ArrayLike,
    capacity: ArrayLike,
    fixed_cost: ArrayLike,
    rate: float = 1.0,
    per_unit: bool = True,
    metric: str = "euclidean",
    max_distance: float | None = None,
    circuity: float = 1.0,
    **rules: Any,
) -> Instance:
    """cost = rate × distance (× demand, if `per_unit`), computed on demand.

    `customers` and `sites` are rows of (x, y). Under "haversine" they are rows of (latitude,
    longitude) in degrees, and distances are great-circle kilometres, or with
    `distance_unit` "mi" or "m" miles or metres. One number for `demand`,
    `capacity` or `fixed_cost` stands for all. A distance is `circuity` times the straight line.

    With `roads`, a `Roads` or its source, places are rows of (latitude, longitude) or the ids of
    nodes, and distances are by road: kilometres, or minutes with `travel="time"`. `cost_by` says
    which of the two `rate` multiplies, if not that one.

    The other keywords are the ids and rules of `Instance`.
    """
    known = ("customer_ids", "site_ids", *RULES, *_FURTHER, *ROAD_OPTIONS)
    refuse_unknown("from_points", rules, known)
    check_pricing(rate, per_unit, metric, max_distance)
    by_road = given({name: rules.pop(name, None) for name in ROAD_OPTIONS})
    if "roads" in by_road:
        by_road |= {"max_distance": max_distance, "circuity": circuity}
        amounts = {"demand": demand, "capacity": capacity, "fixed_cost": fixed_cost}
        return _by_road(customers, sites, rate, per_unit, by_road, amounts | rules)
    if by_road:
        raise InputError(f"Without roads, from_points takes no {listing(by_road)}: give roads too.")
    geographic = metric == "haversine"
    here = coordinate_rows("customers", customers, geographic)
    there = coordinate_rows("sites", sites, geographic)
    return Instance(
        demand=_each("demand", demand, len(here), "customers"),
        capacity=_each("capacity", capacity, len(there), "sites"),
        fixed_cost=fixed_cost,
        cost=Distances(
            locations=Locations(here, there, geographic),
            rate=float(rate),
            per_unit=bool(per_unit),
            metric="manhattan" if metric == "manhattan" else "euclidean",
            max_distance=max_distance,
            circuity=circuity,
            unit=KILOMETRES.get(str(rules.get("distance_unit")), 1.0) if geographic else 1.0,
        ),
        **rules,
    )


def _by_road(
    customers: ArrayLike,
    sites: ArrayLike,
    rate: float,
    per_unit: bool,
    options: dict[str, Any],
    arguments: dict[str, Any],
) -> Instance:
    """The instance is first made without pairs, so that its faults show before the long routing."""
    here = stops_of("customer", customers, arguments.get("customer_ids"))
    there = stops_of("site", sites, arguments.get("site_ids"))
    for stops, amount in ((here, "demand"), (there, "capacity")):
        arguments[amount] = _each(amount, arguments[amount], len(stops.ids), f"{stops.kind}s")
        if stops.points is None and arguments.get(f"{stops.kind}_ids") is None:
            arguments[f"{stops.kind}_ids"] = stops.ids
    if here.points is not None and there.points is not None:
        arguments["locations"] = Locations(here.points, there.points, True)
    rules = arguments.pop("rules", ())
    bare = Instance(cost=Pairs(customer=[], site=[], cost=[]), **arguments)
    lanes = Travel(options | {"distance_unit": bare.distance_unit}).lanes(here, there)
    shape = len(here.ids), len(there.ids)
    weight = rate * (bare.demand if per_unit else np.ones(shape[0]))
    return bare.replace(
        cost=lanes.table(weight[lanes.customer] * lanes.priced, shape),
        distance=lanes.table(lanes.distance, shape),
        max_distance=options["max_distance"],
        rules=rules,
        **lanes.labels,
    )


def _each(name: str, values: Any, count: int, owners: str) -> Any:
    if isinstance(values, Real):
        return np.full(count, values)
    if getattr(values, "ndim", 1) and hasattr(values, "__len__") and len(values) != count:
        raise InputError(f"{name} has {len(values)} values for {count} {owners}: give one each.")
    return values
