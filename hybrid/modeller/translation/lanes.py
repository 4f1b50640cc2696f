"""Find the flows from plants: continuous variables that add up to what a site's customers need.

    Σ_p w[p, j, k] = Σ_i d[i, k]·x[i, j]    (or ≥)

Each such *balance* is for one site and one product. Indices only suggest which flows share a plant
or a product: what is then said of them is checked against the rows.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sscflp.model import Bools, Floats, Ints

from ...mip.linear import Inequalities, Program
from .basics import NOISE, NONE, columns_only, require, sole
from .grouping import repeats_a_customer
from .naming import told_apart
from .substitution import Simplified


def flow_columns(program: Program, is_choice: Bools, family: Ints) -> Bools:
    """The components that may be flows. Not so a load per size, which has a binary to itself."""
    rows, members = program.one_sided(), np.bincount(family)
    column, other = rows.matrix.indices, ~is_choice & (program.upper != 0)
    whole = other & program.integer
    real, falling = (other & ~whole)[column], rows.matrix.data < 0
    adding, gates = real & falling, rows.total(whole[column])
    sums = (rows.limit == 0) & (gates == 0) & (rows.total(adding) > 1)
    if not sums.any():  # a single plant shows only in Σ w ≤ capacity·z
        adding = real & ~falling
        sums = (rows.limit == 0) & (gates == 1) & (rows.total(adding) > 1)
    flow = np.isin(family, family[column[adding & sums[rows.row]]]) & (members[family] > 1)
    flow &= ~is_choice & ~whole & (program.lower >= 0)
    lone = abs(rows.matrix[rows.total(flow[column]) == 1])
    ties = (lone.T @ columns_only(lone, flow)).tocsr()
    gated = ties.T @ (whole & (np.diff(ties.indptr) == 1)) > 0
    return np.asarray(flow & (np.bincount(family, gated) <= members / 2)[family])


class Deliveries(NamedTuple):
    """The lanes that lead to a site with customers. Arrays are per lane, but for `amounts`."""

    column: Ints
    plant: Ints
    site: Ints
    product: Ints
    unit: Floats  # what 1 of the column counts for in its plant's capacity, and so as demand
    amounts: Floats  # [customer, product]
    product_ids: tuple[str, ...]


class Balances:
    """The flows that stand in a balance, with their plants."""

    def __init__(self, variables: list[Any], family: Ints, simple: Simplified) -> None:
        rows = simple.program.one_sided()
        column, weight, count = rows.matrix.indices, rows.matrix.data, len(variables)
        taking = simple.flow[column] & (weight < 0)
        scale = rows.greatest(np.where(taking, -weight, 0))
        needing = simple.is_choice[column] & (weight > 0)
        odd = rows.total(~needing & ~(taking & (-weight == scale[rows.row])))
        found = (rows.limit == 0) & (scale > 0) & (rows.total(needing) > 0) & (odd == 0)
        balances = sparse.diags_array(1 / scale[found]).tocsr() @ rows.matrix[found]
        self._balance, self.column = columns_only(balances, simple.flow).nonzero()
        require(0 < len(self.column) == len(set(self.column)), "a flow has no single balance")
        self._needs, self.sources = columns_only(balances, simple.is_choice), rows.source[found]
        self._variables = [variables[k] for k in self.column.tolist()]
        self.plant, self.plant_ids = told_apart(self._variables, self._balance)
        self.plant_of = np.full(count, NONE)  # per column: a flow's plant, or the one that it opens
        self.plant_of[self.column] = self.plant
        self.is_lane = self.plant_of != NONE
        # No plan sends more than is needed, so the other half of a balance's equation can go.
        self._rows = rows.only(found | ~np.isin(rows.source, self.sources))
        self._simple = simple
        self._find_openers(family)

    def _find_openers(self, family: Ints) -> None:
        """In a component that opens plants, each binary meets the flows of a plant of its own."""
        simple, pattern = self._simple, abs(self._rows.matrix)
        binary = simple.program.binary & ~simple.is_choice & ~simple.flow
        entries = np.ones(len(self.column)), (self.column, self.plant)
        plants = pattern @ sparse.csr_array(entries, (len(family), len(self.plant_ids)))
        telling = (np.diff(plants.indptr) == 1) | ((pattern > 0) @ (binary * 1) == 1)  # no budget
        opener, plant = (columns_only(pattern[telling], binary).T @ plants[telling]).nonzero()
        _, pair, shared = np.unique(
            family[opener] * len(self.plant_ids) + plant, return_inverse=True, return_counts=True
        )
        unfit = (shared[pair] > 1) | (np.bincount(opener)[opener] > 1)
        fit = ~np.isin(family[opener], family[opener[unfit]])
        self.opener = np.full(len(self.plant_ids), NONE)  # per plant
        self.opener[plant[fit]] = opener[fit]
        self.plant_of[self.opener[self.opener != NONE]] = np.flatnonzero(self.opener != NONE)

    def on_loads(self) -> Inequalities:
        """The rows, with a limit on all that enters a site written on the site's choices."""
        rows, program, column = self._rows, self._simple.program, self._rows.matrix.indices
        entries = np.ones(len(self.column)), (self._balance, self.column)
        lanes = sparse.csr_array(entries, self._needs.shape)
        first = self.column[np.unique(self._balance, return_index=True)[1]]
        weights, flows = rows.matrix[:, first], columns_only(rows.matrix, self.is_lane)
        needed = rows.with_matrix(rows.matrix - flows + weights @ self._needs)
        fits = (flows != weights @ lanes).sum(1) == 0
        surplus = (program.row_lower < program.row_upper)[self.sources]  # could meet a lower limit
        fits &= ((weights < 0) @ surplus == 0) & ~np.isin(rows.source, self.sources)
        fits &= rows.total(((self.plant_of != NONE) & ~self.is_lane)[column]) == 0
        of_a_plant = sole(rows, self.plant_of[column], self.is_lane[column]) != NONE
        fits &= ~(of_a_plant & repeats_a_customer(needed, self._simple.customer))
        pick = np.arange(len(fits)) + len(fits) * fits
        return rows.with_matrix(sparse.vstack([rows.matrix, needed.matrix], "csr")[pick])

    def deliveries(self, site: Ints, usable: Bools) -> Deliveries:
        """Given each choice's site. A customer must need the same at every site that it may use."""
        customer, needs = self._simple.customer, columns_only(self._needs, usable).tocoo()
        home = np.full(needs.shape[0], NONE)
        home[needs.row] = site[needs.col]
        require(((home[needs.row] == site[needs.col]) & (site[needs.col] != NONE)).all(), "no site")
        used = np.flatnonzero((home != NONE)[self._balance])
        require(len(used), "no site needs anything")
        column, plant, balance = self.column[used], self.plant[used], self._balance[used]
        variables = [self._variables[k] for k in used.tolist()]
        product, ids = told_apart(variables, home[balance], balance)
        kind = np.zeros(len(home), np.int64)
        kind[balance] = product
        places = home[home != NONE] * len(ids) + kind[home != NONE]
        require(len(set(places)) == len(places), "a product has two balances")
        table = sparse.csr_array((needs.data, (needs.col, kind[needs.row])), (len(site), len(ids)))
        pairs = np.flatnonzero(usable & (site != NONE))
        amounts, each = np.zeros((customer.max() + 1, len(ids))), table[pairs].toarray()
        amounts[customer[pairs]] = each
        require(np.allclose(amounts[customer[pairs]], each, NOISE, 0), "needs differ by site")
        unit = self._units(column, plant, product, len(ids))
        return Deliveries(column, plant, home[balance], product, unit[product], amounts * unit, ids)

    def _units(self, column: Ints, plant: Ints, product: Ints, count: int) -> Floats:
        """Per product: its weight in the rows on a plant's whole output, if they weigh unevenly."""
        rows, unit = self._rows.with_matrix(self._rows.matrix[:, column]), np.zeros(count)
        lane, lanes = rows.matrix.indices, np.append(np.bincount(plant), 0)
        owner = sole(rows, plant[lane], np.ones(len(lane), np.bool_))
        total = (owner != NONE) & (rows.total(rows.matrix.data > 0) == lanes[owner])
        for row in sorted(np.flatnonzero(total).tolist(), key=lambda row: -lanes[owner[row]]):
            own, weights = rows.terms(row)
            weight = np.zeros(count)
            weight[product[own]] = weights
            if np.array_equal(weight[product[own]], weights) and np.ptp(weights) > 0:
                known = np.flatnonzero(unit * weight)
                scale = unit[known[0]] / weight[known[0]] if len(known) else 1
                unit = np.where(unit > 0, unit, weight * scale)
        return np.where(unit > 0, unit, 1)
