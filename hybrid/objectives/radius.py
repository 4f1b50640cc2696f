"""The least worst distance, by bisection over the distances that occur.

`critical` solves the problem where loads are free, and bounds it elsewhere. There a radius is then
tried as a problem of coverage.
"""

import math
from collections.abc import Callable

import numpy as np

from sscflp.heuristics import Incumbent, Run
from sscflp.model import Decisions, Evaluation, Floats, Flows, Objective, formulate, row_blocks

from .aside import aside
from .critical import UP, Critical, distances

BOUND_SHARE = 0.25  # of the time, for the bound where loads matter
FIRST_TRY = 0.04  # of the time, for one radius


class RadiusIncumbent(Incumbent):
    def score(self, plan: Evaluation) -> float:
        return plan.value


def minimise_radius(run: Run, solve: Callable[[Run], None]) -> None:
    """`solve` is for any linear formulation."""
    f = run.incumbent.formulation
    if f.loads_are_free:
        Critical(run).search(math.inf)
        return
    with aside(
        run, f, run.budget.share(2 * BOUND_SHARE), lambda plan: run.incumbent.offer(plan) or True
    ) as first:
        if run.incumbent.best is None:
            solve(first)
    if first.incumbent.status == "infeasible":
        return run.incumbent.prove_infeasible(first.incumbent.obstacle)
    Critical(run).search(run.budget.elapsed() + run.budget.share(BOUND_SHARE))
    seconds, floor, lowest_first = run.budget.share(FIRST_TRY), 0.0, True
    while not run.budget.stopped():
        radii = _radii(run)
        if not len(radii):
            return run.incumbent.raise_bound(run.incumbent.cost)
        run.incumbent.raise_bound(float(radii[0]))
        if not len(untried := radii[radii > floor] if floor else radii):
            if run.budget.repeatable:
                return None
            seconds, floor = 3 * seconds, 0.0
            continue
        middle = np.searchsorted(untried, math.sqrt(untried[0] * untried[-1]), "right") - 1
        place = 0 if lowest_first else max(int(middle), len(untried) // 8)
        radius, lowest_first = float(untried[place]), False
        if (possible := _try(run, radius, seconds, solve)) is None:
            floor = max(radius, 1e-300)
        elif not possible:
            beyond = radii[radii > radius]
            run.incumbent.raise_bound(float(beyond.min(initial=run.incumbent.cost)))
    return None


def _try(run: Run, radius: float, seconds: float, solve: Callable[[Run], None]) -> bool | None:
    """Whether everyone can be served within the radius; None if that is not found out."""
    instance = run.incumbent.formulation.instance
    covering = formulate(instance, Objective("coverage", radius))
    covering = covering.replace(unserved=np.where(instance.demand > 0, instance.demand, np.inf))
    with aside(run, covering, seconds, lambda plan: run.incumbent.offer(plan)) as trial:
        trial.incumbent.enough = 1e-9 * float(instance.demand.sum()) or 1.0
        if (best := run.incumbent.best) is not None and best.options is not None:
            near = covering.pairs.of(best.flows.customer, best.flows.site) < np.inf
            trial.incumbent.offer(
                Decisions(Flows._make(part[near] for part in best.flows), best.options)
            )
        solve(trial)
    if run.incumbent.cost <= radius * UP:
        return True
    return False if trial.incumbent.bound >= trial.incumbent.enough else None


def _radii(run: Run) -> Floats:
    """The distances from the bound to below the best plan's, in order."""
    (n, m), found = run.incumbent.formulation.pairs.shape, []
    least, most = run.incumbent.bound, run.incumbent.cost / UP
    for rows in row_blocks(n, m, run.budget.stopped):
        distance = distances(run, rows, np.arange(m))
        found.append(distance[(distance >= least) & (distance < most)])
    return np.unique(np.concatenate(found))
