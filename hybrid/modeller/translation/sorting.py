"""Sort a program's columns into choices and sites, and its rows by the site that they are about."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from sscflp.model import Bools, Floats, Ints

from ...mip.columns import PlanColumns
from ...mip.linear import Inequalities, Program
from ...mip.reading import Reading
from .basics import NONE, cleaned, members, require
from .built import Built
from .choices import find_choices, named_choices
from .demands import weigh
from .grouping import join_own_variables, site_of_columns, sole_site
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
        watch: Callable[[], None],
    ) -> None:
        """`program` has the reading's rows and columns. `family` numbers their components."""
        named = built and named_choices(program, built)
        self.reading, self.whole_program, self.watch = reading, program, watch
        self.built = built = built if named else None
        self.choices = choices = named or find_choices(program, family, watch)
        self.simple = simple = Simplified(program, choices, watch)
        self.program, self.is_choice, self.customer = (
            simple.program,
            simple.is_choice,
            simple.customer,
        )
        require((self.program.lower <= self.program.upper).all(), "crossed bounds")
        rows = self.program.one_sided()
        watch()
        self.site = site_of_columns(simple, choices, rows, family, built, watch)
        self.relieves = np.zeros(len(family), np.bool_)  # a greater value helps some row
        self.relieves[rows.matrix.indices[rows.matrix.data < 0]] = True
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
        join_own_variables(rows, site, self.is_choice)
        other.site, other.gate, other.surcharge = site, gate, surcharge
        other.usable, other.pairs = self.usable & kept, self.pairs & kept
        other._place(rows, self.demand)
        return other

    def _place(self, rows: Inequalities, stated: Floats | None) -> None:
        self.rows, column = rows, rows.matrix.indices
        self.site_count = int(self.site.max()) + 1
        self.home = sole_site(rows, self.site[column], np.ones(len(column), np.bool_))  # per row
        self.watch()
        paired = np.where(self.pairs, self.site, NONE)
        self.demand, self.rate = weigh(self.simple, rows, self.home, paired, stated)
        self.watch()
        self._name()

    def per_customer(self, columns: Bools) -> Ints:
        return np.bincount(self.customer[columns], minlength=len(self.choices.row))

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
        spare = ~self.is_choice & (self.site == NONE)
        lone = (np.diff(rows.matrix.indptr) == 1)[rows.row] & spare[column]
        lower, upper, bound = (
            program.lower.copy(),
            program.upper.copy(),
            rows.limit[rows.row] / weight,
        )
        np.maximum.at(lower, column[lone & (weight < 0)], bound[lone & (weight < 0)])
        np.minimum.at(upper, column[lone & (weight > 0)], bound[lone & (weight > 0)])
        settled = spare & (lower == upper) & (~program.integer | (lower == np.rint(lower)))
        value = np.where(settled, lower, 0)
        self.program = program.fixing(settled, value)
        left = rows.with_matrix(rows.matrix @ sparse.diags_array(~settled * 1.0))
        limit = cleaned(rows.limit - rows.matrix @ value, abs(rows.matrix) @ abs(value))
        return replace(left, limit=limit)

    def _without_barred(self, rows: Inequalities) -> Inequalities:
        """Also without the rows that any one choice of their only customer keeps."""
        kept = sparse.diags_array((self.usable | ~self.is_choice) * 1.0)
        rows = rows.with_matrix(rows.matrix @ kept)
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
