"""The engine: one Lagrangian relaxation bounds the cost, finds sets of sites, and proves."""

import math
import threading
from contextlib import suppress
from dataclasses import replace

from sscflp.model import HaltedError

from ..compile import jit
from ..runtime.run import Run
from .jobs.assign import Assigning
from .jobs.branch import PairBranching, SiteBranching
from .jobs.dive import Diving
from .jobs.polish import Polishing
from .jobs.relocate import Relocating, Squeezing
from .jobs.rescue import Mip, Rescue
from .jobs.resolve import Regions
from .jobs.root import Rooting
from .jobs.scheduler import Scheduler, Source
from .jobs.tile import Tiling
from .opening import offer_greedy_plan, open_search
from .policy import shares
from .policy.params import EngineParams
from .ranked_tree import RankedTree
from .state.shared import SearchState


def prepare() -> None:
    jit.prepare("sscflp.heuristics.engine", "sscflp.heuristics.problem")


def search(run: Run, params: EngineParams, mip: Mip | None = None) -> None:
    """Search until the gap is proved or the budget stops."""
    made: list[Scheduler] = []
    opened: list[SearchState] = []
    making = threading.Lock()

    def fall_back() -> None:
        offer_greedy_plan(opened[0])

    def task(worker: int) -> None:
        with making, run.budget.catching(), suppress(HaltedError):
            if not made and not run.budget.stopped():
                opened.append(open_search(run, params))
                if not run.budget.repeatable:
                    run.budget.after(shares.GREEDY_SECONDS, fall_back)
                made.append(_scheduler(run, opened[0], mip, by_parts=True))
        for scheduler in made:
            with suppress(HaltedError):
                scheduler.work(worker)

    try:
        run.workers.run(task, run.budget)
    finally:
        run.budget.cancel(fall_back)


def _scheduler(run: Run, shared: SearchState, mip: Mip | None, by_parts: bool) -> Scheduler:
    def solve_part(part: Run) -> None:
        params = replace(
            shared.params, bound_effort=shares.BOUND_REGION * shared.params.bound_effort
        )
        _scheduler(part, open_search(part, params), None, by_parts=False).work(0)

    pairs = PairBranching(shared)
    tree = SiteBranching(shared, pairs)
    sources: list[Source] = [Rooting(shared), Diving(shared, tree.frontier)]
    sources += [tree, pairs, Assigning(shared)]

    def report() -> None:
        shared.jobs += 1
        share.report_if_whole()
        if shared.jobs == min(shares.GREEDY_JOBS, run.budget.iterations or math.inf):
            offer_greedy_plan(shared)

    if by_parts:
        sources += [Regions(shared, solve_part), Polishing(shared)]
        sources += [Squeezing(shared), Tiling(shared)]
        sources.insert(0, Relocating(shared))
    if mip is not None and not run.budget.repeatable:
        sources.append(Rescue(shared, pairs, run, mip))
    scheduler = Scheduler(sources, report, run)
    share = RankedTree(shared.bounds, tree, pairs, scheduler.lock)
    if run.workers.ranks > 1 and not run.budget.repeatable:
        run.workers.tree = share
    return scheduler
