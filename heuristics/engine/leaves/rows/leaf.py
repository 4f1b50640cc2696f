"""A set of sites under any rules: its linear program, roundings of that, and its proof."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sscflp.model import Floats, Ints

from ....problem.arrays import Duals, Plan
from ....runtime.budget import Budget
from ..leaf import Attempt, Leaf
from .branches import Branches
from .program import Found, SetProgram
from .rounding import Rounding

FIRST_WORK = 300_000  # of the enumeration: about 3 ms
ENUMERATIONS = 3  # before a MIP solver takes over
FIRST_SECONDS = 1.5  # of that solver
GROWTH = 3.0
CHOICES_PER_TRY = 1_000  # a larger proof waits until the leaf has had more tries for a plan


@dataclass(eq=False)
class RowsLeaf(Leaf):
    concurrent = True

    duals: Duals  # of an ascent on this set or near it
    hope: float = 0.0  # a guess at its linear program's value
    prices: Floats | None = None  # of its linear program's rows, once that is solved
    complete: bool = True  # it has all allowed pairs, so its bound holds
    placed: tuple[Ints, Floats] | None = None  # the bulky customers' choices, and prices to suit
    best: Found | None = None
    branches: Branches | None = None  # of its proof
    proofs: int = 0  # attempted so far
    spent: bool = False  # no more can be learnt of it

    @property
    def expected(self) -> float:
        return max(self.bound, self.hope) if self.prices is None else self.bound

    def relax(self, attempt: Attempt, budget: Budget) -> SetProgram:
        """Lay it out, and solve its linear program if that has not been done."""
        program = SetProgram(self.state, self.bound, attempt, budget)
        program.best, self.complete = self.best, program.complete
        program.all.prices = program.prices_from(self.duals) if self.prices is None else self.prices
        if self.prices is None:
            self.bound = max(self.bound, program.all.relax(program.weight))
            self.prices = None if budget.halt[0] else program.all.prices
        return program

    def improve(self, attempt: Attempt, budget: Budget) -> Plan:
        return self.rounded(self.relax(attempt, budget))

    def rounded(self, program: SetProgram) -> Plan:
        if self.bound < program.cutoff():
            rounding = Rounding(program, self.bound, self.placed)
            rounding.run(self.tries)
            self.bound, self.placed = rounding.bound, rounding.placed
        return self._kept(program)

    def prove(self, attempt: Attempt, budget: Budget) -> Plan:
        """By enumeration while that is quick, and then by a MIP solver, which has cuts."""
        program = self.relax(attempt, budget)
        (bound, reduced), cutoff = program.all.reduced_costs(), program.cutoff()
        self.bound = max(self.bound, bound)
        if self.bound >= cutoff or not self.complete:
            if self.complete and program.best is None and attempt.cutoff == math.inf:
                self.bound = math.inf  # it has passed all that a plan on this set could cost
            self.spent = True
            return self._kept(program)
        # A share of a choice costs only a share of its reduced cost, so none can be ruled out.
        kept = bound + reduced * program.whole < cutoff
        if (kept & program.whole).sum() > program.customers + CHOICES_PER_TRY * self.tries:
            plan, self.tries = self.rounded(program), self.tries + 1
            return plan
        tries, self.proofs, mip = self.proofs, self.proofs + 1, attempt.mip
        if (branches := self.branches) is None:
            self.branches = branches = Branches(len(kept))
        stuck = branches.searches and branches.lowest >= cutoff  # on rounding errors
        if not stuck and (tries < ENUMERATIONS or mip is None or mip.last_resort):
            found = program.all.enumerate(branches, kept, FIRST_WORK * GROWTH ** min(tries, 4))
        elif mip is None:
            found, self.spent = -math.inf, True
        else:
            seconds = FIRST_SECONDS * GROWTH ** min(max(0, tries - ENUMERATIONS), 20)
            own = np.flatnonzero(kept[: program.pairs])
            pairs = program.all.customer[own], program.site[own]
            found, self.spent = mip(self.state, pairs, cutoff, seconds, budget)
        self.bound = max(self.bound, min(found, cutoff))
        return self._kept(program)

    def _kept(self, program: SetProgram) -> Plan:
        """Its best plan, if that is new."""
        new, self.best, self.cost = program.best is not self.best, program.best, program.cost
        return program.plan() if new else Plan()

    def absorb(self, other: Self) -> None:
        if other.cost < self.cost:
            self.best = other.best
        super().absorb(other)
        self.complete, self.placed = self.complete and other.complete, self.placed or other.placed
        self.prices = other.prices if self.prices is None else self.prices
        self.tries, self.spent = max(self.tries, other.tries), self.spent or other.spent
        if other.proofs > self.proofs:
            self.proofs, self.branches = other.proofs, other.branches
