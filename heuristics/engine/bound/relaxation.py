"""The Lagrangian relaxation of "each customer is served once", at given multipliers.

Each site is a knapsack over the customers that pay it more than they cost, and a covering knapsack
chooses among the sites. Any multipliers up to `Problem.beyond` give a valid bound. Leaving out
the other customers assumes that nothing makes a site take one at a loss; under a minimum load it
only weakens the bound.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ...compile.jit import entry, kernel, vectorised
from ...compile.ordering import threshold
from ...compile.vectors import copy
from ...problem.arrays import CLOSED, FREE, Problem
from ...problem.columns import Columns
from .cuts import earned, paid, slant_slope
from .knapsack import Knapsack, fill, new_knapsack, top_up
from .selection import Domain, Selection, choose, exchanges, new_selection, uncounted

RECENT = 6  # a site's knapsack is solved outright for this many rounds after it was chosen
# A site's knapsack gets this many states, over the customers that it took last. The more customers,
# the closer it is to its linear relaxation.
SITE_STATES = 4000
FLIP_WORK = 500_000  # states for trying sites both ways, beyond as many as the ascent used
RESERVES = 6  # a narrowed column has `breadth` times this many more than the site takes


class Relaxation(NamedTuple):
    domain: Domain
    splitting: bool  # sites may take part of a customer: several times faster, and a little weaker
    size: Floats  # demands as floats
    scale: Floats  # of each customer's multiplier
    tolled: Floats
    price: Floats  # of a unit of each site's room, when its knapsack was last solved
    loss: Floats  # how far that knapsack fell short of its linear relaxation
    edge: Floats  # where its column was last narrowed
    heat: Ints
    taken: Indices  # the customers that each site takes, from its column's start on
    takes: Ints  # how many; -1 if the site's value is only an estimate from below
    split: Ints  # per site: the customer of whom it takes a part,
    part: Floats  # and how large a part
    listed: Indices  # the customers in the sack
    sack: Knapsack
    selection: Selection


@entry
def new_relaxation(problem: Problem, pairs: int, domain: Domain, splitting: bool) -> Relaxation:
    n, m = len(problem.demand), len(domain.state)
    size = np.empty(n, np.float64)
    for i in range(n):
        size[i] = problem.demand[i]
    return Relaxation(
        domain,
        splitting,
        size,
        np.ones(n),
        np.empty(n),
        np.zeros(m),
        np.zeros(m),
        np.zeros(m),
        np.zeros(m, np.int64),
        np.empty(pairs, np.int32),
        np.zeros(m, np.int64),
        np.zeros(m, np.int64),
        np.zeros(m),
        np.empty(n + 1, np.int32),
        new_knapsack(max(n, m)),
        new_selection(problem, len(domain.counts.least)),
    )


@kernel
def relax(
    problem: Problem, columns: Columns, relaxed: Relaxation, u: Floats, thorough: bool
) -> float:
    """The relaxation's value. Unless `thorough`, unlikely sites are only estimated."""
    state, cuts, selection = relaxed.domain.state, relaxed.domain.cuts, relaxed.selection
    value, first, settled = 0.0, True, False
    while not settled:  # at first all sites, and then the chosen ones that were only estimated
        for j in range(len(state)):
            if state[j] == CLOSED or not (first or (selection.chosen[j] and relaxed.takes[j] < 0)):
                continue
            offers, fixed = u, problem.fixed_cost[j]
            if len(cuts.unit):
                fixed -= earned(cuts, u, j)
                offers = relaxed.tolled if _toll(columns, relaxed, u, j) else u
            if thorough or relaxed.heat[j] > 0:
                profit = site_profit(problem, columns, relaxed, offers, j)
            else:
                profit = _surplus(columns, relaxed, offers, j)
                profit, relaxed.takes[j] = profit + relaxed.price[j] * problem.capacity[j], -1
            selection.value[j] = fixed - profit
            relaxed.heat[j] -= first
        value, first, settled = choose(relaxed.domain, selection, relaxed.sack), False, True
        for j in range(len(state)):
            if selection.chosen[j]:
                relaxed.heat[j] = RECENT
                settled &= relaxed.takes[j] >= 0
    return value + paid(cuts, u)


@kernel
def _toll(columns: Columns, relaxed: Relaxation, u: Floats, j: int) -> bool:
    """Whether the site pays tolls. If so, `tolled` gets what is left of its customers' offers."""
    cuts, tolled, source = relaxed.domain.cuts, relaxed.tolled, u
    n, pays = len(u) - len(cuts.unit), False
    for c in cuts.cut[cuts.start[j] : cuts.end[j]]:
        toll, member = u[n + c] * cuts.unit[c], cuts.member[c * n :]
        if toll > 0:
            for customer in columns.customer[columns.start[j] : columns.start[j + 1]]:
                i = np.uint32(customer)
                tolled[i] = source[i] - toll * relaxed.size[i] * member[i]
            source, pays = tolled, True
    return pays


@kernel
def site_profit(
    problem: Problem, columns: Columns, relaxed: Relaxation, u: Floats, j: int
) -> float:
    """Solve one site's knapsack."""
    sack, first, end, count = relaxed.sack, columns.start[j], columns.start[j + 1], np.uint64(0)
    customer, cost = columns.customer[first:end], columns.cost[first:end]
    for k in range(len(customer)):
        i = np.uint32(customer[k])  # unsigned indices need no test for wrapping round
        profit = u[i] - cost[k]
        sack.profit[count], sack.weight[count], relaxed.listed[count] = profit, problem.demand[i], i
        count += np.uint64(profit > 0)
    items, states = int(np.int64(count)), SITE_STATES // min(max(relaxed.takes[j], 4), 30)
    profit, relaxed.price[j], relaxed.loss[j] = fill(
        sack,
        items,
        problem.capacity[j],
        relaxed.price[j],
        relaxed.loss[j],
        0 if relaxed.splitting else states,
    )
    if relaxed.splitting:
        item, relaxed.part[j] = top_up(sack, items, problem.capacity[j])
        relaxed.split[j] = relaxed.listed[item] if relaxed.part[j] else 0
    takes = 0
    for k in range(items):
        relaxed.taken[first + takes] = relaxed.listed[k]
        takes += sack.take[k]
    relaxed.takes[j] = takes
    return profit


@vectorised
def _surplus(columns: Columns, relaxed: Relaxation, u: Floats, j: int) -> float:
    first, end, price, total = columns.start[j], columns.start[j + 1], relaxed.price[j], 0.0
    customer, cost = columns.customer[first:end], columns.cost[first:end]
    for k in range(len(customer)):
        i = np.uint32(customer[k])
        total += max(0.0, u[i] - cost[k] - price * relaxed.size[i])
    return total


@kernel
def subgradient(columns: Columns, relaxed: Relaxation, out: Floats) -> None:
    """One, less the times that each customer is served; and by how much each cut is broken."""
    cuts = relaxed.domain.cuts
    n = len(out) - len(cuts.unit)
    for i in range(n):
        out[i] = 1.0
    copy(out[n:], cuts.constant)
    for j in range(len(relaxed.domain.state)):
        share, split = relaxed.selection.chosen[j], relaxed.split[j]
        if share > 0:
            taken = relaxed.taken[columns.start[j] : columns.start[j] + relaxed.takes[j]]
            out[split] -= share * relaxed.part[j]
            for i in taken:
                out[np.uint32(i)] -= share
            if n < len(out):
                for k in range(cuts.start[j], cuts.end[j]):
                    c = cuts.cut[k]
                    load = relaxed.part[j] * relaxed.size[split] * cuts.member[c * n + split]
                    for i in taken:
                        load += relaxed.size[i] * cuts.member[c * n + i]
                    out[n + c] += share * (load * cuts.unit[c] - cuts.credit[k])
    slant_slope(cuts, relaxed.size, out)


@kernel
def narrow(
    columns: Columns, relaxed: Relaxation, u: Floats, breadth: float, out: Columns, ceiling: Floats
) -> None:
    """Keep the customers that each site might take at multipliers near `u`.

    Near is by each multiplier's own scale, or a far village would come before a near city.
    `ceiling` becomes a little more than the multiplier at which a site in use would want a
    customer left out.
    """
    key, ones, scale, kept = relaxed.sack.key, relaxed.sack.size, relaxed.scale, np.uint64(0)
    for k in range(len(u)):
        ceiling[k], ones[k] = np.inf, 1.0
    for j in range(len(relaxed.domain.state)):
        first, end = columns.start[j], columns.start[j + 1]
        customer, cost = columns.customer[first:end], columns.cost[first:end]
        if relaxed.domain.state[j] != CLOSED:
            pays = len(relaxed.domain.cuts.unit) > 0 and _toll(columns, relaxed, u, j)
            _nearness(customer, cost, relaxed, relaxed.tolled if pays else u, j)
            least, wanted = -np.inf, breadth * (relaxed.takes[j] + RESERVES)
            if wanted < len(customer):
                relaxed.edge[j] = threshold(key[: len(customer)], ones, wanted, relaxed.edge[j])
                least = min(0.0, relaxed.edge[j])
            for k in range(len(customer)):
                out.customer[kept], out.cost[kept] = customer[k], cost[k]
                kept += np.uint64(key[k] >= least)
            for k in range(len(customer) * (relaxed.heat[j] > 0)):
                i = np.uint32(customer[k])
                wanted_at = u[i] - (key[k] + least / 2) * scale[i]
                ceiling[i] = min(ceiling[i], wanted_at if key[k] < least else np.inf)
        out.start[j + 1] = kept


@vectorised
def _nearness(customer: Indices, cost: Floats, relaxed: Relaxation, u: Floats, j: int) -> None:
    """Each one's surplus in its own scale; 0 if so near to a tie that the knapsack may take it."""
    key, price, close = relaxed.sack.key, relaxed.price[j], 1.5 * relaxed.loss[j]
    for k in range(len(customer)):
        i = np.uint32(customer[k])
        surplus = u[i] - cost[k] - price * relaxed.size[i]
        key[k] = (0.0 if -close <= surplus < 0 else surplus) / relaxed.scale[i]


@kernel
def flip_sites(relaxed: Relaxation, u: Floats, most: int, out: Floats) -> None:
    """For each free site: the bound if it is forced closed, at 2j, and open, at 2j + 1.

    If there are at most `most`, and no limit on numbers binds, each gets a knapsack of its own.
    """
    domain, selection, sack = relaxed.domain, relaxed.selection, relaxed.sack
    base, state, most_work = paid(domain.cuts, u), domain.state, 2 * sack.work[0] + FLIP_WORK
    bound = base + choose(domain, selection, sack)
    for fate in state:
        most -= fate == FREE
    if most < 0 or selection.guess[3]:
        exchanges(domain, selection, base, out)
        return
    for j in range(len(state)):
        out[2 * j] = bound if selection.chosen[j] == 0 else np.nan
        out[2 * j + 1] = bound if selection.chosen[j] == 1 else np.nan
    for k in range(len(out)):
        if np.isnan(out[k]) and (sack.work[0] > most_work or state[k // 2] != FREE):
            out[k] = bound
        elif np.isnan(out[k]):
            state[k // 2] = CLOSED - k % 2
            out[k] = base + uncounted(domain, selection, sack)
            state[k // 2] = FREE
