"""A problem under rules as flat arrays: each site's pairs, its options, and rows of the form ≤."""

from typing import NamedTuple

from sscflp.model import Bools, Floats, Indices, Ints

from ..compile.jit import kernel


class Terms(NamedTuple):
    """A sparse matrix: owner k has the terms start[k] to start[k + 1]."""

    start: Ints
    row: Indices
    amount: Floats


class Cells(NamedTuple):
    """Allowed pairs. Site j has the cells start[j] to start[j + 1].

    For each row that bears on a site, it has a *strip* with an amount for each of its cells.
    """

    start: Ints
    customer: Indices
    cost: Floats
    demand: Floats
    first_strip: Ints  # per site
    row: Ints  # per strip
    place: Ints  # per strip: where its amounts begin
    amount: Floats  # per unit of demand


class Ways(NamedTuple):
    """The options. Site j has start[j] to start[j + 1]."""

    start: Ints
    room: Floats  # finite
    floor: Floats
    handling: Floats
    opening: Floats
    terms: Terms


class Layout(NamedTuple):
    """In a row on cells, no amount is negative."""

    cells: Cells
    on_cells: Terms
    ways: Ways
    demand: Floats
    unserved: Floats  # inf for a customer who must be served
    on_unserved: Terms
    whole: Bools  # per customer: it may not be split
    limit: Floats  # per row
    leeway: Floats  # by which a plan may exceed the limit
    offset: float
    need: float  # the demand that must be served
    least: int  # open sites
    most: int


class Scope(NamedTuple):
    """A part of the problem."""

    usable: Bools  # per option
    opened: Bools  # per site: it must open
    limit: Floats  # per row: the layout's, or lower


@kernel
def charge(terms: Terms, owner: int, price: Floats) -> float:
    total = 0.0
    for k in range(terms.start[owner], terms.start[owner + 1]):
        total += terms.amount[k] * price[terms.row[k]]
    return total


@kernel
def add(terms: Terms, owner: int, share: float, totals: Floats) -> None:
    for k in range(terms.start[owner], terms.start[owner + 1]):
        totals[terms.row[k]] += share * terms.amount[k]
