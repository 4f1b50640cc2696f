"""The first steps: short lists of sites, a rough plan, and a first bound."""

import math

import numpy as np

from sscflp.model import UNSERVED

from ..runtime.run import Run
from .assign.methods import by_annealing
from .jobs.widen import adopt, first_ascent
from .policy.params import EngineParams
from .state.cutoff import Goal
from .state.shared import MANY_CUSTOMERS, Context
from .tree.master import Sites

ROUGH_MOVES = 20  # per customer


def open_search(run: Run, params: EngineParams) -> Context:
    rng = np.random.default_rng([run.seed, run.workers.rank])
    sites = Sites.of(run.instance, run.budget.halt)
    goal = Goal(sites.problem, run.incumbent)
    slow = len(run.instance.demand) > MANY_CUSTOMERS or not sites.complete
    if slow and run.incumbent.best is None:
        _offer_rough_plan(sites, goal, rng)
    root = first_ascent(sites, sites.first_multipliers(), goal.cutoff)
    context = Context(sites, goal, params, rng, root.state, root.multipliers)
    adopt(context, sites, root)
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
