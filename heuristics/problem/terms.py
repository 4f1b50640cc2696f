"""Sparse rows, listed by what stands in them: a site, a pair, or a customer's choice."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ..compile.jit import kernel


class Terms(NamedTuple):
    """Owner k has the terms start[k] to start[k + 1]."""

    start: Ints
    row: Indices
    amount: Floats

    @staticmethod
    def listing(owners: int, owner: Ints, row: Ints, amount: Floats) -> "Terms":
        order = np.flatnonzero(amount)
        order = order[np.argsort(owner[order], kind="stable")]
        start = np.searchsorted(owner[order], np.arange(owners + 1))
        return Terms(start, row[order].astype(np.int32), amount[order].astype(np.float64))

    @property
    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def of(self, owners: Ints) -> "Terms":
        """These owners' terms, in this order."""
        lengths = self.start[owners + 1] - self.start[owners]
        start = np.concatenate([[0], np.cumsum(lengths)])
        kept = np.arange(start[-1]) + np.repeat(self.start[owners] - start[:-1], lengths)
        return Terms(start, self.row[kept], self.amount[kept])

    def renumbered(self, place: Ints) -> "Terms":
        """Row r becomes place[r], or is dropped if that is -1."""
        kept = place[self.row] >= 0
        start = np.concatenate([[0], np.cumsum(kept)])[self.start]
        return Terms(start, place[self.row[kept]].astype(np.int32), self.amount[kept])

    def totals(self, shares: Floats, rows: int) -> Floats:
        """Per row, given each owner's share."""
        return np.bincount(self.row, self.amount * shares[self.owner], rows).astype(np.float64)

    def charges(self, price: Floats) -> Floats:
        """Per owner, given each row's price."""
        paid = np.bincount(self.owner, self.amount * price[self.row], len(self.start) - 1)
        return paid.astype(np.float64)


NO_TERMS = Terms(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))


@kernel
def charge(terms: Terms, owner: int, price: Floats) -> float:
    total = 0.0
    for k in range(terms.start[owner], terms.start[owner + 1]):
        total += terms.amount[k] * price[terms.row[k]]
    return total


@kernel
def add(terms: Terms, owner: int, share: float, totals: Floats) -> None:
    for k in range(terms.start[owner], terms.start[owner + 1]):
        totals[terms.row[k]] += share * terms.amount[k]
