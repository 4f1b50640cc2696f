"""Random mixes of rules, objectives and split supply, against a naive twin of the program."""

import pytest
from ruled_oracles import Twin, random_study

import sscflp


def check(instance, goal, optimum, method, **settings):
    twin, told = Twin(instance, **goal), []
    result = sscflp.solve(instance, method, threads=1, callback=told.append, **goal, **settings)
    if optimum is None:
        assert (result.status, result.value, told) == ("infeasible", None, [])
        return
    assert result.status == "optimal"
    assert [result.value, twin.value(result)] == pytest.approx([optimum] * 2, 1e-6, 1e-6)
    assert [twin.value(found) for found in told] == pytest.approx([found.value for found in told])
    again = sscflp.evaluate(instance, result)
    assert (again.violations, again.cost, again.value) == ((), result.cost, result.value)


@pytest.mark.parametrize("seed", range(60))
def test_every_method_agrees_with_brute_force(seed):
    instance, goal = random_study(seed, customers=5, sites=3)
    twin = Twin(instance, **goal)
    optimum = twin.optimum() if instance.splittable else twin.brute_force()
    for method in ("auto", "search", "exact"):
        check(instance, goal, optimum, method)
