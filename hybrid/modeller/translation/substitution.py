"""Remove the variables that only stand for a number or a sum, such as `load[j]` or `moved[i]`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sscflp.model import TOLERANCE, Bools, Floats, Ints

from ...mip.linear import Inequalities, Program
from ..propagation import greatest_activity
from .basics import NOISE, NONE, cleaned, columns_only, sole
from .choices import CustomerRows

MOST_TERMS = 10_000_000  # that long chains of sums, each defined by the next, may grow to


@dataclass(frozen=True, eq=False)
class Definition:
    """point[columns] = terms·point + constant."""

    columns: Ints
    terms: Any
    constant: Floats


class Simplified:
    """The program without its customers' rows and its defined variables, which keep their places.

    Choices are counted in shares of their customer.
    """

    def __init__(
        self, program: Program, choices: CustomerRows, flow: Bools, watch: Callable[[], None]
    ) -> None:
        """The columns that may be a `flow` stay."""
        self.flow, self._watch = flow, watch
        self.customer, self.is_choice = choices.customer, choices.customer != NONE
        self._repeatable = np.append(choices.repeatable, False)[choices.customer]
        self.source = np.delete(np.arange(len(program.row_lower)), choices.row)  # per row
        self.definitions: list[Definition] = []
        self.gone = np.zeros(len(program.cost), np.bool_)
        program = program.with_rows(self.source)
        self.program = program.replace(
            cost=program.cost * choices.whole,
            matrix=program.matrix @ sparse.diags_array(choices.whole).tocsr(),
            lower=program.lower / choices.whole,
            upper=program.upper / choices.whole,
        )
        self._fix_zeros()
        self._remove_constants()
        for find in (self._flags, self._sums, self._outputs, self._outputs):
            watch()
            if len((found := find())[0]):
                self._substitute(*found)
        self._fix_zeros()

    def one_customer(self, rows: Inequalities) -> Bools:
        """Per row: it has choices, and all are one customer's."""
        customer = self.customer[rows.matrix.indices]
        return np.asarray(sole(rows, customer, customer != NONE) != NONE)

    def _fix_zeros(self) -> None:
        """Rows such as "nothing from afar" and "no further than 50 km" only bar columns."""
        program, rows = self.program, self.program.one_sided()
        column, weight, limit = rows.matrix.indices, rows.matrix.data, rows.limit[rows.row]
        growing = rows.total((weight < 0) | (program.lower[column] < 0)) == 0
        too_much = program.integer[column] & (weight * (1 - 4 * TOLERANCE) > limit)
        upper = program.upper.copy()
        upper[column[growing[rows.row] & (limit >= 0) & (too_much | (limit == 0))]] = 0
        self.program = program.replace(upper=np.minimum(upper, program.upper))

    def _remove_constants(self) -> None:
        program = self.program
        fixed = (program.lower == program.upper) & (~program.binary | self.flow) & ~self.is_choice
        fixed = np.flatnonzero(fixed)
        nothing = sparse.csr_array((len(fixed), len(program.cost)))
        if len(fixed):
            self._apply(Definition(fixed, nothing, program.lower[fixed]))

    def _sums(self) -> tuple[Ints, Ints, Floats]:
        """Equations with one continuous variable besides choices, flows and the sums before it."""
        program, real = self.program, ~self.program.integer & ~self.is_choice & ~self.flow
        rows = np.flatnonzero(program.row_lower == program.row_upper)
        rows = rows[np.argsort(program.touching(self.flow)[rows], kind="stable")]
        row, column = columns_only(program.matrix[rows], real).nonzero()
        defining, depth, terms = np.full(len(real), NONE), 0, 0
        while terms < MOST_TERMS and (alone := np.bincount(row)[row] == 1).any():
            columns, first = np.unique(column[alone], return_index=True)
            defining[columns] = rows[row[alone][first]]
            row, column = row[left := defining[column] == NONE], column[left]
            terms += (depth := depth + 1) * len(columns)
        columns = np.flatnonzero(defining != NONE)
        return defining[columns], columns, program.row_upper[defining[columns]]

    def _outputs(self) -> tuple[Ints, Ints, Floats]:
        """Variables that are at least a sum of flows or choices, where nothing rewards more."""
        program, rows = self.program, self.program.one_sided()
        column, falling = rows.matrix.indices, rows.matrix.data < 0
        parts = self.flow | self.is_choice
        pushed = np.bincount(column[falling], minlength=len(self.flow)) == 1
        pushed &= ~program.integer & ~self.is_choice & (program.cost >= 0) & (program.lower == 0)
        fit = rows.total(np.where(falling, ~(pushed & ~self.flow)[column], ~parts[column])) == 0
        fit &= (rows.limit == 0) & (rows.total(falling) == 1) & (rows.total(~falling) > 0)
        fit &= np.isinf(program.row_upper - program.row_lower)[rows.source]
        return rows.source[fit], column[falling & fit[rows.row]], rows.limit[fit]

    def _flags(self) -> tuple[Ints, Ints, Floats]:
        """Variables that one row ties to one customer's choices, and that all else pushes tight."""
        program, rows = self.program, self.program.one_sided()
        column, weight, count = rows.matrix.indices, rows.matrix.data, len(program.cost)
        choice = self.is_choice[column]
        mixed = ~choice & (rows.total(choice) > 0)[rows.row]
        equation = (program.row_lower == program.row_upper)[rows.source][rows.row]
        ties = np.bincount(column[mixed], np.where(equation, 0.5, 1)[mixed], count)
        own = (self.one_customer(rows) & (rows.total(~choice) == 1))[rows.row] & mixed
        own &= (ties[column] == 1) & (rows.total(self._repeatable[column]) == 0)[rows.row]
        ups, downs = (
            np.bincount(column[side], minlength=count) for side in (weight > 0, weight < 0)
        )
        alone = np.where(weight > 0, ups[column], downs[column]) == 1
        pushed = alone & (program.cost[column] * weight <= 0)
        # Whatever is chosen, the tight value must be one that the variable may take.
        limit, part = rows.limit[rows.row], np.where(choice, weight, 0)
        loosest = (limit + rows.greatest(-part).clip(0)[rows.row]) / weight
        within = np.where(
            weight > 0, loosest <= program.upper[column], loosest >= program.lower[column]
        )
        units = rows.total((np.abs(weight) != 1) | (choice & ~program.integer[column])) == 0
        whole = ~program.integer[column] | (units[rows.row] & (limit == np.rint(limit)))
        # The site of a lone customer is tied in the same way, by x ≤ y.
        gate = (limit == 0) & (rows.total(choice) == 1)[rows.row] & ((weight < 0) | equation)
        found = np.flatnonzero(
            own & whole & ~gate & ~self.flow[column] & (equation | (pushed & within))
        )
        columns, first = np.unique(column[found], return_index=True)
        found = found[first]
        source, turned = rows.source[rows.row[found]], rows.turned[rows.row[found]]
        return source, columns, np.where(turned, -limit[found], limit[found])

    def _substitute(self, rows: Ints, columns: Ints, value: Floats) -> None:
        """Each row, at its value, defines its column. It then holds that column's bounds."""
        program, count = self.program, len(self.program.cost)
        own = sparse.csr_array(
            (np.ones(len(rows)), (np.arange(len(rows)), columns)), (len(rows), count)
        )
        pivot = program.matrix[rows].multiply(own).sum(1)
        others = program.matrix[rows] - sparse.diags_array(pivot) @ own
        terms, constant = (sparse.diags_array(-1 / pivot) @ others).tocsr(), value / pivot
        while (inner := terms[:, columns]).nnz:  # each pass halves the chains of definitions
            terms, constant = terms - inner @ own + inner @ terms, constant + inner @ constant
            self._watch()
        definition = Definition(columns, terms, constant)
        bounds = program.replace(
            matrix=definition.terms,
            row_lower=program.lower[columns] - definition.constant,
            row_upper=program.upper[columns] - definition.constant,
        ).one_sided()
        bounds = bounds.only(greatest_activity(program, bounds) > bounds.limit)
        kept = np.delete(np.arange(len(self.source)), rows)
        self.source = np.concatenate([self.source[kept], self.source[rows][bounds.source]])
        self.program = program.replace(
            matrix=sparse.vstack([program.matrix[kept], bounds.matrix], "csr"),
            row_lower=np.append(program.row_lower[kept], np.full(len(bounds.limit), -np.inf)),
            row_upper=np.append(program.row_upper[kept], bounds.limit),
        )
        self._watch()
        self._apply(definition)

    def _apply(self, definition: Definition) -> None:
        program, columns = self.program, definition.columns
        self.gone[columns] = True
        self.definitions.append(definition)
        weights, cost = program.matrix[:, columns], program.cost[columns]
        terms, constant = definition.terms, definition.constant
        matrix = columns_only(program.matrix, ~self.gone) + weights @ terms
        # Terms that cancel must leave no trace, which could pass for a tiny weight or limit.
        matrix = matrix - matrix.multiply(abs(matrix) < NOISE * (abs(weights) @ abs(terms)))
        matrix.eliminate_zeros()
        shift, gross = weights @ constant, abs(weights) @ abs(constant)
        total = cleaned(program.cost + cost @ terms, abs(cost) @ abs(terms))
        self.program = program.replace(
            cost=np.where(self.gone, 0, total),
            offset=program.offset + float(cost @ constant),
            matrix=matrix.tocsr(),
            row_lower=cleaned(program.row_lower - shift, gross),
            row_upper=cleaned(program.row_upper - shift, gross),
        )
