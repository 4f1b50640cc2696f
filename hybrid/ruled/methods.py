"""Which search suits which formulation."""

import math
from contextlib import suppress

from sscflp.heuristics import Budget, covers, ruled
from sscflp.model import HaltedError

from .. import phases
from ..signals import stopping_on_signals
from . import cases, covering, engine
from .job import Job
from .radius import minimise_radius
from .search import TINY, search, solve_whole, wants_engine

COVERING_SHARE = 0.1  # of the time, for the covering model where it is only a relaxation
OPENING_SHARE = 0.1  # and for the plan that "exact" starts from


def solve_any(job: Job) -> None:
    """Offer plans and bounds until there is a proof or the budget stops."""
    with job.budget.catching(), suppress(HaltedError):
        if job.formulation.objective.name == "worst-distance":
            minimise_radius(job, solve_linear)
        else:
            solve_linear(job)


def method_for(job: Job) -> str:
    """What searches a linear formulation, or under "exact" finds HiGHS's first plan."""
    f = job.formulation
    sized = any((one.room < one.capacity[f.rules.options.site]).any() for one in f.rules.loads)
    if f.plants is not None or f.rules.nearest is not None or sized:
        return "highs"
    if f.flat and covering.loads_are_free(f) and f.pairs.count <= covering.MOST_PAIRS:
        return "covering"
    if job.options.method != "search" and f.pairs.count <= TINY:
        return "highs"
    return "engine" if job.with_engine and engine.is_plain(f) and f.usable.any() else "tree"


def prepare(job: Job, budget: Budget) -> None:
    """Load or compile the kernels that the job will need."""
    f, method = job.formulation, method_for(job)
    worst = f.objective.name == "worst-distance"
    if (worst or method == "covering") and covering.searches_locally(f):
        with budget.catching(), stopping_on_signals(budget, raising=True):
            covers.prepare()
    if worst and covering.loads_are_free(f):
        return
    if method == "engine" or (method == "tree" and (wants_engine(f) or cases.suits(job))):
        phases.prepare_kernels(budget, job.options)
    if method == "tree":
        with budget.catching(), stopping_on_signals(budget, raising=True):
            ruled.prepare()


def solve_linear(job: Job) -> None:
    if job.budget.stopped():
        return
    with suppress(HaltedError):
        if job.options.method == "exact":
            return _solve_exactly(job)
        match method_for(job):
            case "covering":
                covering.solve_covering(job)
            case "highs":
                solve_whole(job)
            case "engine":
                _bound_by_covering(job)
                engine.run_plain(job)
            case _:
                if cases.suits(job):
                    cases.search_cases(job)
                if not job.budget.stopped():
                    search(job)
    return None


def _bound_by_covering(job: Job) -> None:
    f = job.formulation
    if f.flat and f.objective.within is not None and f.pairs.count <= covering.MOST_PAIRS:
        covering.solve_covering(job, job.slice(COVERING_SHARE))


def _solve_exactly(job: Job) -> None:
    """The proof is HiGHS's own, and so a check on the other searches."""
    if job.options.opening and method_for(job) != "highs" and job.formulation.pairs.count > TINY:
        seconds = min(job.slice(OPENING_SHARE), 5.0)

        def hand_over(plan: object) -> None:
            job.ledger.offer(plan)  # type: ignore[arg-type]

        with job.aside(job.formulation, seconds, hand_over, method="search") as opening:
            solve_linear(opening)
    if not job.budget.stopped():
        solve_whole(job, math.inf)
