"""The processes that share the first compilation."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from sscflp.heuristics.compile import sharing
from sscflp.heuristics.compile.ordering import sort_by, split, threshold
from sscflp.heuristics.compile.vectors import dot

WORK = """import os, pathlib, time

def work(name):
    pathlib.Path(name + ".tmp").write_text(str(os.getpid()))
    os.replace(name + ".tmp", name)
    time.sleep(600)
"""
PARENT = """import errand, sys, time
from sscflp.heuristics.compile import sharing
with sharing.beside(errand.work, sys.argv[1], 1):
    time.sleep(600)
"""


@pytest.fixture
def work(tmp_path, monkeypatch):
    """A function that only this process's search path leads to."""
    (tmp_path / "errand.py").write_text(WORK)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "errand", raising=False)
    return __import__("errand").work


def until(is_so):
    deadline = time.monotonic() + 120
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_running(sign):
    try:
        return psutil.Process(int(sign.read_text())).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_helper_works_beside_the_block_and_ends_with_it(work, tmp_path):
    sign = tmp_path / "sign"
    with pytest.raises(KeyboardInterrupt), sharing.beside(work, str(sign), 1):
        until(sign.exists)
        assert is_running(sign)
        raise KeyboardInterrupt
    assert not is_running(sign)


def test_a_helper_does_not_outlive_a_parent_that_is_killed(work, tmp_path):
    sign, paths = tmp_path / "sign", {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", PARENT, sign], env=os.environ | paths) as parent:
        try:
            until(sign.exists)
        finally:
            parent.kill()
    until(lambda: not is_running(sign))


def test_each_core_gets_a_process_unless_python_is_embedded(monkeypatch):
    monkeypatch.delitem(sys.modules, "mpi4py.MPI", raising=False)
    monkeypatch.setattr(sharing, "available_cores", lambda: 4)
    assert sharing.helpers_for([dot, split]) == 0
    assert sharing.helpers_for([threshold] * 1000) == 3
    monkeypatch.setattr(sys, "executable", str(Path("/opt/maps/qgis")))
    assert sharing.helpers_for([threshold] * 1000) == 0


def test_the_largest_come_first_and_what_is_begun_or_done_is_left(tmp_path):
    missing = {one: tmp_path / one.__name__ for one in (dot, split, sort_by, threshold)}
    compiled = []

    def fill(one):
        compiled.append(one)
        missing[one].mkdir()
        (missing[one] / "entry.nbc").touch()

    fill(sort_by)
    with sharing.claimed(missing[split]):
        sharing.take_turns(missing, fill)
    assert compiled == [sort_by, threshold, dot]
