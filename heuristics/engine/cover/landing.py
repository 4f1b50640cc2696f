"""From a set of sites to a plan, where it does not matter which of them serves a customer."""

import math

import numpy as np

from sscflp.model import Ints, ListedCosts, Pairs

from ...compile.rng import stream
from ...problem.arrays import CLOSED, OPEN, Problem
from ...problem.form import Solution
from ...problem.geography import Geography
from ...problem.packing import pack, unpack
from ...runtime.budget import Budget
from ..leaves.assigning import by_rows
from ..leaves.plain.annealing import Schedule, anneal
from ..leaves.plain.methods import by_annealing
from ..leaves.plain.subproblem import Subproblem
from ..master import Master

MOVES = 40, 600  # per customer: the second if the first fail, or if some may go unserved
HEAT = 0.3  # of what a small customer pays for overloading a site


def plan_on(
    master: Master, sites: Ints, rng: np.random.Generator, budget: Budget
) -> Solution | None:
    """Prices of room say nothing among ties, so a filling would fail where annealing does not."""
    form, halt = master.form, budget.halt
    problem = pack(form, None, ~np.isin(np.arange(len(form.state)), sites), master.halt.any)
    state = np.where(problem.state == CLOSED, CLOSED, OPEN).astype(np.int8)
    near = _by_distance(problem, master.geography)
    if not (form.split or form.network):
        plan = by_annealing(Subproblem.on_sites(near, state), MOVES[0], False, rng, halt).assignment
        if plan is None:
            plan = _annealed(Subproblem.on_sites(problem, state), rng, halt)
        if plan is None:
            return None
        if (found := form.solution(unpack(form, plan), sites)).cost < math.inf or form.one_capacity:
            return found
    guided = form
    if not (form.optional or form.network):
        customer = np.repeat(np.arange(len(form.demand)), np.diff(near.start))
        pairs, (n, m) = Pairs(customer=customer, site=near.site, cost=near.cost), form.costs.shape
        guided = form.replace(costs=ListedCosts(pairs, ("",) * n, ("",) * m))
    ruled = by_rows(guided, sites, math.inf, rng, budget)
    return ruled and form.solution(*ruled[1:])


def _by_distance(problem: Problem, spots: Geography) -> Problem:
    """Each customer's cheapest pairs alone, at the square of their length: that looks best."""
    owner = np.repeat(np.arange(len(problem.demand)), np.diff(problem.start))
    kept = problem.cost == problem.cost[problem.start[owner]]
    owner, site = owner[kept], problem.site[kept]
    far = np.square(spots.customers[owner] - spots.sites.take(site, 0, mode="clip")).sum(1)
    far *= 1 + problem.demand[owner]
    order, start = np.lexsort((far, owner)), np.searchsorted(owner, np.arange(len(problem.start)))
    return problem._replace(start=start, site=site[order], cost=far[order])


def _annealed(sub: Subproblem, rng: np.random.Generator, halt: Ints) -> Ints | None:
    """With no regard to distance, which packs more tightly."""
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
