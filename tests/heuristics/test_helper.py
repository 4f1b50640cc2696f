"""The second process that shares the first compilation."""

import sys
import time
from pathlib import Path

import pytest

from sscflp.heuristics.compile import helper

WORK = """import os, pathlib, time

def work(name):
    pathlib.Path(name + ".tmp").write_text(str(os.getpid()))
    os.replace(name + ".tmp", name)
    time.sleep(600)
"""


@pytest.fixture
def work(tmp_path, monkeypatch):
    """A function that only this process's search path leads to."""
    (tmp_path / "errand.py").write_text(WORK)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(helper, "available_cores", lambda: 2)
    for name in ("errand", "mpi4py.MPI"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    return __import__("errand").work


def test_it_works_beside_the_block_and_ends_with_it(work, tmp_path):
    sign, deadline = tmp_path / "sign", time.monotonic() + 120
    with pytest.raises(KeyboardInterrupt), helper.beside(work, str(sign)):
        while not sign.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        raise KeyboardInterrupt
    with pytest.raises(ProcessLookupError):
        helper.os.kill(int(sign.read_text()), 0)


def test_the_host_of_an_embedded_python_is_not_started(work, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(Path("/opt/maps/qgis")))
    monkeypatch.setattr(helper.subprocess, "Popen", lambda *_, **__: pytest.fail("started"))
    with helper.beside(work, "unused"):
        pass
