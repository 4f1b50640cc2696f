"""Rewrite a program so that HiGHS's tolerances cannot cut off a true solution.

Rows of binary variables are relaxed onto a grid of modest whole numbers, on which no tolerance
decides anything. A solution that fits only on the grid is then removed by a cover cut.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscflp.model import TOLERANCE, Floats, Ints

from .linear import Inequalities, Program

GRID = 2.0**16  # the largest weight on the grid
LEAST_OBJECTIVE = 2.0**17  # from here on, HiGHS's absolute tolerances are below 1e-10 of it
MOST_OBJECTIVE = 2.0**30
HUGE = 2.0**50  # HiGHS takes far larger numbers for infinite
TINY = 1e-9  # it drops coefficients up to this
SMALL = 1e-6  # and its tolerances hide what a column with smaller ones can do


class CoverCut(NamedTuple):
    columns: Ints
    coefficients: Floats
    limit: float


def without_dearer(program: Program, start: Floats) -> Program:
    """Fix the binaries whose cost alone makes a solution dearer than `start`.

    A prohibitive cost would otherwise drown the others in HiGHS's arithmetic.
    """
    least, value = program.least_value(), program.value(start)
    margin = value - least + 1e-9 * (abs(value) + abs(least))
    return program.fixing(program.binary & (np.abs(program.cost) > margin), start)


def reduced(program: Program) -> Program:
    """The program of the columns that are not fixed, without the rows that hold none of them."""
    free = program.lower < program.upper
    point = np.where(free, 0.0, program.lower)
    used, rows = program.matrix @ point, program.touching(free)
    # What is left of a limit keeps the tolerance of the whole limit.
    gross = abs(program.matrix) @ np.abs(point)
    inexact = (used != np.rint(used)) | (gross > GRID)
    slack = np.where(inexact, TOLERANCE * gross, 0.0)
    lower, upper = program.row_lower - used - slack, program.row_upper - used + slack
    left = program.replace(offset=program.value(point), row_lower=lower, row_upper=upper)
    return left.with_rows(rows).with_columns(free)


def units(program: Program) -> Floats:
    """Per column, a power of two to count it in: 1, but for continuous ones with small numbers.

    Such a variable's unit is the least value at which it reaches a bound, or weighs as much as a
    row's limit or integer terms.
    """
    real = ~program.integer
    if not real.any():
        return np.ones(len(real))
    terms = abs(sparse.vstack([program.matrix, sparse.csr_array([program.cost])], "coo"))
    row, column, size = terms.row, terms.col, terms.data
    odd = np.bincount(column, size < SMALL, len(real)) > 0
    sides = np.nan_to_num(np.abs([program.row_lower, program.row_upper]), posinf=0)
    anchor = np.append(sides.max(0), 0)
    np.maximum.at(anchor, row[~real[column]], size[~real[column]])
    unit = np.maximum(np.abs(program.lower), np.abs(program.upper))
    np.minimum.at(unit, column, np.where(anchor[row] > 0, anchor[row] / size, np.inf))
    heaviest = np.full(len(real), 1e-290)
    np.maximum.at(heaviest, column, size)
    unit = np.where(unit < np.inf, unit, 1 / heaviest)
    return np.where(real & odd, 2.0 ** np.floor(np.log2(unit.clip(1))), 1)


def in_units(program: Program, unit: Floats) -> Program:
    if (unit == 1).all():
        return program
    return program.replace(
        cost=program.cost * unit,
        matrix=program.matrix @ sparse.diags_array(unit).tocsr(),
        lower=program.lower / unit,
        upper=program.upper / unit,
    )


def without_tiny(program: Program) -> Program:
    """A relaxation in which the rows' limits make up for the terms that HiGHS would drop."""
    tiny = np.abs(program.matrix.data) <= TINY
    if not tiny.any():
        return program
    terms, matrix = program.matrix.tocoo(), program.matrix.copy()
    row, column = terms.row[tiny], terms.col[tiny]
    ends = terms.data[tiny] * np.array([program.lower[column], program.upper[column]])
    matrix.data[tiny] = 0
    matrix.eliminate_zeros()
    return program.replace(
        matrix=matrix,
        row_lower=program.row_lower - np.bincount(row, ends.max(0), matrix.shape[0]),
        row_upper=program.row_upper - np.bincount(row, ends.min(0), matrix.shape[0]),
    )


def on_grid(program: Program) -> Program:
    """A relaxation in which each row of binary variables has modest whole coefficients."""
    data = program.matrix.data
    odd = program.matrix.copy()
    odd.data = ((data != np.rint(data)) | (np.abs(data) > GRID)).astype(np.float64)
    binary, whole = ~program.touching(~program.binary), odd.sum(1) == 0
    slack = 4 * TOLERANCE * abs(program.matrix).sum(1)
    program = program.replace(
        row_lower=np.where(binary & whole, np.ceil(program.row_lower - slack), program.row_lower),
        row_upper=np.where(binary & whole, np.floor(program.row_upper + slack), program.row_upper),
    )
    rows = _gridded(program.with_rows(binary & ~whole).one_sided())
    return _with_more(_in_range(program.with_rows(~binary | whole)), rows.matrix, rows.limit)


def _gridded(rows: Inequalities) -> Inequalities:
    data, row = rows.matrix.data, rows.row
    heavy, light = rows.total(np.maximum(data, 0)), rows.total(np.maximum(-data, 0))
    # No sum that keeps the row has positive terms above `room`.
    room = np.minimum(heavy, np.maximum(rows.limit + light, 0))
    limit = rows.limit + 2 * TOLERANCE * np.maximum(room, np.abs(rows.limit))
    # A weight that decides the row alone does so at any larger size too.
    excess = np.maximum(heavy - limit, 0)
    data = np.maximum(data, -excess[row])
    too_much = np.where(limit + light > 0, 2 * (limit + light), np.inf)
    data = np.minimum(data, too_much[row])
    largest = rows.greatest(np.abs(data))
    largest = np.maximum(rows.greatest(data), largest / 16).clip(1e-290)
    scale = 2.0 ** np.floor(np.log2(GRID / largest))
    matrix = rows.matrix.copy()
    matrix.data = np.floor(data * scale[row])
    matrix.eliminate_zeros()
    with np.errstate(over="ignore"):
        limit = np.floor(limit * scale).clip(-HUGE, HUGE)
    return Inequalities(matrix, limit, rows.source, rows.turned).only(excess > 0)


def _in_range(program: Program) -> Program:
    """Scale rows so that HiGHS neither drops their coefficients nor refuses them."""
    if not program.matrix.nnz:
        return program
    largest = abs(program.matrix).max(axis=1).toarray().ravel().clip(1e-290)
    scale = 2.0 ** np.floor(np.log2(largest.clip(1, 2.0**40) / largest))
    return program.replace(
        matrix=sparse.diags_array(scale).tocsr() @ program.matrix,
        row_lower=program.row_lower * scale,
        row_upper=program.row_upper * scale,
    )


def with_cuts(program: Program, cuts: list[CoverCut]) -> Program:
    if not cuts:
        return program
    columns, coefficients, limits = zip(*cuts, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    entries = np.concatenate(coefficients), np.concatenate(columns), starts
    rows = sparse.csr_array(entries, (len(cuts), len(program.cost)))
    return _with_more(program, rows, np.array(limits))


def _with_more(program: Program, rows: sparse.csr_array, limit: Floats) -> Program:
    return program.replace(
        matrix=sparse.vstack([program.matrix, rows], "csr"),
        row_lower=np.concatenate([program.row_lower, np.full(len(limit), -np.inf)]),
        row_upper=np.concatenate([program.row_upper, limit]),
    )


def cover(rows: Inequalities, row: int, point: Floats) -> CoverCut:
    """For a broken row of binary variables: a few of its choices that cannot all stay.

    The cut is on the choices that weigh on the row: 1 for a positive coefficient, else 0.
    """
    columns, coefficients = rows.terms(row)
    weight, sign = np.abs(coefficients), np.sign(coefficients)
    chosen = np.flatnonzero((point[columns] == 1) == (sign > 0))
    chosen = chosen[np.argsort(weight[chosen], kind="stable")]
    terms = coefficients * point[columns]
    excess = terms.sum() - rows.limit[row] - 2 * TOLERANCE * np.abs(terms).sum()
    chosen = chosen[np.cumsum(weight[chosen]) >= excess]
    return CoverCut(columns[chosen], sign[chosen], float((sign[chosen] > 0).sum() - 1))


def cover_cuts(program: Program, point: Floats) -> list[CoverCut]:
    """Cuts that remove a point which breaks rows of binary variables, and no true solution."""
    broken = program.broken_rows(point)
    rows = program.with_rows(broken[~program.touching(~program.binary)[broken]]).one_sided()
    cuts = []
    for row in np.flatnonzero(rows.matrix @ point > rows.limit).tolist():
        cut = cover(rows, row, point)
        columns, coefficients = rows.terms(row)
        inside = np.isin(columns, cut.columns)
        # Any choice at least as heavy as all of the cover's can stand in for one of them.
        inside |= np.abs(coefficients) >= np.abs(coefficients[inside]).max(initial=0)
        sign = np.sign(coefficients[inside])
        cuts.append(CoverCut(columns[inside], sign, len(cut.columns) - 1.0 - (sign < 0).sum()))
    return cuts


def is_whole(program: Program) -> bool:
    """Whether the values of any two solutions differ by a whole number."""
    cost = program.cost
    return bool(((cost == 0) | (program.integer & (cost == np.rint(cost)))).all())


def cost_scale(program: Program, size: float) -> float:
    """A power of two for the costs, where the objective's terms add up to about `size`."""
    least = 0.0 if is_whole(program) else LEAST_OBJECTIVE
    if size == 0 or least <= size <= MOST_OBJECTIVE:
        return 1.0
    wanted = math.log2(8 * LEAST_OBJECTIVE) - math.log2(size)
    allowed = math.log2(HUGE) - math.log2(np.abs(program.cost).max())
    return float(2.0 ** math.ceil(min(wanted, allowed, 900)))
