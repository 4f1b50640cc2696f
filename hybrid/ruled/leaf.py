"""A leaf of the tree: it is settled which sites open and how, and the customers' sites are left."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sscflp.heuristics import ruled
from sscflp.model import TRACE, UNSERVED, Bools, Decisions, Floats, Flows, Ints

from .assignment import Assignment
from .frontier import Frontier
from .job import Job
from .table import Table

BLUR = 5e-11  # of the bound: what the simplex gives up to break ties


class Found(NamedTuple):
    score: float
    choices: Ints
    shares: Floats


@dataclass(eq=False)
class Leaf:
    scope: ruled.Scope
    prices: ruled.Prices
    bound: float
    row_prices: Floats | None = None  # of its linear program, once that is solved
    anchor: tuple[Ints, Floats] | None = None  # the bulky customers' choices, and prices to suit
    best: Found | None = None
    frontier: Frontier | None = None
    roundings: int = 0  # begun so far
    proofs: int = 0
    next_proof: int = 0  # not before so many roundings
    busy: bool = False  # with its linear program or a proof
    spent: bool = False  # no more can be learnt of it

    @property
    def score(self) -> float:
        return math.inf if (best := self.best) is None else best.score

    def promise(self, cutoff: float, tries: int) -> tuple[float, float]:
        """Lower is better. Each try that has failed makes a gain seem less likely."""
        if cutoff == math.inf:
            return tries, self.bound
        return (self.bound - cutoff) / (1 + tries) ** 2, self.bound


class Visit:
    """A leaf's choices, laid out for one piece of work. It keeps and passes on the plans found."""

    def __init__(self, job: Job, table: Table, leaf: Leaf, cutoff: Callable[[], float]) -> None:
        self.job, self.leaf, self.budget, self._cutoff = job, leaf, job.budget, cutoff
        self.rng = np.random.default_rng([job.options.seed, leaf.roundings, leaf.proofs])
        self.blur = BLUR * (min(abs(leaf.bound), cutoff()) or 1e-3 * table.scale)
        layout, rows, self.options = (
            table.layout,
            table.first_on_sites,
            np.flatnonzero(leaf.scope.usable),
        )
        self.sites, self.customers = (
            job.formulation.rules.options.site[self.options],
            len(layout.demand),
        )
        choices, self.site = ruled.choices_at(layout, self.sites, self.options, rows)
        if (prices := leaf.row_prices) is None:
            rent = (leaf.prices.margin - layout.ways.handling)[self.options]
            prices = np.concatenate([leaf.prices.point[self.customers :][:rows], rent, -rent]).clip(
                0
            )
        self.all = Assignment(choices, prices, np.ones(len(prices)), self._offer, self)
        self.whole, self.demand = choices.whole[self.all.customer], layout.demand[self.all.customer]
        # A choice is near to a tie if its reduced cost is small beside this.
        self.weight = np.sqrt(np.maximum(self.demand, 1e-9 * layout.demand.mean() or 1))
        self.aim: float | None = None  # a cutoff of its own
        self.draft: Floats | None = None  # the latest plan that broke a row

    def cutoff(self) -> float:
        return self._cutoff() if self.aim is None else self.aim

    def prove(self, bound: float) -> None:
        self.leaf.bound = max(self.leaf.bound, bound)

    def relax(self) -> None:
        """Solve the linear program. Its prices replace the leaf's own, as they are exact."""
        leaf, prices, n = self.leaf, self.leaf.prices, self.customers
        self.prove(self.all.relax(self.weight))
        rows, count = self.all.prices, len(self.options)
        if leaf.bound < self.cutoff():
            point, first = prices.point.copy(), len(rows) - 2 * count
            point[:n] = self.all.worth()
            point[n : n + first] = rows[:first]
            leaf.prices = prices._replace(point=point)
        leaf.row_prices = rows

    def score(self, shares: Floats) -> float:
        return self.all.choices.offset + float(self.all.choices.cost @ shares)

    def broken(self, shares: Floats) -> Bools:
        """Per row."""
        choices = self.all.choices
        return np.asarray(ruled.usage(choices, shares) > choices.limit + choices.leeway)

    def _offer(self, shares: Floats) -> None:
        shares = np.where(self.whole, np.rint(shares), shares * (shares > TRACE))
        score, used = self.score(shares), np.flatnonzero(shares)
        if self.broken(shares).any() or abs(shares.sum() - self.customers) > 0.5:
            self.draft = shares
            return
        if score < self.leaf.score:
            self.leaf.best = Found(score, used, shares[used])
        if self.aim is not None:
            self.aim = min(self.aim, score - 10 * self.blur)
        if score < self.job.ledger.cost:
            used = used[self.site[used] != UNSERVED]
            flows = Flows(self.all.customer[used], self.site[used], shares[used])
            self.job.ledger.offer(Decisions(flows, self.options))
