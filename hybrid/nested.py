"""A solve as one step of another."""

from collections.abc import Callable
from dataclasses import replace

from sscflp.heuristics import Budget
from sscflp.model import Instance, Result, conditions

from .options import Options
from .outline import UNEXPLAINED, solve_instance
from .plain import solve_plain


def solve_nested(
    instance: Instance,
    options: Options,
    outer: Budget,
    on_bound: Callable[[float], None] = lambda _: None,
) -> Result:
    """It ends with `outer`, whose clock leaves out its compilation, and passes a failure up."""
    before = outer.elapsed()

    def hear(result: Result) -> object:
        outer.started += max(0.0, outer.elapsed() - before - result.seconds - 0.05)
        if result.bound is not None:
            on_bound(result.bound)
        return (options.callback and options.callback(result)) or outer.stopped()

    seconds = outer.remaining() if options.time_limit is None else options.time_limit
    seconds = min(seconds, outer.remaining())
    limited = replace(options, time_limit=seconds, callback=hear)
    if conditions(instance).plain and options.objective == "cost":
        result = solve_plain(instance, limited, outer, on_bound)
    else:
        result = solve_instance(instance, limited)
    if result.status == "infeasible" and result.reason != UNEXPLAINED:
        result = replace(result, obstacle=result.reason)
    outer.started += max(0.0, outer.elapsed() - before - result.seconds - 0.05)
    if result.stopped_by in ("interrupt", "error"):
        outer.stop(result.stopped_by, result.reason.partition(": ")[2].rstrip("."))
    if result.bound is not None:
        on_bound(result.bound)
    return result
