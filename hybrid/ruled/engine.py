"""The engine, on a plain instance that is the formulation itself or a relaxation of it.

A site with sizes has its middle one. The rows that the engine does not know are priced
into its costs, or left out.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sscflp.model import (
    UNSERVED,
    Adjusted,
    Decisions,
    Floats,
    Flows,
    Formulation,
    HaltedError,
    Instance,
    Ints,
    PairCosts,
    Result,
    rules,
)

from ..plain import solve_plain
from .job import Job
from .table import Table


@dataclass(frozen=True, eq=False)
class Plain:
    """No plan scores less than this instance's optimum plus `offset`, unless it splits someone."""

    instance: Instance
    offset: float
    options: Ints  # per site of the instance
    complete: bool  # it has every option, so its bound holds


def is_plain(f: Formulation) -> bool:
    """Whether the engine can be given the very problem."""
    known, options = f.rules, f.rules.options
    if known.loads or known.site_rows or known.pair_rows or known.splittable.any():
        return False
    several = np.bincount(options.site[f.usable]).max(initial=0) > 1
    paying = (f.opening[f.usable] < 0).any() and f.max_open < f.usable.sum()
    unpriced = ((f.instance.demand == 0) & (f.unserved > 0) & (f.unserved < np.inf)).any()
    return not (several or paying or unpriced or options.min_load[f.usable].any())


def run_plain(job: Job, seconds: float = math.inf) -> None:
    _run(job, _relaxed(job, None, None), seconds, exact=True)


def run_relaxed(
    job: Job, seconds: float, table: Table | None = None, prices: Floats | None = None
) -> Ints | None:
    """Returns the options that the engine's plan opens."""
    try:
        plain = _relaxed(job, table, prices)
    except HaltedError:
        return None
    return _run(job, plain, seconds, exact=False)


def _run(job: Job, plain: Plain | None, seconds: float, exact: bool) -> Ints | None:
    f, ledger = job.formulation, job.ledger
    if plain is None or job.budget.stopped():
        return None
    bounding, owner = (
        plain.complete and not f.rules.splittable.any(),
        f.rules.options.site[plain.options],
    )

    def hear(result: Result) -> None:
        if result.assignment is None or result.open_sites is None:
            return
        flows = Flows.of(np.append(owner, UNSERVED)[result.assignment])
        ledger.offer(Decisions(flows, plain.options[result.open_sites]))

    def raise_bound(bound: float) -> None:
        if bounding:
            ledger.raise_bound(bound + plain.offset - (0 if exact else 1e-11 * abs(plain.offset)))

    start = None
    if exact and ledger.best is not None:
        place = np.full(f.pairs.shape[1] + 1, UNSERVED)
        place[owner] = np.arange(len(owner))
        start = place[ledger.best.assignment]
    seconds = min(seconds, job.budget.remaining())
    options = replace(
        job.options,
        method="auto" if job.options.method == "auto" else "search",
        time_limit=None if job.budget.repeatable else seconds,
        gap=0.0,  # the ledger knows when the gap asked for is proved
        objective="cost",
        within=None,
        start=start,
        callback=hear,
        progress=False,
    )
    with job.limited(math.inf) as outer:
        result = solve_plain(plain.instance, options, outer, raise_bound)
    hear(result)
    if result.stopped_by in ("interrupt", "error"):
        job.budget.stop(result.stopped_by, result.reason.partition(": ")[2].rstrip("."))
    if result.status == "optimal" and exact:
        ledger.raise_bound(ledger.cost)
    elif exact and result.stopped_by in ("time", "iterations"):
        job.budget.stop(result.stopped_by)
    return None if result.open_sites is None else plain.options[result.open_sites]


def _relaxed(job: Job, table: Table | None, prices: Floats | None) -> Plain | None:
    f, instance = job.formulation, job.formulation.instance
    kept, demand = _middle_sizes(f), instance.demand
    owner = f.rules.options.site[kept]
    if not len(kept):
        return None
    costs, unserved, opening, offset = f.pairs, f.unserved, f.opening, f.offset
    if table is not None and prices is not None and prices.any():
        costs, unserved, opening, offset = _priced(table, prices)
    handling = f.handling[kept]
    if (unserved == np.inf).all():  # what all sites charge is paid anyway
        offset, handling = offset + float(handling.min() * demand.sum()), handling - handling.min()
    if len(owner) < costs.shape[1] or handling.any():
        costs = _ByOption(costs, owner, handling, demand)
    if table is not None and prices is not None and prices.any():  # no cost may be negative
        pairs, least = costs.cheapest(1, stopped=job.budget.stopped), unserved.copy()
        np.minimum.at(least, pairs.customer, pairs.cost)
        least = np.minimum(least, 0)
        costs = Adjusted(costs, [(1.0, rules.PerCustomer(-least))], 1.0)
        unserved, offset = unserved - least, offset + float(least.sum())
    fixed = opening[kept]
    opened = f.must_open[owner]
    if f.max_open >= len(kept):
        opened |= fixed < 0
    penalty = np.where((demand == 0) & (unserved < np.inf), 0, unserved)
    relaxed = Instance(
        demand=demand,
        capacity=f.rules.options.capacity[kept],
        fixed_cost=fixed.clip(0),
        cost=costs,
        customer_ids=instance.customer_ids,
        must_open=[str(k + 1) for k in np.flatnonzero(opened)],
        min_open=min(instance.min_open, len(kept)),
        max_open=instance.max_open,
        unserved_penalty=penalty / np.where(demand > 0, demand, 1)
        if (unserved < np.inf).any()
        else None,
    )
    return Plain(
        relaxed, offset + float(fixed.clip(None, 0).sum()), kept, len(kept) == f.usable.sum()
    )


def _middle_sizes(f: Formulation) -> Ints:
    """One option for each site that can open: the engine would open several at once."""
    options, usable = f.rules.options, np.flatnonzero(f.usable)
    ranked = usable[np.lexsort((options.capacity[usable], options.site[usable]))]
    count = np.bincount(options.site[usable])
    return np.asarray(ranked[(np.cumsum(count) - (count + 1) // 2)[count > 0]])


def _priced(table: Table, prices: Floats) -> tuple[PairCosts, Floats, Floats, float]:
    f = table.formulation
    (n, m), known, owner = f.pairs.shape, f.rules, f.rules.options.site
    unserved, opening, offset = f.unserved.copy(), f.opening.copy(), f.offset
    terms: list[tuple[float, rules.Amounts]] = []
    for kind, number, sign, first in table.priced:
        if kind == "load":
            load = known.loads[number]
            price = prices[first : first + m] * (load.capacity < np.inf)
            terms.append((1.0, _AtSites(load.amounts, price)))
            opening -= (price * np.where(price > 0, load.capacity, 0))[owner] * (1 + 2e-12)
            continue
        row = known.pair_rows[number] if kind == "pairs" else known.site_rows[number]
        rate = sign * float(prices[first])
        rent = rate * (row.upper if sign > 0 else row.lower)
        offset -= rent + 4e-12 * abs(rent)
        if isinstance(row, rules.SiteRow):
            opening[row.option] += rate * row.weight
        elif rate:
            terms.append((rate, row.amounts))
            unserved += rate * row.amounts.unserved(np.arange(n))
    return Adjusted(f.pairs, terms, 1.0) if terms else f.pairs, unserved, opening, offset


@dataclass(frozen=True, eq=False)
class _AtSites(rules.Amounts):
    amounts: rules.Amounts
    price: Floats  # per site

    def of(self, customer: Ints, site: Ints) -> Floats:
        return self.amounts.of(customer, site) * self.price[site]


class _ByOption(PairCosts):
    def __init__(self, costs: PairCosts, owner: Ints, handling: Floats, demand: Floats) -> None:
        self.shape = len(demand), len(owner)
        self.count = min(len(demand) * len(owner), costs.count * int(np.bincount(owner).max()))
        self._costs, self._owner, self._handling, self._demand = costs, owner, handling, demand

    def of(self, customer: Ints, site: Ints) -> Floats:
        cost = self._costs.of(customer, self._owner[site])
        return cost + self._handling[site] * self._demand[customer]
