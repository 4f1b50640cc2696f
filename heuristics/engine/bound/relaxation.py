"""The Lagrangian relaxation of "each customer is served once", at given multipliers.

Each site is a knapsack over the customers that pay it more than they cost, and a covering knapsack
chooses among the sites. Any multipliers up to `Problem.beyond` give a valid bound.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ...compile.jit import entry, kernel, vectorised
from ...compile.ordering import threshold
from ...problem.arrays import CLOSED, FREE, Problem, States
from ...problem.columns import Columns
from .knapsack import Sack, fill, new_sack, top_up
from .selection import Cover, choose, new_cover

RECENT = 6  # a site's knapsack is solved outright for this many rounds after it was chosen
# A site's knapsack gets this many states, over the customers that it took last. The more customers,
# the closer it is to its linear relaxation.
SITE_STATES = 4000
FLIP_WORK = 500_000  # states for trying sites both ways, beyond as many as the ascent used
RESERVES = 6  # a narrowed column has `breadth` times this many more than the site takes


class Relaxation(NamedTuple):
    state: States
    need: int  # the capacity that the chosen sites must have
    splitting: bool  # sites may take part of a customer: several times faster, and a little weaker
    size: Floats  # demands as floats
    price: Floats  # of a unit of each site's room, when its knapsack was last solved
    loss: Floats  # how far that knapsack fell short of its linear relaxation
    heat: Ints
    taken: Indices  # the customers that each site takes, from its column's start on
    takes: Ints  # how many; -1 if the site's value is only an estimate from below
    split: Ints  # per site: the customer of whom it takes a part,
    part: Floats  # and how large a part
    listed: Indices  # the customers in the sack
    sack: Sack
    cover: Cover


@entry
def new_relaxation(problem: Problem, state: States, need: int, splitting: bool) -> Relaxation:
    n, m = len(problem.demand), len(state)
    size = np.empty(n, np.float64)
    for i in range(n):
        size[i] = problem.demand[i]
    return Relaxation(
        state,
        need,
        splitting,
        size,
        np.zeros(m),
        np.zeros(m),
        np.zeros(m, np.int64),
        np.empty(len(problem.site), np.int32),
        np.zeros(m, np.int64),
        np.zeros(m, np.int64),
        np.zeros(m),
        np.empty(n + 1, np.int32),
        new_sack(max(n, m)),
        new_cover(problem),
    )


@kernel
def relax(problem: Problem, columns: Columns, at: Relaxation, u: Floats, thorough: bool) -> float:
    """The relaxation's value. Unless `thorough`, unlikely sites are only estimated."""
    for j in range(len(at.state)):
        if at.state[j] == CLOSED:
            continue
        if thorough or at.heat[j] > 0:
            at.cover.value[j] = problem.fixed_cost[j] - site_profit(problem, columns, at, u, j)
        else:
            most = _surplus(columns, at, u, j) + at.price[j] * problem.capacity[j]
            at.cover.value[j], at.takes[j] = problem.fixed_cost[j] - most, -1
        at.heat[j] -= 1
    settled = False
    while not settled:
        value, settled = choose(problem, at.state, at.need, at.cover, at.sack), True
        for j in range(len(at.state)):
            if at.cover.chosen[j]:
                at.heat[j] = RECENT
                if at.takes[j] < 0:
                    profit = site_profit(problem, columns, at, u, j)
                    at.cover.value[j], settled = problem.fixed_cost[j] - profit, False
    return value + paid(u)


@vectorised
def paid(u: Floats) -> float:
    """The multipliers' sum, less a margin for the rounding of all the sums that offset it."""
    total = 0.0
    for i in range(len(u)):
        total += u[i] - 1e-13 * abs(u[i])
    return total


@kernel
def site_profit(problem: Problem, columns: Columns, at: Relaxation, u: Floats, j: int) -> float:
    """Solve one site's knapsack."""
    sack, first, end, count = at.sack, columns.start[j], columns.start[j + 1], np.uint64(0)
    customer, cost = columns.customer[first:end], columns.cost[first:end]
    for k in range(len(customer)):
        i = np.uint32(customer[k])  # unsigned indices need no test for wrapping round
        profit = u[i] - cost[k]
        sack.profit[count], sack.weight[count], at.listed[count] = profit, problem.demand[i], i
        count += np.uint64(profit > 0)
    items, states = int(np.int64(count)), SITE_STATES // min(max(at.takes[j], 4), 30)
    profit, at.price[j], at.loss[j] = fill(
        sack, items, problem.capacity[j], at.price[j], at.loss[j], 0 if at.splitting else states
    )
    if at.splitting:
        item, at.part[j] = top_up(sack, items, problem.capacity[j])
        at.split[j] = at.listed[item] if at.part[j] else 0
    takes = 0
    for k in range(items):
        at.taken[first + takes] = at.listed[k]
        takes += sack.take[k]
    at.takes[j] = takes
    return profit


@vectorised
def _surplus(columns: Columns, at: Relaxation, u: Floats, j: int) -> float:
    first, end, price, total = columns.start[j], columns.start[j + 1], at.price[j], 0.0
    customer, cost = columns.customer[first:end], columns.cost[first:end]
    for k in range(len(customer)):
        i = np.uint32(customer[k])
        total += max(0.0, u[i] - cost[k] - price * at.size[i])
    return total


@kernel
def shortfall(problem: Problem, columns: Columns, at: Relaxation, u: Floats, out: Floats) -> None:
    """The subgradient: one, less the times that each customer is served."""
    for i in range(len(out)):
        out[i] = 1.0
    for j in range(len(at.state)):
        share = at.cover.chosen[j]
        if share > 0:
            out[at.split[j]] -= share * at.part[j]
            for i in at.taken[columns.start[j] : columns.start[j] + at.takes[j]]:
                out[np.uint32(i)] -= share


@kernel
def narrow(
    columns: Columns, at: Relaxation, u: Floats, breadth: float, out: Columns, ceiling: Floats
) -> None:
    """Keep the customers that each site might take at multipliers near `u`.

    `ceiling` becomes a little more than the multiplier at which a site in use would want a
    customer left out.
    """
    key, ones, kept = at.sack.key, at.sack.size, 0
    for k in range(len(u)):
        ceiling[k] = np.inf
    for j in range(len(at.state)):
        first, end = columns.start[j], columns.start[j + 1]
        customer, cost = columns.customer[first:end], columns.cost[first:end]
        if at.state[j] != CLOSED:
            for k in range(len(customer)):
                i = np.uint32(customer[k])
                key[k], ones[k] = u[i] - cost[k] - at.price[j] * at.size[i], 1.0
            least, wanted = -np.inf, breadth * (at.takes[j] + RESERVES)
            if wanted < len(customer):
                least = threshold(key[: len(customer)], ones, wanted, -at.loss[j])
                least = min(least, -1.5 * at.loss[j])
            for k in range(len(customer)):
                out.customer[np.uint64(kept)], out.cost[np.uint64(kept)] = customer[k], cost[k]
                kept += key[k] >= least
            for k in range(len(customer) * (at.heat[j] > 0)):
                i = np.uint32(customer[k])
                wanted_at = u[i] - key[k] - least / 2
                ceiling[i] = min(ceiling[i], wanted_at if key[k] < least else np.inf)
        out.start[j + 1] = kept


@kernel
def flip_sites(problem: Problem, at: Relaxation, u: Floats, out: Floats) -> None:
    """For each free site: the bound if it is forced closed, at 2j, and open, at 2j + 1."""
    base, state, most_work = paid(u), at.state, 2 * at.sack.work[0] + FLIP_WORK
    bound = base + choose(problem, state, at.need, at.cover, at.sack)
    for j in range(len(state)):
        out[2 * j] = bound if at.cover.chosen[j] == 0 else np.nan
        out[2 * j + 1] = bound if at.cover.chosen[j] == 1 else np.nan
    for k in range(len(out)):
        if np.isnan(out[k]) and at.sack.work[0] > most_work:
            out[k] = bound
        elif state[k // 2] == FREE and np.isnan(out[k]):
            state[k // 2] = CLOSED - k % 2
            out[k] = base + choose(problem, state, at.need, at.cover, at.sack)
            state[k // 2] = FREE
