"""Fix the binary variables that the rows leave no choice, and find the rows that say nothing."""

from collections.abc import Callable

import numpy as np

from sscflp.model import TOLERANCE, Floats

from ..mip.linear import LOOSE, Inequalities, Program

ROUNDS = 20  # longer chains of consequences are left to the search


def propagated(program: Program, rows: Inequalities, watch: Callable[[], None]) -> Program | None:
    """The same solutions within tighter bounds; None if there are none."""
    lower, upper = program.lower.copy(), program.upper.copy()
    column, coefficient = rows.matrix.indices, rows.matrix.data
    binary, loose = program.binary[column], rows.total(~program.integer[column]) > 0
    for _ in range(ROUNDS):
        watch()
        least = coefficient * np.where(coefficient > 0, lower[column], upper[column])
        size = rows.total(np.abs(least)) + np.abs(rows.limit)
        room = (
            rows.limit - rows.total(least) + np.where(loose, LOOSE + 1e-9 * size, TOLERANCE * size)
        )
        if (room < 0).any() or (lower > upper).any():
            return None
        forced = binary & (lower < upper)[column]
        forced &= np.abs(coefficient) * (1 - TOLERANCE) > room[rows.row]
        if not forced.any():
            break
        upper[column[forced & (coefficient > 0)]] = 0
        lower[column[forced & (coefficient < 0)]] = 1
    return None if (lower > upper).any() else program.replace(lower=lower, upper=upper)


def greatest_activity(program: Program, rows: Inequalities) -> Floats:
    """Per row: the most that the variables' bounds let its left side be."""
    column, coefficient = rows.matrix.indices, rows.matrix.data
    reach = np.where(coefficient > 0, program.upper[column], program.lower[column])
    return rows.total(coefficient * reach)
