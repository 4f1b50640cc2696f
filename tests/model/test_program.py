import math

import highspy
import numpy as np
import pytest
from pyomo_models import highs_optimum, plain_instance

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
