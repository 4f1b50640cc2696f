import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo_models import plain_instance, textbook

import sscflp
from oracles import brute_force, random_instance
from sscflp.hybrid.mip.reading import read_model
from sscflp.hybrid.modeller.analysis import Analysis, beyond_rules


def side_rows(model):
    return set(beyond_rules(Analysis(read_model(model)).translation))


@pytest.mark.parametrize("seed", range(40))
def test_any_style_gives_the_instance_back(seed):
    instance = plain_instance(seed, customers=20)
    model, _, _ = textbook(instance, seed)
    found = Analysis(read_model(model)).translation.instance
    assert side_rows(model) == set()
    assert found.customer_ids == tuple(map(str, range(20)))
    assert found.site_ids == tuple(map(str, range(4)))
    assert np.array_equal(found.demand, np.rint(found.demand))
    scale = instance.demand[0] / found.demand[0]
    assert found.demand * scale == pytest.approx(instance.demand)
    assert found.capacity * scale == pytest.approx(instance.capacity)
    assert np.array_equal(found.fixed_cost, instance.fixed_cost)


@pytest.mark.parametrize("seed", range(150))
def test_every_rule_of_an_instance_reaches_the_engine(seed):
    instance = random_instance(seed)
    if np.isfinite(instance.cost).any() and brute_force(instance) < np.inf:
        assert side_rows(sscflp.build_model(instance, strengthened=seed % 2)) == set()


def test_edits_that_an_instance_expresses_leave_no_side_rows():
    model = sscflp.build_model(plain_instance(0, sites=6))
    model.y["2"].fix(1)
    model.x["1", "3"].fix(1)
    model.x["2", "3"].setub(0)
    model.capacity["4"], model.capacity["6"], model.demand["5"] = 11.5, 0, 3
    model.few = pyo.Constraint(expr=2 * sum(model.y.values()) <= 9)
    model.apart = pyo.Constraint(expr=model.y["2"] + model.y["5"] <= 1)
    found = Analysis(read_model(model), tightening=True).translation.instance
    assert side_rows(model) == set()
    assert (found.must_open, found.must_close, found.max_open) == (("2", "3"), ("5",), 4)
    assert (found.capacity[3], found.demand[4]) == (11.5, 3)


def test_a_site_with_its_own_weights_gets_a_resource():
    model = sscflp.build_model(plain_instance(1))
    load = sum((k + 4) * model.x[i, "3"] for k, i in enumerate(model.customers))
    model.within_capacity["3"] = load <= 20 * model.y["3"]
    assert side_rows(model) == set()
    [rule] = Analysis(read_model(model)).translation.instance.rules
    assert (rule.name, rule.capacity.tolist()) == ("within_capacity", [np.inf, np.inf, 20, np.inf])


def test_profit_from_optional_customers_is_recognised():
    model, x, y = textbook(plain_instance(2), 0)
    for row in list(model.rows.values())[-8:]:
        row.deactivate()
    model.once = pyo.Constraint(range(8), rule=lambda _, i: sum(x[i, j] for j in y) <= 1)
    model.total.expr = 25 * sum(x.values()) - model.total.expr
    model.total.sense = pyo.maximize
    assert side_rows(model) == set()
