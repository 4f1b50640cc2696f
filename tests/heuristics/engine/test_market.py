"""Sites that move between regions."""

import numpy as np
import pytest

import sscflp
from sscflp.heuristics import Budget, Incumbent, form_of
from sscflp.heuristics.engine.state.market import Market, offers_of
from sscflp.heuristics.engine.state.working import WorkingPlan
from sscflp.heuristics.problem.restriction import restrict, with_priced_sites

# Two towns far apart. The first has two sites and needs one; the second has one and needs two.
SPOTS = np.array([[0, 0], [1, 0], [1000, 0], [1010, 0]])
INSTANCE = sscflp.from_points(
    customers=SPOTS, sites=SPOTS, demand=np.ones(4), capacity=9, fixed_cost=0, max_open=3
)
FORM = form_of(INSTANCE)
PLAN = FORM.solution(np.array([0, 1, 2, 2]))


def offers(places, assignment):
    region = restrict(FORM, np.array(places), np.array(places), PLAN)
    return offers_of(region, np.array(assignment))


def holding(assignment):
    whole = WorkingPlan(Incumbent(INSTANCE, Budget(None, 1), 0.0))
    assert whole.offer(np.array(assignment))
    return whole


def test_a_change_falls_into_its_independent_parts():
    found = offers([0, 1, 2, 3], [0, 0, 2, 3])
    assert [(one.change, one.more, one.sites) for one in found] == [
        (pytest.approx(1), -1, {0, 1}),
        (pytest.approx(-10), 1, {2, 3}),
    ]


def test_an_offer_waits_for_its_opposite_and_sets_the_price():
    market, rng, whole = Market(), np.random.default_rng(0), holding(PLAN.assignment)
    assert market.price(7.0, rng) == 7.0
    assert not market.trade(offers([2, 3], [0, 1]), whole)
    assert market.price(7.0, rng) == pytest.approx(10)
    assert market.trade(offers([0, 1], [0, 0]), whole)
    assert whole.record.cost == pytest.approx(PLAN.cost - 9)
    assert market.price(7.0, rng) == 7.0


def test_regions_that_were_solved_at_a_price_trade_at_their_true_costs():
    market, whole, priced = Market(), holding(PLAN.assignment), with_priced_sites(FORM, 5.0)
    gains = []
    for places, assignment in ([2, 3], [0, 1]), ([0, 1], [0, 0]):
        region = restrict(priced, np.array(places), np.array(places), PLAN)
        gains.append(market.settle(region, region.form.solution(np.array(assignment)), 5.0, whole))
        gains.append(market.price(7.0, np.random.default_rng(0)))
    assert gains == [False, pytest.approx(10), True, 7.0]
    assert whole.record.cost == pytest.approx(PLAN.cost - 9)


@pytest.mark.parametrize(
    ("altered", "now"),
    [
        ({"change": 11.0}, [0, 1, 2, 2]),
        ({"after": np.array([3])}, [0, 1, 2, 2]),
        ({}, [0, 1, 3, 3]),
    ],
    ids=["at a loss", "overlapping", "outdated"],
)
def test_no_trade_is_tried(altered, now, monkeypatch):
    market, whole = Market(), holding(now)
    monkeypatch.setattr(whole, "offer", lambda plan: pytest.fail("a trade was tried"))
    market.trade(offers([2, 3], [0, 1]), whole)
    assert not market.trade([offers([0, 1], [0, 0])[0]._replace(**altered)], whole)
