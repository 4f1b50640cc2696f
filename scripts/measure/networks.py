"""Networks on real towns. The largest towns are the candidate sites; all else is made up."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import sscflp
from sscflp.model import Floats, Instance, pair_costs

from .towns import Towns


class Shape(NamedTuple):
    customers: int
    sites: int
    opened: int  # about so many sites are needed


@dataclass(frozen=True)
class Network:
    """A study in the making."""

    customers: Floats  # rows of (latitude, longitude)
    sites: Towns
    opened: int
    demand: Floats
    capacity: Floats
    fixed_cost: Floats
    options: dict[str, Any] = field(default_factory=dict)  # of `from_points`
    rules: tuple[Any, ...] = ()

    @property
    def site_ids(self) -> list[str]:
        return [str(j + 1) for j in range(len(self.capacity))]

    @property
    def load(self) -> float:
        """The mean, of an open site."""
        return float(self.demand.sum()) / self.opened

    @cached_property
    def trip(self) -> float:
        """The length of a usual trip: the country's mean radius, shared among the open sites."""
        centre = np.average(self.customers, 0, self.demand)[None]
        radius = np.average(kilometres(self.customers, centre)[:, 0], weights=self.demand)
        return float(radius / np.sqrt(self.opened))

    def given(self, *rules: Any, **options: Any) -> "Network":
        return replace(self, rules=self.rules + rules, options=self.options | options)

    def instance(self) -> Instance:
        return sscflp.from_points(
            customers=self.customers,
            sites=self.sites.points,
            demand=self.demand,
            capacity=self.capacity,
            fixed_cost=self.fixed_cost,
            metric="haversine",
            rules=self.rules,
            **self.options,
        )


def kilometres(here: Floats, there: Floats) -> Floats:
    """Between rows of (latitude, longitude), as a table."""
    ruler = sscflp.from_points(
        customers=here, sites=there, demand=1, capacity=1, fixed_cost=0, metric="haversine"
    )
    return pair_costs(ruler).block(np.arange(len(here)), np.arange(len(there)))


def _equal_sites(towns: Towns, shape: Shape, fill: float, largest: float = 0.3) -> Network:
    """The needed sites are `fill` full, and cities are cut down to `largest` of one site."""
    customers, sites = towns.first(shape.customers), towns.first(shape.sites)
    demand, room = customers.demand, np.inf
    while (needed := np.ceil(demand.sum() / (fill * shape.opened))) < room:
        room, demand = needed, np.minimum(demand, max(1, np.floor(largest * needed)))
    ones = np.ones(len(sites.demand))
    return Network(customers.points, sites, shape.opened, demand, room * ones, 0 * ones)


def depots(towns: Towns, shape: Shape) -> Network:
    """Of different sizes and prices. Rent and freight come to about the same."""
    network, rng = _equal_sites(towns, shape, 0.9), np.random.default_rng(0)
    size, price = rng.uniform((0.6, 0.8), (1.6, 1.25), (len(network.capacity), 2)).T
    rent = network.trip * network.load * price * size**0.7
    return replace(network, capacity=(size * network.capacity).round(), fixed_cost=rent.round())


def median(towns: Towns, shape: Shape) -> Network:
    return _equal_sites(towns, shape, 0.9).given(min_open=shape.opened, max_open=shape.opened)


def uncapacitated(towns: Towns, shape: Shape) -> Network:
    network = median(towns, shape)
    demand = towns.first(shape.customers).demand
    return replace(network, demand=demand, capacity=np.inf * network.capacity)


def clinics(towns: Towns, shape: Shape) -> Network:
    network = _equal_sites(towns, shape, 0.95, largest=0.5)
    reach = round(2 * network.trip)
    return network.given(max_open=shape.opened, max_distance=reach, unserved_penalty=3 * reach)


def territories(towns: Towns, shape: Shape) -> Network:
    return _equal_sites(towns, shape, 0.99).given(min_open=shape.opened)


def coverage(towns: Towns, shape: Shape) -> Network:
    network = _equal_sites(towns, shape, 0.6)
    reach = round(network.trip)
    return network.given(rate=0, unserved_penalty=1, max_open=shape.opened, max_distance=reach)


def fewest(towns: Towns, shape: Shape) -> Network:
    network = _equal_sites(towns, shape, 0.8)
    network = replace(network, fixed_cost=network.fixed_cost + 1)
    return network.given(rate=0, max_distance=round(2 * network.trip))


def nearest(towns: Towns, shape: Shape) -> Network:
    """People choose, and every site must get from a half to one and a half of the mean load."""
    network = _equal_sites(towns, shape, 2 / 3, largest=0.2)
    rules = sscflp.Nearest(), sscflp.MinLoad(network.load // 2)
    return network.given(*rules, min_open=shape.opened, max_open=shape.opened)


def households(towns: Towns, shape: Shape) -> Network:
    """Homes of one to five people, strewn around the towns, and the sites of `depots`."""
    network, rng = depots(towns, shape._replace(customers=20_000)), np.random.default_rng(0)
    count = rng.multinomial(shape.customers, network.demand / network.demand.sum())
    spread = np.repeat(0.003 * np.sqrt(network.demand), count)[:, None]
    homes = rng.permutation(rng.normal(np.repeat(network.customers, count, axis=0), spread))
    people = rng.integers(1, 6, shape.customers).astype(np.float64)
    factor = people.sum() / network.demand.sum()
    capacity, rent = (np.round(factor * v) for v in (network.capacity, network.fixed_cost))
    return replace(network, customers=homes, demand=people, capacity=capacity, fixed_cost=rent)


NETWORKS: dict[str, tuple[Callable[[Towns, Shape], Network], Shape]] = {
    "depots-xs": (depots, Shape(200, 30, 6)),
    "depots-s": (depots, Shape(500, 50, 8)),
    "depots": (depots, Shape(3000, 150, 12)),
    "depots-l": (depots, Shape(20_000, 1000, 30)),
    "lockers": (depots, Shape(5000, 2500, 500)),
    "median-s": (median, Shape(500, 500, 10)),
    "median": (median, Shape(2000, 2000, 20)),
    "median-l": (median, Shape(10_000, 10_000, 100)),
    "greenfield": (median, Shape(10_000, 10_000, 8)),
    "uncapacitated": (uncapacitated, Shape(5000, 5000, 25)),
    "clinics": (clinics, Shape(5000, 1500, 150)),
    "territories": (territories, Shape(5000, 60, 60)),
    "coverage": (coverage, Shape(3000, 1000, 40)),
    "fewest": (fewest, Shape(2000, 2000, 60)),
    "nearest-s": (nearest, Shape(200, 30, 6)),
    "nearest": (nearest, Shape(3000, 150, 15)),
    "nearest-l": (nearest, Shape(20_000, 1000, 50)),
    "households-s": (households, Shape(100_000, 2000, 60)),
    "households": (households, Shape(1_000_000, 2000, 60)),
    "households-many": (households, Shape(1_000_000, 10_000, 2000)),
}
