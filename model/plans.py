"""The forms of a plan that say more than each customer's site."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints

UNSERVED = -1
WHOLE = 1e-9  # shares that add up to 1 within this are the whole customer


class Flows(NamedTuple):
    """Who gets which share from where, by customer and then site. What is missing is unserved."""

    customer: Ints
    site: Ints
    share: Floats

    @classmethod
    def of(cls, assignment: Ints) -> "Flows":
        served = np.flatnonzero(assignment != UNSERVED)
        return cls(served, assignment[served], np.ones(len(served)))

    def assignment(self, customers: int) -> Ints:
        """The site of each customer's largest share; of equal ones, the first."""
        order = np.lexsort((-self.share, self.customer))
        owners, first = np.unique(self.customer[order], return_index=True)
        assignment = np.full(customers, UNSERVED, np.int64)
        assignment[owners] = self.site[order[first]]
        return assignment

    def missing(self, customers: int) -> Floats:
        """Per customer: the share that is not served."""
        rest = 1.0 - np.bincount(self.customer, self.share, customers)
        return np.where(rest > WHOLE, rest, 0.0)


class Inbound(NamedTuple):
    """How much of which product goes from which plant to which site."""

    plant: Ints
    site: Ints
    product: Ints
    amount: Floats

    def open_plants(self, must_open: Bools) -> Ints:
        """Those that make something, and those that must open."""
        return np.union1d(self.plant, np.flatnonzero(must_open))


class Decisions(NamedTuple):
    """A plan by indices, as a search makes it."""

    flows: Flows
    options: Ints  # the ways in which sites open: indices into `Conditions.options`
    inbound: Inbound | None = None  # without it, the cheapest supply is found
    plants: Bools | None = None  # from these plants, or else from the best choice of them


class NamedPlan(dict[str, str | None]):
    """A plan by ids, as a file holds it: each customer's site, and what else is known."""

    def __init__(
        self,
        site_of: Mapping[str, str | None],
        open_site_ids: Iterable[str] = (),
        size_of: Mapping[str, str] | None = None,
        shares: Mapping[str, Mapping[str, float]] | None = None,
        inbound: Mapping[tuple[str, str, str], float] | None = None,
    ) -> None:
        super().__init__(site_of)
        self.open_site_ids = list(open_site_ids)  # those that serve someone need not be listed
        self.size_of = dict(size_of or {})
        self.shares = dict(shares or {})  # for the split customers: site → share
        self.inbound = None if inbound is None else dict(inbound)  # by plant, site and product
