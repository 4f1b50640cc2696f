"""Which case the engine works on, and for how long."""

import math

from sscflp.model import Evaluation, assess

from .. import engine
from ..job import Job
from .case import Case
from .dividing import Divider

LEAST_SITES = 40  # with fewer, the tree is as quick
MOST_WAITING = 12  # cases; with more, the tree does better
FIRST_LOOK = 0.03  # of the time, for a new case,
LONGEST_LOOK = 1.0  # and at most these seconds
EXPLORING = 0.4  # the share of the time after which new cases are left to the tree


def suits(job: Job) -> bool:
    f = job.formulation
    if job.budget.iterations is not None or not job.with_engine:
        return False
    if not len(f.usable) == len(f.must_open) >= LEAST_SITES or not f.usable[f.must_open].all():
        return False
    whole = Case.whole(f)
    return Divider(f).settle(whole) and engine.is_plain(whole.formulation(f))


def search_cases(job: Job) -> None:
    """Offer plans and bounds until the budget stops, or the rest is better left to the tree."""
    ledger, budget, divider = job.ledger, job.budget, Divider(job.formulation)
    cases = [case for case in [Case.whole(job.formulation)] if divider.settle(case)]
    while True:
        ledger.raise_bound(min((case.bound for case in cases), default=math.inf))
        live = [case for case in cases if case.bound < ledger.cutoff]
        waiting = [case for case in live if not case.visits]
        late = budget.elapsed() > job.slice(EXPLORING)
        if budget.stopped() or not live or len(waiting) > MOST_WAITING or (waiting and late):
            return
        case = min(live[::-1], key=lambda case: (case.visits, _score(job, case)))
        unfinished = _visit(job, case, _seconds(job, case, live))
        if case.bound >= ledger.cutoff:
            continue
        if case.best is None or _keeps_the_limits(job, case.best):
            # A part may well hold no plan, which the engine can yet prove.
            if unfinished and (case.best is not None or ledger.best is not None):
                continue
        elif (parts := divider.divided(case, case.best)) is not None:
            cases = [other for other in cases if other is not case] + parts
            continue
        ledger.raise_bound(min(case.bound for case in cases))
        return


def _keeps_the_limits(job: Job, plan: Evaluation) -> bool:
    """As it is: the assessment would open idle sites to meet a lower limit."""
    checked = assess(job.formulation.instance, plan, job.formulation.objective)
    return checked.feasible and len(checked.open_sites) == len(plan.open_sites)


def _score(job: Job, case: Case) -> float:
    return case.bound if case.best is None else job.ledger.score(case.best)


def _seconds(job: Job, case: Case, live: list[Case]) -> float:
    """The engine starts afresh at each visit, so one long round is better than many."""
    look = min(job.slice(FIRST_LOOK), LONGEST_LOOK)
    due = sum(other.visits == case.visits for other in live)
    if not case.visits or (job.budget.seconds == math.inf and len(live) > 1):
        return look * 4.0**case.visits
    return max(job.budget.remaining() / min(due, 1 + due / 2), look)


def _visit(job: Job, case: Case, seconds: float) -> bool:
    """Whether the time ran out. A later visit ends at the first plan that breaks a limit."""

    def hear(plan: Evaluation) -> bool:
        job.ledger.offer(plan)
        part.ledger.enough = job.ledger.cutoff
        return case.visits > 0 and not _keeps_the_limits(job, plan)

    with job.aside(case.formulation(job.formulation), seconds, hear) as part:
        part.ledger.enough = job.ledger.cutoff
        for start in filter(None, (case.best, job.ledger.best)):
            part.ledger.offer(start)
        engine.run_plain(part)
    case.visits += 1
    case.bound, case.best = max(case.bound, part.ledger.bound), part.ledger.best
    return part.budget.stopped_by == "time"
