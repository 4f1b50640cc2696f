"""Tiles against plain enumeration, and covers against brute force."""

from itertools import combinations

import numpy as np
import pytest

import sscflp
from oracles import all_plans
from sscflp.heuristics import form_of
from sscflp.heuristics.compile.rng import stream
from sscflp.heuristics.engine.jobs.tile import Tiling
from sscflp.heuristics.engine.tile.strip import Breadth, Strip, _in_order, _traced, covers, merged
from sscflp.heuristics.engine.tile.sweep import sweep
from sscflp.heuristics.engine.tile.tiles import Tiles, cheap_tiles
from sscflp.heuristics.problem.columns import by_site
from sscflp.heuristics.problem.packing import pack

GOING = np.zeros(1, np.int64)


def small(rng, n=7, m=4, **rules):
    return sscflp.Instance(
        demand=rng.integers(0, 6, n) + np.eye(n)[0],
        capacity=rng.integers(8, 16, m),
        fixed_cost=rng.uniform(0, 10, m),
        cost=rng.uniform(0, 10, (n, m)),
        **rules,
    )


def listed(instance, u, most, each):
    problem = pack(form_of(instance))
    tiles = cheap_tiles(problem, by_site(problem), u, problem.fixed_cost, most, each, GOING)
    members = np.split(tiles.customer, tiles.start[1:])
    keys = [(j, tuple(sorted(one))) for j, one in zip(tiles.site, members, strict=False)]
    assert len(set(keys)) == len(keys)
    return dict(zip(keys, tiles.excess, strict=True))


@pytest.mark.parametrize("seed", range(30))
def test_every_tile_of_small_excess_is_listed_and_no_other(seed):
    rng = np.random.default_rng(seed)
    instance, u = small(rng), rng.uniform(2, 7, 7)
    excess = {
        (j, some): instance.fixed_cost[j] + (instance.cost[:, j] - u)[list(some)].sum()
        for j in range(4)
        for size in range(1, 8)
        for some in combinations(range(7), size)
        if instance.demand[list(some)].sum() <= instance.capacity[j]
    }
    wanted = {key: value for key, value in excess.items() if value < 4}
    found = listed(instance, u, 4.0, 200)
    assert found
    assert found == pytest.approx({key: wanted[key] for key in found})
    for j, some in wanted.keys() - found.keys():  # only for a customer who alone loses that much
        assert (instance.cost[:, j] - u)[list(some)].max() >= 4
    few = listed(instance, u, 4.0, 3)
    assert few == pytest.approx({key: wanted[key] for key in few})
    assert np.bincount([j for j, _ in few], minlength=4).max() <= 3


@pytest.mark.parametrize("seed", range(20))
def test_a_sweep_is_exact_if_wide_and_keeps_the_plan_if_narrow(seed):
    rng, n = np.random.default_rng(seed), 8
    members = [[0, 5], [1, 2, 7], [3], [4, 6]]  # the plan's
    members += [rng.permutation(n)[: rng.integers(1, 4)].tolist() for _ in range(40)]
    excess, start = rng.uniform(-1, 3, len(members)), np.cumsum([0, *map(len, members)])
    tiles = Tiles(np.arange(len(members)), excess, start, np.concatenate(members))
    choice = _in_order(tiles, 4, rng.random(n), len(members))
    least = {(frozenset(), 0): 0.0}
    for some, value in zip(members, excess, strict=True):
        for (covered, count), total in list(least.items()):
            if covered.isdisjoint(some):
                key = covered.union(some), count + 1
                least[key] = min(least.get(key, np.inf), total + value)
    wanted = {count: total for (covered, count), total in least.items() if len(covered) == n}

    score, count, parent, added = sweep(choice, 2000, stream(rng), GOING)
    assert dict(zip(count, score, strict=True)) == pytest.approx(wanted)
    for state, total in enumerate(score):
        plan = _traced(tiles, state, parent.reshape(n, -1), added.reshape(n, -1))
        assert excess[np.unique(plan)].sum() == pytest.approx(total)
    score, count, *_ = sweep(choice, 10, stream(rng), GOING)
    assert score[count == 4] <= excess[:4].sum() + 1e-12


@pytest.mark.parametrize("rules", [{}, {"max_open": 3}, {"must_open": ["2"]}], ids=str)
def test_a_wide_sweep_from_a_middling_plan_mostly_finds_the_optimum(rules):
    """Not always: states merge whichever of the few sites they have used."""
    tried = hits = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        instance = small(rng, **rules)
        plans, costs = all_plans(instance)
        order = np.argsort(costs)[: np.isfinite(costs).sum()]
        if len(order) < 100:
            continue
        strip = Strip(form_of(instance), plans[order[50]], np.full(7, 5.0), rng.random(7))
        found = [sscflp.evaluate(instance, c) for c in covers(strip, Breadth(60, 500), rng, GOING)]
        for one in found:
            assert (np.bincount(one.assignment, instance.demand, 4) <= instance.capacity).all()
        best = min((one.cost for one in found if one.feasible), default=np.inf)
        tried, hits = tried + 1, hits + (best == pytest.approx(costs.min()))
    assert tried >= 30
    assert hits >= 0.8 * tried


def test_merged_customers_keep_every_plan_s_cost_and_loads():
    rng = np.random.default_rng(0)
    instance, start = small(rng, 30).replace(capacity=np.full(4, 200)), rng.integers(0, 4, 30)
    strip = Strip(form_of(instance), start, rng.random(30), rng.random(30))
    coarse, group = merged(strip, rng.random((30, 2)), 3, rng)
    assert 12 <= len(coarse.start) < 16
    assert np.array_equal(coarse.start[group], start)
    plan = rng.integers(0, 4, len(coarse.start))
    cost = sscflp.evaluate(instance, plan[group]).cost
    assert coarse.form.solution(plan).cost == pytest.approx(cost)
    assert coarse.form.demand == pytest.approx(np.bincount(group, instance.demand))


@pytest.mark.parametrize("matrix", [False, True])
def test_strips_improve_a_p_median_plan_from_points_and_from_a_matrix(matrix, monkeypatch):
    rng, gains, note = np.random.default_rng(1), [], Tiling.note
    monkeypatch.setattr(
        Tiling, "note", lambda self, gained: gains.append(gained) or note(self, gained)
    )
    spots, demand = rng.random((240, 2)), rng.integers(1, 20, 240)
    given = {"demand": demand, "capacity": np.full(240, 42), "fixed_cost": np.zeros(240)}
    given |= {"min_open": 70, "max_open": 70}
    if matrix:
        instance = sscflp.Instance(cost=np.linalg.norm(spots[:, None] - spots, axis=2), **given)
    else:
        instance = sscflp.from_points(customers=spots, sites=spots, per_unit=False, **given)
    result = sscflp.solve(instance, method="search", max_iterations=120, time_limit=None, threads=1)
    assert any(gains)
    assert result.cost < 1.03 * result.bound
