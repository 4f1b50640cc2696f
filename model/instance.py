"""A problem: customers, sites, costs and rules."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Bools, Floats
from .costs import ListedCosts, MatrixCosts, PairCosts, Pairs
from .errors import InputError, listing
from .points import Distances, Locations, PointCosts, checked_locations


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """A validated, immutable problem. The arguments read back as attributes.

    `cost[customer, site]` is for the customer's whole demand, and inf forbids the pair; `Pairs`
    lists the allowed pairs instead. `must_open` and `must_close` hold site ids. `unserved_penalty`
    is per unit of demand, one value or one per customer; None, or inf for one customer, means that
    service is required.
    """

    demand: Floats
    capacity: Floats
    fixed_cost: Floats
    cost: Floats | Pairs | Distances
    customer_ids: tuple[str, ...]
    site_ids: tuple[str, ...]
    must_open: tuple[str, ...]
    must_close: tuple[str, ...]
    min_open: int
    max_open: int | None
    unserved_penalty: float | Floats | None
    locations: Locations | None

    def __init__(
        self,
        *,
        demand: ArrayLike,
        capacity: ArrayLike,
        fixed_cost: ArrayLike,
        cost: ArrayLike | Pairs | Distances,
        customer_ids: Sequence[str] | None = None,
        site_ids: Sequence[str] | None = None,
        must_open: Iterable[str] = (),
        must_close: Iterable[str] = (),
        min_open: int = 0,
        max_open: int | None = None,
        unserved_penalty: ArrayLike | None = None,
        locations: Locations | tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        demand = checks.vector("demand", demand, "customer")
        capacity = checks.vector("capacity", capacity, "site")
        n, m = len(demand), len(capacity)
        fixed_cost = checks.vector("fixed_cost", fixed_cost, "site", m)
        customers = checks.ids("customer_ids", customer_ids, n)
        sites = checks.ids("site_ids", site_ids, m)
        checks.require_amounts("demand", demand, lambda i: f"customer {customers[i]!r}")
        checks.require_amounts(
            "capacity", capacity, lambda j: f"site {sites[j]!r}", allow_infinity=True
        )
        checks.require_amounts("fixed_cost", fixed_cost, lambda j: f"site {sites[j]!r}")

        costs: PairCosts
        if isinstance(cost, Distances):
            costs = PointCosts(cost, demand, m)
            locations = costs.locations if locations is None else locations
        elif isinstance(cost, Pairs):
            costs = ListedCosts(cost, customers, sites)
            cost = costs.pairs
        else:
            costs = MatrixCosts(cost, customers, sites)
            cost = costs.matrix

        vars(self).update(
            demand=demand,
            capacity=capacity,
            fixed_cost=fixed_cost,
            cost=cost,
            customer_ids=customers,
            site_ids=sites,
            must_open=_known_sites("must_open", must_open, sites),
            must_close=_known_sites("must_close", must_close, sites),
            min_open=checks.count("min_open", min_open),
            max_open=None if max_open is None else checks.count("max_open", max_open),
            unserved_penalty=_checked_penalty(unserved_penalty, customers),
            locations=None if locations is None else checked_locations(locations, n, m),
            _costs=costs,
        )
        _refuse_contradictions(self)

    def replace(self, **changes: Any) -> "Instance":
        """A scenario: this instance with some arguments changed."""
        known = [field.name for field in dataclasses.fields(self)]
        if unknown := [name for name in changes if name not in known]:
            raise InputError(f"An instance has no {listing(unknown)}: use {listing(known, 20)}.")
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        return f"<Instance: {len(self.demand):,} customers, {len(self.capacity):,} sites>"


def pair_costs(instance: Instance) -> PairCosts:
    costs: PairCosts = vars(instance)["_costs"]
    return costs


def site_rules(instance: Instance) -> tuple[Bools, Bools]:
    """Per site: whether it must open, and whether it must close."""
    opened, closed = set(instance.must_open), set(instance.must_close)
    return (
        np.array([site in opened for site in instance.site_ids]),
        np.array([site in closed for site in instance.site_ids]),
    )


def unserved_costs(instance: Instance) -> Floats:
    """What it costs to leave each customer unserved; inf where that is not allowed."""
    penalty = np.inf if instance.unserved_penalty is None else instance.unserved_penalty
    costs = np.full(len(instance.demand), np.inf)
    np.multiply(penalty, instance.demand, out=costs, where=np.isfinite(penalty))
    return costs


def _known_sites(name: str, values: Iterable[str], sites: tuple[str, ...]) -> tuple[str, ...]:
    chosen, known = tuple(dict.fromkeys(checks.texts(name, values))), set(sites)
    if unknown := [repr(site) for site in chosen if site not in known]:
        raise InputError(
            f"{name} names {listing(unknown)}, but the site ids are {listing(map(repr, sites))}."
        )
    return chosen


def _checked_penalty(given: ArrayLike | None, customers: tuple[str, ...]) -> float | Floats | None:
    if given is None:
        return None
    name = "unserved_penalty"
    penalty = checks.numbers(name, given)
    if penalty.ndim == 0:
        checks.require_amounts(name, penalty, lambda _: "all customers", allow_infinity=True)
        return float(penalty)
    penalty = checks.vector(name, penalty, "customer", len(customers))
    checks.require_amounts(
        name, penalty, lambda i: f"customer {customers[i]!r}", allow_infinity=True
    )
    return penalty


def _refuse_contradictions(instance: Instance) -> None:
    least, most = instance.min_open, instance.max_open
    available = len(instance.site_ids) - len(instance.must_close)
    if both := sorted(set(instance.must_open) & set(instance.must_close)):
        raise InputError(
            f"must_open and must_close both name {listing(map(repr, both))}: keep each in one."
        )
    if most is not None and least > most:
        raise InputError(
            f"min_open is {least} but max_open is {most}: lower one or raise the other."
        )
    if most is not None and len(instance.must_open) > most:
        raise InputError(
            f"must_open names {len(instance.must_open)} sites but max_open is {most}: "
            "name fewer, or raise max_open."
        )
    if least > available:
        raise InputError(
            f"min_open is {least} but only {available} sites may open: "
            "lower it, or name fewer in must_close."
        )
