"""What the engine's sources of work share."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from sscflp.model import Floats

from ...problem.arrays import OPEN, Duals, Plan, States
from ...problem.form import Solution
from ...problem.packing import unpack
from ...runtime.record import Record
from ..bound.ascent import Ascent
from ..bound.cuts import NO_CUTS, Cuts
from ..bound.guesses import ONE_MORE, at_limit
from ..leaves.leaf import Attempt, Leaf, Mip
from ..leaves.rows.leaf import RowsLeaf
from ..master import Master
from ..policy import shares
from ..policy.params import EngineParams
from ..policy.sizes import SIZES
from .cutoff import Bounds
from .drafts import Drafts
from .market import Market
from .pool import Pool
from .working import WorkingPlan

FAR, HOPELESS = 1.03, 1.25  # times the bound
OPEN_GAP = 0.997  # of the best plan's cost: with a lower bound, its sites are in doubt
STEADY = 0.003  # of the bound


@dataclass
class SearchState:
    """Read and changed only while a job is picked or committed; `master` at any time."""

    master: Master
    bounds: Bounds
    params: EngineParams
    rng: np.random.Generator
    # The root's, written by `note_root`:
    state: States  # with the sites that its bound has fixed
    duals: Duals
    cuts: Cuts = NO_CUTS  # which `duals` has multipliers for
    root_bound: float = -math.inf
    leaning: Floats | None = None  # how often its relaxation chose each site
    usage: Floats | None = None  # the same, once it has settled
    splitting: bool = False  # whole customers hardly raised its bound, so nodes split them
    rooted: bool = False  # the tree may start
    steadying: bool = False  # its last round gained little
    pool: Pool = field(default_factory=Pool)
    market: Market = field(default_factory=Market)
    dived: bool = False  # written by `Diving`: the dives have had their say
    progress: float = 0.0  # written by `Relocating`: how often it has gained of late
    jobs: int = 0  # written by the scheduler: done so far
    mip: Mip | None = None
    tree_effort: float = 1.0
    binding: bool = False  # by the root's prices: more than capacities limit what sites hold
    _leaves: WeakValueDictionary[bytes, RowsLeaf] = field(default_factory=WeakValueDictionary)

    def note_root(self, root: Ascent, settled: bool = False) -> None:
        self.state, self.duals, self.leaning = root.state, root.duals, root.usage
        self.steadying = root.bound - self.root_bound < STEADY * root.bound
        self.root_bound = max(self.root_bound, root.bound)
        self.binding = self.master.binding(root.duals, root.usage)
        if self.usage is None and self.working.priced:
            n = len(self.master.form.demand)
            self.working.guide(root.duals.service[n : n + len(self.master.form.rows.limit)])
        self.usage = root.usage if settled else self.usage
        self.bounds.report(root.bound)

    @property
    def record(self) -> Record:
        return self.bounds.record

    @cached_property
    def working(self) -> WorkingPlan:
        return WorkingPlan(self.record)

    @cached_property
    def drafts(self) -> Drafts:
        return Drafts(self.record)

    def offer(self, plan: Plan, state: States) -> bool:
        """False if it would be the best plan, but breaks a rule that the plain leaf ignores."""
        form, working = self.master.form, self.working
        if plan.assignment is None or (plan.cost >= self.record.cost and not working.priced):
            return True
        opened = np.flatnonzero(state[: len(form.state)] == OPEN)
        plants = self.master.plants_in(state)
        working.offer(unpack(form, plan.assignment), opened, plan.shares, plants)
        return form.one_capacity or self.record.cost <= plan.cost * (1 + 1e-10)

    def attempt(self) -> Attempt:
        bounds, planless = self.bounds, self.record.cost == math.inf
        figures = bounds.cutoff, bounds.cutoff_at, bounds.unit, planless, self.large
        return Attempt(self.master, self.own_rng(), *figures, self.params, self.mip)

    def rows_leaf(
        self, state: States, bound: float, duals: Duals | None = None, hope: float = 0.0
    ) -> RowsLeaf:
        """The one that this set has, or else a new one."""
        new = RowsLeaf(state, bound, duals or self.duals, hope)
        leaf = self._leaves.setdefault(state.tobytes(), new)
        leaf.bound = max(leaf.bound, bound)
        return leaf

    def refine(self, plan: Solution) -> None:
        """Queue a good plan's set for the leaf under rows."""
        if not self.pool.knows(state := self.master.set_of(plan)):
            hope = max(self.record.bound, self.working.estimate if self.working.plan else 0.0)
            self.pool.add(self.rows_leaf(state, 0.0, hope=hope), self.bounds.cutoff)

    def stake(self, leaf: Leaf) -> float:
        """How much of the whole gap is a leaf's own, from 0 to 1."""
        cutoff = self.bounds.cutoff
        return min(1.0, (cutoff - leaf.bound) / max(cutoff - self.record.bound, 1e-300)) ** 2

    def site_price(self, plan: Solution, rng: np.random.Generator) -> float:
        """On the market, where no more sites may open; else 0."""
        if self.master.form.split or not at_limit(self.master.form, plan):
            return 0.0
        self.market.review(plan)
        price = self.market.price(ONE_MORE * plan.cost / len(plan.open_sites), rng)
        return unit * round(price / unit) if (unit := self.bounds.unit) else price

    def own_rng(self) -> np.random.Generator:
        return np.random.default_rng(self.rng.integers(2**62))

    def best_state(self) -> States | None:
        """The best plan's set of sites, if that is worth building on."""
        best = self.record.solution
        return None if best is None or self.rough else self.master.set_of(best)

    @property
    def large(self) -> bool:
        """Whether plans are better improved by regions than searched for as a whole."""
        best = self.working.plan
        return len(self.master.problem.demand) > SIZES.many_customers or bool(
            best and len(best.open_sites) > SIZES.many_sites
        )

    @property
    def far(self) -> bool:
        """Whether there is a plan, but far from the bound."""
        return FAR * self.root_bound < self.record.cost < math.inf

    @property
    def guiding(self) -> bool:
        """Whether the root's multipliers are good enough to dive from."""
        near = self.record.cost < HOPELESS * self.root_bound
        return self.usage is not None or (self.steadying and near)

    @property
    def haste(self) -> float:
        """From 0 to 1: how surely the first plan, early on, still gains by moving its sites.

        It is 0 unless only their number limits the sites, for elsewhere dives do better.
        """
        if not self.master.scarce or self.master.form.fixed_cost.any():
            return 0.0
        return self.progress * max(0.0, 1 - (self.jobs / shares.HASTY_JOBS) ** 2)

    @property
    def rough(self) -> bool:
        """Whether the best plan is not yet worth polishing."""
        return self.far and not self.dived

    @property
    def relocatable(self) -> bool:
        """Whether dives alone are unlikely to find the best sites soon."""
        record = self.record
        wait = shares.RELOCATE_JOBS[self.master.form.network is not None]
        late = self.jobs > (3 if self.large else wait)
        return self.master.by_rounds or (late and record.bound < OPEN_GAP * record.cost)

    @property
    def bound_share(self) -> float:
        """Of the time, for the tree: more as it closes the root's gap, and less as time goes by."""
        record = self.record
        gap = record.cost - self.root_bound
        closed = max(0.0, record.bound - self.root_bound) / gap if 0 < gap < math.inf else 0.0
        patience = max(shares.LEAST_PATIENCE, 1 / (1 + self.jobs / shares.LONG_SEARCH))
        share = shares.BOUND + shares.BOUND_CLOSING * closed**2
        if (best := record.solution) and len(best.open_sites) > SIZES.many_sites:
            share *= shares.BOUND_WIDE
        return self.params.bound_effort * self.tree_effort * patience * share
