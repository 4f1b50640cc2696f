"""One part of a problem's plans, as a problem without limits."""

import math
from dataclasses import dataclass, field

import numpy as np

from sscflp.model import Bools, Evaluation, Floats, Formulation, Ints, PairCosts, rules

CLOSED, FREE, OPEN = -1, 0, 1


@dataclass(eq=False)
class Case:
    state: Ints  # per site
    allowed: dict[int, Bools] = field(default_factory=dict)  # by customer: its sites, then none
    bound: float = -math.inf
    visits: int = 0
    best: Evaluation | None = None  # which may break limits

    @staticmethod
    def whole(f: Formulation) -> "Case":
        return Case(np.select([~f.usable, f.must_open], [CLOSED, OPEN], FREE))

    def part(self) -> "Case":
        """A copy that is yet to be narrowed."""
        return Case(self.state.copy(), dict(self.allowed), self.bound)

    def formulation(self, f: Formulation) -> Formulation:
        """Its scores are those of `f`, which hold the costs of closing and moving."""
        ids, unserved = f.instance.site_ids, f.unserved.copy()
        instance = f.instance.replace(
            rules=[rule for rule in f.instance.rules if isinstance(rule, rules.Sizes)],
            must_open=[ids[j] for j in np.flatnonzero(self.state == OPEN)],
            must_close=[ids[j] for j in np.flatnonzero(self.state == CLOSED)],
        )
        unserved[[i for i, sites in self.allowed.items() if not sites[-1]]] = np.inf
        pairs = _Narrowed(f.pairs, self.allowed) if self.allowed else f.pairs
        return f.replace(instance=instance, pairs=pairs, unserved=unserved)


class _Narrowed(PairCosts):
    def __init__(self, costs: PairCosts, allowed: dict[int, Bools]) -> None:
        self.shape, self.count, self._costs = costs.shape, costs.count, costs
        self._table = np.array([np.ones(costs.shape[1] + 1, np.bool_), *allowed.values()])
        self._row = np.zeros(costs.shape[0], np.int64)
        self._row[list(allowed)] = 1 + np.arange(len(allowed))

    def of(self, customer: Ints, site: Ints) -> Floats:
        allowed = self._table[self._row[customer], site]
        return np.where(allowed, self._costs.of(customer, site), np.inf)
