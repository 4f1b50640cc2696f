"""Moves, scans and perturbations against their naive twins."""

import dataclasses
import itertools

import numpy as np
import pytest

import sscflp
from oracles import random_instance
from sscflp.heuristics import CLOSED, OPEN, form_of, paper
from sscflp.heuristics.compile.rng import seeded
from sscflp.heuristics.paper import driver, guided, moves, perturbations, start, steps
from sscflp.heuristics.paper.state import NONE, index_pairs, new_state
from sscflp.heuristics.problem.packing import pack


@pytest.fixture(autouse=True, scope="module")
def compiled():
    paper.prepare()


def state_of(problem, assignment, seed=0, method="sa-n", params=None):
    assignment = np.array(assignment, np.int64)
    settings = driver.settings_for(method, params or paper.PaperParams(), assignment, 1)
    state = new_state(problem, index_pairs(problem), settings, seeded(seed), np.zeros(1, np.int64))
    moves.load(state, assignment)
    driver.set_scales(state)
    state.region[:] = np.arange(len(assignment))
    state.tally["region_size"], state.tally["logged"] = len(assignment), 0
    return state


def matrix(problem):
    cost = np.full((len(problem.demand), len(problem.capacity)), np.inf)
    cost[np.repeat(np.arange(len(cost)), np.diff(problem.start)), problem.site] = problem.cost
    return cost


def random_states(count):
    for seed in range(count):
        problem, rng = pack(form_of(random_instance(seed, 9, 6))), np.random.default_rng(seed)
        if np.diff(problem.start).all():
            pairs = rng.integers(problem.start[:-1], problem.start[1:])
            state = state_of(problem, problem.site[pairs], seed)
            state.sites["penalty"] *= rng.uniform(0.1, 3, len(state.sites))
            yield problem, state, rng


def overloads(problem, assignment):
    load = np.zeros_like(problem.capacity)
    np.add.at(load, assignment, problem.demand)
    return np.maximum(0, load - problem.capacity)


def assert_consistent(problem, state):
    assignment, tally = state.customers["site"], state.tally[0]
    is_open = state.sites["is_open"] == 1
    serving = matrix(problem)[np.arange(len(assignment)), assignment].sum()
    assert np.isfinite(serving)
    assert tally["cost"] == pytest.approx(serving + problem.fixed_cost[is_open].sum(), abs=1e-6)
    assert tally["overload"] == overloads(problem, assignment).sum()
    assert tally["opened"] == is_open.sum() >= problem.min_open
    assert tally["open_capacity"] == problem.capacity[is_open].sum()
    assert is_open[assignment].all() and is_open[problem.state == OPEN].all()
    assert not is_open[problem.state == CLOSED].any()
    for j, site in enumerate(state.sites):
        members = state.members[site["first"] : site["first"] + site["count"]]
        assert sorted(members) == list(np.flatnonzero(assignment == j))


def neighbourhood(problem, state):
    """(is a swap, change in value, change in overload) of every move, by making it."""
    cost, site = matrix(problem), state.customers["site"].copy()
    before, tally = moves.value(state), state.tally[0]
    overload, most = tally["overload"], max(problem.max_open, tally["opened"])
    shifts = [(i, j, NONE) for i, j in np.argwhere(cost < np.inf)]
    swaps = [(i, site[k], k) for i, k in itertools.combinations(range(len(site)), 2)]
    for i, j, k in shifts + swaps:
        if j != site[i] and cost[i, j] < np.inf and (k == NONE or cost[k, site[i]] < np.inf):
            moves.make(state, int(i), int(j), int(k))
            if tally["opened"] <= most:
                yield k != NONE, moves.value(state) - before, tally["overload"] - overload
            moves.rewind(state, 0)


def test_short_lists_find_their_pairs_and_no_others():
    problem = pack(form_of(sscflp.generate(customers=30, sites=70, ratio=3, seed=1)), 5)
    state = state_of(problem, problem.site[problem.start[:-1]])
    found = [[moves.pair_cost(state, i, j) for j in range(70)] for i in range(30)]
    assert np.array_equal(found, matrix(problem))


@pytest.mark.parametrize("wanted", [1, 2, 3, 5, 6])
def test_the_pruned_scan_finds_the_best_move_at_its_true_merit(wanted):
    checked = 0
    for problem, state, _ in random_states(80):
        merits = [
            merit
            for swap, merit, overload in neighbourhood(problem, state)
            if wanted & (steps.SWAPS if swap else steps.SHIFTS)
            and not (wanted & steps.FEASIBLE and overload > 0)
        ]
        move = steps.scan(state, state.region, len(state.region), wanted, np.inf)
        assert (move.customer == NONE) == (not merits)
        if merits:
            before = moves.value(state)
            moves.make(state, move.customer, move.site, move.partner)
            assert move.merit == pytest.approx(min(merits), abs=1e-6)
            assert move.merit == pytest.approx(moves.value(state) - before, abs=1e-6)
            checked += 1
    assert checked > 20


def test_descent_leaves_no_desirable_move():
    for problem, state, _ in random_states(60):
        steps.descend(state, 1000)
        assert_consistent(problem, state)
        state.tally["logged"] = 0
        assert all(merit > -1e-6 for _, merit, _ in neighbourhood(problem, state))


def test_every_disturbance_keeps_the_totals_and_can_be_taken_back():
    for problem, state, _ in random_states(60):
        scratch = np.zeros(len(state.sites), np.int32)
        site, is_open = state.customers["site"].copy(), state.sites["is_open"].copy()
        actions = [(perturbations.perturb, kind, scratch) for kind in range(1, 6)]
        actions += [(perturbations.update, scheme, scratch) for scheme in (1, 2)]
        for action, *arguments in [*actions, (guided.trade_sites,), (steps.repair, 5)]:
            action(state, *arguments)
            moves.settle(state)
            steps.run_steps(state, 20, 5.0, 5.0)
            assert_consistent(problem, state)
            state.sites["hold"] = state.sites["rule"]
            moves.rewind(state, 0)
            assert np.array_equal(state.customers["site"], site)
            assert np.array_equal(state.sites["is_open"], is_open)


def five_sites():
    """Sites 0 to 2 are open, with loads 2, 1 and 2. Site 3 is large, and site 4 tiny."""
    cost = [[1, 5, 5, 0, 9], [1, 5, 5, 3, 2], [5, 1, 4, 7, 9], [5, 5, 1, 3, 9], [5, 5, 1, 3, 9]]
    instance = sscflp.Instance(
        demand=[1] * 5, capacity=[2, 2, 2, 4, 1], fixed_cost=[30, 10, 20, 8, 1], cost=cost
    )
    return pack(form_of(instance)), [0, 0, 1, 2, 2]


@pytest.mark.parametrize(
    ("kind", "outcomes"),
    [
        (1, [[3, 0, 1, 2, 2], [0, 0, 1, 2, 2]]),
        (2, [[0, 0, 2, 2, 2]]),
        (3, [[3, 3, 1, 2, 2], [0, 0, 3, 2, 2], [0, 0, 4, 2, 2], [0, 0, 1, 3, 3]]),
        (4, [[3, 3, 1, 3, 3]]),
        (5, [[3, 4, 1, 2, 2]]),
    ],
)
def test_the_perturbations_do_what_the_paper_says(kind, outcomes):
    seen = set()
    for seed in range(40):
        state = state_of(*five_sites(), seed)
        assert perturbations.perturb(state, kind, np.zeros(5, np.int32))
        seen.add(tuple(state.customers["site"]))
        focus = state.sites["is_open"] != [1, 1, 1, 0, 0]
        held = state.sites["is_open"][focus]
        steps.run_steps(state, 200, 100.0, 100.0)
        assert np.array_equal(state.sites["is_open"][focus], held)
    assert seen == set(map(tuple, outcomes))


def test_the_update_schemes_keep_or_halve_the_open_sites():
    for scheme, left in ((1, 3), (2, 2)):
        seen = set()
        for seed in range(20):
            state = state_of(*five_sites(), seed)
            perturbations.update(state, scheme, np.zeros(5, np.int32))
            assert state.sites["is_open"][:3].sum() == state.tally["opened"][0] == left
            seen.add(tuple(state.customers["site"]))
        assert len(seen) > 2


@pytest.mark.parametrize("region", [None, 5])
def test_sa_f_stays_feasible_however_hot(region):
    state = state_of(
        *five_sites(), 0, "sa-f", dataclasses.replace(paper.PaperParams(), region=region)
    )
    seen = set()
    for _ in range(300):
        steps.run_steps(state, 1, 1e6, 1e6)
        assert state.tally["overload"][0] == 0
        seen.add(tuple(state.customers["site"]))
    assert len(seen) > 20


def test_the_start_opens_by_cost_per_capacity_until_demand_is_exceeded():
    instance = sscflp.Instance(
        demand=[2, 2], capacity=[4, 4, 2, 4], fixed_cost=[90, 4, 3, 95], cost=[[0, 2, 1, 0]] * 2
    )
    assert list(start.starting_point(form_of(instance), None)[1]) == [2, 2]
    assert list(start.starting_point(form_of(instance.replace(max_open=1)), None)[1]) == [1, 1]


@pytest.mark.parametrize("seed", range(20))
def test_min_open_is_filled_with_the_cheapest_sites_and_no_needless_flip(seed):
    rng = np.random.default_rng(seed)
    fixed_cost, least = rng.integers(0, 4, 12), int(rng.integers(4, 11))
    instance = sscflp.Instance(
        demand=[1, 1],
        capacity=[2] * 12,
        fixed_cost=fixed_cost,
        cost=np.ones((2, 12)),
        min_open=least,
    )
    state = state_of(pack(form_of(instance)), [0, 1])
    for j in rng.choice(np.arange(2, 12), 5, replace=False):
        moves.flip(state, j)
    before = state.sites["is_open"].copy()
    moves.settle(state)
    wanted = 2 + np.lexsort((1 - before[2:], fixed_cost[2:]))[: least - 2]
    is_open = state.sites["is_open"]
    assert is_open.sum() == state.tally[0]["opened"] == least
    assert fixed_cost[2:] @ is_open[2:] == fixed_cost[wanted].sum()
    assert before[2:] @ is_open[2:] == before[wanted].sum()
