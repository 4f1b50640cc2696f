"""Each scenario's cost is the optimum, by brute force, of an instance built independently."""

import json

import numpy as np
import pytest
from ruled_oracles import Twin, random_study
from supply_oracles import NetworkTwin, random_network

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
    sscflp.sweep(instance, demand_factors=[1, 1.2])
    assert [start is not None for start in starts] == [False, True, True, False, True]
    best = sscflp.solve(instance)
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


def approximately(best):
    return None if best is None else pytest.approx(best, rel=1e-6, abs=1e-6)


def twin(instance, aim):
    return approximately(Twin(instance, **aim).optimum())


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


def test_a_sweep_says_which_limits_it_sets_aside():
    instance = sscflp.generate(6, 4, ratio=6).replace(min_open=2, max_open=3)
    said = str(sscflp.sweep(instance, site_counts=[1, 2, 4]))
    assert "at least 2 open sites. That limit is set aside for 1." in said
    assert "at most 3 open sites. That limit is set aside for 4." in said
    assert "set aside" not in str(sscflp.sweep(instance, site_counts=[2, 3]))


def test_losses_from_a_poor_plan_are_no_savings():
    instance = sscflp.generate(6, 4, ratio=6)
    poor, best = np.arange(6) % 4, sscflp.solve(instance, method="exact").cost
    losses = sscflp.site_losses(instance, poor)
    table = losses.tables()["scenarios"]
    assert losses.baseline.cost > best and sorted(losses.results) == list(instance.site_ids)
    assert list(table.extra_cost) == pytest.approx(list(table.cost - best))
    assert table.extra_cost.iloc[0] > 0 == pytest.approx(table.extra_cost.iloc[-1])


@pytest.mark.parametrize("seed", range(8))
def test_with_plants_each_row_matches_a_twin(seed):
    instance, aim = random_network(seed, 5, 3, supplied=1, nearest=0)

    def twin(scenario):
        return approximately(NetworkTwin(scenario, **aim).optimum())

    for result in sscflp.sweep(instance, demand_factors=[0.5, 1.2], **aim).results.values():
        assert result.value == twin(result.instance)
    if (best := sscflp.solve(instance, **aim)).value is None:
        return
    losses, supply = sscflp.site_losses(instance, best).results, instance.supply
    assert set(losses) == {*best.open_site_ids, *(f"plant {p}" for p in best.open_plant_ids)}
    for plant in best.open_plant_ids:
        rest = supply.replace(
            must_open=set(supply.must_open) - {plant}, must_close=[*supply.must_close, plant]
        )
        assert losses[f"plant {plant}"].value == twin(instance.replace(supply=rest))


def test_a_plan_is_supplied_anew_to_start_from(starts):
    supply = sscflp.Supply(inbound=[[1], [3]], plant_ids=["near", "far"])
    instance = sscflp.Instance(demand=[2], capacity=[9], fixed_cost=0, cost=[[0]], supply=supply)
    losses = sscflp.site_losses(instance, sscflp.solve(instance)).results
    assert (losses["plant near"].cost, starts[-1].cost) == (6, 6)


def test_a_site_may_grow_to_take_the_customers_of_one_that_is_lost(starts):
    sizes = sscflp.Sizes(
        site=list("1122"), name=list("SLSL"), capacity=[2, 4] * 2, fixed_cost=[1, 5] * 2
    )
    instance = sscflp.Instance(
        demand=[2, 2], capacity=[4, 4], fixed_cost=0, cost=[[0, 1], [1, 0]], rules=[sizes]
    )
    sscflp.site_losses(instance, sscflp.solve(instance))
    assert [start.size_of for start in starts] == [{"2": "L"}, {"1": "L"}]
