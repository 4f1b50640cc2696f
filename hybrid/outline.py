"""A solve of an instance, from start to end."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

from sscflp.heuristics import Budget, Run
from sscflp.model import Instance, Result

from . import methods, phases
from .infeasibility import watching_for_infeasibility
from .options import Options
from .progress import showing_progress
from .signals import stopping_on_signals

TIDYING_SHARE = 0.05  # of the time, for shortening the trips of a plan whose value is settled
TIDYING_SECONDS = 3.0  # at most


def solve_instance(
    instance: Instance,
    options: Options,
    outer: Budget | None = None,
    on_bound: Callable[[float], None] = lambda _: None,
) -> Result:
    """As a step of another solve, it stops when `outer` does, and passes a failure up to it."""
    whole = Budget(options.time_limit, options.max_iterations)  # a proof does not stop this one
    if outer is not None:
        whole.seconds = min(whole.seconds, outer.remaining())
        outer.adopt(whole)
    budget = whole.part(None, options.max_iterations)
    with stopping_on_signals(whole):
        run = phases.new_run(instance, options, budget, whole)
        run.incumbent.on_bound = on_bound
        with run.workers.in_step():
            phases.begin(run)
            methods.look_first(run, options)
            with whole.paused(), budget.paused(), outer.paused() if outer else nullcontext():
                phases.load_kernels(run, options, whole)
            with showing_progress(run, options.progress), watching_for_infeasibility(run):
                _search(run, options, whole)
        if whole.interrupted:
            budget.stopped_by = "interrupt"
        phases.conclude(budget)
    if outer is not None:
        outer.release(whole)
        if budget.stopped_by in ("interrupt", "error"):
            outer.stop(budget.stopped_by, budget.detail)
    return run.incumbent.result()


def _search(run: Run, options: Options, whole: Budget) -> None:
    """Where many plans have the best value, some time is kept for choosing among them."""
    budget, ties = run.budget, methods.has_ties(run.incumbent.formulation)
    reserve = min(budget.share(TIDYING_SHARE), TIDYING_SECONDS) * ties
    if options.opening:
        phases.warm_up(run, options.opening, options)
    with budget.limited(budget.remaining() - reserve) if ties else nullcontext(budget) as main:
        methods.search(replace(run, budget=main), options.method, options)
    if run.workers.rank == 0 and not (
        run.incumbent.formulation.rules.plain and options.objective == "cost"
    ):
        from .objectives import nearness

        with whole.catching():
            if ties and budget.stopped_by in (None, "proof", "time") and not whole.stopped():
                nearness.tidy(run.incumbent)
                nearness.shorten(
                    replace(run, budget=whole), reserve, methods.linear_solver(options)
                )
            nearness.tidy(run.incumbent)
