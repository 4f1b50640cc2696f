"""The least worst distance, by bisection over the distances that occur.

`critical` solves the problem where loads are free, and bounds it elsewhere. There a radius is then
tried as a problem of coverage.
"""

import math
from collections.abc import Callable

import numpy as np

from sscflp.model import Decisions, Evaluation, Floats, Flows, Objective, formulate, row_blocks

from .covering import loads_are_free
from .critical import UP, Critical, distances
from .job import Job
from .ledger import Ledger

BOUND_SHARE = 0.25  # of the time, for the bound where loads matter
FIRST_TRY = 0.04  # of the time, for one radius


class RadiusLedger(Ledger):
    def score(self, plan: Evaluation) -> float:
        return plan.value


def minimise_radius(job: Job, solve: Callable[[Job], None]) -> None:
    """`solve` is for any linear formulation."""
    f = job.formulation
    if loads_are_free(f):
        Critical(job).search(math.inf)
        return
    with job.aside(
        f, job.slice(2 * BOUND_SHARE), lambda plan: job.ledger.offer(plan) or True
    ) as first:
        if job.ledger.best is None:
            solve(first)
    if first.ledger.status == "infeasible":
        return job.ledger.prove_infeasible(first.ledger.obstacle)
    Critical(job).search(job.budget.elapsed() + job.slice(BOUND_SHARE))
    seconds, floor, lowest_first = job.slice(FIRST_TRY), 0.0, True
    while not job.budget.stopped():
        radii = _radii(job)
        if not len(radii):
            return job.ledger.raise_bound(job.ledger.cost)
        job.ledger.raise_bound(float(radii[0]))
        if not len(untried := radii[radii > floor] if floor else radii):
            if job.budget.repeatable:
                return None
            seconds, floor = 3 * seconds, 0.0
            continue
        middle = np.searchsorted(untried, math.sqrt(untried[0] * untried[-1]), "right") - 1
        place = 0 if lowest_first else max(int(middle), len(untried) // 8)
        radius, lowest_first = float(untried[place]), False
        if (possible := _try(job, radius, seconds, solve)) is None:
            floor = max(radius, 1e-300)
        elif not possible:
            beyond = radii[radii > radius]
            job.ledger.raise_bound(float(beyond.min(initial=job.ledger.cost)))
    return None


def _try(job: Job, radius: float, seconds: float, solve: Callable[[Job], None]) -> bool | None:
    """Whether everyone can be served within the radius; None if that is not found out."""
    instance = job.formulation.instance
    covering = formulate(instance, Objective("coverage", radius))
    covering = covering.replace(unserved=np.where(instance.demand > 0, instance.demand, np.inf))
    with job.aside(covering, seconds, lambda plan: job.ledger.offer(plan)) as trial:
        trial.ledger.enough = 1e-9 * float(instance.demand.sum()) or 1.0
        if (best := job.ledger.best) is not None and best.options is not None:
            near = covering.pairs.of(best.flows.customer, best.flows.site) < np.inf
            trial.ledger.offer(
                Decisions(Flows._make(part[near] for part in best.flows), best.options)
            )
        solve(trial)
    if job.ledger.cost <= radius * UP:
        return True
    return False if trial.ledger.bound >= trial.ledger.enough else None


def _radii(job: Job) -> Floats:
    """The distances from the bound to below the best plan's, in order."""
    (n, m), found = job.formulation.pairs.shape, []
    least, most = job.ledger.bound, job.ledger.cost / UP
    for rows in row_blocks(n, m, job.budget.stopped):
        distance = distances(job, rows, np.arange(m))
        found.append(distance[(distance >= least) & (distance < most)])
    return np.unique(np.concatenate(found))
