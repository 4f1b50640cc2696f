"""The nearest-site rule in the search: the annealing, the barring of pairs, and whole solves."""

import itertools
import os

import numpy as np
import pytest
from supply_oracles import check_search, random_network

import sscflp
from sscflp.heuristics import CLOSED, FREE, OPEN
from sscflp.heuristics.compile.rng import seeded
from sscflp.heuristics.engine.jobs.dive import Diving
from sscflp.heuristics.engine.jobs.swap import Swapping
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.engine.nearest.annealing import Annealing, anneal, hosts
from sscflp.heuristics.engine.nearest.barring import unbarred
from sscflp.heuristics.engine.nearest.listing import lists_of
from sscflp.heuristics.problem.arrays import Counts
from sscflp.heuristics.problem.standardising import form_of

SEEDS = range(int(os.environ.get("SSCFLP_SEEDS", 30)))
HALT = np.zeros(1, np.int64)


def scattered(seed):
    rng = np.random.default_rng(seed)
    towns, sites, demand = rng.random((40, 2)), rng.random((9, 2)), rng.integers(1, 9, 40)
    rules = [sscflp.Nearest(), sscflp.MinLoad(15), sscflp.ServiceLevel(0.4, 0.3)]
    given = {"capacity": 90, "fixed_cost": 9 * rng.random(9), "rules": rules, "max_open": 5}
    instance = sscflp.from_points(customers=towns, sites=sites, demand=demand, **given)
    return instance, np.linalg.norm(towns[:, None] - sites, axis=2)


@pytest.mark.parametrize("seed", range(3))
def test_annealing_finds_the_best_of_all_sets(seed):
    instance, distance = scattered(seed)
    sets = (np.array(s) for count in (3, 4, 5) for s in itertools.combinations(range(9), count))
    plans = (sscflp.evaluate(instance, s[distance[:, s].argmin(1)]) for s in sets)
    best = min((plan for plan in plans if plan.feasible), key=lambda plan: plan.cost)
    lists = lists_of(form_of(instance), 4, bool)
    found = anneal(lists, np.arange(9) < 2, Annealing(20_000, 3.0, 9.0, 1e3, 1e4), seeded(0), HALT)
    assert np.flatnonzero(found).tolist() == best.open_sites.tolist()
    assert hosts(lists, found).tolist() == best.assignment.tolist()


def test_open_sites_bar_just_the_further_pairs():
    instance, distance = scattered(0)
    master = Master.of(form_of(instance), HALT)
    state = np.array([OPEN, CLOSED, FREE] * 3, np.int8)
    kept = unbarred(master.columns, master._trips, state, master.problem.counts, 40)
    near = (distance <= distance[:, state == OPEN].min(1, keepdims=True)) & (state != CLOSED)
    site = np.repeat(np.arange(9), np.diff(kept.start))
    assert np.c_[site, kept.customer].tolist() == np.argwhere(near.T).tolist()


def test_an_area_that_must_have_a_site_bars_the_pairs_beyond_its_furthest():
    instance, distance = scattered(0)
    master = Master.of(form_of(instance), HALT)
    state = np.array([FREE, CLOSED, FREE] * 3, np.int8)
    counts = master.problem.counts.adding(np.array([0, 1, 5]), 1, 3).adding(np.array([2, 3]), 0, 1)
    kept = unbarred(master.columns, master._trips, state, counts, 40)
    near = (distance <= distance[:, [0, 5]].max(1, keepdims=True)) & (state != CLOSED)
    site = np.repeat(np.arange(9), np.diff(kept.start))
    assert np.c_[site, kept.customer].tolist() == np.argwhere(near.T).tolist()
    assert near.sum() < 40 * 6


@pytest.mark.parametrize("seed", range(2, 7))
def test_the_tree_alone_finds_the_best_set_by_branching_on_surroundings(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    towns, demand = rng.random((60, 2)) ** 2, rng.integers(1, 9, 60)
    sites = rng.random((6, 2)).repeat(3, axis=0) ** 2 + rng.normal(0, 0.05, (18, 2))
    given = {"capacity": 0.32 * demand.sum(), "fixed_cost": rng.random(18), "max_open": 4}
    rules = [sscflp.Nearest(), sscflp.MinLoad(0.15 * demand.sum())]
    instance = sscflp.from_points(customers=towns, sites=sites, demand=demand, rules=rules, **given)
    distance, best = np.linalg.norm(towns[:, None] - sites, axis=2), np.inf
    for chosen in map(np.array, itertools.combinations(range(18), 4)):
        share = np.bincount(distance[:, chosen].argmin(1), demand, 4) / demand.sum()
        if share.min() >= 0.15 and share.max() <= 0.32:
            cost = demand @ distance[:, chosen].min(1) + given["fixed_cost"][chosen].sum()
            best = min(best, cost)
    areas, adding = [], Counts.adding
    monkeypatch.setattr(Counts, "adding", lambda *a: areas.append(len(a[1])) or adding(*a))
    for source in Swapping, Diving:
        monkeypatch.setattr(source, "share", lambda _: 0.0)
    result = sscflp.solve(instance, "search", threads=1, time_limit=None, max_iterations=10**5)
    assert result.status == ("optimal" if best < np.inf else "infeasible")
    assert (result.cost or np.inf) == pytest.approx(best)
    assert max(areas) > 1


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_agrees_with_the_twin(monkeypatch, seed):
    check_search(*random_network(seed, 8, 6, supplied=0.3, nearest=1), monkeypatch, seed)
