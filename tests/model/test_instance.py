"""Bad instances and plans are refused by name, and every form of cost says the same."""

import numpy as np
import pytest

import sscflp
from oracles import all_plans, random_instance
from sscflp.heuristics.problem.packing import whole_amounts
from sscflp.model import HaltedError, costs, pair_costs, points

GOOD = {"demand": [1, 2, 3], "capacity": [5, 5], "fixed_cost": [1, 1], "cost": np.ones((3, 2))}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"demand": [1, np.nan, 3]}, "demand is nan for customer '2'"),
        ({"demand": []}, "at least one"),
        ({"demand": ["a", 2, 3]}, "demand must be an array"),
        ({"capacity": [5, -1]}, "capacity is -1 for site '2'"),
        ({"fixed_cost": [1, 2, 3]}, "fixed_cost has shape"),
        ({"cost": np.ones((2, 3))}, "transpose"),
        ({"cost": [[1, 1], [1, -2], [1, 1]]}, "customer '2' at site '2'"),
        ({"cost": sscflp.Pairs(customer=[0, 0], site=[1, 1], cost=[1, 2])}, "twice"),
        ({"cost": sscflp.Pairs(customer=[3], site=[1], cost=[1])}, r"customer\[0\] is 3"),
        ({"site_ids": ["a", "a"]}, "repeats 'a'"),
        ({"must_open": [1]}, "ids are text"),
        ({"must_open": "1"}, "list of ids"),
        ({"must_close": ["x"]}, "must_close names 'x'"),
        ({"must_open": ["1"], "must_close": ["1"]}, "both name '1'"),
        ({"min_open": 2, "max_open": 1}, "min_open is 2 but max_open is 1"),
        ({"must_open": ["1", "2"], "max_open": 1}, "names 2 sites"),
        ({"min_open": 3}, "only 2 sites"),
        ({"max_open": 1.5}, "whole number"),
        ({"unserved_penalty": [1, 2]}, "unserved_penalty has shape"),
        ({"locations": (np.ones((3, 2)), np.ones((3, 2)))}, "site coordinates"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(sscflp.InputError, match=words):
        sscflp.Instance(**GOOD | change)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ([0, 1], "3 whole site indices"),
        ([0, 1, 2], "customer '3' site index 2"),
        ({"1": "1", "2": "1"}, "leaves out customers '3'"),
        ({"1": "1", "2": "1", "3": "9"}, "unknown sites '9'"),
    ],
)
def test_bad_plans_are_named(plan, words):
    with pytest.raises(sscflp.InputError, match=words):
        sscflp.evaluate(sscflp.Instance(**GOOD), plan)


def test_an_instance_never_changes():
    demand = np.array([1.0, 2, 3])
    instance = sscflp.Instance(**GOOD | {"demand": demand})
    demand[0] = 9
    assert instance.demand[0] == 1
    assert (instance.replace(max_open=1).max_open, instance.max_open) == (1, None)
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[0] = 9
    with pytest.raises(AttributeError):
        instance.max_open = 1


def test_evaluate_agrees_with_brute_force():
    for seed in range(200):
        instance = random_instance(seed, customers=5)
        plans, prices = all_plans(instance)
        for k in [prices.argmin(), *np.random.default_rng(seed).integers(len(plans), size=5)]:
            checked = sscflp.evaluate(instance, plans[k])
            assert (checked.cost if checked.feasible else np.inf) == pytest.approx(prices[k])


def test_shortlists_hold_the_cheapest_pairs_in_every_form(monkeypatch):
    monkeypatch.setattr(costs, "BLOCK", 20)
    monkeypatch.setattr(points, "BLOCK", 20)
    rng = np.random.default_rng(0)
    by_points = sscflp.from_points(
        customers=rng.random((30, 2)),
        sites=rng.random((12, 2)),
        demand=rng.integers(1, 9, 30),
        capacity=np.full(12, 50),
        fixed_cost=np.ones(12),
        max_distance=0.5,
    )
    matrix = pair_costs(by_points).of(np.arange(30)[:, None], np.arange(12))
    customer, site = np.nonzero(matrix < np.inf)
    lanes = sscflp.Pairs(customer=customer, site=site, cost=matrix[customer, site])
    usable = rng.random(12) < 0.8
    ranked = np.sort(matrix[:, usable], axis=1)
    for form in (by_points.cost, matrix, lanes):
        short = pair_costs(by_points.replace(cost=form)).cheapest(3, usable)
        assert short.cost == pytest.approx(ranked[:, :3][ranked[:, :3] < np.inf])
        assert short.cost == pytest.approx(matrix[short.customer, short.site])
        assert short.beyond == pytest.approx(ranked[:, 3])
        widths = rng.integers(1, 5, 30)
        own = pair_costs(by_points.replace(cost=form)).cheapest(widths, usable)
        listed = (np.arange(usable.sum()) < widths[:, None]) & (ranked < np.inf)
        assert own.cost == pytest.approx(ranked[listed])
        assert own.cost == pytest.approx(matrix[own.customer, own.site])
        assert own.beyond == pytest.approx(ranked[np.arange(30), widths])


@pytest.mark.parametrize(
    ("demand", "capacity", "fits"),
    [
        ([0.1, 0.2], 0.3, True),
        ([5e8, 5e8 + 1], 1e9, False),
        ([np.pi, np.e], np.pi + np.e, True),
        ([np.pi, np.e], (np.pi + np.e) * (1 - 1e-11), False),
        ([1e90, 3e90], 4e90, True),
    ],
)
def test_whole_amounts_keep_what_fits(demand, capacity, fits):
    whole, room, _ = whole_amounts(np.array(demand), np.array([capacity]), np.zeros(1), False)
    assert (whole.sum() <= room[0]) == fits


def test_a_long_shortlist_is_given_up_when_the_search_stops(monkeypatch):
    monkeypatch.setattr(costs, "BLOCK", 2)
    with pytest.raises(HaltedError):
        pair_costs(sscflp.Instance(**GOOD)).cheapest(stopped=lambda: True)


def test_notes_and_current_sizes_survive_a_scenario():
    sizes = sscflp.Sizes(site=["1", "1"], name=["S", "L"], capacity=[2, 9], fixed_cost=[1, 2])
    given = {"demand": [1], "capacity": [5, 5], "fixed_cost": 1, "cost": [[1, 2]], "rules": [sizes]}
    instance = sscflp.Instance(**given, notes=["Totals were skipped."], current_size={"1": "L"})
    changed = instance.replace(rules=())
    assert (changed.notes, changed.current_size) == (("Totals were skipped.",), {"1": "L"})
    with pytest.raises(sscflp.InputError, match="site '1' the size 'XL': use one of 'S', 'L'"):
        instance.replace(current_size={"1": "XL"})
    with pytest.raises(sscflp.InputError, match="current_size names '3'"):
        instance.replace(current_size={"3": "L"})
