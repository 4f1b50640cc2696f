import itertools

import numpy as np
import pytest

import sscflp
from oracles import brute_force, random_instance
from sscflp.model import Distances, Locations, costs, diagnosis, pair_costs, points
from sscflp.model.diagnosis import flow_reason, quick_reason

NO = np.inf


def make(demand, capacity, cost=None, **rules):
    cost = np.ones((len(demand), len(capacity))) if cost is None else cost
    return sscflp.Instance(demand=demand, capacity=capacity, fixed_cost=1, cost=cost, **rules)


def as_lanes(instance):
    customer, site = np.nonzero(instance.cost < NO)
    cost = instance.cost[customer, site]
    return instance.replace(cost=sscflp.Pairs(customer=customer, site=site, cost=cost))


def test_an_obstacle_is_never_claimed_where_a_plan_exists():
    found = {quick_reason: 0, flow_reason: 0}
    for seed in range(1200):
        instance = random_instance(seed, customers=5)
        for check in found:
            message = check(instance)
            assert message == check(as_lanes(instance)), seed
            if message:
                found[check] += 1
                assert brute_force(instance) == np.inf, (seed, message)
    assert min(found.values()) > 20


def test_every_crowded_group_is_found():
    crowded = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        demand, capacity = rng.integers(1, 6, 6), rng.integers(4, 10, 4)
        allowed = rng.random((6, 4)) < 0.5
        instance = make(demand, capacity, np.where(allowed, 1, NO))
        if quick_reason(instance):
            continue
        fits = allowed & (demand[:, None] <= capacity)
        groups = map(np.array, itertools.product([False, True], repeat=6))
        expected = any(demand[g].sum() > capacity[fits[g].any(0)].sum() for g in groups)
        assert (flow_reason(instance) is not None) == expected, seed
        crowded += expected
    assert crowded > 10


@pytest.mark.parametrize("tree", [False, True])
def test_points_get_the_same_verdict_as_their_matrix(tree, monkeypatch):
    if tree:
        monkeypatch.setattr(points, "BLOCK", 0)
    verdicts = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        rule = Distances(
            locations=Locations(rng.random((15, 2)), rng.random((9, 2))),
            max_distance=rng.uniform(0.3, 0.9),
            pinned=np.where(rng.random(15) < 0.05, rng.integers(0, 9, 15), -1),
        )
        instance = make(rng.integers(0, 20, 15), rng.integers(5, 60, 9), rule, must_close=["2"])
        dense = instance.replace(cost=pair_costs(instance).of(np.arange(15)[:, None], np.arange(9)))
        said, expected = (quick_reason(x) or "" for x in (instance, dense))
        assert said.split("To get")[0] == expected.split("To get")[0], seed
        verdicts.add(bool(said))
    assert verdicts == {False, True}


def test_an_island_in_a_large_instance_is_found_without_a_matrix(monkeypatch):
    rng = np.random.default_rng(0)
    customers, sites = rng.random((20_000, 2)), rng.random((2000, 2))
    customers[:3] = sites[0] = (5, 5)
    rule = Distances(locations=Locations(customers, sites), max_distance=0.3)
    instance = make(np.full(20_000, 40), np.r_[100, np.full(1999, 1000)], rule)
    monkeypatch.setattr(diagnosis, "MOST_PAIRS", 100_000)
    monkeypatch.setattr(costs.PairCosts, "_cheapest", lambda *_: pytest.fail("a full scan"))
    assert quick_reason(instance) is None
    assert "Customers '1', '2', '3' have demand 120" in flow_reason(instance)


def test_the_tolerance_is_that_of_a_plan():
    for check in (quick_reason, flow_reason):
        assert check(make([0.1, 0.2], [0.3])) is None
        assert check(make([1 + 5e-13], [1])) is None
        assert check(make([1e100, 1e-300], [NO])) is None
        assert "at least 1 of capacity" in check(make([5e8, 5e8 + 1], [1e9]))


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (make([9, 1], [5, 8], customer_ids=["giant", "b"]), ["'giant' has demand 9", "holds 8"]),
        (make([0], [5], [[NO]]), ["'1' has no site", "lane"]),
        (make([1], [5, 5], [[1, NO]], must_close=["1"]), ["cannot open: '1'", "must_close"]),
        (make([4, 4, 4], [5, 5]), ["demand is 12", "hold 10", "at least 2 of"]),
        (make([4, 4, 4], [5, 5, 5], max_open=1), ["7 short", "max_open to at least 3"]),
        (make([4, 4, 4], [1, 8, 8], max_open=2, must_open=["1"]), ["holds 9", "at least 3"]),
        (make([4, 4, 4], [5], unserved_penalty=[1, NO, NO]), ["must be served is 8"]),
        (make([0], [5], max_open=0), ["max_open is 0"]),
        (make([9] * 30, [5]), ["'10' has demand", "'20' and 10 more either"]),
    ],
)
def test_messages_give_ids_numbers_and_a_cure(instance, words):
    message = quick_reason(instance)
    assert [word for word in words if word not in message] == []
    assert quick_reason(instance.replace(unserved_penalty=1)) is None


def test_a_crowded_group_names_no_bystander():
    cost = [[1, NO, NO], [1, NO, NO], [1, 1, NO], [NO, 1, 1], [NO, 1, 1]]
    ids = {"customer_ids": ["a", "b", "c", "d", "e"], "site_ids": ["ferry", "x", "y"]}
    message = flow_reason(make([6, 6, 4, 4, 4], [10, 6, 6], cost, **ids))
    assert "Customers 'a', 'b' have demand 12" in message
    assert "('ferry') hold 10" in message
