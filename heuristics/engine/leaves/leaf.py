"""What the search asks of a set of open sites, whichever method suits it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, Self

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import Plan, States
from ...runtime.budget import Budget
from ..master import Master
from ..policy.params import EngineParams


class Mip(Protocol):
    """A MIP solver on a part of the whole problem. It offers its plans to the incumbent itself."""

    @property
    def last_resort(self) -> bool:
        """It is only for where rounding errors leave our own methods stuck."""

    def __call__(
        self,
        state: States,
        pairs: tuple[Ints, Ints] | None,
        cutoff: float,
        seconds: float,
        budget: Budget,
    ) -> tuple[float, bool]:
        """A bound for these sites, on these customers and sites or on all; and whether it ended."""

    def cover(
        self, offer: Callable[[Ints], None], seconds: float, budget: Budget
    ) -> tuple[bool, bool]:
        """Work on the covering relaxation, raise the incumbent's bound, and offer sets of sites.

        Says whether that gained anything, and whether no more can be gained.
        """


@dataclass(frozen=True)
class Attempt:
    """What a job knew of the search when it began."""

    master: Master
    rng: np.random.Generator
    cutoff: float
    cutoff_at: Callable[[float], float] = lambda cost: (
        cost * (1 - 1e-9)
    )  # after a plan of this cost
    unit: float = 0.0  # every plan costs a multiple of it
    planless: bool = False
    large: bool = False
    params: EngineParams = field(default_factory=EngineParams)
    mip: Mip | None = None


@dataclass(eq=False)
class Leaf(ABC):
    concurrent: ClassVar[bool] = False  # several threads may try for a plan at once

    state: States
    bound: float
    tries: int = field(default=0, kw_only=True)  # for a plan, begun so far
    cost: float = field(default=math.inf, kw_only=True)  # of its best plan

    @property
    def expected(self) -> float:
        """What a good plan is likely to cost."""
        return self.bound

    @abstractmethod
    def improve(self, attempt: Attempt, budget: Budget) -> Plan:
        """Try for a plan. A job calls it on a copy, which the leaf then absorbs."""

    def absorb(self, other: Self) -> None:
        self.bound, self.cost = max(self.bound, other.bound), min(self.cost, other.cost)
