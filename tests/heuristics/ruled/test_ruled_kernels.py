"""The kernels for problems under rules, against HiGHS and brute force."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from sscflp.heuristics import Budget, ruled
from sscflp.heuristics.ruled import selection
from sscflp.hybrid.ruled.assignment import Assignment
from sscflp.hybrid.ruled.frontier import Frontier

CEILING = 1e6


@pytest.fixture(autouse=True, scope="module")
def compiled():
    ruled.prepare()


def random_choices(rng, n, m, whole):
    """A generalised assignment with a row across all sites, and a minimum at the first."""
    use, cost = rng.integers(1, 20, (n, m)), rng.integers(0, rng.choice([2, 30]), n * m)
    held = (use[:, :, None] * np.eye(m)).reshape(-1, m)
    matrix = np.c_[held, -held[:, 0], rng.integers(0, 3, n * m)]
    limit = np.r_[np.round(use.mean() * n / m * rng.uniform(0.6, 1.2, m)), -n, n]
    rows = sparse.csr_array(matrix)
    terms = ruled.Terms(rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data)
    start, leeway = np.arange(n + 1) * m, 4e-12 * np.abs(limit)
    return ruled.Choices(start, cost * 1.0, terms, whole, limit, leeway, 7.0), matrix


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
def test_the_enumeration_finds_and_proves_the_optimum(seed, monkeypatch):
    monkeypatch.setattr("sscflp.hybrid.ruled.assignment.FIRST_DIVES", 1 + seed % 3 * 10)
    rng = np.random.default_rng(seed)
    choices, matrix = random_choices(rng, 12, 4, rng.random(12) < rng.choice([0.6, 1]))
    problem, goal = assignment(choices, matrix, rng)
    least, frontier, bounds = optimum(choices, matrix), Frontier(48), []
    while not bounds or frontier.lowest < goal.cutoff():
        bounds.append(problem.enumerate(frontier, np.ones(48, bool), 1))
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


@pytest.mark.parametrize("seed", range(60))
def test_the_choice_of_sites_agrees_with_brute_force(seed):
    rng, m = np.random.default_rng(seed), 5
    start = np.r_[0, np.cumsum(rng.integers(1, 4, m))]
    room, opened = rng.integers(1, 9, start[-1]) * 1.0, rng.random(m) < 0.2
    value = np.where(rng.random(len(room)) < 0.15, np.inf, rng.integers(-4, 9, len(room)))
    least, most = sorted(rng.integers(0, m + 1, 2).tolist())
    none = ruled.Terms(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
    ways, need = ruled.Ways(start, room, room, room, room, none), rng.integers(0, 25) - 1e-9
    layout = ruled.Layout(0, 0, ways, 0, 0, 0, 0, 0, 0, 0.0, need, least, most)
    scope, s = ruled.Scope(value < np.inf, opened, room), selection.new_selection(len(room), m)
    s.value[:] = value
    own = [[*range(start[j], start[j + 1])] + [-1] * (not opened[j]) for j in range(m)]
    sets = np.array([*itertools.product(*own)])
    worth, count = np.append(value, 0)[sets].sum(1), (sets >= 0).sum(1)
    roomy, counted = np.append(room, 0)[sets].sum(1) >= need, (least <= count) & (count <= most)
    for allowed, select in [
        (counted, lambda: selection.by_count(layout, scope, s)),
        (roomy, lambda: selection.by_room(layout, scope, s, selection.MOST_STATES)[0]),
    ]:
        best = worth[allowed].min(initial=np.inf)
        assert select() == pytest.approx(best, abs=1e-9)
        if best < np.inf:
            assert worth[allowed & (sets == s.chosen).all(1)] == pytest.approx([best])
            loss = s.loss[np.where(sets >= 0, sets, len(room) + np.arange(m))].max(1)
            assert (s.figures[1] + loss <= worth + 1e-9)[allowed].all()
    assert selection.by_room(layout, scope, s, 4)[0] <= best + 1e-9
