"""What a program says about demands, capacities and the number of sites, and what else it says.

Everything read here follows from the program, so an instance made of it is a relaxation. A row that
the reading does not imply in turn is a *side row*.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sscflp.model import UNSERVED, Bools, Floats, Ints

from ..mip.linear import Inequalities, Program
from .propagation import greatest_activity
from .recognition import NONE, Roles

NOISE = 1e-13  # the relative error of a few divisions, well within the tolerance of a load


@dataclass(frozen=True, eq=False)
class Structure:
    roles: Roles
    demand: Floats
    capacity: Floats
    min_open: int
    max_open: int
    side: Inequalities
    extra: Bools  # per column: it is neither a choice nor a site


def structure_of(program: Program, rows: Inequalities, roles: Roles) -> Structure:
    columns = roles.columns
    extra = np.ones(len(program.cost), np.bool_)
    extra[columns.choice] = extra[columns.opening] = False
    loads = _Loads(program, rows, roles)
    demand, capacity = loads.amounts()
    least, most, about_sites = _site_rows(program, rows, roles, demand, capacity)
    implied = (
        about_sites | loads.implied(demand, capacity) | np.isin(rows.source, roles.customer_row)
    )
    implied |= greatest_activity(program, rows) <= rows.limit
    return Structure(roles, demand, capacity, least, most, rows.only(~implied), extra)


class _Loads:
    """The rows Σ a·x ≤ room·y, or ≤ room, on the pairs of one site."""

    def __init__(self, program: Program, rows: Inequalities, roles: Roles) -> None:
        columns, count = roles.columns, len(program.cost)
        self.rows, self.columns = rows, columns
        column, coefficient = rows.matrix.indices, rows.matrix.data
        pair_site, opens, self.customer = np.full((3, count), NONE)
        pair_site[columns.choice], self.customer[columns.choice] = columns.site, columns.customer
        opens[columns.opening] = np.arange(len(columns.opening))
        site = np.where(coefficient > 0, pair_site[column], opens[column])
        absent = (program.lower == 0) & (program.upper == 0)
        self.weighs = (coefficient > 0) & ~absent[column]  # per stored coefficient
        matters = self.weighs | (coefficient < 0)
        self.site = rows.greatest(np.where(matters, site, NONE)).clip(NONE).astype(np.int64)
        stray = rows.total(matters & (site != self.site[rows.row])) > 0
        self.is_load = ~stray & (self.site != NONE) & (rows.limit >= 0)
        self.room = rows.limit + rows.total(np.maximum(-coefficient, 0))
        self.weight = rows.total(coefficient * self.weighs)
        self.usable = ~absent[columns.choice] & (columns.site != UNSERVED)

    def amounts(self) -> tuple[Floats, Floats]:
        """Demands and capacities, although each site's row may have a scale of its own."""
        columns, chosen = self.columns, self._capacity_rows()
        terms = {site: self._terms(row) for site, row in chosen.items()}
        demand = _whole_if_possible(_demands(columns.customer_count, list(terms.values())))
        capacity = np.full(len(columns.opening), np.inf)
        heavy = self.usable & (demand[columns.customer] > 0)
        candidates = np.bincount(columns.site[heavy], minlength=len(capacity))
        for site, (customers, weights) in terms.items():
            if len(customers) == candidates[site]:  # else the row spares a customer with demand
                capacity[site] = _snapped(
                    self.room[chosen[site]] / (weights / demand[customers]).min()
                )
        # Any demand will do for a customer that no capacity counts, and a penalty needs one.
        counted = np.zeros(len(demand), np.bool_)
        counted[columns.customer[self.usable & np.isfinite(capacity[columns.site])]] = True
        return np.where((demand == 0) & ~counted, 1.0, demand), capacity

    def implied(self, demand: Floats, capacity: Floats) -> Bools:
        rows, customer = self.rows, self.customer[self.rows.matrix.indices]
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = rows.greatest(np.where(self.weighs, rows.matrix.data / demand[customer], 0))
            most = np.fmin(self.weight, rate * capacity[self.site])
        return np.asarray(self.is_load & (most <= self.room * (1 + 4 * NOISE)))

    def _capacity_rows(self) -> dict[int, int]:
        """Per site, its fullest row; of those one with unequal weights, and then the tightest."""
        rows = self.rows
        length = rows.total(self.weighs)
        heaviest = rows.greatest(rows.matrix.data * self.weighs).clip(0)
        never_full = (self.weight == self.room) | ((heaviest == 1) & (self.weight < self.room))
        only_a_gate = (heaviest * length == self.weight) & never_full
        found = np.flatnonzero(self.is_load & (length > 0) & ~only_a_gate)
        unequal = (heaviest * length)[found] > self.weight[found] * (1 + 1e-9)
        found = found[np.lexsort((-self.room[found] / self.weight[found], unequal, length[found]))]
        return dict(zip(self.site[found].tolist(), found.tolist(), strict=True))

    def _terms(self, row: int) -> tuple[Ints, Floats]:
        columns, coefficients = self.rows.terms(row)
        weighs = self.weighs[self.rows.matrix.indptr[row] :][: len(columns)]
        return self.customer[columns[weighs]], coefficients[weighs]


def _demands(count: int, rows: list[tuple[Ints, Floats]]) -> Floats:
    """Spread one row's scale to the others, through the customers that they share."""
    demand = np.zeros(count)
    while rows:
        waiting = []
        for customers, weights in rows:
            if (known := demand[customers] > 0).any():
                scale = demand[customers[known][0]] / weights[known][0]
                demand[customers[~known]] = weights[~known] * scale
            else:
                waiting.append((customers, weights))
        if len(waiting) == len(rows):
            customers, weights = waiting.pop(0)
            demand[customers] = weights
        rows = waiting
    return demand


def _whole_if_possible(demand: Floats) -> Floats:
    """Undo a division of the rows by their capacities: the engine is fastest on whole numbers."""
    amounts = np.unique(demand[demand > 0])
    if np.array_equal(amounts, amounts.round(6)):
        return demand
    scale = 1 / amounts[0]
    for amount in amounts.tolist():
        scale *= Fraction(amount * scale).limit_denominator(10**5).denominator
        if scale * amounts[-1] > 1e7:
            return demand
    whole = np.rint(demand * scale)
    return whole if np.allclose(whole, demand * scale, rtol=NOISE / 10, atol=0) else demand


def _snapped(amount: float) -> float:
    return float(round(amount) if abs(amount - round(amount)) <= NOISE * amount else amount)


def _site_rows(
    program: Program, rows: Inequalities, roles: Roles, demand: Floats, capacity: Floats
) -> tuple[int, int, Bools]:
    """The limits on the number of open sites, and the rows that say that or "enough capacity"."""
    columns, sites = roles.columns, len(capacity)
    site = np.full(len(program.cost), NONE)
    site[columns.opening] = np.arange(sites)
    required = ~roles.optional
    required[columns.customer[columns.site == UNSERVED]] = False
    # Only a site's candidates can load it, and perhaps no row gave it a capacity below their sum.
    usable = (columns.site != UNSERVED) & (program.upper[columns.choice] > 0)
    usable &= required[columns.customer]
    most_load = np.bincount(columns.site[usable], demand[columns.customer[usable]], sites)
    most_load, needed = np.minimum(most_load, capacity), demand[required].sum()
    least, most, implied = 0, sites, np.zeros(len(rows.limit), np.bool_)
    for row in np.flatnonzero(rows.total(site[rows.matrix.indices] == NONE) == 0).tolist():
        own, coefficients = rows.terms(row)
        if len(own) == sites and np.ptp(coefficients) == 0:
            count, implied[row] = np.clip(rows.limit[row] / coefficients[0], -1, sites + 1), True
            if coefficients[0] > 0:
                most = min(most, int(np.floor(count + NOISE * sites)))
            else:
                least = max(least, int(np.ceil(count - NOISE * sites)))
        elif (coefficients < 0).all() and most_load.any():
            supply = np.bincount(site[own], -coefficients, sites)
            rate = (supply[most_load > 0] / most_load[most_load > 0]).min()
            implied[row] = -rows.limit[row] <= rate * needed * (1 + 4 * NOISE)
    return least, most, implied
