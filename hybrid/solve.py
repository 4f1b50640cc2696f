"""The one way in to all the methods."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sscflp.heuristics import engine, paper
from sscflp.model import InputError, Instance, Objective, Plan, Result

from .mpi import Communicator, solve_on_ranks
from .options import Options
from .outline import solve_instance


def solve(
    instance: Instance | Any,
    method: str = "auto",
    *,
    objective: str | None = None,
    within: float | None = None,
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
    """Find the best plan for an `Instance` or a Pyomo model.

    method: "auto", "exact", "search", "sa-n", "sa-f" or "its".
    objective: "cost", "mean-distance", "coverage", "fewest-sites" or "worst-distance". By default
        the instance's own, or else the cost.
    within: the distance that counts as covered, for "coverage" and "fewest-sites".
    time_limit: seconds for the whole call, the one-off compilation apart; None for no limit.
    gap: stop once |value − bound| / value is proved to be at most this.
    threads: by default one for "sa-n", "sa-f" and "its", and otherwise the cores available.
    comm: an mpi4py communicator. All its ranks make the call, and get the result of rank 0's.
    preset, params: a named set of parameters, or an `EngineParams` or `PaperParams`.
    warm_start: the heuristic that feeds HiGHS: "auto", "search", "sa-n", "sa-f", "its" or None.
    start: a plan to improve on.
    max_iterations: with `time_limit=None`, the same seed and workers then give the same plan.
    callback: gets each improved `Result`, and returns a true value to stop.
    progress: show time, cost, bound and gap on standard error.

    Bad input raises `InputError`. An interrupt or a failure still returns the best plan so far.
    """
    arguments = dict(locals())
    del arguments["instance"]
    if objective is None:
        arguments["objective"] = (isinstance(instance, Instance) and instance.objective) or "cost"
    if isinstance(instance, Instance):
        with suppress(InputError):  # `Options` complains, and on all ranks alike
            arguments["within"] = Objective.of(instance, objective, within).within
    if comm is None or isinstance(comm, Communicator):
        return _solve_problem(instance, Options(**arguments))
    return solve_on_ranks(instance, arguments, _solve_problem)


def _solve_problem(problem: Any, options: Options) -> Result:
    if isinstance(problem, Instance):
        return _solve_and_explain(problem, options)
    if isinstance(problem, InputError):  # how rank 0 tells the others that it could not read
        raise problem
    if not hasattr(problem, "component_data_objects"):
        raise InputError(
            f"solve needs an Instance or a Pyomo model, not {type(problem).__name__}: "
            "make one with sscflp.Instance, sscflp.read or sscflp.load."
        )
    if options.objective != "cost":
        raise InputError(
            f"A Pyomo model has an objective of its own: leave objective={options.objective!r} "
            "out, or give it to build_model."
        )
    from .modeller import solve_model

    return solve_model(problem, options)


def _solve_and_explain(instance: Instance, options: Options) -> Result:
    result = solve_instance(instance, options)
    leads = options.comm is None or options.comm.link.rank == 0
    if result.status == "infeasible" and not result.obstacle and leads:
        from .conflicts import explained

        return explained(result, options)
    return result
