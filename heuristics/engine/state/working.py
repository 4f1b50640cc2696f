"""The plan that local changes work on. It may break a rule on the whole plan, at a price.

A budget or a service level ties all regions together, so that no one of them can trade it against
cost. Such *soft* rows are therefore priced, as in an augmented Lagrangian: regions see only priced
costs, a change counts if it lowers the *merit*, and each price drifts up while its row is broken
and down while it is not. The plan hovers around the limits, and is offered whenever it keeps them.
Without soft rows this is the best plan, or another as good.
"""

import math
import threading

import numpy as np

from sscflp.model import Bools, Floats, Flows, Ints

from ...problem.form import Solution, StandardForm
from ...runtime.record import Record
from ..policy.sizes import SIZES

STIFFNESS = 0.1  # of a price: what it gains when its row is broken by one usual change
DRIFT = 0.1  # of that gain becomes part of the multiplier after each change,
PUSH, RELIEF = 0.02, 0.004  # and at least so much of the price, up or down
FIRST_PUSH = 1.5  # up, until there is a plan that keeps all rows
TARIFF_STEP = 0.4
LEAST_PRICE = 0.05  # of the cost, for a whole row: the scale of a price that is still 0


class WorkingPlan:
    def __init__(self, record: Record) -> None:
        self.record, self._lock, rows = record, threading.RLock(), record.form.rows
        self._soft = ~rows.counting
        self._soft &= self._soft.sum() <= SIZES.soft_rows
        self.priced = bool(self._soft.any())
        self.hard = record.form.replace(rows=rows.only(~self._soft)) if self.priced else record.form
        self._plan: Solution | None = None  # with its true cost
        self._seen: Solution | None = None  # the record's
        self._form: StandardForm | None = None
        self._multiplier, self._excess, self._grain = np.zeros((3, len(self._soft)))
        self._gross = np.abs(rows.limit) + rows.heaviest.totals(
            np.ones(len(rows.heaviest.start) - 1), len(rows.limit)
        )
        self._tariff: Floats | None = None  # [product, plant]
        self._margin = np.zeros(len(self._soft))  # by which it stays below each limit
        self._safe: Solution | None = None  # the best plan that does
        self.gained = 0.0  # in merit, by all changes so far

    @property
    def plan(self) -> Solution | None:
        with self._lock:
            if (best := self.record.solution) is not self._seen and best is not None:
                self._seen = best
                self._weigh(best, self._excess_of(best), or_equal=False)
            return self._plan

    @property
    def form(self) -> StandardForm:
        """With the soft rows' present prices in place of those rows, and so for the plants."""
        with self._lock:
            if (plan := self.plan) is not None and self._form is None:
                form = (
                    self.record.form.priced(self.price, ~self._soft) if self.priced else self.hard
                )
                self._form = form if form.network is None else form.landed(self._units(plan))
            return self._form or self.hard

    @property
    def feasible(self) -> bool:
        return not (self._excess > 0).any()

    @property
    def safe(self) -> Solution | None:
        """The best plan that keeps the margins."""
        return self._safe if self._margin.any() else self.record.solution

    @property
    def price(self) -> Floats:
        """Of each row, in `form`."""
        return self._price(self._excess) if self.priced else self._multiplier

    @property
    def estimate(self) -> float:
        """What the plan would cost if it met each limit exactly, going by the prices."""
        assert self._plan is not None
        return self._plan.cost + float(self.price @ self._excess)

    def offer(
        self,
        assignment: Ints,
        opened: Ints | None = None,
        shares: Flows | None = None,
        plants: Bools | None = None,
    ) -> bool:
        """Whether it is a gain. A plan that is only as good is taken too.

        By default, the plants stay as they are.
        """
        form = self.record.form
        if plants is None and form.network is not None and (old := self.plan) is not None:
            plants = old.plants
        if self.priced and opened is not None and (form.rows.on_sites.amount < 0).any():
            self.record.take(form.solution(assignment, opened, shares, plants))  # with idle sites
        new = self.hard.solution(assignment, opened, shares, plants)
        if new.cost == math.inf:
            return False
        excess = self._excess_of(new)
        with self._lock:
            known = self.plan is not None
            gain = self._weigh(new, excess, or_equal=True)
            self.gained += gain if known else 0.0
            if not (excess > 0).any() and (self._safe is None or new.cost < self._safe.cost):
                self._safe = new
        if not (excess > 0).any() and self.record.take(new):
            self._seen = self.record.solution
        return gain > 0

    def paste(self, pasted: Solution) -> bool:
        return self.offer(*pasted[1:])

    def tighten(self, plan: Solution, excess: Floats) -> None:
        """From now on, stay this far below what the plan uses of each soft row that has any."""
        with self._lock:
            if self._plan is not None and (broken := (excess > 0) & self._soft).any():
                more = broken * (excess - self._excess_of(plan)).clip(0)
                self._margin, self._excess = self._margin + more, self._excess + more
                self._safe = self._form = None

    def guide(self, price: Floats) -> None:
        """Take the relaxation's prices of the rows; but none lower, while a row is broken."""
        with self._lock:
            self._multiplier = np.maximum(price, self._multiplier * (self._excess > 0)) * self._soft
            self._form = None

    def drift(self) -> None:
        """After a try at a change."""
        with self._lock:
            self._form = None
            if self.priced and self._plan is not None:
                scale = self._scale()
                pull = DRIFT * np.clip(self._stiffness() * self._excess, -scale, scale)
                push = PUSH if self.record.cost < math.inf else FIRST_PUSH
                pull += scale * np.where(self._excess > 0, push, -RELIEF)
                self._multiplier = (
                    np.clip(self._multiplier + pull, 0, 1e6 * self._unit()) * self._soft
                )

    def _units(self, plan: Solution) -> Floats:
        """What each product costs at each site.

        A plan's own prices of the plants jump as it changes, so these are their running mean.
        """
        network = self.hard.network
        assert network is not None
        found = network.sourced(network.needs(plan.flows), plan.plants)
        before = found.price if self._tariff is None else self._tariff
        self._tariff = before + TARIFF_STEP * (found.price - before)
        return network.units(found.plants if plan.plants is None else plan.plants, self._tariff)

    def _weigh(self, new: Solution, excess: Floats, or_equal: bool) -> float:
        """Go on from this plan if its merit is lower. Returns by how much."""
        if (old := self._plan) is None:
            self._plan, self._excess = new, excess
            self._grain = (self._gross + 1e-100) / (20 + 2 * len(new.open_sites))
            return math.inf
        gain = old.cost - new.cost
        if self.priced:
            gain += self._penalty(self._excess) - self._penalty(excess)
        if gain < 0 or not (gain or or_equal):
            return 0.0
        if self.priced and not np.array_equal(old.open_sites, new.open_sites):
            change = np.clip(np.abs(excess - self._excess), self._grain / 2, 3 * self._grain)
            self._grain = np.maximum(self._grain + 0.1 * (change - self._grain), 1e-5 * self._gross)
        self._plan, self._excess, self._form = new, excess, None
        return gain

    def _excess_of(self, plan: Solution) -> Floats:
        if not self.priced:
            return self._excess
        rows, flows = self.record.form.rows, plan.flows
        used = rows.usage(flows, flows.missing(len(plan.assignment)), plan.open_sites)
        return np.asarray((used - rows.limit - rows.leeway + self._margin) * self._soft)

    def _unit(self) -> Floats:
        assert self._plan is not None
        return np.asarray((self._plan.cost or 1.0) / np.where(self._gross > 0, self._gross, 1))

    def _scale(self) -> Floats:
        return np.maximum(self._multiplier, LEAST_PRICE * self._unit())

    def _stiffness(self) -> Floats:
        return np.asarray(STIFFNESS * self._scale() / self._grain)

    def _price(self, excess: Floats) -> Floats:
        return np.asarray(np.maximum(0, self._multiplier + self._stiffness() * excess) * self._soft)

    def _penalty(self, excess: Floats) -> float:
        return float((self._price(excess) ** 2 / (2 * self._stiffness())).sum())
