"""`SolverFactory("sscflp")`, after the conventions of Pyomo's other solvers."""

import math
import os
import shlex
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict
from pyomo.core.base.label import NumericLabeler
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from sscflp.model import InputError, Result, listing

from ..mip import parts
from . import calling
from .answer import Answer
from .interface import new_config, options_in
from .search import UnboundedError

# Arguments about the files that other solvers are run through. There are none here.
_ABOUT_FILES = {
    *("file_determinism", "io_options", "keepfiles", "report_timing", "solnfile", "solver_io"),
    *("symbolic_solver_labels", "writer_config"),
}

_ENDINGS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "goal": (SolverStatus.aborted, TerminationCondition.minFunctionValue),
    "time": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "iterations": (SolverStatus.aborted, TerminationCondition.maxIterations),
    "callback": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "interrupt": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "error": (SolverStatus.error, TerminationCondition.error),
}


class LegacySolver:
    """Its options are the arguments of `sscflp.solve`, and those of HiGHS."""

    name = "sscflp"

    def __init__(self, options: Mapping[str, Any] | None = None, **ignored: Any) -> None:
        self.options = Bunch(**_as_options(options or ignored.get("solver_options")))
        self.config = new_config()
        self.result: Result | None = None  # of the last solve

    def __enter__(self) -> "LegacySolver":
        return self

    def __exit__(self, *_: object) -> None:
        """There is no licence or process to give back."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return calling.version()

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        self.options.update(_as_options(options))

    def config_block(self, init: bool = False) -> Any:
        """The flags of `pyomo solve`."""
        from pyomo.scripting.solve_config import default_config_block

        return default_config_block(self, init)[0]

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        options: Mapping[str, Any] | str | None = None,
        options_string: str | None = None,
        load_solutions: bool = True,
        warmstart: bool = False,
        logfile: str | os.PathLike[str] | None = None,
        suffixes: Iterable[str] | None = None,
        raise_exception_on_nonoptimal_result: bool = False,
        **others: Any,
    ) -> Any:
        """Solve the model as it stands, and return Pyomo's `SolverResults`."""
        given: dict[str, Any] = {}
        sources = [options_in(self.config), self.options, others.pop("solver_options", None)]
        sources += [options, options_string, None if timelimit is None else {"sec": timelimit}]
        for name, value in (pair for source in sources for pair in _as_options(source).items()):
            given.pop(name, None)  # so that it also comes after its aliases
            given[name] = value
        if unknown := sorted(set(others) - _ABOUT_FILES):
            raise InputError(
                f"solve does not take {listing(unknown)}: use tee, timelimit, options, "
                "options_string, logfile, load_solutions or warmstart."
            )
        self.result, results = None, SolverResults()
        results.solver.name = self.name
        try:
            answer, _ = calling.call(
                model,
                given,
                tee=[sys.stdout] if tee else self.config.tee,
                logfile=logfile,
                warmstart=warmstart or self.config.warmstart_discrete_vars,
                suffixes=suffixes or (),
            )
        except UnboundedError as error:
            results.solver.status, results.solver.message = SolverStatus.warning, str(error)
            results.solver.termination_condition = TerminationCondition.unbounded
        else:
            self.result = answer.result
            _describe(results, answer)
            if not (load_solutions and self.config.load_solutions):
                _attach_solution(results, answer)
            else:
                answer.load()
                if "pyomo.scripting.pyomo_main" in sys.modules:
                    _note_solution(model, answer)
        if raise_exception_on_nonoptimal_result:
            pyo.assert_optimal_termination(results)
        return results


def _as_options(given: Any) -> dict[str, Any]:
    """From a mapping, from "name=value ...", or from the block that `pyomo solve` passes."""
    if isinstance(given, str):
        try:
            return dict(OptSolver._options_string_to_dict(given))
        except ValueError:
            raise InputError(f"Cannot read the options {given!r}: write name=value.") from None
    if isinstance(given, ConfigDict):
        pairs = [f"{name}={value}" for name, value in given.value().items() if value is not None]
        return _as_options(shlex.join(pairs))
    return dict(given or {})


def _describe(results: Any, answer: Answer) -> None:
    result, solver, problem = answer.result, results.solver, results.problem
    solver.status, solver.termination_condition = _ENDINGS.get(answer.ending, _ENDINGS["error"])
    solver.message, solver.termination_message = answer.recognised, result.reason
    solver.wallclock_time = solver.time = result.seconds
    if (reading := answer.reading) is None:
        return
    reached = reading.sense * math.inf if result.cost is None else result.cost
    bound = -reading.sense * math.inf if result.bound is None else result.bound
    problem.lower_bound, problem.upper_bound = (bound, reached)[:: reading.sense]
    problem.name, problem.sense = reading.model.name, reading.sense
    problem.number_of_constraints, problem.number_of_variables = reading.program.matrix.shape
    problem.number_of_objectives = int(reading.objective is not None)


def _status(result: Result) -> Any:
    return SolutionStatus.optimal if result.status == "optimal" else SolutionStatus.feasible


def _attach_solution(results: Any, answer: Answer) -> None:
    """For a later `model.solutions.load_from(results)`, or a kernel model's `load_solution`."""
    if answer.reading is None or answer.point is None:
        return
    solution, symbols = Solution(), SymbolMap(NumericLabeler("x"))
    solution.status, solution.gap = _status(answer.result), answer.result.gap
    for variable, value in answer.reading.values(answer.point):
        solution.variable[symbols.getSymbol(variable)] = {"Value": value}
    solution.symbol_map = symbols
    results.solution.insert(solution)
    results._smap, results._smap_id = symbols, id(symbols)


def _note_solution(model: Any, answer: Answer) -> None:
    """`pyomo solve` reports a solution that the model has noted, and needs a value for all."""
    if answer.point is None or not hasattr(model, "solutions"):
        return
    for variable in parts.active(model, pyo.Var):
        if variable.value is None:
            variable.set_value(0, skip_validation=True)
    noted = ModelSolution()
    noted._metadata.update(status=_status(answer.result), gap=answer.result.gap)
    model.solutions.solutions[:] = [noted]
