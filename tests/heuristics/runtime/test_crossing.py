"""Crossing two plans, against trying every mix of them."""

import itertools

import numpy as np
import pytest

import sscflp
from oracles import all_plans, random_instance
from sscflp.heuristics import form_of
from sscflp.heuristics.runtime.crossing import crossed


def groups_of(one, other):
    """The customers on whom two plans differ, grouped by the sites that they share."""
    groups = []
    for i in np.flatnonzero(one != other):
        customers, sites = [i], {one[i], other[i]} - {-1}
        for group in [group for group in groups if group[1] & sites]:
            groups.remove(group)
            customers, sites = customers + group[0], sites | group[1]
        groups.append((customers, sites))
    return [customers for customers, _ in groups]


def test_the_best_mix_is_found_and_keeps_every_rule():
    gains = 0
    for seed in range(300):
        instance, rng = random_instance(seed, customers=4, sites=9), np.random.default_rng(seed)
        plans, costs = all_plans(instance) if len(instance.capacity) < 8 else ((), np.empty(0))
        feasible, form = np.flatnonzero(costs < np.inf), form_of(instance)
        for one, other in plans[rng.choice(feasible, (5, 2))] if len(feasible) else ():
            parents = [form.solution(plan) for plan in (one, other)]
            cost = min(parent.cost for parent in parents)
            if (child := crossed(form, *parents)) is not None:
                checked = sscflp.evaluate(instance, child)
                assert checked.feasible and checked.cost < cost
                cost, gains = checked.cost, gains + 1
            if instance.min_open or instance.max_open is not None:
                continue
            groups, mixes = groups_of(one, other), []
            for picks in itertools.product((one, other), repeat=len(groups)):
                mix = one.copy()
                for customers, pick in zip(groups, picks, strict=True):
                    mix[customers] = pick[customers]
                mixes.append(sscflp.evaluate(instance, mix).cost)
            assert cost == pytest.approx(min(mixes), rel=1e-9)
    assert gains > 20
