"""Signals, failures and company: whatever happens, the best plan comes back."""

import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest

import sscflp
from sscflp.heuristics import engine, jit, paper
from sscflp.hybrid import METHODS, signals

SMALL = sscflp.generate(customers=15, sites=5, ratio=3, seed=2)
HARD = sscflp.generate(customers=150, sites=100, ratio=1.1, fixed_cost_scale=3, seed=0)
LONG = 600  # seconds: a run that is not stopped shows as stopped by time
REPEATABLE = {"time_limit": None, "max_iterations": 10, "threads": 1}


@pytest.fixture(scope="module")
def plan():
    engine.prepare()
    return sscflp.solve(HARD, "sa-n", callback=lambda result: True)


@pytest.mark.parametrize("method", METHODS)
def test_a_signal_returns_the_best_plan_and_restores_the_handlers(method, plan):
    number = signal.SIGTERM if METHODS.index(method) % 2 else signal.SIGINT
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    timer = threading.Timer(0.4, os.kill, (os.getpid(), number))
    timer.start()
    try:
        result = sscflp.solve(HARD, method, time_limit=LONG, start=plan, warm_start=None)
    finally:
        timer.cancel()
    assert result.stopped_by == "interrupt"
    assert result.cost <= plan.cost
    assert result.seconds < LONG / 10
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


def test_a_signal_breaks_off_the_compilation(plan, monkeypatch):
    finished = []

    def compile_slowly(*_):
        signal.raise_signal(signal.SIGTERM)
        finished.append(True)

    monkeypatch.setattr(jit, "prepare", compile_slowly)
    result = sscflp.solve(HARD, start=plan)
    assert (result.stopped_by, result.cost, finished) == ("interrupt", plan.cost, [])


def test_a_second_signal_breaks_off_a_search_that_is_stuck(plan, monkeypatch):
    survived = []

    def search(*_):
        for _ in range(2):
            signal.raise_signal(signal.SIGINT)
            survived.append(True)
            time.sleep(0.2)

    monkeypatch.setattr(signals, "PATIENCE", 0.1)
    monkeypatch.setattr(engine, "search", search)
    result = sscflp.solve(HARD, start=plan)
    assert (result.stopped_by, result.cost, survived) == ("interrupt", plan.cost, [True])


def test_the_compilation_is_off_the_clock(monkeypatch):
    paper.prepare()
    seconds = iter([0.6])
    monkeypatch.setattr(jit, "prepare", lambda *_: time.sleep(next(seconds, 0)))
    result = sscflp.solve(SMALL, "sa-n", time_limit=0.5, callback=lambda result: True)
    assert result.stopped_by == "callback"


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_ends_every_method(method, plan):
    result = sscflp.solve(HARD, method, time_limit=0.3, start=plan)
    assert (result.status, result.stopped_by) == ("feasible", "time")


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("in_worker", [False, True])
def test_a_failure_keeps_the_plan(method, in_worker, plan, monkeypatch, caplog):
    def fail(*_):
        raise MemoryError("planted")

    def search(run, *_):
        run.incumbent.offer(plan)
        run.workers.run(fail, run.budget) if in_worker else fail()

    monkeypatch.setattr(engine, "search", search)
    with caplog.at_level(logging.DEBUG, "sscflp"):
        result = sscflp.solve(HARD, method)
    assert (result.status, result.stopped_by, result.cost) == ("feasible", "error", plan.cost)
    assert result.reason == "The search failed: MemoryError: planted."
    assert "Traceback" in caplog.text


def test_a_failure_in_highs_keeps_the_plan(plan, monkeypatch):
    monkeypatch.setattr("highspy.Highs", lambda: 1 / 0)
    start = sscflp.solve(SMALL, "sa-n", callback=lambda result: True)
    result = sscflp.solve(SMALL, "exact", warm_start=None, start=start)
    assert (result.stopped_by, result.cost) == ("error", start.cost)


def test_a_failing_callback_keeps_the_plan():
    result = sscflp.solve(HARD, "its", callback=lambda result: 1 / 0)
    assert (result.status, result.stopped_by) == ("feasible", "error")
    assert "ZeroDivisionError" in result.reason


def pool_of_processes(how):
    return partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context(how))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "pool_of",
    [ThreadPoolExecutor, pool_of_processes("fork"), pool_of_processes("spawn")],
    ids=["threads", "fork", "spawn"],
)
def test_solves_side_by_side_match_those_alone(pool_of):
    """The solves here come first, so that a fork inherits whatever they leave behind."""
    solve = partial(sscflp.solve, SMALL, warm_start=None, **REPEATABLE)
    methods = ["exact", "exact", "auto", "auto", "its", "its"]
    alone = [solve(method).site_of for method in methods]
    with pool_of(2) as pool:
        assert [result.site_of for result in pool.map(solve, methods, timeout=LONG)] == alone


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_pool_can_end_a_worker_in_mid_solve(plan):
    context = multiprocessing.get_context("fork")
    searching = context.Event()
    arguments = {"time_limit": LONG, "callback": lambda result: searching.set()}
    worker = context.Process(target=sscflp.solve, args=(HARD, "sa-n"), kwargs=arguments)
    worker.start()
    searching.wait(LONG)
    worker.terminate()
    worker.join()
    assert worker.exitcode == -signal.SIGTERM


def test_the_imports_of_exact_are_off_the_clock():
    """Each import of a package seems to take an hour."""
    program = """import sys, time, sscflp
clock = time.perf_counter
time.perf_counter = lambda: clock() + 3600 * len({"pyomo", "highspy"} & set(sys.modules))
print(sscflp.solve(sscflp.generate(12, 4), "exact", warm_start=None, time_limit=600).status)"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "optimal"


def test_a_search_imports_nothing_heavy(plan):
    program = """import sys, sscflp
instance = sscflp.Instance(demand=[1], capacity=[1], fixed_cost=1, cost=[[1]])
assert sscflp.solve(instance, "search").cost == 2
print(*{"pyomo", "highspy", "pandas", "networkx", "rich", "mpi4py"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
