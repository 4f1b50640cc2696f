"""Sites that move between regions."""

import numpy as np
import pytest

import sscflp
from sscflp.heuristics.engine.state.market import Market, Offer
from sscflp.heuristics.problem.restriction import restrict

# Two towns far apart. The first has two sites and needs one; the second has one and needs two.
SPOTS = np.array([[0, 0], [1, 0], [1000, 0], [1010, 0]])
INSTANCE = sscflp.from_points(
    customers=SPOTS, sites=SPOTS, demand=np.ones(4), capacity=9, fixed_cost=0, max_open=3
)
PLAN = sscflp.evaluate(INSTANCE, np.array([0, 1, 2, 2]))


def offer(places, assignment, change):
    region = restrict(INSTANCE, np.array(places), np.array(places), PLAN)
    return Offer(region, np.array(assignment), change)


def test_an_offer_waits_for_its_opposite_and_sets_the_price():
    market, rng = Market(), np.random.default_rng(0)
    assert market.price(7.0, rng) == 7.0
    assert market.trade(offer([2, 3], [0, 1], -10.0), True, PLAN) is None
    assert market.price(7.0, rng) == 10.0
    traded = sscflp.evaluate(INSTANCE, market.trade(offer([0, 1], [0, 0], 1.0), False, PLAN))
    assert (traded.feasible, traded.cost) == (True, pytest.approx(PLAN.cost - 9))
    assert market.price(7.0, rng) == 7.0


@pytest.mark.parametrize(
    ("fewer", "now"),
    [
        (([0, 1], [0, 0], 11.0), [0, 1, 2, 2]),
        (([0, 1, 2, 3], [0, 0, 2, 2], 1.0), [0, 1, 2, 2]),
        (([0, 1], [0, 0], 1.0), [0, 1, 3, 3]),
    ],
    ids=["at a loss", "overlapping", "outdated"],
)
def test_no_trade_is_made(fewer, now):
    market = Market()
    market.trade(offer([2, 3], [0, 1], -10.0), True, PLAN)
    assert market.trade(offer(*fewer), False, sscflp.evaluate(INSTANCE, np.array(now))) is None
