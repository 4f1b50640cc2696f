"""Random instances, after Cornuéjols, Sridharan and Thizy (1991)."""

from numbers import Integral, Real

import numpy as np

from sscflp.model import Distances, InputError, Instance, Locations

MOST_POINTS = 50_000_000  # more would exhaust the memory long before a solve could start


def generate(
    customers: int = 1000,
    sites: int = 100,
    ratio: float = 3,
    fixed_cost_scale: float = 1.0,
    seed: int = 0,
) -> Instance:
    """Points in the unit square, where serving costs 10 × distance × demand.

    Demands and capacities are whole numbers. Total capacity is `ratio` times total demand,
    rounded up. `fixed_cost_scale` multiplies every fixed cost.
    """
    for name, count in (("customers", customers), ("sites", sites)):
        if not isinstance(count, Integral) or not 1 <= count <= MOST_POINTS:
            raise InputError(f"{name} is {count!r}: give a whole number from 1 to {MOST_POINTS:,}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}: give a whole number, 0 or more.")
    if not isinstance(ratio, Real) or not 0 < ratio <= 1e6:
        raise InputError(f"ratio is {ratio!r}: give a number above 0, up to a million.")
    if not isinstance(fixed_cost_scale, Real) or not 0 <= fixed_cost_scale < np.inf:
        raise InputError(f"fixed_cost_scale is {fixed_cost_scale!r}: give a number, 0 or more.")

    rng = np.random.default_rng(seed)
    locations = Locations(rng.random((customers, 2)), rng.random((sites, 2)))
    demand = rng.integers(5, 35, customers, endpoint=True)
    raw = rng.uniform(10, 160, sites)
    fixed_cost = rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(raw)
    # Rounding the running total keeps the sum exact and each capacity within one of its share.
    running = np.round(np.cumsum(raw) / raw.sum() * np.ceil(ratio * int(demand.sum())))
    return Instance(
        demand=demand,
        capacity=np.diff(running, prepend=0),
        fixed_cost=fixed_cost * fixed_cost_scale,
        cost=Distances(locations=locations, rate=10.0),
    )
