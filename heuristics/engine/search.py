"""The engine: one Lagrangian relaxation bounds the cost, finds sets of sites, and proves."""

import threading
from contextlib import suppress

from sscflp.model import HaltedError

from ..compile import jit
from ..runtime.run import Run
from .jobs.assign import Assigning
from .jobs.branch import PairBranching, SiteBranching
from .jobs.dive import Diving
from .jobs.polish import Polishing
from .jobs.rescue import Mip, Rescue
from .jobs.resolve import Regions
from .jobs.sample import Sampling
from .jobs.scheduler import Scheduler, Source
from .jobs.widen import Widening
from .opening import open_search
from .policy.params import EngineParams
from .ranked_tree import RankedTree


def prepare() -> None:
    jit.prepare(__name__.rpartition(".")[0], helped=True)


def search(run: Run, params: EngineParams, mip: Mip | None = None) -> None:
    """Search until the gap is proved or the budget stops."""
    made: list[Scheduler] = []
    making = threading.Lock()

    def task(worker: int) -> None:
        with making, run.budget.catching(), suppress(HaltedError):
            if not made and not run.budget.stopped():
                made.append(_scheduler(run, params, mip, by_parts=True))
        for scheduler in made:
            with suppress(HaltedError):
                scheduler.work(worker)

    run.workers.run(task, run.budget)


def _scheduler(run: Run, params: EngineParams, mip: Mip | None, by_parts: bool) -> Scheduler:
    def solve_part(part: Run) -> None:
        _scheduler(part, params, None, by_parts=False).work(0)

    shared = open_search(run, params)
    pairs = PairBranching(shared)
    tree = SiteBranching(shared, pairs)
    sources: list[Source] = [Widening(shared), Diving(shared, tree.frontier)]
    sources += [tree, pairs, Assigning(shared)]

    def report() -> None:
        shared.jobs += 1
        share.report_if_whole()

    if by_parts:
        sources += [Regions(shared, solve_part), Polishing(shared)]
        sources.insert(0, Sampling(shared, run, solve_part))
    if mip is not None and not run.budget.repeatable:
        sources.append(Rescue(shared, run, mip))
    scheduler = Scheduler(sources, report, run)
    share = RankedTree(shared.bounds, tree, pairs, scheduler.lock)
    if run.workers.ranks > 1 and not run.budget.repeatable:
        run.workers.tree = share
    return scheduler
