"""Rules on who is served from where."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Ints
from ..costs import ListedCosts, MatrixCosts, Pairs
from ..errors import InputError, listing
from ..trips import allowed_distances, require_distances
from .amounts import Moved, Near, amounts_of, frozen
from .conditions import PairRow
from .lowering import Draft, Rule, label, limits


@dataclass(frozen=True, eq=False)
class ServiceLevel(Rule):
    """At least `share` of all demand is served from a site no further than `within`."""

    share: float
    within: float

    def __post_init__(self) -> None:
        vars(self).update(
            share=checks.share("ServiceLevel.share", self.share),
            within=checks.number("ServiceLevel.within", self.within),
        )

    def _lower(self, draft: Draft) -> None:
        near = Near(draft.distances_for("A service level"), self.within, draft.demand)
        total = float(draft.demand.sum())
        name = f"service level within {self.within:.12g}"
        draft.pair_rows.append(PairRow(name, near, self.share * total, np.inf, total))


@dataclass(frozen=True, eq=False)
class Nearest(Rule):
    """Whoever is served goes to a nearest open site, of those that it may use.

    `distance`, a matrix or `Pairs`, replaces the instance's, as for an order of preference. Every
    site that it lists for a customer then counts, even one that the customer may not use.
    """

    distance: Any = None

    def __post_init__(self) -> None:
        if self.distance is not None:
            vars(self).update(distance=frozen("Nearest.distance", self.distance))

    def _lower(self, draft: Draft) -> None:
        owner, ids, own = "The rule Nearest", (draft.customer_ids, draft.site_ids), self.distance
        if draft.nearest is not None:
            raise InputError("The rules hold Nearest twice: keep one.")
        if own is None:
            distances = draft.distances_for(owner)
        elif isinstance(own, Pairs):
            distances = ListedCosts(own, *ids)
        else:
            distances = MatrixCosts(own, *ids, "Nearest.distance")
        usable = ~np.isin(np.arange(len(draft.site_ids)), draft.sites(owner, draft.must_close))
        require_distances(owner, draft.costs, distances, usable, *ids)
        draft.nearest = allowed_distances(draft.costs, distances) if own is None else distances


@dataclass(frozen=True, eq=False)
class Moves(Rule):
    """Limits on, and a cost for, the customers who lose the site that they have in `current`.

    `current` is a plan, which may be infeasible or leave new customers out. `max_share` is of all
    demand, and `cost` is per customer moved. A split customer counts by the share that moves.
    """

    current: Any
    max_share: float | None = None
    max_customers: int | None = None
    cost: Any = 0

    def __post_init__(self) -> None:
        vars(self).update(current=_plan(self.current), cost=checks.numbers("Moves.cost", self.cost))
        if self.cost.ndim == 0:
            vars(self).update(cost=checks.number("Moves.cost", float(self.cost)))
        if self.max_share is not None:
            vars(self).update(max_share=checks.share("Moves.max_share", self.max_share))
        if self.max_customers is not None:
            vars(self).update(max_customers=checks.count("Moves.max_customers", self.max_customers))

    def _lower(self, draft: Draft) -> None:
        today, ids, total = self._today(draft), draft.customer_ids, float(draft.demand.sum())
        if self.max_share is not None:
            moved, most = Moved(today, draft.demand), self.max_share * total
            draft.pair_rows.append(PairRow("demand moved", moved, -np.inf, most, total))
        if self.max_customers is not None:
            moved = Moved(today, np.ones(len(ids)))
            draft.pair_rows.append(PairRow("customers moved", moved, -np.inf, self.max_customers))
        cost = checks.vector("Moves.cost", self.cost, "customer", len(ids))
        checks.require_amounts("Moves.cost", cost, lambda i: f"customer {ids[i]!r}")
        if cost.any():
            draft.move_costs.append(Moved(today, cost))

    def _today(self, draft: Draft) -> Ints:
        plan, ids, m = self.current, draft.customer_ids, len(draft.site_ids)
        if isinstance(plan, Mapping):
            known = set(ids)
            if unknown := [repr(customer) for customer in plan if customer not in known]:
                raise InputError(
                    f"Moves.current names unknown customers {listing(unknown)}: leave them out."
                )
            placed = [i for i, customer in enumerate(ids) if plan.get(customer) is not None]
            today = np.full(len(ids), -1)
            today[placed] = draft.sites("Moves.current", [plan[ids[i]] for i in placed])
            return today
        if len(plan) != len(ids):
            raise InputError(
                f"Moves.current has {len(plan)} sites for {len(ids)} customers: "
                "give one each, with -1 for a new customer."
            )
        for i in np.flatnonzero((plan < -1) | (plan >= m))[:1]:
            raise InputError(
                f"Moves.current gives customer {ids[i]!r} site index {plan[i]}: "
                f"use 0 to {m - 1}, or -1 for a new customer."
            )
        return np.asarray(plan)


def _plan(given: Any) -> dict[str, str | None] | Ints:
    """A copy of any plan: by ids if it has them, or else by indices."""
    plan = getattr(given, "site_of", getattr(given, "assignment", given))
    if isinstance(plan, Mapping):
        checks.texts("Moves.current", [*plan, *(s for s in plan.values() if s is not None)])
        return dict(plan)
    try:
        array = np.array(plan)
    except ValueError:
        array = np.empty(())
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise InputError(
            "Moves.current is no plan: give a Result that holds one, a mapping from customer id "
            "to site id, or whole site indices."
        )
    array = array.astype(np.int64)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class PairLimit(Rule):
    """Limits on the total of any amount over the pairs in use, such as CO₂.

    `amount[customer, site]` is for the customer's whole demand. With `Pairs`, it stands in `cost`,
    and a pair that is not listed counts for nothing.
    """

    name: str
    amount: Any
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        owner = f"PairLimit {label('A PairLimit', self.name)!r}"
        limits(owner, self.at_least, self.at_most)
        vars(self).update(amount=frozen(f"The amount of {owner}", self.amount))

    def _lower(self, draft: Draft) -> None:
        owner, ids = f"PairLimit {self.name!r}", (draft.customer_ids, draft.site_ids)
        amounts = amounts_of(f"The amount of {owner}", self.amount, *ids, signed=True)
        sides = limits(owner, self.at_least, self.at_most)
        draft.pair_rows.append(PairRow(self.name, amounts, *sides))
