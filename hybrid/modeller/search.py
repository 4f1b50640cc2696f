"""A model without side rows is its instance. With them, HiGHS goes on from the instance's plan."""

import math

import numpy as np

from sscflp.heuristics import Workers, available_cores
from sscflp.model import Floats, InputError

from ..mip.solving import MipSettings, solve_program
from ..options import PAPER_METHODS
from .neighbourhoods import improve, repair
from .pricing import search_around
from .run import ModelRun

SMALL = 1_000  # columns; up to here HiGHS needs no more help than a start
SMALL_SECONDS = 0.2  # for that start
PATIENCE = 25  # regions without gain, after which a lone thread turns to the whole model


class UnboundedError(InputError):
    """The objective has no optimum."""


def search(run: ModelRun, start: Floats | None = None) -> None:
    """Offer solutions and bounds until there is a proof or the budget stops."""
    program, translation = run.analysis.program, run.analysis.translation
    method = run.options.method
    alone = translation is not None and translation.exact and method != "exact"
    # A linear program is no work for HiGHS.
    helped = bool(translation and program.integer[program.lower < program.upper].any())
    with run.budget.catching():
        if start is not None and not run.incumbent.offer(start) and helped and not alone:
            repair(run, start)
        if run.budget.stopped():
            return
        if alone:
            run.solve_instance(run.translation, math.inf)
        elif helped and (hint := _hint(run)) is not None and not run.budget.stopped():
            repair(run, hint)
    if method in ("auto", "exact") and not run.budget.stopped():
        regions = method == "auto" and helped and len(program.cost) > SMALL
        _run_highs(run, regions and run.budget.iterations is None)


def _hint(run: ModelRun) -> Floats | None:
    """The best start that the side rows let the engine give."""
    options, small = run.options, len(run.analysis.program.cost) <= SMALL
    if options.method == "auto" and not (small or options.max_iterations):
        return search_around(run)
    if not (method := options.opening or (options.method == "auto" and "search")):
        return None
    brief = (small or method in PAPER_METHODS) and not run.budget.repeatable
    seconds = min(run.slice, SMALL_SECONDS if brief else math.inf)
    return run.solve_instance(run.translation, seconds, method=method)


def _run_highs(run: ModelRun, with_regions: bool) -> None:
    """The whole model, for the proof. Beside it, regions of a large one, for better plans."""
    program, budget, best = run.analysis.program, run.budget, run.incumbent
    threads = run.options.threads or available_cores()
    helpers = (threads - 1) * with_regions
    nodes = {"mip_max_nodes": min(budget.iterations, 2**31 - 1)} if budget.iterations else {}
    settings = MipSettings(run.seed, threads - helpers, {**nodes, **run.highs_options})
    endings = []

    def work(worker: int) -> None:
        if worker or (with_regions and not helpers):
            improve(run, worker, math.inf if worker else PATIENCE)
        if worker:
            return
        ending, detail = solve_program(program, best, budget, settings)
        endings.append(ending)
        if ending == "unbounded" and best.best is None:  # or infeasible: HiGHS may not know
            costless = program.replace(cost=np.zeros_like(program.cost))
            if run.solve_part(costless, budget) == "infeasible":
                best.prove_infeasible()
        if ending == "limited":
            budget.stop("iterations", detail if run.highs_options else "")
        elif ending != "stopped":  # a proof has stopped the budget already
            budget.stop("error", detail)

    Workers(1 + helpers).run(work, budget)
    if endings == ["unbounded"] and best.best is not None:
        name = getattr(run.analysis.reading.objective, "name", "")
        raise UnboundedError(f"The objective {name} is unbounded: give its variables bounds.")
