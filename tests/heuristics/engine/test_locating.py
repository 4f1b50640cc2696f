"""The kernels for large networks, each against a naive twin."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import pdist

import sscflp
from sscflp.heuristics import form_of
from sscflp.heuristics.compile.rng import stream
from sscflp.heuristics.engine.bound.pricing import gather, value_sites
from sscflp.heuristics.engine.locate.moves import District, search_sites
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.engine.tree.areas import fractional_area
from sscflp.heuristics.problem.arrays import Counts
from sscflp.heuristics.problem.geography import middles
from sscflp.heuristics.problem.terms import NO_TERMS
from sscflp.model import pair_costs

HALT = np.zeros(1, np.int64)


def network(seed, form, n=150, m=12):
    rng = np.random.default_rng(seed)
    spots = (rng.random((n + m, 2)) - 0.5) * (170, 350) * rng.choice([0.01, 1])
    given = {
        "demand": rng.integers(0, 30, n),
        "capacity": rng.integers(20, 400, m),
        "fixed_cost": 9,
    }
    given["unserved_penalty"] = rng.choice([None, 50.0])
    metric = form if form in ("manhattan", "haversine") else "euclidean"
    instance = sscflp.from_points(customers=spots[:n], sites=spots[n:], metric=metric, **given)
    cost = pair_costs(instance).of(np.arange(n)[:, None], np.arange(m))
    if form == "lanes":
        cost[rng.random((n, m)) < 0.7] = np.inf
        i, j = np.nonzero(cost < np.inf)
        instance = sscflp.Instance(cost=sscflp.Pairs(customer=i, site=j, cost=cost[i, j]), **given)
    elif form == "matrix":
        instance = sscflp.Instance(cost=cost, **given)
    return instance, cost


@pytest.mark.parametrize("form", ["euclidean", "manhattan", "haversine", "matrix", "lanes"])
def test_sites_find_and_value_the_customers_that_a_full_scan_does(form):
    for seed in range(8):
        (instance, cost), rng = network(seed, form), np.random.default_rng(seed)
        master, sites = Master.of(form_of(instance), HALT), np.arange(cost.shape[1])
        demand, capacity = master.problem.demand, master.problem.capacity
        pricing = master.on_core(master.domain(master.problem.state), master.first_duals())._pricing
        u = np.quantile(cost[cost < np.inf], 0.3) * rng.random(len(demand)) * 2
        price = pricing.sites.price
        price[:] = rng.random(len(capacity)) * np.median(u) / 30
        columns = gather(pricing, u, sites, cost.size)
        profits = np.where(demand[:, None] <= capacity[sites], u[:, None] - cost, -np.inf)
        for j in sites:
            listed = columns.customer[columns.start[j] : columns.start[j + 1]]
            assert set(listed) == set(np.flatnonzero(profits[:, j] > price[j] * demand))
            given = columns.cost[columns.start[j] : columns.start[j + 1]]
            assert (given <= cost[listed, j]).all()
            assert given == pytest.approx(cost[listed, j], rel=1e-9)
        best = [knapsack(profits[:, j], demand, capacity[j]) for j in sites]
        for states in (-1, 0, 2000):
            value_sites(pricing, u, sites, states, HALT)
            assert (pricing.profit[sites] >= best).all()
        assert pricing.profit[sites] == pytest.approx(best, rel=0.02)


def knapsack(profit, weight, room):
    best = np.zeros(room + 1)
    for gain, size in zip(profit[profit > 0], weight[profit > 0], strict=True):
        best[size:] = np.maximum(best[size:], best[: room + 1 - size] + gain)
    return best[-1]


def district(rng, n, m, opened, whole=False):
    spots, demand = rng.random((n + m, 2)), rng.integers(1, rng.choice([4, 10**9]), n)
    rate = np.linalg.norm(spots[n:, None] - spots[:n], axis=2).astype(np.float32)
    rate = np.round(rate * 3) / 3 if rng.random() < 0.3 else rate
    capacity = (demand.sum() / opened * rng.uniform(0.8, 1.5, m)).astype(np.int64) + 1
    fixed = rng.random(m) * demand.sum() / 50
    tables = rate.ravel(), rate.T.ravel(), capacity, 0 * capacity, fixed, np.zeros(m, bool)
    customers = np.append(demand, 0), np.full(n, whole), np.full(n, -1), np.full(n, 0.8)
    return District(*customers, *tables, opened, opened, NO_TERMS, np.empty(0))


def transported(one, sites):
    n, count = len(one.outside), len(sites)
    demand, rate = one.demand[:n] / one.demand.sum(), one.by_site.reshape(-1, n)[list(sites)]
    load = np.kron(np.eye(count, count + 1), np.ones(n))
    answer = linprog(
        np.r_[rate.ravel(), one.outside],
        np.r_[load, -load],
        np.r_[one.capacity[list(sites)], -one.min_load[list(sites)]] / one.demand.sum(),
        np.tile(np.eye(n), count + 1),
        demand,
    )
    if not answer.success:
        return np.inf
    return answer.fun * one.demand.sum() + one.fixed_cost[list(sites)].sum()


@pytest.mark.parametrize("fullness", [0, 0.95])
def test_the_flow_costs_what_the_linear_program_does(fullness):
    rng = np.random.default_rng(0)
    for _ in range(60):
        one = district(rng, int(rng.integers(1, 30)), 8, opened := int(rng.integers(1, 7)))
        least = one.capacity * fullness * (1 - rng.random(8) ** 3) * (rng.random(8) < 0.8)
        one = one._replace(min_load=least.astype(np.int64))
        first, layout = search_sites(one, np.arange(opened), 10, 0.01, stream(rng), HALT)
        assert first == pytest.approx(transported(one, range(opened)), rel=1e-6)
        assert layout.value[0] == pytest.approx(transported(one, layout.site[1:]), rel=1e-6)


def test_the_search_over_sites_finds_the_best_set():
    rng = np.random.default_rng(1)
    for _ in range(5):
        one = district(rng, 20, 7, 3)
        layout = search_sites(one, np.arange(3), 300, 0.1, stream(rng), HALT)[1]
        best = min(transported(one, sites) for sites in itertools.combinations(range(7), 3))
        assert layout.value[0] == pytest.approx(best, rel=1e-6)


def test_pinned_customers_fit_their_sites_and_cost_no_less():
    rng = np.random.default_rng(2)
    for _ in range(30):
        one = district(rng, 12, 6, 3, whole=True)
        layout = search_sites(one, np.arange(3), 20, 0.0, stream(rng), HALT)[1]
        load = np.bincount(layout.pin + 1, one.demand[:-1], 5)[2:]
        assert (load <= one.capacity[layout.site[1:]]).all()
        assert layout.value[0] >= transported(one, layout.site[1:]) * (1 - 1e-6)


def test_the_search_starts_no_worse_than_a_tightly_packed_plan():
    rng, greedy_fails = np.random.default_rng(3), 0
    for _ in range(20):
        one, home = district(rng, 15, 8, 4, whole=True), np.arange(15) % 4
        load = np.bincount(home, one.demand[:-1]).astype(np.int64)
        one = one._replace(capacity=np.tile(load, 2), outside=np.full(15, 50.0))
        rate = one.by_site.reshape(8, 15)
        cost = rate[home, np.arange(15)] @ one.demand[:-1] + one.fixed_cost[:4].sum()
        greedy_fails += search_sites(one, np.arange(4), 0, 0.0, stream(rng), HALT)[0] > cost
        first, layout = search_sites(
            one._replace(home=home), np.arange(4), 40, 0.1, stream(rng), HALT
        )
        assert layout.value[0] <= first <= cost * 1.002
        sites, pinned = layout.site[1:], np.bincount(layout.pin + 1, one.demand[:-1], 6)[2:]
        assert (pinned <= one.capacity[sites]).all()
        assert layout.value[0] >= transported(one, sites) * (1 - 1e-6)
    assert greedy_fails > 5


def test_middles_follow_the_weight_and_lie_apart():
    rng = np.random.default_rng(0)
    spots = np.r_[rng.random((300, 2)), rng.random((300, 2)) + np.array([5, 0])]
    found = middles(spots, np.repeat([3.0, 1.0], 300), 8)
    assert (len(set(found)), (found < 300).sum()) == (8, 6)
    assert pdist(spots[found]).min() > 0.2
    assert sorted(middles(spots[:2], np.ones(2), 4)) == [0, 0, 1, 1]


def test_an_area_is_the_cluster_whose_count_is_fractional():
    spots = np.repeat([[0.0, 0], [10, 0], [0, 30]], 4, 0) + np.tile(np.eye(4, 2), (3, 1))
    usage = np.array([0.5, 0.5, 0, 0, 0.5, 0.5, 0.5, 0, 0.5, 0.5, 0.5, 0])
    counts = Counts.overall(12, 4, 4)
    area = fractional_area(spots, counts, usage)
    assert area.opened % 1 == 0.5
    assert set(area.sites) in ({8, 9, 10, 11}, set(range(8)))
    fewer, more = area.branches(counts)
    for sites in itertools.combinations(range(12), 4):
        is_open = np.isin(np.arange(12), sites)
        assert fewer.allow(is_open) != more.allow(is_open)
    assert fractional_area(spots, counts, np.round(usage + 0.1)) is None


@pytest.mark.parametrize("form", ["matrix", "lanes"])
def test_costs_alone_tell_which_sites_are_near(form):
    rng = np.random.default_rng(0)
    spots, demand = rng.random((400, 2)), rng.integers(1, 100, 400)
    far = np.linalg.norm(spots[:, None] - spots[:60], axis=2)
    i, j = np.nonzero(far < (0.3 if form == "lanes" else 2))
    cost = sscflp.Pairs(customer=i, site=j, cost=far[i, j] * demand[i])
    cost = cost if form == "lanes" else far * demand[:, None]
    instance = sscflp.Instance(demand=demand, capacity=[999] * 60, fixed_cost=1, cost=cost)
    made = Master.of(form_of(instance), HALT).geography
    assert np.corrcoef(made.from_site(7) ** 0.5, far[7])[0, 1] > 0.85
