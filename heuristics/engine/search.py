"""The engine: one Lagrangian relaxation bounds the cost, finds sets of sites, and proves."""

import math
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sscflp.model import HaltedError

from ..compile import jit
from ..runtime.budget import Budget
from ..runtime.record import Record
from ..runtime.run import Run
from ..runtime.workers import Workers
from .jobs.assign import Assigning
from .jobs.branch import Branching
from .jobs.dive import Diving
from .jobs.polish import Polishing
from .jobs.prove import Proving
from .jobs.relocate import Relocating, Squeezing
from .jobs.rescue import Rescue
from .jobs.resolve import Regions
from .jobs.root import Rooting
from .jobs.scheduler import Scheduler, Source
from .jobs.tile import Tiling
from .leaves.leaf import Mip
from .opening import offer_greedy_plan, open_search
from .policy import shares
from .policy.params import EngineParams
from .ranked_tree import RankedTree
from .state.shared import SearchState


def kernels(rows: bool) -> list[str]:
    """The packages that a search needs compiled, with or without the leaf for rows."""
    engine = __name__.rpartition(".")[0]
    parts = ["bound", "leaves.plain", "locate", "tile", *["leaves.rows"] * rows]
    return [f"{engine.rpartition('.')[0]}.problem", *(f"{engine}.{part}" for part in parts)]


def prepare(rows: bool = True) -> None:
    jit.prepare(*kernels(rows))


def search(run: Run, params: EngineParams, mip: Mip | None = None) -> None:
    """Search until the gap is proved or the budget stops."""
    made: list[Scheduler] = []
    opened: list[SearchState] = []
    making, budget, workers = threading.Lock(), run.budget, run.workers

    def fall_back() -> None:
        offer_greedy_plan(opened[0], budget)

    def task(worker: int) -> None:
        with making, budget.catching(), suppress(HaltedError):
            if not made and not budget.stopped():
                rng = np.random.default_rng([run.seed, workers.rank])
                opened.append(open_search(run.incumbent, budget, rng, params, workers.threads))
                opened[0].mip = mip
                if not budget.repeatable and opened[0].master.form.one_capacity:
                    budget.after(shares.GREEDY_SECONDS, fall_back)
                made.append(_scheduler(opened[0], budget, workers, by_parts=True))
        for scheduler in made:
            with suppress(HaltedError):
                scheduler.work(worker)

    try:
        workers.run(task, budget)
    finally:
        budget.cancel(fall_back)


def _scheduler(shared: SearchState, budget: Budget, workers: Workers, by_parts: bool) -> Scheduler:
    def solve_part(part: Record, brief: Budget, rng: np.random.Generator) -> None:
        effort = shares.BOUND_REGION * shared.params.bound_effort
        opened = open_search(part, brief, rng, replace(shared.params, bound_effort=effort))
        _scheduler(opened, brief, Workers(1), by_parts=False).work(0)

    proofs = Proving(shared)
    tree = Branching(shared, proofs)
    sources: list[Source] = [Rooting(shared), Diving(shared, tree.frontier)]
    sources += [tree, proofs, Assigning(shared)]

    def report() -> None:
        shared.jobs += 1
        share.report_if_whole()
        if shared.jobs == min(shares.GREEDY_JOBS, budget.iterations or math.inf):
            offer_greedy_plan(shared, budget)

    if by_parts:
        sources += [Regions(shared, solve_part), Polishing(shared)]
        sources += [Squeezing(shared), Tiling(shared)]
        sources.insert(0, Relocating(shared))
    if (mip := shared.mip) and not (mip.last_resort or budget.repeatable or workers.rank):
        sources.append(Rescue(shared, proofs, budget, mip))
    scheduler = Scheduler(sources, report, shared.working, budget, workers.threads)
    share = RankedTree(shared.bounds, tree, proofs, scheduler.lock)
    if workers.ranks > 1 and not budget.repeatable:
        workers.tree = share
    return scheduler
