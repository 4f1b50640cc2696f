"""General MIP solvers on the binary program of a benchmark instance, watched as they improve.

Each imports its own library, as highspy and ortools cannot share a process.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import sscflp
from sscflp.model import Floats, Instance


class Trace:
    """The checked cost of each plan that a solver reports, and when."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.started = instance, time.perf_counter()
        self.steps: list[tuple[float, float]] = []

    def note(self, values: Sequence[float] | Floats) -> None:
        n, m = len(self.instance.demand), len(self.instance.capacity)
        plan = sscflp.evaluate(self.instance, np.reshape(values[: n * m], (n, m)).argmax(1))
        if plan.feasible:
            self.steps.append((time.perf_counter() - self.started, plan.cost))


class Rows(NamedTuple):
    """Minimise cost·v over binary v: the first `equal` rows are = upper, and the others ≤ upper."""

    cost: Floats
    matrix: Any
    upper: Floats
    equal: int


def rows_of(instance: Instance, strengthened: bool = False) -> Rows:
    n, m = len(instance.demand), len(instance.capacity)
    x = np.arange(n * m)
    of_customer = sparse.csr_array((np.ones(n * m), (x // m, x)))
    of_site = sparse.csr_array((np.ones(n * m), (x % m, x)))
    load = of_site @ sparse.diags_array(instance.demand[x // m])
    blocks = [[of_customer, None], [load, -sparse.diags_array(instance.capacity)]]
    upper = [np.ones(n), np.zeros(m)]
    if strengthened:
        blocks += [[sparse.eye_array(n * m), -of_site.T]]
        blocks += [[None, -sparse.csr_array([instance.capacity])]]
        upper += [np.zeros(n * m), np.array([-instance.demand.sum()])]
    cost = np.append(np.asarray(instance.cost), instance.fixed_cost)
    return Rows(cost, sparse.block_array(blocks, format="csr"), np.concatenate(upper), n)


def _terms(rows: Rows, k: int, variables: list[Any]) -> tuple[list[Any], list[float]]:
    here = slice(rows.matrix.indptr[k], rows.matrix.indptr[k + 1])
    return [variables[v] for v in rows.matrix.indices[here]], rows.matrix.data[here].tolist()


def ours(trace: Trace, seconds: float, threads: int, method: str = "auto") -> bool:
    result = sscflp.solve(trace.instance, method, time_limit=seconds, threads=threads)
    trace.steps += [(step.seconds, step.cost) for step in result.history if step.cost is not None]
    return result.status == "optimal"


def highs(trace: Trace, seconds: float, threads: int, strengthened: bool = False) -> bool:
    import highspy

    cost, matrix, upper, equal = rows_of(trace.instance, strengthened)
    solver, columns = highspy.Highs(), np.arange(len(cost))
    options = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds, "threads": threads}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.addVars(len(cost), np.zeros(len(cost)), np.ones(len(cost)))
    solver.changeColsCost(len(cost), columns, cost)
    solver.changeColsIntegrality(len(cost), columns, np.ones(len(cost), np.uint8))
    lower = np.where(np.arange(len(upper)) < equal, upper, -np.inf)
    solver.addRows(len(upper), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    solver.cbMipImprovingSolution.subscribe(lambda event: trace.note(event.data_out.mip_solution))
    solver.run()
    if solver.getSolution().value_valid:
        trace.note(solver.getSolution().col_value)
    return bool(solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def scip(trace: Trace, seconds: float, _threads: int) -> bool:
    import pyscipopt

    rows, model = rows_of(trace.instance), pyscipopt.Model()
    variables = [model.addVar(vtype="B", obj=cost) for cost in rows.cost]
    for k, upper in enumerate(rows.upper):
        total = pyscipopt.quicksum(a * v for v, a in zip(*_terms(rows, k, variables), strict=True))
        model.addCons(total == upper if k < rows.equal else total <= upper)

    def improved(_model: Any, _event: Any) -> None:
        best = model.getBestSol()
        trace.note([best[variable] for variable in variables])

    model.attachEventHandlerCallback(improved, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
    model.hideOutput()
    model.setParam("limits/time", seconds)
    model.optimize()
    return bool(model.getStatus() == "optimal")


def cp_sat(trace: Trace, seconds: float, threads: int) -> bool:
    from ortools.sat.python import cp_model

    rows, model = rows_of(trace.instance), cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in rows.cost]
    for k, upper in enumerate(rows.upper.astype(int).tolist()):
        chosen, weights = _terms(rows, k, variables)
        total = cp_model.LinearExpr.weighted_sum(chosen, [int(weight) for weight in weights])
        model.add(total == upper if k < rows.equal else total <= upper)
    model.minimize(cp_model.LinearExpr.weighted_sum(variables, rows.cost.tolist()))

    class Watcher(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            trace.note(list(self.response_proto.solution))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, threads
    return bool(solver.solve(model, Watcher()) == cp_model.OPTIMAL)


# Each says whether it proved its plan optimal.
SOLVERS: dict[str, Callable[[Trace, float, int], bool]] = {
    "sscflp": ours,
    "exact": partial(ours, method="exact"),
    "highs": highs,
    "highs-strong": partial(highs, strengthened=True),
    "scip": scip,
    "cp-sat": cp_sat,
}
