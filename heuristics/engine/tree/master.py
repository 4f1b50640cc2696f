"""The whole problem, as the search over sites sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sscflp.model import Bools, Floats, Instance, Ints

from ...problem.arrays import CLOSED, FREE, OPEN, Problem, States
from ...problem.assumptions import Assumption, holding
from ...problem.columns import Columns, by_site
from ...problem.packing import pack
from ..assign.subproblem import Subproblem
from ..bound.ascent import Ascent, Effort, ascend
from ..bound.selection import Domain
from ..policy.sizes import SIZES

HEADROOM = 0.5  # of the cost at the end of a typical list: the rent left to the multipliers
NARROWEST = 24
GIANT = 0.2  # of a typical capacity, and at least ten mean demands
NEAREST = 5  # customers, whose lists say which sites are near a site


@dataclass(frozen=True)
class Master:
    instance: Instance
    problem: Problem
    widths: Ints  # per customer: the sites listed, at most
    halt: Ints

    @staticmethod
    def of(instance: Instance, halt: Ints, widths: Ints | None = None) -> "Master":
        widths = _first_widths(instance, NARROWEST) if widths is None else widths
        return Master(instance, pack(instance, widths, stopped=halt.any), widths, halt)

    @cached_property
    def complete(self) -> bool:
        """Whether every allowed pair is listed."""
        return bool(self.problem.beyond.min() == np.inf)

    @cached_property
    def demand(self) -> int:
        return int(self.problem.demand.sum())

    @cached_property
    def columns(self) -> Columns:
        return by_site(self.problem)

    @cached_property
    def rent(self) -> Floats:
        """Fixed cost per unit of capacity; nothing for a site that is open anyway."""
        problem = self.problem
        rent = (problem.state == FREE) * problem.fixed_cost / np.maximum(problem.capacity, 1)
        return np.where(problem.state == CLOSED, np.inf, rent)

    def only(self, opened: Ints) -> States:
        """The set of these sites and those that must open."""
        state = np.where(self.problem.state == OPEN, OPEN, CLOSED).astype(np.int8)
        state[opened] = OPEN
        return state

    def cheapest_cover(self, need: float) -> Ints:
        """The sites of lowest rent that have this much capacity, or all that may open."""
        problem = self.problem
        order = np.lexsort((self.rent, problem.state != OPEN))
        order = order[problem.state[order] != CLOSED]
        order = order[order < len(self.instance.capacity)]  # not the site for the unserved
        enough = np.searchsorted(np.cumsum(problem.capacity[order]), need) + 1
        return np.asarray(order[:enough])

    @cached_property
    def crowded(self) -> bool:
        """Whether sites hold so many customers that splitting one hardly changes their worth."""
        return len(self.problem.demand) >= SIZES.splittable * len(self.cheapest_cover(self.demand))

    @cached_property
    def going_rent(self) -> float:
        """A guess at the price of capacity: the rent of the last site that the demand needs."""
        cover = self.cheapest_cover(self.demand)
        if len(cover) <= self.instance.min_open or self.demand == 0:
            return 0.0
        penalty = self.instance.unserved_penalty
        unit = self.instance.demand.sum() / self.demand
        return min(self.rent[cover[-1]], np.inf if penalty is None else np.min(penalty) * unit)

    @cached_property
    def rebate(self) -> float:
        """A price per unit of demand that is paid outside the multipliers.

        Where fixed costs dominate, multipliers are far above the costs of the nearest sites, and
        lists that reach them would be long. Instead each open site gets this rebate on its capacity
        and the demand pays it back. That never overcharges a plan, and undercharges only its
        unused room.
        """
        if self.complete or self.going_rent == 0:
            return 0.0
        reach = np.median(self.problem.beyond / np.maximum(self.problem.demand, 1))
        return max(0.0, self.going_rent - HEADROOM * float(reach))

    @cached_property
    def _rebated(self) -> tuple[Problem, Columns]:
        problem, columns = self.problem, self.columns
        if not self.rebate:
            return problem, columns
        fixed_cost = problem.fixed_cost - self.rebate * problem.capacity
        if self.instance.unserved_penalty is not None:  # that site gets it on its load instead
            fixed_cost[-1], cost, last = 0.0, columns.cost.copy(), slice(columns.start[-2], None)
            cost[last] -= self.rebate * problem.demand[columns.customer[last]]
            columns = columns._replace(cost=cost)
        return problem._replace(fixed_cost=fixed_cost), columns

    def first_multipliers(self) -> Floats:
        """Each customer's least cost, were capacity rented out at no less than the going rent."""
        problem, rent = self.problem, np.maximum(self.rent, self.going_rent) - self.rebate
        if self.instance.unserved_penalty is not None:
            rent[-1] = -self.rebate
        counts = np.diff(problem.start)
        full = problem.cost + rent[problem.site] * np.repeat(problem.demand, counts)
        least = np.minimum.reduceat(np.append(full, np.inf), problem.start[:-1])
        return np.where(counts > 0, least, np.nan_to_num(problem.beyond, posinf=0))

    def ascend(
        self, state: States, start: Floats, effort: Effort, halt: Ints, spare: int = 0
    ) -> Ascent:
        """With `spare` capacity asked for, the bound holds only for sets that have it."""
        need, repaid = self.demand + spare, self.rebate * self.demand * (1 - 1e-13)
        effort = effort._replace(cutoff=effort.cutoff - repaid, flips=SIZES.flips)
        domain = Domain(state, self.problem.counts, need)
        ascent = ascend(*self._rebated, domain, start, effort, halt)
        return ascent._replace(bound=ascent.bound + repaid, forced=ascent.forced + repaid)

    def assignment(self, state: States) -> tuple[Subproblem, bool]:
        """The problem left on a set of sites, and whether it has all their allowed pairs."""
        problem = self.problem
        if not self.complete:
            closed = state[: len(self.instance.capacity)] == CLOSED
            widths = _first_widths(self.instance, SIZES.listed_open)
            problem = pack(self.instance, widths, closed, self.halt.any)
        return Subproblem.on_sites(problem, state), bool(problem.beyond.min() == np.inf)

    def around(self, centre: int, is_open: Bools, size: int) -> Ints:
        """The sites near this one, nearest first, up to `size` open ones."""
        order, k = self._neighbours(centre), 1
        while k < len(order) and np.count_nonzero(is_open[order]) < size and not self.complete:
            # Short lists reach only a few open sites. The one for the unserved is near to all.
            further = (
                self._neighbours(order[k]) if order[k] < len(self.instance.capacity) else order
            )
            order, k = np.append(order, further[~np.isin(further, order)]), k + 1 + k // 8
        return order[: np.searchsorted(np.cumsum(is_open[order]), size, "right")]

    def _neighbours(self, centre: int) -> Ints:
        """The sites that this one's nearest customers like best."""
        problem, columns = self.problem, self.columns
        here = slice(columns.start[centre], columns.start[centre + 1])
        customers = columns.customer[here]
        distance = np.zeros(len(problem.state))
        nearest = customers[np.argsort(columns.pair[here] - problem.start[customers])[:NEAREST]]
        longest = self.widths[nearest].max(initial=0)
        for i in nearest:
            listed = problem.site[problem.start[i] : problem.start[i + 1]]
            distance[listed] += np.arange(len(listed)) - longest - 1
        distance[centre] = -np.inf
        near = np.flatnonzero(distance)
        return near[np.argsort(distance[near], kind="stable")]

    def twins(self, site: int) -> list[int]:
        """The sites that no plan can tell from this one, itself included.

        Assumes that every pair is listed, and that no rule tells them apart.
        """
        problem, columns = self.problem, self.columns

        def column(j: int) -> tuple[bytes, bytes, int, float]:
            here = slice(columns.start[j], columns.start[j + 1])
            pairs = columns.customer[here].tobytes(), columns.cost[here].tobytes()
            return *pairs, problem.capacity[j], problem.fixed_cost[j]

        alike = np.flatnonzero(self._signature == self._signature[site]).tolist()
        if len(alike) == 1 or not self.complete or Assumption.PLAIN not in holding(self.instance):
            return [site]
        return [j for j in alike if column(j) == column(site)]

    @cached_property
    def _signature(self) -> Floats:
        problem = self.problem
        return np.bincount(problem.site, problem.cost, len(problem.state)) + problem.fixed_cost


def _first_widths(instance: Instance, least: int) -> Ints:
    """A giant customer lists all sites, as few of its nearest may have the room."""
    demand, sites = instance.demand, len(instance.capacity)
    width = max(least, SIZES.listed_pairs // len(demand))
    giant = demand > max(GIANT * np.median(instance.capacity), 10 * demand.mean())
    return np.where(giant, max(width, min(sites, SIZES.listed_pairs // max(1, giant.sum()))), width)
