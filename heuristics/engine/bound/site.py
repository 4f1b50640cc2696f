"""What one site can earn at given offers: a knapsack, within all that it may hold.

A minimum load is a price of room below zero. A further load gets a *rent*, a price that each site
finds for itself, by cutting planes on the convex function from the rent to its profit. At any price
and rents the profit is never too low, so none of this has to converge for a bound to hold.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ...compile.jit import entry, kernel
from ...compile.ordering import threshold
from ...problem.arrays import Problem
from ...problem.columns import Columns
from .knapsack import Knapsack, fill, new_knapsack, top_up
from .rules import Rules
from .supply import UnitCosts, new_rates

# A site's knapsack gets this many states, over the customers that it took last. The more customers,
# the closer it is to its linear relaxation.
SITE_STATES = 4000
FIRST_STRIDE = 0.03  # of a rent: how far its search first looks
CLOSE_ENOUGH = 1e-5  # of the profit


class Sites(NamedTuple):
    """Each site's last solution. An *entry* is a place in the site's column."""

    rules: Rules
    size: Floats  # demands as floats
    price: Floats  # of a unit of room
    rent: Floats  # [site, load]
    owed: Floats  # [site, load]: the room that its last solutions have left unused
    loss: Floats  # how far the knapsack fell short of its linear relaxation
    taken: Indices  # entries, from the column's start on
    takes: Ints  # how many; -1 if the site's value is only an estimate
    split: Ints  # the entry of which it takes a part,
    part: Floats  # and how large a part
    listed: Indices  # the entries in the sack
    rented: Floats  # per customer: its offer, less the rents
    sack: Knapsack
    rates: UnitCosts


@entry
def new_sites(problem: Problem, rules: Rules, pairs: int) -> Sites:
    n, m = len(problem.demand), len(problem.capacity)
    size = np.empty(n, np.float64)
    for i in range(n):
        size[i] = problem.demand[i]
    return Sites(
        rules,
        size,
        np.zeros(m),
        np.zeros(m * rules.loads),
        np.zeros(m * rules.loads),
        np.zeros(m),
        np.empty(pairs + 1, np.int32),
        np.zeros(m, np.int64),
        np.zeros(m, np.int64),
        np.zeros(m),
        np.empty(n + 1, np.int32),
        np.empty(n * (rules.loads > 0)),
        new_knapsack(max(n, m)),
        new_rates(rules.supply, m),
    )


@kernel
def site_profit(
    problem: Problem, columns: Columns, sites: Sites, u: Floats, j: int, splitting: bool
) -> float:
    """Under its capacity alone. With `splitting` it may take part of a customer."""
    sack, first, end, count = sites.sack, columns.start[j], columns.start[j + 1], np.uint64(0)
    customer, cost = columns.customer[first:end], columns.cost[first:end]
    for k in range(len(customer)):
        i = np.uint32(customer[k])  # unsigned indices need no test for wrapping round
        profit = u[i] - cost[k]
        sack.profit[count], sack.weight[count], sites.listed[count] = profit, problem.demand[i], k
        count += np.uint64(profit > 0)
    items, states = int(np.int64(count)), SITE_STATES // min(max(sites.takes[j], 4), 30)
    profit, sites.price[j], sites.loss[j] = fill(
        sack, items, problem.capacity[j], sites.price[j], sites.loss[j], 0 if splitting else states
    )
    item, sites.part[j] = top_up(sack, items, problem.capacity[j]) if splitting else (0, 0.0)
    sites.split[j], takes = sites.listed[item] if sites.part[j] else 0, 0
    for k in range(items):
        sites.taken[first + takes] = sites.listed[k]
        takes += sack.take[k]
    sites.takes[j] = takes
    return profit


@kernel
def limited_profit(
    problem: Problem,
    columns: Columns,
    sites: Sites,
    u: Floats,
    j: int,
    splitting: bool,
    least: int,
) -> float:
    """Also with a load of at `least` so much, and within its room for each further load."""
    rules, rent = sites.rules, sites.rent
    profit = _at_rents(problem, columns, sites, u, j, splitting, least)
    for load in range(rules.loads):
        at = j * rules.loads + load
        slope = rules.room[at] - _used(columns, sites, j, load)
        if slope == 0 or (slope > 0 and rent[at] == 0):
            continue
        low = high = rent[at], profit, slope  # with too little room, and with some to spare
        stride = FIRST_STRIDE * rent[at] or 0.2 * abs(profit) / (rules.room[at] - slope) + 1e-100
        expected = -np.inf
        for _ in range(14):
            if low[2] < 0 < high[2]:
                rent[at] = (high[1] - low[1] + low[2] * low[0] - high[2] * high[0]) / (
                    low[2] - high[2]
                )
                expected = low[1] + low[2] * (rent[at] - low[0])
                # At a kink, the two best solutions take turns, so that on average the load fits.
                rent[at] = max(0.0, rent[at] * (1 - 1e-8 * np.sign(sites.owed[at])))
            else:
                rent[at], stride = max(0.0, rent[at] - np.sign(slope) * stride), 4 * stride
            profit = _at_rents(problem, columns, sites, u, j, True, least)
            slope = rules.room[at] - _used(columns, sites, j, load)
            if slope == 0 or (slope > 0 and rent[at] == 0):
                break
            if profit - expected <= CLOSE_ENOUGH * abs(profit):
                sites.owed[at] = 0.9 * sites.owed[at] + slope
                break
            low, high = (
                ((rent[at], profit, slope), high) if slope < 0 else (low, (rent[at], profit, slope))
            )
    return profit


@kernel
def less_rents(columns: Columns, sites: Sites, u: Floats, j: int) -> float:
    """What the site's room for further loads is worth. If anything, it fills `rented`."""
    rules, source, total = sites.rules, u, 0.0
    for load in range(rules.loads):
        rent = sites.rent[j * rules.loads + load]
        if rent > 0:
            for customer in columns.customer[columns.start[j] : columns.start[j + 1]]:
                i = np.uint32(customer)
                sites.rented[i] = source[i] - rent * rules.use[i * rules.loads + load]
            source, total = sites.rented, total + rent * rules.room[j * rules.loads + load] + 1e-300
    return total


@kernel
def _at_rents(
    problem: Problem,
    columns: Columns,
    sites: Sites,
    u: Floats,
    j: int,
    splitting: bool,
    least: int,
) -> float:
    worth, guess = less_rents(columns, sites, u, j), sites.price[j]
    offers = sites.rented if worth else u
    profit = site_profit(problem, columns, sites, offers, j, splitting or worth > 0)
    if least > 0 and sites.price[j] == 0:
        first, load = columns.start[j], 0
        for k in sites.taken[first : first + sites.takes[j]]:
            load += problem.demand[columns.customer[first + k]]
        if load < least:
            profit = _at_minimum(columns, sites, offers, j, float(least), min(guess, 0.0))
    return profit + worth


@kernel
def _at_minimum(
    columns: Columns, sites: Sites, u: Floats, j: int, least: float, guess: float
) -> float:
    """Take the customers who lose least for a unit, until the load is reached."""
    first, end, sack = columns.start[j], columns.start[j + 1], sites.sack
    customer, cost = columns.customer[first:end], columns.cost[first:end]
    key, size = sack.key[: len(cost)], sack.size[: len(cost)]
    for k in range(len(cost)):
        i = np.uint32(customer[k])
        sack.profit[k], size[k] = u[i] - cost[k], sites.size[i]
        key[k] = sack.profit[k] / size[k] if size[k] else 0.0
    price = min(0.0, threshold(key, size, least, guess))
    gain, takes, lacking = 0.0, 0, least
    for k in range(len(cost)):
        inside = key[k] > price if size[k] else sack.profit[k] > 0
        sites.taken[first + takes], takes, lacking = k, takes + inside, lacking - inside * size[k]
        gain += max(0.0, sack.profit[k] - price * size[k])
    sites.split[j], sites.part[j] = 0, 0.0
    for k in range(len(cost)):
        if key[k] == price and size[k] and lacking > 0:
            if size[k] > lacking:
                sites.split[j], sites.part[j] = k, lacking / size[k]
            else:
                sites.taken[first + takes], takes = k, takes + 1
            lacking -= size[k]
    sites.price[j], sites.loss[j], sites.takes[j] = price, 0.0, takes
    return gain * (1 + 1e-13) + price * least * (1 - 1e-13)


@kernel
def _used(columns: Columns, sites: Sites, j: int, load: int) -> float:
    rules, customer = sites.rules, columns.customer[columns.start[j] :]
    total = 0.0
    if sites.part[j]:
        total = sites.part[j] * rules.use[customer[sites.split[j]] * rules.loads + load]
    for k in sites.taken[columns.start[j] : columns.start[j] + sites.takes[j]]:
        total += rules.use[customer[k] * rules.loads + load]
    return total
