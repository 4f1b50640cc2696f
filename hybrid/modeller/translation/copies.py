"""Sizes written as x[customer, site, size] first read as sites that exclude each other.

Such *copies* are folded into one site, if they differ only in their own rows and in a cost per unit
of load. The cheapest copy's choices then stand for those of whichever copy opens.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from sscflp.model import Floats, Ints

from ...mip.linear import Inequalities
from ..propagation import greatest_activity
from .basics import NOISE, NONE, columns_only, members, require
from .sorting import Sorting


def folded(sorting: Sorting) -> Sorting | None:
    """None if no site has copies."""
    if sorting.built:
        return None
    opener, count = _openers(sorting), len(sorting.site)
    pairs = members(np.where(sorting.pairs, sorting.site, NONE), sorting.site_count)
    pairs = [own[np.argsort(sorting.customer[own])] for own in pairs]
    first, group = np.arange(count), np.arange(sorting.site_count)
    gate, surcharge = np.full(count, NONE), np.zeros(count)
    for copies in _exclusive(sorting, opener):
        sorting.watch()
        if (gate[opener[copies]] != NONE).any():
            continue
        if (rates := _rates(sorting, [pairs[j] for j in copies])) is not None:
            group[copies], surcharge[opener[copies]] = copies.min(), rates - rates.min()
            for j in copies.tolist():
                first[pairs[j]] = pairs[copies[rates.argmin()]]
                gate[pairs[j]] = gate[opener[j]] = opener[j]
    if (gate == NONE).all():
        return None
    site = np.append(np.unique(group, return_inverse=True)[1], NONE)[sorting.site]
    rows = _folded_rows(sorting, site, first, gate)
    gate[~sorting.is_choice] = NONE
    one = sorting.regrouped(site, rows, first == np.arange(count), gate, surcharge)
    # Sites of different names are no sizes to their author, however alike they are.
    names = zip(site[opener].tolist(), sorting.site_ids, opener.tolist(), strict=True)
    return one if all(one.site_ids[j] in name for j, name, k in names if k != NONE) else None


def _openers(sorting: Sorting) -> Ints:
    """Per site: its only variable, if that is binary and no choice can do without it; or NONE."""
    rows, program = sorting.rows, sorting.program
    column, choice = rows.matrix.indices, sorting.is_choice[rows.matrix.indices]
    closing = (sorting.home != NONE) & (rows.limit == 0)
    closing &= rows.total(choice & (rows.matrix.data < 0)) == 0
    unguarded = sorting.pairs.copy()
    unguarded[column[closing[rows.row]]] = False
    unguarded |= sorting.pairs & (sorting.bounded | (program.lower > 0))
    opener = np.array([own[0] if len(own) == 1 else NONE for own in sorting.own])
    opener[sorting.site[unguarded]] = NONE
    return np.where(program.binary[opener], opener, NONE)


def _exclusive(sorting: Sorting, opener: Ints) -> Iterator[Ints]:
    """The sets of sites of which some row lets only one open, the largest first."""
    rows = sorting.rows.only(sorting.home == NONE)
    opens = np.isin(rows.matrix.indices, opener) & (rows.matrix.data > 0)
    lightest = -rows.greatest(np.where(opens, -rows.matrix.data, -np.inf))
    length = rows.total(opens)
    others = rows.matrix.copy()
    others.data = np.where(opens, 0, -others.data)
    others.eliminate_zeros()
    room = rows.limit + greatest_activity(sorting.program, rows.with_matrix(others))
    found = np.flatnonzero((length > 1) & (room < 1.99 * lightest))
    for row in found[np.argsort(-length[found], kind="stable")].tolist():
        columns, weights = rows.terms(row)
        yield sorting.site[columns[np.isin(columns, opener) & (weights > 0)]]


def _rates(sorting: Sorting, pairs: list[Ints]) -> Floats | None:
    """What a unit of load costs more at each site than at the first; None if more differs."""
    if len(set(map(len, pairs))) > 1 or not len(pairs[0]):
        return None
    table = np.array(pairs)
    if any(
        (part[table] != part[table[0]]).any()
        for part in (sorting.customer, sorting.program.integer)
    ):
        return None
    cost, demand = sorting.program.cost[table], sorting.demand[sorting.customer[table[0]]]
    heaviest, size = demand.argmax(), np.abs(cost).max(0)
    unit = demand[heaviest] or 1
    rates = (cost[:, heaviest] - cost[0, heaviest]) / unit
    error = np.abs(cost - cost[0] - np.outer(rates, demand))
    return rates if (error <= NOISE * (size + size[heaviest] * demand / unit)).all() else None


def _folded_rows(sorting: Sorting, site: Ints, first: Ints, gate: Ints) -> Inequalities:
    """A row of one copy holds if that copy opens. Any other row must weigh all copies alike."""
    rows, count = sorting.rows, len(site)
    column, weight = rows.matrix.indices, rows.matrix.data
    copied, kept = sorting.pairs & (gate != NONE), first == np.arange(count)
    fold = sparse.csr_array((np.ones(count), (np.arange(count), first)), (count, count))
    own = (sorting.home != NONE) & (rows.total(copied[column]) > 0)
    shared = columns_only(rows.matrix[~own], kept)
    require((shared @ fold.T != rows.matrix[~own]).nnz == 0, "a row tells the copies apart")
    require((rows.limit[own] >= 0).all(), "a copy must open")
    # a·x + g·z ≤ b becomes a·x ≤ (b − g)·z + M·(the other copies' z), where M is the most of a·x.
    most, mine = rows.total(weight.clip(0) * copied[column])[own], rows.greatest(gate[column])[own]
    room, mine = (rows.limit - rows.total(weight * ~copied[column]))[own], mine.astype(np.int64)
    gates = np.unique(gate[copied])
    by_site = sparse.csr_array((np.ones(len(gates)), (site[gates], gates)), (site.max() + 1, count))
    opening = by_site[site[mine]].tocoo()
    opening.data = np.where(opening.col == mine[opening.row], room[opening.row], most[opening.row])
    single = columns_only(rows.matrix[own], copied) @ fold - opening
    matrix = sparse.vstack([shared, single], "csr")
    matrix.eliminate_zeros()
    order = np.append(np.flatnonzero(~own), np.flatnonzero(own))
    limit = np.where(own, 0, rows.limit)[order]
    return Inequalities(matrix, limit, rows.source[order], rows.turned[order])
