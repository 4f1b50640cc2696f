"""The allowed pairs and their costs, behind one interface whatever form the user gave."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import checks
from .arrays import Bools, Floats, Indices, Ints
from .errors import HaltedError, InputError

Stopped: TypeAlias = Callable[[], object]  # by default `bool`, which never is

BLOCK = 1 << 19  # cells worked on at a time, which bounds the scratch memory


@dataclass(frozen=True, kw_only=True, eq=False)
class Pairs:
    """The only allowed pairs: parallel arrays of customer, site and cost of the whole demand.

    Customers and sites are indices from 0, or ids as text.
    """

    customer: Any
    site: Any
    cost: Any


class Shortlist(NamedTuple):
    """Each customer's cheapest allowed sites, cheapest first."""

    start: Ints  # customer i owns the pairs start[i] to start[i + 1]
    site: Indices
    cost: Floats
    beyond: Floats  # per customer: no pair left out is cheaper; inf if none is left out

    @property
    def customer(self) -> Ints:
        return np.repeat(np.arange(len(self.beyond)), np.diff(self.start))

    def rows(self, customers: Ints) -> "Shortlist":
        """The lists of these customers, in this order."""
        lengths = self.start[customers + 1] - self.start[customers]
        start = np.concatenate([[0], np.cumsum(lengths)])
        pairs = np.arange(start[-1]) + np.repeat(self.start[customers] - start[:-1], lengths)
        return Shortlist(start, self.site[pairs], self.cost[pairs], self.beyond[customers])


class PairCosts(ABC):
    """What it costs a site to serve a customer's whole demand."""

    shape: tuple[int, int]
    count: int  # there are at most this many allowed pairs

    @abstractmethod
    def of(self, customer: Ints, site: Ints) -> Floats:
        """The costs of these pairs; inf where one is not allowed."""

    def block(self, customers: Ints, sites: Ints) -> Floats:
        """[customer, site], for sites in rising order."""
        return self.of(customers[:, None], sites[None, :])

    def cheapest(
        self, width: int | Ints | None = None, usable: Bools | None = None, stopped: Stopped = bool
    ) -> Shortlist:
        """Up to `width` allowed sites per customer (all by default), among the `usable` ones.

        Each customer may have its own width, of a few different ones. Raises `HaltedError` if
        `stopped()` comes true between two blocks of customers.
        """
        sites = np.arange(self.shape[1]) if usable is None else np.flatnonzero(usable)
        widths = np.minimum(len(sites) if width is None else width, len(sites))
        return self._shortlist(np.broadcast_to(widths, self.shape[0]), sites, stopped)

    def _shortlist(self, widths: Ints, sites: Ints, stopped: Stopped) -> Shortlist:
        if widths.min() == widths.max():
            return self._cheapest(np.arange(len(widths)), int(widths[0]), sites, stopped)
        groups = {width: np.flatnonzero(widths == width) for width in np.unique(widths).tolist()}
        parts = [self._cheapest(rows, width, sites, stopped) for width, rows in groups.items()]
        mixed, place = joined(parts), np.argsort(np.concatenate([*groups.values()]), kind="stable")
        blocks = row_blocks(len(widths), int(widths.mean()), stopped)
        return joined([mixed.rows(place[block]) for block in blocks])

    def _cheapest(self, customers: Ints, width: int, sites: Ints, stopped: Stopped) -> Shortlist:
        blocks = []
        for block in row_blocks(len(customers), len(sites), stopped):
            rows = customers[block]
            cost = self.block(rows, sites)
            site, beyond = np.broadcast_to(sites, cost.shape), np.full(len(rows), np.inf)
            if width < len(sites):
                near = np.argpartition(cost, width, axis=1)[:, : width + 1]
                cost = np.take_along_axis(cost, near, 1)
                site, cost, beyond = sites[near[:, :width]], cost[:, :width], cost[:, width]
            blocks.append(sorted_rows(site, cost, beyond, stable=width >= len(sites)))
        return joined(blocks)


def row_blocks(rows: int, columns: int, stopped: Stopped = bool) -> Iterator[Ints]:
    step = max(1, BLOCK // max(1, columns))
    for first in range(0, rows, step):
        if first and stopped():
            raise HaltedError
        yield np.arange(first, min(rows, first + step))


def sorted_rows(site: Ints, cost: Floats, beyond: Floats, stable: bool = True) -> Shortlist:
    """The shortlist of a block that has a row of sites and costs per customer."""
    order = np.argsort(cost, axis=1, stable=stable)
    cost = np.take_along_axis(cost, order, 1)
    allowed = cost < np.inf
    start = np.concatenate([[0], np.cumsum(allowed.sum(1))])
    listed = np.take_along_axis(site, order, 1)[allowed].astype(np.int32)
    return Shortlist(start, listed, cost[allowed], beyond.copy())


def joined(blocks: Sequence[Shortlist]) -> Shortlist:
    lengths = np.concatenate([[0], *(np.diff(block.start) for block in blocks)])
    return Shortlist(
        np.cumsum(lengths),
        np.concatenate([block.site for block in blocks]),
        np.concatenate([block.cost for block in blocks]),
        np.concatenate([block.beyond for block in blocks]),
    )


class MatrixCosts(PairCosts):
    def __init__(
        self, matrix: Any, customer_ids: Sequence[str], site_ids: Sequence[str], name: str = "cost"
    ) -> None:
        self.matrix = checks.numbers(name, matrix)
        self.shape = n, m = len(customer_ids), len(site_ids)
        self.count = n * m
        if self.matrix.shape != self.shape:
            cure = "transpose it" if self.matrix.shape == (m, n) else "check its rows and columns"
            raise InputError(
                f"{name} has shape {self.matrix.shape}, but {n} customers and {m} sites need "
                f"{self.shape}: {cure}."
            )
        checks.require_amounts(
            name,
            self.matrix,
            lambda k: f"customer {customer_ids[k // m]!r} at site {site_ids[k % m]!r}",
            allow_infinity=True,
        )

    def of(self, customer: Ints, site: Ints) -> Floats:
        return self.matrix[customer, site]

    def block(self, customers: Ints, sites: Ints) -> Floats:
        every = len(sites) == self.shape[1]
        return self.matrix[customers] if every else super().block(customers, sites)


class ListedCosts(PairCosts):
    def __init__(self, pairs: Pairs, customer_ids: Sequence[str], site_ids: Sequence[str]) -> None:
        customer = positions("customer", pairs.customer, customer_ids)
        site = positions("site", pairs.site, site_ids)
        cost = checks.numbers("Pairs.cost", pairs.cost)
        if not customer.shape == site.shape == cost.shape:
            raise InputError(
                f"Pairs has {customer.size} customers, {site.size} sites and {cost.size} costs: "
                "give three flat arrays of one length."
            )

        def place(k: int) -> str:
            return f"customer {customer_ids[customer[k]]!r} at site {site_ids[site[k]]!r}"

        checks.require_amounts("Pairs.cost", cost, place, allow_infinity=True)
        self.shape, self.count = (len(customer_ids), len(site_ids)), len(cost)
        self.pairs = Pairs(customer=customer, site=site, cost=cost)
        key = customer * self.shape[1] + site
        in_runs = np.count_nonzero(key[1:] < key[:-1]) < len(key) // 10  # merging suits those
        order = np.argsort(key, kind="stable" if in_runs else None)
        # A last entry above every key lets a look-up land somewhere.
        self._key = np.append(key[order], np.iinfo(np.int64).max)
        self._cost = np.append(cost[order], np.inf)
        if len(twice := np.flatnonzero(np.diff(self._key) == 0)):
            raise InputError(f"Pairs lists {place(order[twice[0]])} twice: keep one of them.")

    def of(self, customer: Ints, site: Ints) -> Floats:
        key = np.asarray(customer, np.int64) * self.shape[1] + site
        found = np.searchsorted(self._key, key)
        return np.where(self._key[found] == key, self._cost[found], np.inf)

    def repriced(self, costs: PairCosts) -> "ListedCosts":
        """The same pairs at other costs."""
        other, (customer, site) = copy.copy(self), np.divmod(self._key[:-1], self.shape[1])
        other._cost = np.append(costs.of(customer, site), np.inf)
        other.pairs = Pairs(customer=customer, site=site, cost=other._cost[:-1])
        vars(other).pop("_ranked", None)
        return other

    @cached_property
    def _ranked(self) -> Ints:
        order = np.lexsort((self._cost[:-1], self._key[:-1] // self.shape[1]))
        return order[self._cost[order] < np.inf]

    def _shortlist(self, widths: Ints, sites: Ints, stopped: Stopped) -> Shortlist:
        n, m = self.shape
        order = self._ranked[np.isin(self._key[self._ranked] % m, sites)]
        (customer, site), cost = np.divmod(self._key[order], m), self._cost[order]
        rank = np.arange(len(order)) - np.searchsorted(customer, np.arange(n))[customer]
        width = widths[customer]
        beyond, kept = np.full(n, np.inf), rank < width
        beyond[customer[rank == width]] = cost[rank == width]
        start = np.searchsorted(customer[kept], np.arange(n + 1))
        return Shortlist(start, site[kept].astype(np.int32), cost[kept], beyond)


def listed_like(base: PairCosts, derived: PairCosts) -> PairCosts:
    """Where few pairs are allowed, nothing should have to scan them all."""
    return base.repriced(derived) if isinstance(base, ListedCosts) else derived


class ByDistance(PairCosts):
    """weight × distance, on the allowed pairs that are within reach; 0 without distances."""

    def __init__(
        self, allowed: PairCosts, distances: PairCosts | None, weight: Floats, reach: float
    ) -> None:
        self.shape, self.count = allowed.shape, allowed.count
        self._allowed, self._distances = allowed, distances
        self._weight, self._reach = weight, reach

    def of(self, customer: Ints, site: Ints) -> Floats:
        allowed = self._allowed.of(customer, site) < np.inf
        if self._distances is None:
            return np.where(allowed, 0.0, np.inf)
        distance = self._distances.of(customer, site)
        allowed &= (distance <= self._reach) & (distance < np.inf)
        return np.where(allowed, self._weight[customer] * np.where(allowed, distance, 0), np.inf)


def positions(owner: str, values: Any, ids: Sequence[str]) -> Ints:
    """A column of `Pairs` as read-only indices."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty(())
    if array.ndim == 1 and array.dtype.kind in "UOT":
        index = {name: k for k, name in enumerate(ids)}
        names = checks.texts(f"Pairs.{owner}", values)
        found = np.array([index.get(name, -1) for name in names], np.int64)
    elif array.ndim == 1 and (array.dtype.kind in "iu" or not array.size):
        found = array.astype(np.int64)
    else:
        raise InputError(f"Pairs.{owner} must be a flat array of whole indices, or of ids as text.")
    if len(bad := np.flatnonzero((found < 0) | (found >= len(ids)))):
        raise InputError(
            f"Pairs.{owner}[{bad[0]}] is {array[bad[:1]].tolist()[0]!r}: "
            f"give a {owner} id, or an index from 0 to {len(ids) - 1}."
        )
    found.flags.writeable = False
    return found
