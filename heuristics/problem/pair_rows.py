"""What each pair adds to the rows on pairs. No amount is negative.

A service level or a limit on moves concerns most pairs, so it is a *layer*: a weight for each
customer, and a test of whether a pair bears it. All other amounts are stored, site by site.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ..compile.jit import entry, kernel
from .table import Offers, PairTable
from .terms import Terms


class Layers(NamedTuple):
    """Layer t is row t. Going unserved always bears the weight."""

    weight: Floats  # [layer, customer]
    reach: Floats  # per layer: a longer straight line bears it; below 0, any site but `home` does
    home: Ints  # [layer, customer]
    customers: Floats  # x, y and z of each in turn
    sites: Floats
    manhattan: bool
    radius: float  # the first layer's reach as a `PairTable` measures it; HUGE if it cannot


class PairRows(NamedTuple):
    """Layers and stored amounts are in the user's indices, so a smaller problem copies nothing."""

    customer: Ints  # per customer: the user's,
    factor: Floats  # and for how many like it this one stands
    place: Ints  # per site: the user's; the last entry is for going unserved
    row: Ints  # per row of the user's: its number here, or -1
    layers: Layers
    stored: Terms  # by the user's site
    listed: Indices  # per stored term: its customer, rising within a site


@kernel
def _bears(layers: Layers, layer: int, at: int, i: int, j: int) -> bool:
    """`at` is the customer's place in the layer."""
    if layers.reach[layer] < 0:
        return bool(layers.home[at] != j)
    if 3 * j >= len(layers.sites):
        return True
    dx, dy = layers.customers[3 * i] - layers.sites[3 * j], layers.customers[3 * i + 1]
    dy, dz = dy - layers.sites[3 * j + 1], layers.customers[3 * i + 2] - layers.sites[3 * j + 2]
    square = (abs(dx) + abs(dy)) ** 2 if layers.manhattan else dx * dx + dy * dy + dz * dz
    return bool(square > layers.reach[layer] ** 2)


@kernel
def _first_stored(rows: PairRows, i: int, j: int) -> int:
    low, high = rows.stored.start[j], rows.stored.start[j + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rows.listed[middle] < i else (low, middle)
    return int(low)


@kernel
def fold_in(rows: PairRows, price: Floats, table: PairTable, offers: Offers) -> None:
    """Before `new_round`: let the table charge for the first layer, which is far quicker."""
    for k in range(len(offers.far)):
        i, rate = table.customer[k], price[rows.row[0]] if rows.row[0] >= 0 else 0.0
        offers.far[k] = rate * rows.layers.weight[rows.customer[i]] * rows.factor[i]


@kernel
def is_folded(table: PairTable, offers: Offers, site: int) -> bool:
    return len(offers.far) > 0 and 4 * site < len(table.points.sites)


@kernel
def charge_layer(
    rows: PairRows, layer: int, rate: float, site: int, customer: Indices, cost: Floats
) -> None:
    layers, j = rows.layers, rows.place[site]
    first = layer * (len(layers.home) // len(layers.reach))
    for k in range(len(customer) if rate else 0):
        i = rows.customer[np.uint32(customer[k])]
        paid = rate * layers.weight[first + i] * rows.factor[np.uint32(customer[k])]
        cost[k] += paid * _bears(layers, layer, first + i, i, j)


@kernel
def surcharge(
    rows: PairRows, price: Floats, folded: bool, site: int, customer: Indices, cost: Floats
) -> None:
    """Add the rows' prices to one site's costs for these customers, but for a `folded` layer."""
    if not len(customer):  # as at a plant, which has no `place`
        return
    stored, j = rows.stored, rows.place[site]
    for layer in range(int(folded), len(rows.layers.reach)):
        if rows.row[layer] >= 0:
            charge_layer(rows, layer, price[rows.row[layer]], site, customer, cost)
    for k in range(len(customer) if stored.start[j] < stored.start[j + 1] else 0):
        i = rows.customer[customer[k]]
        term = _first_stored(rows, i, j)
        while term < stored.start[j + 1] and rows.listed[term] == i:
            if rows.row[stored.row[term]] >= 0:
                rate = price[rows.row[stored.row[term]]] * rows.factor[customer[k]]
                cost[k] += rate * stored.amount[term]
            term += 1


@entry
def pair_terms(rows: PairRows, customer: Indices, site: Indices) -> Terms:
    """Of these pairs. The first pass only counts them."""
    layers, stored, start = rows.layers, rows.stored, np.zeros(len(site) + 1, np.int64)
    row, amount = np.empty(0, np.int32), np.empty(0)
    n = len(layers.home) // (len(layers.reach) or 1)
    for writing in range(2):
        row, amount, count = np.empty(start[-1], np.int32), np.empty(start[-1]), 0
        for k in range(len(site)):
            i, j, factor = rows.customer[customer[k]], rows.place[site[k]], rows.factor[customer[k]]
            for layer in range(len(layers.reach)):
                at = layer * n + i
                if rows.row[layer] >= 0 and layers.weight[at] and _bears(layers, layer, at, i, j):
                    if writing:
                        row[count], amount[count] = rows.row[layer], factor * layers.weight[at]
                    count += 1
            term = _first_stored(rows, i, j)
            while term < stored.start[j + 1] and rows.listed[term] == i:
                if writing and rows.row[stored.row[term]] >= 0:
                    row[count] = rows.row[stored.row[term]]
                    amount[count] = factor * stored.amount[term]
                count, term = count + (rows.row[stored.row[term]] >= 0), term + 1
            start[k + 1] = count
    return Terms(start, row, amount)
