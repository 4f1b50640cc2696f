"""The first steps: lists of sites that are long enough, a rough plan, and a first bound."""

import math

import numpy as np

from sscflp.model import HaltedError

from ..run import Run
from .assignment import by_annealing
from .context import MANY_CUSTOMERS, Context
from .goal import Goal
from .kernels.ascent import Effort
from .params import EngineParams
from .sites import Sites

OPENING = Effort(stretches=4, length=20, step=0.05, patience=0.02, lift=10.0)
ROUGH = 1.03  # times the bound
ROUGH_MOVES = 20  # per customer


def open_search(run: Run, params: EngineParams) -> Context:
    rng = np.random.default_rng([run.seed, run.workers.rank])
    sites = Sites.of(run.instance, run.budget.halt)
    goal = Goal(sites.problem, run.incumbent)
    if (
        len(run.instance.demand) > MANY_CUSTOMERS or not sites.complete
    ) and run.incumbent.best is None:
        _offer_rough_plan(sites, goal, rng)
    while True:
        if run.budget.stopped():
            raise HaltedError
        effort = OPENING._replace(splitting=sites.crowded)
        root = sites.ascend(sites.problem.state, sites.first_multipliers(), goal.cutoff, effort)
        goal.report(root.bound)
        if run.budget.stopped() or not sites.too_narrow(root):
            rough = ROUGH * root.bound < run.incumbent.cost < math.inf
            return Context(
                sites, goal, params, rng, root.state, root.multipliers, root.bound, rough=rough
            )
        sites = Sites.of(run.instance, sites.halt, 2 * sites.width)


def _offer_rough_plan(sites: Sites, goal: Goal, rng: np.random.Generator) -> None:
    """On the sites of lowest rent, for instances so large that the bound takes a while."""
    for roominess in (1.15, 1.6, math.inf):
        state = sites.only(
            sites.cheapest_cover(roominess * sites.demand)[: sites.instance.max_open]
        )
        plan = by_annealing(
            sites.assignment(state)[0], ROUGH_MOVES, False, rng, sites.halt, quick=True
        ).plan
        if (plan is not None and goal.offer(plan)) or sites.halt[0]:
            return
