"""A solve without rules, for the cost, from start to end."""

from collections.abc import Callable

from sscflp.heuristics import Budget
from sscflp.model import Instance, Result

from . import phases
from .infeasibility import watching_for_infeasibility
from .options import Options
from .progress import showing_progress
from .signals import stopping_on_signals


def solve_plain(
    instance: Instance,
    options: Options,
    outer: Budget | None = None,
    on_bound: Callable[[float], None] | None = None,
) -> Result:
    """As a part of another solve, it stops when `outer` does."""
    budget = Budget(options.time_limit, options.max_iterations)
    if outer is not None:
        outer.adopt(budget)
    with stopping_on_signals(budget):
        start = phases.admit(instance, options)
        run = phases.new_run(instance, options, budget, on_bound)
        with run.workers.in_step():
            phases.begin(run, start)
            phases.load_kernels(run, options)
            with showing_progress(run, options.progress), watching_for_infeasibility(run):
                if options.opening:
                    phases.warm_up(run, options.opening, options)
                phases.search(run, options.method, options)
        phases.conclude(budget)
        return run.incumbent.result()
