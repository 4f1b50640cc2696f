"""`SolverFactory("sscflp")`, after the conventions of Pyomo's other solvers."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.core.base.label import NumericLabeler
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

import sscflp
from sscflp.model import InputError, Result, listing

from ..mip.highs import new_highs
from ..options import Options
from .search import Answer, Extras, UnboundedError, answer_model

# What other solvers call our options, in lower case and without underscores.
_ALIASES = {
    "time_limit": ("timelimit", "sec", "seconds", "tmlim", "limits/time"),
    "gap": ("gap", "mipgap", "miprelgap", "relgap", "ratio", "ratiogap", "limits/gap"),
    "threads": ("threads",),
    "seed": ("seed", "randomseed"),
}
_OURS = [field.name for field in dataclasses.fields(Options) if field.name != "comm"]
# Arguments about the files that other solvers are run through. There are none here.
_ABOUT_FILES = {"keepfiles", "symbolic_solver_labels", "solver_io", "report_timing", "io_options"}

_ENDINGS = {
    "time": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "iterations": (SolverStatus.aborted, TerminationCondition.maxIterations),
    "callback": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "interrupt": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "error": (SolverStatus.error, TerminationCondition.error),
}


class Solver:
    """Its options are the arguments of `sscflp.solve`, and those of HiGHS."""

    name = "sscflp"

    def __init__(self, options: Mapping[str, Any] | None = None, **ignored: Any) -> None:
        self.options = Bunch(**(options or {}))
        self.result: Result | None = None  # of the last solve

    def __enter__(self) -> "Solver":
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
        return tuple(int(part) for part in sscflp.__version__.split(".")[:3])

    def set_options(self, options: Mapping[str, Any]) -> None:
        self.options.update(options)

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        warmstart: bool = False,
        **others: Any,
    ) -> Any:
        """Solve the model as it stands, and return Pyomo's `SolverResults`."""
        given = {**self.options, **others.pop("solver_options", {}), **(options or {})}
        if unknown := sorted(set(others) - _ABOUT_FILES):
            raise InputError(
                f"solve does not take {listing(unknown)}: use tee, timelimit, options, "
                "load_solutions or warmstart."
            )
        ours, for_highs = _sorted_options(given)
        ours |= {} if timelimit is None else {"time_limit": timelimit}
        extras = Extras(start_from_values=warmstart, highs_options=for_highs)
        if tee:
            extras = dataclasses.replace(extras, say=print)
        self.result, results = None, SolverResults()
        results.solver.name = self.name
        try:
            answer = answer_model(model, Options(**{"progress": bool(tee), **ours}), extras)
        except UnboundedError as error:
            results.solver.status, results.solver.message = SolverStatus.warning, str(error)
            results.solver.termination_condition = TerminationCondition.unbounded
            return results
        self.result = result = answer.result
        extras.say(f"{result.reason} Objective {result.cost}, bound {result.bound}.")
        _describe(results, answer)
        if load_solutions:
            answer.load()
        else:
            _attach_solution(results, answer)
        return results


def _sorted_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Ours, and those for HiGHS."""
    ours, for_highs = {}, {}
    for name, value in given.items():
        plain = name.lower().replace("_", "")
        meant = next((own for own, aliases in _ALIASES.items() if plain in aliases), name)
        if meant in _OURS:
            ours[meant] = value
        elif new_highs().setOptionValue(name, value).name == "kOk":
            for_highs[name] = value
        else:
            raise InputError(
                f"The option {name}={value!r} is not one of sscflp's or HiGHS's: "
                f"use {listing(_OURS, 20)}."
            )
    return ours, for_highs


def _describe(results: Any, answer: Answer) -> None:
    result, solver, problem = answer.result, results.solver, results.problem
    if result.status == "optimal":
        ending = SolverStatus.ok, TerminationCondition.optimal
    elif result.status == "infeasible":
        ending = SolverStatus.warning, TerminationCondition.infeasible
    else:
        ending = _ENDINGS.get(result.stopped_by or "", _ENDINGS["error"])
    solver.status, solver.termination_condition = ending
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


def _attach_solution(results: Any, answer: Answer) -> None:
    """For a later `model.solutions.load_from(results)`."""
    if answer.reading is None or answer.point is None:
        return
    solution, symbols = Solution(), SymbolMap(NumericLabeler("x"))
    proved = answer.result.status == "optimal"
    solution.status = SolutionStatus.optimal if proved else SolutionStatus.feasible
    solution.gap = answer.result.gap
    for variable, value in zip(answer.reading.variables, answer.point.tolist(), strict=True):
        solution.variable[symbols.getSymbol(variable)] = {"Value": value}
    results.solution.insert(solution)
    results._smap, results._smap_id = symbols, id(symbols)
