"""The least worst distance, with no regard to loads.

A radius is tried on some critical customers only, and whoever the answer leaves too far away joins
them (Chen and Chen, 2009). A local search lowers the radius, and HiGHS refutes those below it.
"""

import math

import numpy as np
from scipy import sparse

from sscflp.heuristics import Run, covers
from sscflp.model import Floats, Ints

from .cover import Cover
from .covering import nearest_plan, searches_locally
from .swaps import left_by

JOINING = 40  # customers who become critical at a time
STRIDES = 0.04, 0.01, 0.0  # by which the local search tries to lower the radius
NEAR = 0.02  # within this of the best radius, HiGHS goes for the whole proof
FIRST_STEPS, FIRST_SECONDS = 3_000, 2.0  # both double after each round without a proof
UP = 1 + 4e-12


def distances(run: Run, customers: Ints, sites: Ints) -> Floats:
    """[customer, site]; inf where the pair is not allowed."""
    f, pairs = run.incumbent.formulation, (customers[:, None], sites[None, :])
    distance = f.objective.distances(f.instance).of(*pairs)
    return np.where(f.pairs.of(*pairs) < np.inf, distance, np.inf)


class Critical:
    def __init__(self, run: Run) -> None:
        self.run, self.f = run, run.incumbent.formulation
        n, m = self.f.pairs.shape
        self.everyone, self.sites = np.arange(n), np.arange(m)
        self.rows = distances(run, self.everyone[:: max(1, n // JOINING)], self.sites)
        self.best = run.incumbent.cost  # the least worst distance so far, loads apart
        self.rng, self.until = np.random.default_rng(run.seed + run.workers.rank), math.inf
        self.latest = np.empty(0, np.int64)  # the local search's sites, but those that must open

    def search(self, until: float) -> None:
        self.until, effort, local = until, 1, searches_locally(self.f)
        if local:
            self._spread_out()
        while not self._over() and len(self._radii()):
            for stride in STRIDES if local else ():
                while len(radii := self._radii()) and not self._over():
                    below = np.searchsorted(radii, radii[-1] * (1 - stride), "right")
                    if not self._lower(
                        float(radii[max(0, below - 1)]), FIRST_STEPS * effort * (1 if stride else 5)
                    ):
                        break
            while len(radii := self._radii()) and not self._over():
                near = self.best == math.inf or radii[0] >= (1 - NEAR) * radii[-1]
                if not self._settle(
                    float(radii[-1 if near else len(radii) // 2]), FIRST_SECONDS * effort
                ):
                    break
            effort *= 2

    def _over(self) -> bool:
        budget = self.run.budget
        return budget.stopped() or (not budget.repeatable and budget.elapsed() >= self.until)

    def _radii(self) -> Floats:
        """Those that are still in doubt. The least of them is a bound."""
        rows, incumbent = self.rows, self.run.incumbent
        radii = np.unique(rows[(rows >= incumbent.bound) & (rows < self.best / UP)])
        incumbent.raise_bound(float(radii.min(initial=self.best)))
        return radii

    def _spread_out(self) -> None:
        """Open the nearest site of whoever is furthest from all, again and again."""
        f, chosen = self.f, np.flatnonzero(self.f.must_open).tolist()
        away, usable = self._away(np.array(chosen, np.int64)), np.flatnonzero(f.usable)
        forced = len(chosen)
        while len(chosen) < f.max_open and len(usable) and not self._over():
            if (
                site := usable[distances(self.run, np.array([away.argmax()]), usable).argmin()]
            ) in chosen:
                break
            chosen.append(site)
            away = np.minimum(away, self._away(site[None]))
        self.latest = np.array(chosen[forced:], np.int64)
        self._join(np.array(sorted(chosen), np.int64), 0.99 * float(away.max()))

    def _lower(self, radius: float, steps: int) -> bool:
        """Whether the local search reaches everyone within the radius."""
        forced, sites = np.flatnonzero(self.f.must_open), self.latest
        while not self._over():
            reach = left_by(
                sparse.csr_array((self.rows <= radius) & self.f.usable), self.f.must_open
            )[1]
            found = covers.reaching_all(reach, sites, steps, self.rng, self.run.budget.halt)
            if found is None:
                return False
            if not self._join(np.union1d(sites := found, forced), radius):
                self.latest = found
                return True
        return False

    def _settle(self, radius: float, seconds: float) -> bool:
        """Whether HiGHS finds a plan within the radius, or proves that there is none."""
        run = self.run
        found: list[Ints] = []
        bounds: list[float] = []

        def take(options: Ints) -> bool:
            found.append(options)
            return True

        while not self._over():
            reach = sparse.csr_array((self.rows <= radius).astype(np.float32))
            cover = Cover(
                self.f, reach, np.full(len(self.rows), np.inf), np.ones(len(self.f.usable))
            )
            left = math.inf if run.budget.repeatable else self.until - run.budget.elapsed()
            cover.solve(run, min(seconds, left), math.inf, take, bounds.append)
            if not found:
                if math.inf in bounds:
                    run.incumbent.raise_bound(
                        float(self.rows[self.rows > radius].min(initial=self.best))
                    )
                return math.inf in bounds
            options = found[-1]
            del found[:], bounds[:]
            if not self._join(options, radius):
                return True
        return False

    def _join(self, options: Ints, radius: float) -> bool:
        """Add customers who are too far from these sites and from each other, if there are any."""
        away = self._away(self.f.rules.options.site[options])
        if away.max() < self.best:
            self.best = float(away.max())
            self.run.incumbent.offer(nearest_plan(self.f, options))
        joining: list[Floats] = []
        while away.max() > radius and len(joining) < JOINING:
            furthest = int(away.argmax())
            joining.append(row := distances(self.run, np.array([furthest]), self.sites)[0])
            away = np.where(self._away(row.argmin()[None]) <= radius / 2, 0, away)
            away[furthest] = 0
        if joining:
            self.rows = np.vstack([self.rows, *joining])
        return bool(joining)

    def _away(self, sites: Ints) -> Floats:
        """Per customer: the distance to the nearest of these sites."""
        return np.asarray(distances(self.run, self.everyone, sites).min(1, initial=np.inf))
