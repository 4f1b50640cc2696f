"""A solve of one instance, from start to end."""

from sscflp.heuristics import Budget
from sscflp.model import Instance, Result

from . import phases
from .obstacles import watching_for_obstacles
from .options import Options
from .progress import showing_progress
from .signals import stopping_on_signals


def solve_instance(instance: Instance, options: Options) -> Result:
    budget = Budget(options.time_limit, options.max_iterations)
    with stopping_on_signals(budget):
        start = phases.admit(instance, options)
        run = phases.new_run(instance, options, budget)
        with run.workers.in_step():
            phases.begin(run, start)
            phases.load_kernels(run, options)
            with showing_progress(run, options.progress), watching_for_obstacles(run):
                if options.opening:
                    phases.warm_up(run, options.opening, options)
                phases.search(run, options.method, options)
        phases.conclude(budget)
        return run.incumbent.result()
