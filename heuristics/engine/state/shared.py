"""What the engine's sources of work share."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import Duals, States
from ..bound.ascent import Ascent
from ..bound.cuts import NO_CUTS, Cuts
from ..policy import shares
from ..policy.params import EngineParams
from ..policy.sizes import SIZES
from ..tree.master import Master
from .cutoff import Bounds
from .drafts import Drafts
from .market import Market
from .pool import Pool

FAR = 1.03  # times the bound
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
    jobs: int = 0  # written by the scheduler: done so far

    def note_root(self, root: Ascent, settled: bool = False) -> None:
        self.state, self.duals, self.leaning = root.state, root.duals, root.usage
        self.steadying = root.bound - self.root_bound < STEADY * root.bound
        self.root_bound = max(self.root_bound, root.bound)
        self.usage = root.usage if settled else self.usage
        self.bounds.report(root.bound)

    @cached_property
    def drafts(self) -> Drafts:
        return Drafts(self.bounds.incumbent)

    def offer(self, plan: Ints | None) -> None:
        if plan is not None:
            self.bounds.offer(plan)

    def own_rng(self) -> np.random.Generator:
        return np.random.default_rng(self.rng.integers(2**62))

    def best_state(self) -> States | None:
        """The incumbent's set of sites, if that is worth building on."""
        best = self.bounds.incumbent.best
        return None if best is None or self.rough else self.master.only(best.open_sites)

    @property
    def large(self) -> bool:
        """Whether plans are better improved by regions than searched for as a whole."""
        best = self.bounds.incumbent.best
        return len(self.master.problem.demand) > SIZES.many_customers or bool(
            best and len(best.open_sites) > SIZES.many_sites
        )

    @property
    def far(self) -> bool:
        """Whether there is a plan, but far from the bound."""
        return FAR * self.root_bound < self.bounds.incumbent.cost < math.inf

    @property
    def guiding(self) -> bool:
        """Whether the root's multipliers are good enough to dive from."""
        return self.usage is not None or self.steadying

    @property
    def rough(self) -> bool:
        """Whether the best plan is not yet worth polishing."""
        return self.far and not self.dived

    @property
    def relocatable(self) -> bool:
        """Whether dives alone are unlikely to find the best sites soon."""
        incumbent = self.bounds.incumbent
        late = self.jobs > (3 if self.large else shares.RELOCATE_JOBS)
        return self.master.by_rounds or (late and incumbent.bound < OPEN_GAP * incumbent.cost)

    @property
    def closed_share(self) -> float:
        """How much of the gap at the root the tree has closed."""
        incumbent = self.bounds.incumbent
        gap = incumbent.cost - self.root_bound
        return max(0.0, incumbent.bound - self.root_bound) / gap if 0 < gap < math.inf else 0.0
