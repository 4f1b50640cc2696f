"""The steps that `outline` strings together."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

from sscflp.heuristics import Budget, Incumbent, Run, Workers, available_cores, engine, paper
from sscflp.model import (
    Evaluation,
    InputError,
    Instance,
    Result,
    diagnosis,
    evaluate,
    listing,
    pair_costs,
)

from .limits import refuse_too_large
from .options import PAPER_METHODS, Options
from .signals import stopping_on_signals

OPENING_SHARE = 0.1  # of the time limit, for a warm start
OPENING_SECONDS = 5.0  # at most
OPENING_PAIRS = 2_500  # SA-N, SA-F and ITS never stop early, so they get the time for the size:
OPENING_PAIRS_PER_SECOND = 50_000  # that of this many pairs more, at this rate


def admit(instance: Instance, options: Options) -> Evaluation | None:
    """Refuse what cannot be done, before any work is spent. Returns the checked start."""
    if options.comm is not None and options.comm.link.rank != 0:
        return None  # rank 0 has admitted it
    refuse_too_much(instance, options)
    if options.start is None:
        return None
    try:
        start = evaluate(instance, options.start)
    except InputError as error:
        raise InputError(f"start cannot be used. {error}") from None
    if not start.feasible:
        logging.getLogger("sscflp").warning(
            "The start is not used, as it is not feasible. %s", listing(start.violations, 3)
        )
    return start


def refuse_too_much(instance: Instance, options: Options) -> None:
    refuse_too_large(instance, thread_count(options))
    if options.method == "exact":
        from .exact import too_large

        seconds = math.inf if options.time_limit is None else options.time_limit
        if refusal := too_large(instance, seconds):
            raise InputError(refusal)


def thread_count(options: Options) -> int:
    if options.threads is not None or options.method in PAPER_METHODS:
        return options.threads or 1
    return available_cores() if options.comm is None else int(options.comm.cores)


class _Telling(Incumbent):
    on_bound: Callable[[float], None]

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self.on_bound(self.bound)


def new_run(
    instance: Instance,
    options: Options,
    budget: Budget,
    on_bound: Callable[[float], None] | None = None,
) -> Run:
    workers = Workers(thread_count(options))
    if (comm := options.comm) is not None:
        workers = comm.join(instance, options, budget, workers.threads)
    callbacks = [] if options.callback is None else [options.callback]
    incumbent = (_Telling if on_bound else Incumbent)(instance, budget, options.gap, callbacks)
    if on_bound and isinstance(incumbent, _Telling):
        incumbent.on_bound = on_bound
    return Run(instance, incumbent, budget, workers, options.seed)


def begin(run: Run, start: Evaluation | None) -> None:
    """Take the user's plan, or else look for a plain reason why there can be none."""
    with run.budget.catching():
        if run.workers.rank != 0 or (start is not None and run.incumbent.offer(start)):
            return
        if obstacle := diagnosis.quick_reason(run.instance):
            run.incumbent.prove_infeasible(obstacle)


def load_kernels(run: Run, options: Options) -> None:
    """Off the clock. Rank 0 goes first, so that the others find its work in a shared cache."""
    with run.budget.paused():
        for my_turn in (run.workers.rank == 0, run.workers.rank != 0):
            if my_turn and run.budget.stopped_by is None:
                prepare_kernels(run.budget, options)
                if options.method == "exact" and run.workers.rank == 0:
                    from .exact import import_tools

                    with run.budget.catching():
                        import_tools()
            run.conduct()


def prepare_kernels(budget: Budget, options: Options) -> None:
    with budget.catching(), stopping_on_signals(budget, raising=True):
        if options.uses_engine:
            engine.prepare()
        if options.paper_method:
            paper.prepare()


def warm_up(run: Run, method: str, options: Options) -> None:
    """A short run of one heuristic, whose plan the method then starts from."""
    seconds = min(OPENING_SHARE * run.budget.seconds, OPENING_SECONDS)
    if method in PAPER_METHODS:
        pairs = OPENING_PAIRS + pair_costs(run.instance).count
        seconds = min(seconds, pairs / OPENING_PAIRS_PER_SECOND)
    part = run.budget.part(None if run.budget.repeatable else seconds, run.budget.iterations)
    incumbent = run.incumbent
    if options.method == "exact":  # its proof is HiGHS's own, and so a check on the engine's
        incumbent = Incumbent(run.instance, part, options.gap, [_handing_plans_to(run.incumbent)])
        if run.incumbent.best is not None:
            incumbent.offer(run.incumbent.best)
    search(replace(run, incumbent=incumbent, budget=part), method, options)
    if part.stopped_by in ("error", "interrupt", "callback"):
        run.budget.stop(part.stopped_by, part.detail)


def _handing_plans_to(incumbent: Incumbent) -> Callable[[Result], None]:
    def hand_over(result: Result) -> None:
        incumbent.offer(result)

    return hand_over


def search(run: Run, method: str, options: Options) -> None:
    run.conduct(lambda: _search_here(run, method, options))


def _search_here(run: Run, method: str, options: Options) -> None:
    """This rank's share of a method. HiGHS works on rank 0 only."""
    if method in PAPER_METHODS:
        paper.search(run, method, options.paper_params(method))
    elif method != "exact":
        with_highs = method == "auto" and run.workers.rank == 0
        engine.search(run, options.engine_params(), _solve_mip if with_highs else None)
    elif run.workers.rank == 0:
        from .exact import solve_exact

        solve_exact(run)


def _solve_mip(run: Run) -> None:
    """Most small instances are proved before HiGHS is wanted, and need not wait for its import."""
    from .mip.submip import solve_mip

    solve_mip(run)


def conclude(budget: Budget) -> None:
    """A method that returns by itself has used up its iterations, or all but the last moments."""
    if not budget.stopped():
        budget.stop(
            "time" if budget.iterations is None and budget.seconds < math.inf else "iterations"
        )
