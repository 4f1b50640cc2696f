"""Local search on the best set of options: open one, close one, or both.

The leaf's own prices rank all exchanges at once. They are blind to a row on pairs that is only
just kept, so each exchange must also leave such rows within reach. Leaves then judge the sets.
"""

from functools import cached_property

import numpy as np

from sscflp.model import Bools, Floats, Ints

from .leaf import Leaf
from .tree import Tree

MOST_CELLS = 3_000_000  # of options and customers
MOST_ROWS = 3  # that are checked: those with the most pairs
TRIES = 4  # per open site, around one leaf


class Exchanges:
    """Tables have a row for each option, and a last one for none, or for going unserved."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self._table, self._owner = tree, tree.table, tree.scopes.owner
        self._centre: Leaf | None = None
        self._sets: list[Ints] = []  # the best last
        self._fits = len(self._owner) * len(tree.table.layout.demand) <= MOST_CELLS

    def has_work(self, centre: Leaf) -> bool:
        solved = centre.row_prices is not None and bool(centre.scope.usable.any())
        return self._fits and solved and (centre is not self._centre or bool(self._sets))

    def suggest(self, centre: Leaf) -> None:
        if centre is not self._centre:
            self._centre, self._sets = centre, self._ranked(centre)[::-1]
        if self._sets:
            self._tree.suggest(self._sets.pop(), centre.prices)

    def _ranked(self, leaf: Leaf) -> list[Ints]:
        options = np.flatnonzero(leaf.scope.usable)
        change, leaving = self._changes(leaf, options), np.append(options, -1)
        change[~self._allowed(options)] = np.inf
        if self._tree.job.ledger.best is None:  # the prices point to what the set lacks
            count, worthwhile = 1, 0.0
        else:
            count, worthwhile = TRIES * len(options), self._tree.cutoff - leaf.bound
            for amounts, limit in self._rows:
                change[_exchanged(amounts, options) > limit] = np.inf
        order = np.argsort(change, axis=None, kind="stable")[:count]
        order = order[change.ravel()[order] < worthwhile]
        return [
            np.union1d(
                options[options != leaving[out]], [new] if new < len(self._owner) else options[:0]
            )
            for new, out in zip(*np.unravel_index(order, change.shape), strict=True)
        ]

    def _changes(self, leaf: Leaf, options: Ints) -> Floats:
        """[entering, leaving]: about the least that the score changes by."""
        table, ways, root = self._table, self._table.layout.ways, self._tree.prices
        demand, count, own = table.layout.demand, len(options), leaf.row_prices
        assert own is not None
        rows = np.zeros(len(table.limit))
        rows[: table.first_on_sites] = own[: table.first_on_sites]
        for row in table.priced:  # a closed site's further loads have no price in the leaf
            if row.kind == "load":
                closed = row.first + np.flatnonzero(~leaf.scope.opened)
                rows[closed] = root.point[len(demand) + closed]
        cost = self._dense(
            table.layout.cells.cost + table.on_cells @ rows,
            table.layout.unserved + table.on_unserved @ rows,
            table.ceiling,
        )
        changes, priced = [], ways.opening + table.on_options @ rows
        for rent in (np.zeros(len(self._owner)), root.margin - ways.handling):
            rent[options] = own[-2 * count : -count] - own[-count:]
            opening = np.append(priced - rent * np.where(rent > 0, ways.room, ways.floor), 0)
            totals = _exchanged(
                cost + np.append(rent + ways.handling, 0)[:, None] * demand, options
            )
            leaving = opening[np.append(options, -1)]
            changes.append(totals - totals[-1, -1] + opening[:, None] - leaving)
        return np.asarray(np.maximum(*changes))

    def _allowed(self, options: Ints) -> Bools:
        layout, owner, root = self._table.layout, self._owner, self._tree.root()
        room, sites = np.append(layout.ways.room, 0), np.append(owner, -1)
        leaving = np.append(options, -1)
        allowed = room[options].sum() + room[:, None] - room[leaving] >= layout.need
        resized = sites[:, None] == sites[leaving]
        allowed &= resized | ~np.isin(sites, owner[options])[:, None]
        allowed[options] = allowed[-1, -1] = False
        allowed[:-1, -1] &= len(options) < layout.most
        allowed[-1, :-1] &= len(options) > layout.least
        if root is not None:
            allowed[:-1] &= root.usable[:, None]
            allowed[:, :-1] &= resized[:, :-1] | ~root.opened[owner[options]]
        return np.asarray(allowed)

    @cached_property
    def _rows(self) -> list[tuple[Floats, float]]:
        table, found = self._table, []
        rows = np.array([row.first for row in table.priced if row.kind == "pairs"], np.int64)
        pairs = np.bincount(table.on_cells.indices, minlength=len(table.limit))[rows]
        for row in rows[np.argsort(-pairs, kind="stable")][:MOST_ROWS]:
            served, unserved = (
                part[:, [row]].toarray().ravel() for part in (table.on_cells, table.on_unserved)
            )
            limit = float(table.limit[row] + table.leeway[row])
            found.append((self._dense(served, unserved, 2 * abs(limit) + 1), limit))
        return found

    def _dense(self, served: Floats, unserved: Floats, barred: float) -> Floats:
        layout = self._table.layout
        start = layout.cells.start
        dense = np.full((len(start), len(unserved)), barred)
        dense[np.repeat(np.arange(len(start) - 1), np.diff(start)), layout.cells.customer] = served
        dense[-1] = np.where(layout.unserved < np.inf, unserved, barred)
        return np.asarray(dense[np.append(self._owner, -1)])


def _exchanged(table: Floats, chosen: Ints) -> Floats:
    """[entering, leaving]: the sum of each customer's least, over the chosen rows and the last."""
    rows = table[np.append(chosen, -1)]
    home, (first, second) = rows.argmin(0), np.partition(rows, 1, axis=0)[:2]
    kept = np.minimum(table, first)
    lost = np.minimum(table, second) - kept
    losses = [lost[:, home == k].sum(1) for k in range(len(chosen))]
    return np.asarray(kept.sum(1)[:, None] + np.column_stack([*losses, np.zeros(len(table))]))
