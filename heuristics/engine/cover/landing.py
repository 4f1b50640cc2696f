"""From a set of sites to a plan, where it does not matter which of them serves a customer."""

import math

import numpy as np

from sscflp.model import Ints

from ...compile.rng import stream
from ...problem.arrays import CLOSED, OPEN
from ...problem.form import Solution
from ...problem.packing import pack, unpack
from ...runtime.budget import Budget
from ..leaves.assigning import by_rows
from ..leaves.plain.annealing import Schedule, anneal
from ..leaves.plain.subproblem import Subproblem
from ..master import Master

MOVES = 40, 600  # per customer: the second if the first fail, or if some may go unserved
HEAT = 0.3  # of what a small customer pays for overloading a site


def plan_on(
    master: Master, sites: Ints, rng: np.random.Generator, budget: Budget
) -> Solution | None:
    """Prices of room say nothing among ties, so a filling would fail where annealing does not."""
    form = master.form
    closed, found = ~np.isin(np.arange(len(form.state)), sites), None
    if not (form.split or form.network):
        problem = pack(form, None, closed, master.halt.any)
        state = np.where(problem.state == CLOSED, CLOSED, OPEN).astype(np.int8)
        if (plan := _annealed(Subproblem.on_sites(problem, state), rng, budget.halt)) is None:
            return None
        found = form.solution(unpack(form, plan), sites)
    if (found is None or found.cost == math.inf) and not form.one_capacity:
        found = by_rows(form, sites, math.inf, rng, budget)
    return found


def _annealed(sub: Subproblem, rng: np.random.Generator, halt: Ints) -> Ints | None:
    if sub.decided:
        return sub.plan if sub.cost < math.inf else None
    problem = sub.problem
    extra = problem.cost - sub.least(problem.cost)[sub.owner]
    rate = float((extra / np.maximum(1, problem.demand[sub.owner])).max())
    if rate > 0 and (plan := _annealed(sub.keeping(extra == 0), rng, halt)) is not None:
        return plan  # with all who are within reach
    penalty = np.full(len(sub.sites), rate or 1.0)
    heat = HEAT * penalty[0] * max(1.0, float(np.quantile(problem.demand, 0.1)))
    for moves in MOVES[rate > 0 :]:
        schedule = Schedule(penalty, heat, moves * len(sub.customers), stream(rng))
        fits, pairs = anneal(problem, sub.columns, problem.start[:-1].copy(), schedule, halt)
        if fits:
            return sub.completed(pairs)[1]
    return None
