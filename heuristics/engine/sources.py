"""Which sources of jobs a search has."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..runtime.budget import Budget
from ..runtime.record import Record
from ..runtime.workers import Workers
from .jobs.assign import Assigning
from .jobs.branch import Branching
from .jobs.cover import Covering, Squeezing
from .jobs.dive import Diving
from .jobs.polish import Polishing
from .jobs.prove import Proving
from .jobs.relocate import Relocating
from .jobs.rescue import Rescue
from .jobs.resolve import Regions
from .jobs.resupply import Resupplying
from .jobs.root import Rooting
from .jobs.scheduler import Scheduler, Source
from .jobs.swap import Swapping
from .jobs.tile import Tiling
from .leaves.leaf import Mip
from .opening import offer_greedy_plan, open_search
from .policy import shares
from .ranked_tree import RankedTree
from .state.shared import SearchState


def by_parts(shared: SearchState, mip: Mip | None) -> list[Source]:
    """The sources that only a whole problem has. Most improve a plan one part at a time."""

    def solve_part(part: Record, brief: Budget, rng: np.random.Generator) -> None:
        effort = shares.BOUND_REGION * shared.params.bound_effort
        opened = open_search(part, brief, rng, replace(shared.params, bound_effort=effort))
        scheduled(opened, Rooting(opened), brief, Workers(1), []).work(0)

    covering: list[Source] = [] if mip is None else [Covering(shared, mip)]
    if shared.master.form.nearest is not None:  # no part can change without the rest
        return [Swapping(shared), Resupplying(shared), *covering]
    return [
        Relocating(shared),
        Regions(shared, solve_part),
        Polishing(shared),
        Resupplying(shared),
        Squeezing(shared),
        Tiling(shared),
        *covering,
    ]


def scheduled(
    shared: SearchState,
    root: Rooting,
    budget: Budget,
    workers: Workers,
    more: list[Source],
    review: Callable[[], None] = lambda: None,
    shares_tree: bool = False,
) -> Scheduler:
    """The tree's sources and `more`, whose first gets the first job. `review` follows each job."""
    proofs = Proving(shared)
    tree = Branching(shared, proofs)
    sources = [
        *more[:1],
        root,
        Diving(shared, tree.frontier),
        tree,
        proofs,
        Assigning(shared),
        *more[1:],
    ]

    def report() -> None:
        shared.jobs += 1
        share.report_if_whole()
        if shared.jobs == min(shares.GREEDY_JOBS, budget.iterations or math.inf):
            offer_greedy_plan(shared, budget)
        review()

    if (mip := shared.mip) and not (mip.last_resort or budget.repeatable or workers.rank):
        sources.append(Rescue(shared, proofs, budget, mip))
    scheduler = Scheduler(sources, report, shared.working, budget, workers.threads)
    share = RankedTree(shared.bounds, tree, proofs, scheduler.lock)
    if shares_tree and workers.ranks > 1 and not budget.repeatable:
        workers.tree = share
    return scheduler
