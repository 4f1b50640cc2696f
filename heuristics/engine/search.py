"""The engine: one Lagrangian relaxation bounds the cost, finds sets of sites, and proves."""

import math
from collections.abc import Callable

import numpy as np

from .. import jit
from ..run import Run
from .ascent import Effort, TUNE
from .bounding import PairBranching, SiteBranching
from .context import Context
from .goal import Goal
from .jobs import Scheduler
from .params import EngineParams
from .planning import Assigning, Diving
from .sites import Sites

LAST = []

def prepare() -> None:
    jit.prepare(__name__.rpartition(".")[0])


def search(run: Run, params: EngineParams, mip: object = None) -> None:
    """Search until the gap is proved or the budget stops."""
    scheduler: list[Scheduler] = []
    import threading
    ready = threading.Event()

    def task(worker: int) -> None:
        if worker % run.workers.threads == 0:
            try:
                scheduler.append(_set_up(run, params))
            finally:
                ready.set()
        ready.wait()
        if scheduler:
            scheduler[0].work(worker)

    run.workers.run(task, run.budget)
    if run.budget.iterations is not None:
        run.budget.stop("iterations")


def _set_up(run: Run, params: EngineParams) -> Scheduler:
    sites = Sites.of(run.instance)
    goal, halt = Goal(sites.problem, run.incumbent), run.budget.halt
    effort = Effort(goal.cutoff, sites.demand, 4, 20, 0.05, 0.02, 0.2, TUNE)
    root = sites.ascend(sites.problem.state, sites.first_multipliers(), effort, halt)
    goal.report(root.bound)
    rng = np.random.default_rng([run.seed, run.workers.rank])
    context = Context(sites, goal, params, rng, halt, root.state, root.multipliers, root.bound)
    pairs = PairBranching(context)
    tree = SiteBranching(context, pairs)

    def after() -> bool:
        context.jobs += 1
        goal.report(min(tree.frontier.bound, pairs.frontier.bound, pairs.floor))
        return False

    sources = [Diving(context, tree.frontier), tree, pairs, Assigning(context)]
    LAST[:] = [context, *sources]
    return Scheduler(sources, after, run.budget, run.workers.threads)
