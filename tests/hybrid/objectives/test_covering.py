"""The objectives without capacities, with the local searches switched on, against brute force."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import sscflp
from sscflp.heuristics import Budget, covers
from sscflp.hybrid.objectives import covering, critical, swaps


@pytest.mark.parametrize("seed", range(12))
def test_each_objective_agrees_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(covering, "FEW_PAIRS", 0)
    monkeypatch.setattr(covering, "LOOKS", [(1e-9, 0.05)])  # the swaps come first
    monkeypatch.setattr(swaps, "MERGED", 2)
    monkeypatch.setattr(critical, "JOINING", 1 + seed % 3)
    rng, count = np.random.default_rng(seed), 3
    towns, demand = rng.integers(0, 100, (25, 2)), rng.integers(1, 9, 25)
    rules = [{}, {"must_open": ["1"]}, {"must_close": ["2"], "min_open": count}][seed % 3]
    instance = sscflp.from_points(
        customers=towns, sites=towns[:10], demand=demand, capacity=np.inf, fixed_cost=0, **rules
    )
    sets = np.array([*itertools.product([False, True], repeat=10)])[1:]
    sets = sets[[sets[:, 0] | True, sets[:, 0], ~sets[:, 1] & (sets.sum(1) >= count)][seed % 3]]
    away = np.where(sets[:, None], cdist(towns, towns[:10]), np.inf).min(2)
    few, reach = sets.sum(1) <= count, away.max(1).min() + 5
    for objective, within, most, expected in [
        ("coverage", 25, count, ((away[few] <= 25) @ demand).max()),
        ("worst-distance", None, count, away[few].max(1).min()),
        ("fewest-sites", reach, None, sets[away.max(1) <= reach].sum(1).min()),
    ]:
        goal = {"objective": objective, "within": within, "threads": 1 + seed % 2}
        result = sscflp.solve(instance.replace(max_open=most), **goal)
        assert (result.status, result.value) == ("optimal", pytest.approx(expected))


def test_the_local_searches_find_a_planted_cover():
    """Twenty sites share the customers out among them, and 200 others reach as many at random."""
    covers.prepare()
    rng, halt = np.random.default_rng(0), Budget(None).halt
    columns = [*np.arange(200).reshape(20, 10), *(rng.choice(200, 10) for _ in range(200))]
    matrix = np.array([np.isin(np.arange(200), column) for column in columns]).T
    reach, start = covers.reach_of(sparse.csr_array(matrix)), np.arange(20, 40)
    assert sorted(covers.reaching_all(reach, start, 50_000, rng, halt)) == list(range(20))
    assert covers.reaching_all(reach, start[1:], 1_000, rng, halt) is None
    most = covers.reaching_most(reach, np.ones(200), start, 50_000, rng, halt)
    assert sorted(most) == list(range(20))


def test_among_plans_of_equal_value_customers_go_to_near_sites():
    """Both sites are full, so no single move could mend a plan that sends people across."""
    towns = [(x, 0) for x in (0, 1, 2, 10, 11, 12)]
    places = {"customers": towns, "sites": [towns[1], towns[4]]}
    instance = sscflp.from_points(**places, demand=[1] * 6, capacity=3, fixed_cost=0)
    result = sscflp.solve(instance, objective="coverage", within=50, start=[1, 1, 1, 0, 0, 0])
    assert (result.value, result.assignment.tolist()) == (6, [0, 0, 0, 1, 1, 1])


@pytest.mark.parametrize("capacity", [1, 2])
def test_the_worst_distance_counts_customers_without_demand(capacity):
    places = {"customers": [(0, 0), (10, 0), (9, 4), (-1, -3)], "sites": [(0, 0), (10, 0), (5, 9)]}
    study = sscflp.from_points(
        **places, demand=[1, 1, 0, 0], capacity=capacity, fixed_cost=1, max_open=2
    )
    result = sscflp.solve(study, objective="worst-distance", threads=1)
    assert (result.status, result.value) == ("optimal", pytest.approx(17**0.5))
