"""Plants and products: their checks, the evaluation, the diagnosis, scaling and folding."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

import sscflp
from sscflp.model import (
    Decisions,
    Inbound,
    NamedPlan,
    PointCosts,
    conditions,
    diagnosis,
    formulate,
    scaled,
)
from sscflp.model.supply import plants, transport

INF = np.inf
SUPPLY = {
    "plant_ids": ["A", "B"],
    "product_ids": ["dry", "cold"],
    "inbound": [[1, 4], [3, 1]],
    "making": [[2, 5], [2, INF]],
    "capacity": [6, 10],
    "mix": [[3, 1], [3, 0], [2, 3]],
}
SITES = {"demand": [4, 3, 5], "capacity": [8, 9], "fixed_cost": 1, "cost": np.ones((3, 2))}
PLAN = [0, 0, 1]


def study(**changes):
    return sscflp.Instance(**SITES, supply=sscflp.Supply(**SUPPLY | changes))


def test_the_manuals_examples_run():
    page = (Path(__file__).parents[2] / "docs" / "supply.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"inbound": [1, 2]}, "a row per plant and a column per site"),
        ({"inbound": np.ones((2, 3))}, r"shape \(2, 3\), but there are 2 sites"),
        ({"inbound": np.ones((2, 2, 3))}, "the mix has 2 products"),
        ({"inbound": [[1, np.nan], [1, 1]]}, "nan for plant 'A' to site '2'"),
        ({"capacity": [1, -1]}, "-1 for plant 'B'"),
        ({"fixed_cost": [INF, 0]}, "inf for plant 'A'"),
        ({"making": [[1, 1], [1, -2]]}, "-2 for product 'cold' at plant 'B'"),
        ({"making": [1, 2, 3]}, r"one per plant \(2\)"),
        ({"making": [[1, INF], [1, INF]]}, "No plant makes product 'cold'"),
        ({"mix": np.ones((2, 3)), "product_ids": None, "making": 0}, "transpose it"),
        ({"mix": [[1, 1], [0, 0], [1, 1]]}, "no product to customer '2'"),
        ({"mix": [[1, 1], [1, 1], [1, -1]]}, "product 'cold' of customer '3'"),
        ({"mix": None}, "products 'dry', 'cold' but no mix"),
        ({"plant_ids": ["A", "A"]}, "repeats 'A'"),
        ({"must_close": ["F9"]}, "names 'F9', but the plant ids are 'A', 'B'"),
        ({"must_open": ["A"], "must_close": ["A"]}, "both name 'A'"),
        ({"must_open": ["A", "B"], "max_open": 1}, "2 plants but max_open is 1"),
        ({"locations": [[0, 0]]}, "2 rows of two"),
    ],
)
def test_bad_supply_is_refused_by_name(changes, words):
    with pytest.raises(sscflp.InputError, match=words):
        study(**changes)


def test_one_number_per_plant_is_not_taken_for_one_per_product():
    supply = study(making=[1, 2]).supply
    assert supply.making.tolist() == supply.replace().making.tolist() == [[1, 1], [2, 2]]


@pytest.mark.parametrize("method", ["sa-n", "sa-f", "its"])
@pytest.mark.parametrize("capacity", [9, INF])
def test_the_papers_methods_refuse_supply(method, capacity):
    with pytest.raises(sscflp.InputError, match="supply"):
        sscflp.solve(study(capacity=capacity), method)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"capacity": [3, 20]},
            r"product 'cold' is 4, .* \('A'\) make at most 3, which is 1 short",
        ),
        ({"capacity": [5, 5]}, r"products 'dry', 'cold' is 12, .* \('A', 'B'\) .* 10, .* 2 short"),
        ({"must_close": ["A"]}, r"product 'cold' is 4, but no plant that may open \(closed: 'A'\)"),
        ({"max_open": 1, "capacity": [9, 9]}, "max_open = 1 .* makes 9, which is 3 short"),
        ({"inbound": [[1, INF], [INF, 1]]}, "customer '3' .* lanes are missing for product 'cold'"),
        (
            {"inbound": [[1, INF], [INF, 1]], "making": 0, "capacity": [20, 4]},
            r"in a part of the network is 5, .* \('B'\) make at most 4",
        ),
    ],
)
def test_the_reason_names_products_plants_and_shortfall(changes, words):
    instance = study(**changes).replace(cost=[[1, 1], [1, 1], [INF, 1]])
    assert re.search(words, diagnosis.quick_reason(instance))
    assert diagnosis.quick_reason(instance.replace(unserved_penalty=9)) is None
    assert not sscflp.evaluate(instance, PLAN).feasible


def test_a_plan_that_cannot_be_supplied_has_a_cost_and_one_violation():
    checked = sscflp.evaluate(study(capacity=[3, 20]), PLAN)
    assert checked.broken == ("plant capacity",)
    assert "which is 1 short" in checked.violations[0]
    assert checked.cost < INF
    assert checked.inbound.amount.sum() == pytest.approx(12)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_exactly_enough_capacity_is_enough_and_a_little_less_is_not(unit):
    for less, feasible in ((0, True), (1e-8, False)):
        instance = study(capacity=np.array([4, 8 - less]) * unit)
        instance = instance.replace(demand=instance.demand * unit, capacity=[INF, INF])
        assert sscflp.evaluate(instance, PLAN).feasible == feasible
        assert (diagnosis.quick_reason(instance) is None) == feasible


def test_stated_flows_are_checked_without_a_linear_program(monkeypatch):
    instance = study()
    best = sscflp.evaluate(instance, PLAN)
    monkeypatch.setattr(transport, "Transport", None)
    assert sscflp.evaluate(instance, best).cost == best.cost

    def faults(plant, site, product):
        inbound = Inbound(*np.array([plant, site, product]), np.ones(len(plant)))
        return sscflp.evaluate(instance, Decisions(best.flows, best.options, inbound)).violations

    assert faults([0] * 4, [0, 0, 1, 1], [0, 1, 0, 1]) == (
        "Plant 'A' makes 12, over its capacity 6.",
    )
    assert faults([1, 1, 1], [0, 0, 1], [0, 1, 0]) == (
        "Site '2' ships product 'cold' but receives none.",
        "Plant 'B' does not make product 'cold'.",
    )


def test_a_result_keeps_its_sourcing_in_a_scenario():
    instance = study()
    result = sscflp.solve(instance, "exact")
    grown = scaled(instance, 1.1).replace(capacity=[INF, INF])
    assert sscflp.evaluate(grown, result).violations == (
        "Plant 'A' makes 6.6, over its capacity 6.",
    )
    assert sscflp.evaluate(grown, result.site_of).feasible
    lost = study(must_close=["B"], capacity=20)
    assert sscflp.evaluate(lost, result).broken == ("closed plants",)
    assert sscflp.evaluate(instance.replace(supply=None), result).inbound is None


def test_flows_by_id_follow_the_ids():
    instance = study()
    result = sscflp.solve(instance, "exact")
    turned = {name: SUPPLY[name][::-1] for name in ("plant_ids", "inbound", "making", "capacity")}
    assert sscflp.evaluate(study(**turned), result).cost == result.cost
    with pytest.raises(sscflp.InputError, match="names 'F9', but the plant ids"):
        sscflp.evaluate(instance, NamedPlan(result.site_of, inbound={("F9", "1", "dry"): 1}))


def test_a_start_with_dear_flows_is_not_taken_for_optimal():
    instance = study(capacity=INF)
    best = sscflp.solve(instance, "exact")
    from_a = best.inbound._replace(plant=0 * best.inbound.plant)
    start = dataclasses.replace(best, inbound=from_a)
    assert sscflp.evaluate(instance, start).cost > best.cost
    assert sscflp.solve(instance, "exact", start=start).cost == best.cost


def test_one_product_grows_alone():
    rules = [sscflp.Resource("Cold", [1, 0, 3], 9), sscflp.Resource("docks", [4, 3, 5], 99)]
    lanes = sscflp.Pairs(customer=[2, 0, 1], site=[1, 0, 0], cost=[5, 4, 3])
    grown = scaled(study().replace(rules=rules, cost=lanes), 2, product="cold")
    assert conditions(grown).plants.amounts.tolist() == [[3, 2], [3, 0], [2, 6]]
    assert [rule.demand.tolist() for rule in grown.rules] == [[2, 0, 6], [5, 3, 8]]
    assert grown.cost.cost.tolist() == [8, 5, 3]
    with pytest.raises(sscflp.InputError, match="'warm', but the product ids"):
        scaled(grown, 2, product="warm")


@pytest.mark.parametrize("products", [1, 3])
@pytest.mark.parametrize("scanned", [0, 10**9])
def test_unlimited_plants_fold_into_the_pairs(monkeypatch, products, scanned):
    monkeypatch.setattr(plants, "MOST_SCANNED", scanned)
    rng = np.random.default_rng(products)
    mix, demand = rng.integers(0, 2, (40, products)) * 1.0, rng.integers(1, 9, 40)
    mix[:, 0], inbound = 1, rng.random((2, 9, products))
    inbound[:, 0, 1:] = INF
    supply = sscflp.Supply(inbound, mix=mix, making=1, fixed_cost=[7, 0], must_open=["1"])
    points = {"customers": rng.random((40, 2)), "sites": rng.random((9, 2))}
    instance = sscflp.from_points(**points, demand=demand, capacity=99, fixed_cost=1, supply=supply)
    f = formulate(instance)
    assert (f.plants, f.offset, conditions(instance).plain) == (None, 7, False)
    assert isinstance(f.pairs, PointCosts) == (products == 1)
    amounts = demand[:, None] * mix / mix.sum(1, keepdims=True)
    unit = np.where(mix[:, None] > 0, 1 + inbound.min(0), 0)
    distance = np.linalg.norm(points["customers"][:, None] - points["sites"], axis=2)
    by_hand = demand[:, None] * distance + (amounts[:, None] * unit).sum(2)
    near = f.pairs.cheapest(3)
    assert near.cost == pytest.approx(by_hand[near.customer, near.site])
    assert (np.diff(near.cost)[np.diff(near.customer) == 0] >= 0).all()
    by_hand[near.customer, near.site] = INF
    assert (by_hand.min(1) >= near.beyond * (1 - 1e-12)).all()
