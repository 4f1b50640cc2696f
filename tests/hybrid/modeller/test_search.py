import numpy as np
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
    model.over = pyo.Var(domain=pyo.NonNegativeReals)
    model.apart = pyo.Constraint(expr=model.y["4"] + model.y["7"] <= 1 + model.over)
    if method != "search":  # these take no rule at all
        model.over.fix(0)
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


def test_the_engine_alone_settles_exclusive_sites(model, monkeypatch):
    exclude_open_sites(model)
    monkeypatch.setattr(search, "SMALL", 0)
    monkeypatch.setattr(search, "_run_highs", lambda *_, **__: pytest.fail("HiGHS was needed"))
    result = sscflp.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs_optimum(model)))


def test_the_engine_alone_keeps_customers_together(model, monkeypatch):
    site = sscflp.solve(model).site_of
    pairs = [(a, b) for a in site for b in site if site[a] != site[b]][:3]
    model.together = pyo.Constraint(
        pairs, model.sites, rule=lambda m, a, b, j: m.x[a, j] == m.x[b, j]
    )
    monkeypatch.setattr(search, "_run_highs", lambda *_, **__: pytest.fail("HiGHS was needed"))
    assert sscflp.solve(model).cost == pytest.approx(highs_optimum(model))


def test_a_price_on_a_side_row_raises_the_bound(model, monkeypatch):
    free = sscflp.solve(model)
    used = [model.x[pair] for pair in free.site_of.items()] + [
        model.y[j] for j in free.open_site_ids
    ]
    model.change = pyo.Constraint(expr=sum(used) <= len(used) // 2)
    monkeypatch.setattr(search, "SMALL", 0)
    monkeypatch.setattr(search, "_run_highs", lambda *_, **__: None)
    result, optimum = sscflp.solve(model), highs_optimum(model)
    assert free.cost + 1 < result.bound <= optimum + 1e-6 <= result.cost + 2e-6 <= 1.1 * optimum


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


@pytest.mark.parametrize("everything", [True, False])
@pytest.mark.parametrize("scale", [1, 1e5])
def test_a_model_fixed_at_its_own_rounded_solution_stays_feasible(model, everything, scale):
    load = {j: sum(model.demand[i] * model.x[i, j] for i in model.customers) for j in model.sites}
    model.use = pyo.Var(model.sites, bounds=(0, 1))
    model.used = pyo.Constraint(
        model.sites, rule=lambda m, j: scale * m.use[j] * m.capacity[j] == scale * load[j]
    )
    optimum = sscflp.solve(model).cost
    for variable in model.component_data_objects(pyo.Var) if everything else model.use.values():
        variable.fix(round(variable.value, 9))
    assert sscflp.solve(model).cost == optimum
    share = max(model.use.values(), key=pyo.value)
    share.fix(share.value - 1e-4)
    assert sscflp.solve(model).status == "infeasible"


def mixed_model(seed, units):
    """The same problem for any `units` of its continuous variables."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.on, model.z = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(range(3), bounds=(0, None))
    terms = [*model.on.values(), *(unit * model.z[k] for k, unit in enumerate(units))]
    *rows, cost = [sum(int(rng.integers(-5, 9)) * term for term in terms) for _ in range(5)]
    model.rows, model.cost = pyo.ConstraintList(), pyo.Objective(expr=cost, sense=pyo.maximize)
    for row in rows + terms[4:]:
        model.rows.add(row <= int(rng.integers(2, 12)))
    return model


@pytest.mark.parametrize("seed", range(8))
def test_coefficients_that_highs_would_drop_count(seed):
    result = sscflp.solve(mixed_model(seed, [1e-7, 1e-10, 1e-14]))
    optimum = highs_optimum(mixed_model(seed, [1, 1, 1]))
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-4))


def test_a_term_that_must_be_dropped_is_named_and_proves_nothing():
    model = pyo.ConcreteModel()
    model.n, model.z = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, 1))
    model.row = pyo.Constraint(expr=1e-10 * model.n + model.z <= 1)
    model.most = pyo.Objective(expr=model.n, sense=pyo.maximize)
    result = sscflp.solve(model)
    assert result.stopped_by == "error"
    assert "too small for HiGHS" in result.reason
