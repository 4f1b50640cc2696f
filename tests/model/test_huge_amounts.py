"""A prohibitive amount in a rule never makes a dearer plan "optimal"."""

import numpy as np
import pytest

import sscflp

STUDY = sscflp.generate(customers=20, sites=6, ratio=3, seed=5)
FIRST = np.arange(6) == 0


@pytest.mark.parametrize("huge", [1e12, 1e15, 1e18, 1e100])
@pytest.mark.parametrize("limits", [{}, {"must_open": ["1"], "max_open": 4}])
def test_a_huge_closing_cost_keeps_the_site_open(huge, limits):
    kept = sscflp.solve(STUDY.replace(**{"must_open": ["1"]} | limits), "exact")
    result = sscflp.solve(STUDY.replace(rules=[sscflp.ClosingCost(huge * FIRST)], **limits))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(kept.cost, rel=1e-9)


def test_a_huge_closing_cost_that_a_limit_may_force_is_refused():
    study = STUDY.replace(rules=[sscflp.ClosingCost([1e18, 1e13, 1e8, 5, 5, 5])], max_open=4)
    with pytest.raises(sscflp.InputError, match=r"site '2' is 1e\+13.* must_open"):
        sscflp.solve(study)


def test_huge_closing_costs_that_must_be_paid_are_compared():
    study = STUDY.replace(rules=[sscflp.ClosingCost(1e18 * np.arange(1, 7))], max_open=5)
    result = sscflp.solve(study)
    assert (result.status, result.open_site_ids) == ("optimal", ["2", "3", "4", "5", "6"])


def test_a_plan_that_closes_a_kept_site_pays_for_it():
    study = STUDY.replace(rules=[sscflp.ClosingCost(1e18 * FIRST)])
    start = sscflp.solve(STUDY.replace(must_close=["1"]), "exact")
    assert sscflp.solve(study, start=start).cost < 1e9


def prohibitive(kind, huge):
    """Arguments with a huge amount against site 1, which is as good as closing it."""
    if kind == "size":
        size = {"site": ["1", "1"], "name": ["a", "b"], "capacity": STUDY.capacity[0]}
        return {"rules": [sscflp.Sizes(**size, fixed_cost=[huge, 1e6], handling_cost=[0, huge])]}
    if kind == "weight":
        return {"rules": [sscflp.SiteLimit({"1": huge, "2": 1}, at_most=1)]}
    if kind == "amount":
        return {"rules": [sscflp.PairLimit("x", np.tile(huge * FIRST + 1, (20, 1)), at_most=20)]}
    lanes = np.tile(huge * FIRST, (2, 1))
    return {"supply": sscflp.Supply(lanes, capacity=STUDY.demand.sum() * 0.6)}


@pytest.mark.parametrize("huge", [1e15, 1e30])
@pytest.mark.parametrize("kind", ["size", "weight", "amount", "freight"])
def test_other_huge_amounts_only_bar_their_site(kind, huge):
    best = sscflp.solve(STUDY.replace(must_close=["1"]), "exact").cost
    result = sscflp.solve(STUDY.replace(**prohibitive(kind, huge)), time_limit=20)
    assert result.bound <= best * (1 + 1e-9)
    if (kind, huge) != ("freight", 1e30) or result.status == "optimal":  # too wide for HiGHS
        assert result.cost == pytest.approx(best, rel=1e-9)
