import pyomo.environ as pyo
import pytest
from pyomo_models import assert_values_fit, highs_optimum, plain_instance, textbook

import sscflp
from sscflp.hybrid.modeller import search


@pytest.fixture
def model():
    return sscflp.build_model(plain_instance(5, customers=14, sites=7))


def exclude_open_sites(model):
    sites = sscflp.solve(model).open_site_ids[:3]
    model.apart = pyo.Constraint(expr=sum(model.y[j] for j in sites) <= 1)


@pytest.mark.parametrize("method", ["search", "sa-n", "sa-f", "its"])
def test_a_heuristic_honours_an_edit_or_names_it(model, method):
    model.y["2"].fix(0)
    model.x["1", "3"].fix(1)
    result = sscflp.solve(model, method, max_iterations=3, time_limit=None, threads=1)
    assert result.site_of["1"] == "3"
    assert "2" not in result.open_site_ids
    assert_values_fit(model, result.cost)
    model.apart = pyo.Constraint(expr=model.y["4"] + model.y["7"] <= 1)
    with pytest.raises(sscflp.InputError, match="cannot honour apart"):
        sscflp.solve(model, method)


@pytest.mark.parametrize(
    "part",
    [
        lambda m: pyo.Constraint(expr=m.y["1"] * m.y["2"] <= 0),
        lambda m: pyo.Constraint(expr=pyo.exp(m.y["1"]) <= 2),
        lambda m: pyo.Constraint(expr=float("inf") * m.y["1"] <= 2),
        lambda m: pyo.Objective(expr=m.y["1"]),
        lambda m: pyo.SOSConstraint(var=m.y, sos=1),
        lambda m: pyo.LogicalConstraint(expr=pyo.atmost(1, True, False)),
    ],
)
def test_what_cannot_be_read_is_named(model, part):
    model.awkward = part(model)
    with pytest.raises(sscflp.InputError, match="awkward"):
        sscflp.solve(model)


def test_a_product_with_a_fixed_variable_is_linear(model):
    model.y["1"].fix(1)
    model.apart = pyo.Constraint(expr=model.y["1"] * model.y["2"] >= 1)
    assert "2" in sscflp.solve(model).open_site_ids


def test_branching_alone_settles_exclusive_sites(model, monkeypatch):
    exclude_open_sites(model)
    monkeypatch.setattr(search, "SMALL", 0)
    monkeypatch.setattr(search, "_run_highs", lambda *_, **__: pytest.fail("HiGHS was needed"))
    result = sscflp.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs_optimum(model)))


def test_a_failure_in_highs_leaves_the_best_plan(model, monkeypatch):
    exclude_open_sites(model)
    start = sscflp.solve(model)
    monkeypatch.setattr(search, "solve_program", lambda *_: 1 / 0)
    result = sscflp.solve(model, "exact", warm_start=None, start=start)
    assert (result.stopped_by, result.cost) == ("error", start.cost)
    assert "ZeroDivisionError" in result.reason


def test_callbacks_see_only_plans_that_keep_the_rows(model):
    exclude_open_sites(model)
    sites, seen = {y.index() for y in model.apart.body.args}, []
    sscflp.solve(model, callback=seen.append)
    assert seen
    assert all(len(sites & set(result.open_site_ids)) <= 1 for result in seen)


def test_a_run_by_iterations_repeats(model):
    exclude_open_sites(model)
    first, second = (sscflp.solve(model, time_limit=None, max_iterations=2) for _ in range(2))
    assert first.site_of is not None
    assert first.site_of == second.site_of


def test_warm_start_sets_our_model_and_a_users():
    instance = plain_instance(6, unserved_penalty=2)
    result, model = sscflp.solve(instance), sscflp.build_model(instance)
    model.note = pyo.Var(initialize=3)
    sscflp.warm_start(model, result)
    assert_values_fit(model, result.cost)
    assert model.note.value == 3
    instance = plain_instance(6)
    result, model = sscflp.solve(instance), textbook(instance, 0)[0]
    sscflp.warm_start(model, result)
    assert_values_fit(model, result.cost)


def test_a_big_m_lets_nothing_through_a_closed_switch():
    model = pyo.ConcreteModel()
    model.on = pyo.Var(range(2), domain=pyo.Binary)
    model.flow = pyo.Var(range(2), domain=pyo.NonNegativeReals)
    model.gate = pyo.Constraint(range(2), rule=lambda m, k: m.flow[k] <= 1e9 * m.on[k])
    model.need = pyo.Constraint(expr=model.flow[0] + model.flow[1] >= 1)
    model.cost = pyo.Objective(expr=100 * model.on[0] + 90 * model.on[1] + 20 * model.flow[1])
    results = pyo.SolverFactory("sscflp").solve(model, options={"presolve": "off"})
    assert results.solver.termination_condition == pyo.TerminationCondition.optimal
    assert_values_fit(model, 100)


def test_a_side_row_is_held_to_one_unit_in_a_billion(model):
    first, second = sscflp.solve(model).open_site_ids[:2]
    model.budget = pyo.Constraint(expr=5e8 * model.y[first] + (5e8 + 1) * model.y[second] <= 1e9)
    result = sscflp.solve(model)
    assert result.status == "optimal"
    assert not {first, second} <= set(result.open_site_ids)
