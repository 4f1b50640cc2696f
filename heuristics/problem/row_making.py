"""From `Conditions` to `Rows`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sscflp.model import (
    EARTH_RADIUS,
    TOLERANCE,
    Bools,
    Floats,
    Formulation,
    Ints,
    ListedCosts,
    PairCosts,
    PointCosts,
    Stopped,
    row_blocks,
    rules,
)

from .pair_rows import Layers, PairRows
from .rows import NO_LAYERS, NO_ROWS, Rows
from .terms import NO_TERMS, Terms


@dataclass
class _Entries:
    """Each of its parts is a list of arrays."""

    owner: list[Ints] = field(default_factory=lambda: [np.empty(0, np.int64)])
    row: list[Ints] = field(default_factory=lambda: [np.empty(0, np.int64)])
    amount: list[Floats] = field(default_factory=lambda: [np.empty(0)])

    def add(self, owner: Ints, row: Ints | int, amount: Floats) -> None:
        kept = np.flatnonzero(amount)
        self.owner.append(owner[kept])
        self.row.append(np.broadcast_to(row, len(amount))[kept])
        self.amount.append(amount[kept])

    def joined(self) -> tuple[Ints, Ints, Floats]:
        return np.concatenate(self.owner), np.concatenate(self.row), np.concatenate(self.amount)


def rows_of(
    f: Formulation, kept: Ints, opened: Bools, loads: Sequence[rules.Load], stopped: Stopped
) -> Rows:
    """On the `kept` options, of which some are `opened`. The loads differ from site to site."""
    ruled = f.rules.pair_rows or f.rules.site_rows or loads or f.rules.options.sized
    if not ruled and opened.sum() == f.must_open.sum():
        return NO_ROWS
    maker = _Maker(f, kept, stopped)
    layered = [row for row in f.rules.pair_rows if _is_layer(row)]
    layered.sort(key=lambda row: not isinstance(row.amounts, rules.Near))
    layers = maker.add_layers(layered)
    for row in f.rules.pair_rows:
        for sign, limit in () if row in layered else _sides(row.lower, row.upper):
            maker.add_stored(row.amounts, sign, limit)
    for load in loads:
        maker.add_load(load)
    paired = len(maker.limit)
    for on_sites in f.rules.site_rows:
        maker.add_on_sites(on_sites)
    maker.add_sizes(opened)
    return maker.rows(layers, paired)


def _is_layer(row: rules.PairRow) -> bool:
    if isinstance(row.amounts, rules.Near):
        return type(row.amounts.distances) is PointCosts and row.upper == np.inf
    return isinstance(row.amounts, rules.Moved) and row.lower == -np.inf


def _sides(lower: float, upper: float) -> list[tuple[float, float]]:
    return [(sign, limit) for sign, limit in ((1.0, upper), (-1.0, -lower)) if limit < np.inf]


class _Maker:
    def __init__(self, f: Formulation, kept: Ints, stopped: Stopped) -> None:
        self._f, self._kept, self._stopped = f, kept, stopped
        self._place, (self._n, self._m) = f.rules.options.site[kept], f.pairs.shape
        self.limit: list[float] = []
        self._leeway: list[float] = []
        self._on_sites, self._heaviest = _Entries(), _Entries()
        self._stored = _Entries()  # a pair is site × customers + customer

    def _add(self, limit: float, gross: float) -> None:
        """`gross` is the size of the numbers that the row adds up."""
        self.limit.append(limit)
        self._leeway.append(4 * TOLERANCE * gross)

    def add_layers(self, rows: Sequence[rules.PairRow]) -> Layers:
        reaches: list[float] = []
        weights, homes, layers = [], [], NO_LAYERS
        for row in rows:
            if isinstance(moved := row.amounts, rules.Moved):
                weight, limit = moved.weight * (moved.current >= 0), row.upper
                home, reach = moved.current, -1.0
            else:
                near = row.amounts
                assert isinstance(near, rules.Near) and isinstance(near.distances, PointCosts)
                points = near.distances
                weight, limit = near.weight, float(near.weight.sum()) - row.lower
                home, reach = np.zeros(self._n, np.int64), _straight(points, near.reach)
                customers, sites = (
                    np.pad(xy, ((0, 0), (0, 3 - xy.shape[1]))).ravel()
                    for xy in (points.customers, points.sites)
                )
                manhattan = points.rule.metric == "manhattan"
                layers = layers._replace(customers=customers, sites=sites, manhattan=manhattan)
                if not reaches and _same_lines(points, self._f.pairs):
                    unit = points.rule.stretch * (
                        EARTH_RADIUS if points.locations.geographic else 1
                    )
                    layers = layers._replace(radius=near.reach / unit * (1 + 2 * TOLERANCE))
            self._heaviest.add(np.arange(self._n), len(self.limit), weight)
            self._add(limit, float(weight.sum()))
            weights.append(weight)
            homes.append(home)
            reaches.append(reach)
        return layers._replace(
            weight=np.array(weights, np.float64).ravel(),
            home=np.array(homes, np.int64).ravel(),
            reach=np.array(reaches, np.float64),
        )

    def add_stored(self, amounts: rules.Amounts, sign: float, limit: float) -> None:
        """Each customer makes one choice, so its amounts may be counted from their least."""
        n, row, optional = self._n, len(self.limit), np.flatnonzero(self._f.unserved < np.inf)
        least, most = np.full(n, np.inf), np.zeros(n)
        least[optional] = unserved = sign * amounts.unserved(optional)
        for customer, site in self._pairs(amounts):
            np.minimum.at(least, customer, amount := sign * amounts.of(customer, site))
            self._stored.add(site * n + customer, row, amount := amount - least[customer])
            np.maximum.at(most, customer, amount)
        least[least == np.inf] = 0
        self._stored.add(self._m * n + optional, row, amount := unserved - least[optional])
        most[optional] = np.maximum(most[optional], amount)
        self._heaviest.add(np.arange(n), row, most)
        self._add(limit - float(least.sum()), abs(limit) + float(np.abs(least).sum()))

    def add_load(self, load: rules.Load) -> None:
        """A row for each site: what it holds, less the room of the size that opens."""
        first, room, total = len(self.limit), load.room[self._kept], np.zeros(self._m)
        limited = np.bincount(self._place, room < np.inf, self._m) > 0
        for customer, site in self._pairs(load.amounts):
            amount = load.amounts.of(customer, site) * limited[site]
            self._stored.add(site * self._n + customer, first + site, amount)
            self._heaviest.add(customer, first + site, amount)
            total += np.bincount(site, amount, self._m)
        room = np.minimum(room, total[self._place] * (1 + 1e-9))
        self._on_sites.add(np.arange(len(room)), first + self._place, -room)
        for most in np.minimum(load.capacity, total).tolist():
            self._add(0.0, most)

    def add_on_sites(self, row: rules.SiteRow) -> None:
        weight = np.bincount(row.option, row.weight, len(self._f.usable))[self._kept]
        for sign, limit in _sides(row.lower, row.upper):
            self._on_sites.add(
                np.arange(len(weight)), len(self.limit), sign * weight.astype(np.float64)
            )
            if (weight % 1 == 0).all() and abs(limit) < 1e9:
                self._add(float(np.floor(limit + 4 * TOLERANCE * abs(limit))), 0.0)
            else:
                self._add(limit, float(np.abs(weight).sum()) / 2)

    def add_sizes(self, opened: Bools) -> None:
        """A site opens in at most one size; and in at least one, if it must open."""
        place, m = self._place, self._m
        several = np.bincount(place, minlength=m) > 1
        unsettled = self._f.must_open & (np.bincount(place, opened, m) == 0)
        for sign, sites in ((1.0, several), (-1.0, unsettled)):
            row = len(self.limit) + np.cumsum(sites) - 1
            self._on_sites.add(np.arange(len(place)), row[place], np.where(sites[place], sign, 0.0))
            for _ in range(sites.sum()):
                self._add(sign, 0.0)

    def _pairs(self, amounts: rules.Amounts) -> Iterator[tuple[Ints, Ints]]:
        """The allowed pairs of all customers whom the amounts may concern, in blocks of them."""
        costs, concerned = self._f.pairs, np.arange(self._n)
        if isinstance(amounts, rules.Listed):
            concerned = np.unique(amounts.pairs.customer)
        if isinstance(costs, ListedCosts):
            lanes = costs.pairs
            own = np.isin(lanes.customer, concerned) & (lanes.cost < np.inf)
            yield lanes.customer[own], lanes.site[own]
            return
        for block in row_blocks(len(concerned), self._m, self._stopped):
            i, site = np.nonzero(costs.block(concerned[block], np.arange(self._m)) < np.inf)
            yield concerned[block][i], site

    def rows(self, layers: Layers, paired: int) -> Rows:
        if not self.limit:
            return NO_ROWS
        n, m, on_pairs, heaviest = self._n, self._m, NO_ROWS.on_pairs, NO_TERMS
        if paired:
            pair, row, amount = self._stored.joined()
            order = np.argsort(pair, kind="stable")
            start = np.searchsorted(pair := pair[order], np.arange(m + 2) * n)
            stored = Terms(start, row[order].astype(np.int32), amount[order])
            maps = np.arange(n), np.ones(n), np.append(self._place, m), np.arange(paired)
            on_pairs = PairRows(*maps, layers, stored, (pair % n).astype(np.int32))
            heaviest = Terms.listing(n, *self._heaviest.joined())
        on_sites = Terms.listing(len(self._place), *self._on_sites.joined())
        limit, leeway = np.array(self.limit, np.float64), np.array(self._leeway, np.float64)
        return Rows(limit, leeway, on_sites, on_pairs, paired, heaviest)


def _same_lines(points: PointCosts, costs: PairCosts) -> bool:
    """Whether the costs follow from the same straight lines."""
    if not isinstance(costs, PointCosts) or costs.rule.metric != points.rule.metric:
        return False
    return all(
        map(np.array_equal, (points.customers, points.sites), (costs.customers, costs.sites))
    )


def _straight(points: PointCosts, reach: float) -> float:
    """The straight line of this distance, rounded up: no pair within reach may count as far."""
    length = reach * (1 + TOLERANCE) / points.rule.stretch
    if points.locations.geographic:
        half = length / (2 * EARTH_RADIUS)
        length = 2 * np.sin(half) if half < np.pi / 2 else 3.0
    return float(length * (1 + 1e-14))
