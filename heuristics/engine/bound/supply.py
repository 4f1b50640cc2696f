"""The plants in the relaxation. Their limits are priced rows, and each is a site without pairs.

A plant's *tariff* is the sum of the prices of the rows that a unit from it stands in. A site takes
each product from the plant whose landed cost and tariff are least, and charges that to its pairs.

The rows are each plant's capacity, each line's and, where plants are chosen, *links*. Without
those, a sliver of every plant would open, for the sites next to it. A link says that a plant sends
a zone of customers no more of a product than that zone's demand, and none if it is closed.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import allocator, entry, kernel
from ...problem.arrays import CLOSED, States

UNSUPPLIED = 1e150  # what a unit costs if no plant can send it


class PlantRows(NamedTuple):
    """Without plants, there are no products. The links are left out if there is only one zone."""

    products: int
    zones: int
    first: int  # its first row; they are [plant], [product, plant] and [zone, product, plant]
    amounts: Floats  # [customer, product]
    zone: Ints  # per customer
    landed: Floats  # [site, product, plant]
    site: Ints  # per plant: the site that says whether it opens; -1 if that is left out
    outside: int  # the site that stands for going unserved, or -1
    capacity: Ints  # per plant, in a unit in which
    need: int  # the open plants have at least so much
    bulk: float  # no customer has less demand for a unit of its size

    def on(self, sites: Ints) -> "PlantRows":
        """For a core of these sites."""
        if not self.products:
            return self
        landed = self.landed.reshape(-1, self.products * len(self.site))
        place = np.full(len(landed) + 1, -1)
        place[sites] = np.arange(len(sites))
        return self._replace(
            landed=landed[sites].ravel(), site=place[self.site], outside=int(place[self.outside])
        )


_FLOATS, _INTS = np.empty(0), np.empty(0, np.int64)
NO_PLANTS = PlantRows(0, 1, 0, _FLOATS, _INTS, _FLOATS, _INTS, -1, _INTS, 0, 0.0)


class UnitCosts(NamedTuple):
    """What products cost at the present tariffs. A *cell* is a site and a zone."""

    tariff: Floats  # [zone, product, plant]
    unit: Floats  # [cell, product], as the next
    source: Ints
    age: Ints  # per cell: the setting of tariffs that it was worked out for; last, the present one


@allocator
def new_rates(supply: PlantRows, sites: int) -> UnitCosts:
    cells, products = sites * supply.zones * (supply.products > 0), supply.products
    return UnitCosts(
        np.empty(supply.zones * products * len(supply.site)),
        np.empty(cells * products),
        np.empty(cells * products, np.int64),
        np.zeros(cells + 1, np.int64),
    )


@kernel
def set_tariffs(supply: PlantRows, rates: UnitCosts, price: Floats, state: States) -> None:
    """From all rows' prices. One below 0 counts as 0."""
    plants, own = len(supply.site), price[supply.first :]
    lines = plants * supply.products
    rates.age[-1] += 1
    for line in range(lines):
        tariff = max(0.0, own[line % plants]) + max(0.0, own[plants + line])
        if supply.site[line % plants] < 0 or state[supply.site[line % plants]] == CLOSED:
            tariff = UNSUPPLIED
        for at in range(line, len(rates.tariff), lines):
            link = max(0.0, own[plants + lines + at]) if supply.zones > 1 else 0.0
            rates.tariff[at] = tariff + link


@kernel
def _rate(supply: PlantRows, rates: UnitCosts, j: int, zone: int) -> None:
    plants, products, cell = len(supply.site), supply.products, j * supply.zones + zone
    for k in range(products):
        landed = supply.landed[(j * products + k) * plants :]
        tariff, least, best = rates.tariff[(zone * products + k) * plants :], UNSUPPLIED, 0
        for p in range(plants):
            if landed[p] + tariff[p] < least:
                least, best = landed[p] + tariff[p], p
        rates.unit[cell * products + k] = least * (j != supply.outside)
        rates.source[cell * products + k] = best
    rates.age[cell] = rates.age[-1]


@kernel
def products_cost(supply: PlantRows, rates: UnitCosts, i: int, j: int) -> float:
    """Of customer i at site j."""
    cell, total = np.uint64(j * supply.zones + supply.zone[i]), 0.0
    if rates.age[cell] != rates.age[-1]:
        _rate(supply, rates, j, supply.zone[i])
    count = np.uint64(supply.products)
    for k in range(count):
        total += (
            supply.amounts[np.uint64(i) * count + np.uint64(k)]
            * rates.unit[cell * count + np.uint64(k)]
        )
    return total


@kernel
def least_rate(supply: PlantRows, rates: UnitCosts, j: int) -> float:
    """No customer pays less at this site, for a unit of its size."""
    least, products = UNSUPPLIED if supply.products else 0.0, supply.products
    for zone in range(supply.zones * (products > 0)):
        cell = j * supply.zones + zone
        if rates.age[cell] != rates.age[-1]:
            _rate(supply, rates, j, zone)
        for k in range(products):
            least = min(least, rates.unit[cell * products + k])
    return least * supply.bulk


@kernel
def draw(supply: PlantRows, rates: UnitCosts, i: int, j: int, share: float, rows: Floats) -> None:
    """Add this share of customer i's products at site j to the rows of their plants."""
    plants, products, zone = len(supply.site), supply.products, supply.zone[i]
    cell, own = j * supply.zones + zone, rows[supply.first :]
    if rates.age[cell] != rates.age[-1]:
        _rate(supply, rates, j, zone)
    for k in range(products * (j != supply.outside)):
        amount, p = share * supply.amounts[i * products + k], rates.source[cell * products + k]
        own[p] += amount
        own[plants + k * plants + p] += amount
        if supply.zones > 1:
            own[plants + ((1 + zone) * products + k) * plants + p] += amount


@entry
def products_costs(
    supply: PlantRows, price: Floats, state: States, customers: Ints, sites: Ints
) -> Floats:
    """Of these pairs, at these prices of the rows."""
    rates, costs = new_rates(supply, len(state)), np.zeros(len(sites))
    set_tariffs(supply, rates, price, state)
    for k in range(len(sites) * (supply.products > 0)):
        costs[k] = products_cost(supply, rates, customers[k], sites[k])
    return costs
