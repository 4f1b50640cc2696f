"""Who is within reach of which site, with no regard to loads: the textbook covering models.

Where no capacity or rule on loads can bind, they are the problem itself.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from sscflp.heuristics import Run, Workers, covers
from sscflp.model import UNSERVED, Decisions, Flows, Formulation, Ints

from .cover import Cover
from .swaps import Swaps

FEW_PAIRS = 10_000  # HiGHS needs no help with so few
LOOKS = (
    (0.3, 1.5),
    (2.0, 10.0),
)  # on one thread: seconds for HiGHS and for swaps, before HiGHS goes on
TURN = 0.3  # of the time limit, at most, for one of those
ROUNDS_PER_SECOND = 5  # of swaps, where a run must be repeatable


def covering_kernels(f: Formulation) -> list[str]:
    return [covers.__name__] * searches_locally(f)


def solve_covering(run: Run) -> None:
    """For "coverage" and "fewest-sites"."""
    f = run.incumbent.formulation
    pairs = f.pairs.cheapest(stopped=run.budget.stopped)
    ones = np.ones(len(pairs.site), np.float32)
    reach = sparse.csr_array((ones, pairs.site, pairs.start), f.pairs.shape)

    def offer(options: Ints) -> None:
        run.incumbent.offer(nearest_plan(f, options))

    if (greedy := _greedy(f, reach, run)) is not None:
        offer(greedy)
    run.incumbent.raise_bound(f.instance.min_open * float(f.opening.min()))
    cover = Cover(f, reach, f.unserved, f.opening)
    if run.budget.stopped():
        return
    local = greedy is not None and searches_locally(f)
    threads = 1 if run.budget.repeatable else run.workers.threads
    swaps = cache(lambda: Swaps(run, cover, offer))

    def by_highs(seconds: float) -> None:
        cover.solve(run, seconds, run.incumbent.cutoff, offer, run.incumbent.raise_bound)

    def by_swaps(seconds: float) -> None:
        rounds = ROUNDS_PER_SECOND * seconds if run.budget.repeatable else math.inf
        with run.budget.limited(seconds) as part:
            while rounds > 0 and not (part.stopped() or budget.stopped()):
                swaps().improve(part)
                rounds -= 1

    def task(worker: int) -> None:
        if worker:
            while not budget.stopped():
                swaps().improve(budget)
            return
        for look in LOOKS if local and threads == 1 else ():  # the two take turns
            for method, length in zip((by_highs, by_swaps), look, strict=True):
                if not budget.stopped():
                    method(min(length, run.budget.share(TURN * length / sum(look))))
        if not budget.stopped():
            by_highs(budget.remaining())
        budget.stop("proof")

    with run.budget.limited(math.inf) as budget:
        Workers(min(threads, 1 + local)).run(task, budget)


def searches_locally(f: Formulation) -> bool:
    """Whether all sites are alike, and the problem is worth the kernels."""
    return not (f.rules.site_rows or f.rules.options.sized) and f.pairs.count > FEW_PAIRS


def nearest_plan(f: Formulation, options: Ints) -> Decisions:
    n, m = f.pairs.shape
    opened, assignment = np.zeros(m, np.bool_), np.full(n, UNSERVED)
    opened[f.rules.options.site[options]] = True
    if len(options):
        pairs = f.pairs.cheapest(1, opened)
        assignment[pairs.customer] = pairs.site
        if f.objective.name == "worst-distance":  # without demand, all trips cost the same
            idle, sites = np.flatnonzero(f.instance.demand == 0)[:, None], np.flatnonzero(opened)
            trip = f.objective.distances(f.instance).of(idle, sites[None])
            trip = np.where(f.pairs.of(idle, sites[None]) < np.inf, trip, np.inf)
            assignment[idle[:, 0]] = sites[trip.argmin(1)]
    return Decisions(Flows.of(assignment), options)


def _greedy(f: Formulation, reach: Any, run: Run) -> Ints | None:
    """Open the site that reaches most of who is left, again and again."""
    if f.rules.site_rows or f.rules.options.sized:
        return None
    weight = np.where(f.unserved < np.inf, f.unserved, 1.0 + f.unserved[f.unserved < np.inf].sum())
    columns, opened = reach.T.tocsr(), f.must_open.copy()

    def reached(j: int) -> Ints:
        return np.asarray(columns.indices[columns.indptr[j] : columns.indptr[j + 1]])

    times = (reach @ opened.astype(np.float32)).astype(np.int64)
    while opened.sum() < f.max_open and not run.budget.stopped():
        gain = (columns @ (weight * (times == 0))) * f.usable
        if gain.max() <= 0:
            break
        opened[j := int(gain.argmax())] = True
        times[reached(j)] += 1
    return np.flatnonzero(opened)
