"""Which method searches which formulation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from sscflp.heuristics import Run, engine, jit, paper
from sscflp.model import Formulation, HaltedError

from .options import PAPER_METHODS, Options
from .parts import MOST_COVERED, PartSolver, solve_whole

TINY = 300  # pairs under rules; HiGHS proves so few before anything else has started
SMALL = 5_000  # pairs: it gets so few first, if the kernels would have to be compiled,
FIRST_LOOK = 6.0  # for at most these seconds,
FIRST_SHARE = 0.5  # and this share of the time


def has_ties(f: Formulation) -> bool:
    return f.objective.name not in ("cost", "mean-distance") and not f.loads_are_free


def method_for(f: Formulation, method: str) -> Literal["covering", "highs", "engine"]:
    """What searches a linear formulation, for "auto" or "search"."""
    if f.flat and f.loads_are_free and f.pairs.count <= MOST_COVERED:
        return "covering"
    tiny = f.pairs.count <= TINY and not (f.rules.plain and f.objective.name == "cost")
    return "highs" if tiny and method != "search" else "engine"


def kernels(f: Formulation, options: Options) -> list[str]:
    """The packages that must be compiled before the clock starts."""
    wanted = [paper.__name__] * bool(options.paper_method)
    if not options.uses_engine:
        return wanted
    worst, method = f.objective.name == "worst-distance", method_for(f, options.method)
    if worst or method == "covering":
        from .objectives.covering import covering_kernels

        wanted += covering_kernels(f)
    if method == "engine" and not (worst and f.loads_are_free):
        wanted += _engine_kernels(f)
    return wanted


def _engine_kernels(f: Formulation) -> list[str]:
    known = f.rules
    rows = known.loads or known.pair_rows or known.options.min_load.any() or known.splittable.any()
    customers, sizes = len(f.instance.demand), int(np.diff(known.options.start).max())
    pairs = sizes * f.pairs.count + customers  # with those for going unserved
    return engine.kernels(bool(rows), customers, pairs, bool(f.plants), bool(known.nearest))


def look_first(run: Run, options: Options) -> None:
    """A small study need not wait for the compiler."""
    f, budget = run.incumbent.formulation, run.budget
    if options.method != "auto" or options.comm or budget.repeatable or f.pairs.count > SMALL:
        return
    if budget.stopped() or jit.is_cached(*kernels(f, options)):
        return
    with budget.catching(), budget.limited(min(FIRST_LOOK, budget.share(FIRST_SHARE))) as look:
        _minimise(replace(run, budget=look), linear_solver(options))


def search(run: Run, method: str, options: Options) -> None:
    """Offer plans and bounds until there is a proof or the budget stops."""
    run.conduct(lambda: _search_here(run, method, options))


def _search_here(run: Run, method: str, options: Options) -> None:
    """This rank's share of a method. "exact" works on rank 0 only."""
    f, budget = run.incumbent.formulation, run.budget
    if method in PAPER_METHODS:
        paper.search(run, method, options.paper_params(method))
        return None
    if method == "exact" and run.workers.rank:
        return None
    if method == "exact" and f.rules.plain and f.objective.name == "cost":
        from .exact import solve_exact

        return solve_exact(run)
    _minimise(run, linear_solver(options, method))
    if not budget.stopped() and budget.remaining() > 0.1 and budget.iterations is None:
        budget.stop("error", "the bound cannot be raised further for numbers of this range")
    return None


def _minimise(run: Run, solve_linear: Callable[[Run], None]) -> None:
    if run.incumbent.formulation.objective.name == "worst-distance":
        from .objectives.radius import minimise_radius

        with suppress(HaltedError):
            minimise_radius(run, solve_linear)
    else:
        solve_linear(run)


def linear_solver(options: Options, method: str | None = None) -> Callable[[Run], None]:
    return partial(_solve_linear, method=method or options.method, params=options.engine_params())


def _solve_linear(run: Run, method: str, params: engine.EngineParams) -> None:
    f = run.incumbent.formulation
    chosen = "highs" if method == "exact" else method_for(f, method)
    may_choose = method == "auto" and not run.budget.repeatable
    if chosen == "engine" and may_choose and not jit.is_cached(*_engine_kernels(f)):
        chosen = "highs"  # for the first look, and for what follows its proof
    with suppress(HaltedError):
        if run.budget.stopped():
            return
        if chosen == "highs":
            solve_whole(run)
        elif chosen == "covering":
            from .objectives.covering import solve_covering

            solve_covering(run)
        else:
            jit.prepare(*_engine_kernels(f))  # an early proof leaves them unloaded
            engine.search(run, params, PartSolver(run, last_resort=method == "search"))
