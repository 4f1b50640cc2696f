"""Supply and the nearest site, mixed with the other rules, against an independent twin."""

import os

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from supply_oracles import NetworkTwin, random_network

import sscflp
from sscflp.hybrid.mip.submip import program_of
from sscflp.model import Objective, diagnosis, formulate, matrix_form

SEEDS = range(int(os.environ.get("SSCFLP_SEEDS", 60)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_exact_method_agrees_with_the_twin(seed):
    instance, goal = random_network(seed)
    twin = NetworkTwin(instance, **goal)
    best, result = twin.optimum(), sscflp.solve(instance, "exact", threads=1, **goal)
    if best is None:
        assert result.status == "infeasible"
        return
    assert diagnosis.quick_reason(instance, Objective(goal["objective"], goal["within"])) is None
    assert result.status == "optimal", result.reason
    assert result.value == pytest.approx(best, abs=1e-5)
    assert twin.value(result) == pytest.approx(result.value, abs=1e-7)
    again = sscflp.evaluate(instance, result)
    assert again.feasible
    assert again.cost == pytest.approx(result.cost, rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_bare_assignment_gets_its_cheapest_supply(seed):
    instance, _ = random_network(seed, often=0, supplied=1, nearest=0)
    n, m = instance.cost.shape
    free = dict.fromkeys(("must_open", "must_close"), ()) | {"min_open": 0, "max_open": None}
    assignment = np.random.default_rng(seed).integers(0, m, n)
    pinned = np.where(np.arange(m) == assignment[:, None], 0, np.inf)
    instance = instance.replace(
        cost=pinned, capacity=np.full(m, np.inf), fixed_cost=0, unserved_penalty=None, **free
    )
    best, plan = NetworkTwin(instance).optimum(), sscflp.evaluate(instance, assignment)
    assert plan.feasible == (best is not None), plan.violations
    if plan.feasible:
        assert plan.cost == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS[::3])
@pytest.mark.parametrize("strengthened", [False, True])
def test_a_plan_is_a_point_of_the_program_at_its_own_cost(seed, strengthened):
    instance, _ = random_network(seed)
    formulation = formulate(instance, fold=strengthened)
    matrix = matrix_form(formulation, strengthened)
    program = program_of(matrix)
    rows = LinearConstraint(program.matrix.toarray(), program.row_lower, program.row_upper)
    found = milp(
        program.cost,
        constraints=rows,
        integrality=program.integer,
        bounds=Bounds(program.lower, program.upper),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    best = NetworkTwin(instance).optimum()
    assert found.success == (best is not None)
    if best is not None:
        assert found.fun + program.offset == pytest.approx(best, abs=1e-4)
        plan = sscflp.evaluate(instance, matrix.decisions(program.rounded(found.x)))
        assert formulation.score(plan) == pytest.approx(plan.cost)
        point = matrix.point(plan)
        assert program.allows(point)
        assert program.value(point) == pytest.approx(plan.cost)
