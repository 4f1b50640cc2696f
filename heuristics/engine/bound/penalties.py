"""How much the Lagrangian bound of an assignment problem rises if a pair is forced in.

Forcing a customer into one site forces it out of the others. Each site's loss is bounded by its
price of room, and by forward and backward tables over its load with demands rounded down.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats

from ...compile.jit import entry, kernel, vectorised
from ...compile.vectors import floor_at, improve
from ...problem.arrays import Problem
from ...problem.columns import Columns
from .relaxation import paid
from .selection import Domain
from .site import Sites, new_sites, site_profit

BUCKETS = 1024
CELLS = 150_000  # per site


class Penalties(NamedTuple):
    take: Floats  # per pair: what its site loses if it must take the customer,
    leave: Floats  # and if it may not
    table: Floats
    backward: Floats


@entry
def pair_penalties(
    problem: Problem, columns: Columns, domain: Domain, u: Floats
) -> tuple[float, Floats, Floats]:
    """The bound at `u`, each site's best profit, and each pair's addition to the bound."""
    sites, m = new_sites(problem, domain.rules, len(problem.site)), len(problem.capacity)
    profit, table, backward = np.empty(m), np.empty(CELLS), np.empty(2 * BUCKETS)
    take, leave, bound = np.empty(len(problem.site)), np.empty(len(problem.site)), paid(domain, u)
    penalties = Penalties(take, leave, table, backward)
    for j in range(m):
        profit[j] = site_profit(problem, columns, sites, u, j, False)
        bound -= profit[j]
        _by_price(columns, sites, u, j, penalties)
        _by_tables(problem, columns, u, j, profit[j], penalties)
    for i in range(len(u)):
        out_of_all = 0.0
        for p in range(problem.start[i], problem.start[i + 1]):
            out_of_all += leave[p]
        for p in range(problem.start[i], problem.start[i + 1]):
            take[p] += out_of_all - leave[p]
    return bound, profit, take


@kernel
def _by_price(columns: Columns, sites: Sites, u: Floats, j: int, penalties: Penalties) -> None:
    take, leave = penalties.take, penalties.leave
    for k in range(columns.start[j], columns.start[j + 1]):
        i, pair = columns.customer[k], columns.pair[k]
        surplus = u[i] - columns.cost[k] - sites.price[j] * sites.size[i]
        take[pair] = max(0.0, -surplus - sites.loss[j])
        leave[pair] = max(0.0, surplus - sites.loss[j])


@kernel
def _by_tables(
    problem: Problem, columns: Columns, u: Floats, j: int, best: float, penalties: Penalties
) -> None:
    take, leave, table, backward = penalties
    first, end, rows = columns.start[j], columns.start[j + 1], 1
    for k in range(first, end):
        rows += u[columns.customer[k]] > columns.cost[k]
    if 32 * rows > CELLS:
        return
    unit = problem.capacity[j] // min(BUCKETS, CELLS // rows) + 1
    width, row = problem.capacity[j] // unit + 1, 0
    # The backward table is kept reversed, so that it lines up with the forward one.
    later, scratch = backward[:width], backward[BUCKETS : BUCKETS + width]
    for load in range(width):
        table[load] = later[load] = 0.0
    for k in range(first, end):
        i = columns.customer[k]
        profit, weight = u[i] - columns.cost[k], problem.demand[i] // unit
        if profit > 0:
            old, new = table[row : row + width], table[row + width : row + 2 * width]
            floor_at(new[:weight], old, 0.0)
            improve(new[weight:], old[weight:], old, profit)
            row += width
    last = row + width - 1
    for k in range(end - 1, first - 1, -1):
        i = columns.customer[k]
        profit, weight = u[i] - columns.cost[k], problem.demand[i] // unit
        pair = columns.pair[k]
        if profit <= 0:
            take[pair] = max(take[pair], best - profit - table[last - weight])
            continue
        row -= width
        earlier = table[row : row + width]
        take[pair] = max(take[pair], best - profit - _best_sum(earlier, later[weight:]))
        leave[pair] = max(leave[pair], best - _best_sum(earlier, later))
        improve(scratch[: width - weight], later, later[weight:], profit)
        floor_at(later[: width - weight], scratch, 0.0)


@vectorised
def _best_sum(left: Floats, right: Floats) -> float:
    best = 0.0
    for k in range(len(right)):
        best = max(best, left[k] + right[k])
    return best
