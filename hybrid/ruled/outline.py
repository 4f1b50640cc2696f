"""A solve under rules or another objective, from start to end."""

import logging
import math
from dataclasses import replace

import numpy as np

from sscflp.heuristics import Budget, Rivals, Run, Workers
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
from . import covering, nearness
from .job import Job
from .ledger import Ledger
from .methods import method_for, prepare, solve_any, solve_linear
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
        workers = _join(job, after)
        if isinstance(workers, Rivals):
            alone = {
                "comm": None,
                "threads": workers.threads,
                "seed": (options.seed + workers.rank) % 2**63,
            }
            job = replace(job, options=replace(options, **alone))  # type: ignore[arg-type]
        run = Run(instance, job.ledger, budget, workers, options.seed)
        with workers.in_step():
            with budget.paused(), after.paused():
                for my_turn in (workers.rank == 0, workers.rank != 0):  # they may share a cache
                    if my_turn and not budget.stopped():
                        prepare(job, after)
                    run.conduct()
            with showing_progress(run, options.progress, options.objective, job.ledger.figures):
                _search(run, job, replace(job, budget=after))
        if after.interrupted:
            budget.stopped_by = "interrupt"
        phases.conclude(budget)
        return job.ledger.result()


def prepare_ruled(instance: Instance, options: Options, budget: Budget) -> None:
    """Load the kernels that `solve_ruled` would."""
    f = formulate(instance, Objective(options.objective, options.within))
    prepare(Job(f, Ledger(f, budget, 0.0), budget, options), budget)


def _join(job: Job, budget: Budget) -> Workers:
    """Take the start, and call the other ranks. The engine does that itself."""
    options, f = job.options, job.formulation
    if options.comm is None or options.comm.link.rank == 0:
        _begin(job)
    if options.comm is None or (
        options.method != "exact"
        and method_for(job) == "engine"
        and f.objective.name in ("cost", "mean-distance")
    ):
        return Workers(1)
    threads = phases.thread_count(options)
    options.comm.join(f.instance, options, budget, threads)
    return Rivals(options.comm.link, threads)


def _admit(instance: Instance, options: Options, budget: Budget) -> Job:
    if options.paper_method:
        names = [*dict.fromkeys(type(rule).__name__ for rule in instance.rules)]
        names += ["supply"] * (instance.supply is not None)
        names += ["splittable customers"] * bool(conditions(instance).splittable.any())
        names += [f"the objective {options.objective!r}"] * (options.objective != "cost")
        raise InputError(
            f"Method {options.paper_method!r} cannot honour {listing(names)}: "
            "use 'auto', 'search' or 'exact'."
        )
    if options.comm is None or options.comm.link.rank == 0:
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


def _search(run: Run, job: Job, after: Job) -> None:
    f, budget = job.formulation, job.budget
    ties = f.objective.name not in ("cost", "mean-distance") and not covering.loads_are_free(f)
    reserve = min(job.slice(NEARNESS_SHARE), NEARNESS_SECONDS) * ties
    with job.limited(budget.remaining() - reserve) as main:
        replace(run, budget=main).conduct(lambda: solve_any(replace(job, budget=main)))
    if run.workers.rank != 0:
        return
    if (
        job.ledger.status not in ("optimal", "infeasible")
        and not main.stopped()
        and main.remaining() > 0.1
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
