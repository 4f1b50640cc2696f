"""The whole engine, against brute force and HiGHS."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import sscflp
from oracles import SHARED, brute_force, needs_shared, random_instance
from sscflp.heuristics import Budget, Incumbent, Run, Workers, engine
from sscflp.heuristics.engine.jobs.assign import Assigning
from sscflp.heuristics.engine.jobs.dive import Diving
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.engine.opening import open_search
from sscflp.heuristics.engine.policy import shares
from sscflp.heuristics.engine.policy.sizes import SIZES
from sscflp.heuristics.engine.state import cutoff
from sscflp.hybrid.parts import PartSolver, solve_whole
from sscflp.model import pair_costs


def new_run(instance, seconds=30):
    budget = Budget(seconds)
    return Run(instance, Incumbent(instance, budget, 0.0), budget, Workers(1), 0)


def assert_proved(result, best):
    if best == np.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(best, rel=1e-9)
        assert all(step.bound <= best * (1 + 1e-12) for step in result.history if step.bound)


def varied(seed, customers=40, count=10):
    """Mid-sized, with real or lopsided demands, identical sites and each rule in turn."""
    rng = np.random.default_rng(seed)
    base = sscflp.generate(customers, count, rng.uniform(1.3, 4), rng.choice([0.01, 0.2, 1]), seed)
    demand = base.demand * [1, rng.uniform(0.9, 1.1, customers), 1e7 + 1][seed % 3]
    if seed % 4 == 0:
        demand[:2] *= 4
    capacity = np.floor(base.capacity * demand.sum() / base.demand.sum())
    like = np.arange(count) // (2 if seed % 5 == 0 else 1)
    here, there = base.locations[:2]
    cost = 10 * base.demand[:, None] * np.linalg.norm(here[:, None] - there[like], axis=2)
    rules = [
        {},
        {"min_open": count * 2 // 3},
        {"max_open": count // 2},
        {"unserved_penalty": 6 * base.demand / demand},
        {"must_open": ["1"], "must_close": ["2"]},
        {"max_open": 2, "unserved_penalty": 20 * base.demand / demand},
        {},
    ][seed % 7]
    return sscflp.Instance(
        demand=demand, capacity=capacity[like], fixed_cost=base.fixed_cost[like], cost=cost, **rules
    )


def test_small_instances_are_proved_rightly():
    for seed in range(150):
        run = new_run(random_instance(seed))
        engine.search(run, engine.EngineParams(proof_width=1 + seed % 2 * 1000))
        assert_proved(run.incumbent.result(), brute_force(run.instance))


def test_highs_for_the_engine_is_right_too():
    for seed in range(60):
        run = new_run(random_instance(seed))
        solve_whole(run)
        assert_proved(run.incumbent.result(), brute_force(run.instance))


@pytest.mark.parametrize("seed", range(14))
def test_mid_sized_instances_agree_with_highs(seed):
    run = new_run(varied(seed, 24, 7))
    solve_whole(run)
    assert run.incumbent.status in ("optimal", "infeasible")
    assert_proved(sscflp.solve(run.instance, "search", threads=2), run.incumbent.cost)


@pytest.mark.parametrize("rules", [{}, {"max_open": 140}, {"unserved_penalty": 4.5}])
def test_a_large_instance_is_solved_from_nearest_sites_and_by_regions(rules):
    instance = sscflp.generate(2500, 600, 3, seed=1).replace(**rules)
    result = sscflp.solve(instance, time_limit=None, max_iterations=20, threads=2)
    assert result.stopped_by == "iterations"
    assert sscflp.evaluate(instance, result).feasible
    assert result.gap < 0.015


@pytest.mark.parametrize("rules", [{}, {"must_open": ["3"], "unserved_penalty": 4.0}])
@pytest.mark.parametrize("stored", [False, True])
def test_few_sites_are_placed_and_bounded_where_short_lists_reach_none(monkeypatch, rules, stored):
    instance = sscflp.generate(1500, 150, 75, 0, seed=1).replace(max_open=5, **rules)
    if stored:
        costs = pair_costs(instance).of(np.arange(1500)[:, None], np.arange(150))
        instance = instance.replace(cost=costs)
    monkeypatch.setattr(SIZES, "listed_pairs", 0)
    monkeypatch.setattr(SIZES, "listed_sites", 6)
    result = sscflp.solve(instance, time_limit=None, max_iterations=40, threads=1)
    assert result.gap < 0.01


def scattered(seed, count):
    rng = np.random.default_rng(seed)
    spots = rng.random((count, 2))
    return {"customers": spots, "sites": spots, "demand": rng.integers(1, 30, count), "rate": 0}


def test_the_fewest_sites_are_found_among_ties():
    given = {**scattered(1, 200), "fixed_cost": 1, "max_distance": 0.2}
    fewest = sscflp.solve(sscflp.from_points(**given, capacity=np.inf), objective="fewest-sites")
    roomy = sscflp.from_points(**given, capacity=given["demand"].sum() / 6)
    result = sscflp.solve(roomy, "search", time_limit=None, max_iterations=400, threads=1)
    assert fewest.status == "optimal"
    assert result.cost == len(fewest.open_sites)


@pytest.mark.parametrize("seed", range(3))
def test_a_first_plan_needs_no_job(seed):
    given = scattered(seed, 2500) | {"rate": seed}
    given["customers"] = given["customers"] * (seed < 2)  # or all at one point
    instance = sscflp.from_points(**given, capacity=900, fixed_cost=1, max_distance=0.1 + seed)
    run = new_run(instance)
    open_search(run.incumbent, run.budget, np.random.default_rng(0), engine.EngineParams())
    assert run.incumbent.status == "feasible"


def test_six_decimals_do_not_stall_the_search():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, m = int(rng.integers(10, 40)), int(rng.integers(5, 16))
        demand = np.round(rng.lognormal(4, 1, n), 6)
        capacity = np.round(rng.lognormal(0, 0.8, m) * 1.5 * demand.sum() / m)
        spots = {"customers": rng.random((n, 2)), "sites": rng.random((m, 2))}
        instance = sscflp.from_points(
            **spots, demand=demand, capacity=capacity, fixed_cost=10, unserved_penalty=3
        )
        result = sscflp.solve(instance, "search", time_limit=None, max_iterations=5, threads=1)
        assert result.gap < 0.2, seed


def test_customers_as_large_as_the_largest_sites_find_room(monkeypatch):
    base = sscflp.generate(3000, 300, 3, seed=1)
    demand = np.r_[np.full(6, np.quantile(base.capacity, 0.97)), base.demand[6:]]
    monkeypatch.setattr(SIZES, "listed_pairs", 3000)
    result = sscflp.solve(
        base.replace(demand=demand), time_limit=None, max_iterations=30, threads=1
    )
    assert result.gap < 0.03


def test_polishing_and_drafts_beat_the_first_filling():
    instance = sscflp.generate(700, 200, 3, seed=4)
    result = sscflp.solve(instance, time_limit=None, max_iterations=60, threads=1)
    first = next(step.cost for step in result.history if step.cost)
    assert result.cost < first < 1.02 * result.bound


def test_serving_nobody_is_found_at_once():
    instance = sscflp.generate(2500, 600, 3, seed=1).replace(unserved_penalty=1.0)
    result = sscflp.solve(instance, time_limit=None, max_iterations=2, threads=1)
    assert (result.status, result.cost) == ("optimal", instance.demand.sum())


def test_customers_who_like_all_sites_equally_are_spread_over_them():
    demand = sscflp.generate(300, 30, seed=1).demand
    bins = sscflp.Instance(
        demand=demand, capacity=[300] * 30, fixed_cost=1, cost=np.zeros((300, 30))
    )
    result = sscflp.solve(bins, "search", time_limit=None, max_iterations=20, threads=1)
    assert result.cost <= demand.sum() // 300 + 2


def test_a_run_by_iterations_repeats():
    instance = sscflp.generate(200, 80, 2, seed=3)
    first, second = (
        sscflp.solve(instance, time_limit=None, max_iterations=12, threads=2) for _ in range(2)
    )
    assert first.status == "feasible"
    assert np.array_equal(first.assignment, second.assignment)
    assert first.bound == second.bound


def test_the_search_stops_inside_the_gap_asked_for():
    result = sscflp.solve(sscflp.generate(200, 30, 3, seed=1), gap=0.01)
    assert result.stopped_by == "proof"
    assert 0 < result.gap <= 0.01


def test_a_stalled_search_turns_to_the_mip_solver_and_survives_its_failure(monkeypatch):
    monkeypatch.setattr(shares, "FIRST_LOOK", 0.02)
    monkeypatch.setattr(shares, "STALLED", 0.0)
    run, calls = new_run(sscflp.generate(400, 150, 2, seed=2)), []

    def failing(*part):
        calls.append(part)
        if len(calls) == 2:
            run.budget.stop("callback")
        raise RuntimeError

    monkeypatch.setattr("sscflp.hybrid.parts._solve", failing)
    engine.search(run, engine.EngineParams(), PartSolver(run, last_resort=False))
    assert (len(calls), run.budget.stopped_by) == (2, "callback")


def test_sets_that_go_to_the_mip_solver_are_solved_rightly(monkeypatch):
    monkeypatch.setattr(shares, "SET_LOOK", 0.0)
    monkeypatch.setattr(SIZES, "stubborn_jobs", 1)
    monkeypatch.setattr(SIZES, "swept_sites", 0)  # so that every proof branches,
    for source in (Assigning, Diving):  # and has no good plan to beat
        monkeypatch.setattr(source, "share", lambda _: 0.0)
    monkeypatch.setattr(shares, "GREEDY_JOBS", 0)
    calls = []

    class Counted(PartSolver):
        def __call__(self, state, *rest):
            calls.append(state)
            return super().__call__(state, *rest)

    for seed in range(8):
        rng = np.random.default_rng(seed)
        nearly_equal = sscflp.Instance(
            demand=np.round(rng.normal(7.4, 0.15, 22), 4),
            capacity=rng.integers(20, 60, 6),
            fixed_cost=rng.integers(100, 400, 6),
            cost=rng.integers(20, 200, (22, 6)),
        )
        exact, run = new_run(nearly_equal), new_run(nearly_equal)
        solve_whole(exact)
        params = engine.EngineParams(proof_width=1, beam_width=1)
        engine.search(run, params, Counted(run, last_resort=False))
        assert_proved(run.incumbent.result(), exact.incumbent.cost)
    assert len(calls) > 3


@pytest.mark.parametrize("bad", [{"beam_width": 0}, {"proof_width": 1.5}, {"bound_effort": "x"}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(sscflp.InputError, match=next(iter(bad))):
        sscflp.EngineParams(**bad)


@needs_shared
@pytest.mark.parametrize(
    ("name", "best"), [("holmberg/p58", 37239), ("diaz-fernandez/p49", 79614), ("yang/p1", 30181)]
)
def test_published_optima_are_proved(name, best):
    assert_proved(sscflp.solve(sscflp.read(SHARED / "benchmarks" / name)), best)


@pytest.mark.parametrize(("odd", "unit"), [(0, 1), (0.5, 0.1), (1 / 3, 0)])
def test_whole_costs_are_recognised_among_pairs_that_are_not_listed(odd, unit, monkeypatch):
    monkeypatch.setattr(SIZES, "listed_pairs", 1)
    monkeypatch.setattr(SIZES, "listed_sites", 2)
    monkeypatch.setattr(cutoff, "BLOCK", 7)
    cost = np.random.default_rng(0).integers(1, 99, (9, 8)).astype(float)
    cost[0, 0], cost[-1, -1] = np.inf, 100 + odd  # the dearest pair is in no list
    run = new_run(sscflp.Instance(demand=[1] * 9, capacity=[4] * 8, fixed_cost=5, cost=cost))
    master = Master.of(run.incumbent.form, run.budget.halt)
    assert not master.complete and cutoff.Bounds(master, run.incumbent).unit == unit


UNPREPARED = """
import sscflp
from sscflp.heuristics import jit

instance = sscflp.generate(customers=200, sites={sites})
for rules in [], [sscflp.MinLoad(1), sscflp.Budget(1e9)]:
    sscflp.solve(instance.replace(rules=rules), "search", time_limit=None, max_iterations=25)
print(*(one.__name__ + "!" * bool(one.signatures) for one in jit._waiting))
"""


@pytest.mark.parametrize("sites", [30, 300])
def test_a_search_prepares_the_kernels_that_it_calls_and_spares_the_large(sites):
    engine.prepare()
    line = [sys.executable, "-c", UNPREPARED.format(sites=sites)]
    left = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    assert "!" not in left
    assert ("value_sites" in left) == (sites == 30)


def test_given_sites_start_from_the_bound_of_their_transport_problem(monkeypatch):
    monkeypatch.setattr(SIZES, "many_customers", 100)
    monkeypatch.setattr(SIZES, "root_pairs", 100)
    rng = np.random.default_rng(0)
    towns, sites = rng.random((500, 2)) ** 3, rng.random((20, 2))
    given = {"demand": np.ones(500), "capacity": 26, "fixed_cost": 0, "min_open": 20}
    instance = sscflp.from_points(customers=towns, sites=sites, **given)
    result = sscflp.solve(instance, "search", time_limit=None, max_iterations=3, threads=1)
    seats = np.linalg.norm(towns[:, None] - sites, axis=2).repeat(26, axis=1)
    assert result.bound == pytest.approx(seats[linear_sum_assignment(seats)].sum(), rel=1e-3)
