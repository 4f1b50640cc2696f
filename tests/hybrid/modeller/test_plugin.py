import subprocess
import sys

import pyomo.environ as pyo
import pytest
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
    code = f"{imports}; assert pyo.SolverFactory('sscflp').available()"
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
