"""Which search suits which formulation."""

import math
from contextlib import suppress

from sscflp.model import HaltedError

from . import covering, engine
from .job import Job
from .radius import minimise_radius
from .search import TINY, search, solve_whole

COVERING_SHARE = 0.1  # of the time, for the covering model where it is only a relaxation
OPENING_SHARE = 0.1  # and for the plan that "exact" starts from


def solve_any(job: Job) -> None:
    """Offer plans and bounds until there is a proof or the budget stops."""
    with job.budget.catching(), suppress(HaltedError):
        if job.formulation.objective.name == "worst-distance":
            minimise_radius(job, solve_linear)
        else:
            solve_linear(job)


def solve_linear(job: Job) -> None:
    f, options = job.formulation, job.options
    if job.budget.stopped():
        return
    with suppress(HaltedError):
        if options.method == "exact":
            _solve_exactly(job)
        elif not (f.flat and covering.loads_are_free(f) and f.pairs.count <= covering.MOST_PAIRS):
            small = options.method == "auto" and f.pairs.count <= TINY
            if engine.is_plain(f) and f.usable.any() and not small:
                _bound_by_covering(job)
                engine.run_plain(job)
            else:
                search(job)
        else:
            covering.solve_covering(job)


def _bound_by_covering(job: Job) -> None:
    f = job.formulation
    if f.flat and f.objective.within is not None and f.pairs.count <= covering.MOST_PAIRS:
        covering.solve_covering(job, job.slice(COVERING_SHARE))


def _solve_exactly(job: Job) -> None:
    """The proof is HiGHS's own, and so a check on the other searches."""
    if job.options.opening and job.formulation.pairs.count > TINY:
        seconds = min(job.slice(OPENING_SHARE), 5.0)

        def hand_over(plan: object) -> None:
            job.ledger.offer(plan)  # type: ignore[arg-type]

        with job.aside(job.formulation, seconds, hand_over, method="search") as opening:
            solve_linear(opening)
    if not job.budget.stopped():
        solve_whole(job, math.inf)
