"""The first steps: lists of sites that are long enough, a rough plan, and a first bound."""

import math
from collections.abc import Callable

import numpy as np

from sscflp.model import UNSERVED, HaltedError

from ..run import Run
from .assignment import by_annealing
from .context import MANY_CUSTOMERS, Context
from .goal import Goal
from .kernels.ascent import Effort
from .params import EngineParams
from .sampling import by_sampling, needs_sampling
from .sites import Sites

OPENING = Effort(stretches=4, length=20, step=0.05, patience=0.02, lift=10.0)
ROUGH = 1.03  # times the bound
ROUGH_MOVES = 20  # per customer


def open_search(run: Run, params: EngineParams, solve: Callable[[Run], None] | None) -> Context:
    """`solve` runs the engine on a smaller instance; it is None if this is one."""
    rng = np.random.default_rng([run.seed, run.workers.rank])
    sites = Sites.of(run.instance, run.budget.halt)
    goal = Goal(sites.problem, run.incumbent)
    slow = len(run.instance.demand) > MANY_CUSTOMERS or not sites.complete
    if slow and run.incumbent.best is None:
        _offer_rough_plan(sites, goal, rng)
    sampled = False
    while True:
        if run.budget.stopped():
            raise HaltedError
        effort = OPENING._replace(splitting=sites.crowded)
        root = sites.ascend(sites.problem.state, sites.first_multipliers(), goal.cutoff, effort)
        goal.report(root.bound)
        short_sighted = solve is not None and needs_sampling(sites, root)
        if solve and short_sighted and not sampled:  # longer lists will take a while
            sampled, found = True, by_sampling(sites, run, solve, rng)
            if found.plan is not None:
                goal.offer(found.plan)
        if run.budget.stopped() or (width := sites.wider(root)) is None:
            break
        sites = Sites.of(run.instance, sites.halt, width)
    context = Context(sites, goal, params, rng, root.state, root.multipliers, root.bound)
    context.rough = not sampled and ROUGH * root.bound < run.incumbent.cost < math.inf
    context.short_sighted = short_sighted
    return context


def _offer_rough_plan(sites: Sites, goal: Goal, rng: np.random.Generator) -> None:
    """On the sites of lowest rent, for instances so large that the bound takes a while."""
    if sites.instance.unserved_penalty is not None:  # it may pay to serve nobody
        goal.offer(np.full(len(sites.instance.demand), UNSERVED))
    for roominess in (1.15, 1.6, math.inf):
        opened = sites.cheapest_cover(roominess * sites.demand)[: sites.instance.max_open]
        left = sites.assignment(sites.only(opened))[0]
        plan = by_annealing(left, ROUGH_MOVES, False, rng, sites.halt, quick=True).plan
        if (plan is not None and (goal.offer(plan) or goal.incumbent.best)) or sites.halt[0]:
            return
