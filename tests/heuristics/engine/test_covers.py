"""Ties under capacities: bottlenecks, the search by weights, and the covering relaxation."""

import itertools
from collections import Counter

import numpy as np
import pytest
from audit import FIRST, SEEDS, Audit, Known, audited, shrunk, tally
from ruled_oracles import Twin, in_any_form, random_study
from scipy import sparse
from scipy.optimize import linprog

import sscflp
from sscflp.heuristics import Budget, Run, Workers, covers
from sscflp.heuristics.compile.rng import stream
from sscflp.heuristics.covers.weighting import Demands, Walk, walk_on
from sscflp.hybrid.objectives import loaded


def most_served(reach, demand, capacity, opened):
    i, j = np.nonzero(reach)
    rows = np.r_[np.eye(len(demand))[:, i], np.eye(len(capacity))[:, j]]
    bounds = np.c_[np.zeros(len(i)), demand[i] * opened[j]]
    return -linprog(-np.ones(len(i)), rows, np.r_[demand, capacity * opened], bounds=bounds).fun


def test_bottlenecks_lack_what_the_linear_program_cannot_serve():
    rng, lacking = np.random.default_rng(0), 0
    for _ in range(60):
        reach = rng.random((12, 6)) < 0.3
        reach[np.arange(12), rng.integers(6, size=12)] = True
        demand, capacity = rng.uniform(0, 9, 12), rng.uniform(3, 16, 6)
        opened = rng.choice([1, 1, 1, 2, 1.3], 6)
        found = covers.bottlenecks(sparse.csr_array(reach * 1.0), demand, capacity, opened)
        short = demand.sum() - most_served(reach, demand, capacity, opened)
        assert sum(one.lack for one in found) == pytest.approx(short, abs=1e-5)
        lacking += short > 1e-5
    assert 10 < lacking < 50


def test_the_search_by_weights_meets_just_the_budgets_that_brute_force_does():
    covers.prepare()
    rng, halt = np.random.default_rng(1), Budget(None).halt
    sets = np.array([*itertools.product([0, 1], repeat=9)])
    for _ in range(40):
        reach, price = rng.random((14, 9)) < 0.4, rng.integers(1, 6, 9) * 1.0
        reach[np.arange(14), rng.integers(9, size=14)] = True
        amount = np.c_[rng.random(9), -1.0 * (rng.random(9) < 0.3)]
        need = np.array([1.5, -2.0])
        kept = (sets @ reach.T > 0).all(1) & (sets @ amount >= need).all(1) & (sets.sum(1) <= 6)
        if not kept.any():
            continue
        least = (sets[kept] @ price).min()
        for budget in least, least - 1:
            walk = Walk(np.ones(9, bool), np.ones(16), np.zeros(10, np.int64))
            demands = Demands(price, budget, 6, amount.ravel(), need)
            lists = covers.reach_of(sparse.csr_array(reach))
            assert walk_on(lists, demands, walk, 5000, stream(rng), halt) == (budget == least)
            if budget == least:
                assert walk.is_open @ price == least and kept[(sets == walk.is_open).all(1)]


def tied_study(seed):
    """Any rules, under an objective with ties or with pairs that cost next to nothing."""
    study = random_study(seed, customers=10, sites=6, often=0.12)[0]
    goal = {"objective": ["cost", "coverage", "fewest-sites"][seed % 3]}
    if seed % 3:
        return study, goal | {"within": 12}
    return study.replace(cost=np.where(study.cost < np.inf, study.cost > 45, np.inf)), goal


def towns(seed):
    """Sites that stand in for each other, and customers with the same sites."""
    rng = np.random.default_rng(seed)
    spots = rng.random((3, 2))[rng.integers(0, 3, 24)] + rng.normal(0, 0.1, (24, 2))
    distance = np.linalg.norm(spots[:, None] - spots[:12], axis=2)
    optional = {"unserved_penalty": rng.choice([1.0, 2.0], 24), "max_open": 4}
    return sscflp.Instance(
        demand=rng.integers(0, 9, 24),
        capacity=rng.choice([16, 16, 22], 12),
        fixed_cost=rng.choice([3, 3, 4], 12),
        cost=np.where(distance < 0.35, 0, np.inf),
        distance=distance,
        must_open=["2"] * (seed % 3 == 0),
        **(optional if seed % 2 else {}),
    )


def relaxed(instance, known):
    """The audit, once the covering relaxation has had its say, and the sets that it offered."""
    budget, offered = Budget(None), []
    audit = Audit(instance, budget, known, False)
    cover = loaded.LoadedCover(Run(instance, audit, budget, Workers(1), 0))
    assert any(cover.solve(offered.append, 9, budget)[1] for _ in range(40))
    return audit, offered


def test_the_covering_relaxation_never_passes_the_optimum():
    seen = Counter()
    for seed in range(FIRST, FIRST + SEEDS // 5):
        study, goal = tied_study(seed)
        instance, matrix = in_any_form(study, seed) if seed % 3 else (study, study)
        known = Known.by_twin(Twin(matrix, **goal))
        bound = relaxed(instance, known)[0].bound
        seen["met"] += 0 < known.best <= bound + 1e-5
    assert seen["met"] > SEEDS / 40


def test_nor_where_sites_stand_in_for_others_and_it_mostly_meets_that_of_split_supply():
    met = offers = 0
    for seed in range(FIRST, FIRST + (count := SEEDS // 20)):
        known = Known.by_twin(Twin(instance := towns(seed).replace(splittable=True)))
        audit, offered = relaxed(instance, known)
        met, offers = met + (audit.bound >= known.best - 1e-5), offers + bool(offered)
    assert min(met, offers) > count / 2


def test_the_audit_finds_bottlenecks_that_are_too_narrow(monkeypatch):
    found = covers.bottlenecks
    monkeypatch.setattr(
        covers, "bottlenecks", lambda a, b, room, *rest: found(a, b, room / 2, *rest)
    )
    with pytest.raises(AssertionError, match="bound passes"):
        for seed in range(20):
            relaxed(towns(seed), Known.by_twin(Twin(towns(seed))))


def test_squeezed_sets_become_plans_under_the_audit():
    def check(seed):
        study, goal = tied_study(3 * seed + 2) if seed % 2 else (towns(seed), {})
        with shrunk(seed, root_pairs=1):
            return audited(study, Known.by_twin(Twin(study, **goal)), 25, seed)

    assert tally(check, range(FIRST, FIRST + SEEDS // 20))["squeezed plans"] > SEEDS / 100


@pytest.mark.parametrize("optional", [False, True])
def test_a_large_covering_study_with_a_crowded_city_is_proved(optional):
    rng = np.random.default_rng(0)
    spots = np.r_[rng.normal(0.5, 0.03, (100, 2)), rng.random((150, 2))]
    study = sscflp.from_points(
        customers=spots,
        sites=spots,
        demand=rng.integers(1, 9, 250),
        capacity=160,
        fixed_cost=1 - optional,
        rate=0,
        max_distance=0.25,
        **({"unserved_penalty": 1, "max_open": 7} if optional else {}),
    )
    result = sscflp.solve(study, time_limit=None, max_iterations=150, threads=1)
    free = sscflp.solve(study.replace(capacity=np.full(250, np.inf)), threads=1, gap=1e-6)
    assert result.status == "optimal" and result.cost > free.cost
