"""Each scenario's cost is the optimum, by brute force, of an instance built independently."""

import json

import numpy as np
import pytest
from ruled_oracles import Twin, random_study

import sscflp
from oracles import brute_force, random_instance
from sscflp.hybrid import scenarios


def cost(result):
    return np.inf if result.cost is None else result.cost


@pytest.fixture
def starts(monkeypatch):
    """The start that each solve was given."""
    given, solve = [], scenarios.solve

    def noting(instance, **options):
        given.append(options["start"])
        return solve(instance, **options)

    monkeypatch.setattr(scenarios, "solve", noting)
    return given


@pytest.mark.parametrize("seed", range(12))
def test_scenarios_match_brute_force(seed):
    instance = random_instance(seed, 5, 4)
    most = len(instance.site_ids) - len(instance.must_close)
    counts = range(len(instance.must_open), most + 1)
    for k, result in sscflp.sweep(instance, site_counts=counts).results.items():
        assert cost(result) == pytest.approx(brute_force(instance.replace(min_open=k, max_open=k)))
    for x, result in sscflp.sweep(instance, demand_factors=[0.6, 1.3]).results.items():
        scaled = instance.replace(demand=instance.demand * x, cost=instance.cost * x)
        assert cost(result) == pytest.approx(brute_force(scaled))
    if (best := sscflp.solve(instance)).cost is not None:
        losses = sscflp.site_losses(instance, best).results
        assert sorted(losses) == sorted(best.open_site_ids)
        for site, result in losses.items():
            without = instance.replace(
                must_open=set(instance.must_open) - {site},
                must_close=[*instance.must_close, site],
                min_open=min(instance.min_open, most - 1),
            )
            assert cost(result) == pytest.approx(brute_force(without))


@pytest.mark.parametrize("per_unit", [True, False])
def test_costs_scale_with_demand_in_every_form(per_unit):
    common = {"demand": [2], "capacity": [9], "fixed_cost": [100]}
    whole = 10 if per_unit else 5
    for instance in (
        sscflp.Instance(cost=[[whole]], **common),
        sscflp.Instance(cost=sscflp.Pairs(customer=[0], site=[0], cost=[whole]), **common),
        sscflp.from_points(customers=[[0, 0]], sites=[[3, 4]], per_unit=per_unit, **common),
    ):
        results = sscflp.sweep(instance, demand_factors=[3], per_unit=per_unit).results
        assert results[3].cost == pytest.approx(130 if per_unit else 105)


def test_solves_are_warm_started(starts):
    instance = sscflp.generate(12, 5, ratio=4)
    sscflp.sweep(instance, site_counts=[5, 3, 4])
    best = sscflp.sweep(instance, demand_factors=[1, 1.2]).results[1]
    assert [start is not None for start in starts] == [False, True, True, False, True]
    starts.clear()
    table = sscflp.site_losses(instance, best).tables()["scenarios"]
    assert len(starts) == len(best.open_sites) and all(start.feasible for start in starts)
    assert list(table.extra_cost) == sorted(table.cost - best.cost, reverse=True)


def test_an_interrupt_keeps_the_rows_so_far():
    def interrupt(result):
        if result.instance.min_open == 4:
            raise KeyboardInterrupt

    curve = sscflp.sweep(sscflp.generate(12, 5, ratio=4), site_counts=[3, 4, 5], callback=interrupt)
    assert curve.interrupted and list(curve.results) == [3, 4] and "interrupted" in str(curve)


@pytest.mark.parametrize(
    ("varied", "words"),
    [
        ({}, "one thing"),
        ({"site_counts": [2, 9]}, "holds 9"),
        ({"site_counts": 3}, "a list"),
        ({"demand_factors": [0, float("nan")]}, "holds 0, nan"),
    ],
)
def test_bad_sweeps_are_refused(varied, words):
    with pytest.raises(sscflp.InputError, match=words):
        sscflp.sweep(sscflp.generate(4, 3), **varied)


def twin(instance, aim):
    best = Twin(instance, **aim).optimum()
    return None if best is None else pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_under_rules_and_objectives_each_row_matches_a_twin(seed):
    instance, aim = random_study(seed, 6, 4)
    most = len(instance.site_ids) - len(instance.must_close)
    curve = sscflp.sweep(instance, site_counts=range(1, most + 1), threads=1, **aim)
    for k, result in curve.results.items():
        assert result.value == twin(instance.replace(min_open=k, max_open=k), aim)
    if (best := sscflp.solve(instance, threads=1, **aim)).value is None:
        return
    losses = sscflp.site_losses(instance, best, threads=1)
    for site, result in losses.results.items():
        without = instance.replace(
            must_open=set(instance.must_open) - {site},
            must_close=[*instance.must_close, site],
            min_open=min(instance.min_open, most - 1),
        )
        assert result.value == twin(without, aim)
    values = [r.value for r in losses.results.values() if r.value is not None]
    assert values == sorted(values, reverse=aim["objective"] != "coverage")
    for shown in (curve, losses):
        rows = json.loads(shown.to_json())["scenarios"]
        assert [row["value"] for row in rows] == [r.value for r in shown.results.values()]
        assert ("ost" in str(shown).splitlines()[0]) == (aim["objective"] == "cost" or not rows)
