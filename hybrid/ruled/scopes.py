"""Parts of the problem: what follows from the choices made in one, and how it is divided."""

import numpy as np

from sscflp.model import Bools, Floats, Ints

from .pricing import Scope
from .table import Table


class Scopes:
    def __init__(self, table: Table) -> None:
        self.formulation = f = table.formulation
        self.options, self.owner = f.rules.options, f.rules.options.site
        self._table, on_sites = table, slice(table.first_on_sites, None)
        self._weight, self._limit = table.on_options[:, on_sites].toarray(), table.limit[on_sites]
        self._total = float(f.instance.demand.sum())
        self._need = float(f.instance.demand[f.unserved == np.inf].sum()) * (1 - 1e-9)
        self._room = np.minimum(self.options.capacity, self._total)

    def whole(self) -> Scope | None:
        """A site that only helps may as well be open."""
        f, usable = self.formulation, self.formulation.usable & self._table.sites[self.owner]
        harmless = (f.opening <= 0) & (self.options.min_load == 0) & (self._weight <= 0).all(1)
        unlimited = f.max_open >= self.count(usable).astype(bool).sum()
        helpful = unlimited & (self.count(usable & harmless) > 0)
        return self.settled(Scope(usable, f.must_open | helpful))

    def count(self, chosen: Bools) -> Ints:
        """Per site: how many of these options it has."""
        return np.bincount(self.owner[chosen], minlength=len(self.options.start) - 1)

    def undecided(self, scope: Scope) -> Bools:
        """Per site."""
        return self.count(scope.usable) > scope.opened

    def opening(self, scope: Scope, options: Ints) -> Scope | None:
        usable, opened = (
            scope.usable & ~np.isin(self.owner, self.owner[options]),
            scope.opened.copy(),
        )
        usable[options] = opened[self.owner[options]] = True
        return self.settled(Scope(usable, opened))

    def without(self, scope: Scope, options: Bools | Ints) -> Scope | None:
        usable = scope.usable.copy()
        usable[options] = False
        return self.settled(Scope(usable, scope.opened))

    def settled(self, scope: Scope) -> Scope | None:
        """With all that the counts and the rows on sites imply; None if it holds no plan."""
        f, (usable, opened) = self.formulation, scope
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
            if not (barred & usable).any() and not (needed & ~opened).any():
                return Scope(usable, opened) if self._can_hold(usable, opened) else None
            usable, opened = usable & ~barred, opened | needed

    def _can_hold(self, usable: Bools, opened: Bools) -> bool:
        room = self.options.most(self._room * usable)
        more = np.sort(room[~opened])[::-1][: self.formulation.max_open - opened.sum()]
        floor = self.options.least(np.where(usable, self.options.min_load, np.inf))[opened].sum()
        return bool(
            room[opened].sum() + more.sum() >= self._need and floor <= self._total * (1 + 1e-9)
        )

    def divided(self, scope: Scope, openness: Floats, stake: Floats) -> list[Scope | None]:
        """Two halves, by the most doubtful choice. `stake` breaks ties between sites."""
        share = np.bincount(self.owner, openness, len(scope.opened))
        room = self.options.most(self._room * scope.usable)
        top = self.options.most(openness)
        doubt = np.where(scope.opened, 1 - top, np.minimum(share, 1 - share))
        rank = doubt * np.sqrt(room / (room.max() or 1)) + 0.02 * share + 1e-3 * stake
        j = int(np.where(self.undecided(scope), rank, -np.inf).argmax())
        own = np.flatnonzero(scope.usable & (self.owner == j))
        if not scope.opened[j]:
            opened = scope.opened.copy()
            opened[j] = True
            return [self.settled(Scope(scope.usable, opened)), self.without(scope, own)]
        own = own[np.argsort(self._room[own], kind="stable")]
        cut = 1 + int(np.abs(np.cumsum(openness[own])[:-1] - 0.5).argmin())
        return [self.without(scope, own[:cut]), self.without(scope, own[cut:])]
