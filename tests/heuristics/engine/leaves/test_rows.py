"""The work on one set of open sites under any rows, against HiGHS."""

from types import SimpleNamespace

import numpy as np
import pytest
from ruled_oracles import Twin, in_any_form, random_study
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import sscflp
from sscflp.heuristics import Budget, form_of
from sscflp.heuristics.engine.bound.rules import propagate
from sscflp.heuristics.engine.leaves.leaf import Attempt
from sscflp.heuristics.engine.leaves.rows.assignment import Assignment
from sscflp.heuristics.engine.leaves.rows.branches import Branches
from sscflp.heuristics.engine.leaves.rows.choices import Choices
from sscflp.heuristics.engine.leaves.rows.leaf import RowsLeaf
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.problem.terms import Terms

CEILING = 1e6
ON_PAIRS = sscflp.MinLoad, sscflp.Resource, sscflp.ServiceLevel, sscflp.Moves, sscflp.PairLimit


def random_choices(rng, n, m, whole):
    """A generalised assignment with a row across all sites, and a minimum at the first."""
    use, cost = rng.integers(1, 20, (n, m)), rng.integers(0, rng.choice([2, 30]), n * m)
    held = (use[:, :, None] * np.eye(m)).reshape(-1, m)
    matrix = np.c_[held, -held[:, 0], rng.integers(0, 3, n * m)]
    limit = np.r_[np.round(use.mean() * n / m * rng.uniform(0.6, 1.2, m)), -n, n]
    rows = sparse.csr_array(matrix)
    terms = Terms(rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data)
    start, leeway = np.arange(n + 1) * m, 4e-12 * np.abs(limit)
    return Choices(start, cost * 1.0, terms, whole, limit, leeway, 7.0), matrix


def optimum(choices, matrix):
    n, size = len(choices.whole), len(choices.cost)
    once = LinearConstraint(np.repeat(np.eye(n), size // n, 1), 1, 1)
    found = milp(
        choices.cost,
        constraints=[once, LinearConstraint(matrix.T, ub=choices.limit)],
        integrality=np.repeat(choices.whole, size // n),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return CEILING if found.status == 2 else found.fun + choices.offset


def assignment(choices, matrix, rng):
    """It starts from random prices. Its goal's `best` is the cheapest sound plan offered."""
    goal = SimpleNamespace(budget=Budget(None), rng=rng, blur=1e-10, best=CEILING)
    goal.cutoff = lambda: goal.best - 1e-7

    def offer(shares):
        assert np.add.reduceat(shares, choices.start[:-1]) == pytest.approx(1)
        if (shares @ matrix <= choices.limit + choices.leeway).all():
            goal.best = min(goal.best, choices.offset + choices.cost @ shares)

    prices = rng.random(len(choices.limit)) * rng.integers(0, 2, len(choices.limit))
    return Assignment(choices, prices, np.ones(len(prices)), offer, goal), goal


@pytest.mark.parametrize("seed", range(30))
def test_the_simplex_solves_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    choices, matrix = random_choices(rng, 30, 6, np.zeros(30, bool))
    problem, goal = assignment(choices, matrix, rng)
    bound, least = problem.relax(), optimum(choices, matrix)
    assert [min(bound, CEILING), goal.best] == pytest.approx([least, least], abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_enumeration_finds_and_proves_the_optimum(seed):
    rng = np.random.default_rng(seed)
    choices, matrix = random_choices(rng, 12, 4, rng.random(12) < rng.choice([0.6, 1]))
    problem, goal = assignment(choices, matrix, rng)
    least, branches, bounds = optimum(choices, matrix), Branches(48), []
    while not bounds or branches.lowest < goal.cutoff():
        bounds.append(problem.enumerate(branches, np.ones(48, bool), 1, 1 + seed % 3 * 10))
    assert [max(bounds), bounds[-1], goal.best] == pytest.approx([least] * 3, abs=1e-5)


def test_a_few_beams_reach_most_optima():
    hits = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        choices, matrix = random_choices(rng, 30, 4, np.ones(30, bool))
        problem, goal = assignment(choices, matrix, rng)
        problem.relax()
        for _ in range(4):
            problem.beam(300)
        hits.append(goal.best == pytest.approx(optimum(choices, matrix)))
    assert sum(hits) >= 8


def test_a_set_is_laid_out_with_the_rows_of_the_naive_program():
    """Its linear program and its proof have the twin's values."""
    solved = 0
    for seed in range(60):
        study, budget = random_study(seed, customers=8, sites=4, often=0.3)[0], Budget(None)
        rules = [rule for rule in study.rules if isinstance(rule, ON_PAIRS)]
        whole = {"must_open": study.site_ids, "must_close": (), "max_open": None}
        instance, matrix = in_any_form(study.replace(rules=rules, **whole), seed)
        master, twin = Master.of(form_of(instance), budget.halt), Twin(matrix)
        state, best = master.problem.state, twin.optimum()
        leaf = RowsLeaf(state, 0.0, master.first_duals())
        attempt = Attempt(master, np.random.default_rng(seed), CEILING)
        if len(master.problem.site) and propagate(master.rules, state):
            leaf.relax(attempt, budget)
            twin.integer[:] = 0
            linear = twin.optimum()
            assert leaf.bound >= (CEILING if linear is None else linear - 1e-3), seed
            for _ in range(5):
                found = leaf.prove(attempt, budget)
                if found.assignment is not None:
                    assert master.solution(found, state).cost == pytest.approx(found.cost), seed
            assert leaf.cost == (np.inf if best is None else pytest.approx(best, 1e-6, 1e-6)), seed
            assert min(leaf.bound, CEILING) == pytest.approx(min(leaf.cost, CEILING), abs=1e-5)
            solved += best is not None
    assert solved > 20
