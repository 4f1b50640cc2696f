"""When a row's price changes, the customers who now bear it pay for the change.

Otherwise their sites would swing in and out, and only tiny steps in that price would gain. Each
customer has an *anchor*: its pair at the most used site that takes it. It bears that pair's terms,
and its share of that site's.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import allocator, kernel
from ...problem.arrays import States
from ...problem.columns import Columns
from ...problem.terms import add, charge
from .rules import Rules
from .site import Sites
from .supply import draw, products_cost, set_tariffs


class Anchors(NamedTuple):
    site: Ints  # per customer, as the next two; -1 if no site takes it
    pair: Ints
    share: Floats  # of its site's load
    by_site: Floats  # scratch
    change: Floats  # scratch, per row


@allocator
def new_anchors(customers: int, sites: int, rows: int) -> Anchors:
    n = customers if rows else 0
    site, pair = np.full(n, -1, np.int64), np.zeros(n, np.int64)
    return Anchors(site, pair, np.zeros(n), np.zeros(sites), np.zeros(rows))


@kernel
def cast(columns: Columns, sites: Sites, usage: Floats, anchors: Anchors) -> None:
    """From the sites' last solutions, on these columns."""
    for i in range(len(anchors.site)):
        anchors.site[i] = -1
    for j in range(len(usage) if len(anchors.site) else 0):
        first, load = columns.start[j], 1e-100
        taken = sites.taken[first : first + (sites.takes[j] if usage[j] > 0 else 0)]
        for k in taken:
            load += sites.size[columns.customer[first + k]]
        for k in taken:
            i = columns.customer[first + k]
            if anchors.site[i] < 0 or usage[j] > usage[anchors.site[i]]:
                anchors.site[i], anchors.share[i] = j, sites.size[i] / load
                anchors.pair[i] = columns.pair[first + k] if len(sites.rules.on_pairs.row) else 0


@kernel
def follow_rows(rules: Rules, anchors: Anchors, before: Floats, u: Floats) -> None:
    """Add to each customer's multiplier what it bears of the change in the rows' prices."""
    n, change, paired = len(anchors.site), anchors.change, len(rules.on_pairs.row) > 0
    for row in range(len(change)):
        change[row] = max(0.0, u[n + row]) - before[n + row]
    for j in range(len(anchors.by_site) if n else 0):
        anchors.by_site[j] = charge(rules.on_sites, j, change)
    for i in range(n):
        if anchors.site[i] >= 0:
            u[i] += anchors.share[i] * anchors.by_site[anchors.site[i]]
            u[i] += charge(rules.on_pairs, anchors.pair[i], change) if paired else 0.0


@kernel
def follow_plants(sites: Sites, state: States, anchors: Anchors, before: Floats, u: Floats) -> None:
    """And the change in what its products cost at its anchor, from whichever plant."""
    n, supply = len(anchors.site), sites.rules.supply
    for later in range(2 * (supply.products > 0)):
        set_tariffs(supply, sites.rates, u[n:] if later else before[n:], state)
        for i in range(n):
            if anchors.site[i] >= 0:
                cost = products_cost(supply, sites.rates, i, anchors.site[i])
                u[i] += (2 * later - 1) * cost if cost < 1e120 else 0.0


@kernel
def slant_rows(sites: Sites, anchors: Anchors, slope: Floats) -> None:
    """Each row's slope becomes that along `follow_rows`'s direction."""
    rules = sites.rules
    n, paired = len(anchors.site), len(rules.on_pairs.row) > 0
    for j in range(len(anchors.by_site) if n else 0):
        anchors.by_site[j] = 0.0
    for i in range(n):
        if anchors.site[i] >= 0 and slope[i]:
            anchors.by_site[anchors.site[i]] += anchors.share[i] * slope[i]
            if paired:
                add(rules.on_pairs, anchors.pair[i], slope[i], slope[n:])
            if rules.supply.products:
                draw(rules.supply, sites.rates, i, anchors.site[i], slope[i], slope[n:])
    for j in range(len(anchors.by_site) if n else 0):
        add(rules.on_sites, j, anchors.by_site[j], slope[n:])
