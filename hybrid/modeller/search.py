"""Solve a Pyomo model: the engine for the instance inside it, and HiGHS for any rest."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from sscflp.heuristics import Budget, Run, Workers
from sscflp.model import Floats, InputError, Result, listing

from ..exact import OutOfTimeError, watch
from ..mip.reading import Reading, read_model
from ..options import PAPER_METHODS, Options
from ..phases import conclude
from ..progress import showing_progress
from ..signals import stopping_on_signals
from . import conflicts, stages
from .analysis import Analysis, beyond_rules, rule_names
from .job import Job
from .ledger import Goals, Ledger

_NO_SOLUTION = "The model's constraints and bounds contradict each other."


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
        except OutOfTimeError:
            return Answer(_unread(model, budget))
        callbacks = [options.callback] if options.callback else []
        ledger = Ledger(analysis, budget, options.gap, callbacks, extras.goals)
        extras.say(recognised := analysis.description())
        if analysis.contradictory:
            ledger.prove_infeasible()
        else:
            _refuse_if_beyond(options.method, analysis)
            job = Job(
                analysis, ledger, budget, _for_the_engine(options, analysis), extras.highs_options
            )
            _run(job, _given_start(job, extras), options.progress)
        conclude(budget)
    result = ledger.result()
    if result.status == "infeasible" and not budget.interrupted:
        result = _explained(result, ledger.obstacle, analysis, budget.remaining(), options)
    return Answer(result, analysis.reading, ledger.start(), recognised, bool(ledger.goal_met))


def _for_the_engine(options: Options, analysis: Analysis) -> Options:
    """The paper's heuristics take no rules, so under rules they cannot give the first plan."""
    ruled = analysis.translation and rule_names(analysis.translation)
    if ruled and options.paper_method:
        options = replace(options, warm_start="auto", preset="tuned", params=None)
    return replace(options, progress=False)


def _run(job: Job, start: Floats | None, progress: bool) -> None:
    ledger, budget = job.ledger, job.budget
    with budget.paused():
        job.prepare()
    # Where the engine's figures are the model's, its own display is the livelier one.
    its_own = stages.engine_suffices(job) and job.analysis.reading.sense > 0
    its_own = its_own and job.translation.offset == 0
    run = Run(ledger.instance, ledger, budget, Workers(1), job.options.seed)
    with showing_progress(run, progress and not its_own, read=ledger.figures):
        stages.run(job, start, progress and its_own)


def _explained(
    result: Result, obstacle: str, analysis: Analysis, seconds: float, options: Options
) -> Result:
    """With the constraints that conflict, after any plain reason that the engine has found."""
    budget, text = Budget(min(seconds, conflicts.LONGEST)), None
    with stopping_on_signals(budget), budget.catching():
        text = conflicts.conflict(analysis, budget, options)
    return replace(
        result,
        reason=f"{obstacle} {text}".strip() if text else obstacle or _NO_SOLUTION,
        seconds=result.seconds + budget.elapsed(),
        stopped_by="interrupt" if budget.interrupted else result.stopped_by,
    )


def _given_start(job: Job, extras: Extras) -> Floats | None:
    analysis = job.analysis
    if job.options.start is not None:
        if analysis.view is None:
            raise InputError("start cannot be used: no customers and sites are recognised.")
        return analysis.view.point(job.options.start)
    if extras.start_from_values:
        values = [variable.value or 0.0 for variable in analysis.reading.variables]
        return analysis.program.rounded(np.array(values, np.float64))
    return None


def _refuse_if_beyond(method: str, analysis: Analysis) -> None:
    if method in ("auto", "exact"):
        return
    if (translation := analysis.translation) is None:
        trouble = f"recognises no customers and sites in the model {analysis.reading.model.name}"
    elif names := beyond_rules(translation) + rule_names(translation) * (method in PAPER_METHODS):
        trouble = f"cannot honour {listing(names)}"
    else:
        return
    raise InputError(f"Method {method!r} {trouble}: use method 'auto' or 'exact'.")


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
