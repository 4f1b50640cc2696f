"""What is said when rules conflict. Each figure is checked by trying it."""

import re

import numpy as np
import pytest

import sscflp

# Four towns on a line, each with a site; today the first serves them all.
TOWNS = [(0, 0), (10, 0), (30, 0), (70, 0)]
HARMLESS = [sscflp.Budget(1000), sscflp.SiteLimit(["1", "2"], at_most=2)]


def line(*rules, **arguments):
    given = {"demand": [4, 3, 2, 1], "capacity": 10, "fixed_cost": 5} | arguments
    return sscflp.from_points(customers=TOWNS, sites=TOWNS, rules=[*HARMLESS, *rules], **given)


def reason(instance, **goal):
    result = sscflp.solve(instance, threads=1, **goal)
    assert result.status == "infeasible"
    assert "budget at most 1000" not in result.reason and "among 1, 2" not in result.reason
    return result.reason


def test_a_service_level_against_a_limit_on_moves():
    def study(moved):
        return line(sscflp.ServiceLevel(0.9, 5), sscflp.Moves([0] * 4, max_share=moved))

    said = reason(study(0.3))
    assert "service level within 5 at least 90%; demand moved at most 30%" in said
    assert "needs at least 50% for 'demand moved'" in said and "reaches at most 70%" in said
    assert [sscflp.solve(study(x)).status for x in (0.499, 0.5)] == ["infeasible", "optimal"]


def test_the_number_of_sites_against_the_distance():
    said = reason(line(max_open=2, max_distance=15))
    assert "at least 3 open sites" in said and "a max_distance of at least 20" in said
    assert sscflp.solve(line(max_open=2, max_distance=20)).status == "optimal"


def test_a_minimum_load_against_the_least_number_of_sites():
    said = reason(line(sscflp.MinLoad(4), min_open=3))
    assert "opens at most 2 sites" in said
    assert 0.74 <= float(re.search(r"with ([\d.]+) times the minimum load", said)[1]) <= 0.75


def test_a_further_capacity_against_the_number_of_sites():
    said = reason(line(sscflp.Resource("cold", demand=[1, 1, 1, 1], capacity=1), max_open=2))
    assert 2 <= float(re.search(r"with ([\d.]+) times the capacity for cold", said)[1]) <= 2.03


@pytest.mark.parametrize("name", ["max_distance", "within"])
def test_a_radius_that_is_too_small_names_the_remotest_customer(name):
    instance = line(must_close=["4"], **{name: 25} if name == "max_distance" else {})
    said = reason(instance, objective="fewest-sites", within=25 if name == "within" else None)
    assert f"'4' is 40 from the nearest site that can open, '3': to reach everyone, {name}" in said


def test_the_nearest_site_against_a_site_that_must_open():
    """Only the first site has room for the first town, and then the second is nearest to it."""
    said = reason(line(sscflp.Nearest(), capacity=[4, 2, 10, 10], must_open=["1"]))
    assert "together: must_open '1'; everyone goes to the nearest open site (Nearest)." in said


def two_plants(**limits):
    """The first reaches only the first site, and the second the others."""
    lanes = [[1, *[np.inf] * 3], [np.inf, 1, 1, 1]]
    return line(sscflp.ServiceLevel(1, 5), supply=sscflp.Supply(lanes, **limits))


def test_a_plants_capacity_against_a_service_level():
    said = reason(two_plants(capacity=[8, 4], product_capacity=50))
    assert "together: the plants' capacity; service level" in said
    assert "reaches at most 80%" in said
    assert 1.5 <= float(re.search(r"with ([\d.]+) times the plants' capacity", said)[1]) <= 1.52


def test_the_number_of_plants_against_a_service_level():
    said = reason(two_plants(max_open=1, fixed_cost=7))
    assert "needs at least 2 open plants" in said and "reaches at most 60%" in said
