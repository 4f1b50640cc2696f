"""The Lagrangian bound under rules, and the prices that make it high.

Put a price on each customer and on each row that ties sites together, and the problem falls apart
into one continuous knapsack for each way to open a site, between its minimum load and its capacity.
Whatever the prices, the best choice of sites then bounds the score, split supply or not. The prices
rise by the volume algorithm (Barahona and Anbil, 2000), which also averages the choices of sites.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import TOLERANCE, Bools, Floats, Ints, Stopped

from .table import Cells, Table

ROUND = 25  # steps on the promising pairs, between two looks at all of them
MARGIN = 1.25  # of the longest knapsack: so many pairs of each site are promising


class Prices(NamedTuple):
    customer: Floats
    row: Floats  # never negative


class Scope(NamedTuple):
    """A part of the problem."""

    usable: Bools  # per option
    opened: Bools  # per site: it must open


class Reading(NamedTuple):
    """The relaxation at some prices."""

    bound: float
    prices: Prices
    value: Floats  # per option: what opening it adds; inf if it cannot open
    chosen: Ints  # the options that open
    slope: Floats  # of the bound, in the customers' prices and then the rows'
    order: Ints  # each site's cells, the most profitable first
    taken: Ints  # per usable option: how many of them it takes whole
    regret: Floats  # per cell, in that order: its reduced cost per unit of demand
    margin: Floats  # per usable option: the regret at which it stops taking


class Relaxation:
    def __init__(self, table: Table, scope: Scope) -> None:
        self.table, self.scope, f = table, scope, table.formulation
        options, self.sites = f.rules.options, len(scope.opened)
        self.options = k = np.flatnonzero(scope.usable)
        self.site = options.site[k]
        live = np.bincount(self.site, minlength=self.sites) > 0
        self.cells, self.row = table.cells.of_sites(live), (np.cumsum(live) - 1)[self.site]
        self.single = len(k) == live.sum()
        self.starts = np.flatnonzero(np.diff(self.row, prepend=-1))
        self.forced = scope.opened[live]
        self.least = max(0, f.instance.min_open - int(self.forced.sum()))
        self.most = f.max_open - int(self.forced.sum())
        self.free = np.flatnonzero(~self.forced)
        self.room = options.capacity[k] * (1 + 4 * TOLERANCE)
        self.floor = options.min_load[k] * (1 - 8 * TOLERANCE)
        self.handling, self.opening = f.handling[k], f.opening[k]
        self.on_options = (
            table.on_options[k].toarray()
            if table.on_options.shape[1] * len(k) < 2e5
            else table.on_options[k]
        )
        self.optional = bool((f.unserved < np.inf).any())

    def at(self, prices: Prices, cells: Cells | None = None) -> Reading:
        """The bound is valid only on all the cells, which is the default."""
        table, cells, row_price = self.table, cells or self.cells, prices.row
        price, priced = prices.customer, len(row_price) > 0
        if self.optional:  # nobody is worth more than leaving them out
            unserved = table.formulation.unserved + (table.on_unserved @ row_price if priced else 0)
            price = np.minimum(price, unserved)
        reduced = cells.cost - np.append(price, 0.0)[cells.customer]
        if cells.amounts is not None:
            reduced += (cells.amounts @ row_price).reshape(reduced.shape)
        regret = reduced * cells.per_unit
        order = regret.argsort(1) + cells.first
        regret = regret.ravel()[order]
        value, taken, part, margin = self._knapsacks(cells, order, reduced, regret)
        if priced:
            value += self.on_options @ row_price
        chosen = self._choose(value)
        bound = value[chosen].sum() if chosen is not None else math.inf
        chosen = np.empty(0, np.int64) if chosen is None or bound == math.inf else chosen
        share = (np.arange(order.shape[1]) < taken[chosen, None]).astype(np.float64)
        share[np.arange(len(chosen)), taken[chosen]] = part[chosen]
        used, share = order[self.row[chosen]].ravel(), share.ravel()
        slope: Any
        slope = 1.0 - np.bincount(cells.customer.ravel()[used], share, len(price) + 1)[:-1]
        left = np.maximum(slope, 0) * (price >= unserved) if self.optional else 0.0
        slope -= left
        rent = float(row_price @ table.limit)
        if priced:
            excess = self.on_options[chosen].sum(0) - table.limit
            if cells.amounts is not None:
                x = np.zeros(reduced.size)
                x[used] = share
                excess += cells.transposed @ x
            if self.optional:
                excess += left @ table.on_unserved
            slope = np.concatenate([slope, excess])
        rounding = 1e-12 * (np.abs(price).sum() + abs(rent) + table.formulation.offset)
        bound += price.sum() - rent + table.formulation.offset - rounding
        found = Prices(price, row_price)
        return Reading(float(bound), found, value, chosen, slope, order, taken, regret, margin)

    def _knapsacks(
        self, cells: Cells, order: Ints, reduced: Floats, regret: Floats
    ) -> tuple[Floats, Ints, Floats, Floats]:
        """Per option: its value, the cells taken whole, the share of the next, and its margin."""
        row, (rows, width) = self.row, order.shape
        demand = cells.demand.ravel()[order]
        load, gain = np.zeros((2, rows, width + 1))
        np.cumsum(demand, 1, out=load[:, 1:])
        np.cumsum(reduced.ravel()[order], 1, out=gain[:, 1:])
        worth = ((regret if self.single else regret[row]) >= -self.handling[:, None]).argmax(1)
        wanted = load[row, worth]
        target = np.minimum(np.maximum(wanted, self.floor), self.room)
        taken, part, margin = worth, np.zeros(len(row)), -self.handling
        value = self.opening + self.handling * target
        if len(held := np.flatnonzero(target != wanted)):
            mine, goal = row[held], target[held]
            edge = np.where(goal > wanted[held], np.nextafter(goal, 0), goal)
            whole = (load[mine, 1:] > edge[:, None]).argmax(1)
            short = load[mine, -1] <= edge  # of its minimum, even with everyone
            margin[held] = np.where(short, 0, regret[mine, whole])
            rest = np.where(short, 0, goal - load[mine, whole])
            taken[held], part[held] = whole, rest * cells.per_unit.ravel()[order[mine, whole]]
            value[held] += np.where(short, np.inf, rest * margin[held])
        return value + gain[row, taken], taken, part, margin

    def _best(self, value: Floats) -> Ints:
        """Each site's best option."""
        return self.starts if self.single else np.lexsort((value, self.row))[self.starts]

    def _choose(self, value: Floats) -> Ints | None:
        best, free = self._best(value), self.free
        if self.least > min(self.most, len(free)):
            return None
        paying = value[best[free]] < 0
        count = int(paying.sum())
        if not self.least <= count <= self.most:
            count = min(max(count, self.least), self.most)
            return np.concatenate(
                [best[self.forced], best[free[value[best[free]].argsort()[:count]]]]
            )
        return np.concatenate([best[self.forced], best[free[paying]]])

    def promising(self, reading: Reading) -> Cells:
        """Each site's most profitable cells, and a filler."""
        width = int(MARGIN * reading.taken.max(initial=0)) + 24
        if width > 0.8 * reading.order.shape[1]:
            return self.cells
        return self.cells.only(np.column_stack([reading.order[:, :width], reading.order[:, -1]]))

    def penalties(self, reading: Reading) -> tuple[Floats, Floats]:
        """The bound if each option opens, and if each site stays closed."""
        value, best = reading.value, reading.value[self._best(reading.value)]
        is_open = np.zeros(len(best), np.bool_)
        is_open[self.row[reading.chosen]] = True
        inside, outside = best[is_open & ~self.forced], best[~is_open]
        dropped, added = inside.max(initial=-np.inf), outside.min(initial=np.inf)
        dropped = dropped if len(inside) == self.most else max(dropped, 0.0)
        added = added if len(inside) == self.least else min(added, 0.0)
        if_open = np.full(len(self.scope.usable), np.inf)
        if_open[self.options] = value - np.where(is_open, best, dropped)[self.row]
        if_closed = np.zeros(self.sites)
        if_closed[self.cells.site[is_open]] = np.where(self.forced, np.inf, added - best)[is_open]
        return reading.bound + if_open * (1 - 1e-11), reading.bound + if_closed * (1 - 1e-11)


class Ascent(NamedTuple):
    best: Reading  # on all cells
    openness: Floats  # per option, averaged over the steps


def ascend(
    relaxation: Relaxation, prices: Prices, cutoff: float, steps: int, stopped: Stopped
) -> Ascent:
    """Raise the bound until it reaches the cutoff, or it is clear that these steps will not."""
    table, n = relaxation.table, len(prices.customer)
    size = np.concatenate([table.customer_step, table.row_step])
    best = centre = relaxation.at(prices)
    direction, openness = best.slope.copy(), np.zeros(len(relaxation.options))
    openness[best.chosen] = 1
    length, failures, done = FIRST_STEP, 0, 0
    while done < steps and best.bound < cutoff and not stopped():
        cells, before, start = relaxation.promising(centre), best.bound, centre
        for _ in range(min(ROUND, steps - done)):
            done += 1
            point = np.concatenate(centre.prices)
            heading = direction * size
            heading[n:] *= (point[n:] > 0) | (heading[n:] > 0)
            if (norm := float(heading @ direction)) < 1e-24 or stopped():
                done = steps
                break
            level = max(abs(centre.bound), table.scale)
            rise = min(max(cutoff - centre.bound, 0) + BEYOND * level, REACH * level)
            point += length * rise / norm * heading
            trial = relaxation.at(Prices(point[:n], np.maximum(point[n:], 0)), cells)
            change = trial.slope - direction
            change[n:] *= (point[n:] > 0) | (trial.slope[n:] > 0)
            spread = float(change**2 @ size)
            blend = min(max(-float(change @ heading) / spread if spread else 1, BLEND / 10), BLEND)
            blend = max(blend, 1 / (done + 1))
            if centre.bound < trial.bound < math.inf:
                length = min(2.0, length * GROW) if trial.slope @ heading >= 0 else length
                centre, failures = trial, 0
            elif (failures := failures + 1) >= PATIENCE:
                length, failures = length * SHRINK, 0
            direction += blend * (trial.slope - direction)
            openness *= 1 - blend
            openness[trial.chosen] += blend
            if centre.bound >= cutoff:
                break
        if cells is not relaxation.cells and centre is not start:
            centre = relaxation.at(centre.prices)
        best = centre if centre.bound > best.bound else best
        if (
            done > ROUND
            and centre is best
            and length < 0.05 * FIRST_STEP
            and best.bound - before < 1e-5 * abs(best.bound)
        ):
            break
    spread_out = np.zeros(len(relaxation.scope.usable))
    spread_out[relaxation.options] = openness
    return Ascent(best, spread_out)


FIRST_STEP, GROW, SHRINK, PATIENCE, BLEND, BEYOND, REACH = 0.1, 1.3, 0.6, 5, 0.2, 0.002, 0.1
