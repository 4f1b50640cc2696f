"""The instances that the measuring scripts take by name."""

import re
from pathlib import Path

import numpy as np

import sscflp
from sscflp.model import Floats, Instance

from .studies import is_study, study

SITES_PER_TOWN = 10
RURAL = 0.2  # of the customers and of the sites

_GENERATED = re.compile(r"(towns-)?(\d+)x(\d+)(?:x([\d.]+))?(?:x([\d.]+))?")


def case(name: str) -> tuple[str, Instance]:
    """A label and the instance, for a study, a path, a catalog name or sizes to generate."""
    if is_study(name):
        instance = study(name)
        return f"`{name}`, {len(instance.demand):,} × {len(instance.capacity):,}", instance
    if not (sizes := _GENERATED.fullmatch(name)):
        instance = sscflp.read(name) if Path(name).exists() else sscflp.load(name)
        return f"`{Path(name).name}`, {len(instance.demand):,} × {len(instance.capacity)}", instance
    customers, sites, ratio, fixed = int(sizes[2]), int(sizes[3]), sizes[4] or "3", sizes[5]
    instance = sscflp.generate(customers, sites, float(ratio), float(fixed or 1))
    label = f"{customers:,} × {sites}, ratio {ratio}" + (
        f", fixed costs × {fixed}" if fixed else ""
    )
    return (f"{label}, in towns", in_towns(instance)) if sizes[1] else (label, instance)


def in_towns(instance: Instance) -> Instance:
    """Like a real network: towns sized by Zipf's law, and log-normal demands with two decimals."""
    rng, customers = np.random.default_rng(0), len(instance.demand)
    size = 1 / np.arange(1, max(10, len(instance.capacity) // SITES_PER_TOWN) + 1)
    size, centre = size / size.sum(), rng.random((len(size), 2))

    def places(count: int) -> Floats:
        town = rng.choice(len(size), count, p=size)
        urban = rng.normal(centre[town], (0.005 + 0.1 * np.sqrt(size[town]))[:, None])
        return np.where(rng.random((count, 1)) < RURAL, rng.random((count, 2)), urban)

    demand = rng.lognormal(0, 1, customers)
    demand = np.minimum(demand * instance.demand.sum() / demand.sum(), instance.capacity.max() / 2)
    return sscflp.from_points(
        customers=places(customers),
        sites=places(len(instance.capacity)),
        demand=demand.round(2),
        capacity=instance.capacity,
        fixed_cost=instance.fixed_cost,
        rate=10,
    )
