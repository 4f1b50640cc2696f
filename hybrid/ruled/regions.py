"""Improve the best plan by solving a few of its sites anew with HiGHS, under every rule."""

import numpy as np

from sscflp.model import UNSERVED, Bools, Evaluation, Ints, matrix_form

from ..mip.submip import program_of
from .job import Job
from .leaves import QUICK
from .tree import neighbours

FIRST_SIZE = 300.0  # free pairs
SECONDS = 1.0
GROWTH = 1.15  # of the size after an easy solve without gain; a hard one shrinks it twice as much


class Regions:
    def __init__(self, job: Job) -> None:
        self._job, self._size = job, FIRST_SIZE
        self._rng = np.random.default_rng([job.options.seed, 1])

    def improve(self) -> None:
        job, plan = self._job, self._job.ledger.best
        if plan is None or plan.options is None or not len(plan.open_sites):
            return
        f, before = job.formulation, job.ledger.cost
        (n, m), owner = f.pairs.shape, f.rules.options.site
        customers, sites, reopened = self._region(plan)
        free, flows = np.zeros(n, np.bool_), plan.flows
        free[customers] = True
        customer, site = (part.ravel() for part in np.meshgrid(customers, sites))
        allowed = f.pairs.of(customer, site) < np.inf
        optional = np.flatnonzero((flows.missing(n) > 0) | (free & (f.unserved < np.inf)))
        keys = (customer * (m + 1) + site)[allowed], flows.customer * (m + 1) + flows.site
        customer, site = np.divmod(
            np.unique(np.concatenate([*keys, optional * (m + 1) + m])), m + 1
        )
        usable, opened = f.usable & reopened[owner], f.must_open.copy()
        usable[plan.options] = opened[plan.open_sites[~reopened[plan.open_sites]]] = True
        choices = customer, np.where(site == m, UNSERVED, site)
        matrix = matrix_form(f, True, choices, usable, opened)
        point, program = matrix.point(plan), program_of(matrix)
        assert point is not None
        stays = np.zeros(len(point), np.bool_)
        stays[: len(customer)] = ~free[customer]
        ending, _ = job.run_highs(matrix, program.fixing(stays, point), SECONDS, **QUICK)
        hard, gained = ending in ("stopped", "limited"), job.ledger.cost < before
        self._size *= 1 / GROWTH**2 if hard else 1 if gained else GROWTH
        self._size = float(np.clip(self._size, 60, 20_000))

    def _region(self, plan: Evaluation) -> tuple[Ints, Ints, Bools]:
        """The customers who may move, their possible sites, and which may open or close."""
        job, rng, pairs = self._job, self._rng, self._job.formulation.pairs
        reopened = np.zeros(pairs.shape[1], np.bool_)
        each = len(plan.assignment) / len(plan.open_sites)
        count = int(max(rng.integers(2, 6), np.sqrt(self._size / each / 2)))
        sites = neighbours(job, plan, rng, count)
        if job.formulation.rules.pair_rows and rng.random() < 0.5:  # they tie distant places
            sites = np.union1d(sites[: count // 2 + 1], neighbours(job, plan, rng, 2))
        customers = np.flatnonzero(np.isin(plan.assignment, [*sites, UNSERVED]))
        cost = pairs.of(customers[:, None], sites[None, :])
        near = (cost < np.inf).any(1)
        customers, cost = customers[near], cost[near]
        if len(customers) * len(sites) <= self._size:
            reopened[sites] = True
            closed = np.setdiff1d(np.arange(len(reopened)), plan.open_sites)
            if len(customers) and len(closed):
                centres = rng.choice(customers, len(sites))
                far = pairs.of(centres[:, None], closed[None, :]) + 1e-300
                reopened[closed[(far * rng.uniform(1, 2, far.shape)).argmin(1)]] = True
            return customers, np.flatnonzero(reopened), reopened
        # Too many to free them all: take those with a second site nearly as good as their first.
        two = np.sort(np.minimum(cost, 1e200), 1)[:, :2]
        weight = np.sqrt(job.formulation.instance.demand[customers]) + 1e-100
        regret = (two[:, -1] - two[:, 0]) / weight + 1e-300
        order = np.argsort(regret * rng.exponential(size=len(regret)))
        return customers[order[: int(self._size / len(sites))]], sites, reopened
