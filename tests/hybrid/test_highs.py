import math
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from pyomo_models import plain_instance

import sscflp
from sscflp.heuristics import Budget
from sscflp.hybrid.mip.highs import run_highs
from sscflp.hybrid.mip.reading import read_model
from sscflp.hybrid.mip.solving import MipSettings, loaded_highs, solve_program


def loaded(threads=1, customers=10, sites=4):
    model = sscflp.build_model(plain_instance(0, customers, sites))
    return loaded_highs(read_model(model).program, MipSettings(threads=threads))


def optimum(threads=1):
    outcome = run_highs(loaded(threads), Budget(30))
    assert outcome.ending == "optimal"
    return round(outcome.bound)


def test_thread_counts_may_change_and_runs_overlap():
    found = [optimum(threads) for threads in (1, 2, 3, 1)]
    with ThreadPoolExecutor(3) as pool:
        found += pool.map(lambda h: round(run_highs(h, Budget(30)).bound), map(loaded, (2, 1, 2)))
    assert len(set(found)) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_can_solve():
    expected = optimum(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(optimum, (2,)).get(60) == expected


def test_a_stop_keeps_the_solution():
    budget, seen = Budget(None), []

    def note(values):
        seen.append(values)
        budget.stop("interrupt")

    outcome = run_highs(loaded(customers=150, sites=30), budget, note)
    assert outcome.ending == "stopped"
    assert np.array_equal(outcome.values, seen[-1])


@pytest.mark.parametrize("fault", ["hangs", "raises"])
def test_a_highs_that_misbehaves_is_left_with_its_solution_kept(fault):
    highs, released, budget = mock.Mock(), threading.Event(), Budget(None)

    def run():
        found = highs.cbMipImprovingSolution.subscribe.call_args.args[0]
        found(mock.Mock(data_out=mock.Mock(mip_solution=[1.0, 0.0])))
        if fault == "raises":
            raise MemoryError
        budget.stop("time")
        released.wait(60)

    highs.run = run
    outcome = run_highs(highs, budget)
    released.set()
    assert outcome.ending == {"hangs": "stopped", "raises": "failed"}[fault]
    assert (outcome.values.tolist(), outcome.bound) == ([1, 0], -math.inf)


def test_the_interpreter_exits_cleanly_while_highs_runs():
    code = f"""
import sys
sys.path[:0] = {[str(folder) for folder in Path(__file__).parents[:2]]}
from test_highs import Budget, loaded, run_highs
run_highs(loaded(customers=200, sites=40), Budget(None), lambda _: sys.exit(7))
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 7


@pytest.mark.parametrize("seed", range(6))
def test_a_cutoff_hides_no_cheaper_solution_and_caps_the_bound(seed):
    instance, scale = plain_instance(seed, 12, 5), [1, 0.001][seed % 2]
    program = read_model(sscflp.build_model(instance)).program
    program = program.replace(cost=program.cost * scale, offset=7.0)
    best = 7 + scale * sscflp.solve(instance, threads=1).cost
    for margin, ending in (-20, "infeasible"), (-0.5, "infeasible"), (0.5, "optimal"):
        keeper, cutoff = mock.Mock(start=lambda: None), best + scale * margin
        assert solve_program(program, keeper, Budget(30), MipSettings(cutoff=cutoff))[0] == ending
        bound = max(call.args[0] for call in keeper.raise_bound.call_args_list)
        assert bound == pytest.approx(min(best, cutoff), rel=1e-9)
