"""Flows from plants are read as a `Supply`, and closest-assignment rows as `Nearest`."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from network_models import FORMS, HandwrittenNetwork
from pyomo_models import assert_equals_highs, assert_values_fit, edit, highs_optimum, plain_instance
from supply_oracles import NetworkTwin, random_network

import sscflp
from sscflp.hybrid.mip.reading import read_model
from sscflp.hybrid.modeller.analysis import Analysis, beyond_rules

SEEDS = range(int(os.environ.get("SSCFLP_MODEL_SEEDS", 10)))


def network(seed):
    instance = random_network(seed, customers=9, often=0.08)[0]
    rules = [rule for rule in instance.rules if not getattr(rule, "size_capacity", None)]
    return instance.replace(rules=rules)


def translated(model):
    return Analysis(read_model(model)).translation


def supplied(**changes):
    rng = np.random.default_rng(0)
    supply = sscflp.Supply(
        rng.integers(1, 9, (3, 4)),
        capacity=[30, 45, 50],
        fixed_cost=[10, 20, 30],
        mix=rng.integers(1, 4, (12, 2)),
        making=[[1, 2], [2, np.inf], [3, 1]],
        product_capacity=[[20, 15], [np.inf, np.inf], [np.inf, 40]],
        max_open=2,
    )
    return plain_instance(0, customers=12, supply=supply.replace(**changes))


def ranked(**changes):
    """Nearer is not cheaper, and no two sites tie."""
    distance = np.random.default_rng(1).permutation(48).reshape(12, 4)
    return plain_instance(1, customers=12, distance=distance, rules=[sscflp.Nearest()], **changes)


@pytest.mark.parametrize("seed", range(12))
def test_every_style_gives_the_supply_back(seed):
    instance = supplied()
    model = HandwrittenNetwork(instance, seed).model if seed else sscflp.build_model(instance)
    translation, stated = translated(model), instance.supply
    found = translation.instance.supply
    assert translation.exact and not translation.instance.rules
    assert translation.instance.demand == pytest.approx(instance.demand)
    assert found.freight == pytest.approx(stated.freight + stated.making[:, None])
    assert (found.fixed_cost.tolist(), found.max_open) == ([10, 20, 30], 2)
    assert found.product_capacity[0].tolist() == [20, 15] and found.capacity[0] == 30


def test_the_flows_are_written_back_and_reported():
    instance = supplied()
    model = sscflp.build_model(instance)
    result = sscflp.solve(model, "search", threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs_optimum(model)))
    assert_values_fit(model, result.cost)
    assert result.open_plant_ids == [p for p, z in model.plant_open.items() if z.value]
    for p, j, k, amount in zip(*result.inbound, strict=True):
        assert model.inbound[str(p + 1), str(j + 1), str(k + 1)].value == pytest.approx(amount)
    model = HandwrittenNetwork(instance, 1, profit=False, fixed_lanes=False).model
    sscflp.warm_start(model, result)
    assert_values_fit(model, result.cost)


def test_two_stages_of_flows_with_one_binary_for_plants_and_depots_and_a_block_per_plant():
    rng, model = np.random.default_rng(0), pyo.ConcreteModel()
    plants, depots, need = list("PQR"), list("abcd"), rng.integers(5, 20, 9).tolist()
    model.on = on = pyo.Var(plants + depots, domain=pyo.Binary)
    model.out = out = pyo.Var(depots, range(9), bounds=(0, None))
    model.plant, model.rows = pyo.Block(plants), pyo.ConstraintList()
    for p, plant in model.plant.items():
        plant.ship = pyo.Var(depots, bounds=(0, None))
        plant.room = pyo.Constraint(expr=sum(plant.ship[:]) <= 70 * on[p])
    for j in depots:
        model.rows.add(sum(model.plant[:].ship[j]) >= sum(out[j, :]))
        model.rows.add(sum(out[j, :]) <= 50 * on[j])
    for i, amount in enumerate(need):
        model.rows.add(sum(out[:, i]) >= amount)
    model.rows.add(70 * sum(on[p] for p in plants) >= sum(need))
    flows = [*out.values(), *model.plant[:].ship[:]]
    cost = sum(int(rng.integers(1, 9)) * flow for flow in flows)
    model.cost = pyo.Objective(expr=cost + 40 * sum(on[:]))
    on["Q"].fix(1)
    result = sscflp.solve(model, "search", threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs_optimum(model)))
    assert [*result.instance.site_ids, *result.instance.supply.plant_ids] == depots + plants
    assert_values_fit(model, result.cost)


def test_products_may_weigh_unevenly_on_a_plant():
    model, hours = sscflp.build_model(supplied(fixed_cost=0, max_open=None)), {"1": 2, "2": 0.5}
    for p, row in model.within_plant.items():
        used = sum(hours[key[2]] * w for key, w in model.inbound.items() if key[0] == p)
        row.set_value(used <= 40)
    assert translated(model).exact
    assert sscflp.solve(model, threads=1).cost == pytest.approx(highs_optimum(model))


@pytest.mark.parametrize("form", [*FORMS, "ours"])
def test_the_usual_closest_assignment_rows(form):
    instance = ranked()
    model = HandwrittenNetwork(instance, 0, form=form).model
    translation = translated(sscflp.build_model(instance) if form == "ours" else model)
    [rule] = translation.instance.rules
    order = rule.distance.cost.reshape(12, 4).argsort(1)
    assert translation.exact and np.array_equal(order, instance.distance.argsort(1))


@pytest.mark.parametrize(
    ("form", "changes"),
    [
        ("church", {"unserved_penalty": 3}),
        ("rojeski", {"distance": np.tile([1, 1, 2, 3], (12, 1))}),
    ],
)
def test_rows_that_ask_for_more_than_the_nearest_site_stay_side_rows(form, changes):
    """The one makes everybody be served, and the other lets no two equally near sites open."""
    model = HandwrittenNetwork(ranked().replace(capacity=[60] * 4, **changes), 0, form=form).model
    assert beyond_rules(translated(model))
    assert sscflp.solve(model, threads=1).cost == pytest.approx(highs_optimum(model))


def test_rows_that_ask_for_less_give_no_order():
    """Site 1 bars site 2, and site 2 bars site 3, but site 1 leaves site 3 alone."""
    model = sscflp.build_model(plain_instance(1, sites=3))
    model.bars = pyo.Constraint(
        model.customers, [1, 2], rule=lambda m, i, j: m.x[i, str(j + 1)] + m.y[str(j)] <= 1
    )
    assert not translated(model).instance.rules


@pytest.mark.parametrize("seed", SEEDS)
def test_any_network_in_any_style_equals_the_twin(seed):
    instance = network(seed)
    optimum, form = NetworkTwin(instance).optimum(), ["wagner", "dobson", "berman"][seed % 3]
    for model in HandwrittenNetwork(instance, seed, form=form).model, sscflp.build_model(instance):
        result = sscflp.solve(model, threads=1)
        assert result.status == ("infeasible" if optimum is None else "optimal"), result.reason
        assert optimum is None or abs(result.cost) == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_edited_network_equals_highs(seed):
    written, rng = HandwrittenNetwork(network(seed), seed), np.random.default_rng(seed)
    model = written.model
    edit(model, list(model.component_data_objects(pyo.Var)), list(written.size.values()), rng)
    assert_equals_highs(model)


def test_a_conflict_names_the_rows_of_a_network_by_their_components():
    instance = ranked().replace(capacity=[22] * 4, must_open=["1", "2", "3", "4"])
    reason = sscflp.solve(sscflp.build_model(instance), threads=1).reason
    assert "within_capacity" in reason and "nearest" in reason and "nearest[" not in reason
