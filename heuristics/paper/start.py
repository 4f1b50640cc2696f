"""The paper's start, and the pairs that the search may use."""

import numpy as np

from sscflp.model import (
    Bools,
    HaltedError,
    Ints,
    Shortlist,
    Stopped,
    joined,
    row_blocks,
)

from ..problem.arrays import CLOSED, FREE, OPEN, Problem
from ..problem.form import StandardForm
from ..problem.packing import pack, packed_plan

PAIRS, LEAST_WIDTH = 2_000_000, 20  # a customer keeps PAIRS / customers sites, or this many
OPEN_WIDTH = 8  # and its cheapest among the sites that open first, however far they are


def starting_point(
    form: StandardForm, plan: Ints | None, stopped: Stopped = bool
) -> tuple[Problem, Ints | None]:
    """The packed problem, and `plan` or the paper's start. None if a customer has no site."""
    n, m = len(form.demand), len(form.capacity)
    problem = pack(form, max(LEAST_WIDTH, PAIRS // n), stopped=stopped)
    is_open = first_sites(problem, m)
    if plan is not None:
        served = np.flatnonzero(plan >= 0)
        is_open[:m] = np.bincount(plan[served], minlength=m) > 0
    if np.isfinite(problem.beyond).any():
        problem = _widened(form, problem, is_open, stopped)
    if plan is not None:
        problem = _with_pairs(form, problem, served, plan[served], stopped)
        return problem, packed_plan(form, plan)
    if (np.diff(problem.start) == 0).any():
        return problem, None
    # A customer takes the first open site in its list or, if there is none, the first of all.
    pairs, first = len(problem.site), problem.start[:-1]
    pair = np.minimum.reduceat(np.where(is_open[problem.site], np.arange(pairs), pairs), first)
    return problem, problem.site[np.where(pair < pairs, pair, first)].astype(np.int64)


def first_sites(problem: Problem, sites: int) -> Bools:
    """Open sites by fixed cost per capacity until they hold more than all demand.

    If `max_open` leaves too little capacity that way, the largest sites open instead.
    """
    is_open: Bools = problem.state == OPEN
    usable = np.bincount(problem.site, minlength=len(is_open)) > 0
    free = np.flatnonzero((problem.state == FREE) & (usable | np.isfinite(problem.beyond).any()))
    capacity = problem.capacity[free]
    needed = problem.demand.sum() - problem.capacity[:sites][is_open[:sites]].sum()
    allowed = problem.max_open - int(is_open.sum())
    for key in (problem.fixed_cost[free] / np.maximum(capacity, 1e-9), -capacity):
        order = np.argsort(key, kind="stable")[:allowed]
        held = np.concatenate([[0], np.cumsum(capacity[order])])
        if held[-1] >= needed:
            break
    is_open[free[order[held[:-1] <= needed]]] = True
    return is_open


def _widened(form: StandardForm, problem: Problem, is_open: Bools, stopped: Stopped) -> Problem:
    """Short lists may hold few open sites, or only sites too small: add some that will do."""
    costs, m = form.costs, len(form.capacity)
    listed = np.concatenate([[0], np.cumsum(is_open[problem.site])])[problem.start]
    if np.quantile(np.diff(listed), 0.01) < 2 or np.diff(listed).min() == 0:
        extra = costs.cheapest(OPEN_WIDTH, is_open[:m], stopped)
        problem = _with_pairs(form, problem, extra.customer, extra.site.astype(np.int64), stopped)
    stranded = np.flatnonzero((np.diff(problem.start) == 0) & np.isfinite(problem.beyond))
    if len(stranded):
        usable = np.flatnonzero(problem.state[:m] != CLOSED)
        homes = []
        for i in stranded:
            if stopped():
                raise HaltedError
            fitting = usable[problem.capacity[usable] >= problem.demand[i]]
            cost = costs.of(np.full(len(fitting), i), fitting)
            homes.append(fitting[np.argsort(cost, kind="stable")[:OPEN_WIDTH]])
        customer = np.repeat(stranded, [len(sites) for sites in homes])
        problem = _with_pairs(form, problem, customer, np.concatenate(homes), stopped)
    return problem


def _with_pairs(
    form: StandardForm, problem: Problem, customer: Ints, site: Ints, stopped: Stopped
) -> Problem:
    """Add the pairs that are missing and fit, and keep each list cheapest first.

    `customer` is in ascending order.
    """
    n, m, blocks = len(problem.demand), len(problem.capacity), []
    for rows in row_blocks(n, 4 * len(problem.site) // n, stopped):
        start = problem.start[rows[0] : rows[-1] + 2]
        owner, listed = np.repeat(rows, np.diff(start)), slice(start[0], start[-1])
        given = slice(*np.searchsorted(customer, [rows[0], rows[-1] + 1]))
        i, j = customer[given], site[given]
        cost = form.costs.of(i, j)
        new = (problem.demand[i] <= problem.capacity[j]) & (cost < np.inf)
        new &= ~np.isin(i * m + j, owner * m + problem.site[listed], assume_unique=True)
        owner, cost = np.append(owner, i[new]), np.append(problem.cost[listed], cost[new])
        order = np.argsort(owner + 1j * cost, kind="stable")  # merges the two sorted runs
        start = np.searchsorted(owner[order], np.append(rows, n))
        sites = np.append(problem.site[listed], j[new])[order].astype(np.int32)
        blocks.append(Shortlist(start, sites, cost[order], problem.beyond[rows]))
    whole = joined(blocks)
    return problem._replace(start=whole.start, site=whole.site, cost=whole.cost)
