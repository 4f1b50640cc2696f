"""Solve a Pyomo model, from reading it to loading its values."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from sscflp.heuristics import Budget
from sscflp.model import Floats, InputError, Result, listing

from ..exact import OutOfTimeError, watch
from ..mip.reading import Reading, read_model
from ..options import PAPER_METHODS, Options
from ..phases import conclude
from ..progress import showing_progress
from ..signals import stopping_on_signals
from .analysis import Analysis, beyond_rules, rule_names
from .conflicts import RowInquiry
from .incumbent import Goals
from .run import ModelRun
from .search import search


@dataclass(frozen=True)
class Extras:
    """What Pyomo's way of calling a solver adds to `Options`."""

    say: Callable[[str], object] = logging.getLogger("sscflp").info
    start_from_values: bool = False
    highs_options: dict[str, object] = field(default_factory=dict)
    goals: Goals = field(default_factory=Goals)


@dataclass(frozen=True)
class Answer:
    result: Result
    reading: Reading | None = None  # None if the time ran out first
    point: Floats | None = None
    recognised: str = ""
    goal_met: bool = False

    @property
    def ending(self) -> str:
        """Either "optimal", "infeasible", "goal", or else what stopped the search."""
        if self.result.status in ("optimal", "infeasible"):
            return self.result.status
        return "goal" if self.goal_met else self.result.stopped_by or "error"

    def load(self) -> None:
        if self.reading and self.point is not None:
            self.reading.load(self.point)


def solve_model(model: Any, options: Options) -> Result:
    """Solve the model as it stands, and load the best values into it."""
    answer = answer_model(model, options, Extras())
    answer.load()
    return answer.result


def answer_model(model: Any, options: Options, extras: Extras) -> Answer:
    budget = Budget(options.time_limit, options.max_iterations)
    if options.comm is not None:
        options.comm.signals.adopt(budget)
    with stopping_on_signals(budget):
        try:
            watching, plain = partial(watch, budget), options.method in PAPER_METHODS
            analysis = Analysis(read_model(model, watching), watching, tightening=plain)
            _ = analysis.view  # it is made on demand, and watches the clock too
        except OutOfTimeError:
            return Answer(_unread(model, budget))
        extras.say(recognised := analysis.description())
        options = options if analysis.contradictory else _admitted(options, analysis)
        run = ModelRun.of(analysis, budget, options, extras.goals, **extras.highs_options)
        start, best = _given_start(run, extras), run.incumbent
        with showing_progress(run, options.progress):
            search(run, start)
        conclude(budget)
    result = best.result()
    if result.status == "infeasible" and not budget.interrupted:
        result = RowInquiry(result, options, analysis).explained()
    return Answer(result, analysis.reading, best.start(), recognised, bool(best.goal_met))


def _admitted(options: Options, analysis: Analysis) -> Options:
    """Refuse a method that cannot honour the model. Nor can the paper's start one with rules."""
    method, translation = options.method, analysis.translation
    ruled = rule_names(translation) if translation else []
    if method in ("auto", "exact"):
        unfit = ruled and options.paper_method
        return (
            replace(options, warm_start="auto", preset="tuned", params=None) if unfit else options
        )
    if translation is None:
        trouble = f"recognises no customers and sites in the model {analysis.reading.model.name}"
    elif names := beyond_rules(translation) + ruled * (method in PAPER_METHODS):
        trouble = f"cannot honour {listing(names)}"
    else:
        return options
    raise InputError(f"Method {method!r} {trouble}: use method 'auto' or 'exact'.")


def _given_start(run: ModelRun, extras: Extras) -> Floats | None:
    analysis = run.analysis
    if run.options.start is not None and not analysis.contradictory:
        if analysis.view is None:
            raise InputError("start cannot be used: no customers and sites are recognised.")
        return analysis.view.point(run.options.start)
    if extras.start_from_values:
        values = [variable.value or 0.0 for variable in analysis.reading.variables]
        return analysis.program.rounded(np.array(values, np.float64))
    return None


def _unread(model: Any, budget: Budget) -> Result:
    instance: Any = getattr(model, "_sscflp_instance", None)
    cause = "The time limit was reached" if budget.stopped_by == "time" else "It was interrupted"
    return Result(
        instance=instance,
        status="unknown",
        stopped_by=budget.stopped_by,
        reason=f"{cause} while the model was being read.",
        seconds=budget.elapsed(),
    )
