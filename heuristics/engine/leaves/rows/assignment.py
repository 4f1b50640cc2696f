"""Some customers' choices under some rows, and the methods for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ....compile.rng import stream
from ....runtime.budget import Budget
from .beam import sweep
from .beliefs import propagate
from .branches import Branches
from .choices import Choices, Part, part_of, reduced_costs
from .enumeration import Stack, explore, new_stack
from .graph import graph_of
from .repair import repair
from .simplex import Simplex, new_simplex
from .simplex import shares as shares_of

FEW_CHOICES = 1_500  # so many go into the linear program at once
MOST_ROWS = 2_500  # of the simplex, whose basis is dense
PRICING_ROUNDS = 12
FIRST_DIVES = 20  # in one depth-first search; more as a proof ages, which bounds its memory
WORTH = 12  # temperatures: a dearer choice is no candidate for the beam
MOST_TERMS, TERMS_PER_ROW = 30_000, 150  # of its candidates; the second at first
REPAIR_STEPS = 300  # per row
SWEEPS = 25
UNLIKELY = 1e-4
MOST_STATES = 10_000_000  # that a beam remembers


class Goal(Protocol):
    """What all parts of one assignment problem work for."""

    budget: Budget
    rng: np.random.Generator
    blur: float  # what a bound may give up

    def cutoff(self) -> float: ...


@dataclass(eq=False)
class Assignment:
    choices: Choices
    prices: Floats  # per row
    scale: Floats  # each row is this many times the user's
    offer: Callable[[Floats], None]  # takes a share for each choice
    goal: Goal

    @cached_property
    def customer(self) -> Ints:
        return np.repeat(np.arange(len(self.choices.whole)), np.diff(self.choices.start))

    def least(self, values: Floats) -> Floats:
        """Per choice: the least value among its customer's."""
        return np.minimum.reduceat(values, self.choices.start[:-1])[self.customer]

    def reduced_costs(self) -> tuple[float, Floats]:
        """A bound, and what each choice adds to it."""
        return reduced_costs(self.choices, self.prices)

    def within(self, kept: Bools, prices: Floats | None = None) -> tuple["Assignment", Part]:
        """Each customer must keep a choice."""
        part = part_of(self.choices, kept)

        def offer(shares: Floats) -> None:
            every = np.zeros(len(kept))
            every[part.settled], every[part.origin] = 1, shares
            self.offer(every)

        own = (self.prices if prices is None else prices)[part.rows] / part.scale
        return Assignment(
            part.choices, own, self.scale[part.rows] * part.scale, offer, self.goal
        ), part

    def best(self, reduced: Floats, count: int) -> Bools:
        """Each customer's best choice, and the best of all up to this count; ties at random."""
        if count >= len(reduced):
            return reduced < np.inf
        merit = reduced + self.goal.rng.random(len(reduced)) * 1e-200
        best = merit == self.least(merit)
        best[np.argpartition(merit, count)[:count]] = True
        return np.asarray(best & (reduced < np.inf))

    def relax(self, weight: Floats | float = 1.0) -> float:
        """Solve the linear program, adding the choices that its prices ask for. Returns a bound."""
        best, reduced = self.reduced_costs()
        if best >= self.goal.cutoff():
            return best
        wanted, merit = len(self.choices.whole) * 3 // 2 + FEW_CHOICES, reduced / weight
        active = self.best(merit, wanted)
        for _ in range(PRICING_ROUNDS):
            core, part = self.within(active)
            if len(part.rows) > MOST_ROWS:
                break
            (simplex, stack), prices = core._explore(0), np.zeros(len(self.prices))
            prices[part.rows] = simplex.basis.price * part.scale
            bound, reduced = reduced_costs(self.choices, prices)
            if bound >= best - self.goal.blur:
                best, self.prices = max(best, bound), prices
            if best >= self.goal.cutoff() or active.all() or self.goal.budget.stopped():
                break
            least = self.least(np.where(active, reduced, np.inf))
            if not (missed := reduced + self.goal.blur / len(self.choices.whole) < least).any():
                break
            active |= missed & self.best(reduced, 0)
            if stack.floor[0] - best > 1e-3 * abs(best):
                active |= self.best(merit, wanted := 2 * wanted)
        return best

    def enumerate(
        self, branches: Branches, kept: Bools, work: float, dives: int = FIRST_DIVES
    ) -> float:
        """Short depth-first searches, each from the best open branch. Returns a bound.

        With no branches yet, it starts from the `kept` choices.
        """
        prices, goal = self.prices, self.goal
        while not branches.searches or (
            work > 0 and branches.lowest < goal.cutoff() and not goal.budget.stopped()
        ):
            if branches.searches:
                kept, prices = branches.take(len(prices))
            branch, part = self.within(kept, prices)
            if len(part.rows) > MOST_ROWS:
                branches.floor, branches.searches = -math.inf, 1
                break
            simplex, stack = branch._explore(dives + branches.searches // 20)
            branches.add(kept, part, simplex, stack, goal.cutoff())
            work -= simplex.live.work[0] + 10_000 + len(kept)
        return min(branches.floor, branches.lowest, goal.cutoff())

    def _explore(self, dives: int) -> tuple[Simplex, Stack]:
        goal = self.goal
        simplex = new_simplex(self.choices, self.prices, goal.blur, stream(goal.rng))
        stack = new_stack(simplex, np.empty(0))
        while explore(simplex, stack, goal.cutoff(), dives, goal.budget.halt):
            self.offer(shares_of(simplex))
        return simplex, stack

    def dive(self, kept: Bools, part_of_item: float) -> None:
        """Offer a rounding of the linear program, in which each row keeps some room in reserve.

        With none, the program would fill every gap with a part of somebody else, without end.
        """
        core, goal = self.within(kept)[0], self.goal
        choices, terms = core.choices, core.choices.terms
        if not len(core.prices) <= MOST_ROWS:
            return
        row, size = terms.row[: terms.start[-1]], np.abs(terms.amount[: terms.start[-1]])
        count = np.bincount(row, size > 0, len(core.prices)) + 1e-9
        typical = np.exp(np.bincount(row, np.log(np.where(size > 0, size, 1)), len(count)) / count)
        reserve = part_of_item * typical
        tighter = choices._replace(limit=choices.limit - reserve)
        simplex = new_simplex(tighter, core.prices, goal.blur, stream(goal.rng))
        if explore(
            simplex, new_stack(simplex, reserve), goal.cutoff(), FIRST_DIVES, goal.budget.halt
        ):
            core.offer(shares_of(simplex))

    def repair(self, shares: Floats) -> None:
        """Offer a plan near this one that keeps the rows, if one is soon found."""
        reduced, n = self.reduced_costs()[1], len(self.choices.whole)
        near = self.best(reduced, 4 * n)
        for _ in range(2):  # everyone gets a second and a third choice
            near |= self.best(np.where(near, np.inf, reduced), 0)
        core, part = self.within(near | (shares > 0))
        regrets, taken = reduced[part.origin], np.flatnonzero(shares[part.origin] > 0.5)
        if len(taken) != len(core.choices.whole) or not len(taken):
            return
        weight = 0.1 * float(np.median(regrets)) + self.goal.blur
        steps = REPAIR_STEPS * (10 + len(part.rows))
        if repair(
            core.choices,
            regrets,
            taken,
            weight,
            steps,
            stream(self.goal.rng),
            self.goal.budget.halt,
        ):
            core.offer(np.bincount(taken, minlength=len(regrets)).astype(np.float64))

    def beam(self, width: int, growth: float = math.inf) -> None:
        """Offer the beam's plan, which may break some rows. It splits nobody."""
        (bound, reduced), rng = self.reduced_costs(), self.goal.rng
        tight = max(1, int(np.count_nonzero(self.prices)))
        regrets = np.sort(reduced[(self.goal.blur < reduced) & (reduced < np.inf)])
        if not len(regrets):
            return
        # The choices nearest to a tie, and what packing has cost so far, set the scale.
        near, packing = float(regrets[: 2 * tight].mean()), (self.goal.cutoff() - bound) / tight
        temperature = min(
            near * 2 * 10 ** rng.random(), max(near, packing * rng.uniform(0.15, 0.5))
        )
        each = max(1, self.choices.terms.start[-1] // len(reduced))
        kept = self.best(
            np.where(reduced < WORTH * temperature, reduced, np.inf),
            len(self.choices.whole)
            + int(min(MOST_TERMS, growth * TERMS_PER_ROW * (5 + tight))) // each,
        )
        cost, state, halt = reduced / temperature, stream(rng), self.goal.budget.halt
        chance, hint = np.exp(-np.minimum(cost, 100) / 2), np.ones(len(cost))
        for sweeps in (SWEEPS, 2):  # the second time, without the unlikely and in a better order
            core, part = self.within(kept)
            if not core.choices.terms.start[-1]:
                return core.offer(core.best(core.choices.cost, 0).astype(np.float64))
            own = part.origin
            graph = graph_of(
                core.choices, core.scale, cost[own], core.prices / temperature, chance[own], rng
            )
            beliefs = propagate(graph, hint[own], sweeps, state, halt)
            chance[own] = beliefs.belief / -core.least(-beliefs.belief)
            hint[own] = (beliefs.belief * np.exp(cost[own])) ** (
                1 / np.diff(core.choices.terms.start).clip(1)
            )
            kept[own] = chance[own] > UNLIKELY
        width = min(width, MOST_STATES // (len(graph.order) + 2 * len(part.rows)) + 1)
        if len(plan := sweep(graph, beliefs, width, state, halt)):
            core.offer(np.bincount(plan, minlength=len(own)).astype(np.float64))
        return None
