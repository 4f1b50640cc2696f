"""Short rows, and limits that do not bind, are settled by the engine, case by case."""

import numpy as np
import pytest
from ruled_oracles import Twin, random_study

import sscflp
from sscflp.hybrid.ruled import methods
from sscflp.hybrid.ruled.cases import search as cases


def limited_instance(seed):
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


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(cases, "LEAST_SITES", 0)


def assert_equals_the_twin(instance, objective):
    optimum = Twin(instance, objective).optimum()
    result = sscflp.solve(instance, "search", objective=objective, threads=1)
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.reason
    assert result.value == pytest.approx(optimum)
    assert all(step.bound <= optimum + 1e-5 for step in result.history if step.bound and optimum)
    return result


@pytest.mark.parametrize("seed", range(40))
def test_the_cases_alone_prove_the_optimum(seed, monkeypatch):
    instance, trees, search = limited_instance(seed), [], methods.search
    monkeypatch.setattr(methods, "search", lambda job: (trees.append(job), search(job)))
    result = assert_equals_the_twin(instance, "cost" if seed % 4 else "mean-distance")
    assert not trees or result.status == "infeasible"


@pytest.mark.parametrize("seed", range(40))
def test_any_other_mix_of_rules_loses_no_plan(seed):
    assert_equals_the_twin(random_study(seed, 9, 5, often=0.15)[0], "cost")


@pytest.mark.parametrize("seed", range(10))
def test_the_tree_takes_over_from_too_many_cases(seed, monkeypatch):
    monkeypatch.setattr(cases, "MOST_WAITING", 1)
    assert_equals_the_twin(limited_instance(seed), "cost")
