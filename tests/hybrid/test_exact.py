import math

import numpy as np
import pytest

import sscflp
from oracles import brute_force, random_instance
from sscflp.heuristics import Budget, Incumbent, Run, Workers
from sscflp.hybrid import exact
from sscflp.hybrid.mip import solving
from sscflp.hybrid.mip.highs import Claim


def solved(instance, threads=1, start=None, seconds=20, gap=0.0):
    budget = Budget(seconds)
    incumbent = Incumbent(instance, budget, gap)
    if start is not None:
        assert incumbent.offer(start)
    exact.solve_exact(Run(instance, incumbent, budget, Workers(threads), 0))
    return incumbent.result()


def assert_solved(instance, threads=1):
    result, optimum = solved(instance, threads), brute_force(instance)
    if math.isinf(optimum):
        assert result.status == "infeasible", result.reason
    else:
        assert result.status == "optimal", result.reason
        assert result.cost == pytest.approx(optimum, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(100))
def test_equals_brute_force(seed):
    assert_solved(random_instance(seed), threads=1 + seed % 2)


@pytest.mark.parametrize("seed", range(60))
def test_extreme_numbers(seed):
    """Capacities a hair from a sum of demands, and costs of any size, also side by side."""
    rng = np.random.default_rng(seed)
    demand = (
        rng.integers(1, 4, 6)
        * rng.choice([1e9, 1e-9, 0.1, 1e6])
        * (1 + rng.integers(0, 3, 6) / 1e9)
    )
    demand[0] *= rng.choice([1, 1e-9])
    capacity = [demand[rng.random(6) < 0.6].sum() * rng.choice([1, 1 - 1e-10]) for _ in range(3)]
    unit = rng.choice([1e-12, 1, 1e13])
    cost = (rng.choice([0, 1e7]) + rng.random((6, 3))) * unit
    cost[rng.random((6, 3)) < 0.15] *= rng.choice([1, 1e12])
    fixed_cost = rng.random(3) * unit
    assert_solved(
        sscflp.Instance(demand=demand, capacity=capacity, fixed_cost=fixed_cost, cost=cost)
    )


@pytest.mark.parametrize(
    ("demand", "capacity", "cost"), [([0.1, 0.2], 0.3, 0), ([5e8, 5e8 + 1], 1e9, 1)]
)
def test_a_load_fits_exactly_or_not_at_all(demand, capacity, cost):
    instance = sscflp.Instance(
        demand=demand, capacity=[capacity] * 2, fixed_cost=[0, 0], cost=[[0, 1], [0, 1]]
    )
    result = solved(instance)
    assert (result.status, result.cost) == ("optimal", cost)


def test_highs_accepts_the_start(monkeypatch, tmp_path):
    """Its first solution is the start, which it would never choose itself."""
    instance = sscflp.Instance(
        demand=np.arange(1, 13),
        capacity=[78, 30, 31],
        fixed_cost=[50.5, 3, 4],
        cost=np.random.default_rng(0).integers(1, 9, (12, 3)),
        unserved_penalty=20,
    )
    start, costs, offer = [0] * 11 + [-1], [], Incumbent.offer

    def noting(self, plan):
        costs.append(sscflp.evaluate(instance, plan).cost)
        return offer(self, plan)

    log, load = tmp_path / "highs.log", solving.loaded_highs
    logging = {"output_flag": True, "log_to_console": False, "log_file": str(log)}
    monkeypatch.setattr(
        solving, "loaded_highs", lambda p, _: load(p, solving.MipSettings(0, 1, logging))
    )
    monkeypatch.setattr(Incumbent, "offer", noting)
    assert solved(instance, start=start).status == "optimal"
    assert costs[0] == costs[1] > costs[-1]
    assert "feasible" in log.read_text().partition("Presolving")[0]


def test_a_failure_in_highs_leaves_the_best_plan(monkeypatch):
    monkeypatch.setattr(solving, "run_highs", lambda *_: Claim("failed", None, -math.inf, "broken"))
    instance = sscflp.Instance(demand=[1], capacity=[1, 1], fixed_cost=[1, 2], cost=[[1, 1]])
    result = solved(instance, start=[1])
    assert (result.status, result.stopped_by, result.cost) == ("feasible", "error", 3)


def test_a_model_too_large_for_the_time_is_refused():
    instance = sscflp.generate(customers=2000, sites=200, ratio=3, seed=0)
    assert "'auto'" in exact.too_large(instance, 2)
    assert exact.too_large(instance, math.inf) is None


def test_the_proof_is_that_of_highs_and_not_of_the_warm_start(monkeypatch):
    monkeypatch.setattr("sscflp.hybrid.exact.solve_exact", lambda run: None)
    instance = sscflp.generate(20, 5)
    result = sscflp.solve(instance, "exact")
    assert (result.status, result.bound) == ("feasible", None)
    assert result.cost == pytest.approx(sscflp.solve(instance).cost)
