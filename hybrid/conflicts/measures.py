"""How far a row can go under the other rules: the instance with that row as its only cost."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sscflp.model import (
    Floats,
    Instance,
    Objective,
    adjusted,
    formulate,
    pair_distances,
    rules,
)


@dataclass(frozen=True, eq=False)
class _Repriced(rules.Rule):
    """As the last rule it changes what sites cost, but not what a budget counts."""

    fixed_cost: Floats  # per option
    closing_cost: Floats  # per site

    def _lower(self, draft: rules.Draft) -> None:
        free = np.zeros_like(self.fixed_cost)
        draft.options = replace(draft.options, fixed_cost=self.fixed_cost, handling=free)
        draft.closing_cost, draft.move_costs = self.closing_cost, []


def measuring(
    instance: Instance, objective: Objective, row: rules.SiteRow | rules.PairRow, sign: float
) -> tuple[Instance, float]:
    """The objective's plans, each at a cost of no more than sign × the row, plus the shift."""
    base, demand = formulate(instance, objective, fold=False), instance.demand
    options, unserved = base.rules.options, np.where(base.unserved < np.inf, 0, np.inf)
    opening, least = np.zeros(len(options.site)), np.zeros(len(demand))
    terms: list[tuple[float, rules.Amounts]] = []
    if isinstance(row, rules.SiteRow):
        opening[row.option] = sign * row.weight
    else:
        unserved += sign * row.amounts.unserved(np.arange(len(demand)))
        pairs, least = base.pairs.cheapest(), np.minimum(unserved, 0)
        amounts = row.amounts.of(pairs.customer, pairs.site.astype(np.int64))
        np.minimum.at(least, pairs.customer, sign * amounts)
        terms = [(sign, row.amounts), (-1.0, rules.PerCustomer(least))]
    closing = -options.least(opening).clip(None, 0)  # no cost may be negative
    changes: dict[str, Any] = {"fixed_cost": opening}
    if instance.rules or closing.any():
        changes = {"rules": [*instance.rules, _Repriced(opening + closing[options.site], closing)]}
    if (supply := instance.supply) and (plants := base.rules.plants):
        free = plants.free_of_charge
        making = np.where(supply.making < np.inf, 0, np.inf)
        changes["supply"] = supply.replace(inbound=free.freight, making=making, fixed_cost=0)
    measured = instance.replace(
        cost=adjusted(instance, base.pairs, terms, 0.0),
        unserved_penalty=(unserved - least) / np.where(demand > 0, demand, 1),
        distance=pair_distances(instance, or_straight=False),
        max_distance=None,
        road_map=None,
        **changes,
    )
    return measured, float(closing.sum() - least.sum())
