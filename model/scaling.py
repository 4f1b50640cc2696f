"""The same study with more demand, or less."""

from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import Floats
from .costs import Pairs
from .instance import Instance
from .points import Distances
from .rules import PairLimit, Resource, Rule


def scaled(instance: Instance, factor: float, per_unit: bool = True) -> Instance:
    """Every demand times the factor, also that for further resources. No limit changes.

    A cost is for a customer's whole demand, so it grows too, unless `per_unit` is False; so does
    the amount of a `PairLimit`. Costs made from coordinates follow their own `per_unit`.
    """
    if factor == 1:
        return instance

    def rule_of(rule: Rule) -> Rule:
        if isinstance(rule, Resource):
            return replace(rule, demand=_times(rule.demand, factor, _exactly))
        if isinstance(rule, PairLimit) and per_unit:
            return replace(rule, amount=_times(rule.amount, factor, np.multiply))
        return rule

    grows = per_unit and not isinstance(instance.cost, Distances)
    handling = instance.included_handling
    return instance.replace(
        demand=_exactly(instance.demand, factor),
        cost=_times(instance.cost, factor, np.multiply) if grows else instance.cost,
        rules=[rule_of(rule) for rule in instance.rules],
        included_handling=handling if per_unit or handling is None else handling / (factor or 1),
    )


def _times(amounts: Any, factor: float, multiply: Any) -> Any:
    if isinstance(amounts, Pairs):
        return replace(amounts, cost=multiply(amounts.cost, factor))
    return multiply(amounts, factor)


def _exactly(values: Floats, factor: float) -> Floats:
    """10 × 1.1 must be 11, not 11.000000000000002, so that the solver can count whole units."""
    products = (values * factor).ravel().tolist()
    return np.reshape([float(f"{value:.15g}") for value in products], values.shape)
