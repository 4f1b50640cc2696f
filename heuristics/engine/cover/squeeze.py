"""The search for ever cheaper sets of sites that reach everyone and have room for them."""

from typing import Any

import numpy as np

from sscflp.model import Floats, Ints, Stopped

from ...compile.rng import stream
from ...covers.bottlenecks import bottlenecks
from ...covers.reach import nested, reach_of
from ...covers.weighting import Demands, Walk, walk_on
from ...problem.arrays import CLOSED, OPEN
from ...problem.form import StandardForm
from ...runtime.budget import Budget
from ..policy.sizes import SIZES

STEPS, CHECKS = 10_000, 30  # in one go, at most
PATIENCE = 60  # goes without a plan, after which rows and weights are forgotten
RESERVE, MOST_RESERVE = (
    0.002,
    0.1,
)  # of each capacity: kept free after a set that could not be filled


class Squeeze:
    """Capacities and rules join it as rows, once a set has broken them. It proves nothing."""

    def __init__(self, form: StandardForm, stopped: Stopped) -> None:
        m, self._form, self._reserve, self._misses = len(form.state), form, 0.0, 0
        self._pairs = reach = _reach_in(form, stopped)
        essential = reach[~nested(reach, drop_larger=True)]
        self._reach, forced = reach_of(essential), form.state == OPEN
        self._least = 1e-6 * (np.abs(form.fixed_cost).max() or 1)
        price = np.maximum(form.fixed_cost, self._least) * ~forced
        self._demands = Demands(price, 0.0, form.max_open, np.empty(0), np.empty(0))
        self._walk = Walk(forced, np.ones(essential.shape[0]), np.zeros(m + 1, np.int64))

    def next_set(self, best: Ints | None, rng: np.random.Generator, budget: Budget) -> Ints | None:
        """One that is cheaper than the `best`, and has room if customers may be split."""
        price = self._demands.price
        spent = price.sum() + self._least if best is None else price[best].sum()
        self._demands = self._demands._replace(budget=float(spent - self._least / 2))
        for _ in range(CHECKS):
            if not walk_on(self._reach, self._demands, self._walk, STEPS, stream(rng), budget.halt):
                break
            if not (rows := self._broken_rows()):
                return np.flatnonzero(self._walk.is_open)
            self._add(rows)
        self._misses += 1
        if self._misses > PATIENCE:  # rows that keep a reserve may be in the way
            none, walk = np.empty(0), self._walk
            self._demands = self._demands._replace(amount=none, need=none)
            self._walk = walk._replace(weight=np.ones(len(self._reach.first_site) - 1))
            self.note_filled()
        return None

    def note_filled(self) -> None:
        self._reserve, self._misses = 0.0, 0

    def note_unfilled(self) -> None:
        """Whole customers did not fit the last set. The next must differ, and have more room."""
        self._reserve, is_open = min(MOST_RESERVE, 2 * self._reserve + RESERVE), self._walk.is_open
        self._add([(-is_open.astype(np.float64), 1.0 - is_open.sum())])

    def _broken_rows(self) -> list[tuple[Floats, float]]:
        form, opened = self._form, self._walk.is_open.astype(np.float64)
        found: list[tuple[Floats, float]] = []
        rows, terms = form.rows, form.rows.on_sites
        if len(rows.limit):
            used = terms.totals(opened, len(rows.limit))
            broken = np.flatnonzero(used > rows.limit + rows.leeway)
            for row in broken[broken >= rows.paired]:
                amount = np.bincount(terms.owner, terms.amount * (terms.row == row), len(opened))
                found.append((-amount.astype(np.float64), -float(rows.limit[row])))
        for use, room in zip(
            (form.demand, *form.use.T), (form.capacity, *form.room.T), strict=True
        ):
            for one in bottlenecks(self._pairs, use, room * (1 - self._reserve), opened):
                found.append((one.supply, float(use[one.customers].sum())))
        return found

    def _add(self, rows: list[tuple[Floats, float]]) -> None:
        """Beyond their limit, the oldest rows go."""
        old, walk = self._demands, self._walk
        amount, need = np.column_stack([row for row, _ in rows]), [need for _, need in rows]
        scale, m = np.abs(amount).max(0) + 1e-100, len(amount)
        first = max(0, len(old.need) - SIZES.bottleneck_cells // m)
        amount = np.c_[old.amount.reshape(m, -1)[:, first:], amount / scale]
        self._demands = old._replace(
            amount=amount.ravel(), need=np.append(old.need[first:], need / scale)
        )
        customers, own = np.split(walk.weight, [len(walk.weight) - len(old.need)])
        weight = np.r_[customers, own[first:], np.full(len(rows), customers.mean())]
        self._walk = walk._replace(weight=weight)


def _reach_in(form: StandardForm, stopped: Stopped) -> Any:
    """A CSR array [customer, site]. A very large one lacks pairs."""
    from scipy import sparse

    width = max(SIZES.listed_sites, SIZES.covered_pairs // len(form.demand))
    pairs = form.costs.cheapest(width, form.state != CLOSED, stopped)
    fits = (form.demand * ~form.splittable)[pairs.customer] <= form.capacity[pairs.site]
    reach = sparse.csr_array((fits.astype(np.float32), pairs.site, pairs.start), form.costs.shape)
    reach.data *= (form.demand @ reach >= form.min_load)[pairs.site]
    reach.eliminate_zeros()
    return reach
