"""An instance whose costs follow from coordinates."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sscflp.model import KILOMETRES, Distances, Floats, InputError, Instance, Locations

from .options import RULES, check_pricing, refuse_unknown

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
    The other keywords are the ids and rules of `Instance`.
    """
    refuse_unknown("from_points", rules, ("customer_ids", "site_ids", *RULES, *_FURTHER))
    check_pricing(rate, per_unit, metric, max_distance)
    geographic = metric == "haversine"
    here, there = _rows("customers", customers, geographic), _rows("sites", sites, geographic)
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


def _rows(name: str, values: ArrayLike, geographic: bool) -> Floats:
    wanted = "(latitude, longitude)" if geographic else "(x, y)"
    try:
        rows = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be rows of {wanted} ({error}).") from None
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
        raise InputError(f"{name} has shape {rows.shape}: give one or more rows of {wanted}.")
    if geographic and len(bad := np.flatnonzero(np.abs(rows[:, 0]) > 90)):
        raise InputError(
            f"{name}[{bad[0]}] has latitude {rows[bad[0], 0]:g}: give rows of {wanted}, "
            "in that order and in degrees."
        )
    return rows[:, ::-1] if geographic else rows


def _each(name: str, values: Any, count: int, owners: str) -> Any:
    if isinstance(values, Real):
        return np.full(count, values)
    if getattr(values, "ndim", 1) and hasattr(values, "__len__") and len(values) != count:
        raise InputError(f"{name} has {len(values)} values for {count} {owners}: give one each.")
    return values
