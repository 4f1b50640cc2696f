"""The time may run out at any step of reading a model."""

import itertools

import sscflp
from sscflp.hybrid.modeller import answer


def test_whenever_the_time_runs_out_there_is_a_result(monkeypatch):
    watch, instance, left = answer.watch, sscflp.generate(12, 4), [0]

    def watching(budget):
        left[0] -= 1
        if left[0] < 0:
            budget.stop("time")
        watch(budget)

    monkeypatch.setattr(answer, "watch", watching)
    for looks in itertools.count():
        left[0] = looks
        result = sscflp.solve(sscflp.build_model(instance), threads=1)
        if left[0] >= 0:
            break
        assert result.stopped_by == "time"
    assert looks > 3 and result.status == "optimal"
