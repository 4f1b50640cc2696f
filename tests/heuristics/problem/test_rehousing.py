import numpy as np

import sscflp
from oracles import all_plans, random_instance
from sscflp.heuristics import form_of
from sscflp.heuristics.problem.rehousing import spilled


def test_an_overloaded_plan_is_mended_within_every_rule_or_given_up():
    mends = 0
    for seed in range(400):
        instance = random_instance(seed)
        plans = all_plans(instance)[0]
        plan = plans[np.random.default_rng(seed).integers(len(plans))]
        faults = sscflp.evaluate(instance, plan).violations
        only_overloaded = faults and all("over its capacity" in fault for fault in faults)
        if only_overloaded and (mended := spilled(form_of(instance), plan)) is not None:
            assert sscflp.evaluate(instance, mended).feasible, seed
            mends += 1
    assert mends > 20


def test_the_furthest_leaves_and_a_site_opens_only_if_that_is_cheaper():
    cost = [[1, 9, 9], [2, 9, 3], [9, 1, 9]]
    instance = sscflp.Instance(demand=[2, 2, 2], capacity=[2, 4, 4], fixed_cost=5, cost=cost)
    assert spilled(form_of(instance), np.array([0, 0, 1])).tolist() == [0, 2, 1]
    dearer = form_of(instance.replace(fixed_cost=7))
    assert spilled(dearer, np.array([0, 0, 1])).tolist() == [0, 1, 1]
