"""Plants in the search: the transport kernel, the relaxation's bounds, and whole solves."""

import os

import numpy as np
import pytest
from supply_oracles import check_search, random_network, random_supply, shrink

import sscflp
from sscflp.heuristics import CLOSED, OPEN, Budget, Incumbent
from sscflp.heuristics.engine.bound.ascent import Effort
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.problem.network import PlantNetwork
from sscflp.heuristics.problem.plant_choice import with_best_plants
from sscflp.model import Decisions, Flows, conditions, formulate
from sscflp.model.supply import cheapest_sourcing

SEEDS = range(int(os.environ.get("SSCFLP_SEEDS", 40)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_flows_cost_what_highs_finds_and_their_prices_prove_it(seed):
    rng, demand = np.random.default_rng(seed), np.random.default_rng(seed).uniform(1, 9, 12)
    supply = random_supply(rng, demand, 12, plants=6, products=4).replace(
        max_open=None, fixed_cost=0
    )
    given = {"demand": demand, "capacity": demand, "fixed_cost": 0, "cost": np.zeros((12, 12))}
    plants = conditions(sscflp.Instance(**given, supply=supply)).plants
    network, needs = PlantNetwork.of(plants, np.arange(12)), plants.needs(Flows.of(np.arange(12)))
    found, best = network.sourced(needs), cheapest_sourcing(plants, needs, [""] * 12)
    assert found.met == (not best.violations)
    if found.met:
        assert found.cost == pytest.approx(sum(best.costs.values()), rel=1e-9)
        own = found.price.min(0, initial=1e9, where=network.line_room > 0)
        rent = own @ network.capacity + ((found.price - own) * network.line_room).sum()
        paid = network.units(found.plants, found.price)[needs > 0] @ needs[needs > 0]
        assert paid - rent == pytest.approx(found.cost, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_agrees_with_the_twin(monkeypatch, seed):
    check_search(*random_network(seed, 8, 5, supplied=1, nearest=0, plants=4), monkeypatch, seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_ascent_passes_or_cuts_off_a_known_plan(monkeypatch, seed):
    instance, _ = random_network(seed, 12, 6, often=0.1, supplied=1, nearest=0, plants=5)
    result = sscflp.solve(instance, "exact", warm_start=None)
    if result.status != "optimal" or formulate(instance).plants is None:
        return
    shrink(monkeypatch, seed)
    record, rng = Incumbent(instance, Budget(None), 0.0), np.random.default_rng(seed)
    record.offer(result)
    master = Master.of(record.form, np.zeros(1, np.int64))
    known, limit = master.set_of(record.solution), result.cost * (1 + 1e-9) + 1e-9
    effort = Effort(6, 20, 0.05, 0.0, 10.0, master.form.split, cutoff=limit + 1e-6)
    duals = master.first_duals()
    for settled in (0, 0.4, 0.8):
        state = np.where(rng.random(len(known)) < settled, known, master.problem.state)
        ascent = master.ascend(master.domain(state), duals, effort, master.halt)
        assert ascent.bound <= limit
        assert not (ascent.state == np.where(known == OPEN, CLOSED, OPEN)).any()
        duals = ascent.duals


def test_plants_are_exchanged_down_to_the_allowed_number():
    rng = np.random.default_rng(1)
    supply = sscflp.Supply(rng.random((8, 9)), capacity=4, fixed_cost=rng.random(8), max_open=3)
    given = {"demand": [1] * 9, "capacity": [1] * 9, "fixed_cost": 0, "cost": np.zeros((9, 9))}
    record = Incumbent(instance := sscflp.Instance(**given, supply=supply), Budget(None), 0.0)
    first = record.form.solution(np.arange(9))
    assert first.cost == np.inf
    found = record.form.solution(*with_best_plants(record.form, first)[1:])
    best = sscflp.evaluate(instance, Decisions(first.flows, first.open_sites))
    assert found.cost == pytest.approx(best.cost)


def test_no_step_of_a_solve_chooses_among_many_plants_without_a_time_limit(monkeypatch):
    rng, base = np.random.default_rng(0), sscflp.generate(customers=30, sites=6)
    capacity = np.full(20, base.demand.sum() / 3)
    supply = sscflp.Supply(inbound=rng.random((20, 6)), capacity=capacity, fixed_cost=np.ones(20))
    start = sscflp.solve(base).assignment
    monkeypatch.delattr("sscflp.model.supply.transport.Transport.with_best_plants")
    instance = base.replace(supply=supply)
    result = sscflp.solve(instance, "search", start=start, time_limit=None, max_iterations=30)
    assert result.stopped_by in ("proof", "iterations")
    assert sscflp.evaluate(instance, result).feasible
    assert result.cost < result.history[0].cost
