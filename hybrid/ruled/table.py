"""A formulation laid out for pricing: each site's pairs in a row, and all other rules as rows ≤."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sscflp.model import TOLERANCE, Bools, Floats, Formulation, HaltedError, Ints, Stopped

MOST_PAIRS = 3_500_000  # in a table
WEIGHTLESS = 1e-150  # stands for a demand of 0 in a division


@dataclass(frozen=True, eq=False)
class Cells:
    """[row, place] arrays. A short row is filled up with a customer who is not there."""

    site: Ints  # per row
    customer: Ints
    cost: Floats  # inf in a filler
    demand: Floats
    amounts: Any  # a CSR array [cell, priced row]; None if no priced row is on pairs

    @cached_property
    def per_unit(self) -> Floats:
        return 1 / np.maximum(self.demand, WEIGHTLESS)

    @cached_property
    def first(self) -> Ints:
        """Each row's first cell, as a column."""
        return np.arange(0, self.cost.size, self.cost.shape[1])[:, None]

    @cached_property
    def transposed(self) -> Any:
        return self.amounts.T

    def only(self, cells: Ints) -> "Cells":
        """Those with these flat indices, given as [row, place]."""
        parts: Any = (part.ravel()[cells] for part in (self.customer, self.cost, self.demand))
        amounts = None if self.amounts is None else self.amounts[cells.ravel()]
        return Cells(self.site[cells[:, 0] // self.cost.shape[1]], *parts, amounts)  # type: ignore[call-arg]

    def of_sites(self, chosen: Bools) -> "Cells":
        if (rows := chosen[self.site]).all():
            return self
        return self.only(self.first[rows] + np.arange(self.cost.shape[1]))


class Priced(NamedTuple):
    """Where a priced row comes from."""

    kind: str  # "pairs", "load" or "sites"
    number: int  # among the conditions of that kind
    sign: float  # -1 for a lower limit
    first: int  # its place among the priced rows; a load has one for each site


class Table:
    """With too many pairs, it holds some sites and the cheapest pairs, and is not `complete`."""

    def __init__(self, formulation: Formulation, wanted: Bools | None, stopped: Stopped) -> None:
        self.formulation = f = formulation
        n, m = f.pairs.shape
        sites = np.bincount(f.rules.options.site[f.usable], minlength=m) > 0
        self.complete = wanted is None or not (sites & ~wanted).any()
        self.sites = sites if wanted is None else sites & wanted
        width = None if f.pairs.count <= MOST_PAIRS else max(8, MOST_PAIRS // n)
        pairs = f.pairs.cheapest(width, self.sites, stopped)
        self.complete &= bool((pairs.beyond == np.inf).all())
        customer, site, cost = pairs.customer, pairs.site.astype(np.int64), pairs.cost
        fits = self._fitting(customer, site)
        order = np.flatnonzero(fits)[np.argsort(site[fits], kind="stable")]
        customer, site, cost = customer[order], site[order], cost[order]
        if stopped():
            raise HaltedError
        count = np.bincount(site, minlength=m)
        shape = int(self.sites.sum()), int(count.max()) + 1  # each row ends in a filler
        place = np.arange(len(site)) - (np.cumsum(count) - count)[site]
        cell = (np.cumsum(self.sites) - 1)[site] * shape[1] + place
        who, price = np.full(shape, n), np.full(shape, np.inf)
        who.ravel()[cell], price.ravel()[cell] = customer, cost
        amounts = self._price_rows(customer, site, cell, who.size, stopped)
        demand = np.append(f.instance.demand, 0.0)[who]
        self.cells = Cells(np.flatnonzero(self.sites), who, price, demand, amounts)
        self._measure(customer, site, cost)

    def _fitting(self, customer: Ints, site: Ints) -> Bools:
        f, up = self.formulation, 1 + 2 * TOLERANCE
        room = f.rules.options.most(np.where(f.usable, f.rules.options.capacity, 0))
        fits = f.instance.demand[customer] <= room[site] * up
        for load in f.rules.loads:
            fits &= load.amounts.of(customer, site) <= load.capacity[site] * up
        return fits | f.rules.splittable[customer]

    def _price_rows(
        self, customer: Ints, site: Ints, cell: Ints, size: int, stopped: Stopped
    ) -> Any:
        """Sets `priced`, `limit`, `on_unserved` and `on_options`, and returns the cells' part."""
        f = self.formulation
        (n, m), rules = f.pairs.shape, f.rules
        optional, options = np.flatnonzero(f.unserved < np.inf), np.arange(len(f.usable))
        self.priced: list[Priced] = []
        limits: list[float] = []
        on_cells, on_unserved, on_options = _Entries(), _Entries(), _Entries()
        for number, row in enumerate(rules.pair_rows):
            if stopped():
                raise HaltedError
            served, unserved = row.amounts.of(customer, site), row.amounts.unserved(optional)
            for sign, limit in _sides(row.lower, row.upper):
                # Each customer makes one choice. Counting from its least keeps the prices apart.
                least = np.full(n, np.inf)
                np.minimum.at(least, customer, sign * served)
                np.minimum.at(least, optional, sign * unserved)
                least[least == np.inf] = 0
                on_cells.add(cell, len(limits), sign * served - least[customer])
                on_unserved.add(optional, len(limits), sign * unserved - least[optional])
                self.priced.append(Priced("pairs", number, sign, len(limits)))
                gross = abs(limit) + np.abs(least).sum()
                limits.append(limit - least.sum() + 4 * TOLERANCE * gross)
        for number, load in enumerate(rules.loads):
            amount = load.amounts.of(customer, site)
            total, owner = np.bincount(site, amount, m), rules.options.site
            tight = total > load.capacity
            on_cells.add(cell, len(limits) + site, amount * tight[site])
            room = np.where(tight, load.capacity, 0) * (1 + 2 * TOLERANCE)
            on_options.add(options, len(limits) + owner, -room[owner])
            self.priced.append(Priced("load", number, 1.0, len(limits)))
            limits += [0.0] * m
        self.first_on_sites = len(limits)
        for number, on_sites in enumerate(rules.site_rows):
            for sign, limit in _sides(on_sites.lower, on_sites.upper):
                on_options.add(on_sites.option, len(limits), sign * on_sites.weight)
                self.priced.append(Priced("sites", number, sign, len(limits)))
                if (on_sites.weight % 1 == 0).all() and abs(limit) < 1e9:
                    limits.append(np.floor(limit + 4 * TOLERANCE * abs(limit)))
                else:
                    limits.append(limit + 2 * TOLERANCE * np.abs(on_sites.weight).sum())
        self.limit = np.array(limits, np.float64)
        self.on_unserved = on_unserved.matrix(n, len(limits))
        self.on_options = on_options.matrix(len(options), len(limits))
        return on_cells.matrix(size, len(limits)) if self.first_on_sites else None

    def _measure(self, customer: Ints, site: Ints, cost: Floats) -> None:
        """First prices, the size of a step in each, and a score that no plan reaches."""
        f = self.formulation
        (n, m), options, demand = f.pairs.shape, f.rules.options, f.instance.demand
        total, optional = float(demand.sum()), f.unserved < np.inf
        room = np.maximum(np.minimum(options.capacity, total), WEIGHTLESS)
        unit = np.where(f.usable, f.handling + np.maximum(f.opening, 0) / room, np.inf)
        self.first_prices = f.unserved.copy()
        np.minimum.at(
            self.first_prices, customer, cost + options.least(unit)[site] * demand[customer]
        )
        self.stranded = bool((self.first_prices == np.inf).any())  # a customer has no choice
        dearest = np.where(optional, f.unserved, 0)
        np.maximum.at(dearest, customer, cost)
        sites = options.most(np.maximum(f.opening, 0)).sum() + f.handling.max() * total
        self.ceiling = float(1.01 * (dearest.sum() + sites + f.offset)) or 1.0
        choices = np.maximum(np.bincount(customer, minlength=n) + optional, 1)
        mean = (np.bincount(customer, cost, n) + np.where(optional, f.unserved, 0)) / choices
        self.scale = float(0.02 * mean.sum() + np.abs(f.opening).mean()) or 1.0
        self.customer_step = mean / (mean.sum() or 1) + demand / (total or 1) + 0.01 / n
        self.customer_step /= self.customer_step.sum()
        # A row's step moves the prices of those that it bears on about as far as their own do.
        opening = np.clip(total / np.median(room), 4, max(4, min(m, f.max_open)))
        weight = np.zeros(len(self.limit))
        if (amounts := self.cells.amounts) is not None:
            spread = np.append(1 / (self.customer_step * choices), 0)[self.cells.customer.ravel()]
            weight += amounts.power(2).T @ spread
        for row in self.priced:
            if row.kind == "load":
                weight[row.first : row.first + m] *= m / opening
        heaviest = abs(self.on_options).max(axis=0).toarray().ravel() if len(weight) else weight
        count = np.minimum(np.diff(self.on_options.tocsc().indptr), opening)
        sited = np.arange(len(weight)) >= self.first_on_sites
        weight += sited * heaviest**2 * count * opening
        weight += self.on_unserved.power(2).T @ (1 / (self.customer_step * choices))
        self.row_step = 1 / np.where(weight > 0, weight, 1)


def _sides(lower: float, upper: float) -> list[tuple[float, float]]:
    return [(sign, limit) for sign, limit in ((1.0, upper), (-1.0, -lower)) if limit < np.inf]


class _Entries:
    def __init__(self) -> None:
        self._parts: list[tuple[Any, ...]] = [(np.empty(0, np.int64),) * 2 + (np.empty(0),)]

    def add(self, owner: Ints, row: Any, amount: Floats) -> None:
        kept = amount != 0
        self._parts.append((owner[kept], np.broadcast_to(row, len(kept))[kept], amount[kept]))

    def matrix(self, owners: int, rows: int) -> Any:
        owner, row, amount = map(np.concatenate, zip(*self._parts, strict=True))
        return sparse.csr_array((amount, (owner, row)), (owners, rows))
