"""A modeller's own rows become the native rules, and results speak in the model's own terms."""

import os
import re
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo_models import assert_equals_highs, assert_values_fit, edit, highs_optimum, plain_instance
from ruled_models import Handwritten
from ruled_oracles import Twin, random_study

import sscflp
from sscflp.heuristics import jit
from sscflp.hybrid.mip.reading import read_model
from sscflp.hybrid.modeller import answer, search
from sscflp.hybrid.modeller.analysis import Analysis
from sscflp.model import conditions

SEEDS = range(int(os.environ.get("SSCFLP_MODEL_SEEDS", 30)))


@pytest.fixture
def engine_only(monkeypatch):
    monkeypatch.setattr(search, "_run_highs", lambda *_, **__: pytest.fail("HiGHS was needed"))


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_rules_in_any_style_equals_the_twin(seed):
    instance = random_study(seed, customers=10)[0]
    optimum = Twin(instance).optimum()
    for model in Handwritten(instance, seed).model, sscflp.build_model(instance):
        result = sscflp.solve(model, threads=1)
        assert result.status == ("infeasible" if optimum is None else "optimal"), result.reason
        if optimum is not None:
            assert abs(result.cost) == pytest.approx(optimum, abs=1e-5)
            assert sscflp.evaluate(result.instance, result).feasible


@pytest.mark.parametrize("seed", SEEDS)
def test_an_edited_model_with_rules_equals_highs(seed):
    written = Handwritten(random_study(seed, customers=8, often=0.15)[0], seed)
    model, rng = written.model, np.random.default_rng(seed)
    variables = list(model.component_data_objects(pyo.Var))
    for _ in range(rng.integers(1, 3)):
        edit(model, variables, list(written.size.values()), rng)
    assert_equals_highs(model)


def all_rules():
    rng, n, m = np.random.default_rng(0), 60, 20
    ids, demand = [str(j + 1) for j in range(m)], rng.integers(0, 30, n)
    distance, level = rng.uniform(0, 100, (n, m)), rng.uniform(0.8, 1.2, m)
    return sscflp.Instance(
        demand=demand,
        capacity=np.full(m, 400),
        fixed_cost=np.zeros(m),
        cost=distance * demand[:, None],
        distance=distance,
        rules=[
            sscflp.Sizes(ids, "small", 120.5, 900 * level, handling_cost=3.1),
            sscflp.Sizes(ids, "large", 400, 2100 * level, handling_cost=1.7),
            sscflp.MinLoad(np.full(m, 40)),
            sscflp.Resource("cold", rng.integers(0, 9, n), rng.integers(40, 90, m)),
            sscflp.SiteLimit(ids[:6], at_most=2),
            sscflp.Budget(9000),
            sscflp.ServiceLevel(0.8, within=30),
            sscflp.Moves(rng.integers(0, 8, n), max_share=0.7),
        ],
    )


@pytest.mark.parametrize("seed", range(12))
def test_every_style_gives_the_same_rules_back(seed):
    instance = all_rules()
    model = Handwritten(instance, seed, x_by_size=seed % 2).model
    translation = Analysis(read_model(model)).translation
    assert translation.exact
    assert translation.instance.site_ids == tuple(map(str, range(20)))
    assert np.array_equal(translation.instance.demand, instance.demand)

    def summary(instance):
        rules = conditions(instance)
        options = rules.options
        sizes = zip(
            options.site, options.capacity, options.min_load, options.fixed_cost, strict=True
        )
        return np.array(sorted(sizes)), [
            len(rules.loads),
            len(rules.site_rows),
            len(rules.pair_rows),
        ]

    (found, counts), (stated, expected) = summary(translation.instance), summary(instance)
    assert found == pytest.approx(stated, rel=1e-13)
    assert counts == expected


def test_recognition_looks_at_the_clock_throughout(monkeypatch):
    model, looks = Handwritten(all_rules(), 1, x_by_size=True).model, []
    reading = read_model(model)
    Analysis(reading, lambda: looks.append(None))
    assert len(looks) > 100
    monkeypatch.setattr(answer, "read_model", lambda *_: reading)
    watch = answer.watch
    for last in range(0, len(looks), len(looks) // 8):

        def late(budget, left=iter(range(last))):  # noqa: B008
            if next(left, None) is None:
                budget.stop("time")
            watch(budget)

        monkeypatch.setattr(answer, "watch", late)
        result = sscflp.solve(model)
        assert (result.status, result.stopped_by) == ("unknown", "time")


def test_the_compilation_of_the_rules_is_off_the_clock(monkeypatch):
    clock, prepare, hours = time.perf_counter, jit.prepare, set()
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 3600 * len(hours))
    monkeypatch.setattr(jit, "prepare", lambda *kernels: (prepare(*kernels), hours.add(1)))
    instance = plain_instance(0, customers=12, rules=[sscflp.MinLoad(15)])
    result = sscflp.solve(sscflp.build_model(instance), "search", time_limit=600, threads=1)
    assert hours and result.status == "optimal" and result.seconds < 3600


@pytest.mark.parametrize("each_pair", [True, False])
def test_the_textbook_p_median(each_pair, engine_only):
    distance, towns = np.random.default_rng(0).integers(1, 99, (20, 20)).tolist(), range(20)
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(towns, towns, domain=pyo.NonNegativeReals)
    model.y = y = pyo.Var(towns, domain=pyo.Binary)
    model.total = pyo.Objective(expr=sum(distance[i][j] * x[i, j] for i, j in x))
    model.rows = pyo.ConstraintList()
    model.rows.add(sum(y.values()) == 3)
    for k in towns:
        model.rows.add(sum(x[k, :]) == 1)
        for link in [x[i, k] <= y[k] for i in towns] if each_pair else [sum(x[:, k]) <= 20 * y[k]]:
            model.rows.add(link)
    result = sscflp.solve(model, threads=1)
    assert conditions(result.instance).plain
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs_optimum(model)))
    assert_values_fit(model, result.cost)


def test_continuous_choices_are_split_supply(engine_only):
    instance = plain_instance(0).replace(demand=[30, 1, 2, 3, 4, 5, 6, 7], capacity=[20] * 4)
    model = sscflp.build_model(instance)
    for variable in model.x["1", :]:
        variable.domain = pyo.UnitInterval
    result = sscflp.solve(model, threads=1)
    assert result.instance.splittable == ("1",)
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs_optimum(model)))
    for i, j, share in zip(*result.flows, strict=True):
        assert model.x[str(i + 1), str(j + 1)].value == pytest.approx(share)


def load(model, site):
    return sum(model.demand[i] * model.x[i, site] for i in model.customers)


def test_a_report_shows_the_sizes_that_the_model_chose(engine_only, tmp_path):
    model = sscflp.build_model(plain_instance(0).replace(capacity=[500] * 4))
    sizes = {"small": (12, 5), "large": (25, 30)}
    model.build = build = pyo.Var(model.sites, list(sizes), domain=pyo.Binary)
    model.one = pyo.Constraint(model.sites, rule=lambda m, j: sum(build[j, :]) == m.y[j])
    model.room = pyo.Constraint(
        model.sites, rule=lambda m, j: load(m, j) <= sum(sizes[k][0] * build[j, k] for k in sizes)
    )
    model.one_large = pyo.Constraint(expr=sum(build[:, "large"]) <= 1)
    model.cost.expr += sum(sizes[k][1] * build[j, k] for j, k in build)
    result = sscflp.solve(model, threads=1)
    assert result.cost == pytest.approx(highs_optimum(model))
    for site in result.tables()["sites"].itertuples():
        capacity, price = sizes[size := result.size_of[site.site]]
        assert build[site.site, size].value == 1
        assert site.capacity == capacity
        assert site.fixed_cost == model.fixed_cost[site.site].value + price
    assert "one_large" in str(result).lower().replace(" ", "_")
    result.write(tmp_path / "plan.json")
    saved = sscflp.read_plan(tmp_path / "plan.json", result.instance)
    assert sscflp.evaluate(result.instance, saved).size_of == result.size_of


def test_a_report_shows_no_figure_that_the_model_does_not_state():
    """The flows fit no supply, as they may run backwards."""
    instance = plain_instance(0)
    model, sizes = sscflp.build_model(instance.replace(capacity=[500] * 4)), {"s": 12, "l": 25}
    model.build = build = pyo.Var(model.sites, list(sizes), domain=pyo.Binary)
    model.flow = flow = pyo.Var(list("AB"), model.sites, bounds=(-1, 99))
    model.rows = pyo.ConstraintList()
    for j in model.sites:
        model.rows.add(sum(build[j, :]) == model.y[j])
        model.rows.add(load(model, j) <= sum(sizes[k] * build[j, k] for k in sizes))
        model.rows.add(load(model, j) == sum(flow[:, j]))
    model.makes = pyo.Constraint(list("AB"), rule=lambda _, p: sum(flow[p, :]) <= 30)
    model.cost.expr += sum(sizes[k] * build[j, k] for j, k in build)
    model.cost.expr += 7 * sum(flow["A", :]) + 9 * sum(flow["B", :])
    result = sscflp.solve(model, threads=1)
    assert result.cost == pytest.approx(highs_optimum(model))
    for site in result.tables()["sites"].itertuples():
        assert build[site.site, size := result.size_of[site.site]].value == 1
        assert site.capacity == sizes[size]
        assert site.fixed_cost == model.fixed_cost[site.site].value + sizes[size]
    assert [row[:4] for row in result.side_rows] == [("makes[A]", "at most", 30, 30)]


def test_a_report_shows_changed_capacities_and_costs():
    instance = plain_instance(1)
    model = sscflp.build_model(instance)
    model.within_capacity.deactivate()
    model.room = pyo.Constraint(model.sites, rule=lambda m, j: load(m, j) <= 19 * m.y[j])
    model.cost.expr = 3 * model.cost.expr - 1000 * sum(model.x["1", :])
    result = sscflp.solve(model, threads=1)
    tables = result.tables()
    assert set(tables["sites"].capacity) == {19}
    assert list(tables["sites"].fixed_cost) == list(3 * instance.fixed_cost[result.open_sites])
    costs = 3 * instance.cost[np.arange(8), result.assignment]
    assert list(tables["assignments"].cost) == [0, *costs[1:]]  # a gain is among the other terms


def test_a_conflict_has_the_models_names_and_a_true_cure():
    model = sscflp.build_model(plain_instance(5, customers=14, sites=7))
    model.lean = pyo.Constraint(expr=sum(model.y.values()) <= 3)
    model.harmless = pyo.Constraint(expr=model.y["1"] + model.y["2"] <= 1)
    trips = np.random.default_rng(0).integers(1, 20, len(model.x)).tolist()
    model.carbon = pyo.Constraint(expr=np.dot(trips, list(model.x.values())) <= 60)
    result = sscflp.solve(model, threads=1)
    assert result.status == "infeasible"
    names = re.search("together: (.*?)\\. ", result.reason)[1].split(", ")
    assert set(names) == {"served_once", "within_capacity", "lean", "carbon"}
    needed = float(re.search(r"carbon would have to rise from 60 to (\d+)\.", result.reason)[1])
    model.harmless.deactivate()
    model.cost.expr = model.carbon.body
    model.carbon.deactivate()
    assert highs_optimum(model) == pytest.approx(needed)


@pytest.mark.parametrize("seed", range(4))
def test_a_conflict_needs_each_row_that_it_names(seed):
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.n, model.rows = pyo.Var(range(4), domain=pyo.Binary), pyo.ConstraintList()
    model.nothing = pyo.Objective(expr=model.n[0])
    for weights in rng.choice([-3, -2, 2, 3, 4], (14, 4)).tolist():
        model.rows.add(sum(w * model.n[k] for k, w in enumerate(weights)) >= 1)
    reason = sscflp.solve(model, threads=1).reason
    named = [model.rows[int(k)] for k in re.findall(r"rows\[(\d+)]", reason.split(". ")[0])]
    for spared in None, *named:
        for row in model.rows.values():
            row.activate() if row in named and row is not spared else row.deactivate()
        assert (highs_optimum(model) is None) == (spared is None), reason
