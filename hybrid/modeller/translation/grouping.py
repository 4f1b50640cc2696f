"""Give each variable to its site: that is, to a group in which no customer has two choices."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sscflp.model import Bools, Ints

from ...mip.linear import Inequalities
from .basics import NONE, members, require, sole
from .built import Built
from .choices import CustomerRows
from .substitution import Simplified

ROUNDS = 4  # the longest chain of rows from a site's choices to another of its variables


def site_of_columns(
    simple: Simplified,
    choices: CustomerRows,
    rows: Inequalities,
    family: Ints,
    supplying: Bools,
    built: Built | None,
    watch: Callable[[], None],
) -> Ints:
    """Per column; NONE for a customer's way to go unserved, and for what belongs to no site."""
    is_choice, group = simple.is_choice, np.full(len(family), NONE)
    if built:
        group[built.columns.choice] = built.columns.site
        group[built.columns.opening] = np.arange(len(built.columns.opening))
        join_own_variables(rows, group, is_choice)
        return group
    single = ~repeats_a_customer(rows, choices.customer)
    group = _tied(simple, rows, single, watch)
    watch()
    join_own_variables(rows, group, is_choice)
    _group_by_load_rows(rows.only(single), group, choices.usual)
    owners = family[(group != NONE) & ~is_choice]
    require((group[choices.usual] != NONE).mean() >= 0.5, "no sites")
    _group_loose_choices(simple, choices, group, choices.usual & ~np.isin(family, owners))
    if len(owners):  # a candidate that no customer may use is known only by its siblings
        idle = (family == owners[0]) & (group == NONE) & ~is_choice & ~simple.gone & ~supplying
        idle = np.flatnonzero(idle & simple.program.binary & (owners[0] not in family[is_choice]))
        group[idle] = group.max() + 1 + np.arange(len(idle))
    placed = np.flatnonzero(group != NONE)
    placed = placed[np.argsort(is_choice[placed], kind="stable")]  # in the order of their variables
    _, start, number = np.unique(group[placed], return_index=True, return_inverse=True)
    group[placed] = np.argsort(np.argsort(start))[number]
    return group


def repeats_a_customer(rows: Inequalities, customer: Ints) -> Bools:
    owner = customer[rows.matrix.indices]
    listed, shape = owner != NONE, (len(rows.limit), int(customer.max()) + 1)
    table = sparse.csr_array((np.ones(listed.sum()), (rows.row[listed], owner[listed])), shape)
    return np.asarray(np.diff(table.indptr) < rows.total(listed))


def _tied(simple: Simplified, rows: Inequalities, single: Bools, watch: Callable[[], None]) -> Ints:
    """The groups that the rows with both choices and other variables make."""
    count, customer = len(simple.customer), simple.customer
    choice = simple.is_choice[rows.matrix.indices]
    mixed = single & (rows.total(choice) > 0) & (rows.total(~choice) > 0)
    equation = (simple.program.row_lower == simple.program.row_upper)[rows.source]
    real = rows.total(~simple.program.integer[rows.matrix.indices]) > 0
    # Rows such as y = Σ sizes or part ≤ s·size join a site's load to its customers without one.
    inner = (equation | real) & (rows.limit == 0) & (rows.total(choice) == 0)
    for ties in [rows.only(mixed | inner)] * bool(inner.any()) + [rows.only(mixed)]:
        watch()
        column = ties.matrix.indices
        ends = column[ties.matrix.indptr[ties.row]], column
        links = sparse.coo_array((np.ones(len(column)), ends), (count, count))
        group = np.full(count, NONE)
        group[column] = connected_components(links, directed=False)[1][column]
        group[~np.isin(group, group[simple.is_choice])] = NONE
        watch()
        keys = (customer * count + group)[simple.is_choice & (group != NONE)]
        if len(np.unique(keys)) == len(keys):
            return group
    return _tied_one_by_one(simple, ties, watch)


def _tied_one_by_one(simple: Simplified, ties: Inequalities, watch: Callable[[], None]) -> Ints:
    """Some rows tie several sites together. Pass over those, trusting Σ a·x ≤ b·y the most."""
    column, weight, length = ties.matrix.indices, ties.matrix.data, np.diff(ties.matrix.indptr)
    choice = simple.is_choice[column]
    odd = np.where(choice, weight < 0, (weight > 0) | ~simple.program.integer[column])
    order = np.lexsort((-length, (ties.total(odd) > 0) | (ties.limit != 0)))
    leader, columns, starts = list(range(len(simple.customer))), column.tolist(), ties.matrix.indptr
    customers: dict[int, set[int]] = {}  # by the leader of a group
    owner, tied = simple.customer.tolist(), np.zeros(len(leader), np.bool_)

    def lead(k: int) -> int:
        while leader[k] != k:
            leader[k] = k = leader[leader[k]]
        return k

    for row in order.tolist():
        watch()
        own = columns[starts[row] : starts[row + 1]]
        sets = {k: customers.get(k) or {owner[k]} - {NONE} for k in set(map(lead, own))}
        first = max(sets, key=lambda k: len(sets[k]))
        joining = [i for k in sets if k != first for i in sets[k]]
        if len(set(joining)) == len(joining) and sets[first].isdisjoint(joining):
            customers[first], tied[own] = sets[first], True
            customers[first].update(joining)
            for k in sets:
                leader[k] = first
    return np.where(tied, [lead(k) for k in range(len(leader))], NONE)


def join_own_variables(rows: Inequalities, group: Ints, is_choice: Bools) -> None:
    """Those that stand in rows with the variables of one site alone."""
    column, length = rows.matrix.indices, np.diff(rows.matrix.indptr)
    idle = rows.total(is_choice[column] & (group[column] == NONE)) > 0
    # A row such as y₁ + y₂ + y₃ ≤ 2 may be on several sites, of which only one is known yet.
    doubtful = (rows.limit != 0) & (rows.total(is_choice[column]) == 0)
    length = length + doubtful * len(group)
    for _ in range(ROUNDS):
        passed = idle | (doubtful & (rows.total(group[column] == NONE) > 1))
        site = np.where(passed, NONE, sole(rows, group[column], group[column] != NONE))
        joining = (site != NONE)[rows.row] & (group[column] == NONE)
        joiner, wanted = column[joining], site[rows.row[joining]]
        shortest = np.full(len(group), np.iinfo(np.int64).max)
        np.minimum.at(shortest, joiner, length[rows.row[joining]])
        deciding = length[rows.row[joining]] == shortest[joiner]
        joiner, wanted = joiner[deciding], wanted[deciding]
        group[joiner] = wanted
        group[joiner[group[joiner] != wanted]] = NONE  # several sites claim it
        if (group[joiner] == NONE).all():
            break


def _group_by_load_rows(rows: Inequalities, group: Ints, usual: Bools) -> None:
    """A site that is simply there has no variable, only a row that limits its load."""
    loose, length = usual & (group == NONE), np.diff(rows.matrix.indptr)
    plain = rows.total(~loose[rows.matrix.indices] | (rows.matrix.data < 0)) == 0
    found, fresh = np.flatnonzero(plain & (length > 0)), int(group.max()) + 1
    for row in found[np.argsort(-length[found], kind="stable")].tolist():
        if (group[own := rows.terms(row)[0]] == NONE).all():
            group[own] = fresh + row


def _group_loose_choices(
    simple: Simplified, choices: CustomerRows, group: Ints, pairs: Bools
) -> None:
    """Of the choices that no site limits, one is to go unserved. The others get unlimited sites."""
    loose = np.flatnonzero(simple.is_choice & (group == NONE) & (simple.program.upper > 0))
    loose = loose[np.argsort(pairs[loose], kind="stable")]
    fresh = int(group.max()) + 1
    for i, own in enumerate(members(choices.customer[loose], len(choices.row))):
        if len(own):
            sited = loose[own[0 if choices.optional[i] or pairs[loose[own[0]]] else 1 :]]
            group[sited] = fresh + np.arange(len(sited))
