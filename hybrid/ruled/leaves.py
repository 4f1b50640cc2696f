"""The customers' sites, once it is settled which sites open and how.

The linear program gives a bound, and each pair's reduced cost. HiGHS then gets a *kernel* of the
pairs with the least, which grows at each attempt until it holds all that a better plan could use.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from sscflp.model import UNSERVED, Bools, Floats, Ints, Matrix, matrix_form

from ..mip.highs import run_highs
from ..mip.linear import Program
from ..mip.solving import MipSettings, loaded_highs
from ..mip.submip import MatrixPlans, program_of
from .job import Job
from .pricing import Prices, Relaxation, Scope
from .table import Table

MOST_CHOICES = 200_000
FEW_CHOICES = 1_500  # so many go into the linear program at once
FIRST_KERNEL = 100  # pairs beyond those that the linear program uses,
KERNEL_PER_SITE = 8  # and these for each open site
GROWTH = 2.5  # of the kernel and its time, from one attempt to the next
FIRST_SECONDS = 0.5
PRICING_ROUNDS = 8
QUICK = {"mip_allow_restart": False, "mip_heuristic_run_feasibility_jump": False}


@dataclass(eq=False)
class Leaf:
    scope: Scope
    prices: Prices
    bound: float
    attempts: int = -1  # of HiGHS on a kernel; -1 before the linear program
    busy: bool = False
    spent: bool = False  # no more can be learnt of it
    row_prices: Floats = field(default_factory=lambda: np.empty(0))
    support: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def promise(self, cutoff: float) -> tuple[float, float]:
        """Lower is better. Each attempt that has failed makes a gain seem less likely."""
        if cutoff == math.inf:
            return max(self.attempts, 0), self.bound
        return cutoff - (cutoff - self.bound) * 0.4 ** max(self.attempts, 0), self.bound


def work_on(job: Job, table: Table, leaf: Leaf) -> None:
    """Take the next step: it may offer plans, and raise the leaf's bound."""
    assignment = _Assignment(job, table, leaf)
    if leaf.attempts < 0:
        assignment.relax()
    else:
        assignment.attempt()
    leaf.attempts += 1


class _Assignment:
    def __init__(self, job: Job, table: Table, leaf: Leaf) -> None:
        self.job, self.leaf = job, leaf
        self.customers = n = len(job.formulation.unserved)
        customer, site, self.regret = _choices(table, leaf)
        self.complete = len(customer) <= MOST_CHOICES
        if not self.complete:
            kept = _rank(customer, self.regret) < max(3, MOST_CHOICES // n)
            kept |= site == UNSERVED
            customer, site, self.regret = customer[kept], site[kept], self.regret[kept]
        self.matrix: Matrix = matrix_form(job.formulation, True, (customer, site), *leaf.scope)
        self.program, self.customer = program_of(self.matrix), customer
        self.starts = np.flatnonzero(np.diff(customer, prepend=-1))
        self.sides = self.program.with_rows(np.arange(n, len(self.program.row_lower)))

    def relax(self) -> None:
        """Solve the linear program, adding the pairs that its prices ask for."""
        leaf, choices = self.leaf, len(self.customer)
        leaf.row_prices = np.zeros(len(self.sides.row_lower))
        if len(self.starts) < self.customers:
            self._prove(math.inf)
            leaf.spent = True
            return
        regret = self.regret - np.minimum.reduceat(self.regret, self.starts)[self.customer]
        order, wanted = np.argsort(regret, kind="stable"), self.customers * 5 // 4 + FEW_CHOICES
        active = (
            regret == 0 if (regret == 0).sum() < 3 * wanted else _rank(self.customer, regret) < 3
        )
        active[order[:wanted]] = True
        for _ in range(PRICING_ROUNDS):
            if (point := self._solve_linear(active)) is None:
                if active.all() or self.job.budget.stopped():
                    break
                active[order[: (wanted := 3 * wanted)]] = True
                continue
            leaf.support = np.flatnonzero(point[:choices] > 1e-9)
            bound, reduced = self._reduced_costs()
            self._prove(bound)
            least = np.minimum.reduceat(np.where(active, reduced, np.inf), self.starts)
            missed = ~active & (reduced < least[self.customer] - 1e-13 * abs(bound))
            if not missed.any() or leaf.bound >= self.job.ledger.cutoff:
                if self.program.allows(whole := self.program.rounded(point)):
                    MatrixPlans(self.job.ledger, self.matrix, self.program).offer(whole)
                break
            active |= missed

    def _solve_linear(self, active: Bools) -> Floats | None:
        program = self._restricted(active)
        free = program.lower < program.upper
        point = np.where(free, 0.0, program.lower)
        rows = program.touching(free)
        if not rows[program.broken_rows(point)].all():
            return None
        if not free.any():
            return point
        used, matrix = (program.matrix @ point)[rows], program.matrix[rows][:, free]
        scale = 1 / np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
        matrix.data *= np.repeat(scale, np.diff(matrix.indptr))
        unit = float(np.abs(program.cost[free]).max()) / 1e6 or 1.0
        count = matrix.shape[1]
        linear = Program(
            program.cost[free] / unit,
            0.0,
            matrix,
            (program.row_lower[rows] - used) * scale,
            (program.row_upper[rows] - used) * scale,
            np.zeros(count),
            np.full(count, np.inf),
            np.zeros(count, np.bool_),
        )
        highs = loaded_highs(linear, MipSettings(self.job.options.seed))
        outcome = run_highs(highs, self.job.budget)
        if outcome.ending != "optimal" or outcome.values is None:
            return None
        prices = np.zeros(len(rows))
        prices[rows] = np.array(highs.getSolution().row_dual) * scale * unit
        prices = prices[self.customers :]
        limit = np.where(prices > 0, self.sides.row_lower, self.sides.row_upper)
        self.leaf.row_prices = np.where(np.isfinite(limit), prices, 0)
        point[free] = outcome.values
        return point

    def _reduced_costs(self) -> tuple[float, Floats]:
        """A bound that holds whatever HiGHS's prices are, and what each choice adds to it."""
        program, sides, prices = self.program, self.sides, self.leaf.row_prices
        cost, choices = program.cost - prices @ sides.matrix, len(self.customer)
        least = np.minimum.reduceat(cost[:choices], self.starts)
        limit = np.where(prices > 0, sides.row_lower, np.where(prices < 0, sides.row_upper, 0))
        terms = np.concatenate([least, cost[choices:] * program.lower[choices:], prices * limit])
        bound = terms.sum() + program.offset - 4e-12 * (np.abs(terms).sum() + program.offset)
        return float(bound), cost[:choices] - least[self.customer]

    def attempt(self) -> None:
        leaf, job, choices = self.leaf, self.job, len(self.customer)
        bound, reduced = self._reduced_costs()
        # A share of a pair costs only a share of its reduced cost, so none can be ruled out.
        step = np.where(self.program.integer[:choices], reduced, 0)
        useful = bound + step < job.ledger.cutoff
        first = FIRST_KERNEL + KERNEL_PER_SITE * int(leaf.scope.opened.sum())
        growth = GROWTH ** min(leaf.attempts, 20)
        size, kernel = int(first * growth), useful.copy()
        if useful.sum() > self.customers + 2 * size and len(leaf.support):
            demand = job.formulation.instance.demand[self.customer]
            merit = reduced / np.sqrt(np.maximum(demand, 1e-9 * demand.mean() or 1))
            merit[leaf.support], merit[~useful] = -1, np.inf
            kernel[np.argsort(merit, kind="stable")[len(leaf.support) + size :]] = False
        if (
            job.ledger.best is not None
            and (start := self.matrix.point(job.ledger.best)) is not None
        ):
            kernel |= start[:choices] > 0
        seconds = FIRST_SECONDS * growth * (1 + first / 1000)
        ending, found = job.run_highs(self.matrix, self._restricted(kernel), seconds, **QUICK)
        self._prove(min(found, bound + step[~kernel].min(initial=np.inf)))
        leaf.spent = ending not in ("stopped", "limited") and bool(kernel[useful].all())

    def _restricted(self, active: Bools) -> Program:
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        alone = np.bincount(self.customer[active], minlength=self.customers) == 1
        lower[: len(active)], upper[: len(active)] = active & alone[self.customer], active
        return self.program.replace(lower=lower, upper=upper)

    def _prove(self, bound: float) -> None:
        if self.complete:
            self.leaf.bound = max(self.leaf.bound, bound)


def _choices(table: Table, leaf: Leaf) -> tuple[Ints, Ints, Floats]:
    """In the order of a program's columns: the customer, the site, and the regret per unit."""
    f = table.formulation
    (n, m), optional = f.pairs.shape, np.flatnonzero(f.unserved < np.inf)
    customer, site, regret = optional, np.full(len(optional), m), np.zeros(len(optional))
    if leaf.scope.opened.any():
        relaxation = Relaxation(table, leaf.scope)
        reading, cells = relaxation.at(leaf.prices), relaxation.cells
        who = cells.customer.ravel()[reading.order]
        real = who < n
        spare = (f.unserved - reading.prices.customer)[optional]
        regret = spare / np.maximum(f.instance.demand[optional], 1e-150)
        customer = np.concatenate([customer, who[real]])
        site = np.concatenate([site, np.repeat(cells.site, real.sum(1))])
        regret = np.concatenate([regret, (reading.regret - reading.margin[:, None])[real]])
    order = np.argsort(customer * (m + 1) + site)
    return customer[order], np.where(site == m, UNSERVED, site)[order], regret[order]


def _rank(customer: Ints, key: Floats) -> Ints:
    """Each choice's place among its customer's."""
    rank = np.empty(len(key), np.int64)
    rank[np.lexsort((key, customer))] = np.arange(len(key)) - np.searchsorted(customer, customer)
    return rank
