"""`solve` as a user meets it: every method against brute force, and every argument."""

import logging
import math
import re

import numpy as np
import pytest

import sscflp
from oracles import brute_force, random_instance
from sscflp.heuristics import engine, paper
from sscflp.hybrid import METHODS, WARM_STARTS, limits
from sscflp.model import checks, diagnosis

HEURISTICS = ("sa-n", "sa-f", "its")
SMALL = sscflp.Instance(demand=[2, 2], capacity=[2, 4], fixed_cost=[1, 9], cost=[[1, 2], [3, 1]])
MEDIUM = sscflp.generate(customers=30, sites=8, ratio=3, seed=3)
# Three customers can use only two sites that hold two of them. Totals and sizes are in order.
CROWDED = sscflp.Instance(
    demand=[1, 1, 1, 1],
    capacity=[1, 1, 9],
    fixed_cost=1,
    cost=[[1, 1, np.inf]] * 3 + [[1, 1, 1]],
)


def check(instance, result, optimum):
    slack = 1e-9 * max(1.0, optimum)
    assert result.stopped_by in ("proof", "iterations"), result.reason
    assert result.bound is None or result.bound <= optimum + slack
    if result.status == "infeasible":
        assert optimum == math.inf
    if result.status == "optimal":
        assert result.cost == pytest.approx(optimum, rel=2e-9, abs=1e-12)
    assert (result.cost is None) == (result.status in ("infeasible", "unknown"))
    if result.cost is not None:
        checked = sscflp.evaluate(instance, result)
        assert checked.feasible
        assert checked.cost == result.cost >= optimum - slack


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_exact_methods_prove_what_brute_force_finds(method):
    for seed in range(60):
        instance, warm_start = random_instance(seed), (*WARM_STARTS, None)[seed % 6]
        result = sscflp.solve(instance, method, warm_start=warm_start, threads=1 + seed // 6 % 2)
        check(instance, result, brute_force(instance))
        assert result.stopped_by == "proof", seed


@pytest.mark.parametrize("method", ["search", *HEURISTICS])
def test_the_heuristics_are_never_wrong_and_mostly_optimal(method):
    solved = []
    for seed in range(100, 160):
        instance = random_instance(seed)
        optimum, threads = brute_force(instance), 1 + seed % 2
        result = sscflp.solve(instance, method, time_limit=None, max_iterations=60, threads=threads)
        check(instance, result, optimum)
        if optimum < math.inf:
            solved.append(result.cost == pytest.approx(optimum))
    assert np.mean(solved) > 0.85


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", METHODS)
def test_a_seed_gives_the_same_plan_again(method, threads):
    arguments = {"time_limit": None, "max_iterations": 3, "threads": threads, "seed": 5}
    first, again = (sscflp.solve(MEDIUM, method, **arguments) for _ in range(2))
    assert first.site_of == again.site_of is not None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "magic"}, "method is 'magic': choose one of 'auto'"),
        ({"method": ["auto"]}, "method is"),
        ({"preset": "fast"}, "preset is 'fast'"),
        ({"preset": "paper"}, "preset 'paper' is for sa-n"),
        ({"warm_start": True}, "warm_start is True"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"time_limit": math.nan}, "time_limit is nan"),
        ({"time_limit": "60"}, "time_limit is '60'"),
        ({"gap": 1}, "as 0.01 for 1%"),
        ({"gap": None}, "gap is None"),
        ({"seed": 1.5}, "seed is 1.5"),
        ({"seed": -1}, "seed is -1"),
        ({"threads": 0}, "threads is 0"),
        ({"threads": 10**6}, "from 1 to 1,024"),
        ({"max_iterations": True}, "max_iterations is True"),
        ({"callback": 3}, "callback is 3"),
        ({"progress": "no"}, "progress is 'no'"),
        ({"params": {"tenure": 3}}, "give sscflp.EngineParams(...) or None"),
        ({"method": "its", "params": engine.EngineParams()}, "give sscflp.PaperParams"),
        ({"start": [0]}, "start cannot be used"),
        ({"start": {"1": "1", "2": "7"}}, "unknown sites '7'"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(sscflp.InputError, match=re.escape(words)):
        sscflp.solve(SMALL, **arguments)


def test_a_path_is_not_an_instance():
    with pytest.raises(sscflp.InputError, match=r"not str: .*sscflp\.read"):
        sscflp.solve("holmberg/p1")


def test_numpy_numbers_and_endless_limits_are_taken():
    arguments = {"seed": np.int32(1), "gap": np.float32(0), "threads": np.int64(1)}
    assert sscflp.solve(SMALL, time_limit=math.inf, progress=np.False_, **arguments).cost == 12


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_the_start_is_the_answer(method):
    result = sscflp.solve(SMALL, method, time_limit=0, start={"1": "2", "2": "1"})
    assert (result.status, result.stopped_by, result.cost) == ("feasible", "time", 15)


def test_an_infeasible_start_is_reported_and_passed_over(caplog):
    with caplog.at_level(logging.INFO, "sscflp"):
        assert sscflp.solve(SMALL, start=[0, 0]).cost == 12
    assert "Site '1' has load 4, over its capacity 2" in caplog.text


def test_the_callback_sees_each_improvement_and_can_stop():
    seen = []
    result = sscflp.solve(MEDIUM, "sa-n", callback=lambda r: seen.append(r.cost) or len(seen) == 2)
    assert result.stopped_by == "callback"
    assert seen == sorted(set(seen), reverse=True)
    assert result.cost == seen[-1]
    assert [step.cost for step in result.history] == seen


def test_a_wide_gap_is_reported_as_such():
    result = sscflp.solve(MEDIUM, gap=0.2)
    assert result.status == "optimal"
    assert result.gap <= 0.2 + 1e-9
    assert "20%" in result.reason


def test_progress_goes_to_standard_error(capsys):
    sscflp.solve(SMALL, progress=True)
    printed = capsys.readouterr()
    assert not printed.out
    assert printed.err.rstrip().endswith("s  cost 12  bound 12  gap 0.000%")


@pytest.mark.parametrize(
    ("method", "warm_start", "expected"),
    [
        ("auto", "auto", ["engine with HiGHS"]),
        ("auto", "its", ["its", "engine with HiGHS"]),
        ("search", "its", ["engine"]),
        ("exact", "auto", ["engine", "exact"]),
        ("exact", "sa-f", ["sa-f", "exact"]),
        ("exact", None, ["exact"]),
        ("sa-n", "its", ["sa-n"]),
    ],
)
def test_what_runs(method, warm_start, expected, monkeypatch):
    ran = []

    def search(run, params, mip):
        ran.append("engine" if mip.last_resort else "engine with HiGHS")
        run.budget.stop("time")

    monkeypatch.setattr(engine, "search", search)
    monkeypatch.setattr(paper, "search", lambda run, name, params: ran.append(name))
    monkeypatch.setattr("sscflp.hybrid.exact.solve_exact", lambda run: ran.append("exact"))
    result = sscflp.solve(SMALL, method, warm_start=warm_start)
    assert ran == expected
    assert result.stopped_by is not None


@pytest.mark.parametrize("method", METHODS)
def test_a_crowded_group_ends_the_search_and_is_named(method):
    result = sscflp.solve(CROWDED, method, time_limit=600)
    assert (result.status, result.stopped_by) == ("infeasible", "proof")
    assert "Customers '1', '2', '3'" in result.reason
    assert result.seconds < 300


def test_an_instance_with_a_plan_is_not_diagnosed(monkeypatch):
    calls = []
    monkeypatch.setattr(diagnosis, "flow_reason", calls.append)
    assert sscflp.solve(SMALL, "sa-n", time_limit=0.05, start=[1, 1]).cost == 12
    assert not calls


def test_exact_refuses_a_huge_model_and_names_auto():
    with pytest.raises(sscflp.InputError, match="'auto'"):
        sscflp.solve(sscflp.generate(customers=20_000, sites=1000), "exact")


def test_sizes_beyond_the_limits_are_refused(monkeypatch):
    monkeypatch.setitem(checks.MOST, "site", 7)
    with pytest.raises(sscflp.InputError, match="8 sites, and the limit is 7"):
        sscflp.generate(customers=30, sites=8)


def test_a_search_that_would_not_fit_in_memory_is_refused(monkeypatch):
    instance = sscflp.generate(customers=100_000, sites=1000)
    monkeypatch.setattr(limits, "memory", lambda: 2e9)
    with pytest.raises(sscflp.InputError, match=r"has 2\.0 GB.*fewer threads"):
        sscflp.solve(instance, threads=1000)
