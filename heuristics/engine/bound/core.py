"""The ascent on an instance too large to list: steps on a core, and bounds on all pairs.

Each round values every site on all its pairs, which gives a valid bound. The sites that matter and
their likely customers then form the core, a small problem on which the volume algorithm goes on.
The core proves nothing: what it has missed shows in the next round, and joins it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.ordering import HUGE
from ...problem.arrays import CLOSED, FREE, OPEN, Duals, Problem
from ...problem.columns import Columns
from ...problem.pair_rows import PairRows, pair_terms
from ...problem.table import PairTable
from ...problem.tabling import new_offers
from ...problem.terms import NO_TERMS, Terms
from ..policy.sizes import SIZES
from .ascent import NEAR, Ascent, Effort, Heading, ascend, fix_sites, scale_steps
from .cuts import Cuts, scale_cuts
from .pricing import Pricing, gather, select, value_sites
from .relaxation import paid
from .rules import propagate
from .selection import Domain, new_selection
from .separation import USED, Fractional
from .site import new_sites
from .supply import products_costs

STATES = 150  # of a site's knapsack
BREADTH, RESERVES = 2.5, 8  # a column has this many times the customers taken, and those more
TRUST, SHRINK = 0.2, 0.6  # at first, a multiplier may rise by this share of itself in a round
FALL = 2.0  # times as far, it may fall
WARY = 0.15  # with less trust, cores grow broader
SETBACK = 0.5  # of the gain that a core promised: a round that loses more is undone
MISSED = 0.01  # the usage of a site that a core lacked
STRETCHES = 2  # in a round
IDLE = 3  # rounds without progress, after which an ascent has settled
OVERFLOWING = 1e150  # a bound that rises for ever, as there is no plan, stops here
MEMORY = 0.7  # how much of a site's usage stays for the next round
OVERLAP = 30  # times, a core's chosen sites take each customer; at poor multipliers, thousands do
DIVE_TRUST = 2.0  # with less, a dive would not see what it costs to strand a remote customer
DIVE_BREADTH = 2.0  # times as broad, as a dive keeps one core to its end


@dataclass(frozen=True)
class AllPairs:
    """What all ascents on one instance share."""

    problem: Problem  # its lists are not read
    table: PairTable
    tour: Ints  # the sites, in an order that keeps neighbours together
    on_pairs: PairRows
    headroom: float  # see `Pricing`, as for the next
    split: bool


class Core(NamedTuple):
    """Some of the sites, numbered anew, with their likely customers."""

    sites: Ints
    problem: Problem
    columns: Columns
    domain: Domain


class CoreAscent:
    """One domain's ascent. Each `run` goes on where the last one ended."""

    def __init__(self, whole: AllPairs, domain: Domain, duals: Duals) -> None:
        problem, m, n = whole.problem, len(domain.state), len(whole.problem.demand)
        room = duals.room
        self._whole, self._halt = whole, np.zeros(1, np.int64)
        rules = domain.rules._replace(on_pairs=NO_TERMS)
        if whole.table.beyond.min() < np.inf:  # a minimum load might want the pairs left out
            rules, room = rules._replace(min_load=rules.min_load[:0]), room.clip(0)
        self._domain = domain._replace(state=domain.state.copy(), rules=rules)
        self._rows = slice(n, n + len(rules.limit))  # of the multipliers
        self._sites = new_sites(problem, rules, n)
        self._sites.price[:], self._sites.rent[:] = room, duals.rent
        self._selection = new_selection(problem, len(domain.counts.least))
        self._pricing = Pricing(
            whole.table,
            new_offers(whole.table, problem.demand, whole.on_pairs.layers.radius),
            whole.on_pairs,
            problem,
            self._domain,
            self._sites,
            Columns(np.zeros(m + 1, np.int64), np.empty(n, np.int32), np.empty(n), NO_TERMS.row),
            np.zeros(m),
            whole.headroom,
            whole.split,
        )
        self._forced, self._usage = np.full(2 * m, -np.inf), np.zeros(m)
        self._solved = np.zeros(m, np.bool_)
        self._margin = 0.1  # how far above its multiplier a customer's pairs are listed
        self._rounds, self._idle = 0, 0.0
        self._heading, self._value = Heading(room, room, 0.0, room), -math.inf  # where it stands
        self._trust, self._reach = TRUST, room  # and how far that lets each multiplier rise
        self._bound, self._best = -math.inf, np.zeros(self._rows.stop + len(domain.cuts.unit))
        self._top = -math.inf  # the value of `_best`; the bound may come from other cuts, or fixing
        self._highest = self._forced.copy()

    def run(self, starts: Sequence[Heading], effort: Effort, halt: Ints) -> Ascent:
        """As `ascend`, from the best of these headings and its own."""
        self._halt, state = halt, self._domain.state
        if not propagate(self._domain.rules, state):
            self._bound, starts = math.inf, ()
        for start in starts:
            start = start._replace(service=np.minimum(start.service, self._ceiling()))
            before = self._value
            if not math.isclose(max(self._visit(start, before, effort), before), before):
                self._idle = 0
        for left in range(effort.stretches, 0, -STRETCHES):
            if self._settled(effort) or halt[0]:
                break
            self._round(effort._replace(stretches=min(STRETCHES, left), flips=-1))
        usage = self._usage if self._rounds else self._selection.chosen
        usage = np.where(state == FREE, usage, state == OPEN)
        duals = Duals(self._best, self._sites.price.copy(), self._sites.rent.copy())
        forced = self._highest.copy()
        ending = self._heading, self._settled(effort), self._selection.value.copy()
        return Ascent(self._bound, duals, state.copy(), usage, forced, *ending)

    def core_at(self, u: Floats, splitting: bool, halt: Ints) -> Core | None:
        """A core that is broad enough for a dive; None if the domain is empty or it is halted."""
        self._halt, self._trust = halt, DIVE_TRUST
        return self._core(u, DIVE_BREADTH) if math.isfinite(self._survey(u, splitting)) else None

    def solution(self) -> Fractional:
        u, sites = self._heading.service, np.flatnonzero(self._usage > USED)
        value_sites(self._pricing, u, sites, 0, self._halt)
        columns = gather(self._pricing, self._raised(u, 0.3 * np.abs(u)), sites, 50 * len(u))
        sites = sites[: len(columns.start) - 1]
        if len((terms := self._terms(sites, columns)).row):
            columns = columns._replace(cost=columns.cost + terms.charges(u[self._rows]))
        if (supply := self._domain.rules.supply).products:
            pairs = columns.customer.astype(np.int64), np.repeat(sites, np.diff(columns.start))
            landed = products_costs(supply, u[self._rows], self._domain.state, *pairs)
            columns = columns._replace(cost=columns.cost + landed)
        return Fractional(sites, self._usage[sites], self._sites.price[sites], columns)

    def recut(self, cuts: Cuts, service: Floats) -> None:
        """Go on under other cuts. The next `run` needs a start: these multipliers, say."""
        self._domain = self._domain._replace(cuts=cuts)
        self._pricing = self._pricing._replace(domain=self._domain)
        self._trust = max(self._trust, TRUST / 4)
        self._value, self._top, self._best = -math.inf, -math.inf, service

    def _ceiling(self) -> Floats:
        return np.append(
            self._whole.table.beyond, np.full(len(self._best) - self._rows.start, np.inf)
        )

    def _raised(self, u: Floats, by: Floats) -> Floats:
        """The customers' multipliers alone."""
        return np.where(np.arange(len(u)) < self._rows.start, u + by, u)

    def _settled(self, effort: Effort) -> bool:
        return self._idle >= IDLE or self._bound >= min(effort.cutoff, OVERFLOWING)

    def _round(self, effort: Effort) -> None:
        """Climb on a core, within a region of trust that follows how well cores foretell."""
        before, bound = self._value, self._top
        u, breadth = self._heading.service, min(max(1.0, (WARY / self._trust) ** 0.5), 3.0)
        sites, problem, columns, domain = self._core(u, breadth)
        floor, signed = u - FALL * self._reach, self._rows.start * (len(domain.rules.min_load) > 0)
        floor[signed:] = np.maximum(0, floor[signed:])
        start = self._heading._replace(floor=floor)
        ascent = ascend(problem, columns, domain, start, effort, self._halt)
        kept = MEMORY if self._rounds else 0.0
        self._usage *= kept
        self._usage[sites] += (1 - kept) * ascent.usage
        self._rounds += 1
        promised = max(ascent.bound - before, 1e-9 * abs(before), 1e-300)
        value = self._visit(
            ascent.heading, before - SETBACK * promised, effort, (sites, ascent.duals)
        )
        kept = (value - before) / promised if math.isfinite(promised) else 1.0
        self._trust = min(1.0, self._trust * (1.5 if kept > 0.6 else 1.0 if kept > 0.1 else SHRINK))
        if self._heading is not ascent.heading:
            step = min(self._heading.step, ascent.heading.step)
            self._heading = self._heading._replace(direction=ascent.heading.direction, step=step)
        wanted = effort.patience * STRETCHES * min(effort.cutoff - bound, NEAR * abs(bound))
        idle = self._idle + (1.0 if promised <= 2 * wanted else 0.25)  # the core was misled
        self._idle = idle if self._top - bound <= wanted else 0.0

    def _visit(
        self,
        heading: Heading,
        least: float,
        effort: Effort,
        known: tuple[Ints, Duals] | None = None,
    ) -> float:
        """Survey these multipliers, and go on from them if their value is at least so high.

        Some sites' own prices may be `known`.
        """
        own = self._sites
        knowledge = (
            own.price,
            own.rent,
            own.takes,
            self._forced,
            self._solved,
            self._selection.chosen,
        )
        earlier = [one.copy() for one in knowledge]
        if known is not None:
            sites, duals = known
            own.price[sites] = duals.room
            own.rent.reshape(len(own.price), own.rules.loads)[sites] = duals.rent.reshape(
                len(sites), own.rules.loads
            )
        value = self._survey(heading.service, effort.splitting)
        if value > self._top:
            self._bound, self._top, self._best = max(value, self._bound), value, heading.service
        if -math.inf < value < effort.cutoff:
            np.maximum(self._highest, self._forced, out=self._highest)
            self._bound = fix_sites(self._domain, self._highest, self._bound, effort.cutoff)
        if value >= least:
            self._heading, self._value = heading, value
        else:
            missed = self._selection.chosen > 0
            self._usage[missed] = np.maximum(self._usage[missed], MISSED)
            for one, copy in zip(knowledge, earlier, strict=True):
                one[:] = copy
        return value

    def _survey(self, u: Floats, splitting: bool) -> float:
        """The bound at these multipliers; -inf if halted.

        A site's last price of room underestimates its value, so only the sites that this selects,
        and ever more of their nearest rivals, get a knapsack until the selection stands.
        """
        pricing, selection, solved = self._pricing, self._selection, self._solved
        state, base, tour = self._domain.state, paid(self._domain, u), self._whole.tour
        solved[:], fixed = state == CLOSED, self._whole.problem.fixed_cost
        if len(price := u[self._rows]):
            fixed = fixed + self._domain.rules.on_sites.charges(price)
        batch, states, more = tour[~solved[tour]], -1, 8
        while value_sites(pricing, u, batch, states, self._halt):
            solved[batch] = states >= 0
            selection.value[:] = fixed - pricing.profit
            bound = select(self._domain, selection, self._sites.sack, base, self._forced)
            batch = np.flatnonzero((selection.chosen > 0) & ~solved)
            if not len(batch) or bound == math.inf:
                return bound
            rivals, more = np.flatnonzero(~solved), 2 * more
            batch = np.union1d(batch, rivals[np.argsort(self._forced[1::2][rivals])[:more]])
            states = 0 if splitting else STATES
        return -math.inf

    def _core(self, u: Floats, breadth: float) -> Core:
        problem, domain, scale = self._whole.problem, self._domain, np.empty(len(u))
        demand = np.pad(problem.demand, (0, len(u) - self._rows.start))  # rows and cuts have none
        scale_steps(domain, u, size := demand.astype(np.float64), scale)
        scale_cuts(domain.cuts, u, size, scale)
        sites, columns = self._listing(u, scale, breadth)
        reach = self._reach = self._trust * scale
        reach[self._rows] = self._trust * u[self._rows]
        beyond = np.minimum(u + reach, self._ceiling())
        beyond[self._rows] = HUGE  # once the customers' multipliers are capped, no more is gained
        core = problem._replace(
            demand=demand,
            capacity=problem.capacity[sites],
            fixed_cost=problem.fixed_cost[sites],
            start=np.zeros(len(u) + 1, np.int64),
            beyond=beyond,
            state=domain.state[sites],
        )
        counts = domain.counts._replace(place=domain.counts.place[sites])
        rules = domain.rules.on(sites, self._terms(sites, columns))
        if len(rules.on_pairs.row):
            columns = columns._replace(pair=np.arange(len(columns.cost), dtype=np.int32))
        part = Domain(core.state, counts, domain.need, domain.cuts.on_sites(sites), rules)
        return Core(sites, core, columns, part)

    def _terms(self, sites: Ints, columns: Columns) -> Terms:
        if not len((rows := self._whole.on_pairs).row):
            return NO_TERMS
        site = np.repeat(sites.astype(np.int32), np.diff(columns.start))
        return pair_terms(rows, columns.customer, site)

    def _listing(self, u: Floats, scale: Floats, breadth: float) -> tuple[Ints, Columns]:
        """The sites in use, and then in turn the best of all and the best of each district."""
        pricing, state, tour = self._pricing, self._domain.state, self._whole.tour
        needed = np.flatnonzero(np.where(state == FREE, self._selection.chosen > 0, state == OPEN))
        ample = SIZES.core_pairs + OVERLAP * len(u)
        needed = needed[np.argsort(state[needed] == FREE, kind="stable")]
        needed = needed[(np.cumsum(self._sites.takes[needed]) <= ample) | (state[needed] == OPEN)]
        length = BREADTH * (self._sites.takes[needed].mean() if len(needed) else 0) + RESERVES
        count = max(SIZES.core_sites * len(needed), int(SIZES.core_pairs / length), 1)
        plants = self._domain.rules.supply.site
        needed, count = np.union1d(needed, plants[state[plants] != CLOSED]), count + len(plants)
        merit = np.where(state == FREE, self._forced[1::2], np.inf)
        tour = tour[state[tour] == FREE]
        district = np.arange(len(tour)) * max(1, count // 3) // max(1, len(tour))
        leaders = np.lexsort((merit[tour], district))[np.flatnonzero(np.diff(district, prepend=-1))]
        rank = np.argsort(np.argsort(merit, kind="stable")).astype(np.float64)
        rank[tour[leaders]] -= len(state)
        used = np.flatnonzero(self._usage > 0.001)
        rank[used] = -len(state) - self._usage[used]
        rank[needed] = -np.inf
        sites = np.argsort(rank, kind="stable")
        sites = sites[state[sites] != CLOSED][:count]
        value_sites(pricing, u, sites[~self._solved[sites]], 0, self._halt)
        wanted = breadth * (BREADTH * self._sites.takes[sites] + RESERVES)
        for _ in range(6):
            sample = slice(0, None, len(sites) // 20 + 1)
            columns = gather(
                pricing, self._raised(u, self._margin * scale), sites[sample].copy(), 20 * len(u)
            )
            excess = (len(columns.cost) + 1) / (wanted[sample].sum() + 1)
            self._margin = min(1.0, self._margin * min(3.0, max(0.2, excess**-0.7)))
            if 0.6 < excess < 1.5:
                break
        most = min(int(2 * wanted.sum()), 10 * ample) + SIZES.core_pairs
        columns = gather(pricing, self._raised(u, self._margin * scale), sites, most)
        while len(columns.start) <= len(needed):
            most *= 4
            columns = gather(
                pricing, self._raised(u, self._margin * scale), sites[: len(needed)], most
            )
        return sites[: len(columns.start) - 1], columns
