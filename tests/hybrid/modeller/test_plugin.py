import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from pyomo.contrib.solver.common import factory, util
from pyomo_models import assert_values_fit, highs_optimum, plain_instance, textbook

import sscflp

ENDED = pyo.TerminationCondition


@pytest.fixture
def model():
    return textbook(plain_instance(3), 1)[0]


def knapsack():
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(3), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=sum(w * model.take[k] for k, w in enumerate([3, 4, 5])) <= 8)
    worth = sum(v * model.take[k] for k, v in enumerate([4, 5, 7]))
    model.worth = pyo.Objective(expr=worth, sense=pyo.maximize)
    return model


@pytest.mark.parametrize(
    "imports",
    [
        "import sscflp, sys; assert 'pyomo' not in sys.modules; import pyomo.environ as pyo",
        "import pyomo.environ as pyo; import sscflp",
    ],
)
def test_registered_in_either_order(imports):
    code = f"""{imports}
from pyomo.contrib.solver.common.factory import SolverFactory
assert pyo.SolverFactory('sscflp').available() and 'sscflp' in SolverFactory"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


def test_conventions(model, capsys):
    optimum = highs_optimum(model)
    with pyo.SolverFactory("sscflp") as solver:
        solver.options["threads"] = 1
        results = solver.solve(model, tee=True, timelimit=20, options={"mip_rel_gap": 0})
    pyo.assert_optimal_termination(results)
    assert results.problem.lower_bound == results.problem.upper_bound == pytest.approx(optimum)
    assert_values_fit(model, optimum)
    assert "8 customers (assigned by ship) and 4 sites" in capsys.readouterr().out
    assert "optimal" in str(results)


def test_values_can_be_loaded_later(model):
    results = pyo.SolverFactory("sscflp").solve(model, load_solutions=False)
    assert all(variable.value is None for variable in model.ship.values())
    model.solutions.load_from(results)
    assert_values_fit(model, results.problem.upper_bound)


def test_any_other_model_goes_to_highs():
    model = knapsack()
    results = pyo.SolverFactory("sscflp").solve(model, options={"presolve": "off"})
    assert "goes to HiGHS" in results.solver.message
    assert (results.problem.lower_bound, results.problem.upper_bound) == (11, 11)
    assert [take.value for take in model.take.values()] == [1, 0, 1]
    result = sscflp.solve(knapsack())
    assert (result.status, result.cost, result.assignment) == ("optimal", 11, None)


def test_a_linear_program():
    model = knapsack()
    model.take.domain = pyo.UnitInterval
    model.fits.set_value(model.fits.body <= 7)
    result = sscflp.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(7 + 8 / 3))


def test_termination_conditions(model):
    def ending(model, **arguments):
        return pyo.SolverFactory("sscflp").solve(model, **arguments).solver.termination_condition

    assert ending(model, timelimit=0) == ENDED.maxTimeLimit
    model.free = pyo.Var()
    model.total.expr += model.free
    assert ending(model) == ENDED.unbounded
    model.none = pyo.Constraint(expr=sum(model.depot.build.values()) <= 1)
    assert ending(model) == ENDED.infeasible


def test_the_values_in_the_model_can_be_the_start(model):
    optimum = sscflp.solve(model).cost
    solver = pyo.SolverFactory("sscflp", options={"callback": lambda _: True})
    results = solver.solve(model, warmstart=True)
    assert results.solver.termination_condition == ENDED.userInterrupt
    assert [step.cost for step in solver.result.history] == [optimum]


def test_an_unknown_option_is_refused(model):
    with pytest.raises(sscflp.InputError, match="tme_limit"):
        pyo.SolverFactory("sscflp").solve(model, options={"tme_limit": 3})


def covering(scale=1.0, sense=1):
    """Too hard for presolve and the root node, and with costs that HiGHS must get scaled."""
    model, weights = pyo.ConcreteModel(), np.random.default_rng(0).integers(10, 99, (4, 30))
    model.x = pyo.Var(range(30), domain=pyo.Binary)
    total = [sum(w * model.x[i] for i, w in enumerate(row)) for row in weights.tolist()]
    model.rows = pyo.Constraint(range(3), rule=lambda _, k: total[k] >= 700)
    model.price = pyo.Objective(expr=sense * scale * (total[3] + 5000), sense=sense)
    return model


def solved(model, **options):
    solver = pyo.SolverFactory("sscflp")
    return solver.solve(model, options=options).solver.termination_condition, solver.result


@pytest.fixture(scope="module")
def covering_optimum():
    return highs_optimum(covering())


@pytest.mark.parametrize(("scale", "sense"), [(1, 1), (0.001, 1), (0.001, -1)])
def test_options_in_the_objectives_units(scale, sense, covering_optimum):
    def run(name, amount):
        ended, result = solved(covering(scale, sense), **{name: scale * amount})
        assert (sense * (result.bound or 0)) / scale <= covering_optimum + 1e-6
        return ended, result.cost and sense * result.cost / scale - covering_optimum, result

    ended, excess, result = run("mip_abs_gap", 100)
    assert ended == ENDED.optimal
    assert excess <= abs(result.cost - result.bound) / scale + 1e-6 <= 100.001
    ended, excess, _ = run("objective_target", sense * (covering_optimum + 300))
    assert (ended, excess <= 300) == (ENDED.minFunctionValue, True)
    assert run("objective_bound", sense * (covering_optimum - 100))[0] == ENDED.minFunctionValue
    ended, excess, _ = run("objective_bound", sense * (covering_optimum + 1))
    assert (ended, excess) == (ENDED.optimal, pytest.approx(0, abs=1e-6))


def test_an_absolute_gap_reaches_the_engine():
    model = sscflp.build_model(sscflp.generate(300, 150, 3, seed=0))
    ended, result = solved(model, mip_abs_gap=2000, threads=1)
    assert ended == ENDED.optimal
    assert 0 < result.cost - result.bound <= 2000


@pytest.mark.parametrize("option", [{"mip_max_nodes": 0}, {"mip_max_improving_sols": 1}])
def test_a_limit_of_highs_is_no_time_limit(option):
    assert solved(covering(), **option)[0] == ENDED.maxIterations


def test_an_option_that_would_change_the_numbers_is_ignored_aloud(caplog):
    assert solved(knapsack(), solve_relaxation=True, user_bound_scale=3)[1].cost == 11
    assert "solve_relaxation is ignored" in caplog.text


def test_options_as_text_and_a_log_file(tmp_path):
    solver, log = pyo.SolverFactory("sscflp"), tmp_path / "run.log"
    solver.set_options("threads=0 time_limit=0")
    assert solver.solve(knapsack()).solver.termination_condition == ENDED.maxTimeLimit
    results = solver.solve(knapsack(), options_string="TimeLimit=30 presolve=off", logfile=log)
    pyo.assert_optimal_termination(results)
    assert "Objective 11.0" in log.read_text()


def test_a_maximum_is_shown_with_its_own_sign(model, capsys):
    model.total.expr, model.total.sense = 1000 - model.total.expr, pyo.maximize
    results = pyo.SolverFactory("sscflp").solve(model, tee=True)
    assert f" {results.problem.lower_bound:g}  bound" in capsys.readouterr().err


def test_unused_variables_keep_their_values_and_duals_are_not_faked(model, caplog):
    model.note, model.blank = pyo.Var(initialize=7, bounds=(0, 9)), pyo.Var()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.rows[1]] = 3
    results = pyo.SolverFactory("sscflp").solve(model, load_solutions=False)
    model.solutions.load_from(results)
    sscflp.solve(model)
    assert (model.note.value, model.blank.value, len(model.dual)) == (7, None, 0)
    assert "no values for the suffix dual" in caplog.text


def test_a_kernel_model_is_recognised():
    instance, model = plain_instance(3), kernel.block()
    pairs = list(np.ndindex(8, 4))
    model.x = x = kernel.variable_dict({k: kernel.variable(domain=kernel.Binary) for k in pairs})
    model.y = y = kernel.variable_list(kernel.variable(domain=kernel.Binary) for _ in range(4))
    model.room = kernel.parameter_list(map(kernel.parameter, instance.capacity.tolist()))
    model.rows = kernel.constraint_list()
    for i in range(8):
        model.rows.append(kernel.linear_constraint([x[i, j] for j in range(4)], [1] * 4, rhs=1))
    for j in range(4):
        load = sum(d * x[i, j] for i, d in enumerate(instance.demand.tolist()))
        model.rows.append(kernel.constraint(load <= model.room[j] * y[j]))
    model.fixed = kernel.expression(sum(f * y[j] for j, f in enumerate(instance.fixed_cost)))
    model.cost = kernel.objective(model.fixed + sum(instance.cost[k] * x[k] for k in pairs))
    results = pyo.SolverFactory("sscflp").solve(model, load_solutions=False)
    assert "8 customers (assigned by x) and 4 sites (opened by y)" in results.solver.message
    model.load_solution(results.solution(0))
    assert model.cost() == sscflp.solve(model).cost == sscflp.solve(instance).cost
    model.one = kernel.sos1(list(y))
    with pytest.raises(sscflp.InputError, match="one is a sos"):
        sscflp.solve(model)


def test_rows_and_an_objective_that_are_held_as_templates(monkeypatch):
    monkeypatch.setattr("pyomo.core.base.constraint.TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr("pyomo.core.base.objective.TEMPLATIZE_OBJECTIVES", True)
    instance, model = plain_instance(3), pyo.ConcreteModel()
    model.i, model.j = pyo.RangeSet(0, 7), pyo.RangeSet(0, 3)
    model.x, model.y = pyo.Var(model.i, model.j, domain=pyo.Binary), pyo.Var(model.j, bounds=(1, 1))
    model.d = pyo.Param(model.i, initialize=dict(enumerate(instance.demand)))
    model.s = pyo.Param(model.j, initialize=dict(enumerate(instance.capacity)))
    model.c = pyo.Param(model.i, model.j, initialize=dict(np.ndenumerate(instance.cost)))
    model.once = pyo.Constraint(model.i, rule=lambda m, i: sum(m.x[i, j] for j in m.j) == 1)
    model.room = pyo.Constraint(
        model.j, rule=lambda m, j: sum(m.d[i] * m.x[i, j] for i in m.i) <= m.s[j] * m.y[j]
    )
    model.cost = pyo.Objective(rule=lambda m: sum(m.c[i, j] * m.x[i, j] for i in m.i for j in m.j))
    assert hasattr(model.room[0], "template_expr") and hasattr(model.cost, "template_expr")
    assert sscflp.solve(model).cost == sscflp.solve(instance.replace(fixed_cost=0)).cost


def test_the_newer_interface(model):
    solver, optimum = factory.SolverFactory("sscflp"), highs_optimum(model)
    results = solver.solve(model, threads=0, rel_gap=0, load_solutions=False)
    assert results.solution_status.name == "optimal"
    assert results.incumbent_objective == results.objective_bound == pytest.approx(optimum)
    assert all(variable.value is None for variable in model.ship.values())
    with results.solution_loader.solution(None) as loader:
        loader.load_vars()
    assert_values_fit(model, optimum)
    model.none = pyo.Constraint(expr=sum(model.depot.build.values()) <= 1)
    with pytest.raises(util.NoOptimalSolutionError):
        solver.solve(model)
    quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    assert solver.solve(model, **quiet).termination_condition.name == "provenInfeasible"


@pytest.mark.skipif(
    not entry_points(group="pyomo.command", name="sscflp"), reason="sscflp needs installing anew"
)
def test_the_pyomo_command(tmp_path):
    (tmp_path / "study.py").write_text("""import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.y, model.unused = pyo.Var([0, 1], within=pyo.Binary), pyo.Var()
model.one = pyo.Constraint(expr=model.y[0] + model.y[1] >= 1)
model.price = pyo.Objective(expr=17 * model.y[0] + 19 * model.y[1])
""")
    command = [Path(sys.executable).with_name("pyomo"), "solve", "--solver=sscflp", "study.py"]
    command += ["--solver-options=threads=1 mip_abs_gap=0.5", "--stream-solver"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Function Value: 17" in done.stdout
    assert "goes to HiGHS" in done.stdout
