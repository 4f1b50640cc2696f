"""Who is within reach of which site, with no regard to loads: the textbook covering models.

Where no capacity or rule on loads can bind they are the problem itself, and else a relaxation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sscflp.heuristics import Workers, covers
from sscflp.model import UNSERVED, Bools, Decisions, Floats, Flows, Formulation, Ints

from ..mip.linear import Program
from ..mip.solving import MipSettings, solve_program
from .job import NODES_PER_SECOND, Job

MOST_PAIRS = 20_000_000
FEW_PAIRS = 10_000  # HiGHS needs no help with so few
MOST_STEPS = 300_000  # of one local search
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
    job.ledger.raise_bound(f.instance.min_open * float(f.opening.min()))
    cover = Cover(f, reach, f.unserved, f.opening)
    if job.budget.stopped():
        return
    local = greedy is not None and searches_locally(f) and loads_are_free(f)
    swaps = _Swaps(job, cover, offer) if local else None
    with job.limited(seconds) as budget:

        def task(worker: int) -> None:
            steps = min(len(cover.options) ** 2 // 40, MOST_STEPS) + 1
            if swaps is not None and (worker or job.threads == 1):
                swaps.improve(steps, budget.halt)
            while swaps is not None and worker and not budget.stopped():
                swaps.improve(steps := min(2 * steps, MOST_STEPS), budget.halt)
            if not worker:
                cover.solve(job, seconds, job.ledger.cutoff, offer, job.ledger.raise_bound)
                budget.stop("proof")

        Workers(min(job.threads, 1 + local)).run(task, budget)


def searches_locally(f: Formulation) -> bool:
    """Whether all sites are alike, and the problem is worth the kernels."""
    return not (f.rules.site_rows or f.rules.options.sized) and f.pairs.count > FEW_PAIRS


def left_by(reach: Any, forced: Bools) -> tuple[Bools, covers.Reach]:
    """The customers whom the forced sites do not reach, and their part of the problem."""
    rows = np.asarray(reach @ forced.astype(np.float32) == 0)
    return rows, covers.reach_of(reach[rows])


class _Swaps:
    """Local search on a cover's reduced problem."""

    def __init__(self, job: Job, cover: "Cover", offer: Callable[[Ints], None]) -> None:
        covers.prepare()
        self.job, self.cover, self.offer = job, cover, offer
        self.forced = job.formulation.must_open[cover.options]
        rows, self.reach = left_by(cover.reach, self.forced)
        self.weight, self.matrix = cover.weight[rows], cover.reach[rows]
        self.rng = np.random.default_rng(job.options.seed)
        self.sites = self._first_sites()

    def _first_sites(self) -> Ints:
        weight, chosen = np.where(self.weight < np.inf, self.weight, 1.0), []
        for _ in range(self.job.formulation.max_open - int(self.forced.sum())):
            if not (gain := weight @ self.matrix).any() or self.job.budget.stopped():
                break
            chosen.append(j := int(gain.argmax()))
            weight[
                self.reach.customer[self.reach.first_customer[j] : self.reach.first_customer[j + 1]]
            ] = 0
        return np.array(chosen, np.int64)

    def improve(self, steps: int, halt: Ints) -> None:
        if (self.weight < np.inf).all():
            self._take(
                covers.reaching_most(self.reach, self.weight, self.sites, steps, self.rng, halt)
            )
            return
        start, found = self.sites, None
        while (
            len(start)
            and (sites := covers.reaching_all(self.reach, start, steps, self.rng, halt)) is not None
        ):
            found, start = sites, self.rng.permutation(sites)[1:]
        if found is not None:
            self._take(found)

    def _take(self, sites: Ints) -> None:
        self.sites = sites
        self.offer(self.cover.options[np.union1d(sites, np.flatnonzero(self.forced))])


def nearest_plan(f: Formulation, options: Ints) -> Decisions:
    n, m = f.pairs.shape
    opened, assignment = np.zeros(m, np.bool_), np.full(n, UNSERVED)
    opened[f.rules.options.site[options]] = True
    if len(options):
        pairs = f.pairs.cheapest(1, opened)
        assignment[pairs.customer] = pairs.site
    return Decisions(Flows.of(assignment), options)


def _greedy(f: Formulation, reach: Any, job: Job) -> Ints | None:
    """Open the site that reaches most of who is left, again and again."""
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
    return np.flatnonzero(opened)


class Cover:
    """The columns are the options that are worth a thought, and then who is left out.

    Where sites are alike, it leaves `min_open` to the evaluation, which opens idle ones.
    """

    def __init__(self, f: Formulation, reach: Any, weight: Floats, opening: Floats) -> None:
        owner, instance = f.rules.options.site, f.instance
        self.options = np.flatnonzero(f.usable)
        reach = reach[:, owner[self.options]].tocsr()
        kept = (weight > 0) & ((np.diff(reach.indptr) > 0) | (weight == np.inf))
        offset, reach, weight = float(weight[~kept].sum()), reach[kept], weight[kept]
        alike = not (f.rules.site_rows or f.rules.options.sized)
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
        self.reach, self.weight = reach.tocsr(), weight
        optional, count = np.flatnonzero(weight < np.inf), len(self.options)
        sites, site = np.unique(owner[self.options], return_inverse=True)
        once = sparse.csr_array((np.ones(count), (site, np.arange(count))), (len(sites), count))
        on_sites = np.ones((len(f.rules.site_rows) + 1, count))
        for k, row in enumerate(f.rules.site_rows):
            on_sites[k] = np.bincount(row.option, row.weight, len(owner))[self.options]
        left_out = sparse.eye_array(len(weight), format="csc")[:, optional]
        blocks = [[reach, left_out], [once, None], [sparse.csr_array(on_sites), None]]
        lower = [*(row.lower for row in f.rules.site_rows), 0 if alike else instance.min_open]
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
