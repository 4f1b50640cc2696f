"""Which solver works on a model, and when."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from sscflp.model import Floats, InputError

from ..exact import OutOfTimeError
from ..mip.solving import MipSettings, solve_program
from ..options import PAPER_METHODS
from .job import Job
from .neighbourhoods import improve, repair
from .pinning import pin_and_solve
from .pricing import search_prices

SMALL = 1_000  # columns; up to here HiGHS needs no more help than a start
SMALL_SECONDS = 0.2  # for that start
UNHINDERED = 0.8  # the share of the time that the engine keeps while it breaks no side row
PATIENCE = 25  # regions without gain, after which a lone thread turns to the whole model


class UnboundedError(InputError):
    """The objective has no optimum."""


def engine_suffices(job: Job) -> bool:
    translation = job.analysis.translation
    return translation is not None and translation.exact and job.options.method != "exact"


def run(job: Job, start: Floats | None = None, progress: bool = False) -> None:
    """Offer solutions and bounds until there is a proof or the budget stops."""
    program, method, alone = job.analysis.program, job.options.method, engine_suffices(job)
    # A linear program is no work for HiGHS.
    helped = bool(job.analysis.translation and program.integer[program.lower < program.upper].any())
    with job.budget.catching(), suppress(OutOfTimeError):
        if start is not None and not job.ledger.offer(start) and helped and not alone:
            repair(job, start)
        if job.budget.stopped():
            return
        if alone:
            _run_engine_alone(job, progress)
        elif helped:
            _run_engine_first(job)
    if method in ("auto", "exact") and not job.budget.stopped():
        _run_highs(job, with_regions=method == "auto" and helped)


def _run_engine_alone(job: Job, progress: bool) -> None:
    translation, point, changes = job.translation, job.ledger.start(), {}
    if (allowed := job.ledger.goals.absolute_gap) and not job.budget.repeatable:
        # The engine knows only relative gaps, and a first plan turns one kind into the other.
        start = None if point is None else translation.plan(point)
        first = job.run_engine(translation, min(job.slice, SMALL_SECONDS), start).result
        if first.cost:
            relative = job.options.gap if translation.offset >= 0 else 0.0
            changes["gap"] = max(relative, min(allowed / first.cost, 0.5))
        if job.budget.stopped():
            return
    start = None if (point := job.ledger.start()) is None else translation.plan(point)
    result, _ = job.run_engine(translation, math.inf, start, progress=progress, **changes)
    if result.stopped_by in ("time", "iterations"):
        job.budget.stop(result.stopped_by)


def _run_engine_first(job: Job) -> None:
    """Get from the engine the best start and bound that the side rows let it give."""
    options, budget, translation = job.options, job.budget, job.translation
    small, brief = len(translation.rest) <= SMALL, min(job.slice, SMALL_SECONDS)
    if options.method == "exact" or options.max_iterations:
        if not (method := options.opening or (options.method == "auto" and "search")):
            return
        briefly = (small or method in PAPER_METHODS) and not budget.repeatable
        hint = job.run_engine(translation, brief if briefly else job.slice, method=method).point
    elif small:
        hint = job.run_engine(translation, brief).point
    else:
        hint = _search_relaxation(job)
    if hint is not None and not budget.stopped():
        repair(job, hint)


def _search_relaxation(job: Job) -> Floats | None:
    """Without the side rows while no plan breaks one, and then with a price on each."""
    translation, seconds = job.translation, job.slice
    result, hint = job.run_engine(translation, seconds)
    while result.status == "feasible" and _is_solution(job, hint) and not job.has_used(UNHINDERED):
        seconds = min(4 * seconds, UNHINDERED * job.budget.seconds - job.budget.elapsed())
        result, hint = job.run_engine(translation, max(seconds, 0), result)
    if len(translation.side_rows) and not job.budget.stopped():
        if hint is not None and job.ledger.best is None:
            pin_and_solve(job, hint, job.slice)
        if (closest := search_prices(job)) is None:
            return hint
        pinned = pin_and_solve(job, closest, 2 * job.slice)
        return closest if pinned is None else pinned
    return hint


def _is_solution(job: Job, point: Floats | None) -> bool:
    return (
        point is not None and not len(job.translation.loose) and job.analysis.program.allows(point)
    )


def _run_highs(job: Job, with_regions: bool) -> None:
    """The whole model, for the proof. Beside it, regions of a large one, for better plans."""
    program, budget, ledger = job.analysis.program, job.budget, job.ledger
    with_regions &= len(program.cost) > SMALL and budget.iterations is None
    helpers = job.threads - 1 if with_regions else 0
    nodes = (
        {} if budget.iterations is None else {"mip_max_nodes": min(budget.iterations, 2**31 - 1)}
    )
    settings = MipSettings(job.options.seed, job.threads - helpers, nodes | job.highs_options)
    regions, ending = budget.part(None), ""

    def help_out(worker: int, patience: float = math.inf) -> None:
        with budget.catching():
            improve(job, regions, worker, patience)

    if with_regions and not helpers:
        help_out(0, PATIENCE)
    with ThreadPoolExecutor(max(1, helpers)) as pool:
        for worker in range(helpers):
            pool.submit(help_out, worker)
        with budget.catching():
            ending, detail = solve_program(program, ledger, budget, settings)
            if ending == "unbounded" and ledger.best is None:  # or infeasible: HiGHS may not know
                costless = program.replace(cost=np.zeros_like(program.cost))
                if job.run_highs_on_part(costless, budget) == "infeasible":
                    ledger.prove_infeasible()
            elif ending == "limited":
                budget.stop("iterations", detail if job.highs_options else "")
            elif ending not in ("stopped", "unbounded"):  # a proof has stopped the budget already
                budget.stop("error", detail)
        regions.stop("time")
    if ending == "unbounded" and ledger.best is not None:
        name = getattr(job.analysis.reading.objective, "name", "")
        raise UnboundedError(f"The objective {name} is unbounded: give its variables bounds.")
