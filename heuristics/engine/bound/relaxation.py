"""The Lagrangian relaxation of "each customer is served once" and of the rows, at given prices.

Each site is a knapsack over the customers that pay it more than they cost, and a covering knapsack
chooses among the sites. Any multipliers up to `Problem.beyond` give a valid bound, unless a minimum
load makes a site want pairs that are left out.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ...compile.jit import allocator, entry, kernel, vectorised
from ...compile.ordering import threshold
from ...compile.vectors import copy
from ...problem.arrays import CLOSED, FREE, Problem
from ...problem.columns import Columns
from ...problem.terms import add, charge
from .cuts import earned, slant_slope
from .selection import Domain, Selection, choose, exchanges, new_selection, uncounted
from .site import Sites, less_rents, limited_profit, new_sites, site_profit
from .supply import draw, products_cost, set_tariffs

RECENT = 6  # a site's knapsack is solved outright for this many rounds after it was chosen
FLIP_WORK = 500_000  # states for trying sites both ways, beyond as many as the ascent used
RESERVES = 6  # a narrowed column has `breadth` times this many more than the site takes


class Relaxation(NamedTuple):
    domain: Domain
    splitting: bool  # sites may take part of a customer: several times faster, and a little weaker
    scale: Floats  # of each multiplier
    tolled: Floats
    edge: Floats  # per site: where its column was last narrowed
    heat: Ints
    sites: Sites
    selection: Selection


@allocator
def new_relaxation(problem: Problem, pairs: int, domain: Domain, splitting: bool) -> Relaxation:
    n, m = len(problem.demand), len(domain.state)
    return Relaxation(
        domain,
        splitting,
        np.ones(n),
        np.empty(n),
        np.zeros(m),
        np.zeros(m, np.int64),
        new_sites(problem, domain.rules, pairs),
        new_selection(problem, len(domain.counts.least)),
    )


@kernel
def first_row(domain: Domain, u: Floats) -> int:
    """Where the rows' prices begin among the multipliers."""
    return len(u) - len(domain.cuts.unit) - len(domain.rules.limit)


@entry
def paid(domain: Domain, u: Floats) -> float:
    """The multipliers' part of the bound, less a margin for rounding in the sums that offset it."""
    cuts, limit = domain.cuts, domain.rules.limit
    n = first_row(domain, u)
    total = _sum(u[:n])
    for row in range(len(limit)):
        total -= u[n + row] * (limit[row] + 1e-12 * (1 + abs(limit[row])))
    for c in range(len(cuts.unit)):
        total += u[n + len(limit) + c] * (cuts.constant[c] - 1e-11 * (10 + abs(cuts.constant[c])))
    return total


@vectorised
def _sum(u: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] - 1e-13 * abs(u[i])
    return total


@kernel
def relax(
    problem: Problem, columns: Columns, relaxed: Relaxation, u: Floats, thorough: bool
) -> float:
    """The relaxation's value. Unless `thorough`, unlikely sites are only estimated."""
    domain, sites, selection = relaxed.domain, relaxed.sites, relaxed.selection
    state, cuts, rules = domain.state, domain.cuts, domain.rules
    value, first, settled, price = 0.0, True, False, u[first_row(domain, u) :]
    set_tariffs(rules.supply, sites.rates, price, state)
    while not settled:  # at first all sites, and then the chosen ones that were only estimated
        for j in range(len(state)):
            if state[j] == CLOSED or not (first or (selection.chosen[j] and sites.takes[j] < 0)):
                continue
            offers, fixed = u, problem.fixed_cost[j]
            if len(cuts.unit) or len(rules.limit):
                fixed -= earned(cuts, u, j)
                fixed += charge(rules.on_sites, j, price) if len(rules.limit) else 0.0
                offers = relaxed.tolled if _toll(columns, relaxed, u, j) else u
            least = rules.min_load[j] if len(rules.min_load) else 0
            if not (thorough or relaxed.heat[j] > 0):
                profit = less_rents(columns, sites, offers, j)
                profit += _surplus(columns, sites, sites.rented if profit else offers, j)
                profit += sites.price[j] * (problem.capacity[j] if sites.price[j] >= 0 else least)
                sites.takes[j] = -1
            elif least or rules.loads:
                profit = limited_profit(
                    problem, columns, sites, offers, j, relaxed.splitting, least
                )
            else:
                profit = site_profit(problem, columns, sites, offers, j, relaxed.splitting)
            selection.value[j] = fixed - profit
            relaxed.heat[j] -= first
        value, first, settled = choose(domain, selection, sites.sack), False, True
        for j in range(len(state)):
            if selection.chosen[j]:
                relaxed.heat[j] = RECENT
                settled &= sites.takes[j] >= 0
    return value + paid(domain, u)


@kernel
def _toll(columns: Columns, relaxed: Relaxation, u: Floats, j: int) -> bool:
    """Whether cuts, rows or plants charge its pairs. If so, `tolled` has the rest of the offers."""
    cuts, terms, tolled = relaxed.domain.cuts, relaxed.domain.rules.on_pairs, relaxed.tolled
    source = u
    first, end = columns.start[j], columns.start[j + 1]
    n, pays, price = len(u) - len(cuts.unit), len(terms.row) > 0, u[first_row(relaxed.domain, u) :]
    if pays:
        for k in range(first, end):
            i = np.uint32(columns.customer[k])
            tolled[i] = u[i] - charge(terms, columns.pair[k], price)
        source = tolled
    supply, rates = relaxed.domain.rules.supply, relaxed.sites.rates
    if supply.products:
        for customer in columns.customer[first:end]:
            i = np.uint32(customer)
            tolled[i] = source[i] - products_cost(supply, rates, customer, j)
        source, pays = tolled, True
    for k in range(cuts.start[j], cuts.end[j]) if len(cuts.unit) else range(0):
        c = cuts.cut[k]
        toll, member = u[n + c] * cuts.unit[c], cuts.member[c * n :]
        if toll > 0:
            for customer in columns.customer[first:end]:
                i = np.uint32(customer)
                tolled[i] = source[i] - toll * relaxed.sites.size[i] * member[i]
            source, pays = tolled, True
    return pays


@vectorised
def _surplus(columns: Columns, sites: Sites, u: Floats, j: int) -> float:
    first, end, price, total = columns.start[j], columns.start[j + 1], sites.price[j], 0.0
    customer, cost = columns.customer[first:end], columns.cost[first:end]
    for k in range(len(customer)):
        i = np.uint32(customer[k])
        total += max(0.0, u[i] - cost[k] - price * sites.size[i])
    return total


@kernel
def subgradient(columns: Columns, relaxed: Relaxation, out: Floats) -> None:
    """One, less the times that each customer is served; and how far each row and cut is broken."""
    cuts, rules, sites = relaxed.domain.cuts, relaxed.domain.rules, relaxed.sites
    n = len(out) - len(cuts.unit)
    excess = out[first_row(relaxed.domain, out) : n]
    for i in range(n):
        out[i] = 1.0
    for row in range(len(excess)):
        excess[row] = -rules.limit[row]
    copy(out[n:], cuts.constant)
    for j in range(len(relaxed.domain.state)):
        share, first, part = relaxed.selection.chosen[j], columns.start[j], sites.part[j]
        if share <= 0:
            continue
        taken, customer = sites.taken[first : first + sites.takes[j]], columns.customer[first:]
        split = customer[sites.split[j]] if part else 0
        out[split] -= share * part
        for k in taken:
            out[np.uint32(customer[np.uint32(k)])] -= share
        if len(excess):
            add(rules.on_sites, j, share, excess)
        if len(rules.on_pairs.row):
            if part:
                add(rules.on_pairs, columns.pair[first + sites.split[j]], share * part, excess)
            for k in taken:
                add(rules.on_pairs, columns.pair[first + k], share, excess)
        if rules.supply.products:
            if part:
                draw(rules.supply, sites.rates, split, j, share * part, excess)
            for k in taken:
                draw(rules.supply, sites.rates, customer[k], j, share, excess)
        if n < len(out):
            for at in range(cuts.start[j], cuts.end[j]):
                c = cuts.cut[at]
                load = part * sites.size[split] * cuts.member[c * n + split]
                for k in taken:
                    load += sites.size[customer[k]] * cuts.member[c * n + customer[k]]
                out[n + c] += share * (load * cuts.unit[c] - cuts.credit[at])
    slant_slope(cuts, sites.size, out)


@kernel
def narrow(
    columns: Columns, relaxed: Relaxation, u: Floats, breadth: float, out: Columns, ceiling: Floats
) -> None:
    """Keep the customers that each site might take at multipliers near `u`.

    Near is by each multiplier's own scale, or a far village would come before a near city.
    `ceiling` becomes a little more than the multiplier at which a site in use would want a
    customer left out.
    """
    sites, domain, scale, kept = relaxed.sites, relaxed.domain, relaxed.scale, np.uint64(0)
    key, ones, paired = sites.sack.key, sites.sack.size, len(domain.rules.on_pairs.row) > 0
    for k in range(len(u)):
        ceiling[k], ones[k] = np.inf, 1.0
    for j in range(len(domain.state)):
        first, end = columns.start[j], columns.start[j + 1]
        customer, cost = columns.customer[first:end], columns.cost[first:end]
        if domain.state[j] != CLOSED:
            pays = len(domain.rules.limit) + len(domain.cuts.unit) > 0 and _toll(
                columns, relaxed, u, j
            )
            offers = relaxed.tolled if pays else u
            offers = sites.rented if less_rents(columns, sites, offers, j) else offers
            _nearness(customer, cost, relaxed, offers, j)
            least, wanted = -np.inf, breadth * (sites.takes[j] + RESERVES)
            if wanted < len(customer):
                relaxed.edge[j] = threshold(key[: len(customer)], ones, wanted, relaxed.edge[j])
                least = min(0.0, relaxed.edge[j])
            place = kept
            for k in range(len(customer) * paired):
                out.pair[place] = columns.pair[first + k]
                place += np.uint64(key[k] >= least)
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
    sites = relaxed.sites
    key, price, close = sites.sack.key, sites.price[j], 1.5 * sites.loss[j]
    for k in range(len(customer)):
        i = np.uint32(customer[k])
        surplus = u[i] - cost[k] - price * sites.size[i]
        key[k] = (0.0 if -close <= surplus < 0 else surplus) / relaxed.scale[i]


@kernel
def flip_sites(relaxed: Relaxation, u: Floats, most: int, out: Floats) -> None:
    """For each free site: the bound if it is forced closed, at 2j, and open, at 2j + 1.

    If there are at most `most`, and no limit on numbers binds, each gets a knapsack of its own.
    """
    domain, selection, sack = relaxed.domain, relaxed.selection, relaxed.sites.sack
    base, state, most_work = paid(domain, u), domain.state, 2 * sack.work[0] + FLIP_WORK
    bound = base + choose(domain, selection, sack)
    for fate in state:
        most -= fate == FREE
    if most < 0 or selection.counted[0]:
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
