"""A problem: customers, sites, costs and rules."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Bools, Floats
from .checks import TOLERANCE
from .costs import ListedCosts, MatrixCosts, PairCosts, Pairs
from .errors import InputError, listing
from .points import KILOMETRES, Distances, Locations, PointCosts, checked_locations
from .road_map import RoadMap
from .rules import Conditions, Draft, Rule, SiteOptions, checked_rules, lowered
from .supply import Supply, lowered_supply


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """A validated, immutable problem. The arguments read back as attributes.

    `cost[customer, site]` is for the customer's whole demand, and inf forbids the pair; `Pairs`
    lists the allowed pairs instead. `must_open` and `must_close` hold site ids. `unserved_penalty`
    is per unit of demand, one value or one per customer; None, or inf for one customer, means that
    service is required. `rules` are such as `MinLoad` and `Sizes`. `splittable` is True, or the ids
    of the customers that several sites may share. `distance`, a matrix or `Pairs`, is for service
    levels, objectives and reports; without it they measure between the coordinates.
    `max_distance` forbids longer pairs. `supply` adds plants and products. `objective` and `within`
    are what `solve` and `evaluate` go by, unless they are given others.

    The rest is only for reports: `road_map` (which `roads` leaves), `currency`, `distance_unit`,
    `service_bands` (distances), `current_size` (today's size by site id), `included_handling` (per
    site and unit: the part of `cost` that is handling) and `notes` (on how the data were read).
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
    rules: tuple[Rule, ...]
    splittable: bool | tuple[str, ...]
    distance: Floats | Pairs | Distances | None
    max_distance: float | None
    supply: Supply | None
    objective: str | None
    within: float | None
    road_map: RoadMap | None
    currency: str | None
    distance_unit: str | None
    service_bands: tuple[float, ...] | None
    current_size: dict[str, str]
    included_handling: Floats | None
    notes: tuple[str, ...]

    def __init__(
        self,
        *,
        demand: ArrayLike,
        capacity: ArrayLike,
        fixed_cost: ArrayLike,
        cost: ArrayLike | Pairs | Distances | PairCosts,
        customer_ids: Sequence[str] | None = None,
        site_ids: Sequence[str] | None = None,
        must_open: Iterable[str] = (),
        must_close: Iterable[str] = (),
        min_open: int = 0,
        max_open: int | None = None,
        unserved_penalty: ArrayLike | None = None,
        locations: Locations | tuple[ArrayLike, ArrayLike] | None = None,
        rules: Iterable[Rule] = (),
        splittable: bool | Iterable[str] = False,
        distance: ArrayLike | Pairs | Distances | None = None,
        max_distance: float | None = None,
        supply: Supply | None = None,
        objective: str | None = None,
        within: float | None = None,
        road_map: RoadMap | None = None,
        currency: str | None = None,
        distance_unit: str | None = None,
        service_bands: Iterable[float] | None = None,
        current_size: Mapping[str, str] | None = None,
        included_handling: ArrayLike | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        demand = checks.vector("demand", demand, "customer")
        capacity = checks.vector("capacity", capacity, "site")
        n, m = len(demand), len(capacity)
        checks.require_few("customer", n)
        checks.require_few("site", m)
        fixed_cost = checks.vector("fixed_cost", fixed_cost, "site", m)
        customers = checks.ids("customer_ids", customer_ids, n)
        sites = checks.ids("site_ids", site_ids, m)
        checks.require_amounts("demand", demand, lambda i: f"customer {customers[i]!r}")
        checks.require_amounts(
            "capacity", capacity, lambda j: f"site {sites[j]!r}", allow_infinity=True
        )
        checks.require_amounts("fixed_cost", fixed_cost, lambda j: f"site {sites[j]!r}")
        if included_handling is not None:
            name = "included_handling"
            included_handling = checks.vector(name, included_handling, "site", m)
            checks.require_amounts(name, included_handling, lambda j: f"site {sites[j]!r}")

        cost, costs = _per_pair("cost", cost, demand, customers, sites)
        if isinstance(costs, PointCosts) and locations is None:
            locations = costs.locations
        distances = None
        if distance is not None:
            distance, distances = _per_pair("distance", distance, np.ones(n), customers, sites)
        elif isinstance(cost, Distances):
            ruler = dataclasses.replace(cost, rate=1, max_distance=None, handling=None, pinned=None)
            distances = PointCosts(ruler, np.ones(n), m)

        vars(self).update(
            demand=demand,
            capacity=capacity,
            fixed_cost=fixed_cost,
            cost=cost,
            customer_ids=customers,
            site_ids=sites,
            must_open=checks.known_ids("must_open", must_open, sites, "site"),
            must_close=checks.known_ids("must_close", must_close, sites, "site"),
            min_open=checks.count("min_open", min_open),
            max_open=None if max_open is None else checks.count("max_open", max_open),
            unserved_penalty=_checked_penalty(unserved_penalty, customers),
            locations=None if locations is None else checked_locations(locations, n, m),
            rules=checked_rules(rules),
            splittable=_checked_splittable(splittable, customers),
            distance=distance,
            max_distance=_checked_reach(max_distance),
            supply=_checked_kind("supply", supply, Supply),
            objective=None if objective is None else checks.objective(objective),
            within=None if within is None else checks.number("within", within),
            road_map=_checked_kind("road_map", road_map, RoadMap),
            currency=_checked_word("currency", currency),
            distance_unit=_checked_word("distance_unit", distance_unit),
            service_bands=None if service_bands is None else _checked_bands(service_bands),
            included_handling=included_handling,
            notes=_checked_notes(notes),
            _costs=costs,
            _prices=costs,
            _distances=distances,
        )
        _refuse_contradictions(self)
        if self.max_distance is not None:
            vars(self).update(_costs=_within_reach(self, self.max_distance))
        vars(self).update(_conditions=_lowered(self))
        vars(self).update(current_size=_checked_sizes(current_size, self))

    def replace(self, **changes: Any) -> "Instance":
        """A scenario: this instance with some arguments changed."""
        checks.require_fields("An instance", self, changes)
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        return f"<Instance: {len(self.demand):,} customers, {len(self.capacity):,} sites>"


def pair_costs(instance: Instance) -> PairCosts:
    costs: PairCosts = vars(instance)["_costs"]
    return costs


def pair_prices(instance: Instance) -> PairCosts:
    """The costs before any `max_distance` has cut them."""
    costs: PairCosts = vars(instance)["_prices"]
    if isinstance(costs, PointCosts) and costs.rule.max_distance is not None:
        rule = dataclasses.replace(costs.rule, max_distance=None)
        return PointCosts(rule, instance.demand, costs.shape[1])
    return costs


def pair_distances(instance: Instance, or_straight: bool = True) -> PairCosts | None:
    """Distances, read as costs are: inf where a table has none. None if there are none at all.

    They are the instance's `distance`, or else those that its costs follow from. The last resort,
    if `or_straight`, is the straight line between `locations`.
    """
    distances: PairCosts | None = vars(instance)["_distances"]
    if distances is None and or_straight and instance.locations is not None:
        unit = KILOMETRES.get(instance.distance_unit or "", 1) if instance.locations[2] else 1
        ruler = Distances(locations=instance.locations, unit=unit)
        return PointCosts(ruler, np.ones(len(instance.demand)), len(instance.capacity))
    return distances


def longest_allowed(instance: Instance) -> float | None:
    """The limit on distances, whether the instance or its `Distances` state it."""
    limits = (instance.max_distance, getattr(instance.cost, "max_distance", None))
    return min((limit for limit in limits if limit is not None), default=None)


def conditions(instance: Instance) -> Conditions:
    """Its options hold each site's true capacity and fixed cost, which sizes may replace."""
    lowered_rules: Conditions = vars(instance)["_conditions"]
    return lowered_rules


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


def _per_pair(
    name: str, given: Any, demand: Floats, customers: tuple[str, ...], sites: tuple[str, ...]
) -> tuple[Any, PairCosts]:
    """The argument as it reads back, and its look-up."""
    if isinstance(given, PairCosts):
        return given, given
    if isinstance(given, Distances):
        return given, PointCosts(given, demand, len(sites))
    if isinstance(given, Pairs):
        listed = ListedCosts(given, customers, sites)
        return listed.pairs, listed
    matrix = MatrixCosts(given, customers, sites, name)
    return matrix.matrix, matrix


def _within_reach(instance: Instance, reach: float) -> PairCosts:
    costs, distances = pair_costs(instance), pair_distances(instance)
    if distances is None:
        raise InputError("max_distance needs distances: give `distance` or `locations`.")
    if isinstance(costs, PointCosts) and instance.distance is None:
        rule = dataclasses.replace(costs.rule, max_distance=longest_allowed(instance))
        return PointCosts(rule, instance.demand, costs.shape[1])
    pairs = costs.cheapest()
    near = distances.of(pairs.customer, pairs.site.astype(np.int64)) <= reach * (1 + TOLERANCE)
    kept = Pairs(customer=pairs.customer[near], site=pairs.site[near], cost=pairs.cost[near])
    return ListedCosts(kept, instance.customer_ids, instance.site_ids)


def _checked_reach(given: Any) -> float | None:
    unlimited = given is None or (isinstance(given, float) and given == np.inf)
    return None if unlimited else checks.number("max_distance", given)


def _checked_kind(name: str, given: Any, kind: type) -> Any:
    if given is not None and not isinstance(given, kind):
        raise InputError(f"{name} is {given!r:.60}: give a {kind.__name__}, or None.")
    return given


def _checked_word(name: str, given: Any) -> str | None:
    if not isinstance(given, str | None):
        raise InputError(f"{name} is {given!r:.60}: give it as text.")
    return given or None


def _checked_notes(given: Any) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    notes = tuple(given) if several else (given,)
    if not all(isinstance(note, str) for note in notes):
        raise InputError(f"notes is {given!r:.60}: give a list of sentences.")
    return notes


def _checked_sizes(given: Any, instance: Instance) -> dict[str, str]:
    """A site without sizes may have any, so that a scenario can drop the rule."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"current_size is {given!r:.60}: give a mapping from site id to size.")
    checks.known_ids("current_size", given, instance.site_ids, "site")
    options = conditions(instance).options
    for j, site in enumerate(instance.site_ids if given else ()):
        names = options.name[options.start[j] : options.start[j + 1]]
        if site in given and names != (None,) and given[site] not in names:
            raise InputError(
                f"current_size gives site {site!r} the size {given[site]!r}: "
                f"use one of {listing(map(repr, names))}."
            )
    return dict(given)


def _checked_bands(given: Any) -> tuple[float, ...]:
    bands = checks.numbers("service_bands", given).ravel()
    if not len(bands) or not ((bands > 0) & (bands < np.inf)).all():
        raise InputError(f"service_bands is {given!r:.60}: give distances above 0, as [50, 100].")
    return tuple(np.unique(bands).tolist())


def _checked_splittable(given: Any, customers: tuple[str, ...]) -> bool | tuple[str, ...]:
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"splittable is {given!r}: give True, or a list of customer ids.")
    return checks.known_ids("splittable", given, customers, "customer")


def _lowered(instance: Instance) -> Conditions:
    n, m, split = len(instance.demand), len(instance.capacity), instance.splittable
    none = np.zeros(m)
    draft = Draft(
        instance.customer_ids,
        instance.site_ids,
        instance.demand,
        instance.must_close,
        pair_costs(instance),
        pair_distances(instance) if instance.rules else None,
        SiteOptions(np.arange(m), (None,) * m, instance.capacity, instance.fixed_cost, none, none),
        closing_cost=none,
    )
    customers, plants = instance.customer_ids, None
    if instance.supply is not None:
        plants = lowered_supply(instance.supply, instance.demand, customers, instance.site_ids)
    if isinstance(split, bool):
        return lowered(draft, instance.rules, np.full(n, split), plants)
    splittable = np.fromiter(map(set(split).__contains__, customers), np.bool_, n)
    return lowered(draft, instance.rules, splittable, plants)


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
    if most is not None and least > most:
        raise InputError(
            f"min_open is {least} but max_open is {most}: lower one or raise the other."
        )
    checks.require_openable("", "sites", instance.must_open, instance.must_close, most)
    if least > available:
        raise InputError(
            f"min_open is {least} but only {available} sites may open: "
            "lower it, or name fewer in must_close."
        )
    reach, longest = getattr(instance.road_map, "reach", None), instance.max_distance
    if reach is not None and (longest is None or longest > reach):
        raise InputError(
            f"Routes were sought only up to {reach:g}: "
            "read the study again with the larger max_distance."
        )
