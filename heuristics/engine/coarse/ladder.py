"""The levels of one problem, and the way from one of them to the user's own customers."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Ints, PointCosts

from ...problem.arrays import Duals
from ...problem.form import Solution, StandardForm
from ...problem.packing import pack
from ...problem.restriction import restrict
from ...runtime.budget import Budget
from ..bound.separation import Cut
from ..leaves.assigning import by_filling_all, by_rows
from ..master import Master
from ..policy.sizes import SIZES
from .cells import cells_of
from .levels import Level, prolonged

FINER, BORDER_FINER = 4, 8  # times the groups: of the next level, and along a plan's borders
NEIGHBOURS = 6  # groups, whose sites a group on a border may go to
OWN = 0.7  # how far a customer's multiplier follows its own cost, against its group's


class Guess(NamedTuple):
    """Multipliers to start from, and the cuts that they have prices for."""

    duals: Duals
    cuts: list[Cut]

    def dearest(self, count: int) -> "Guess":
        """With no more than so many of its cuts."""
        u, first = self.duals.service, len(self.duals.service) - len(self.cuts)
        kept = np.sort(np.argsort(-u[first:], kind="stable")[:count])
        duals = self.duals._replace(service=np.append(u[:first], u[first + kept]))
        return Guess(duals, [self.cuts[k] for k in kept])


class Ladder:
    def __init__(self, form: StandardForm, halt: Ints) -> None:
        """With coordinates, nothing lists any pairs of the whole problem."""
        points = type(form.costs) is PointCosts
        self.whole = whole = Master(form, pack(form, 0), halt) if points else Master.of(form, halt)
        self._spots, weight = whole.geography.customers, whole.weight
        self._weight = weight / weight.mean() + form.demand / (form.demand.mean() or 1)
        spots, layers = self._spots, form.rows.on_pairs.layers
        for layer in np.flatnonzero(layers.reach < 0):  # today's site keeps customers apart too
            home = layers.home.reshape(len(layers.reach), -1)[layer]
            spots = np.c_[spots, whole.geography.sites[np.searchsorted(form.place, home.clip(0))]]
        self._cells = cells_of(spots.ravel().copy(), self._weight.copy(), halt)
        self._levels: dict[int, Level] = {}

    def level(self, groups: int) -> Level:
        if (level := self._levels.get(groups)) is None:
            whole, cells = self.whole, self._cells
            level = Level(whole.form, self._spots, whole.weight, cells.order, cells.starts(groups))
            self._levels = {k: one for k, one in self._levels.items() if k * BORDER_FINER >= groups}
            self._levels[groups] = level
        return level

    def refined(
        self, level: Level, plan: Solution, binding: bool, rng: np.random.Generator, budget: Budget
    ) -> Solution:
        """A level's plan for the customers, unpriced, with borders drawn anew on finer groups."""
        from scipy.spatial import cKDTree

        finer = self.level(BORDER_FINER * len(level.starts))
        parent, spots = level.parents(finer), self._spots[level.leader]
        start, ranks = prolonged(plan, parent), np.arange(1, min(NEIGHBOURS + 1, len(spots)) + 1)
        near = np.sort(
            np.c_[plan.assignment, plan.assignment[cKDTree(spots).query(spots, ranks)[1]]]
        )
        doubtful = np.flatnonzero((near[:, 0] != near[:, -1])[parent])
        if len(doubtful) and plan.shares is None:
            near = near[parent[doubtful]]
            customer, k = np.nonzero((np.diff(near, prepend=-1) != 0) & (near >= 0))
            pairs = customer, np.searchsorted(plan.open_sites, near[customer, k])
            region = restrict(finer.form, doubtful, plan.open_sites, start, pairs)
            part, cost = region.form, region.start.cost
            found = None if binding else by_filling_all(part, rng, budget)
            if (found is None or found.cost >= cost) and not part.one_capacity:
                found = by_rows(part, np.arange(len(part.state)), cost, rng, budget)
            if found is not None and found.cost < cost:
                start = region.pasted(start, found)._replace(open_sites=plan.open_sites)
        return prolonged(start, finer.group)

    def lifted(
        self, level: Level, coarse: Master, plan: Solution | None, guess: Guess, finer: Level | None
    ) -> Guess:
        """For a finer level or the customers: each gets its share, bent by its cost in the plan."""
        form, duals = finer.form if finer else self.whole.form, guess.duals
        parent = level.parents(finer)
        weight = finer.total(self.whole.weight) if finer else self.whole.weight
        groups, rows = len(level.starts), form.rows
        share, u = weight / level.total(self.whole.weight)[parent], duals.service[:groups]
        own = np.zeros(len(parent))
        if plan is not None:
            everyone, site = np.arange(len(parent)), plan.assignment[parent]
            own = OWN * np.nan_to_num(form.serving(everyone, site), posinf=0)
            if rows.paired:
                own += rows.terms(everyone, site).charges(duals.service[groups:])
        service = own + share * (u - np.bincount(parent, own, groups))[parent]
        service = service if form.min_load.any() else service.clip(0)
        whole = pack(form, 0).demand.sum() if finer else self.whole.demand
        unit = whole / max(1, coarse.demand)
        members = np.argsort(parent, kind="stable") if finer else level.order
        first = np.searchsorted(parent[members], np.arange(groups + 1))
        cuts = [
            Cut(_members(members, first, customers), sites, max(1, round(divisor * unit)))
            for customers, sites, divisor in guess.cuts
        ]
        service = np.append(service, duals.service[groups:])
        outside = int(form.outside) - int(coarse.form.outside)  # groups may all need a site
        room, rent = np.pad(duals.room, (0, outside)), duals.rent
        rent = np.pad(rent, (0, outside * coarse.rules.loads))
        return Guess(Duals(service, room / (unit or 1), rent), cuts)


def _members(members: Ints, first: Ints, groups: Ints) -> Ints:
    sizes = first[groups + 1] - first[groups]
    places = np.arange(sizes.sum()) + np.repeat(first[groups] + sizes - np.cumsum(sizes), sizes)
    return np.asarray(members[places])


def first_groups(form: StandardForm) -> int | None:
    """Of the coarsest level; None if merging would not pay, as the sites are too many."""
    total, customers = float(form.demand.sum()), len(form.demand)
    needed = total / (np.minimum(form.capacity, total).mean() or 1)
    ample = SIZES.first_site_groups * int(max(form.min_open, min(needed, form.max_open)))
    if customers < 2 * max(FINER * SIZES.first_groups, FINER * ample, form.place[-1]):
        return None
    return max(SIZES.first_groups, min(ample, customers // FINER**3))
