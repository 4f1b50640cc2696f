"""Solve a Pyomo model: the engine for the instance inside it, and HiGHS for the rest."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from sscflp.heuristics import Budget, Run, Workers
from sscflp.model import Floats, InputError, Result, listing

from ..exact import OutOfTimeError, watch
from ..mip.parts import family
from ..mip.reading import Reading, read_model
from ..mip.solving import MipSettings, solve_program
from ..options import PAPER_METHODS, Options
from ..phases import conclude, prepare_kernels
from ..progress import showing_progress
from ..signals import stopping_on_signals
from .analysis import Analysis
from .branching import Tree
from .core import Core
from .job import Job
from .ledger import Figures, Goals, Ledger
from .neighbourhoods import improve, repair
from .pricing import search_prices

SMALL = 1_000  # columns; up to here HiGHS needs no more help than a start
SMALL_SECONDS = 0.2  # for that start
PATIENCE = 25  # regions without gain, after which a lone thread turns to the whole model


class UnboundedError(InputError):
    """The objective has no optimum."""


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
            watching = partial(watch, budget)
            analysis = Analysis(read_model(model, watching), watching)
        except OutOfTimeError:
            return Answer(_unread(model, budget))
        callbacks = [options.callback] if options.callback else []
        ledger = Ledger(analysis, budget, options.gap, callbacks, extras.goals)
        job = Job(analysis, ledger, budget, replace(options, progress=False), extras.highs_options)
        extras.say(recognised := _description(analysis))
        if analysis.contradictory:
            ledger.prove_infeasible("The model's constraints and bounds contradict each other.")
        else:
            _refuse_if_beyond(options.method, analysis)
            _run(job, _given_start(job, extras), options.progress)
        conclude(budget)
        point, goal_met = ledger.start(), bool(ledger.goal_met)
        return Answer(ledger.result(), analysis.reading, point, recognised, goal_met)


def _run(job: Job, start: Floats | None, progress: bool) -> None:
    analysis, ledger, budget, options = job.analysis, job.ledger, job.budget, job.options
    core = analysis.core
    expressed = core is not None and options.method != "exact" and not _beyond_instance(analysis)
    # Where the engine's figures are the model's, its own display is the livelier one.
    its_own = expressed and core is not None and core.offset == 0 and analysis.reading.sense > 0
    if core:
        with budget.paused():
            prepare_kernels(budget, options)
    figures: Any = Figures(ledger)
    run = Run(ledger.instance, figures, budget, Workers(1), options.seed)
    with showing_progress(run, progress and not its_own):
        with budget.catching():
            if start is not None and not ledger.offer(start) and core and not expressed:
                repair(job, start)
            if core and expressed:
                _run_engine_alone(job, core, progress and its_own)
            elif core:
                _run_engine_first(job, core)
        if options.method in ("auto", "exact") and not budget.stopped():
            _run_highs(job, with_regions=options.method == "auto" and core is not None)


def _run_engine_alone(job: Job, core: Core, progress: bool) -> None:
    point, columns = job.ledger.start(), job.structure.roles.columns
    start = None if point is None else columns.assignment(point)
    changes = {}
    if (allowed := job.ledger.goals.absolute_gap) and not job.budget.repeatable:
        # The engine knows only relative gaps, and a first plan turns one kind into the other.
        first, point, bound = job.run_engine(core, min(job.slice, SMALL_SECONDS), start)
        if first.cost:
            job.ledger.raise_bound(bound)
            start = columns.assignment(point) if point is not None else start
            relative = job.options.gap if core.offset >= 0 else 0.0
            changes["gap"] = max(relative, min(allowed / first.cost, 0.5))
        if job.budget.stopped():
            return
    result, _, bound = job.run_engine(core, math.inf, start, progress=progress, **changes)
    if result.status == "infeasible":
        job.ledger.prove_infeasible(result.reason)
    elif result.bound is not None:
        job.ledger.raise_bound(bound)
    if result.stopped_by in ("time", "iterations"):
        job.budget.stop(result.stopped_by)


def _run_engine_first(job: Job, core: Core) -> None:
    """Get from the engine the best start and bound that the side rows let it give."""
    options, small = job.options, len(core.rest) <= SMALL
    if options.method == "exact" or options.max_iterations:
        if method := options.opening or (options.method == "auto" and "search"):
            brief = small or method in PAPER_METHODS
            seconds = (
                job.slice if job.budget.repeatable or not brief else min(job.slice, SMALL_SECONDS)
            )
            _, hint, bound = job.run_engine(core, seconds, method=method)
            job.ledger.raise_bound(bound)
            if hint is not None and not job.budget.stopped():
                repair(job, hint)
        return
    tree = Tree(job)
    if small:
        tree.visit(tree.leaves[0], min(job.slice, SMALL_SECONDS))
    else:
        tree.search()
    hint = tree.hint
    if not small and len(job.structure.side.limit) and not job.budget.stopped():
        closest = search_prices(job)
        hint = hint if closest is None else closest
    if hint is not None and not job.budget.stopped():
        repair(job, hint)


def _run_highs(job: Job, with_regions: bool) -> None:
    """The whole model, for the proof. Beside it, regions of a large one, for better plans."""
    program, budget, ledger = job.analysis.program, job.budget, job.ledger
    with_regions &= len(program.cost) > SMALL and budget.iterations is None
    helpers = job.threads - 1 if with_regions else 0
    nodes = (
        {} if budget.iterations is None else {"mip_max_nodes": min(budget.iterations, 2**31 - 1)}
    )
    settings = MipSettings(job.options.seed, job.threads - helpers, nodes | job.highs_options)
    regions, ending = budget.part(None), ""

    def help_out(worker: int, patience: float = math.inf) -> None:
        with budget.catching():
            improve(job, regions, worker, patience)

    if with_regions and not helpers:
        help_out(0, PATIENCE)
    with ThreadPoolExecutor(max(1, helpers)) as pool:
        for worker in range(helpers):
            pool.submit(help_out, worker)
        with budget.catching():
            ending, detail = solve_program(program, ledger, budget, settings)
            if ending == "unbounded" and ledger.best is None:  # or infeasible: HiGHS may not know
                costless = program.replace(cost=np.zeros_like(program.cost))
                if job.run_highs_on_part(costless, budget) == "infeasible":
                    ledger.prove_infeasible()
            elif ending == "limited":
                budget.stop("iterations", detail if job.highs_options else "")
            elif ending not in ("stopped", "unbounded"):  # a proof has stopped the budget already
                budget.stop("error", detail)
        regions.stop("time")
    if ending == "unbounded" and ledger.best is not None:
        name = job.analysis.reading.objective.name
        raise UnboundedError(f"The objective {name} is unbounded: give its variables bounds.")


def _given_start(job: Job, extras: Extras) -> Floats | None:
    analysis = job.analysis
    if job.options.start is not None:
        if analysis.view is None:
            raise InputError("start cannot be used: no customers and sites are recognised.")
        rest = analysis.core.rest if analysis.core else np.zeros(len(analysis.program.cost))
        return analysis.view.columns.point(analysis.view.plan(job.options.start), rest)
    if extras.start_from_values:
        values = [variable.value or 0.0 for variable in analysis.reading.variables]
        return analysis.program.rounded(np.array(values, np.float64))
    return None


def _beyond_instance(analysis: Analysis) -> list[str]:
    """The names of the model's parts that an `Instance` cannot express, one for each component."""
    assert analysis.structure is not None and analysis.core is not None
    reading = analysis.reading
    parts = [reading.constraints[row] for row in np.unique(analysis.structure.side.source)]
    parts += [reading.variables[column] for column in analysis.core.unfaithful]
    first = {id(family(part)): part for part in reversed(parts)}
    return [part.name for part in reversed(first.values())]


def _refuse_if_beyond(method: str, analysis: Analysis) -> None:
    if method in ("auto", "exact"):
        return
    if analysis.core is None:
        trouble = f"recognises no customers and sites in the model {analysis.reading.model.name}"
    elif names := _beyond_instance(analysis):
        trouble = f"cannot honour {listing(names)}"
    else:
        return
    raise InputError(f"Method {method!r} {trouble}: use method 'auto' or 'exact'.")


def _description(analysis: Analysis) -> str:
    if analysis.structure is None or analysis.core is None:
        return "Recognised no facility location problem, so the model goes to HiGHS."
    columns, variables = analysis.structure.roles.columns, analysis.reading.variables
    x, y = (family(variables[k[0]]).name for k in (columns.choice, columns.opening))
    found = (
        f"Recognised {columns.customer_count:,} customers (assigned by {x}) "
        f"and {len(columns.opening):,} sites (opened by {y})"
    )
    if names := _beyond_instance(analysis):
        return f"{found}. The engine works with HiGHS, to honour {listing(names, 5)}."
    return f"{found}, and nothing else that the engine cannot take."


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
