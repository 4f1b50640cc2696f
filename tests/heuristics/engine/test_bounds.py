"""Every bound and every fixing rule of the search over sites, against brute force."""

import numpy as np
import pytest

import sscflp
from oracles import all_plans, brute_force, random_instance
from sscflp.heuristics import CLOSED, FREE, OPEN, Budget, Incumbent, form_of
from sscflp.heuristics.engine.bound.ascent import Effort
from sscflp.heuristics.engine.bound.separation import Cut, assembled
from sscflp.heuristics.engine.jobs.root import Rooting
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.engine.opening import open_search
from sscflp.heuristics.engine.policy.sizes import SIZES

EFFORT = Effort(stretches=4, length=10, step=0.05, patience=0.0, lift=30.0)


def halt():
    return np.zeros(1, np.int64)


def optimum_with(instance, site, fate):
    name, ids = ("must_open" if fate == OPEN else "must_close"), instance.site_ids
    try:
        return brute_force(instance.replace(**{name: [*getattr(instance, name), ids[site]]}))
    except sscflp.InputError:
        return np.inf


@pytest.mark.parametrize(
    ("width", "splitting"), [(None, False), (1, False), (2, False), (None, True)]
)
def test_bounds_hold_and_fixing_loses_no_plan_below_the_cutoff(monkeypatch, width, splitting):
    if width:
        monkeypatch.setattr(SIZES, "listed_pairs", 0)
        monkeypatch.setattr(SIZES, "listed_sites", width)
    effort = EFFORT._replace(splitting=splitting)
    fixed = tight = 0
    for seed in range(300):
        instance = random_instance(seed, customers=6)
        best, sites = brute_force(instance), Master.of(form_of(instance), halt())
        cutoff = best + np.random.default_rng(seed).choice([0.01, 2, 20])
        domain = sites.domain(sites.problem.state)
        root = sites.ascend(domain, sites.first_duals(), effort._replace(cutoff=cutoff), halt())
        assert root.bound <= best + 1e-9, seed
        tight += root.bound > 0.97 * best
        for j in np.flatnonzero(sites.problem.state == FREE) if best < np.inf else ():
            for side, fate in enumerate((CLOSED, OPEN)):
                forced = optimum_with(instance, j, fate)
                assert root.forced[2 * j + side] <= forced + 1e-9, seed
                assert root.state[j] in (FREE, fate) or forced >= cutoff - 1e-9, seed
            fixed += root.state[j] != FREE
    assert fixed > 50
    assert tight > 50


def test_sites_too_many_to_try_both_ways_keep_valid_bounds(monkeypatch):
    instance = sscflp.generate(1500, 800, 3, fixed_cost_scale=100, seed=1)
    plan = sscflp.solve(instance, "search", gap=0.02)
    monkeypatch.setattr(SIZES, "listed_pairs", 0)
    sites = Master.of(form_of(instance), halt())
    root = sites.ascend(sites.domain(sites.problem.state), sites.first_duals(), EFFORT, halt())
    opened = np.isin(np.arange(800), plan.open_sites)
    assert 0.9 * plan.cost < root.forced[2 * np.arange(800) + opened].max() <= plan.cost


def test_twins_are_only_the_sites_that_no_plan_tells_apart():
    cost = np.array([[1, 1, 2, 1], [2, 2, 1, 2]])
    instance = sscflp.Instance(demand=[2, 3], capacity=[4, 4, 4, 3], fixed_cost=5, cost=cost)
    sites = Master.of(form_of(instance), halt())
    assert [sites.twins(j) for j in range(4)] == [[0, 1], [0, 1], [2], [3]]
    assert all_plans(instance)[1].min() == sscflp.solve(instance, "search").cost


def test_every_plan_obeys_every_cut_and_some_only_just():
    tight = 0
    for seed in range(150):
        instance = random_instance(seed, customers=6)
        problem, rng = Master.of(form_of(instance), halt()).problem, np.random.default_rng(seed)
        (n, m), (plans, costs) = instance.cost.shape, all_plans(instance)
        customers, sites = (np.flatnonzero(rng.random(count) < 0.8) for count in (n, m))
        divisor = int(rng.choice(problem.capacity))
        if not (divisor and problem.demand[customers].any() and costs.min() < np.inf):
            continue
        cuts, plans = assembled([Cut(customers, sites, divisor)], problem), plans[costs < np.inf]
        served = np.isin(plans, sites) @ (problem.demand * cuts.member)
        credit = (plans[:, :, None] == sites).any(1) @ cuts.credit
        broken = (cuts.constant[0] + cuts.unit[0] * served - credit).max()
        assert broken <= 1e-12 * (1 + abs(cuts.constant[0])), seed
        tight += broken > -1e-9
    assert tight > 30


def test_cuts_close_most_of_the_gap_between_two_cities():
    rng = np.random.default_rng(0)
    spots = rng.random((300, 2)) + np.repeat([[0, 0], [30, 0]], 150, 0)
    instance = sscflp.from_points(
        customers=spots, sites=spots, demand=1, capacity=100, fixed_cost=0, max_open=3
    )
    best = Incumbent(instance, budget := Budget(None), 0.0)
    search = open_search(best, budget, np.random.default_rng(0), sscflp.EngineParams())
    rooting, plain = Rooting(search), None
    while not search.rooted:
        rooting.job()(budget)()
        plain = plain if search.cuts.unit.size else search.root_bound
    crossing = 50 * 29  # customers who must go to the other city
    assert plain < 0.1 * crossing
    assert 0.9 * crossing < search.root_bound <= best.cost


def test_a_core_stays_small_where_every_site_takes_everyone(monkeypatch):
    monkeypatch.setattr(SIZES, "core_pairs", 100)
    monkeypatch.setattr(SIZES, "listed_pairs", 100)
    towns = np.random.default_rng(0).random((50, 2))
    given = {"demand": np.ones(50), "capacity": 50, "fixed_cost": 1}
    instance = sscflp.from_points(customers=towns, sites=towns.repeat(40, axis=0), **given)
    master = Master.of(form_of(instance), np.zeros(1, np.int64))
    duals = master.first_duals()._replace(service=np.full(50, 99.0))
    core = master.core(master.domain(master.problem.state), duals, master.halt)
    assert 50 <= len(core.columns.cost) < 50 * 2000 / 5
