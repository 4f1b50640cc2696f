"""Variables in registers mean what they mean in Python, and count their references."""

import sys
import tracemalloc
from collections import namedtuple
from typing import NamedTuple

import numba
import numpy as np

from sscflp.heuristics.compile import jit
from sscflp.model import Floats


class Inner(NamedTuple):
    values: Floats
    step: float


class Outer(NamedTuple):
    inner: Inner
    other: Floats


Inner.__module__ = Outer.__module__ = "sscflp"  # only our own bundles go by address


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


@jit.allocator
def shifted(inner: Inner, by: float) -> Inner:
    values = inner.values.copy()
    values[0] += by
    return Inner(values, inner.step)


@jit.entry
def rebuilt(outer: Outer, rounds: int) -> Inner:
    """Each round's bundle takes the place of the last one's, whose field lives on."""
    last = outer.inner
    for k in range(rounds):
        made = Outer(shifted(last, 1.0), outer.other)
        last = made.inner if lagging(made, 1) > 0 and k % 2 == 0 else last
    return last


def test_a_bundle_that_is_made_in_a_loop_keeps_its_fields_and_leaks_none(tmp_path, monkeypatch):
    monkeypatch.setenv("SSCFLP_CACHE", str(tmp_path))
    jit.prepare(__name__)
    outer = Outer(Inner(np.ones(100_000), 0.5), np.ones(2))
    counts = list(map(sys.getrefcount, [outer.other, outer.inner.values]))
    tracemalloc.start()
    firsts = [rebuilt(outer, rounds).values[0] for rounds in (0, 1, 2, 40)]
    left, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert firsts == [1, 2, 2, 21]
    assert left < 400_000 < peak < 4_000_000
    after = list(map(sys.getrefcount, [outer.other, outer.inner.values]))
    assert after == counts


def test_other_programs_tuples_are_left_alone():
    Foreign = namedtuple("Foreign", "values step", module="elsewhere")
    total = numba.njit(lambda one: one.values.sum() * one.step)
    assert total(Foreign(np.ones(3), 0.5)) == 1.5
    assert "dereferenceable(64)" not in total.inspect_llvm(total.signatures[0])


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
