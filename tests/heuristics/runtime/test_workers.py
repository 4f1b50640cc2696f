"""Threads that meet, leave and fail."""

import threading

from sscflp.heuristics import Budget, Workers


def test_all_get_the_best_payload_until_one_leaves():
    workers, seen = Workers(3), {worker: [] for worker in range(3)}

    def task(worker):
        for turn in range(200 if worker == 1 else 300):
            seen[worker].append(workers.meet(worker, (worker - turn) % 3, worker))

    for _ in range(2):
        workers.run(task, Budget(None))
    winners = [turn % 3 for turn in range(200)]
    assert seen[1] == winners * 2
    assert seen[0] == seen[2] == (winners + [None] * 100) * 2


def test_a_thread_that_cannot_start_releases_the_others(monkeypatch):
    workers, budget, seen = Workers(2), Budget(None), []
    start = threading.Thread.start

    def start_only_one(thread):
        monkeypatch.setattr(threading.Thread, "start", lambda _: 1 / 0)
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_only_one)
    workers.run(lambda worker: seen.append(workers.meet(worker, 0, worker)), budget)
    assert (seen, budget.stopped_by) == ([None], "error")


def test_a_part_stops_with_its_whole_but_not_the_other_way_round():
    whole = Budget(None)
    first, second = whole.part(0), whole.part(60)
    assert first.stopped()
    assert not whole.stopped()
    whole.stop("interrupt")
    assert (first.stopped_by, second.stopped_by, second.halt[0]) == ("time", "interrupt", 1)
