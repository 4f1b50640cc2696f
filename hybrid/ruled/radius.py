"""The least worst distance, by bisection over the distances that occur.

Without regard to loads, a radius is tried on a few critical customers only, and whoever the answer
leaves too far away joins them (Chen and Chen, 2009). That solves the problem where loads are free,
and bounds it elsewhere. There a radius is then tried as a problem of coverage.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from sscflp.model import Evaluation, Floats, Ints, Objective, formulate, row_blocks

from .covering import Cover, loads_are_free, nearest_plan
from .job import Job
from .ledger import Ledger

JOINING = 12  # customers who become critical at a time
BOUND_SHARE = 0.25  # of the time, for the bound where loads matter
FIRST_TRY = 0.04  # of the time, for one radius
UP = 1 + 4e-12


class RadiusLedger(Ledger):
    def score(self, plan: Evaluation) -> float:
        return plan.value


def minimise_radius(job: Job, solve: Callable[[Job], None]) -> None:
    """`solve` is for any linear formulation."""
    f = job.formulation
    if loads_are_free(f):
        _Critical(job).search(math.inf)
        return
    with job.aside(
        f, job.slice(2 * BOUND_SHARE), lambda plan: job.ledger.offer(plan) or True
    ) as first:
        if job.ledger.best is None:
            solve(first)
    if first.ledger.status == "infeasible":
        return job.ledger.prove_infeasible(first.ledger.obstacle)
    _Critical(job).search(job.budget.elapsed() + job.slice(BOUND_SHARE))
    seconds, floor, lowest_first = job.slice(FIRST_TRY), 0.0, True
    while not job.budget.stopped():
        radii = _radii(job)
        if not len(radii):
            return job.ledger.raise_bound(job.ledger.cost)
        job.ledger.raise_bound(float(radii[0]))
        if not len(untried := radii[radii > floor] if floor else radii):
            if job.budget.repeatable:
                return None
            seconds, floor = 3 * seconds, 0.0
            continue
        radius, lowest_first = float(untried[0 if lowest_first else len(untried) // 2]), False
        if (possible := _try(job, radius, seconds, solve)) is None:
            floor = max(radius, 1e-300)
        elif not possible:
            beyond = radii[radii > radius]
            job.ledger.raise_bound(float(beyond.min(initial=job.ledger.cost)))
    return None


def _try(job: Job, radius: float, seconds: float, solve: Callable[[Job], None]) -> bool | None:
    """Whether everyone can be served within the radius; None if that is not found out."""
    instance = job.formulation.instance
    covering = formulate(instance, Objective("coverage", radius))
    covering = covering.replace(unserved=np.where(instance.demand > 0, instance.demand, np.inf))
    with job.aside(covering, seconds, lambda plan: job.ledger.offer(plan)) as trial:
        trial.ledger.enough = 1e-9 * float(instance.demand.sum()) or 1.0
        solve(trial)
    if job.ledger.cost <= radius * UP:
        return True
    return False if trial.ledger.bound >= trial.ledger.enough else None


def _distances(job: Job, customers: Ints, sites: Ints) -> Floats:
    """[customer, site]; inf where the pair is not allowed."""
    f, pairs = job.formulation, (customers[:, None], sites[None, :])
    distance = f.objective.distances(f.instance).of(*pairs)
    return np.where(f.pairs.of(*pairs) < np.inf, distance, np.inf)


def _radii(job: Job) -> Floats:
    """The distances from the bound to below the best plan's, in order."""
    (n, m), found = job.formulation.pairs.shape, []
    least, most = job.ledger.bound, job.ledger.cost / UP
    for rows in row_blocks(n, m, job.budget.stopped):
        distance = _distances(job, rows, np.arange(m))
        found.append(distance[(distance >= least) & (distance < most)])
    return np.unique(np.concatenate(found))


class _Critical:
    def __init__(self, job: Job) -> None:
        self.job, self.f = job, job.formulation
        n, m = self.f.pairs.shape
        self.everyone, self.sites = np.arange(n), np.arange(m)
        self.rows = _distances(job, self.everyone[:: max(1, n // JOINING)], self.sites)
        self.best = job.ledger.cost  # the least worst distance so far, loads apart

    def search(self, until: float) -> None:
        job = self.job
        while not job.budget.stopped() and (job.budget.repeatable or job.budget.elapsed() < until):
            rows = self.rows
            radii = np.unique(rows[(rows >= job.ledger.bound) & (rows < self.best / UP)])
            job.ledger.raise_bound(float(radii.min(initial=self.best)))
            if not len(radii):
                return
            radius = float(radii[-1 if self.best == math.inf else len(radii) // 2])
            while (options := self._cover(radius, until)) is not None and self._join(
                options, radius
            ):
                pass
            if options is None:
                if not self.refuted:
                    return
                job.ledger.raise_bound(float(self.rows[self.rows > radius].min(initial=self.best)))

    def _cover(self, radius: float, until: float) -> Ints | None:
        """Options that reach the critical customers. Sets `refuted` if there are none."""
        found: list[Ints] = []
        bounds: list[float] = []
        reach = sparse.csr_array((self.rows <= radius).astype(np.float32))
        cover = Cover(self.f, reach, np.full(len(self.rows), np.inf), np.ones(len(self.f.usable)))

        def take(options: Ints) -> bool:
            found.append(options)
            return True

        cover.solve(self.job, until - self.job.budget.elapsed(), math.inf, take, bounds.append)
        self.refuted = not found and math.inf in bounds
        return found[-1] if found else None

    def _join(self, options: Ints, radius: float) -> bool:
        """Add customers who are too far from these sites and from each other, if there are any."""
        options = self._improved(options)
        away = self._away(options).min(1, initial=np.inf)
        if away.max() < self.best:
            self.best = float(away.max())
            self.job.ledger.offer(nearest_plan(self.f, options))
        joining: list[Floats] = []
        while away.max() > radius and len(joining) < JOINING:
            furthest = int(away.argmax())
            joining.append(row := _distances(self.job, np.array([furthest]), self.sites)[0])
            beside = _distances(self.job, self.everyone, row.argmin()[None])[:, 0]
            away = np.where(beside <= radius, 0, away)
            away[furthest] = 0
        if joining:
            self.rows = np.vstack([self.rows, *joining])
        return bool(joining)

    def _away(self, options: Ints) -> Floats:
        return _distances(self.job, self.everyone, self.f.rules.options.site[options])

    def _improved(self, options: Ints) -> Ints:
        """Spend the sites that are left, and move each to the middle of those who depend on it."""
        f = self.f
        if f.rules.site_rows or f.rules.options.sized or not f.usable.any():
            return options
        chosen, away, sites = options.tolist(), self._away(options), np.flatnonzero(f.usable)
        while len(chosen) < f.max_open and not self.job.budget.stopped():
            furthest = away.min(1, initial=np.inf).argmax()
            if (site := sites[_distances(self.job, furthest[None], sites).argmin()]) in chosen:
                break
            chosen.append(site)
            away = np.column_stack([away, self._away(site[None])])
        for k, site in enumerate(chosen):
            if f.must_open[site] or self.job.budget.stopped():
                continue
            own = np.flatnonzero(away.argmin(1) == k)
            others = np.delete(away[own], k, 1).min(1, initial=np.inf)
            own, others = (part[np.argsort(-others)[:200]] for part in (own, others))
            if len(own):
                worst = np.minimum(_distances(self.job, own, sites), others[:, None]).max(0)
                if worst.min() < away[own, k].max() and sites[worst.argmin()] not in chosen:
                    chosen[k] = sites[worst.argmin()]
                    away[:, k] = self._away(np.array(chosen[k : k + 1]))[:, 0]
        moved = np.sort(np.array(chosen, np.int64))
        before = self._away(options).min(1, initial=np.inf).max()
        return moved if away.min(1, initial=np.inf).max() <= before else options
