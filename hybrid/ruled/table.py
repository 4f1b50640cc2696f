"""A formulation laid out for pricing: each site's pairs in a row, and all other rules as rows ≤."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sscflp.heuristics import ruled
from sscflp.model import TOLERANCE, Bools, Floats, Formulation, HaltedError, Ints, Stopped

from .areas import areas

MOST_PAIRS = 4_200_000  # in a table
MOST_AMOUNTS = 40_000_000  # in its strips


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
        options, demand = f.rules.options, f.instance.demand
        self._price_rows(customer, site, stopped)
        reached = np.bincount(site, demand[customer], m) * (1 + 1e-9)
        self.usable = (
            f.usable & (self.sites[options.site]) & (options.min_load <= reached[options.site])
        )
        start, weight = (
            np.searchsorted(site, np.arange(m + 1)),
            np.maximum(demand, ruled.WEIGHTLESS)[customer],
        )
        strips = self._strips(site, start, weight)
        room = np.maximum(np.minimum(options.capacity, demand.sum()), ruled.WEIGHTLESS * 1e20)
        figures = (np.array(part, np.float64) for part in (options.min_load, f.handling, f.opening))
        self.layout = ruled.Layout(
            ruled.Cells(start, customer.astype(np.int32), cost, weight, *strips),
            _terms(self.on_cells),
            ruled.Ways(options.start.copy(), room, *figures, _terms(self.on_options)),  # type: ignore[call-arg, arg-type]
            demand.copy(),
            f.unserved.copy(),
            _terms(self.on_unserved),
            ~f.rules.splittable,
            self.limit,
            self.leeway,
            float(f.offset),
            _rounded_up(float(demand[f.unserved == np.inf].sum()), room[self.usable]),
            int(f.instance.min_open),
            int(f.max_open),
        )
        self._measure(customer, site, cost)
        parts = cost, f.opening, f.unserved[f.unserved < np.inf], np.array([f.offset])
        self.whole = (
            self.complete
            and self.ceiling < 1e12
            and not (f.handling.any() or f.rules.splittable.any())
            and not any((part % 1).any() for part in parts)
        )

    def _strips(self, site: Ints, start: Ints, weight: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """Sets `unpriced`: the rows that there is no room for, and that the bound does without."""
        entries, rows, length = self.on_cells.tocoo(), len(self.limit), np.diff(start)
        key = site[entries.row] * rows + entries.col
        owner, row = np.divmod(present := np.unique(key), max(rows, 1))
        self.unpriced = np.cumsum(np.bincount(row, length[owner], rows)) > MOST_AMOUNTS
        self.unpriced[self.first_on_sites :] = False
        owner, row, present = (part[~self.unpriced[row]] for part in (owner, row, present))
        place, kept = np.cumsum([0, *length[owner]]), ~self.unpriced[entries.col]
        amount, cell = np.zeros(place[-1]), entries.row[kept]
        amount[place[np.searchsorted(present, key[kept])] + cell - start[site[cell]]] = (
            entries.data[kept] / weight[cell]
        )
        return np.searchsorted(owner, np.arange(len(start))), row, place, amount

    def _fitting(self, customer: Ints, site: Ints) -> Bools:
        f, up = self.formulation, 1 + 2 * TOLERANCE
        room = f.rules.options.most(np.where(f.usable, f.rules.options.capacity, 0))
        fits = f.instance.demand[customer] <= room[site] * up
        for load in f.rules.loads:
            fits &= load.amounts.of(customer, site) <= load.capacity[site] * up
        return fits | f.rules.splittable[customer]

    def _price_rows(self, customer: Ints, site: Ints, stopped: Stopped) -> None:
        """Sets `priced`, `limit`, `leeway`, `on_cells`, `on_unserved` and `on_options`."""
        f = self.formulation
        (n, m), rules = f.pairs.shape, f.rules
        optional, options = np.flatnonzero(f.unserved < np.inf), np.arange(len(f.usable))
        self.priced: list[Priced] = []
        limits: list[tuple[float, float]] = []  # with their leeway
        cell = np.arange(len(site))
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
                limits.append((limit - least.sum(), 4 * TOLERANCE * gross))
        for number, load in enumerate(rules.loads):
            amount = load.amounts.of(customer, site)
            total, owner = np.bincount(site, amount, m), rules.options.site
            tight = total > load.capacity
            on_cells.add(cell, len(limits) + site, amount * tight[site])
            room = np.where(tight, load.capacity, 0)
            on_options.add(options, len(limits) + owner, -room[owner])
            self.priced.append(Priced("load", number, 1.0, len(limits)))
            limits += [(0.0, 4 * TOLERANCE * one) for one in room.tolist()]
        self.first_on_sites = len(limits)
        for number, on_sites in enumerate(rules.site_rows):
            for sign, limit in _sides(on_sites.lower, on_sites.upper):
                on_options.add(on_sites.option, len(limits), sign * on_sites.weight)
                self.priced.append(Priced("sites", number, sign, len(limits)))
                if (on_sites.weight % 1 == 0).all() and abs(limit) < 1e9:
                    limits.append((np.floor(limit + 4 * TOLERANCE * abs(limit)), 0.0))
                else:
                    limits.append((limit, 2 * TOLERANCE * np.abs(on_sites.weight).sum()))
        self.first_on_count = len(limits)
        for sign, limit in _sides(
            f.instance.min_open or -np.inf, f.max_open if f.max_open < m else np.inf
        ):
            on_options.add(options, len(limits), np.full(len(options), sign))
            limits.append((limit, 0.0))
        self.first_on_areas, self.areas = len(limits), areas(f, self.sites)
        for inside in self.areas:
            for sign, limit in ((1.0, float(inside.sum())), (-1.0, 0.0)):
                on_options.add(options, len(limits), sign * inside[rules.options.site])
                limits.append((limit, 0.0))
        self.limit, self.leeway = np.array(limits, np.float64).reshape(-1, 2).T.copy()
        self.on_unserved = on_unserved.matrix(n, len(limits))
        self.on_options = on_options.matrix(len(options), len(limits))
        self.on_cells = on_cells.matrix(len(cell), len(limits))

    def _measure(self, customer: Ints, site: Ints, cost: Floats) -> None:
        """First prices, the size of a step in each, and a score that no plan reaches."""
        f = self.formulation
        (n, m), options, demand = f.pairs.shape, f.rules.options, f.instance.demand
        total, optional = float(demand.sum()), f.unserved < np.inf
        room = np.maximum(np.minimum(options.capacity, total), ruled.WEIGHTLESS)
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
        weight += self.on_cells.power(2).T @ (1 / (self.customer_step * choices))[customer]
        for row in self.priced:
            if row.kind == "load":
                weight[row.first : row.first + m] *= m / opening
        heaviest = abs(self.on_options).max(axis=0).toarray().ravel() if len(weight) else weight
        count = np.minimum(np.diff(self.on_options.tocsc().indptr), opening)
        sited = np.arange(len(weight)) >= self.first_on_sites
        weight += sited * heaviest**2 * count * opening
        weight += self.on_unserved.power(2).T @ (1 / (self.customer_step * choices))
        self.step = np.concatenate(
            [self.customer_step, ~self.unpriced / np.where(weight > 0, weight, 1)]
        )


def _rounded_up(need: float, room: Floats) -> float:
    """Sites of 8000 each hold a demand of 50,000 only if they hold 56,000."""
    need *= 1 - 1e-11
    if len(room) and not (room % 1).any() and room.max() < 1e11:
        unit = int(np.gcd.reduce(room.astype(np.int64)))
        return float(np.ceil(need / unit) * unit * (1 - 1e-13))
    return need


def _terms(matrix: Any) -> ruled.Terms:
    return ruled.Terms(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)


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
