"""The master problem: a whole standard form, as the search over sites sees it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sscflp.model import Bools, Floats, Ints, PointCosts

from ..compile.ordering import HUGE
from ..problem.arrays import CLOSED, FREE, OPEN, Counts, Duals, Plan, Problem, States
from ..problem.columns import Columns, by_site
from ..problem.form import Solution, StandardForm
from ..problem.geography import Geography, geography, weights
from ..problem.packing import pack, unpack
from ..problem.table import PairTable
from ..problem.tabling import dearest, tabulate
from .bound.ascent import Ascent, Effort, ascend, heading_from
from .bound.core import AllPairs, Core, CoreAscent
from .bound.cuts import NO_CUTS, Cuts
from .bound.plant_rows import with_plants, zones_of
from .bound.rules import NO_RULES, Rules
from .bound.ruling import rules_of
from .bound.selection import Domain
from .bound.supply import products_costs
from .nearest.barring import unbarred
from .policy.sizes import SIZES

GIANT = 0.2  # of a typical capacity, and at least ten mean demands
NEAREST = 5  # customers, whose lists say which sites are near a site
FLAT = 0.9  # of the pairs cost as much as their customer's cheapest
HEADROOM = 10  # capacities: a site's knapsack sees about so much demand
SAMPLE = 30_000  # customers, who say how far that is
BINDING = 0.02  # of the open sites: a rule on what they hold that binds at no more is loose


@dataclass(frozen=True)
class Master:
    form: StandardForm
    problem: Problem  # with all pairs, or else with each customer's nearest sites
    halt: Ints
    tabulated: PairTable | None = None  # or else `table` is made when it is first needed

    @staticmethod
    def of(form: StandardForm, halt: Ints, threads: int = 1) -> "Master":
        if form.costs.count <= SIZES.listed_pairs:
            return Master(form, pack(form, stopped=halt.any), halt)
        width = max(SIZES.listed_sites, SIZES.listed_pairs // len(form.demand))
        if threads == 1:
            return Master(form, pack(form, width, stopped=halt.any), halt)
        with ThreadPoolExecutor(1) as beside:  # the lists and the table take about as long
            table = beside.submit(tabulate, form, SIZES.stored_pairs, halt.any)
            return Master(form, pack(form, width, stopped=halt.any), halt, table.result())

    @cached_property
    def plants(self) -> slice:
        """Where they stand among the problem's sites."""
        return slice(len(self.form.state) + self.form.outside, len(self.problem.state))

    @cached_property
    def complete(self) -> bool:
        """Whether every allowed pair is listed."""
        return bool(self.problem.beyond.min() == np.inf)

    @cached_property
    def flat(self) -> bool:
        """Whether it seldom matters which of its allowed sites serves a customer."""
        problem = self.problem
        some = np.arange(0, len(problem.site), len(problem.site) // 1000 + 1)
        some = some[problem.site[some] < len(self.form.state)]
        first = problem.start[np.searchsorted(problem.start, some, "right") - 1]
        tied = (problem.cost[some] == problem.cost[first])[some > first]
        network = self.form.network
        if network is not None and network.ceiling:
            return False
        return len(tied) > 0 and bool(tied.mean() > FLAT)

    @cached_property
    def scarce(self) -> bool:
        """Whether a limit on their number may be all that keeps sites from opening."""
        state = self.problem.state[: self.plants.start]
        return bool(self.problem.counts.most[-1] < np.count_nonzero(state != CLOSED))

    @cached_property
    def by_rounds(self) -> bool:
        """Whether the root's ascent is long enough to be cut into jobs, which step on cores."""
        many = len(self.problem.demand) > SIZES.many_customers and self.crowded
        slow = (self.flat or self.scarce or many) and len(self.problem.site) > SIZES.root_pairs
        return slow or not self.complete

    @cached_property
    def demand(self) -> int:
        return int(self.problem.demand.sum())

    @cached_property
    def sizes(self) -> int:
        """About how many of its sites are one of the user's."""
        return round(len(self.form.place) / len(np.unique(self.form.place)))

    @cached_property
    def rules(self) -> Rules:
        if self.form.plain:
            return NO_RULES
        opened = max(len(self.cheapest_cover(self.demand)), self.form.min_open)
        rules = rules_of(self.form, self.problem, opened, self.complete)
        if (network := self.form.network) is None:
            return rules
        zone = zones_of(network, self.geography.customers)
        return with_plants(rules, self.form, self.problem, zone)

    @cached_property
    def ceiling(self) -> float:
        """No plan costs so much."""
        problem = self.problem
        each = (
            np.append(problem.cost, 0.0)[problem.start[1:] - 1]
            if self.complete
            else dearest(self.table)
        )
        flows = 0.0 if self.form.network is None else self.form.network.ceiling
        return float(1.01 * (each.sum() + flows + problem.fixed_cost.clip(0).sum()) + 1)

    @cached_property
    def columns(self) -> Columns:
        return by_site(self.problem)

    @cached_property
    def table(self) -> PairTable:
        return self.tabulated or tabulate(self.form, SIZES.stored_pairs, self.halt.any)

    @cached_property
    def geography(self) -> Geography:
        return geography(self.form, self.problem)

    @cached_property
    def weight(self) -> Floats:
        return weights(self.form)

    @cached_property
    def rent(self) -> Floats:
        """Fixed cost per unit of capacity; nothing for a site that is open anyway."""
        problem = self.problem
        rent = (
            (problem.state == FREE) * problem.fixed_cost.clip(0) / np.maximum(problem.capacity, 1)
        )
        return np.where(problem.state == CLOSED, np.inf, rent)

    def all_costs(self) -> Floats | None:
        """Every value that a pair's cost takes, if that is quick to tell. HUGE bars a pair."""
        if self.form.network is not None and self.form.network.ceiling:
            return None
        if self.complete or (type(self.form.costs) is PointCosts and not self.flat):
            return self.problem.cost if self.complete else None
        table, points = self.table, self.table.points
        if points.weight.any() or points.sites[3::4].any() or table.beyond.min() < np.inf:
            return None
        return table.cost[: table.start[-1]]

    def only(self, opened: Ints) -> States:
        """The set of these sites and those that must open."""
        state = np.where(self.problem.state == OPEN, OPEN, CLOSED).astype(np.int8)
        state[opened] = OPEN
        return state

    def set_of(self, plan: Solution) -> States:
        """Its open sites and plants."""
        plants = [] if plan.plants is None else self.plants.start + np.flatnonzero(plan.plants)
        return self.only(np.append(plan.open_sites, plants).astype(np.int64))

    def plants_in(self, state: States) -> Bools | None:
        return None if self.form.network is None else state[self.plants] == OPEN

    def cheapest_cover(self, need: float) -> Ints:
        """The sites of lowest rent that have this much capacity, or all that may open."""
        problem = self.problem
        order = np.lexsort((self.rent, problem.state != OPEN))
        order = order[problem.state[order] != CLOSED]
        order = order[order < len(self.form.state)]  # not the site for the unserved
        enough = np.searchsorted(np.cumsum(problem.capacity[order]), need) + 1
        return np.asarray(order[:enough])

    @cached_property
    def crowded(self) -> bool:
        """Whether sites hold so many customers that splitting one hardly changes their worth."""
        opened = max(len(self.cheapest_cover(self.demand)), self.form.min_open)
        return len(self.problem.demand) >= SIZES.splittable * opened

    @cached_property
    def going_rent(self) -> float:
        """A guess at the price of capacity: the rent of the last site that the demand needs."""
        cover = self.cheapest_cover(self.demand)
        if len(cover) <= self.form.min_open or self.demand == 0:
            return 0.0
        some = self.problem.demand > 0
        return float(
            min(self.rent[cover[-1]], (self.form.unserved[some] / self.problem.demand[some]).min())
        )

    def first_duals(self, price: Floats | None = None) -> Duals:
        """Each customer's least cost at these prices of room, or at no less than the going rent."""
        if price is None:
            rent = np.maximum(self.rent, self.going_rent)
            if self.form.outside:
                rent[len(self.form.state)] = 0
            price = np.minimum(rent, self.going_rent)
        else:
            rent = self.rent + price
        problem, counts = self.problem, np.diff(self.problem.start)
        full = problem.cost + rent[problem.site] * np.repeat(problem.demand, counts)
        least = np.minimum.reduceat(np.append(full, np.inf), problem.start[:-1])
        service = np.where(counts > 0, least, np.nan_to_num(problem.beyond, posinf=0))
        service, rents = self.multipliers(service), len(rent) * self.rules.loads
        return Duals(service, price, np.zeros(rents))

    def multipliers(self, service: Floats, price: Floats | None = None) -> Floats:
        """All of them, from the customers' and the form's rows'. It adds what the products cost."""
        n, supply, problem = len(service), self.rules.supply, self.problem
        u = np.pad(service, (0, len(self.rules.limit)))
        u[n : n + len(self.form.rows.limit)] = 0 if price is None else price
        if (network := self.form.network) is not None:
            rent = (network.state == FREE) * network.fixed_cost / (network.capacity + 1e-100)
            u[n + supply.first :][: len(rent)] = np.minimum(rent, 1e100) * (network.capacity > 0)
            listed = np.flatnonzero(np.diff(problem.start))
            nearest = problem.site[problem.start[listed]].astype(np.int64)
            cost = products_costs(supply, u[n:], problem.state, listed, nearest)
            u[listed] += np.where(cost < 1e120, cost, 0)
        return u

    def domain(self, state: States, counts: Counts | None = None, cuts: Cuts = NO_CUTS) -> Domain:
        return Domain(state, counts or self.problem.counts, self.demand, cuts, self.rules)

    def ascend(self, domain: Domain, duals: Duals, effort: Effort, halt: Ints) -> Ascent:
        """A bound on all pairs, from these multipliers."""
        effort, start = effort._replace(flips=SIZES.flips), heading_from(duals.service, effort)
        if self.complete and not domain.cuts.unit.size:
            columns = self.columns
            if self.form.nearest is not None:
                customers = len(self.form.demand)
                columns = unbarred(columns, self._trips, domain.state, domain.counts, customers)
            return ascend(self._padded, columns, domain, start, effort, halt)
        return self.on_core(domain, duals).run([start], effort, halt)

    def on_core(self, domain: Domain, duals: Duals) -> CoreAscent:
        return CoreAscent(self._all_pairs, domain, duals)

    def core(self, domain: Domain, duals: Duals, halt: Ints) -> Core | None:
        """The sites and pairs that a dive needs."""
        if self.complete and not domain.cuts.unit.size:
            return Core(np.arange(len(domain.state)), self._padded, self.columns, domain)
        return self.on_core(domain, duals).core_at(duals.service, self.crowded, halt)

    def binding(self, duals: Duals, usage: Floats | Bools) -> bool:
        """Whether more than capacities limit what the sites in use hold, going by their prices."""
        if self.form.one_capacity or self.form.split:
            return self.form.split
        tight = (duals.room < 0) | duals.rent.reshape(len(usage), self.rules.loads).any(1)
        return bool(usage[tight].sum() > BINDING * usage.sum())

    @property
    def unwieldy_flows(self) -> bool:
        """Whether a set's linear program, with the plants' flows, is too slow to look for plans."""
        many = len(self.form.demand) > SIZES.region_customers
        return many and self.form.network is not None and self.form.nearest is None

    def landed(self, duals: Duals, state: States) -> StandardForm:
        """The form with its rows and these plants at an ascent's prices."""
        form, network, n = self.form, self.form.network, len(self.form.demand)
        assert network is not None
        if count := len(form.rows.limit):
            form = form.priced(duals.service[n : n + count], np.zeros(count, np.bool_))
        plant, line = network.limit_prices(duals.service[n + count :])
        return form.landed(network.units(state[self.plants] == OPEN, plant + line))

    def needs_rows(self, duals: Duals, state: States) -> bool:
        """Whether the plain leaf is unlikely to keep the rules on this set."""
        on_pairs = duals.service[len(self.form.demand) :][: self.form.rows.paired]
        return bool(on_pairs.any() or self.form.network or self.form.nearest) or self.binding(
            duals, state == OPEN
        )

    def solution(self, plan: Plan, state: States) -> Solution:
        """A plan on a set of sites, priced and checked."""
        assert plan.assignment is not None
        opened = np.flatnonzero(state[: len(self.form.state)] == OPEN)
        assignment = unpack(self.form, plan.assignment)
        return self.form.solution(assignment, opened, plan.shares, self.plants_in(state))

    @cached_property
    def _trips(self) -> Floats:
        """See `unbarred`."""
        assert self.form.nearest is not None
        columns, m = self.columns, len(self.form.state)
        site = np.repeat(np.arange(m), np.diff(columns.start[: m + 1]))
        trips = self.form.nearest.of(columns.customer[: len(site)].astype(np.int64), site)
        return np.pad(trips, (0, len(columns.cost) - len(site)), constant_values=np.nan)

    @cached_property
    def _padded(self) -> Problem:
        """To the ascent, each row is one more customer, who has no demand and no pairs."""
        problem, rows = self.problem, (0, len(self.rules.limit))
        if not rows[1]:
            return problem
        return problem._replace(
            demand=np.pad(problem.demand, rows),
            start=np.pad(problem.start, rows, "edge"),
            beyond=np.pad(problem.beyond, rows, constant_values=HUGE),
        )

    @cached_property
    def _all_pairs(self) -> AllPairs:
        from scipy.spatial import cKDTree

        form, demand = self.form, self.problem.demand
        everyone, reach = np.flatnonzero(demand), []
        everyone = everyone[:: (stride := len(everyone) // SAMPLE + 1)]
        for j in range(0, len(form.capacity), len(form.capacity) // 12 + 1):
            rate = form.costs.of(everyone, np.array([j])) / demand[everyone]
            order = np.argsort(rate)
            held = stride * np.cumsum(demand[everyone[order]], dtype=np.float64)
            last = np.searchsorted(held, HEADROOM * float(self.problem.capacity[j]))
            reach.append(
                rate[order[last]] - rate[order[0]]
                if last < len(order) and rate[order[last]] < np.inf
                else np.inf
            )
        headroom = min(float(np.median(reach)) or np.inf, 1e200)
        tour = cKDTree(self.geography.sites, 1).indices.astype(np.int64)
        tour = np.append(tour, np.arange(len(tour), len(self.problem.state)))
        return AllPairs(self.problem, self.table, tour, form.rows.on_pairs, headroom, form.split)

    def lists(self, state: States) -> tuple[Problem, bool]:
        """Lists for a set of sites, and whether they have all its allowed pairs."""
        problem, closed = self.problem, state[: len(self.form.state)] == CLOSED
        if self.form.nearest is not None:
            problem = pack(self.form.on_nearest(~closed), None, closed, self.halt.any)
        elif not self.complete:
            problem = pack(self.form, _widths(self.form), closed, self.halt.any)
        return problem, bool(problem.beyond.min() == np.inf)

    def around(self, centre: int, is_open: Bools, size: int) -> Ints:
        """The sites near this one, nearest first, up to `size` open ones."""
        dense = 2 * len(self.problem.site) > len(self.problem.demand) * len(is_open)
        if dense or centre >= len(self.form.state):
            order = self._neighbours(centre)
        else:  # short lists reach only a few open sites
            order = np.argsort(self.geography.from_site(centre), kind="stable")
        return order[: np.searchsorted(np.cumsum(is_open[order]), size, "right")]

    def _neighbours(self, centre: int) -> Ints:
        """The sites that this one's nearest customers like best."""
        problem, columns = self.problem, self.columns
        here = slice(columns.start[centre], columns.start[centre + 1])
        customers = columns.customer[here]
        distance = np.zeros(len(problem.state))
        nearest = customers[np.argsort(columns.pair[here] - problem.start[customers])[:NEAREST]]
        longest = max(len(problem.state), SIZES.listed_pairs // len(problem.demand))
        for i in nearest:
            listed = problem.site[problem.start[i] : problem.start[i + 1]]
            distance[listed] += np.arange(len(listed)) - longest - 1
        distance[centre] = -np.inf
        near = np.flatnonzero(distance)
        return near[np.argsort(distance[near], kind="stable")]

    def twins(self, site: int) -> list[int]:
        """The sites that no plan can tell from this one, itself included."""
        if not (self.complete and self.form.plain):
            return [site]
        problem, columns = self.problem, self.columns

        def column(j: int) -> tuple[bytes, bytes, int, float]:
            here = slice(columns.start[j], columns.start[j + 1])
            pairs = columns.customer[here].tobytes(), columns.cost[here].tobytes()
            return *pairs, problem.capacity[j], problem.fixed_cost[j]

        alike = np.flatnonzero(self._signature == self._signature[site]).tolist()
        return alike if len(alike) == 1 else [j for j in alike if column(j) == column(site)]

    @cached_property
    def _signature(self) -> Floats:
        problem = self.problem
        return np.bincount(problem.site, problem.cost, len(problem.state)) + problem.fixed_cost


def _widths(form: StandardForm) -> Ints:
    """Of the lists on one set. A giant customer lists all, as few of its nearest may have room."""
    demand, sites, pairs = form.demand, len(form.capacity), SIZES.listed_pairs
    width = max(SIZES.listed_open, pairs // len(demand))
    giant = demand > max(GIANT * np.median(form.capacity), 10 * demand.mean())
    return np.where(giant, max(width, min(sites, pairs // max(1, giant.sum()))), width)
