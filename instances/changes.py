"""What a scenario changes in an instance: demand, handling costs and the supply.

A change to some ids is written as `F1=5000`. A bare value is for all, and `80%` is of what the
study has.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sscflp.model import Distances, Floats, InputError, Instance, Pairs, listing, scaled
from sscflp.model.costs import positions  # type: ignore[import-not-found]
from sscflp.model.rules import Sizes  # type: ignore[import-not-found]

from .cures import flag
from .limits import several
from .options import check_amount, check_factor

_OF_SUPPLY = ("inbound_rate", "plant_status", "plant_capacity", "max_open_plants", "product_factor")
CHANGING = ("demand_factor", "handling_cost", *_OF_SUPPLY)


def changed(
    instance: Instance, options: Mapping[str, Any], handling: Floats | None = None
) -> Instance:
    """`handling` is each site's cost per unit, where the instance does not hold it yet."""
    per_unit = options.get("per_unit", True)
    if "demand_factor" in options:
        instance = scaled(
            instance, check_factor("demand_factor", options["demand_factor"]), per_unit
        )
    if given := [name for name in _OF_SUPPLY if name in options]:
        if (supply := instance.supply) is None:
            raise InputError(f"{flag(given[0])} is for plants, and this study has none: drop it.")
        products = supply.product_ids
        factors = _amounts("product_factor", options, products, np.ones(len(products)))
        for product, factor in zip(products, factors.tolist(), strict=True):
            instance = scaled(instance, factor, per_unit, product)
        instance = _with_plants(instance, options)
    if "handling_cost" not in options:
        return instance if handling is None else with_handling(instance, handling)
    # A share scales the sizes' handling costs too, and an amount replaces them.
    ids, own = instance.site_ids, handling_of(instance) if handling is None else handling
    amount, doubled = (
        _amounts("handling_cost", options, ids, np.full(len(ids), k)) for k in (0.0, 1.0)
    )
    share = dict(zip(ids, doubled - amount, strict=True))
    rules = [
        replace(r, handling_cost=r.handling_cost * [share[site] for site in r.site])
        if isinstance(r, Sizes)
        else r
        for r in instance.rules
    ]
    return with_handling(
        instance.replace(rules=rules), _amounts("handling_cost", options, ids, own)
    )


def is_share(value: Any) -> bool:
    return isinstance(value, str) and value.endswith("%")


def handling_of(instance: Instance) -> Floats:
    """Per site and unit: the part of the costs that is handling."""
    own = (
        instance.cost.handling
        if isinstance(instance.cost, Distances)
        else instance.included_handling
    )
    return np.zeros(len(instance.site_ids)) if own is None else own


def with_handling(instance: Instance, handling: Floats) -> Instance:
    cost, more = instance.cost, handling - handling_of(instance)
    if isinstance(cost, Distances):
        return instance.replace(cost=replace(cost, handling=handling))
    if isinstance(cost, Pairs):
        customer = positions("customer", cost.customer, instance.customer_ids)
        extra = instance.demand[customer] * more[positions("site", cost.site, instance.site_ids)]
        cost = replace(cost, cost=np.maximum(0, cost.cost + extra))
    else:
        cost = np.maximum(0, cost + np.outer(instance.demand, more))
    return instance.replace(cost=cost, included_handling=handling)


def _with_plants(instance: Instance, options: Mapping[str, Any]) -> Instance:
    supply = instance.supply
    assert supply is not None
    ids, inbound = supply.plant_ids, supply.inbound
    status = dict.fromkeys(supply.must_open, "open") | dict.fromkeys(supply.must_close, "closed")
    for chosen, word in _keyed("plant_status", options, ids):
        if (word := str(word).lower()) not in ("open", "closed", "free"):
            raise InputError(f"plant_status is {word!r}: give open, closed or free, as F1=closed.")
        status |= {ids[k]: word for k in chosen}
    if is_share(options.get("inbound_rate")):
        inbound = _amounts("inbound_rate", options, [""], inbound[None])[0]
    return instance.replace(
        supply=supply.replace(
            inbound=inbound,
            capacity=_amounts("plant_capacity", options, ids, supply.capacity),
            product_capacity=_amounts(
                "plant_capacity", options, ids, supply.product_capacity, False
            ),
            must_open=[plant for plant in ids if status.get(plant) == "open"],
            must_close=[plant for plant in ids if status.get(plant) == "closed"],
            max_open=options.get("max_open_plants", supply.max_open),
        )
    )


def _keyed(
    name: str, options: Mapping[str, Any], ids: Sequence[str]
) -> Iterator[tuple[list[int], Any]]:
    given = options.get(name, ())
    items = (
        [f"{key}={value}" for key, value in given.items()]
        if isinstance(given, Mapping)
        else several(given)
    )
    for key, sign, value in (str(item).rpartition("=") for item in items):
        chosen = [k for k, own in enumerate(ids) if not sign or own == key]
        chosen = chosen or [
            k for k, own in enumerate(ids) if own.casefold() == key.strip().casefold()
        ]
        if sign and len(chosen) != 1:
            raise InputError(f"{name} names {key!r}: use one of {listing(map(repr, ids))}.")
        yield chosen, value.strip()


def _amounts(
    name: str, options: Mapping[str, Any], ids: Sequence[str], own: Floats, replaces: bool = True
) -> Floats:
    """`own` has a row per id. Unless an amount `replaces` them, only shares change them."""
    values = np.array(own)
    for chosen, written in _keyed(name, options, ids):
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)? ?%?|inf", written):
            raise InputError(f"{name} is {written!r}: give a number, or a share such as 80%.")
        check_amount(name, number := float(written.rstrip(" %")), np.inf)
        if is_share(written):
            finite = np.isfinite(own[chosen])
            if name == "plant_capacity" and replaces and not finite.all() and number:
                raise InputError(
                    f"{name} is {written}, but the plant has no limit: give an amount."
                )
            scaled_down = np.where(finite, own[chosen], 0) * number / 100
            values[chosen] = np.where(
                finite | (name == "plant_capacity" and not number), scaled_down, np.inf
            )
        elif replaces:
            values[chosen] = number
    return values
