"""The knapsack and the choice of sites, against enumeration."""

import itertools

import numpy as np
import pytest

import sscflp
from sscflp.heuristics import CLOSED, FREE, OPEN, form_of
from sscflp.heuristics.compile import ordering
from sscflp.heuristics.engine.bound import knapsack
from sscflp.heuristics.engine.bound import selection as cover
from sscflp.heuristics.engine.bound.cuts import NO_CUTS
from sscflp.heuristics.problem.arrays import Counts
from sscflp.heuristics.problem.packing import pack


def subsets(count):
    return np.array(list(itertools.product([0, 1], repeat=count)), np.int64).reshape(
        2**count, count
    )


def filled(profit, weight, room, price=0.0, loss=0.0):
    sack = knapsack.new_knapsack(len(profit))
    sack.profit[: len(profit)], sack.weight[: len(profit)] = profit, weight
    value = knapsack.fill(sack, len(profit), int(room), price, loss, knapsack.STATES)[0]
    return value, sack.take[: len(profit)]


@pytest.mark.parametrize("largest", [4, 40, 10**5, 2**55])
def test_the_knapsack_is_optimal_from_any_guess(largest):
    rng = np.random.default_rng(largest)
    for _ in range(400):
        count = rng.integers(0, 12)
        weight = rng.integers(0, largest, count)
        profit = rng.integers(1, 6, count) + rng.choice([0, 30]) * weight / largest
        room = rng.integers(0, weight.sum() + 2)
        value, take = filled(profit, weight, room, rng.choice([0, 1, 1e6]), rng.choice([-0.0, 0.5]))
        ways = subsets(count)
        best = (ways @ profit)[ways @ weight <= room].max()
        assert weight[take].sum() <= room
        assert value == pytest.approx(best) == profit[take].sum()


def test_with_splitting_the_knapsack_is_the_greedy_one():
    rng = np.random.default_rng(0)
    for _ in range(300):
        weight, profit = rng.integers(1, 6, (2, 9))
        room, sack = int(rng.integers(0, 30)), knapsack.new_knapsack(9)
        sack.profit[:9], sack.weight[:9] = profit, weight
        value = knapsack.fill(sack, 9, room, 0.0, 0.0, 0)[0]
        item, part = knapsack.top_up(sack, 9, room)
        taken = sack.take[:9] + part * (np.arange(9) == item)
        best = np.sort(np.repeat(profit / weight, weight))[::-1][:room].sum()
        assert value == pytest.approx(best) == taken @ profit
        assert taken @ weight == pytest.approx(min(room, weight.sum()))


def test_a_knapsack_that_overflows_still_bounds_the_optimum():
    rng = np.random.default_rng(0)
    weight = 2 * rng.integers(10**9, 2 * 10**9, 60)
    room = weight[::2].sum() + 1
    value, take = filled(weight.astype(float), weight, room)
    assert weight[take].sum() <= room
    assert value >= room - 1


def test_the_choice_of_sites_is_exact_without_limits_and_a_bound_with_them():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        m = rng.integers(1, 8)
        least, most = np.sort(rng.integers(0, m + 1, 2)) if rng.random() < 0.5 else (0, m)
        instance = sscflp.Instance(
            demand=np.ones(30),
            capacity=rng.integers(0, 20, m),
            fixed_cost=0,
            cost=np.zeros((30, m)),
            min_open=least,
            max_open=most,
        )
        problem, need = pack(form_of(instance)), int(rng.integers(0, 40) * (rng.random() < 0.7))
        state = rng.choice([FREE, FREE, FREE, OPEN, CLOSED], m).astype(np.int8)
        counts, groups = Counts.overall(m, least, most), []
        for _ in range(rng.integers(0, 4) if (least, most) != (0, m) else 0):
            homes = counts.homes()
            fellows = np.flatnonzero(homes == rng.choice(homes))
            sites = rng.choice(fellows, rng.integers(1, len(fellows) + 1), replace=False)
            groups.append((sites, *np.sort(rng.integers(0, len(sites) + 1, 2))))
            counts = counts.adding(*groups[-1])
        choice = cover.new_selection(problem._replace(state=state), len(counts.least))
        choice.value[:] = rng.integers(-5, 10, m)
        value = cover.choose(
            cover.Domain(state, counts, need, NO_CUTS), choice, knapsack.new_knapsack(m)
        )
        ways = subsets(m)
        allowed = ways[:, state == OPEN].all(1) & ~ways[:, state == CLOSED].any(1)
        allowed &= (
            (ways @ problem.capacity >= need) & (least <= ways.sum(1)) & (ways.sum(1) <= most)
        )
        for sites, low, high in groups:
            allowed &= (low <= ways[:, sites].sum(1)) & (ways[:, sites].sum(1) <= high)
        assert all(counts.allow(way > 0) for way in ways[allowed])
        best = (ways @ choice.value)[allowed].min(initial=np.inf)
        assert value <= best + 1e-9
        assert (value == np.inf) == (best == np.inf)
        if (least, most) == (0, m) or need == 0:
            assert value == pytest.approx(best, abs=1e-9)
        if value < np.inf:
            assert least - 1e-9 <= choice.chosen.sum() <= most + 1e-9
            forced, domain = np.empty(2 * m), cover.Domain(state, counts, need, NO_CUTS)
            cover.exchanges(domain, choice, 0.0, forced)
            for j, side in itertools.product(np.flatnonzero(state == FREE), (0, 1)):
                best = (ways @ choice.value)[allowed & (ways[:, j] == side)].min(initial=np.inf)
                assert forced[2 * j + side] <= best + 1e-9
                assert need > 0 or forced[2 * j + side] == pytest.approx(best, abs=1e-9)


def test_sorting_and_selection_agree_with_numpy():
    rng = np.random.default_rng(0)
    for count in (1, 2, 7, 50, 1000):
        key = rng.integers(-20, 20, count) * rng.choice([1e-9, 1, 1e9], count)
        order = np.arange(count)
        ordering.sort_by(order, key)
        assert np.array_equal(key[order], np.sort(key))
        for room in rng.integers(0, count, 20):
            found = ordering.threshold(key, np.ones(count), float(room), rng.normal())
            assert found == np.sort(key)[::-1][room]
