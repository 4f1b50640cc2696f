"""The one way in to all the methods."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from sscflp.heuristics import Budget, Incumbent, Run, Workers, available_cores, engine, paper
from sscflp.model import InputError, Instance, Plan, Result

from . import phases
from .options import PAPER_METHODS, Options
from .progress import showing_progress
from .signals import stopping_on_signals


def solve(
    instance: Instance | Any,
    method: str = "auto",
    *,
    time_limit: float | None = 60,
    gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    comm: Any = None,
    preset: str = "tuned",
    params: "engine.EngineParams | paper.PaperParams | None" = None,
    warm_start: str | None = "auto",
    start: "Plan | None" = None,
    max_iterations: int | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
) -> Result:
    """Find the cheapest plan for an `Instance` or a Pyomo model."""
    arguments = dict(locals())
    del arguments["instance"]
    options = Options(**arguments)
    if isinstance(instance, Instance):
        return solve_instance(instance, options)
    if not hasattr(instance, "component_data_objects"):
        raise InputError(
            f"solve needs an Instance or a Pyomo model, not {type(instance).__name__}: "
            "make one with sscflp.Instance, sscflp.read or sscflp.load."
        )
    from .modeller import solve_model

    return solve_model(instance, options)


def solve_instance(instance: Instance, options: Options) -> Result:
    phases.prepare(instance, options)
    workers = Workers(
        options.threads or (1 if options.method in PAPER_METHODS else available_cores())
    )
    budget = Budget(options.time_limit, options.max_iterations)
    callbacks = [options.callback] if options.callback else []
    incumbent = Incumbent(instance, budget, options.gap, callbacks)
    run = Run(instance, incumbent, budget, workers, options.seed)
    with stopping_on_signals(budget), showing_progress(run) if options.progress else nullcontext():
        phases.begin(run, options)
        if (opening := options.opening) and not budget.stopped():
            brief = replace(run, budget=phases.opening_budget(budget))
            with budget.catching():
                phases.search(brief, opening, options)
        if not budget.stopped():
            with budget.catching():
                phases.search(run, options.method, options)
        budget.stop("time" if budget.iterations is None else "iterations")
    return incumbent.result()
