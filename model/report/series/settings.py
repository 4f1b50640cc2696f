"""What a scenario changes, in plain words."""

from collections.abc import Mapping
from typing import Any

from ..terms import Terms
from ..words import isolated, named

_FORMS = {  # any other setting is its name and its value
    "demand_factor": "demand × {value}",
    "rate": "transport at {rate}",
    "inbound_rate": "inbound freight at {rate}",
    "must_open": "{value} must open",
    "must_close": "{value} must close",
    "min_open": "at least {value} open sites",
    "max_open": "at most {value} open sites",
    "max_open_plants": "at most {value} open plants",
    "max_distance": "no customer further than {value} {unit}",
    "max_moved": "at most {value} moved",
    "min_load": "a minimum load of {value} per site",
    "budget": "at most {price} of fixed costs",
    "unserved_penalty": "unserved demand at {price} per unit",
}
_LIFTED = {
    "must_open": "no site must open",
    "must_close": "no site must close",
    "min_open": "no minimum of open sites",
    "max_open": "no limit on open sites",
    "max_distance": "no distance limit",
    "max_moved": "no limit on moves",
}
_BY_ID = {  # those that read `id=value; id=value`, and whom a bare value is for
    "plant_status": ("{id} {value}", "every plant"),
    "plant_capacity": ("the capacity of {id} at {value}", "every plant"),
    "handling_cost": ("the handling cost of {id} at {value}", "every site"),
    "product_factor": ("demand for {id} × {value}", "every product"),
}


def in_words(terms: Terms, changes: Mapping[str, Any]) -> str:
    said = (_setting(terms, name, value) for name, value in changes.items())
    return "; ".join(said) or "as the study stands"


def _setting(terms: Terms, name: str, given: Any) -> str:
    value, unit = _value(given), terms.unit or "units of distance"
    if name in _BY_ID and value != "none":
        form, everyone = _BY_ID[name]
        pairs = (part.rpartition("=") for part in value.split(";"))
        return ", ".join(
            form.format(id=isolated(owner.strip()) or everyone, value=own.strip())
            for owner, _, own in pairs
        )
    if value == "none" and name in _LIFTED:
        return _LIFTED[name]
    if name not in _FORMS or value == "none":
        return f"{name.replace('_', ' ')}: {value}"
    price = terms.price(given) if isinstance(given, int | float) else value
    rate = value if value.endswith("%") else f"{price} per {terms.unit or 'unit of distance'}"
    return _FORMS[name].format(value=value, price=price, rate=rate, unit=unit)


def _value(given: Any) -> str:
    if isinstance(given, Mapping):
        return "; ".join(f"{key}={_value(own)}" for key, own in given.items()) or "none"
    if isinstance(given, list | tuple):
        return named(map(_value, given), 10) or "none"
    if given is None:
        return "none"
    return f"{given:,.15g}" if isinstance(given, float) else str(given)
