"""The engine: one Lagrangian relaxation bounds the cost, finds sets of sites, and proves."""

import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sscflp.model import HaltedError

from .. import jit
from ..run import Run
from .ascent import Ascent, Effort
from .bounding import PairBranching, SiteBranching
from .context import Context
from .goal import Goal
from .jobs import Scheduler, Source
from .params import EngineParams
from .planning import Assigning, Diving, rough_plan
from .regions import Regions
from .rescue import Mip, Rescue
from .sites import Sites

OPENING = Effort(stretches=4, length=20, step=0.05, patience=0.02, lift=10.0)
OTHER_RANKS_BOUND_EFFORT = 0.4  # the first rank's tree gives the bound; theirs only suggest sets
LAST = []


def prepare() -> None:
    jit.prepare(__name__.rpartition(".")[0])


def search(run: Run, params: EngineParams, mip: Mip | None = None) -> None:
    """Search until the gap is proved or the budget stops."""
    if run.workers.rank:
        params = replace(params, bound_effort=params.bound_effort * OTHER_RANKS_BOUND_EFFORT)
    made: list[Scheduler] = []
    making = threading.Lock()

    def task(worker: int) -> None:
        with suppress(HaltedError):
            with making, run.budget.catching():
                if not made and not run.budget.stopped():
                    with suppress(HaltedError):
                        made.append(_set_up(run, params, mip, regions=True))
            for scheduler in made:
                scheduler.work(worker)

    run.workers.run(task, run.budget)


def _set_up(run: Run, params: EngineParams, mip: Mip | None, regions: bool) -> Scheduler:
    rng, halt = np.random.default_rng([run.seed, run.workers.rank]), run.budget.halt
    sites, goal, root = _open(run, rng)
    context = Context(sites, goal, params, rng, halt, root.state, root.multipliers, root.bound)
    pairs = PairBranching(context)
    tree = SiteBranching(context, pairs)
    sources: list[Source] = [Diving(context, tree.frontier), tree, pairs, Assigning(context)]
    if regions:
        sources.append(Regions(context, run, lambda part: _set_up(part, params, None, False).work(0)))
        LAST[:] = [context, *sources]
    if mip is not None and sites.complete and not run.budget.repeatable:
        sources.append(Rescue(context, run, mip))

    def report() -> None:
        context.jobs += 1
        goal.report(min(tree.frontier.bound, pairs.frontier.bound, pairs.floor))

    return Scheduler(sources, report, run.budget, run.workers.threads)


def _open(run: Run, rng: np.random.Generator) -> tuple[Sites, Goal, Ascent]:
    """A first bound, on lists of sites widened until they no longer hold it down."""
    sites, halt = Sites.of(run.instance, run.budget.halt), run.budget.halt
    goal = Goal(sites.problem, run.incumbent)
    if not sites.complete and run.incumbent.best is None:
        if (plan := rough_plan(sites, rng, halt)) is not None:
            goal.offer(plan)
    while True:
        root = sites.ascend(sites.problem.state, sites.first_multipliers(), goal.cutoff, OPENING)
        goal.report(root.bound)
        if run.budget.stopped() or not sites.too_narrow(root):
            return sites, goal, root
        sites = Sites.of(run.instance, halt, 2 * sites.width)
