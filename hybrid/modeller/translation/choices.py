"""Find the customers: rows that share one whole out among their columns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...mip.linear import Inequalities, Program
from .basics import NONE, require
from .built import Built


@dataclass(frozen=True, eq=False)
class CustomerRows:
    customer: Ints  # per column; NONE unless the column is a way to deal with a customer
    whole: Floats  # per column: its value if it takes all of its customer
    usual: Bools  # per column: it is of the component that most choices are of
    row: Ints  # per customer
    optional: Bools  # per customer: its row allows less than the whole
    repeatable: Bools  # or more


def find_choices(program: Program, family: Ints, watch: Callable[[], None]) -> CustomerRows:
    matrix, sides = program.matrix, program.one_sided()
    opening = _opens_others(sides, program.integer)
    if (mostly := np.bincount(family, opening) > np.bincount(family) / 2).any():
        opening &= mostly[family]
    watch()
    rows, least, most = _sharing_rows(program)
    customer, taken = np.full(len(family), NONE), []
    for k, row in enumerate(rows.tolist()):
        watch()
        own = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if not opening[own].any() and (customer[own] == NONE).all():
            customer[own] = k
            taken.append(k)
    require(taken, "no customers")
    # A plant's capacity looks the same, but its flows meet the needs of those who must be served.
    column, needed = sides.matrix.indices, (np.append(least, 0)[customer] > 0)
    needs = (sides.limit == 0) & (sides.total(needed[column] & (sides.matrix.data > 0)) > 1)
    flows = column[needs[sides.row] & ~(needed | program.integer)[column]]
    customer[np.isin(customer, customer[flows])] = NONE
    # A choice among sizes looks the same, but loads no site together with the customers.
    usual = (family == np.bincount(family[customer != NONE]).argmax()) & (customer != NONE)
    beside, owner = usual.copy(), usual * (customer + 1.0)
    for side in (matrix > 0).astype(np.float64), (matrix < 0).astype(np.float64):
        several = side.multiply(owner).max(axis=1).toarray().ravel() * (side @ usual) > side @ owner
        beside |= side.T @ (several & (side @ (customer == NONE) == 0)) > 0
    beside = np.isin(family, family[beside & (customer != NONE)])
    kept = np.unique(customer[beside & (customer != NONE)])
    beside = np.isin(family, family[np.isin(customer, kept)])  # some can only go unserved
    kept = np.unique(customer[beside & (customer != NONE)])
    kept = kept[np.argsort(rows[kept])]
    number = np.full(len(rows) + 1, NONE)
    number[kept] = np.arange(len(kept))
    return _choices(number[customer], usual, rows[kept], least[kept], most[kept])


def named_choices(program: Program, built: Built) -> CustomerRows | None:
    """Those of our own model, if its customers' rows still hold just their own choices."""
    columns, rows = built.columns, built.served_once
    if len(rows) != columns.customer_count or not (own := program.with_rows(rows)).matrix.nnz:
        return None
    found, least, most = _sharing_rows(own)
    customer, terms = np.full(len(program.cost), NONE), own.matrix.tocoo()
    customer[columns.choice] = columns.customer
    same = terms.nnz == len(columns.choice) and np.array_equal(customer[terms.col], terms.row)
    if not same or len(found) < len(rows):
        return None
    least, most = least[np.argsort(found)], most[np.argsort(found)]
    if (least == 0)[columns.customer[columns.site == NONE]].any():  # two ways to go unserved
        return None
    return _choices(customer, customer != NONE, rows, least, most)


def _choices(customer: Ints, usual: Bools, rows: Ints, least: Floats, most: Floats) -> CustomerRows:
    whole = np.where(least > 0, least, most)
    return CustomerRows(
        customer, np.append(whole, 1)[customer], usual, rows, least < whole, most > whole
    )


def _opens_others(rows: Inequalities, integer: Bools) -> Bools:
    """Per column: in the rows that weigh one sum against another, it outnumbers its opposites."""
    column, positive, count = rows.matrix.indices, rows.matrix.data > 0, len(integer)
    counts = np.array([rows.total(~positive), rows.total(positive)])
    weighing = ((rows.limit == 0) & counts.all(0))[rows.row]
    column, row, side = column[weighing], rows.row[weighing], positive[weighing].astype(np.int64)
    own, other = counts[side, row], counts[1 - side, row]
    reach = np.bincount(column, other / own, count)
    means = np.bincount(2 * row + side, reach[column] / own, 2 * len(rows.limit))
    # Flows from several plants may outnumber the few customers whose needs they meet.
    flows = (rows.total(~integer[rows.matrix.indices]) > 1)[row] & integer[column] & (own > 1)
    ahead = np.where(flows, 0, reach[column] - means[2 * row + 1 - side])
    return np.asarray(np.bincount(column, ahead, count) > 1e-9)


def _sharing_rows(program: Program) -> tuple[Ints, Floats, Floats]:
    """With the least and the most of their sums: equations, then "at least", then "at most".

    Of one kind, those come first that share the least with others, and then the longest.
    """
    matrix, length = program.matrix, np.diff(program.matrix.indptr)
    rows = np.flatnonzero(length)
    require(len(rows), "no rows")
    starts = matrix.indptr[rows]
    unit = np.minimum.reduceat(matrix.data, starts)
    even = unit == np.maximum.reduceat(matrix.data, starts)
    least, most = np.sort([program.row_lower[rows] / unit, program.row_upper[rows] / unit], axis=0)
    least, counted = least.clip(0), ~program.touching(~program.integer)[rows]
    least = np.where(counted, np.ceil(least - 1e-13), least)
    most = np.where(counted, np.floor(most + 1e-13), most)
    kind = np.select([least == most, most == np.inf, least == 0], [1, 2, 3])
    whole = np.where(least > 0, least, most)
    fit = even & (kind > 0) & (whole > 0) & (whole < np.inf)
    fit &= (whole == 1) | ~program.touching(program.integer)[rows]
    fit &= ~program.touching(program.lower < 0)[rows]
    pattern, shared = (matrix[rows] != 0).astype(np.float64), np.zeros(len(rows))
    for alike in (fit & (kind == k) for k in (1, 2, 3)):
        shared[alike] = (pattern @ (pattern.T @ alike > 1))[alike] / length[rows][alike]
    order = np.lexsort((-length[rows], shared, kind))
    order = order[fit[order]]
    return rows[order], least[order], most[order]
