"""The scripts behind the documented figures run, and report what they should."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import sscflp
from oracles import SHARED, needs_shared
from sscflp.scripts.measure import deadlines
from sscflp.scripts.measure.cases import case


def output(script, *arguments):
    command = [sys.executable, "-m", f"sscflp.scripts.measure.{script}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def data(monkeypatch):
    monkeypatch.setenv("SSCFLP_DATA", str(SHARED / "benchmarks"))


def test_solve_reports_the_proof():
    row = output("solve", "30x6x3:20").splitlines()[-1]
    assert row.startswith("| 30 × 6, ratio 3 |")
    assert "| proved |" in row


@needs_shared
def test_scaled_demands_keep_the_optimum(data):
    assert output("demands", "holmberg/p1").splitlines()[-1] == "| Mean | 0.0000% | 0.000% |"


@needs_shared
def test_peers_reach_the_known_optimum(data, tmp_path):
    solvers = ["sscflp", "highs", "highs-strong"]
    said = output("peers", "holmberg/p1", "--solvers", *solvers, "--plot", tmp_path / "gaps.png")
    for solver in solvers:
        assert f"holmberg / {solver}: mean gap 0.0000%, proved 1 of 1" in said
    assert (tmp_path / "gaps.png").read_bytes().startswith(b"\x89PNG")


def test_towns_keep_the_sizes_and_crowd_the_customers():
    (label, towns), (_, even) = case("towns-2000x200x4"), case("2000x200x4")
    assert label == "2,000 × 200, ratio 4, in towns"
    assert towns.demand.sum() == pytest.approx(even.demand.sum(), rel=0.02)
    busiest = [np.histogram2d(*one.locations.customers.T, 10)[0].max() for one in (towns, even)]
    assert busiest[0] > 3 * busiest[1]


def test_deadlines_reports_how_long_each_solve_ran_past_its_limit(monkeypatch, capsys):
    now = [0.0]

    def solve(instance, method, time_limit, **_):
        now[0] += 1.5 * time_limit

    monkeypatch.setattr(sscflp, "solve", solve)
    monkeypatch.setattr(deadlines, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    deadlines.main(["60x12", "--methods", "sa-f", "--limits", "1", "4"])
    assert capsys.readouterr().out.splitlines()[-1] == "| 60 × 12, ratio 3, `sa-f` | 0.50 | 2.00 |"


def test_deadlines_can_stop_a_solve_by_a_signal(monkeypatch):
    results, solve = [], sscflp.solve
    monkeypatch.setattr(sscflp, "solve", lambda *a, **k: results.append(solve(*a, **k)))
    instance = case("60x12")[1]
    sscflp.solve(instance, "sa-f", time_limit=0.01)
    deadlines.lateness(instance, "sa-f", 0.5, by_signal=True)
    assert results[-1].stopped_by == "interrupt"
