"""What `evaluate` says of the nearest site, distances, sizes and the instance's own objective."""

import numpy as np
import pytest

import sscflp
from sscflp.model import detours

LINE = [(0, 0), (10, 0), (20, 0), (60, 0)]
STUDY = sscflp.from_points(customers=LINE, sites=LINE, demand=[1] * 4, capacity=9, fixed_cost=1)
NEAREST = STUDY.replace(rules=[sscflp.Nearest()])


def test_a_tie_is_near_enough_and_a_detour_is_named():
    assert sscflp.evaluate(NEAREST, [0, 0, 2, 2]).feasible
    assert sscflp.evaluate(NEAREST, [0, 2, 2, 2]).feasible
    checked = sscflp.evaluate(NEAREST, [0, 0, 2, 0])
    assert checked.violations == (
        "1 customer is sent past a nearer open site: '4'. The longest detour is that of '4', "
        "whose site '1' is 20 further than '3'.",
    )
    assert detours(STUDY, checked.flows, checked.open_sites).tolist() == [0, 0, 0, 20]


def test_an_idle_site_draws_customers_too():
    assert not sscflp.evaluate(NEAREST.replace(must_open=["2"]), [0, 0, 0, 3]).feasible
    sites = [(0, 0), (9, 0), (-50, 0)]
    given = {"demand": [1, 1], "capacity": 9, "fixed_cost": [1, 1, 5], "min_open": 2}
    study = sscflp.from_points(customers=LINE[:2], sites=sites, rules=[sscflp.Nearest()], **given)
    checked = sscflp.evaluate(study, [0, 0])
    assert (checked.feasible, checked.open_sites.tolist()) == (True, [0, 2])


def test_a_forbidden_site_counts_only_in_the_rules_own_order():
    given = {"demand": [1], "capacity": [9, 9], "fixed_cost": 0, "must_open": ["1"]}
    study = sscflp.Instance(**given, cost=[[np.inf, 1]], distance=[[1, 2]], rules=sscflp.Nearest())
    assert sscflp.solve(study, "exact").cost == 1
    ranked = study.replace(rules=[sscflp.Nearest([[1, 2]])])
    assert sscflp.solve(ranked, "exact").status == "infeasible"
    assert not sscflp.evaluate(ranked, [1]).feasible


def test_nearest_needs_every_distance():
    given = {"demand": [1], "capacity": [9, 9], "fixed_cost": 0, "cost": [[1, 1]]}
    with pytest.raises(sscflp.InputError, match="Nearest needs distances"):
        sscflp.Instance(**given, rules=[sscflp.Nearest()])
    with pytest.raises(sscflp.InputError, match="customer '1' has none to site '2'"):
        sscflp.Instance(**given, rules=[sscflp.Nearest()], distance=[[1, np.inf]])


@pytest.mark.parametrize("cost", [STUDY.cost, np.arange(16.0).reshape(4, 4)])
def test_a_plan_beyond_max_distance_has_its_cost_and_one_violation(cost):
    study = STUDY.replace(cost=cost)
    checked = sscflp.evaluate(study.replace(max_distance=15), [0, 0, 0, 0])
    assert checked.cost == sscflp.evaluate(study, [0, 0, 0, 0]).cost
    assert checked.violations == (
        "2 customers are served from further than max_distance, 15: '3', '4'.",
    )


def test_a_size_is_chosen_to_hold_a_further_load_and_is_marked_as_assumed():
    sizes = sscflp.Sizes(site=["1", "1"], name=["S", "L"], capacity=9, fixed_cost=[1, 2])
    cold = sscflp.Resource("cold", [1, 1, 1, 1], 9, size_capacity={("1", "S"): 3})
    study = STUDY.replace(rules=[sizes, cold])
    assert sscflp.evaluate(study, [0, 0, 0, 3]).size_of == {"1": "S"}
    checked = sscflp.evaluate(study, sscflp.evaluate(study, [0, 0, 0, 0]))
    assert (checked.size_of, checked.assumed_sizes) == ({"1": "L"}, ("1",))
    assert sscflp.evaluate(study, sscflp.solve(study, "exact")).assumed_sizes == ()
    with pytest.raises(sscflp.InputError, match="size 'S' of site '1'"):
        study.replace(rules=[cold])


def test_very_many_faults_are_counted():
    study = sscflp.generate(customers=1500, sites=2)
    checked = sscflp.evaluate(study, np.full(1500, -1))
    assert checked.violations[1000:] == ("500 more customers are not served in full.",)
    assert checked.broken == ("service",)


def test_the_instances_objective_holds_unless_another_is_given():
    study = STUDY.replace(objective="coverage", within=10)
    assert sscflp.evaluate(study, [0, 0, 0, 0]).value == 2
    assert sscflp.evaluate(study, [0, 0, 0, 0], within=20).value == 3
    assert sscflp.evaluate(study, [0, 0, 0, 0], objective="cost").value == 91
    assert not sscflp.build_model(study).objective.is_minimizing()
