"""The work on one set of open sites, against brute force and a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

import sscflp
from oracles import all_plans
from sscflp.heuristics import OPEN, form_of
from sscflp.heuristics.compile.rng import seeded
from sscflp.heuristics.engine.bound.penalties import pair_penalties
from sscflp.heuristics.engine.leaves.plain.beliefs import Beliefs, propagate
from sscflp.heuristics.engine.leaves.plain.methods import by_annealing, by_beliefs, by_filling
from sscflp.heuristics.engine.leaves.plain.proof import Branch, settle
from sscflp.heuristics.engine.leaves.plain.subproblem import Subproblem, appraise
from sscflp.heuristics.engine.policy.sizes import SIZES
from sscflp.heuristics.problem.packing import pack

HALT = np.zeros(1, np.int64)


def all_open(instance):
    state = np.full(len(instance.capacity), OPEN, np.int8)
    return Subproblem.on_sites(pack(form_of(instance)), state)


def tight_set(seed, n=8, m=3):
    rng = np.random.default_rng(seed)
    demand = rng.integers(0, 12, n) * rng.choice([1, np.pi]) + rng.choice([0, 0, 1]) * rng.random(n)
    cost = rng.integers(0, rng.choice([1, 3, 30]), (n, m)).astype(float)
    cost[rng.random((n, m)) < 0.1] = np.inf
    capacity = demand.sum() * (rng.dirichlet(np.full(m, 9)) * rng.uniform(1, 1.25))
    instance = sscflp.Instance(demand=demand, capacity=capacity, fixed_cost=0, cost=cost)
    return instance, all_open(instance)


def proved(sub, cutoff, width, reach):
    appraisal, best = appraise(sub, 3, cutoff, HALT), np.inf
    branches = [Branch(appraisal.bound, sub, appraisal.multipliers, reach)]
    while branches:
        outcome = settle(branches.pop(), min(best, cutoff), width, seeded(0), HALT)
        best = min(best, outcome.cost)
        branches += outcome.branches
    return best


@pytest.mark.parametrize(("width", "reach"), [(1, 0.0), (3, 0.3), (1000, 0.0), (1000, 0.3)])
def test_given_a_cutoff_above_the_optimum_the_proof_finds_it(width, reach):
    for seed in range(200):
        instance, sub = tight_set(seed)
        best = all_plans(instance)[1].min()
        assert proved(sub, min(best + 7, 1000), width, reach) == pytest.approx(best), seed


def test_a_pair_costs_at_least_its_penalty_at_any_multipliers():
    checked = 0
    for seed in range(200):
        instance, sub = tight_set(seed)
        if sub.decided:
            continue
        plans, costs = all_plans(instance)
        u = appraise(sub, 3, 1000.0, HALT).multipliers[sub.customers]
        u += seed % 2 * np.random.default_rng(seed).normal(0, 5, len(u))
        bound, _, penalty = pair_penalties(sub.problem, sub.columns, sub.domain, u)
        assigned = np.setdiff1d(np.arange(len(sub.plan)), sub.customers)
        agrees = (plans[:, assigned] == sub.plan[assigned]).all(1)
        for pair, site in enumerate(sub.sites[sub.problem.site]):
            uses = agrees & (plans[:, sub.customers[sub.owner[pair]]] == site)
            for i, customer in enumerate(sub.customers):
                uses &= np.isin(plans[:, customer], sub.sites[sub.problem.site[sub.owner == i]])
            assert sub.cost + bound + penalty[pair] <= costs[uses].min(initial=np.inf) + 1e-9
            checked += penalty[pair] > 0
    assert checked > 300


def test_the_transport_bound_is_that_of_a_linear_program():
    for seed in range(60):
        sub = tight_set(seed, n=25, m=5)[1]
        if sub.decided:
            continue
        problem, unit = sub.problem, sub.problem.demand.max()
        load = (problem.site == np.arange(len(sub.sites))[:, None]) * problem.demand[sub.owner]
        once = sub.owner == np.arange(len(sub.customers))[:, None]
        best = linprog(problem.cost, load / unit, problem.capacity / unit, once, np.ones(len(once)))
        expected = sub.cost + best.fun if best.success else np.inf
        assert appraise(sub, 5, np.inf, HALT).linear == pytest.approx(expected, abs=1e-6), seed


def test_beliefs_are_the_true_chances_where_the_graph_is_a_tree():
    inf = np.inf
    cost = np.array([[1, 2, inf, inf], [1, inf, 3, inf], [2, inf, inf, 2.5]])
    instance = sscflp.Instance(demand=[2, 3, 4], capacity=[6, 9, 9, 9], fixed_cost=0, cost=cost)
    sub = all_open(instance)
    prior = np.exp(-sub.problem.cost)
    belief = prior.copy()
    propagate(sub.problem, sub.columns, Beliefs(prior, belief, np.zeros(4)), 50, seeded(0), HALT)
    plans, costs = all_plans(instance)
    weight = np.exp(-costs) / np.exp(-costs).sum()
    pairs = zip(sub.owner, sub.problem.site, strict=True)
    assert sub.shares(belief) == pytest.approx([weight[plans[:, i] == j].sum() for i, j in pairs])


@pytest.mark.parametrize("method", ["annealing", "beliefs", "filling"])
def test_the_heuristics_price_their_plans_rightly_and_mostly_find_the_optimum(method):
    optimal = solvable = 0
    for seed in range(150):
        instance, sub = tight_set(seed)
        best, rng = all_plans(instance)[1].min(), np.random.default_rng(seed)
        if best == np.inf or sub.decided:
            continue
        if method == "annealing":
            found = by_annealing(sub, 500, False, rng, HALT)
        elif method == "filling":
            found = by_filling(sub, appraise(sub, 3, np.inf, HALT), rng, HALT)
        else:
            found = by_beliefs(sub, appraise(sub, 3, np.inf, HALT), 5.0, [50], rng, HALT)
        if found.assignment is not None:
            checked = sscflp.evaluate(instance, found.assignment)
            assert checked.feasible
            assert checked.cost == pytest.approx(found.cost)
        optimal, solvable = optimal + (found.cost <= best + 1e-9), solvable + 1
    assert optimal > (0.5 if method == "filling" else 0.85) * solvable


def crowded_set(seed, spare):
    """1500 customers on 50 sites of unlike sizes, which hold `spare` more than the demand."""
    instance = sscflp.generate(1500, 50, 1, 0, seed)
    instance = instance.replace(capacity=instance.capacity + spare * (np.arange(50) == 0))
    return instance, all_open(instance)


@pytest.mark.parametrize("spare", [15, 5000])
def test_newtons_prices_come_close_to_the_exact_ones(monkeypatch, spare):
    sub = crowded_set(0, spare)[1]
    exact = appraise(sub, 50, np.inf, HALT).linear
    monkeypatch.setattr(SIZES, "path_pairs", 0)
    assert exact * (1 - 5e-4) < appraise(sub, 50, np.inf, HALT).linear <= exact * (1 + 1e-12)


def test_newtons_prices_do_not_run_away_where_few_customers_are_near_a_tie(monkeypatch):
    sets = [sub for seed in range(60) if not (sub := tight_set(seed, n=25, m=5)[1]).decided]
    exact = [appraise(sub, 5, np.inf, HALT).linear for sub in sets]
    monkeypatch.setattr(SIZES, "path_pairs", 0)
    for sub, best in zip(sets, exact, strict=True):
        if best < np.inf:
            assert 0.95 * best - 0.1 <= appraise(sub, 5, np.inf, HALT).linear <= best + 1e-6


def test_a_filling_ends_near_the_bound_with_next_to_no_spare_room():
    for seed in range(3):
        instance, sub = crowded_set(seed, 15)
        appraisal = appraise(sub, 50, np.inf, HALT)
        found = by_filling(sub, appraisal, np.random.default_rng(seed), HALT)
        checked = sscflp.evaluate(instance, found.assignment)
        assert checked.feasible and checked.cost == pytest.approx(found.cost)
        assert found.cost < 1.01 * appraisal.bound


def test_a_filling_places_bulky_customers_first():
    for seed in range(4):
        instance = crowded_set(seed, 0)[0]
        demand = np.random.default_rng(seed).lognormal(2, 1, 1500).round()
        capacity = np.ceil(instance.capacity * 1.004 * demand.sum() / instance.capacity.sum())
        instance = instance.replace(demand=demand, capacity=capacity)
        sub = all_open(instance)
        appraisal = appraise(sub, 50, np.inf, HALT)
        found = by_filling(sub, appraisal, np.random.default_rng(seed), HALT)
        checked = sscflp.evaluate(instance, found.assignment)
        assert checked.feasible and checked.cost == pytest.approx(found.cost)
        assert found.cost < 1.03 * appraisal.bound
