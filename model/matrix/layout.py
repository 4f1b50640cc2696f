"""The columns and rows of a program, and the way between its points and plans."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..evaluation import Evaluation
from ..formulation import Formulation
from ..plans import UNSERVED, Decisions, Flows

TRACE = 1e-11  # a smaller share is a solver's noise


class Keys(NamedTuple):
    """What each row or column of a group is about."""

    kind: str  # such as "customer", "site", "option", "choice" or "number"; "" for a single one
    owners: Ints
    label: str | None = None  # a first part that all share


class Rows(NamedTuple):
    """A group of rows, with an entry for each term, even one whose coefficient is 0."""

    name: str
    keys: Keys
    row: Ints
    column: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats


@dataclass(eq=False)
class Matrix:
    """The columns are the choices, then the sites, and then what rules and objectives add.

    A *choice* is one way to deal with a customer: a site, or leaving it unserved.
    """

    formulation: Formulation
    customer: Ints  # per choice
    site: Ints  # per choice; UNSERVED for none
    cost: Floats = field(default_factory=lambda: np.empty(0))
    lower: Floats = field(default_factory=lambda: np.empty(0))
    upper: Floats = field(default_factory=lambda: np.empty(0))
    integer: Bools = field(default_factory=lambda: np.empty(0, np.bool_))
    columns: list[tuple[str, Keys]] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    opening: Ints = field(init=False)  # per option, the column that says it opens; -1 for none
    loading: Ints = field(init=False)  # per option, the column of its load; -1 for none
    plant_columns: Ints | None = None  # per plant, the column that says it opens
    # Each fills in a plan's values for further columns, once the choices have theirs.
    fillers: list[Callable[[Evaluation, Floats], None]] = field(default_factory=list)

    def add_columns(
        self, name: str, keys: Keys, cost: Any, lower: Any, upper: Any, integer: Any
    ) -> Ints:
        first, count = len(self.cost), len(keys.owners)
        for part, new in zip(_COLUMN_PARTS, (cost, lower, upper, integer), strict=True):
            setattr(self, part, np.concatenate([getattr(self, part), np.broadcast_to(new, count)]))
        self.columns.append((name, keys))
        return np.arange(first, first + count)

    def add_rows(
        self, name: str, keys: Keys, lower: Any, upper: Any, *terms: tuple[Any, Any, Any]
    ) -> None:
        """Each term is (key, column, coefficient). One whose key has no row is dropped."""
        parts = [np.broadcast_arrays(*term) for term in terms]
        key, column, coefficient = (np.concatenate(part) for part in zip(*parts, strict=True))
        count = len(keys.owners)
        place = np.full(max(key.max(initial=0), keys.owners.max(initial=0)) + 2, -1)
        place[keys.owners] = np.arange(count)
        kept = (place[key] >= 0) & (column >= 0)
        entries = place[key][kept], column[kept], coefficient[kept].astype(np.float64)
        self.rows.append(Rows(name, keys, *entries, np.full(count, lower), np.full(count, upper)))

    def point(self, plan: Evaluation) -> Floats | None:
        """The plan's values; None if it uses a pair or an option that has no column."""
        assert plan.options is not None
        n, m = self.formulation.pairs.shape
        flows, point = plan.flows, np.zeros(len(self.cost))
        used = np.append(flows.customer * m + flows.site, n * m)
        found = np.searchsorted(used, key := self.customer * m + self.site)
        share = np.where(used[found] == key, np.append(flows.share, 0)[found], 0)
        unserved = self.site == UNSERVED
        point[: len(key)] = np.where(unserved, flows.missing(n)[self.customer], share)
        listed = np.count_nonzero(share[~unserved]) == len(flows.share)
        if not listed or (self.opening[plan.options] < 0).any():
            return None
        point[len(key) + plan.open_sites] = point[self.opening[plan.options]] = 1
        loaded = self.loading[plan.options] >= 0
        point[self.loading[plan.options][loaded]] = plan.load[plan.open_sites][loaded]
        for fill in self.fillers:
            fill(plan, point)
        return point

    def decisions(self, point: Floats) -> Decisions:
        share = point[: len(self.site)]
        used = (share > TRACE) & (self.site != UNSERVED)
        total = np.bincount(self.customer[used], share[used], len(self.formulation.unserved))
        share = share[used] / np.maximum(total, 1)[self.customer[used]]
        options = np.flatnonzero((self.opening >= 0) & (point[self.opening] > 0.5))
        flows, plants = Flows(self.customer[used], self.site[used], share), None
        if self.plant_columns is not None and self.formulation.pays_supply:
            plants = point[self.plant_columns] > 0.5  # the evaluation finds their exact flows
        return Decisions(flows, options, plants=plants)


_COLUMN_PARTS = ("cost", "lower", "upper", "integer")
ONE = Keys("", np.zeros(1, np.int64))
