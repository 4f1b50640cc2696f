"""Sort a program's columns into choices and sites, and its rows by the site that they are about."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...mip.columns import PlanColumns
from ...mip.linear import Inequalities, Program
from ...mip.reading import Reading
from .basics import NONE, BeyondRulesError, cleaned, columns_only, members, require, sole
from .built import Built
from .choices import CustomerRows
from .demands import weigh
from .grouping import join_own_variables, site_of_columns
from .lanes import Balances, Deliveries, flow_columns
from .naming import customer_ids, site_ids
from .substitution import Simplified


class Sorting:
    """All that does not depend on the costs. Arrays are per column, unless they say otherwise."""

    def __init__(
        self,
        reading: Reading,
        program: Program,
        family: Ints,
        built: Built | None,
        choices: CustomerRows,
        watch: Callable[[], None],
        *,
        supply: bool,
        nearest: bool,
    ) -> None:
        """`program` has the reading's rows and columns. `family` numbers their components.

        Rows that look like a `supply`, or like going to the `nearest` site, can be set apart.
        """
        self.reading, self.whole_program, self.watch = reading, program, watch
        self.built, self.choices = built, choices
        flow = flow_columns(program, choices.customer != NONE, family) & supply
        self.simple = simple = Simplified(program, choices, flow, watch)
        self.program, self.is_choice = simple.program, simple.is_choice
        self.customer = simple.customer
        require((self.program.lower <= self.program.upper).all(), "crossed bounds")
        self.lanes = Balances(reading.variables, family, simple) if flow.any() else None
        self.supplying = self.lanes.plant_of != NONE if self.lanes else flow
        rows = self.lanes.on_loads() if self.lanes else self.program.one_sided()
        watch()
        # A minimum load at the site of a lone customer looks like x ≥ y, but comes alone.
        falling = rows.total(rows.matrix.data < 0)
        telling = self.on_nearest(rows) & ((rows.limit != 0) | (falling != 1))
        self.ranking = nearest and bool(telling.any())
        ordinary = rows.only(~self.apart(rows))
        self.site = site_of_columns(simple, choices, ordinary, family, self.supplying, built, watch)
        require((self.site[self.supplying] == NONE).all(), "a site is a plant too")
        self.relieves = np.zeros(len(family), np.bool_)  # a greater value helps some row
        self.relieves[ordinary.matrix.indices[ordinary.matrix.data < 0]] = True
        watch()
        self._read_bounds()
        self.pairs = self.usable & (self.site != NONE)
        self.gate = np.full(len(family), NONE)  # a choice counts only if this column is 1
        self.surcharge = np.zeros(len(family))  # per unit of its site's load, if the column is 1
        rows = self._without_barred(self._without_settled(rows))
        self._place(rows, built.demand if built else None)

    def regrouped(
        self, site: Ints, rows: Inequalities, kept: Bools, gate: Ints, surcharge: Floats
    ) -> "Sorting":
        """With other sites and rows, and only the kept choices."""
        other = copy.copy(self)
        join_own_variables(rows.only(~self.apart(rows)), site, self.is_choice)
        other.site, other.gate, other.surcharge = site, gate, surcharge
        other.usable, other.pairs = self.usable & kept, self.pairs & kept
        other._place(rows, self.demand)
        return other

    def on_nearest(self, rows: Inequalities) -> Bools:
        """Per row: it is on one customer and on integers, of which one takes up room."""
        column, other = rows.matrix.indices, ~self.is_choice[rows.matrix.indices]
        whole = rows.total(other & ~self.program.integer[column]) == 0
        rising = rows.total(other & (rows.matrix.data > 0)) > 0
        return np.asarray(self.simple.one_customer(rows) & whole & rising)

    def apart(self, rows: Inequalities) -> Bools:
        """Per row: it is no site's own, whatever its columns."""
        supplying = rows.total(self.supplying[rows.matrix.indices]) > 0
        return np.asarray(supplying | self.on_nearest(rows) if self.ranking else supplying)

    def _place(self, rows: Inequalities, stated: Floats | None) -> None:
        self.rows, column = rows, rows.matrix.indices
        self.site_count = int(self.site.max()) + 1
        self.home = sole(rows, self.site[column], ~self.apart(rows)[rows.row])  # per row
        self.deliveries: Deliveries | None = None
        with suppress(BeyondRulesError):  # copies of a site share their balances until folded
            if self.lanes:
                self.deliveries = self.lanes.deliveries(self.site, self.usable)
                amounts, homeless = self.deliveries.amounts, self.per_customer(self.pairs) == 0
                amounts[homeless, 0] = 1 if stated is None else stated[homeless]  # for a penalty
                stated = amounts.sum(1)
        self.watch()
        paired, firm = np.where(self.pairs, self.site, NONE), self.deliveries is not None
        self.demand, self.rate = weigh(self.simple, rows, self.home, paired, stated, firm)
        self.watch()
        self._name()

    def per_customer(self, columns: Bools) -> Ints:
        return np.bincount(self.customer[columns], minlength=len(self.choices.row))

    @property
    def required(self) -> Bools:
        """Per customer: it cannot go unserved."""
        return np.asarray(~self.optional & (self.per_customer(self.usable & ~self.pairs) == 0))

    def constraint(self, row: int) -> Any:
        """The Pyomo constraint behind one of `rows`."""
        return self.reading.constraints[self.simple.source[self.rows.source[row]]]

    def _read_bounds(self) -> None:
        """Which choices may be used, and who may be split or go unserved."""
        program, is_choice = self.program, self.is_choice
        lower, upper = program.lower, program.upper
        forced = self.per_customer(is_choice & (lower >= 1))
        require(not (forced > 1).any(), "a customer is bound to two sites")
        self.usable = is_choice & (upper > 0) & ((lower >= 1) | (forced[self.customer] == 0))
        self.optional = self.choices.optional & (forced == 0)  # per customer
        self.bounded = self.usable & ~(np.isin(lower, (0, 1)) & (upper >= 1))  # as no share is
        real = self.usable & ~program.integer
        # Going unserved takes up whatever is left, so it counts as one more continuous choice.
        self.splittable = self.per_customer(real) + self.optional > 1  # per customer

    def _without_settled(self, rows: Inequalities) -> Inequalities:
        """A variable of no site that is fixed, or that a row of its own pins, is only a number."""
        program, column, weight = self.program, rows.matrix.indices, rows.matrix.data
        spare = ~self.is_choice & (self.site == NONE) & ~self.supplying
        lone = (np.diff(rows.matrix.indptr) == 1)[rows.row] & spare[column]
        lower, upper = program.lower.copy(), program.upper.copy()
        bound = rows.limit[rows.row] / weight
        np.maximum.at(lower, column[lone & (weight < 0)], bound[lone & (weight < 0)])
        np.minimum.at(upper, column[lone & (weight > 0)], bound[lone & (weight > 0)])
        settled = spare & (lower == upper) & (~program.integer | (lower == np.rint(lower)))
        value = np.where(settled, lower, 0)
        self.program = program.fixing(settled, value)
        left = rows.with_matrix(columns_only(rows.matrix, ~settled))
        limit = cleaned(rows.limit - rows.matrix @ value, abs(rows.matrix) @ abs(value))
        return replace(left, limit=limit)

    def _without_barred(self, rows: Inequalities) -> Inequalities:
        """Also without the rows that any one choice of their only customer keeps."""
        rows = rows.with_matrix(columns_only(rows.matrix, self.usable | ~self.is_choice))
        alone = self.simple.one_customer(rows)
        alone &= rows.total(~self.usable[rows.matrix.indices]) == 0
        return rows.only(~(alone & (rows.greatest(rows.matrix.data).clip(0) <= rows.limit)))

    def _name(self) -> None:
        choice, count = np.flatnonzero(self.is_choice), len(self.choices.row)
        nothing = np.empty(0, np.int64)
        self.columns = PlanColumns(count, self.customer[choice], self.site[choice], choice, nothing)
        self.own = members(np.where(self.is_choice, NONE, self.site), self.site_count)  # per site
        if self.built:
            self.customer_ids = self.built.instance.customer_ids
            self.site_ids = self.built.instance.site_ids
        else:
            self.customer_ids = customer_ids(self.reading, self.columns, self.choices.row)
            self.watch()
            self.site_ids = site_ids(self.reading, self.columns, self.own)
