"""Whole runs against brute force, on threads, and on lists too short to hold every pair."""

import dataclasses
import math

import numpy as np
import pytest

import sscflp
from oracles import SHARED, brute_force, needs_shared, random_instance
from sscflp.heuristics import Budget, Incumbent, Run, Workers, form_of, paper
from sscflp.heuristics.paper import params, start

METHODS = paper.METHODS
PRESETS = ("tuned", "paper", "paper-focused")


def searched(instance, method, preset="tuned", loops=200, threads=1, seed=0, **given):
    paper.prepare()
    budget = Budget(given.get("seconds"), loops)
    incumbent = Incumbent(instance, budget, 0.0, given.get("callbacks", ()))
    if "plan" in given:
        assert incumbent.offer(given["plan"])
    run = Run(instance, incumbent, budget, Workers(threads), seed)
    chosen = paper.preset(method, preset) if isinstance(preset, str) else preset
    steps = paper.search(run, method, chosen)
    assert budget.stopped_by != "error", budget.detail
    return incumbent.result(), steps


def medium(seed=0):
    return sscflp.generate(customers=120, sites=25, ratio=2, seed=seed)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("method", METHODS)
def test_small_instances_with_every_rule_match_brute_force(method, preset, threads):
    missed, seeds = [], range(60)
    for seed in seeds:
        instance = random_instance(seed, 6, 4)
        optimum = brute_force(instance)
        result, _ = searched(instance, method, preset, 200 if preset == "tuned" else 30, threads)
        assert (result.cost is None) == (optimum == math.inf), seed
        assert result.status != "infeasible" or optimum == math.inf
        if result.cost is not None:
            assert result.cost >= optimum - 1e-9 * optimum
            missed += [seed] * (result.cost > optimum + 1e-9 * optimum)
    assert len(missed) <= (0 if preset == "tuned" else len(seeds) // 10), missed


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_its_plan(method, preset, threads):
    loops = 700 if preset == "tuned" else 20
    runs = [searched(medium(), method, preset, loops, threads, seed=5) for _ in range(2)]
    assert np.array_equal(runs[0][0].assignment, runs[1][0].assignment)
    assert runs[0][1] == runs[1][1] > 0
    assert runs[0][0].stopped_by == "iterations"


def test_seeds_differ():
    assert len({searched(medium(), "sa-n", loops=20, seed=seed)[0].cost for seed in range(4)}) > 1


@pytest.mark.parametrize("threads", [1, 2])
def test_workers_share_the_steps_of_the_papers_loop(threads):
    assert searched(medium(), "sa-f", "paper", 7, threads)[1] == 7 * 500


def test_without_a_limit_the_cooling_sets_the_length():
    assert params.natural_loops(paper.preset("sa-n", "paper")) == pytest.approx(23_200, abs=50)
    short = paper.PaperParams(cooling=0.5, loop_length=10)
    assert searched(medium(), "sa-n", short, loops=None)[1] == 7 * 10


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_outlasts_the_presets_own_loops(method):
    brief = dataclasses.replace(paper.preset(method), loops=1)
    result, _ = searched(medium(), method, brief, loops=None, threads=2, seconds=0.2)
    assert result.stopped_by == "time" and result.seconds >= 0.2


def test_a_callback_stops_all_workers():
    result, _ = searched(medium(), "its", loops=10**12, threads=2, callbacks=[lambda _: True])
    assert result.stopped_by == "callback" and result.cost is not None


def test_sa_f_says_that_it_found_no_start():
    instance = sscflp.Instance(
        demand=[2, 2, 2], capacity=[3, 3], fixed_cost=[1, 1], cost=np.ones((3, 2))
    )
    result, _ = searched(instance, "sa-f")
    assert result.status == "unknown" and "no feasible start" in result.reason


@pytest.fixture
def short_lists(monkeypatch):
    monkeypatch.setattr(start, "PAIRS", 0)
    monkeypatch.setattr(start, "LEAST_WIDTH", 2)


@pytest.mark.usefixtures("short_lists")
@pytest.mark.parametrize("method", METHODS)
def test_short_lists_reach_the_few_sites_that_may_open(method):
    instance = sscflp.generate(customers=200, sites=60, ratio=30, seed=2).replace(max_open=3)
    assert len(searched(instance, method)[0].open_sites) <= 3


@pytest.mark.usefixtures("short_lists")
def test_short_lists_reach_the_only_site_large_enough():
    instance = sscflp.Instance(
        demand=[9, 1], capacity=[5, 5, 5, 9], fixed_cost=[1, 1, 1, 99], cost=[[1, 2, 3, 4]] * 2
    )
    assert searched(instance, "sa-n")[0].assignment[0] == 3


@pytest.mark.usefixtures("short_lists")
def test_short_lists_hold_the_given_plan_and_never_fake_a_proof():
    for seed in range(150):
        instance = random_instance(seed, 5, 5)
        first, _ = searched(instance, "sa-n", loops=5)
        assert first.status != "infeasible" or brute_force(instance) == math.inf
    instance = medium().replace(unserved_penalty=50)
    nobody = np.full(120, -1)
    assert searched(instance, "sa-n", plan=nobody)[0].cost < sscflp.evaluate(instance, nobody).cost


def test_the_search_sets_out_from_the_given_plan():
    instance = medium()
    good = searched(instance, "sa-n", loops=1000)[0]
    assert np.array_equal(
        start.starting_point(form_of(instance), good.assignment)[1], good.assignment
    )
    worse = sscflp.evaluate(instance, searched(instance, "sa-n", loops=20)[0])
    afresh = searched(instance, "sa-n", loops=5, seed=1)[0]
    onwards = searched(instance, "sa-n", loops=5, seed=1, plan=worse)[0]
    assert onwards.cost < worse.cost < afresh.cost


def test_a_large_instance_gets_a_plan_before_its_first_loop_ends():
    instance = sscflp.generate(customers=20_000, sites=1000, ratio=3, seed=0)
    assert searched(instance, "sa-n", loops=1)[0].cost is not None


@needs_shared
@pytest.mark.parametrize("method", METHODS)
def test_tuned_runs_come_close_to_a_known_optimum(method):
    instance = sscflp.read(SHARED / "benchmarks" / "holmberg" / "p1")
    assert 8848 <= searched(instance, method, loops=3000)[0].cost <= 8848 * 1.005


@pytest.mark.parametrize(
    "bad",
    [
        {"loop_length": 0},
        {"loop_length": 2.5},
        {"loop_length": None},
        {"cooling": 1},
        {"penalty": math.nan},
        {"scan": "all"},
        {"last_acceptance": 0.99},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(sscflp.InputError, match=next(iter(bad))):
        paper.PaperParams(**bad)


def test_unknown_presets_are_refused():
    with pytest.raises(sscflp.InputError, match="paper-focused"):
        paper.preset("its", "fast")
    with pytest.raises(sscflp.InputError, match="sa-n"):
        paper.preset("auto", "paper")
