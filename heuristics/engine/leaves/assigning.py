"""One quick try at a problem whose sites are given, by the leaf that suits it."""

import math

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import CLOSED, OPEN, Plan
from ...problem.form import Solution, StandardForm
from ...problem.packing import pack
from ...runtime.budget import Budget
from ..bound.ascent import Effort
from ..master import Master
from .leaf import Attempt
from .plain.leaf import subproblem
from .plain.methods import by_beliefs, by_filling, only_plan, temperature_for
from .plain.subproblem import appraise
from .rows.leaf import RowsLeaf

WIDTH_PER_SITE, SWEEPS = 10, 70
GLANCE = Effort(stretches=3, length=20, step=0.03, patience=0.05, lift=30.0, splitting=True)


def by_capacities(
    form: StandardForm, cost: float, rng: np.random.Generator, budget: Budget
) -> Solution | None:
    """With all sites open: an assignment below this cost, by one beam. It may break rules."""
    master, halt = Master.of(form, np.zeros(1, np.int64)), budget.halt
    state = master.only(np.arange(len(form.state)))
    sub, cutoff = subproblem(master, state)[0], cost * (1 - 1e-9)
    appraisal = appraise(sub, len(state), cutoff, halt)
    if appraisal.bound >= cutoff:
        return None
    if sub.decided:
        return master.solution(only_plan(sub), state)
    temperature = temperature_for(sub, appraisal, cost, rng)
    widths = [WIDTH_PER_SITE * len(sub.sites)]
    found = by_beliefs(sub, appraisal, temperature, widths, rng, halt, SWEEPS)
    return master.solution(found, state) if found.cost < cutoff else None


def by_filling_all(form: StandardForm, rng: np.random.Generator, budget: Budget) -> Solution | None:
    """With all sites open: a rounding of the transport problem. It may break rules."""
    master = Master(form, pack(form), np.zeros(1, np.int64))
    state = master.only(np.arange(len(form.state)))
    sub = subproblem(master, state)[0]
    appraisal = appraise(sub, len(state), math.inf, budget.halt)
    found = by_filling(sub, appraisal, rng, budget.halt) if appraisal.bound < math.inf else Plan()
    return None if found.assignment is None else master.solution(found, state)


def by_rows(
    form: StandardForm,
    opened: Ints,
    cost: float,
    rng: np.random.Generator,
    budget: Budget,
    hasty: bool = True,
) -> Solution | None:
    """With just these sites open: a plan that keeps all rules, below a cost that may be inf."""
    state = np.full(len(form.state), CLOSED, np.int8)
    state[opened] = OPEN
    master = Master.of(form.replace(state=state), np.zeros(1, np.int64))
    state, cutoff = master.problem.state, min(cost * (1 - 1e-9), master.ceiling)
    ascent = master.ascend(
        master.domain(state), master.first_duals(), GLANCE._replace(cutoff=cutoff), budget.halt
    )
    if ascent.bound >= cutoff:
        return None
    attempt = Attempt(master, rng, cutoff, planless=cost == math.inf, large=hasty)
    found = RowsLeaf(state, ascent.bound, ascent.duals).improve(attempt, budget)
    return master.solution(found, state) if found.cost < cutoff else None
