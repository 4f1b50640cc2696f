"""A set of sites that only their capacities limit. Under further rules it is a relaxation."""

from dataclasses import dataclass

from sscflp.model import Ints

from ....problem.arrays import Plan, States
from ....runtime.budget import Budget
from ...master import Master
from ...policy.sizes import SIZES
from ..leaf import Attempt, Leaf
from .methods import (
    SWEEPS,
    by_annealing,
    by_beliefs,
    by_filling,
    only_plan,
    suits_filling,
    temperature_for,
)
from .subproblem import Appraisal, Subproblem

FIRST_WIDTH = 500  # it doubles with each try at a set, as do the moves
WIDTH_PER_SITE = 10  # at most, in a first try
FIRST_MOVES = 300
FIRST_SWEEPS = 15  # beliefs settle sooner on few sites
# A set with no slack ends about this share of its packing cost above its bound, and half as far
# with this much slack.
OVERSHOOT, HALVING_SLACK = 0.7, 0.15


def subproblem(master: Master, state: States) -> tuple[Subproblem, bool]:
    """The problem left on a set of sites, and whether it has all their allowed pairs."""
    problem, complete = master.lists(state)
    return Subproblem.on_sites(problem, state), complete


@dataclass(eq=False)
class PlainLeaf(Leaf):
    appraisal: Appraisal

    @property
    def expected(self) -> float:
        overshoot = OVERSHOOT / (1 + self.appraisal.slack / HALVING_SLACK)
        return self.appraisal.bound + self.appraisal.packing * overshoot

    def improve(self, attempt: Attempt, budget: Budget) -> Plan:
        sub = subproblem(attempt.master, self.state)[0]
        found = only_plan(sub) if sub.decided else self._try(sub, attempt, budget.halt)
        self.cost = min(self.cost, found.cost)
        if sub.decided:  # there is nothing more to find
            self.bound = attempt.cutoff
        return found

    def _try(self, sub: Subproblem, attempt: Attempt, halt: Ints) -> Plan:
        """Beliefs and beams; and annealing if they fail where there should be room to improve."""
        appraisal, tries, count, rng = self.appraisal, self.tries, len(sub.sites), attempt.rng
        found, cost = Plan(), min(self.cost, attempt.cutoff)
        most = SIZES.many_customers if count > SIZES.draft_sites else SIZES.region_customers
        unwieldy = count > SIZES.swept_sites or len(sub.customers) > most
        if unwieldy and suits_filling(sub, appraisal):
            return by_filling(sub, appraisal, rng, halt)
        if not unwieldy:
            temperature = temperature_for(sub, appraisal, cost, rng)
            width = min(FIRST_WIDTH, WIDTH_PER_SITE * count) * 2 ** min(tries, 20)
            widths = [min(width, attempt.params.beam_width)] * 2
            sweeps = min(SWEEPS, (FIRST_SWEEPS + count**2 // 6) * (1 + tries))
            found = by_beliefs(sub, appraisal, temperature, widths, rng, halt, sweeps)
        if found.assignment is None and (
            cost - appraisal.linear > 4 * appraisal.packing or tries % 4 == 3
        ):
            if suits_filling(sub, appraisal):
                found = by_filling(sub, appraisal, rng, halt)
            if found.cost >= cost and (found.assignment is None or count <= SIZES.draft_sites):
                moves = FIRST_MOVES * 2 ** min(tries, 5)
                annealed = by_annealing(sub, moves, attempt.large and tries % 2 == 0, rng, halt)
                found = min(found, annealed, key=lambda one: one.cost)
        return found
