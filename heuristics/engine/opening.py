"""The first steps: short lists of sites, a rough plan, and a first bound."""

import math

import numpy as np

from sscflp.model import UNSERVED

from ..problem.assumptions import Assumption, holding
from ..runtime.run import Run
from .assign.methods import by_annealing
from .jobs.widen import adopt, first_ascent
from .policy.params import EngineParams
from .policy.sizes import SIZES
from .state.cutoff import Bounds
from .state.shared import SearchState
from .tree.master import Master

ROUGH_MOVES = 20  # per customer


def open_search(run: Run, params: EngineParams) -> SearchState:
    if Assumption.PLAIN_RELAXES not in holding(run.instance):
        raise NotImplementedError("The engine's bound does not hold under sizes or split supply.")
    rng = np.random.default_rng([run.seed, run.workers.rank])
    master = Master.of(run.instance, run.budget.halt)
    bounds = Bounds(master.problem, run.incumbent)
    slow = len(run.instance.demand) > SIZES.many_customers or not master.complete
    if slow and run.incumbent.best is None:
        _offer_rough_plan(master, bounds, rng)
    root = first_ascent(master, master.first_multipliers(), bounds.cutoff)
    search = SearchState(master, bounds, params, rng, root.state, root.duals.service)
    adopt(search, master, root)
    return search


def _offer_rough_plan(master: Master, bounds: Bounds, rng: np.random.Generator) -> None:
    """On the sites of lowest rent, for instances so large that the bound takes a while."""
    if master.instance.unserved_penalty is not None:  # it may pay to serve nobody
        bounds.offer(np.full(len(master.instance.demand), UNSERVED))
    for roominess in (1.15, 1.6, math.inf):
        opened = master.cheapest_cover(roominess * master.demand)[: master.instance.max_open]
        sub = master.assignment(master.only(opened))[0]
        plan = by_annealing(sub, ROUGH_MOVES, False, rng, master.halt, quick=True).assignment
        if (plan is not None and (bounds.offer(plan) or bounds.incumbent.best)) or master.halt[0]:
            return
