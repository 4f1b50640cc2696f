"""What the engine's sources of work share."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import States
from ..policy.params import EngineParams
from ..policy.sizes import SIZES
from ..tree.master import Master
from .cutoff import Bounds
from .drafts import Drafts
from .pool import Pool

FAR = 1.03  # times the bound


@dataclass
class SearchState:
    """Read and changed only while a job is picked or committed; `master` at any time."""

    master: Master
    bounds: Bounds
    params: EngineParams
    rng: np.random.Generator
    state: States  # at the root, with the sites that its bound has fixed
    multipliers: Floats  # at the root
    root_bound: float = -math.inf
    pool: Pool = field(default_factory=Pool)
    rough: bool = False  # the best plan is far from the bound, and no dive has had its say
    usage: Floats | None = None  # how often the root's relaxation chose each site
    wanted: Ints | None = None  # longer lists, until they are there
    misleading: bool = False  # the lists are too short to show where sites are needed
    short_sighted: bool = False  # few sites open, and the lists do not reach from one to the next
    jobs: int = 0  # done so far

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
        return len(self.multipliers) > SIZES.many_customers or bool(
            best and len(best.open_sites) > SIZES.many_sites
        )

    @property
    def far(self) -> bool:
        """Whether there is a plan, but far from the bound."""
        return FAR * self.root_bound < self.bounds.incumbent.cost < math.inf

    @property
    def closed_share(self) -> float:
        """How much of the gap at the root the tree has closed."""
        incumbent = self.bounds.incumbent
        gap = incumbent.cost - self.root_bound
        return max(0.0, incumbent.bound - self.root_bound) / gap if 0 < gap < math.inf else 0.0
