"""Who is within reach of which site, with no regard to loads: the textbook covering models.

Where no capacity or rule on loads can bind they are the problem itself, and else a relaxation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sscflp.model import UNSERVED, Bools, Decisions, Floats, Flows, Formulation, Ints

from ..mip.linear import Program
from ..mip.solving import MipSettings, solve_program
from .job import NODES_PER_SECOND, Job

MOST_PAIRS = 20_000_000
MOST_PRODUCTS = 3e8  # multiplications, in the search for dominated rows or columns


def loads_are_free(f: Formulation) -> bool:
    options, known = f.rules.options, f.rules
    roomy = (options.capacity[f.usable] >= f.instance.demand.sum()).all()
    return bool(roomy and not (known.loads or known.pair_rows or options.min_load.any()))


def solve_covering(job: Job, seconds: float = math.inf) -> None:
    """For "coverage" and "fewest-sites". Its bound holds whatever the loads may be."""
    f = job.formulation
    pairs = f.pairs.cheapest(stopped=job.budget.stopped)
    ones = np.ones(len(pairs.site), np.float32)
    reach = sparse.csr_array((ones, pairs.site, pairs.start), f.pairs.shape)

    def offer(options: Ints) -> None:
        job.ledger.offer(nearest_plan(f, options))

    if (greedy := _greedy(f, reach, job)) is not None:
        offer(greedy)
    cover = Cover(f, reach, f.unserved, f.opening)
    cover.solve(job, seconds, job.ledger.cutoff, offer, job.ledger.raise_bound)


def nearest_plan(f: Formulation, options: Ints) -> Decisions:
    n, m = f.pairs.shape
    opened, assignment = np.zeros(m, np.bool_), np.full(n, UNSERVED)
    opened[f.rules.options.site[options]] = True
    if len(options):
        pairs = f.pairs.cheapest(1, opened)
        assignment[pairs.customer] = pairs.site
    return Decisions(Flows.of(assignment), options)


def _greedy(f: Formulation, reach: Any, job: Job) -> Ints | None:
    """Open the site that reaches most of who is left, and then swap sites while that helps."""
    if f.rules.site_rows or f.rules.options.sized:
        return None
    weight = np.where(f.unserved < np.inf, f.unserved, 1.0 + f.unserved[f.unserved < np.inf].sum())
    columns, opened = reach.T.tocsr(), f.must_open.copy()

    def reached(j: int) -> Ints:
        return np.asarray(columns.indices[columns.indptr[j] : columns.indptr[j + 1]])

    times = (reach @ opened.astype(np.float32)).astype(np.int64)
    while opened.sum() < f.max_open and not job.budget.stopped():
        gain = (columns @ (weight * (times == 0))) * f.usable
        if gain.max() <= 0:
            break
        opened[j := int(gain.argmax())] = True
        times[reached(j)] += 1
    improved = True
    while improved and not job.budget.stopped():
        improved = False
        for j in np.flatnonzero(opened & ~f.must_open).tolist():
            times[reached(j)] -= 1
            left = np.flatnonzero(times == 0)
            gain = (weight[left] @ reach[left]) * f.usable
            opened[j], best = False, int(gain.argmax())
            best = best if gain[best] > gain[j] * (1 + 1e-9) else j
            improved |= best != j
            if gain[best] > 0:
                opened[best] = True
                times[reached(best)] += 1
    return np.flatnonzero(opened)


class Cover:
    """The columns are the options that are worth a thought, and then who is left out."""

    def __init__(self, f: Formulation, reach: Any, weight: Floats, opening: Floats) -> None:
        owner, instance = f.rules.options.site, f.instance
        self.options = np.flatnonzero(f.usable)
        reach = reach[:, owner[self.options]].tocsr()
        kept = (weight > 0) & ((np.diff(reach.indptr) > 0) | (weight == np.inf))
        offset, reach, weight = float(weight[~kept].sum()), reach[kept], weight[kept]
        alike = not (f.rules.site_rows or f.rules.options.sized or instance.min_open)
        for _ in range(4):
            shape = reach.shape
            if (weight == np.inf).all():  # whoever reaches the one reaches the other
                reach = reach[rows := ~_nested(reach, drop_larger=True)]
                weight = weight[rows]
            if alike:
                columns = ~_nested(reach.T.tocsr(), drop_larger=False)
                columns |= f.must_open[owner[self.options]]
                reach, self.options = reach[:, columns], self.options[columns]
            if reach.shape == shape:
                break
        optional, count = np.flatnonzero(weight < np.inf), len(self.options)
        sites, site = np.unique(owner[self.options], return_inverse=True)
        once = sparse.csr_array((np.ones(count), (site, np.arange(count))), (len(sites), count))
        on_sites = np.ones((len(f.rules.site_rows) + 1, count))
        for k, row in enumerate(f.rules.site_rows):
            on_sites[k] = np.bincount(row.option, row.weight, len(owner))[self.options]
        left_out = sparse.eye_array(len(weight), format="csc")[:, optional]
        blocks = [[reach, left_out], [once, None], [sparse.csr_array(on_sites), None]]
        lower = [*(row.lower for row in f.rules.site_rows), instance.min_open]
        upper = [*(row.upper for row in f.rules.site_rows), f.max_open]
        total = count + len(optional)
        self.hopeless = not np.isin(np.flatnonzero(f.must_open), sites).all()
        self.program = Program(
            cost=np.concatenate([opening[self.options], weight[optional]]),
            offset=offset,
            matrix=sparse.block_array(blocks, format="csr").astype(np.float64),
            row_lower=np.concatenate([np.ones(len(weight)), f.must_open[sites], lower]),
            row_upper=np.concatenate([np.full(len(weight), np.inf), np.ones(len(sites)), upper]),
            lower=np.zeros(total),
            upper=np.ones(total),
            integer=np.ones(total, np.bool_),
        )

    def solve(
        self,
        job: Job,
        seconds: float,
        cutoff: float,
        offer: Callable[[Ints], object],
        raise_bound: Callable[[float], None],
    ) -> None:
        """A true value from `offer` ends it."""
        if self.hopeless:
            return raise_bound(math.inf)
        limited = job.budget.repeatable and seconds < math.inf
        nodes = {"mip_max_nodes": int(NODES_PER_SECOND * seconds) + 1} if limited else {}
        with job.limited(seconds) as budget:

            def take(point: Floats) -> None:
                if offer(self.options[point[: len(self.options)] > 0.5]):
                    budget.stop("proof")

            settings = MipSettings(job.options.seed, 1, nodes, cutoff)
            solve_program(self.program, _Keeper(take, raise_bound), budget, settings)
        return None


@dataclass(frozen=True)
class _Keeper:
    take: Callable[[Floats], None]
    note: Callable[[float], None]

    def start(self) -> None:
        return None

    def offer(self, point: Floats) -> None:
        self.take(point)

    def raise_bound(self, bound: float) -> None:
        self.note(bound)


def _nested(sets: Any, drop_larger: bool) -> Bools:
    """Which rows hold, or else lie within, another. Of equal ones, all but the first."""
    size, dropped = np.diff(sets.indptr), np.zeros(sets.shape[0], np.bool_)
    if (np.bincount(sets.indices).astype(np.float64) ** 2).sum() > MOST_PRODUCTS:
        return dropped
    common = (sets @ sets.T).tocoo()
    within = (common.data == size[common.row]) & (common.row != common.col)
    small, large = common.row[within], common.col[within]
    loser, winner = (large, small) if drop_larger else (small, large)
    dropped[loser[(size[small] < size[large]) | (winner < loser)]] = True
    return dropped
