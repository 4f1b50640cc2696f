"""One set's choices and rows, laid out for a piece of work, and the best plan found on them."""

import math
from typing import NamedTuple

import numpy as np

from sscflp.model import TOLERANCE, TRACE, UNSERVED, Bools, Floats, Flows, Ints

from ....problem.arrays import OPEN, Duals, Plan, States
from ....runtime.budget import Budget
from ..leaf import Attempt
from .assignment import Assignment
from .choices import Amounts, Choices, choices_at, usage
from .flows import LeafFlows

BLUR = 5e-11  # of the bound: what the simplex gives up to break ties


class Found(NamedTuple):
    cost: float
    choices: Ints
    shares: Floats


class SetProgram:
    """Its rows are those on pairs, and then each site's capacity, minimum and further loads.

    With plants, their `flows` add rows and customers at the end.
    """

    def __init__(self, state: States, bound: float, attempt: Attempt, budget: Budget) -> None:
        master, form, rows = attempt.master, attempt.master.form, attempt.master.form.rows
        self.attempt, self.budget, self.rng = attempt, budget, attempt.rng
        self.sites = sites = np.flatnonzero(state[: len(form.state)] == OPEN)
        problem, self.complete = master.lists(state)
        n, paired, self.customers = len(form.demand), rows.paired, len(form.demand)
        terms = master.rules.on_pairs
        if paired and problem is not master.problem:
            terms = rows.terms(np.repeat(np.arange(n), np.diff(problem.start)), problem.site)
        slot = np.where(state == OPEN, len(sites), -1)
        slot[sites] = np.arange(len(sites))
        each = np.c_[np.minimum(form.capacity, form.demand.sum()), -form.min_load, form.room][sites]
        each[:, 2:] = np.minimum(each[:, 2:], form.use.sum(0))
        amounts = Amounts(np.c_[form.demand, -form.demand, form.use].ravel(), (each != 0).ravel())
        amounts.limited.reshape(each.shape)[:, [0, *range(2, each.shape[1])]] = True
        start, cost, slots, terms = choices_at(problem, slot, len(sites), terms, amounts, paired)
        limit, leeway = each.ravel(), 4 * TOLERANCE * np.abs(each).ravel()
        self.row_site = np.r_[np.full(paired, UNSERVED), np.repeat(sites, each.shape[1])]
        if paired:
            own = rows.on_sites.of(sites)
            left = rows.limit - own.totals(np.ones(len(sites)), len(rows.limit))
            limit, leeway = np.r_[left[:paired], limit], np.r_[rows.leeway[:paired], leeway]
            self.row_site[own.row[own.row < paired]] = sites[own.owner[own.row < paired]]
        offset = form.offset + float(form.fixed_cost[sites].sum())
        choices = Choices(start, cost, terms, ~form.splittable, limit, leeway, offset)
        self.site = np.append(sites, UNSERVED)[slots]
        self.pairs, self.flows = len(slots), None  # the first so many choices are the customers'
        if form.network is not None:
            self.flows = LeafFlows(form.network, state[master.plants] == OPEN, sites, form.capacity)
            choices, self.site = self.flows.added(choices, slots), np.r_[self.site, self.flows.site]
            more, self.customers = len(choices.limit) - len(limit), len(choices.whole)
            self.row_site = np.pad(self.row_site, (0, more), constant_values=UNSERVED)
        self._cutoff = attempt.cutoff if attempt.cutoff < math.inf else _ceiling(choices)
        self.blur = BLUR * (
            min(abs(bound), self._cutoff) or self._cutoff / (1 + 999 * attempt.planless)
        )
        count = len(choices.limit)
        self.all = Assignment(choices, np.zeros(count), np.ones(count), self._offer, self)
        self.whole = choices.whole[self.all.customer]
        self.demand = np.pad(form.demand, (0, self.customers - n))[self.all.customer]
        # A choice is near to a tie if its reduced cost is small beside this.
        self.weight = np.sqrt(np.maximum(self.demand, 1e-9 * form.demand.mean() or 1))
        self.weight[self.pairs :] = 1e50
        self.aim: float | None = None  # a cutoff of its own
        self.best: Found | None = None
        self.draft: Floats | None = None  # the latest plan that broke a row

    def prices_from(self, duals: Duals) -> Floats:
        """The rows' prices, as an ascent had them."""
        master, n = self.attempt.master, len(self.attempt.master.form.demand)
        room = duals.room[self.sites] * master.demand / (master.form.demand.sum() or 1)
        rent = duals.rent.reshape(len(duals.room), master.rules.loads)[self.sites]
        on_pairs = duals.service[n : n + master.form.rows.paired]
        prices = np.r_[on_pairs, np.c_[room, -room, rent].ravel()]
        if self.flows is not None:
            prices = np.r_[
                prices, self.flows.prices(duals.service[n + master.rules.supply.first :])
            ]
        return np.asarray(prices.clip(0, 1e100))

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    def cutoff(self) -> float:
        if self.aim is not None:
            return self.aim
        own = self.attempt.cutoff_at(self.cost * (1 + 1e-11)) if self.best else math.inf
        return min(self._cutoff, own)

    def score(self, shares: Floats) -> float:
        return self.all.choices.offset + float(self.all.choices.cost @ shares)

    def broken(self, shares: Floats) -> Bools:
        """Per row."""
        choices = self.all.choices
        return np.asarray(usage(choices, shares) > choices.limit + choices.leeway)

    def plan(self) -> Plan:
        if self.best is None:
            return Plan()
        cost, used, shares = self.best
        used, shares = used[used < self.pairs], shares[used < self.pairs]
        if (shares == 1).all():
            return Plan(cost, self.site[used])
        flows = self._flows(used, shares)
        flows = Flows._make(part[np.lexsort((flows.site, flows.customer))] for part in flows)
        return Plan(cost, flows.assignment(len(self.attempt.master.form.demand)), flows)

    def _flows(self, used: Ints, shares: Floats) -> Flows:
        served = self.site[used] != UNSERVED
        return Flows(self.all.customer[used][served], self.site[used][served], shares[served])

    def _offer(self, shares: Floats) -> None:
        shares = np.where(self.whole, np.rint(shares), np.minimum(1, shares * (shares > TRACE)))
        if self.flows is not None:  # the best ones for these customers
            used = np.flatnonzero(shares[: self.pairs])
            if (best := self.flows.shares(self._flows(used, shares[used]))) is not None:
                shares[self.pairs :] = best
        cost, used = self.score(shares), np.flatnonzero(shares)
        if self.broken(shares).any() or abs(shares.sum() - self.customers) > 0.5:
            self.draft = shares
            return
        if cost < self.cost:
            self.best = Found(cost, used, shares[used])
        if self.aim is not None:
            self.aim = min(self.aim, cost - 10 * self.blur)


def _ceiling(choices: Choices) -> float:
    """No plan on them costs so much."""
    listed = choices.start[:-1][np.diff(choices.start) > 0]
    dearest = np.maximum.reduceat(choices.cost, listed).sum() if len(listed) else 0.0
    return float(1.01 * (abs(choices.offset) + dearest) + 1)
