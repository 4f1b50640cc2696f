"""A mixed-integer linear program as arrays, and the check of a point against it."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sscflp.model import TOLERANCE, Bools, Floats, Ints

LOOSE = 1e-6  # how far a row with a continuous variable may be off, as in any MIP solver


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·v + offset, with row_lower ≤ matrix·v ≤ row_upper and lower ≤ v ≤ upper."""

    cost: Floats
    offset: float
    matrix: Any  # a scipy CSR array without stored zeros
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def replace(self, **changes: Any) -> "Program":
        return dataclasses.replace(self, **changes)

    @cached_property
    def binary(self) -> Bools:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @cached_property
    def _sizes(self) -> Any:
        return abs(self.matrix)

    def touching(self, columns: Bools) -> Bools:
        """Per row: whether it holds one of these columns."""
        return np.asarray(self._sizes @ columns.astype(np.float64) > 0)

    def value(self, point: Floats) -> float:
        return float((self.cost * point).sum() + self.offset)

    def least_value(self) -> float:
        """The bound that the variables' own bounds give."""
        return self.value(np.where(self.cost > 0, self.lower, np.where(self.cost, self.upper, 0)))

    def rounded(self, point: Floats) -> Floats:
        whole: Floats = np.where(self.integer, np.rint(point), point)
        return np.asarray(whole.clip(self.lower, self.upper) + 0.0)  # the sum turns -0 into 0

    def broken_rows(self, point: Floats) -> Ints:
        """Rows of integer variables are held to the same tolerance as a site's load."""
        activity, gross = self.matrix @ point, self._sizes @ np.abs(point)
        size = (gross + np.abs(activity)) / 2
        loose = self.touching(~self.integer & (self.lower < self.upper))
        slack = np.where(loose, LOOSE + 1e-9 * size, TOLERANCE * size)
        kept = (activity <= self.row_upper + slack) & (activity >= self.row_lower - slack)
        return np.flatnonzero(~kept)

    def allows(self, point: Floats) -> bool:
        return np.array_equal(point, self.rounded(point)) and not len(self.broken_rows(point))

    def with_rows(self, rows: Bools | Ints) -> "Program":
        kept = {name: getattr(self, name)[rows] for name in ("matrix", "row_lower", "row_upper")}
        return self.replace(**kept)

    def with_columns(self, columns: Bools | Ints) -> "Program":
        kept = {
            name: getattr(self, name)[columns] for name in ("cost", "lower", "upper", "integer")
        }
        return self.replace(matrix=self.matrix[:, columns], **kept)

    def fixing(self, fixed: Bools, point: Floats) -> "Program":
        return self.replace(
            lower=np.where(fixed, point, self.lower), upper=np.where(fixed, point, self.upper)
        )

    def one_sided(self) -> "Inequalities":
        from scipy import sparse

        above, below = (np.flatnonzero(np.isfinite(s)) for s in (self.row_upper, self.row_lower))
        matrix = sparse.vstack([self.matrix[above], -self.matrix[below]], "csr")
        limit = np.concatenate([self.row_upper[above], -self.row_lower[below]])
        turned = np.arange(len(limit)) >= len(above)
        return Inequalities(matrix, limit, np.concatenate([above, below]), turned)


@dataclass(frozen=True, eq=False)
class Inequalities:
    """matrix·v ≤ limit. An equation is two of them."""

    matrix: Any
    limit: Floats
    source: Ints  # each one's row in the program
    turned: Bools  # it is that row's lower limit, negated

    @cached_property
    def row(self) -> Ints:
        """The row of each stored coefficient."""
        return np.repeat(np.arange(len(self.limit)), np.diff(self.matrix.indptr))

    def total(self, entries: Floats | Bools) -> Floats:
        """Per row: the sum of a value given for each stored coefficient."""
        return np.bincount(self.row, entries, len(self.limit)).astype(np.float64)

    def greatest(self, entries: Floats | Ints) -> Floats:
        most = np.full(len(self.limit), -np.inf)
        np.maximum.at(most, self.row, entries.astype(np.float64))
        return most

    def terms(self, row: int) -> tuple[Ints, Floats]:
        own = slice(self.matrix.indptr[row], self.matrix.indptr[row + 1])
        return self.matrix.indices[own], self.matrix.data[own]

    def only(self, rows: Bools | Ints) -> "Inequalities":
        return Inequalities(
            self.matrix[rows], self.limit[rows], self.source[rows], self.turned[rows]
        )

    def with_matrix(self, matrix: Any) -> "Inequalities":
        return dataclasses.replace(self, matrix=matrix.tocsr())
