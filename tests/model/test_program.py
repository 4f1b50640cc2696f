import math
import os
import re
import shutil
import subprocess

import highspy
import numpy as np
import pytest
from pyomo_models import highs_optimum, plain_instance
from supply_oracles import NetworkTwin, random_network

import sscflp
from oracles import brute_force
from sscflp.model import program

AWKWARD = ["a b", "a_b", "ab", "ab.3", "e1\nEnd", "Zürich", "<=", "x" * 300]


def awkward_instance():
    instance = plain_instance(0, customers=5, sites=4, unserved_penalty=[9, 1, 9, np.inf, 9])
    return instance.replace(
        demand=[0, *instance.demand[1:]],
        capacity=[np.inf, *instance.capacity[1:]],
        cost=np.where(np.eye(5, 4), np.inf, instance.cost),
        customer_ids=AWKWARD[:5],
        site_ids=AWKWARD[4:],
        must_open=["<="],
        must_close=["Zürich"],
        min_open=2,
        max_open=3,
    )


@pytest.mark.parametrize("strengthened", [False, True])
def test_the_model_is_indexed_by_ids_and_keeps_every_rule(strengthened):
    instance = awkward_instance()
    model = sscflp.build_model(instance, strengthened=strengthened)
    assert ("a b", "Zürich") in model.x
    assert ("a b", "e1\nEnd") not in model.x
    assert highs_optimum(model) == pytest.approx(brute_force(instance))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("feasible", [True, False])
def test_an_exported_file_has_the_same_optimum(tmp_path, suffix, feasible):
    instance = awkward_instance()
    if not feasible:
        instance = instance.replace(cost=np.full((5, 4), np.inf))
    program.export(instance, path := tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)  # the first run on a thread fixes the number for all later
    highs.silent()
    assert highs.readModel(str(path)).name != "kError"
    highs.startSolve().join()
    solved = highs.getModelStatus().name == "kOptimal"
    assert (highs.getObjectiveValue() if solved else math.inf) == pytest.approx(
        brute_force(instance)
    )
    assert list(tmp_path.iterdir()) == [path]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(sscflp.InputError, match=r"\.lp or \.mps"):
        program.export(awkward_instance(), tmp_path / "model.txt")


def solved_elsewhere(solver, path):
    """The optimum that CBC or GLPK finds in a file; None if it proves that there is none."""
    answer = path.with_suffix(".txt")
    reading = {".lp": "--lp", ".mps": "--freemps"}[path.suffix]
    rest = [path, "solve", "solution", answer] if solver == "cbc" else [reading, path, "-o", answer]
    subprocess.run([solver, *rest], check=True, capture_output=True, timeout=60)
    text = answer.read_text()
    if re.search("nfeasible -|INTEGER EMPTY", text):
        return None
    pattern = r"Optimal - objective value (\S+)|OPTIMAL\nObjective: +\w+ = (\S+)"
    return float("".join(re.search(pattern, text).groups("")))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SSCFLP_SEEDS", 12))))
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_cbc_and_glpk_solve_an_exported_file(tmp_path, caplog, seed, suffix):
    if not (shutil.which("cbc") and shutil.which("glpsol")):
        pytest.skip("needs CBC and GLPK")
    instance, goal = random_network(seed)
    goal = goal if seed % 4 else {"objective": "coverage", "within": 9}
    program.export(instance, path := tmp_path / f"model.{suffix}", strengthened=seed % 2, **goal)
    assert not caplog.records
    best = NetworkTwin(instance, **goal).optimum()
    sign = -1 if suffix == "mps" and goal["objective"] == "coverage" else 1
    for solver in ("cbc", "glpsol"):
        found = solved_elsewhere(solver, path)
        assert found is None if best is None else found == pytest.approx(sign * best, abs=1e-4)


def test_an_export_replaces_only_our_own_file(tmp_path):
    (path := tmp_path / "model.lp").write_text("min\nobj: x\nend\n")
    with pytest.raises(sscflp.InputError, match=r"model\.lp"):
        program.export(awkward_instance(), path)
    program.export(awkward_instance(), path, overwrite=True)
    for copy in (tmp_path / "copy.lp", tmp_path / "copy.mps"):
        program.export(awkward_instance(), source := path.with_suffix(copy.suffix))
        shutil.copy(source, copy)
        program.export(awkward_instance(), copy, strengthened=True)
        assert "only_if_open" in copy.read_text()
