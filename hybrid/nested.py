"""A solve as one step of another."""

from collections.abc import Callable
from dataclasses import replace

from sscflp.heuristics import Budget
from sscflp.model import Instance, Result

from .options import Options
from .outline import solve_instance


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
    result = solve_instance(instance, replace(options, time_limit=seconds, callback=hear))
    outer.started += max(0.0, outer.elapsed() - before - result.seconds - 0.05)
    if result.stopped_by in ("interrupt", "error"):
        outer.stop(result.stopped_by, result.reason.partition(": ")[2].rstrip("."))
    if result.bound is not None:
        on_bound(result.bound)
    return result
