"""The whole problem, as the search over sites sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sscflp.model import Floats, Instance, Ints

from ..packing import pack
from ..problem import CLOSED, FREE, Problem, States
from .ascent import Ascent, Effort, ascend
from .columns import Columns, by_site
from .subproblem import Subproblem

FIRST_PAIRS = 600_000  # an instance with more starts from each customer's nearest sites
MOST_PAIRS = 20_000_000
NARROWEST = 24


@dataclass(frozen=True)
class Sites:
    instance: Instance
    problem: Problem
    columns: Columns
    width: int  # sites listed per customer, at most

    @staticmethod
    def of(instance: Instance, width: int | None = None) -> "Sites":
        width = width or max(NARROWEST, FIRST_PAIRS // len(instance.demand))
        problem = pack(instance, width)
        return Sites(instance, problem, by_site(problem), width)

    @cached_property
    def complete(self) -> bool:
        """Whether every allowed pair is listed."""
        return bool(self.problem.beyond.min() == np.inf)

    @cached_property
    def demand(self) -> int:
        return int(self.problem.demand.sum())

    def first_multipliers(self) -> Floats:
        """Each customer's least cost, were fixed costs shared out by capacity."""
        problem = self.problem
        counts = np.diff(problem.start)
        rent = (problem.state == FREE) * problem.fixed_cost / np.maximum(problem.capacity, 1)
        full = problem.cost + rent[problem.site] * np.repeat(problem.demand, counts)
        least = np.minimum.reduceat(np.append(full, np.inf), problem.start[:-1])
        return np.where(counts > 0, least, np.nan_to_num(problem.beyond, posinf=0))

    def widened(self, multipliers: Floats) -> "Sites":
        """With twice the sites per customer, if many multipliers are held down by the lists."""
        held = np.mean(multipliers >= self.problem.beyond)
        if held <= 0.01 or 2 * self.width * len(multipliers) > MOST_PAIRS:
            return self
        return Sites.of(self.instance, 2 * self.width)

    def ascend(self, state: States, start: Floats, effort: Effort, halt: Ints) -> Ascent:
        return ascend(self.problem, self.columns, state, start, effort, halt)

    def assignment(self, state: States) -> tuple[Subproblem, bool]:
        """The problem left on a set of sites, and whether it has all their allowed pairs."""
        problem = self.problem
        if not self.complete:
            closed = state[: len(self.instance.capacity)] == CLOSED
            problem = pack(self.instance, max(12, FIRST_PAIRS // len(problem.demand)), closed)
        return Subproblem.on_sites(problem, state), bool(problem.beyond.min() == np.inf)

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
