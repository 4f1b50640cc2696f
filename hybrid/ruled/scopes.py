"""Parts of the problem: what follows from the choices made in one, and how it is divided."""

import numpy as np

from sscflp.heuristics import ruled
from sscflp.model import Bools, Floats, Ints

from .table import Table


class Scopes:
    def __init__(self, table: Table) -> None:
        self.formulation = f = table.formulation
        self.options, self.owner = f.rules.options, f.rules.options.site
        self._table, on_sites = table, slice(table.first_on_sites, table.first_on_count)
        self._weight = table.on_options[:, on_sites].toarray()
        self._limit = (table.limit + table.leeway)[on_sites]
        self.areas, self._on_areas = table.areas * 1.0, slice(table.first_on_areas, None)
        self._total = float(f.instance.demand.sum())
        self._need = float(f.instance.demand[f.unserved == np.inf].sum()) * (1 - 1e-9)
        self.room = np.minimum(self.options.capacity, self._total)

    def whole(self) -> ruled.Scope | None:
        """A site that only helps may as well be open."""
        f, usable = self.formulation, self._table.usable
        harmless = (f.opening <= 0) & (self.options.min_load == 0) & (self._weight <= 0).all(1)
        unlimited = f.max_open >= self.count(usable).astype(bool).sum()
        helpful = unlimited & (self.count(usable & harmless) > 0)
        return self.settled(ruled.Scope(usable, f.must_open | helpful, self._table.limit))

    def count(self, chosen: Bools) -> Ints:
        """Per site: how many of these options it has."""
        return np.bincount(self.owner[chosen], minlength=len(self.options.start) - 1)

    def undecided(self, scope: ruled.Scope) -> Bools:
        """Per site."""
        return self.count(scope.usable) > scope.opened

    def opening(self, scope: ruled.Scope, options: Ints) -> ruled.Scope | None:
        usable, opened = (
            scope.usable & ~np.isin(self.owner, self.owner[options]),
            scope.opened.copy(),
        )
        usable[options] = opened[self.owner[options]] = True
        return self.settled(ruled.Scope(usable, opened, scope.limit))

    def without(self, scope: ruled.Scope, options: Bools | Ints) -> ruled.Scope | None:
        usable = scope.usable.copy()
        usable[options] = False
        return self.settled(scope._replace(usable=usable))

    def settled(self, scope: ruled.Scope) -> ruled.Scope | None:
        """With all that the counts and the rows on sites imply; None if it holds no plan."""
        f, (usable, opened, limit) = self.formulation, scope
        counts = limit[self._on_areas]
        narrowed = (counts < self._table.limit[self._on_areas]).reshape(-1, 2).any(1)
        areas, most, least_open = (
            self.areas[narrowed],
            counts[::2][narrowed],
            -counts[1::2][narrowed],
        )
        while True:
            live = self.count(usable) > 0
            if (
                (opened & ~live).any()
                or opened.sum() > f.max_open
                or live.sum() < f.instance.min_open
            ):
                return None
            barred = ~opened[self.owner] & (opened.sum() == f.max_open)
            needed = live & (live.sum() == f.instance.min_open)
            if len(self._limit):
                weight = np.where(usable[:, None], self._weight, np.inf)
                least = np.minimum.reduceat(weight, self.options.start[:-1])
                least = np.where(opened[:, None], least, np.minimum(least, 0))
                if ((slack := self._limit - least.sum(0)) < 0).any():
                    return None
                barred |= (weight - least[self.owner] > slack).any(1)
                needed |= (-least > slack).any(1)
            if len(areas):
                room, spare = most - areas @ opened, areas @ live - least_open
                if min(room.min(), spare.min()) < 0:
                    return None
                barred |= (((room == 0) @ areas > 0) & ~opened)[self.owner]
                needed |= ((spare == 0) @ areas > 0) & live
            if not (barred & usable).any() and not (needed & ~opened).any():
                return (
                    ruled.Scope(usable, opened, limit) if self._can_hold(usable, opened) else None
                )
            usable, opened = usable & ~barred, opened | needed

    def _can_hold(self, usable: Bools, opened: Bools) -> bool:
        room = self.options.most(self.room * usable)
        more = np.sort(room[~opened])[::-1][: self.formulation.max_open - opened.sum()]
        floor = self.options.least(np.where(usable, self.options.min_load, np.inf))[opened].sum()
        return bool(
            room[opened].sum() + more.sum() >= self._need and floor <= self._total * (1 + 1e-9)
        )

    def by_count(self, scope: ruled.Scope, area: int, count: int) -> list[ruled.Scope | None]:
        """With at most so many sites open in the area, and with more."""
        fewer, more, row = scope.limit.copy(), scope.limit.copy(), self._on_areas.start + 2 * area
        fewer[row], more[row + 1] = count, -count - 1
        return [self.settled(scope._replace(limit=limit)) for limit in (fewer, more)]

    def counts(self, scope: ruled.Scope) -> tuple[Floats, Floats]:
        """Per area: the fewest and the most sites that may open."""
        limit, live = scope.limit[self._on_areas], self.count(scope.usable) > 0
        return np.maximum(-limit[1::2], self.areas @ scope.opened), np.minimum(
            limit[::2], self.areas @ live
        )

    def halves(self, scope: ruled.Scope, j: int, openness: Floats) -> list[ruled.Scope | None]:
        """With site j closed, and open; or if it must open, with its smaller sizes, and larger."""
        own = np.flatnonzero(scope.usable & (self.owner == j))
        if not scope.opened[j]:
            opened = scope.opened.copy()
            opened[j] = True
            return [self.without(scope, own), self.settled(scope._replace(opened=opened))]
        own = own[np.argsort(self.room[own], kind="stable")]
        cut = 1 + int(np.abs(np.cumsum(openness[own])[:-1] - 0.5).argmin())
        return [self.without(scope, own[cut:]), self.without(scope, own[:cut])]
