"""The steps that `solve` strings together. Each takes a `Run` and feeds its incumbent."""

import logging
from typing import Any

from sscflp.heuristics import Budget, Run, engine, paper
from sscflp.model import InputError, Instance, diagnosis, evaluate, listing

from .options import PAPER_METHODS, Options

OPENING_SHARE = 0.1  # of the time limit, for a warm start
OPENING_SECONDS = 5.0  # at most

log = logging.getLogger("sscflp")


def prepare(instance: Instance, options: Options) -> None:
    """Refuse what cannot be done, and load or compile the kernels that will run."""
    if options.method == "exact":
        from .exact import too_large

        if refusal := too_large(instance, options.time_limit or float("inf")):
            raise InputError(refusal)
    if options.uses_engine:
        engine.prepare()
    if options.paper_method:
        paper.prepare()


def begin(run: Run, options: Options) -> None:
    """Take the user's plan, and look for a plain reason why there can be none."""
    if options.start is not None:
        start = evaluate(run.instance, options.start)
        if not start.feasible:
            log.warning("The start is not used. %s", listing(start.violations, 3))
        run.incumbent.offer(start)
    if run.incumbent.best is None and (obstacle := diagnosis.quick_obstacle(run.instance)):
        run.incumbent.prove_infeasible(obstacle)


def opening_budget(budget: Budget) -> Budget:
    if budget.repeatable:
        return budget.part(None, budget.iterations)
    return budget.part(min(OPENING_SHARE * budget.seconds, OPENING_SECONDS), budget.iterations)


def search(run: Run, method: str, options: Options) -> None:
    """Run one method. HiGHS works on rank 0 only."""
    if method in PAPER_METHODS:
        paper.search(run, method, options.paper_params(method))
    elif method != "exact":
        with_highs = method == "auto" and run.workers.rank == 0
        engine.search(run, options.engine_params(), _solve_mip if with_highs else None)
    elif run.workers.rank == 0:
        from .exact import solve_exact

        solve_exact(run)


def _solve_mip(*arguments: Any, **keywords: Any) -> Any:
    """Most small instances are proved before HiGHS is wanted, and need not wait for its import."""
    from .submip import solve_mip

    return solve_mip(*arguments, **keywords)
