"""The scheduler, and what the jobs share: the pool, the drafts and the frontier."""

import threading
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import sscflp
from sscflp.heuristics import Budget, Incumbent, Run, Workers, form_of
from sscflp.heuristics.engine.jobs.scheduler import Scheduler, Source
from sscflp.heuristics.engine.leaves.plain.leaf import PlainLeaf
from sscflp.heuristics.engine.leaves.plain.subproblem import Appraisal
from sscflp.heuristics.engine.leaves.rows.leaf import RowsLeaf
from sscflp.heuristics.engine.policy import shares
from sscflp.heuristics.engine.policy.sizes import SIZES
from sscflp.heuristics.engine.state import drafts
from sscflp.heuristics.engine.state.pool import Pool
from sscflp.heuristics.engine.state.working import WorkingPlan
from sscflp.heuristics.engine.tree.frontier import Frontier
from sscflp.heuristics.runtime.record import Record

TWO = sscflp.Instance(demand=[1, 1], capacity=[2, 2], fixed_cost=1, cost=[[1, 5], [1, 5]])


class Counting(Source):
    effort = 1.0

    def __init__(self, log, name, share, compute=lambda budget: None):
        self.log, self.name, self.wanted, self.compute = log, name, share, compute

    def share(self):
        return self.wanted

    def job(self):
        return lambda budget: self.compute(budget) or (lambda: self.log.append(self.name))


def scheduled(sources, budget, instance=TWO, threads=1, callbacks=()):
    run = Run(instance, Incumbent(instance, budget, 0.0, callbacks), budget, Workers(threads), 0)
    scheduler = Scheduler(sources, lambda: None, WorkingPlan(run.incumbent), budget, threads)
    return run, scheduler, lambda: run.workers.run(scheduler.work, budget)


def test_sources_get_jobs_by_their_shares_and_efforts():
    log = []
    sources = [Counting(log, name, share) for name, share in zip("abcd", (1, 3, 3, 0), strict=True)]
    sources[2].effort = 3.0
    scheduled(sources, Budget(None, 100))[2]()
    assert Counter(log) == pytest.approx({"a": 20, "b": 60, "c": 20}, abs=1)


def test_an_idle_source_saves_up_no_time():
    log = []
    late = Counting(log, "late", 0)
    early = Counting(log, "early", 1, lambda _: setattr(late, "wanted", len(log) >= 50))
    scheduled([early, late], Budget(None, 70))[2]()
    assert log[50:].count("late") == pytest.approx(10, abs=1)


def test_a_rival_that_gains_nothing_yields_its_time():
    log = []

    def gain(_):
        return lambda: log.append("gaining") or setattr(working, "gained", working.gained + 0.01)

    sources = [Counting(log, "", 1, gain), Counting(log, "idle", 1)]
    for source in sources:
        source.rival = True
    _, scheduler, work = scheduled(sources, Budget(None, 112))
    (working := scheduler._working).offer(np.array([1, 1]))
    work()
    assert log.count("idle") == pytest.approx(100 * shares.LOSING, abs=2)


def test_a_stuck_job_is_wound_up_and_the_others_go_on(monkeypatch):
    monkeypatch.setattr(shares, "JOB", 0.01)
    log, budget = [], Budget(60)

    def spin(own):
        while not own.halt[0]:  # as a kernel does
            threading.Event().wait(0.001)

    stuck, other = (
        Counting(log, "stuck", 1, spin),
        Counting(log, "other", 1, lambda _: budget.stop("callback")),
    )
    scheduled([stuck, other], budget)[2]()
    assert (log, budget.stopped_by) == (["stuck", "other"], "callback")


def test_callbacks_run_outside_the_locks():
    free, budget = [], Budget(60)

    def try_locks():
        for lock in (scheduler.lock, run.incumbent._lock):
            free.append(lock.acquire(timeout=5))
            lock.release()

    def callback(_):
        (other := threading.Thread(target=try_locks)).start()
        other.join()
        return True

    source = Counting([], "", 1, lambda _: lambda: run.incumbent.offer(np.array([0, 0])))
    run, scheduler, work = scheduled([source], budget, callbacks=[callback])
    work()
    assert free == [True, True]


def candidate(number, bound, packing=1.0):
    state = np.frombuffer(np.int64(number).tobytes(), np.int8)
    return PlainLeaf(state, bound, Appraisal(bound - packing, np.empty(0), 0.1, bound, np.empty(0)))


def test_the_pool_gives_the_most_hopeful_set_once_and_forgets_the_beaten(monkeypatch):
    monkeypatch.setattr(SIZES, "waiting_sets", 6)
    pool = Pool()
    for number, bound in [*enumerate([15, 11, 19, 13, 17, 12, 18, 30]), (1, 5)]:
        pool.add(candidate(number, bound), cutoff=20)
    assert pool.knows(candidate(7, 0).state) and not pool.knows(candidate(8, 0).state)
    first = pool.take()
    first.tries, first.cost = 3, 19.0
    pool.push(first, cutoff=20)
    assert [pool.take().appraisal.bound for _ in range(2)] == [11, 12]
    assert pool.best(cutoff=13.5).appraisal.bound == 13
    assert pool.best(cutoff=13) is None


def test_a_draft_leads_while_it_promises_to_beat_the_best_plan(monkeypatch):
    monkeypatch.setattr(SIZES, "draft_sites", 1)
    monkeypatch.setattr(SIZES, "fillable", 1)
    best = Incumbent(TWO, Budget(None), 0.0)
    kept, filling = drafts.Drafts(best), best.form.solution(np.array([0, 1]))
    best.offer(np.array([1, 1]))
    assert (kept.in_use, kept.cutoff) == (False, np.inf)
    kept.consider(candidate(0, 10.5), filling)
    assert kept.leader is None
    kept.consider(candidate(1, 5), filling)
    kept.consider(candidate(2, 6), filling)
    assert (kept.leader.expected, kept.leader.holder.record.cost) == (5 + drafts.POLISHED, 8)
    assert kept.cutoff == pytest.approx(5 + drafts.POLISHED - drafts.MARGIN)
    kept.leader.passes = drafts.PASSES
    assert kept.leader is None
    kept.consider(candidate(3, 5), filling)
    best.offer(np.array([0, 0]))
    assert kept.leader is None


def test_a_full_frontier_goes_depth_first_and_loses_no_node(monkeypatch):
    monkeypatch.setattr(SIZES, "frontier_bytes", 30)
    frontier = Frontier(node_bytes=10)
    for bound in (5, 3, 4, 1, 9):
        frontier.push(SimpleNamespace(bound=bound))
    assert (len(frontier), frontier.top, frontier.bound) == (5, 3, 1)
    assert not frontier.overfull
    monkeypatch.setattr(SIZES, "overfull_bytes", 49)
    assert frontier.overfull
    frontier.prune(cutoff=4)
    taken = [frontier.take() for _ in range(5)]
    assert [node.bound for node in taken] == [9, 1, 3, 4, 5]
    for node, left in zip(taken, (1, 3, 4, 5, np.inf), strict=True):
        frontier.done(node)
        assert frontier.bound == left


def test_a_hastened_set_is_tried_next():
    pool, sets = Pool(), np.eye(3, dtype=np.int8)
    for bound, state in enumerate(sets):
        pool.add(RowsLeaf(state, float(bound), None), 9.0)
    pool.hasten(sets[2].tobytes())
    assert [pool.take().bound for _ in sets] == [2, 0, 1]


def test_a_tightened_row_makes_the_working_plan_keep_a_margin():
    limit = sscflp.PairLimit("co2", [[2, 0], [2, 0]], at_most=4)
    working = WorkingPlan(Record(form_of(TWO.replace(rules=[limit])), Budget(None)))
    assert working.offer(np.array([0, 0])) and working.safe.cost == 3
    working.tighten(working.safe, np.array([1.0]))
    assert working.safe is None and not working.feasible
    for assignment in [1, 1], [0, 1], [0, 0]:
        working.offer(np.array(assignment))
    assert (working.safe.cost, working.record.cost) == (8, 3)
