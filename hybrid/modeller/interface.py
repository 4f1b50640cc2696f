"""The solver "sscflp" of `pyomo.contrib.solver`, Pyomo's newer interface."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader

from sscflp.model import Result

from . import calling
from .answer import Answer
from .search import UnboundedError

_ENDINGS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "goal": TerminationCondition.objectiveLimit,
    "time": TerminationCondition.maxTimeLimit,
    "iterations": TerminationCondition.iterationLimit,
    "callback": TerminationCondition.interrupted,
    "interrupt": TerminationCondition.interrupted,
}


def new_config() -> Any:
    config = BranchAndBoundConfig()
    config.declare("warmstart_discrete_vars", ConfigValue(default=False, domain=Bool))
    return config


def options_in(config: Any) -> dict[str, Any]:
    named = {name: config[name] for name in ("time_limit", "threads", "rel_gap", "abs_gap")}
    return {k: v for k, v in named.items() if v is not None} | dict(config.solver_options.value())


class ContribSolver(SolverBase):  # type: ignore[misc]
    """Its `solver_options` are the arguments of `sscflp.solve`, and those of HiGHS."""

    name = "sscflp"
    CONFIG = new_config()
    result: Result | None = None  # of the last solve

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return calling.version()

    def solve(self, model: Any, **changes: Any) -> Any:
        config, results = self.config(value=changes, preserve_implicit=True), Results()
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.timing_info.start_timestamp = config, datetime.now(UTC)
        self.result, results.solution_loader = None, _Values(None)
        try:
            answer, results.solver_log = calling.call(
                model, options_in(config), tee=config.tee, warmstart=config.warmstart_discrete_vars
            )
        except UnboundedError:
            results.termination_condition = TerminationCondition.unbounded
        else:
            self.result = answer.result
            _describe(results, answer)
        optimal = results.solution_status == SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not optimal:
            raise util.NoOptimalSolutionError
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise util.NoFeasibleSolutionError
            results.solution_loader.load_vars()
        return results


def _describe(results: Any, answer: Answer) -> None:
    result = answer.result
    results.termination_condition = _ENDINGS.get(answer.ending, TerminationCondition.error)
    results.incumbent_objective, results.objective_bound = result.cost, result.bound
    results.timing_info.wall_time = result.seconds
    if answer.reading and answer.point is not None:
        results.solution_status = SolutionStatus[result.status]
        results.solution_loader = _Values(answer.reading.values(answer.point))


class _Values(SolutionLoader):  # type: ignore[misc]
    def __init__(self, values: list[tuple[Any, float]] | None) -> None:
        self._values = values

    def get_number_of_solutions(self) -> int:
        return int(self._values is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if self._values is None:
            raise util.NoSolutionError
        known = ComponentMap(self._values)
        if vars_to_load is None:
            return known
        return ComponentMap((one, known.get(one, one.value)) for one in vars_to_load)

    def load_import_suffixes(self) -> None:
        """There are no values for any."""

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        raise util.NoDualsError

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        raise util.NoReducedCostsError
