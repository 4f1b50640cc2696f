"""What a user may expect of the one search under rules."""

import numpy as np
import pytest
from ruled_oracles import Twin, random_study

import sscflp
from sscflp.hybrid import parts

BY_ITERATIONS = {"time_limit": None, "threads": 1}


@pytest.fixture(autouse=True)
def without_highs(monkeypatch):
    calls = []
    monkeypatch.setattr(parts, "_solve", lambda *args: calls.append(args))
    monkeypatch.setattr("sscflp.hybrid.conflicts.explained", lambda result, _: result)
    yield
    assert not calls


def assert_equals_the_twin(instance, goal, threads):
    optimum = Twin(instance, **goal).optimum()
    result = sscflp.solve(instance, "search", threads=threads, **goal)
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.reason
    assert result.value == (None if optimum is None else pytest.approx(optimum, 1e-6, 1e-6))
    sign = -1 if goal["objective"] == "coverage" else 1
    bounds = [step.bound for step in result.history if step.bound and optimum]
    assert all(sign * (bound - optimum) <= 1e-6 * (1 + optimum) for bound in bounds)


@pytest.mark.parametrize("seed", range(12))
def test_mid_sized_mixes_agree_with_highs(seed):
    instance, goal = random_study(seed, customers=30, sites=9, often=0.2)
    assert_equals_the_twin(instance, goal, 1 + seed % 2)


def with_short_rows(seed):
    """Rows on a few sites or customers, as a modeller's "apart" and "one of these" make them."""
    rng, n, m = np.random.default_rng(seed), 10, 7
    ids, demand = [str(j + 1) for j in range(m)], rng.integers(1, 10, n)

    def some():
        return rng.permutation(ids)[: rng.integers(2, 5)].tolist()

    amount, apart = np.zeros((n, m)), np.arange(n) < 2
    amount[2:4] = rng.integers(-1, 2, (2, m))
    limits = [
        sscflp.PairLimit("two", amount, 1, 1),
        sscflp.Resource("apart", 1.0 * apart, np.ones(m)),
        sscflp.Budget(1000),
        sscflp.ClosingCost(rng.integers(0, 2, m)),
        sscflp.SiteLimit(some(), at_most=1),
        sscflp.SiteLimit(some(), at_least=2),
        sscflp.SiteLimit(some(), 1, 1),
        sscflp.SiteLimit({j: rng.uniform(-2, 3) for j in some()}, -0.5, 2),
    ]
    further = {"must_open": ["1"], "must_close": ["2"], "min_open": 3, "unserved_penalty": 5}
    return sscflp.Instance(
        demand=demand,
        capacity=np.ceil(demand.sum() * rng.uniform(0.25, 0.6, m)),
        fixed_cost=rng.integers(0, 30, m),
        cost=rng.integers(0, 30, (n, m)) + seed % 2 * rng.random((n, m)),
        distance=rng.integers(0, 20, (n, m)),
        rules=[limits[k] for k in rng.permutation(len(limits))[: rng.integers(2, 5)]],
        **{name: value for name, value in further.items() if rng.random() < 0.25},
    )


@pytest.mark.parametrize("seed", range(40))
def test_short_rows_agree_with_highs(seed):
    objective = "cost" if seed % 4 else "mean-distance"
    assert_equals_the_twin(with_short_rows(seed), {"objective": objective}, 1)


def network(n, m, seed=0):
    rng = np.random.default_rng(seed)
    return sscflp.from_points(
        customers=rng.random((n, 2)),
        sites=rng.random((m, 2)),
        demand=rng.integers(5, 35, n),
        capacity=np.round(rng.uniform(50, 80, m) * n / m),
        fixed_cost=rng.uniform(1, 2, m) * 4 * n / m,
    )


def loose_rules(plain):
    n, m = len(plain.demand), len(plain.capacity)
    sizes = {"site": plain.site_ids * 2, "name": ["as it is"] * m + ["dear"] * m}
    sizes |= {"capacity": np.r_[plain.capacity, plain.capacity + 1]}
    return [
        sscflp.Sizes(**sizes, fixed_cost=np.r_[plain.fixed_cost, 9 * plain.fixed_cost]),
        sscflp.MinLoad(1),
        sscflp.Resource("cold", np.ones(n), n / 2),
        sscflp.SiteLimit(plain.site_ids[1:], 1, m - 2),
        sscflp.Budget(0.9 * plain.fixed_cost.sum()),
        sscflp.ServiceLevel(0.3, 0.4),
        sscflp.Moves(np.arange(n) % m, max_customers=n - 1),
    ]


def test_a_rule_that_does_not_bind_gives_the_plain_optimum():
    best = sscflp.solve(plain := network(80, 16), "search", threads=1)
    for rule in loose_rules(plain):
        ruled = plain.replace(rules=[rule])
        assert sscflp.evaluate(ruled, best.assignment).feasible
        result = sscflp.solve(ruled, "search", max_iterations=600, **BY_ITERATIONS)
        assert (result.status, result.cost) == ("optimal", pytest.approx(best.cost)), rule


def test_a_feasible_current_plan_is_the_first_plan():
    plain, told = network(300, 20), []
    today = sscflp.solve(plain.replace(must_close=["1", "2"]), max_iterations=2, **BY_ITERATIONS)
    ruled = plain.replace(rules=[sscflp.Moves(today.assignment, max_customers=30)])
    assert sscflp.solve(ruled, time_limit=0).cost == today.cost
    result = sscflp.solve(ruled, max_iterations=20, callback=told.append, **BY_ITERATIONS)
    assert result.cost < told[0].cost == today.cost


@pytest.mark.parametrize("split", [False, True])
def test_a_run_by_iterations_repeats(split):
    plain = network(250, 60)
    rules = [sscflp.MinLoad(0.8 * plain.capacity), sscflp.ServiceLevel(0.85, 0.17)]
    instance = plain.replace(rules=rules, splittable=split)
    first, again = (
        sscflp.solve(instance, time_limit=None, max_iterations=10, threads=2) for _ in range(2)
    )
    assert first.status == "feasible"
    assert (first.site_of, first.cost, first.bound) == (again.site_of, again.cost, again.bound)
