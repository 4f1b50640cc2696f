"""The relaxation's kernels under rules, against enumeration and linear programs."""

import itertools

import numpy as np
import pytest
from ruled_oracles import in_any_form
from scipy.optimize import linprog

import sscflp
from sscflp.heuristics import CLOSED, FREE, OPEN, form_of
from sscflp.heuristics.engine.bound.ascent import Effort, heading_from
from sscflp.heuristics.engine.bound.rules import NO_RULES, open_in_turn, propagate
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.problem.terms import Terms

HALT = np.zeros(1, np.int64)
AT_START = Effort(stretches=0, length=20, step=0.01, patience=0.0, lift=0.0, flips=-1)


def limited_sites(seed, n, m):
    """Any mix of what goes into a site's knapsack."""
    rng = np.random.default_rng(seed)
    demand, capacity = rng.integers(0, 10, n), rng.integers(25, 40, m)
    rules = [
        sscflp.MinLoad(rng.integers(0, 25, m)),
        sscflp.Resource("cold", rng.integers(0, 8, n), rng.integers(8, 25, m)),
        sscflp.ServiceLevel(0.5, 7),
        sscflp.Moves(rng.integers(-1, m, n), max_share=0.5),
        sscflp.PairLimit("co2", rng.integers(-3, 9, (n, m)), None, 9),
    ]
    study = sscflp.Instance(
        demand=demand,
        capacity=capacity,
        fixed_cost=0,
        cost=rng.random((n, m)) * 20,
        distance=rng.integers(0, 20, (n, m)),
        rules=[rule for rule in rules if rng.random() < 0.5],
        unserved_penalty=9,
    )
    return Master.of(form_of(in_any_form(study, seed)[0]), HALT), rng


@pytest.mark.parametrize(("n", "splitting"), [(9, False), (9, True), (120, True)])
def test_a_site_is_worth_its_best_customers_and_no_more_than_its_linear_program(n, splitting):
    """From lists, and from all pairs. A second look goes on from the prices of the first."""
    binding = np.zeros(2)
    for seed in range(40):
        (master, rng), everyone = limited_sites(seed, n, 2), np.arange(n)
        form, problem, rules = master.form, master.problem, master.rules
        price = rng.random(len(rules.limit)) * rng.integers(0, 2, len(rules.limit))
        u = np.r_[rng.uniform(0, rng.choice([3, 30]), n), price]
        domain, effort = master.domain(master.only([0, 1])), AT_START._replace(splitting=splitting)
        duals, start = master.first_duals()._replace(service=u), heading_from(u, effort)
        listed, core = master.ascend(domain, duals, effort, HALT), master.on_core(domain, duals)
        ascents = [listed, *(core.run([start], effort, HALT) for _ in range(2))]
        for j in np.flatnonzero(form.state != CLOSED) if listed.bound < np.inf else ():
            profit = u[:n] - form.serving(everyone, np.full(n, j))
            if len(price):
                profit -= form.rows.terms(everyone, np.full(n, j)).charges(price)
            able = (profit > -np.inf) & (problem.demand <= problem.capacity[j])
            least = rules.min_load[j] if len(rules.min_load) else 0
            held = np.c_[problem.demand, -problem.demand, form.use][able].T
            most, profit = np.r_[problem.capacity[j], -least, form.room[j]], profit[able]
            if not (able.any() and (split := linprog(-profit, held, most, bounds=(0, 1))).success):
                continue
            best = -split.fun
            if not splitting:
                ways = np.array([*itertools.product((0, 1), repeat=len(profit))])
                best = (ways @ profit)[(ways @ held.T <= most).all(1)].max(initial=-np.inf)
            for ascent in ascents:
                assert best - 1e-8 <= -ascent.value[j], seed
                assert -ascent.value[j] <= -split.fun + 1e-3 * (1 + abs(split.fun)), seed
            binding += listed.duals.room[j] < 0, listed.duals.rent.any()
    assert binding.min() > 3


def random_rows(rng, m):
    weight = rng.integers(-3, 4, (m, rows := rng.integers(1, 4))) * (rng.random((m, rows)) < 0.7)
    limit, (site, row) = rng.integers(-2, 5, rows) * 1.0, np.nonzero(weight)
    rules = NO_RULES._replace(limit=limit, on_sites=Terms.listing(m, site, row, weight[site, row]))
    return rules, weight, rng.choice([FREE, FREE, FREE, OPEN, CLOSED], m).astype(np.int8)


def test_propagation_keeps_every_set_that_the_rows_allow_and_fixes_what_one_row_forces():
    rng, fixed = np.random.default_rng(0), 0
    sets = np.array([*itertools.product((False, True), repeat=6)])

    def within(state):
        return sets[:, state == OPEN].all(1) & ~sets[:, state == CLOSED].any(1)

    for _ in range(500):
        rules, weight, given = random_rows(rng, 6)
        kept, state = sets @ weight <= rules.limit, given.copy()
        possible = within(given) & kept.all(1)
        if not propagate(rules, state):
            assert not possible.any()
            continue
        assert (within(state) >= possible).all() and (within(state) <= within(given)).all()
        assert kept[within(state)].any(0).all()
        for j, side in itertools.product(np.flatnonzero(state == FREE), (False, True)):
            assert kept[within(state) & (sets[:, j] == side)].any(0).all()
        fixed += (state != given).any()
    assert fixed > 50


def test_sites_open_in_turn_while_each_row_has_room():
    rng, refused = np.random.default_rng(1), 0
    for _ in range(300):
        rules, weight, state = random_rows(rng, 6)
        if not propagate(rules, state):
            continue
        order, expected = rng.permutation(6)[:5], state.copy()
        taken = weight[state == OPEN].sum(0) + weight[state == FREE].clip(max=0).sum(0)
        for j in order[state[order] == FREE]:
            fits = (taken + weight[j].clip(0) <= rules.limit).all()
            expected[j], taken = (OPEN, taken + weight[j].clip(0)) if fits else (CLOSED, taken)
            refused += not fits
        open_in_turn(rules, state, order)
        assert np.array_equal(state, expected)
    assert refused > 20
