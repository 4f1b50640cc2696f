"""HiGHS on the matrix form of a program, with no Pyomo in between."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sscflp.heuristics import Incumbent
from sscflp.model import TRACE, Floats, Matrix, assess

from .linear import Program

NEARLY = 1e-7  # a row this close to its limit is one that HiGHS meant to meet exactly


def program_of(matrix: Matrix) -> Program:
    groups = matrix.rows
    first = np.cumsum([0, *(len(rows.lower) for rows in groups)])
    row = np.concatenate([rows.row + start for rows, start in zip(groups, first, strict=False)])
    column, coefficient, lower, upper = (
        np.concatenate([getattr(rows, part) for rows in groups])
        for part in ("column", "coefficient", "lower", "upper")
    )
    entries = sparse.csr_array((coefficient, (row, column)), (first[-1], len(matrix.cost)))
    entries.eliminate_zeros()
    return Program(
        cost=matrix.cost,
        offset=matrix.formulation.offset,
        matrix=entries,
        row_lower=lower,
        row_upper=upper,
        lower=matrix.lower,
        upper=matrix.upper,
        integer=matrix.integer,
    )


@dataclass(frozen=True)
class MatrixPlans:
    """Translates between the incumbent's plans and the program's points."""

    incumbent: Incumbent
    matrix: Matrix
    program: Program

    def start(self) -> Floats | None:
        best = self.incumbent.best
        return None if best is None else self.matrix.point(best)

    def offer(self, point: Floats) -> None:
        formulation, plan = self.matrix.formulation, self.matrix.decisions(point)
        if (plan.flows.share < 1).any():
            checked = assess(formulation.instance, plan, formulation.objective)
            if not checked.feasible or not np.isfinite(formulation.score(checked)):
                plan = self.matrix.decisions(self._refined(point))
        self.incumbent.offer(plan)

    def raise_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(bound)

    def _refined(self, point: Floats) -> Floats:
        """Shares must keep the rules far more closely than HiGHS does: solve for the rest."""
        from scipy.sparse.linalg import lsmr

        program, choice = self.program, np.arange(len(point)) < len(self.matrix.site)
        point = np.where(
            choice & (np.abs(point - np.rint(point)) < 100 * TRACE), np.rint(point), point
        )
        shares = choice & (point > 0) & (point < 1)
        rows = program.with_rows(
            program.touching(shares) & ~program.touching(~choice & ~program.integer)
        )
        gross = abs(rows.matrix) @ point
        for _ in range(3):
            activity = rows.matrix @ point
            above = activity >= rows.row_upper - NEARLY * gross
            if not (tight := above | (activity <= rows.row_lower + NEARLY * gross)).any():
                break
            error = (np.where(above, rows.row_upper, rows.row_lower) - activity) / gross
            system = sparse.diags_array(1 / gross[tight]) @ rows.matrix[tight][:, shares]
            step = lsmr(system, error[tight], atol=1e-12, btol=1e-12, conlim=0, maxiter=2000)[0]
            point[shares] = (point[shares] + step).clip(0, 1)
        return point
