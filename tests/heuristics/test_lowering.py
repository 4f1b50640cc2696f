"""Variables in registers mean what they mean in Python, and count their references."""

import sys
from typing import NamedTuple

import numpy as np

from sscflp.heuristics.compile import jit
from sscflp.model import Floats


class Inner(NamedTuple):
    values: Floats
    step: float


class Outer(NamedTuple):
    inner: Inner
    other: Floats


@jit.kernel
def lagging(outer: Outer, rounds: int) -> float:
    total = 0.0
    for k in range(rounds):
        if k % 3 == 0:
            earlier = outer.inner.values[k] * outer.inner.step
        total += earlier  # assigned in one place, but mostly in a round before
    return total


@jit.entry
def mixed(outer: Outer, swapped: Floats, rounds: int) -> Outer:
    kept = outer.inner.values
    for _ in range(rounds):
        fresh = swapped.copy()
        fresh[0] += lagging(outer, rounds)
        swapped = fresh
    return Outer(Inner(kept, 2 * outer.inner.step), swapped)


def test_results_and_references_are_those_of_python(tmp_path, monkeypatch):
    monkeypatch.setenv("SSCFLP_CACHE", str(tmp_path))
    jit.prepare(__name__)
    assert jit._linking is None or jit._linking._Compiler.linking
    arrays = np.arange(1.0, 9), np.ones(2), np.zeros(3)
    outer = Outer(Inner(arrays[0], 0.5), arrays[1])
    counts = list(map(sys.getrefcount, arrays))
    for rounds in (0, 1, 8):
        found = mixed(outer, arrays[2], rounds)
        assert found.inner.values is arrays[0] and found.inner.step == 1
        assert found.other.tolist() == [rounds * lagging.py_func(outer, rounds), 0, 0]
    del found
    assert list(map(sys.getrefcount, arrays)) == counts
