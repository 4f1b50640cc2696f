"""The whole problem, as the search over sites sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sscflp.model import Bools, Floats, Instance, Ints

from ..packing import pack
from ..problem import CLOSED, FREE, Problem, States
from .ascent import Ascent, Effort, ascend
from .columns import Columns, by_site
from .subproblem import Subproblem

FIRST_PAIRS = 600_000  # an instance with more starts from each customer's nearest sites
MOST_PAIRS = 20_000_000
NARROWEST = 24
NEAREST = 5  # customers, whose lists say which sites are near a site


@dataclass(frozen=True)
class Sites:
    instance: Instance
    problem: Problem
    columns: Columns
    width: int  # sites listed per customer, at most
    halt: Ints

    @staticmethod
    def of(instance: Instance, halt: Ints, width: int | None = None) -> "Sites":
        width = width or max(NARROWEST, FIRST_PAIRS // len(instance.demand))
        problem = pack(instance, width, halt=halt)
        return Sites(instance, problem, by_site(problem), width, halt)

    @cached_property
    def complete(self) -> bool:
        """Whether every allowed pair is listed."""
        return bool(self.problem.beyond.min() == np.inf)

    @cached_property
    def demand(self) -> int:
        return int(self.problem.demand.sum())

    @cached_property
    def rent(self) -> Floats:
        """Fixed cost per unit of capacity; nothing for a site that is open anyway."""
        problem = self.problem
        return np.asarray((problem.state == FREE) * problem.fixed_cost / np.maximum(problem.capacity, 1))

    def first_multipliers(self) -> Floats:
        """Each customer's least cost, were fixed costs shared out by capacity."""
        problem = self.problem
        counts = np.diff(problem.start)
        full = problem.cost + self.rent[problem.site] * np.repeat(problem.demand, counts)
        least = np.minimum.reduceat(np.append(full, np.inf), problem.start[:-1])
        return np.where(counts > 0, least, np.nan_to_num(problem.beyond, posinf=0))

    def widened(self, multipliers: Floats) -> "Sites":
        """With twice the sites per customer, if many multipliers are held down by the lists."""
        held = np.mean(multipliers >= self.problem.beyond)
        if held <= 0.01 or 2 * self.width * len(multipliers) > MOST_PAIRS:
            return self
        return Sites.of(self.instance, self.halt, 2 * self.width)

    def ascend(
        self, state: States, start: Floats, cutoff: float, effort: Effort, spare: int = 0
    ) -> Ascent:
        """With `spare` capacity asked for, the bound holds only for sets that have it."""
        need = self.demand + spare
        return ascend(self.problem, self.columns, state, need, start, cutoff, effort, self.halt)

    def assignment(self, state: States) -> tuple[Subproblem, bool]:
        """The problem left on a set of sites, and whether it has all their allowed pairs."""
        problem = self.problem
        if not self.complete:
            closed = state[: len(self.instance.capacity)] == CLOSED
            problem = pack(self.instance, max(12, FIRST_PAIRS // len(problem.demand)), closed, self.halt)
        return Subproblem.on_sites(problem, state), bool(problem.beyond.min() == np.inf)

    def around(self, centre: int, is_open: Bools, size: int) -> Ints:
        """The sites that this one's nearest customers like best, up to `size` open ones."""
        problem, columns = self.problem, self.columns
        here = slice(columns.start[centre], columns.start[centre + 1])
        customers = columns.customer[here]
        distance = np.zeros(len(is_open))
        for i in customers[np.argsort(columns.pair[here] - problem.start[customers])[:NEAREST]]:
            listed = problem.site[problem.start[i] : problem.start[i + 1]]
            distance[listed] += np.arange(len(listed)) - self.width - 1
        distance[centre] = -np.inf
        order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance)]
        return order[: np.searchsorted(np.cumsum(is_open[order]), size, "right")]

    def twins(self, site: int) -> list[int]:
        """The sites that no plan can tell from this one, itself included."""
        problem, columns = self.problem, self.columns

        def column(j: int) -> tuple[bytes, bytes, int, float]:
            here = slice(columns.start[j], columns.start[j + 1])
            pairs = columns.customer[here].tobytes(), columns.cost[here].tobytes()
            return *pairs, problem.capacity[j], problem.fixed_cost[j]

        alike = np.flatnonzero(self._signature == self._signature[site]).tolist()
        if len(alike) == 1 or not self.complete:
            return [site]
        return [j for j in alike if column(j) == column(site)]

    @cached_property
    def _signature(self) -> Floats:
        problem = self.problem
        return np.bincount(problem.site, problem.cost, len(problem.state)) + problem.fixed_cost
