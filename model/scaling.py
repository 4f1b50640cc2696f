"""The same study with more demand, or less."""

from dataclasses import replace
from typing import Any

import numpy as np

from . import checks
from .arrays import Floats
from .costs import Pairs, positions
from .errors import InputError
from .instance import Instance, conditions
from .points import Distances
from .rules import PairLimit, Resource, Rule


def scaled(
    instance: Instance, factor: float, per_unit: bool = True, product: str | None = None
) -> Instance:
    """Every demand times the factor, also that for further resources. No limit changes.

    A cost is for a customer's whole demand, so it grows too, unless `per_unit` is False; so does
    the amount of a `PairLimit`. Costs made from coordinates follow their own `per_unit`.

    With a `product`, only the demand for that grows, and each customer's other amounts in step
    with its total. A resource that has the product's name grows as the product does.
    """
    growth: Any = factor
    supply = instance.supply
    if product is not None:
        if supply is None or (plants := conditions(instance).plants) is None:
            raise InputError(f"This study has no products, so {product!r} cannot be scaled.")
        checks.known_ids("The product to scale", [product], supply.product_ids, "product")
        mix, demand = plants.amounts.copy(), instance.demand
        mix[:, (k := supply.product_ids.index(product))] *= factor
        growth = 1 + (factor - 1) * plants.amounts[:, k] / np.where(demand > 0, demand, 1)
        growth = np.where(mix.any(1) | (demand == 0), growth.clip(0), 0)
        supply = supply if supply.mix is None else supply.replace(mix=mix)
    if factor == 1:
        return instance

    def rule_of(rule: Rule) -> Rule:
        if isinstance(rule, Resource):
            own = product is not None and rule.name.casefold() == product.casefold()
            return replace(
                rule, demand=_times(instance, rule.demand, factor if own else growth, True)
            )
        if isinstance(rule, PairLimit) and per_unit:
            return replace(rule, amount=_times(instance, rule.amount, growth))
        return rule

    grows = per_unit and not isinstance(instance.cost, Distances)
    handling = instance.included_handling
    if handling is not None and not per_unit:  # the same money, over other amounts
        handling = None if product else handling / (factor or 1)
    return instance.replace(
        demand=_times(instance, instance.demand, growth, True),
        cost=_times(instance, instance.cost, growth) if grows else instance.cost,
        rules=[rule_of(rule) for rule in instance.rules],
        supply=supply,
        included_handling=handling,
    )


def _times(instance: Instance, amounts: Any, growth: Any, exactly: bool = False) -> Any:
    """Amounts in any form, times one factor or each customer's own. inf stays inf."""
    if isinstance(amounts, Pairs):
        if np.ndim(growth):
            growth = growth[positions("customer", amounts.customer, instance.customer_ids)]
        return replace(amounts, cost=_times(instance, amounts.cost, growth, exactly))
    finite = np.isfinite(amounts)
    grown = np.where(finite, (np.where(finite, amounts, 0).T * growth).T, amounts)
    return _rounded(grown) if exactly else grown


def _rounded(values: Floats) -> Floats:
    """10 × 1.1 must be 11, not 11.000000000000002, so that the solver can count whole units."""
    return np.reshape([float(f"{value:.15g}") for value in values.ravel().tolist()], values.shape)
