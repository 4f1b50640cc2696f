"""Whatever is done to a model, the answer is that of HiGHS on the same model."""

import math
import os

import numpy as np
import pytest
from pyomo_models import assert_values_fit, edit, highs_optimum, plain_instance, textbook

import sscflp
from oracles import brute_force, random_instance
from sscflp.hybrid.modeller import search

SEEDS = range(int(os.environ.get("SSCFLP_MODEL_SEEDS", 50)))


def edited_model(seed):
    rng = np.random.default_rng(seed)
    if seed % 2:
        model, x, y = textbook(plain_instance(seed), seed)
    else:
        rules = [{}, {"unserved_penalty": 4}, {"min_open": 2, "max_open": 3}, {"must_open": ["2"]}]
        instance = plain_instance(seed, **rules[rng.integers(4)])
        model = sscflp.build_model(instance, strengthened=rng.random() < 0.3)
        x, y = model.x, model.y
    for _ in range(rng.integers(1, 4)):
        edit(model, list(x.values()), list(y.values()), rng)
    return model


@pytest.mark.parametrize("route", ["small", "large", "exact"])
@pytest.mark.parametrize("seed", SEEDS)
def test_equals_highs(seed, route, monkeypatch):
    if route == "large":  # prices and regions
        monkeypatch.setattr(search, "SMALL", 0)
        monkeypatch.setattr(search, "PATIENCE", 2)
    model = edited_model(seed)
    optimum = highs_optimum(model)
    method = "exact" if route == "exact" else "auto"
    result = sscflp.solve(model, method, threads=1 + seed % 3 // 2, time_limit=30)
    if optimum is None:
        assert result.status == "infeasible", result.reason
    else:
        assert result.status == "optimal", result.reason
        assert result.cost == pytest.approx(optimum, abs=1e-4)
        assert_values_fit(model, result.cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_unedited_model_is_its_instance(seed):
    instance = random_instance(seed)
    optimum = brute_force(instance)
    result = sscflp.solve(sscflp.build_model(instance, strengthened=seed % 2), threads=1)
    if math.isinf(optimum):
        assert result.status == "infeasible", result.reason
    else:
        assert result.status == "optimal", result.reason
        assert result.cost == pytest.approx(optimum, rel=1e-9)
        checked = sscflp.evaluate(instance, result)
        assert checked.feasible
        assert checked.cost == pytest.approx(optimum, rel=1e-9)
