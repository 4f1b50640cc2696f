"""The steps that `outline` strings together."""

import logging
import math
from dataclasses import replace

from sscflp.heuristics import Budget, Incumbent, Run, Workers, available_cores, jit
from sscflp.model import (
    Decisions,
    Flows,
    InputError,
    Instance,
    Objective,
    Plan,
    conditions,
    diagnosis,
    formulate,
    listing,
    pair_costs,
    rules,
)

from . import methods
from .limits import refuse_too_large
from .options import PAPER_METHODS, Options
from .signals import stopping_on_signals

OPENING_SHARE = 0.1  # of the time limit, for a warm start
OPENING_SECONDS = 5.0  # at most
OPENING_PAIRS = 2_500  # SA-N, SA-F and ITS never stop early, so they get the time for the size:
OPENING_PAIRS_PER_SECOND = 50_000  # that of this many pairs more, at this rate


def new_run(instance: Instance, options: Options, budget: Budget, whole: Budget) -> Run:
    """Refuse what cannot be done, take the user's plan, and call the other ranks."""
    if leads := options.comm is None or options.comm.link.rank == 0:
        _admit(instance, options)
    kind, objective = Incumbent, Objective(options.objective, options.within)
    if objective.name == "worst-distance":
        from .objectives.radius import RadiusIncumbent as kind
    callbacks = [] if options.callback is None else [options.callback]
    incumbent = kind(instance, budget, options.gap, callbacks, formulate(instance, objective))
    if leads and options.start is not None:
        _start_from(options.start, incumbent)
    workers = Workers(thread_count(options))
    if options.comm is not None:
        workers = options.comm.join(instance, options, whole, workers.threads)
    return Run(instance, incumbent, budget, workers, options.seed)


def _admit(instance: Instance, options: Options) -> None:
    if options.paper_method:
        names = [*dict.fromkeys(type(rule).__name__ for rule in instance.rules)]
        names += ["splittable customers"] * bool(conditions(instance).splittable.any())
        names += ["supply"] * (instance.supply is not None)
        names += [f"the objective {options.objective!r}"] * (options.objective != "cost")
        if names:
            raise InputError(
                f"Method {options.paper_method!r} cannot honour {listing(names)}: "
                "use 'auto', 'search' or 'exact'."
            )
    refuse_too_large(instance, thread_count(options))
    if options.method == "exact":
        from .exact import too_large

        seconds = math.inf if options.time_limit is None else options.time_limit
        if refusal := too_large(instance, seconds):
            raise InputError(refusal)


def _start_from(plan: Plan, incumbent: Incumbent) -> None:
    f = incumbent.formulation
    try:
        start = incumbent.assessed(plan)
    except InputError as error:
        raise InputError(f"start cannot be used. {error}") from None
    if f.objective.maximised and start.options is not None:
        near = f.pairs.of(start.flows.customer, start.flows.site) < math.inf
        trimmed = Decisions(Flows._make(part[near] for part in start.flows), start.options)
        start = incumbent.assessed(trimmed)
    if not incumbent.offer(start):
        logging.getLogger("sscflp").warning(
            "The start is not used, as it is not feasible. %s", listing(start.violations, 3)
        )


def thread_count(options: Options) -> int:
    if options.threads is not None or options.method in PAPER_METHODS:
        return options.threads or 1
    return available_cores() if options.comm is None else int(options.comm.cores)


def begin(run: Run) -> None:
    """Try today's plan; and without a plan, look for a plain reason why there can be none."""
    best, known = run.incumbent, run.incumbent.formulation.rules
    if run.workers.rank != 0:
        return
    with run.budget.catching():
        for amounts in (*known.move_costs, *(row.amounts for row in known.pair_rows)):
            if isinstance(amounts, rules.Moved):
                best.offer(amounts.current.copy())
        if best.best is None and (obstacle := diagnosis.quick_reason(run.instance, best.objective)):
            best.prove_infeasible(obstacle)


def load_kernels(run: Run, options: Options, whole: Budget) -> None:
    """Off the clock. Rank 0 goes first, so that the others find its work in a shared cache."""
    for my_turn in (run.workers.rank == 0, run.workers.rank != 0):
        if my_turn and run.budget.stopped_by is None:
            with whole.catching(), stopping_on_signals(whole, raising=True):
                jit.prepare(*methods.kernels(run.incumbent.formulation, options))
            if options.method == "exact" and run.workers.rank == 0:
                from .exact import import_tools

                with whole.catching():
                    import_tools()
        run.conduct()


def warm_up(run: Run, method: str, options: Options) -> None:
    """A short run of one heuristic, whose plan the method then starts from."""
    f, seconds = run.incumbent.formulation, min(OPENING_SHARE * run.budget.seconds, OPENING_SECONDS)
    if method in PAPER_METHODS:
        pairs = OPENING_PAIRS + pair_costs(run.instance).count
        seconds = min(seconds, pairs / OPENING_PAIRS_PER_SECOND)
    elif methods.method_for(f, options.method) == "highs" or f.objective.name == "worst-distance":
        return
    part = run.budget.part(None if run.budget.repeatable else seconds, run.budget.iterations)
    incumbent = run.incumbent
    if options.method == "exact":  # its proof is HiGHS's own, and so a check on the engine's

        def hand_over(_: object) -> None:
            run.incumbent.offer(incumbent.best or ())

        incumbent = Incumbent(run.instance, part, options.gap, [hand_over], f)
        if run.incumbent.best is not None:
            incumbent.offer(run.incumbent.best)
    methods.search(replace(run, incumbent=incumbent, budget=part), method, options)
    if part.stopped_by in ("error", "interrupt", "callback"):
        run.budget.stop(part.stopped_by, part.detail)


def conclude(budget: Budget) -> None:
    """A method that returns by itself has used up its iterations, or all but the last moments."""
    if not budget.stopped():
        budget.stop(
            "time" if budget.iterations is None and budget.seconds < math.inf else "iterations"
        )
