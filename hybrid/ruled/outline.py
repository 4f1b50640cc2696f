"""A solve under rules or another objective, from start to end."""

import logging
import math
from dataclasses import replace

import numpy as np

from sscflp.heuristics import Budget, Run, Workers
from sscflp.model import (
    Decisions,
    Flows,
    InputError,
    Instance,
    Objective,
    Result,
    assess,
    conditions,
    diagnosis,
    formulate,
    listing,
)

from .. import phases
from ..options import Options
from ..progress import showing_progress
from ..signals import stopping_on_signals
from . import covering, engine, nearness, search
from .job import Job
from .ledger import Ledger
from .methods import solve_any, solve_linear
from .radius import RadiusLedger

NEARNESS_SHARE = 0.05  # of the time, for shortening the trips of a plan whose value is settled
NEARNESS_SECONDS = 3.0  # at most


def solve_ruled(instance: Instance, options: Options) -> Result:
    budget = Budget(options.time_limit, options.max_iterations)
    after = budget.part(None, options.max_iterations)  # a proof does not stop this one
    budget.release(after)
    after.adopt(budget)
    if options.comm is not None:
        options.comm.signals.adopt(after)
    with stopping_on_signals(after):
        job = _admit(instance, options, budget)
        _begin(job)
        if not budget.stopped() and _needs_engine(job):
            with budget.paused(), after.paused():
                phases.prepare_kernels(after, options)
        run = Run(instance, job.ledger, budget, Workers(1), options.seed)
        with showing_progress(run, options.progress, options.objective, job.ledger.figures):
            _search(job, replace(job, budget=after))
        if after.interrupted:
            budget.stopped_by = "interrupt"
        phases.conclude(budget)
        return job.ledger.result()


def _admit(instance: Instance, options: Options, budget: Budget) -> Job:
    if options.paper_method:
        names = [*dict.fromkeys(type(rule).__name__ for rule in instance.rules)]
        names += ["splittable customers"] * bool(conditions(instance).splittable.any())
        names += [f"the objective {options.objective!r}"] * (options.objective != "cost")
        raise InputError(
            f"Method {options.paper_method!r} cannot honour {listing(names)}: "
            "use 'auto', 'search' or 'exact'."
        )
    phases.refuse_too_much(instance, options)
    formulation = formulate(instance, Objective(options.objective, options.within))
    kind = RadiusLedger if options.objective == "worst-distance" else Ledger
    callbacks = [] if options.callback is None else [options.callback]
    return Job(formulation, kind(formulation, budget, options.gap, callbacks), budget, options)


def _begin(job: Job) -> None:
    """Take the user's plan, or else look for a plain reason why there can be none."""
    f = job.formulation
    if job.options.start is not None:
        try:
            start = assess(f.instance, job.options.start, f.objective)
        except InputError as error:
            raise InputError(f"start cannot be used. {error}") from None
        if f.objective.maximised and start.options is not None:
            near = f.pairs.of(start.flows.customer, start.flows.site) < np.inf
            trimmed = Decisions(Flows._make(part[near] for part in start.flows), start.options)
            start = assess(f.instance, trimmed, f.objective)
        if job.ledger.offer(start):
            return
        logging.getLogger("sscflp").warning(
            "The start is not used, as it is not feasible. %s", listing(start.violations, 3)
        )
    with job.budget.catching():
        if reason := diagnosis.quick_reason(f.instance, f.objective):
            job.ledger.prove_infeasible(reason)


def _needs_engine(job: Job) -> bool:
    f = job.formulation
    if f.objective.name not in ("cost", "mean-distance") and covering.loads_are_free(f):
        return False
    return f.pairs.count >= search.ENGINE_PAIRS or (
        engine.is_plain(f) and (f.pairs.count > search.TINY or job.options.method == "search")
    )


def _search(job: Job, after: Job) -> None:
    f, budget = job.formulation, job.budget
    ties = f.objective.name not in ("cost", "mean-distance") and not covering.loads_are_free(f)
    reserve = min(job.slice(NEARNESS_SHARE), NEARNESS_SECONDS) * ties
    with job.limited(budget.remaining() - reserve) as main:
        solve_any(replace(job, budget=main))
    if (
        job.ledger.status not in ("optimal", "infeasible")
        and not main.stopped()
        and main.iterations is None
    ):
        budget.stop("error", "the bound cannot be raised further for numbers of this range")
    with after.budget.catching():
        if budget.stopped_by in (None, "proof", "time") and ties and not after.budget.stopped():
            nearness.tidy(job.ledger)
            nearness.shorten(after, min(reserve, math.inf), solve_linear)
        nearness.tidy(job.ledger)
        if job.ledger.status == "infeasible" and not job.ledger.obstacle:
            job.ledger.obstacle = diagnosis.flow_reason(f.instance, f.objective) or ""
