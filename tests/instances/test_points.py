import numpy as np
import pytest

import sscflp
from sscflp import InputError
from sscflp.instances import adjusted
from sscflp.model import pair_costs

POINTS = {
    "customers": [[0, 0], [6, 8]],
    "sites": [[3, 4]],
    "demand": [2, 3],
    "capacity": 9,
    "fixed_cost": 1,
}


@pytest.mark.parametrize(
    ("options", "costs"),
    [
        ({}, [10, 15]),
        ({"rate": 2, "per_unit": False, "max_distance": 5}, [10, 10]),
        ({"metric": "manhattan", "demand": 2}, [14, 14]),
        ({"max_distance": 4.9}, [np.inf, np.inf]),
        (  # latitude comes first: from the pole, 30 and 90 degrees of arc
            {"metric": "haversine", "customers": [[60, 0], [0, 60]], "sites": [[90, 0]]},
            np.radians([2 * 30, 3 * 90]) * 6371.0088,
        ),
    ],
)
def test_costs(options, costs):
    instance = sscflp.from_points(**POINTS | options)
    assert pair_costs(instance).of(np.arange(2), np.zeros(2, int)) == pytest.approx(costs)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rate": -1}, "rate"),
        ({"rate": float("nan")}, "rate"),
        ({"metric": "road"}, "haversine"),
        ({"per_unit": "no"}, "per_unit"),
        ({"sites": [3, 4]}, "shape"),
        ({"sites": [["a", "b"]]}, "rows of"),
        ({"demand": [1, 2, 3]}, "3 values for 2 customers"),
        ({"metric": "haversine", "sites": [[-122, 37]]}, "latitude -122"),
        ({"max_sites": 1}, "max_open"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(InputError, match=words):
        sscflp.from_points(**POINTS | options)


def test_a_ready_made_instance_takes_rules_but_no_table_options():
    instance = sscflp.from_points(**POINTS, site_ids=["s"])
    changed = adjusted(instance, capacity=4, fixed_cost=0, must_open=["s"], max_open=None)
    assert (changed.capacity[0], changed.fixed_cost[0], changed.must_open) == (4, 0, ("s",))
    assert sscflp.evaluate(adjusted(instance, rate=2, per_unit=False), [0, 0]).cost == 21
    assert not sscflp.evaluate(adjusted(instance, max_distance=4), [0, 0]).feasible
    with pytest.raises(InputError, match="--decimal"):
        adjusted(instance, decimal=",")
