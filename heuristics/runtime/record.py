"""The best solution of a standard form, and the best bound. Smaller problems need no more."""

import math
from contextlib import AbstractContextManager, nullcontext

from ..problem.form import Solution, StandardForm
from .budget import Budget

PRECISION = 1e-9  # "optimal" means proved within the gap asked for, up to this


class Record:
    """It stops the budget once the gap is proved."""

    def __init__(self, form: StandardForm | None, budget: Budget, gap: float = 0.0) -> None:
        self._form, self._budget, self.gap = form, budget, gap
        self._solution: Solution | None = None
        self.cost = math.inf
        self.bound = -math.inf  # inf once infeasibility is proved
        self.enough = math.inf  # a bound from here on ends the search

    @property
    def form(self) -> StandardForm:
        assert self._form is not None
        return self._form

    @property
    def solution(self) -> Solution | None:
        return self._solution

    def take(self, solution: Solution) -> bool:
        """Keep it if it is the cheapest so far. The form must have priced it."""
        if solution.cost >= self.cost:
            return False
        self._solution, self.cost = solution, solution.cost
        self.raise_bound(self.bound)
        return True

    def raise_bound(self, bound: float) -> None:
        """Note that no plan is cheaper than `bound`. inf says that there is no plan."""
        self.bound = min(max(self.bound, bound), self.cost)
        if self.proved:
            self._budget.stop("proof")

    def holding_callbacks(self) -> AbstractContextManager[None]:
        """For a block that takes a lock: a slow callback must not hold up the other threads."""
        return nullcontext()

    def allowance(self, cost: float) -> float:
        """What the gap of a plan of this cost is a part of."""
        return cost

    @property
    def proved(self) -> bool:
        if self.cost == math.inf:
            return self.bound == math.inf
        slack = self.cost - max(self.bound, 0.0)
        return slack <= (self.gap + PRECISION) * self.allowance(self.cost)
