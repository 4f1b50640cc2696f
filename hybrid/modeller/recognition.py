"""Find the customers, sites and pairs in a program, by the shape of its rows alone.

A *gate* is a row Σ a·x ≤ b·y of binary variables: it allows its x only if its y is 1. Capacity rows
and x ≤ y rows are gates, so the y that gate more than they are gated are sites. A customer is a row
that picks one of several x, each gated by another site, and perhaps one ungated way to go unserved.

An odd model may be read in a way its author did not mean. That costs speed and never correctness:
`structure` keeps every row that the reading does not imply.
"""

from dataclasses import dataclass

import numpy as np

from sscflp.model import UNSERVED, Bools, Ints

from ..mip.columns import Columns
from ..mip.linear import Inequalities, Program

NONE = -1


@dataclass(frozen=True, eq=False)
class Roles:
    columns: Columns
    customer_row: Ints  # per customer, the program's row that picks its choice
    optional: Bools  # per customer: that row lets it pick nothing
    repeatable: Bools  # per customer: that row lets it pick more than one


def recognise(program: Program, rows: Inequalities, family: Ints) -> Roles | None:
    """`family` numbers each column's Pyomo component: the siblings of a site are sites too."""
    is_site, gate = _sites(program, rows, family)
    opening = np.flatnonzero(is_site)
    site_of = np.append(np.cumsum(is_site) - 1, UNSERVED)[gate]
    taken, found = is_site.copy(), {}
    for row in _picking_rows(program).tolist():
        own = program.matrix.indices[program.matrix.indptr[row] : program.matrix.indptr[row + 1]]
        own = own[(site_of[own] != UNSERVED) | (program.upper[own] > 0) | is_site[own]]
        if not taken[own].any() and _is_customer(program, row, own, site_of[own]):
            taken[own], found[row] = True, own
    if not len(opening) or not found:
        return None
    customer_row = np.array(sorted(found))
    choice = np.concatenate([found[row] for row in customer_row.tolist()]).astype(np.int64)
    customer = np.repeat(np.arange(len(found)), [len(found[row]) for row in customer_row.tolist()])
    columns = Columns(len(found), customer, site_of[choice], choice, opening)
    least, most = _picks(program.with_rows(customer_row))
    return Roles(columns, customer_row, least < 1, most > 1)


def _sites(program: Program, rows: Inequalities, family: Ints) -> tuple[Bools, Ints]:
    """Per column: whether it opens a site, and the column of the site that gates it."""
    column, positive, count = rows.matrix.indices, rows.matrix.data > 0, len(program.cost)
    shaped = (rows.limit == 0) & (rows.total(~positive) == 1)
    shaped &= rows.total(~program.binary[column]) == 0
    gated = positive & shaped[rows.row]
    head = rows.greatest(np.where(positive, NONE, column))[rows.row[gated]].astype(np.int64)
    tail = column[gated]
    gating = np.bincount(head, minlength=count)
    is_site = gating > np.bincount(tail, minlength=count)
    if is_site.any():
        main = np.bincount(family[is_site], gating[is_site]).argmax()
        siblings = (family == main) & program.binary
        # One component may hold every variable of the model, the pairs too.
        if not siblings[tail[is_site[head]]].sum() > siblings.sum() / 2:
            is_site = siblings | (is_site & (gating > 1))
    usable = is_site[head] & ~is_site[tail]
    head, tail = head[usable], tail[usable]
    order = np.lexsort((-head, gating[head]))  # the busiest gate is written last, and stays
    gate = np.full(count, NONE)
    gate[tail[order]] = head[order]
    return is_site, gate


def _picks(program: Program) -> tuple[Ints, Ints]:
    """For rows with one coefficient throughout: the least and the most that they may pick."""
    unit = program.matrix.data[program.matrix.indptr[:-1]]
    ends = np.sort([program.row_lower / unit, program.row_upper / unit], axis=0).clip(0, 2)
    return np.ceil(ends[0] - 1e-13).astype(np.int64), np.floor(ends[1] + 1e-13).astype(np.int64)


def _picking_rows(program: Program) -> Ints:
    """Rows that pick exactly one column, then at least one, then at most one; the longest first."""
    matrix, length = program.matrix, np.diff(program.matrix.indptr)
    rows = np.flatnonzero(length)
    if not len(rows):
        return rows
    starts = matrix.indptr[rows]
    rows = rows[
        np.minimum.reduceat(matrix.data, starts) == np.maximum.reduceat(matrix.data, starts)
    ]
    least, most = _picks(program.with_rows(rows))
    kind = np.select(
        [(least == 1) & (most == 1), least == 1, (least == 0) & (most == 1)], [1, 2, 3]
    )
    order = np.lexsort((-length[rows], kind))
    return np.asarray(rows[order[kind[order] > 0]])


def _is_customer(program: Program, row: int, columns: Ints, sites: Ints) -> bool:
    if not len(columns) or len(set(sites.tolist())) < len(sites):
        return False
    unserved = columns[sites == UNSERVED]
    if not len(unserved):
        return True
    # In an equation, the binary pairs make even a continuous slack 0 or 1.
    lower, upper = program.lower[unserved[0]], program.upper[unserved[0]]
    unit = program.matrix.data[program.matrix.indptr[row]]
    exact = program.row_lower[row] == unit == program.row_upper[row]
    return bool(exact and lower in (0, 1) and (upper >= 1))
