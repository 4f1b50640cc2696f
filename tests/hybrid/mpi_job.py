"""Run under mpirun by test_mpi.py. Every rank writes what it saw in each scenario to a file."""

import json
import os
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np

import sscflp
from sscflp.heuristics import Ranks
from sscflp.heuristics.engine.jobs.dive import Diving
from sscflp.heuristics.engine.jobs.exchange import Exchanging
from sscflp.heuristics.engine.jobs.lift import Bounding, Lifting
from sscflp.heuristics.engine.jobs.root import Rooting
from sscflp.heuristics.engine.policy.sizes import SIZES
from sscflp.heuristics.engine.ranked_tree import RankedTree
from sscflp.heuristics.runtime import ranks
from sscflp.hybrid import world

comm = world()
RANK, LAST = comm.rank, comm.rank == comm.size - 1
SEARCH = "sscflp.hybrid.methods._search_here"
REPEATABLE = {"time_limit": None, "max_iterations": 20}

# Sending the one customer to site j costs 10 - j.
LADDER = sscflp.Instance(demand=[1], capacity=[1] * 5, fixed_cost=0, cost=[[10, 9, 8, 7, 6]])
MEDIUM = sscflp.generate(customers=30, sites=8, ratio=3, seed=3)


def outcome(problem, **arguments):
    try:
        result = sscflp.solve(problem, **{"comm": comm, **arguments})
    except Exception as error:
        return {"error": type(error).__name__, "message": str(error)}
    names = ("status", "stopped_by", "reason", "cost", "bound", "seconds", "site_of", "history")
    return {name: getattr(result, name) for name in names}


def with_method(method, **arguments):
    """Solve with `method(run)` in place of a real search."""
    with mock.patch(SEARCH, lambda run, *_: method(run)):
        return outcome(LADDER if RANK == 0 else None, method="sa-n", **arguments)


def wait_for_stop(run):
    while not run.budget.stopped():
        time.sleep(0.005)


def plan_and_bound_from_different_ranks():
    def method(run):
        if LAST:
            run.incumbent.offer([4])
        if RANK == 0:
            run.incumbent.raise_bound(6)
        wait_for_stop(run)

    return with_method(method)


def improvements_in_different_places():
    """Each of two ranks has the better site for one of two customers."""
    cost = [[1, 5, 9, 9], [9, 9, 1, 7]]
    apart = sscflp.Instance(demand=[1, 1], capacity=[1] * 4, fixed_cost=0, cost=cost)

    def method(run):
        run.incumbent.offer([1, 2] if LAST else [0, 3])
        run.incumbent.raise_bound(2)
        wait_for_stop(run)

    with mock.patch(SEARCH, lambda run, *_: method(run)):
        return outcome(apart, method="sa-n")


def meetings():
    seen = []

    def method(run):
        def task(worker):
            # The last worker leaves early, which must release all the others.
            for turn in range(10 if worker == run.workers.count - 1 else 99):
                score = 0 if turn == 9 else (worker - turn) % run.workers.count
                winner = run.workers.meet(worker, score, worker)
                if worker % 2 == 0:
                    seen.append(winner)
                if winner is None:
                    break

        run.workers.run(task, run.budget)
        run.workers.run(task, run.budget)

    with_method(method, threads=2)
    return seen


def trouble_on_last_rank(trouble):
    def method(run):
        def task(worker):
            if LAST:
                trouble()
            while run.workers.meet(worker, 0, 0) is not None and not run.budget.stopped():
                pass

        run.incumbent.offer([RANK])
        run.workers.run(task, run.budget)
        wait_for_stop(run)

    return with_method(method)


def failure():
    return trouble_on_last_rank(lambda: 1 / 0)


def sigterm():
    return trouble_on_last_rank(lambda: os.kill(os.getpid(), signal.SIGTERM))


def callback():
    def method(run):
        if LAST:
            run.incumbent.offer([2])
        wait_for_stop(run)

    return with_method(method, callback=lambda result: True)


def repeatable_ranks_share_only_at_the_end():
    seen = []

    def method(run):
        run.incumbent.offer([RANK])
        time.sleep(0.1)
        seen.append(run.incumbent.cost)

    return [with_method(method, **REPEATABLE)["cost"], *seen]


def idle_share_of_a_core():
    with_method(lambda run: None)
    before, started = time.process_time(), time.perf_counter()
    with_method(lambda run: time.sleep(0.5 * (RANK == 0)))
    return (time.process_time() - before) / (time.perf_counter() - started)


def default_threads():
    seen = []
    with mock.patch(SEARCH, lambda run, *_: seen.append(run.workers)):
        outcome(LADDER, method="exact", warm_start=None)
    assert isinstance(seen[0], Ranks)
    return seen[0].threads


def bad_option_on_last_rank():
    return outcome(LADDER, method="magic" if LAST else "auto")


def bad_start():
    return outcome(LADDER, start=[1, 2, 3])


def no_instance():
    return outcome(None)


def not_a_communicator():
    return outcome(LADDER, comm="world")


def infeasible():
    return outcome(LADDER.replace(demand=[2]))


def methods():
    problem = MEDIUM if RANK == 0 else None
    return {name: outcome(problem, method=name, **REPEATABLE) for name in sscflp.hybrid.METHODS}


def branching(seed, ruled):
    plain = sscflp.generate(customers=50, sites=25, ratio=2.5, seed=seed)
    rules = [sscflp.MinLoad(0.5 * plain.capacity), sscflp.SiteLimit(plain.site_ids[:12], at_most=3)]
    return plain.replace(rules=rules * ruled)


def divided_trees(count=12, ruled=False):
    """With rounds so quick that nodes travel, and no dives to find the optimum by luck."""
    seen, give, dealt = [], RankedTree.give, []

    def counting(*arguments):
        dealt.extend(nodes := give(*arguments))
        return nodes

    with (
        mock.patch.object(ranks, "TICK", 0.0005),
        mock.patch.object(RankedTree, "give", counting),
        mock.patch.object(Diving, "share", lambda _: 0.0),
    ):
        for seed in range(count):
            seen.append(outcome(branching(seed, ruled), method="search", threads=1))
    seeds = range(RANK, count, comm.size)
    alone = comm.allreduce([(seed, sscflp.solve(branching(seed, ruled)).cost) for seed in seeds])
    optima = [cost for _, cost in sorted(alone)]
    return {"results": seen, "optima": optima, "dealt": comm.allreduce(len(dealt))}


def divided_trees_under_rules():
    return divided_trees(3, ruled=True)


def methods_again():
    return methods()


def under_a_time_limit():
    chosen = [("sa-f", "auto"), ("search", "auto"), ("exact", "its")]
    return [outcome(MEDIUM, method=m, warm_start=w, time_limit=0.5, threads=2) for m, w in chosen]


def divided_levels():
    """Which of a coarse level's jobs this rank did, in a search that ends with the gap proved."""
    rng, done = np.random.default_rng(0), set()
    many = sscflp.from_points(
        customers=rng.random((40_000, 2)),
        sites=rng.random((600, 2)),
        demand=rng.integers(1, 9, 40_000),
        capacity=20_000,
        fixed_cost=1000,
    )

    def noting(kind, job):
        def noted(source):
            if len(source._search.record.form.demand) < 40_000:
                done.add(kind.__name__)
            return job(source)

        return mock.patch.object(kind, "job", noted)

    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(SIZES, "stalled_jobs", 10**6))
        for kind in Rooting, Lifting, Bounding, Exchanging:
            stack.enter_context(noting(kind, kind.job))
        result = sscflp.solve(many, comm=comm, gap=0.04, threads=1)
    return [result.status, result.cost, sscflp.evaluate(many, result).cost, sorted(done)]


def under_rules():
    """Sizes and shares must reach every rank, and so must the conflict that rank 0 explains."""
    room, fixed = np.tile([0.6, 1.2], 8) * MEDIUM.capacity.mean(), np.tile([300, 500], 8)
    sites = np.repeat(MEDIUM.site_ids, 2).tolist()
    sizes = sscflp.Sizes(site=sites, name=["s", "l"] * 8, capacity=room, fixed_cost=fixed)
    ruled, seen = MEDIUM.replace(rules=[sizes], splittable=True), []
    for instance, arguments in [
        (ruled, {"method": "search"}),
        (ruled, {"objective": "worst-distance"}),
        (ruled.replace(rules=[sizes, sscflp.Budget(600)]), {}),
    ]:
        result = sscflp.solve(instance if RANK == 0 else None, comm=comm, **arguments)
        shares = result.flows and result.flows.share.tolist()
        alone = sscflp.solve(instance, threads=1, **arguments).value
        seen.append([result.status, result.value, alone, result.reason, result.size_of, shares])
    return seen


def a_plan_under_rules_from_the_last_rank():
    def search(run, *_):
        if LAST:
            run.incumbent.offer([4])
        if RANK == 0:
            run.incumbent.raise_bound(6)
        wait_for_stop(run)

    with mock.patch(SEARCH, search):
        return outcome(LADDER.replace(rules=[sscflp.MinLoad(1)]))


def pyomo_model():
    return outcome(sscflp.build_model(LADDER) if RANK == 0 else None)


def broken_conversation():
    """Not even a failure in the exchange itself may leave the others waiting."""
    if LAST:
        mock.patch.object(np, "empty_like", side_effect=MemoryError("planted")).start()
    return outcome(LADDER)


if __name__ == "__main__":
    folder, *names = sys.argv[1:]
    observed = {name: globals()[name]() for name in names}
    Path(folder, f"{RANK}.json").write_text(json.dumps(observed))
