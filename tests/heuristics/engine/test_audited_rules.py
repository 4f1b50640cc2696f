"""Random mixes of rules, objectives and split supply under the audit.

SSCFLP_SEEDS=20000 makes a long run of it.
"""

from contextlib import nullcontext

import numpy as np
import pytest
from audit import FIRST, SEEDS, Known, audited, shrunk, tally
from ruled_oracles import Twin, in_any_form, random_study
from supply_oracles import NetworkTwin, random_network

import sscflp
from sscflp.heuristics.engine import master
from sscflp.heuristics.engine.jobs.prove import Proving
from sscflp.heuristics.engine.leaves.rows.assignment import Assignment

PRICES = "rows on pairs", "rows on sites", "split supply", "minimum loads", "rents"


def searched(instance, known, iterations, seed, withholding=True):
    audit = audited(instance, known, iterations, seed, withholding)
    if audit.status in ("optimal", "infeasible"):
        assert audit.cost == pytest.approx(known.best, 1e-6, 1e-6)
    return audit


def check(seed, study=None, **sizes):
    study, goal = study or random_study(seed, customers=10, sites=6, often=0.2)
    instance, matrix = in_any_form(study, seed)
    known = Known.by_twin(NetworkTwin(matrix, **({} if "worst" in goal["objective"] else goal)))
    with shrunk(seed, **sizes) if seed % 3 else nullcontext({}) as small:
        provable = "listed_pairs" not in small or small.get("listed_open", 12) > 3  # whole lists
        audit = searched(instance, known, 600 if provable else 60, seed, provable)
    assert not provable or audit.status in ("optimal", "infeasible"), "no proof"
    return audit


def check_networks(seed):
    study = random_network(seed, 9, 5, often=0.1, supplied=0.85, nearest=0.35)
    return check(seed, study, listed_pairs=1, listed_sites=2, listed_open=12)


def ruled_towns(seed, n=18, m=8):
    """A few clusters, whose plain optimum breaks a rule of each kind in turn."""
    rng = np.random.default_rng(seed)
    spots = 100 * (rng.random((3, 2))[rng.integers(0, 3, n)] + rng.normal(0, 0.08, (n, 2)))
    sites, demand = spots[:m] + rng.normal(0, 1, (m, 2)), np.round(rng.lognormal(2, 0.6, n)) + 1
    room, fixed = max(demand.max(), demand.sum() * 0.29), rng.uniform(1, 1.1, m) * 1200
    distance, ids = np.linalg.norm(spots[:, None] - sites, axis=2), [*map(str, range(1, m + 1))]
    sized = {"site": ids * 2, "name": ["s"] * m + ["l"] * m}
    sized |= {"capacity": np.repeat([0.6, 1.1], m) * room, "fixed_cost": np.r_[0.7 * fixed, fixed]}
    cold = np.round(demand * rng.random(n))
    rules = [
        sscflp.ServiceLevel(0.75, np.quantile(distance, 0.2)),
        sscflp.MinLoad(np.full(m, 0.8 * room)),
        sscflp.Resource("cold", cold, np.full(m, max(cold.max(), 0.28 * cold.sum()))),
        sscflp.Sizes(**sized),
        sscflp.Moves(distance[:, :4].argmin(1), max_share=0.45),
        sscflp.SiteLimit(dict(zip(ids, rng.uniform(-1, 2, m), strict=True)), 2, 3),
        sscflp.PairLimit("co2", rng.integers(-3, 10, (n, m)), None, 1.5 * n),
    ]
    given = {"demand": demand, "capacity": np.full(m, room), "fixed_cost": fixed, "max_open": 6}
    given["rules"] = [rule for k, rule in enumerate(rules) if k == seed % 7 or rng.random() < 0.1]
    given["splittable"] = bool(rng.random() < 0.2)
    matrix = sscflp.Instance(cost=demand[:, None] * distance, distance=distance, **given)
    i, j = np.nonzero(distance < np.inf)
    lanes = matrix.replace(cost=sscflp.Pairs(customer=i, site=j, cost=matrix.cost[i, j]))
    points = sscflp.from_points(customers=spots, sites=sites, **given)
    return [points, points, matrix, lanes][seed % 4], matrix


def check_towns(seed):
    instance, matrix = ruled_towns(seed)
    sizes = {"rivals": 1, "few_free": 1, "swept_sites": 9, "root_pairs": 1, "region_sites": 2}
    sizes |= {"cut_sites": 9, "cut_cells": 999, "tileable": 14, "region_customers": 99}
    with shrunk(seed, **sizes, listed_open=99):
        return searched(instance, Known.by_twin(Twin(matrix)), 100, seed)


def check_groups(seed):
    """The search begins on groups of customers."""
    instance, matrix = ruled_towns(seed, 48, 6)
    sizes = {"merged_customers": 1, "first_groups": 6, "first_site_groups": 1, "stalled_jobs": 9}
    with shrunk(seed, **sizes, listed_open=99):
        return searched(instance, Known.by_twin(Twin(matrix)), 100, seed)


def test_no_optimal_plan_is_ever_cut_off_and_a_proof_comes():
    seen = tally(check, range(FIRST, FIRST + SEEDS // 4))
    assert seen["optimal"] + seen["infeasible"] > 0.8 * (SEEDS // 4)
    wanted = [*PRICES, *(f"{name} on cores" for name in PRICES[:3]), "fixings", "cut tables"]
    wanted += ["branches", "rows leaves", "handovers", "relocations", "strips", "broken rows"]
    assert all(seen[name] for name in wanted), seen


def test_nor_is_one_with_plants_or_nearest_sites():
    seen = tally(check_networks, range(FIRST, FIRST + SEEDS // 10))
    assert min(seen["plants"], seen["plants on cores"], seen["nearest sites"]) > 1, seen


def test_nor_by_cuts_areas_and_regions():
    seen = tally(check_towns, range(FIRST, FIRST + SEEDS // 57))
    wanted = "cuts", "areas", "regions", "minimum loads on cores"
    assert all(seen[name] for name in wanted), seen


def test_nor_by_the_multipliers_of_groups():
    seen = tally(check_groups, range(FIRST, FIRST + SEEDS // 57))
    assert min(seen["lifted plans"], seen["lifted bounds"]) > 1, seen


def in_the_relaxation(name, change):
    """One part of its rules is a little too strict."""

    def plant(patch):
        rules_of = master.rules_of

        def faulty(*args):
            rules = rules_of(*args)
            return rules._replace(**{name: change(getattr(rules, name))})

        patch.setattr(master, "rules_of", faulty)

    return plant


def an_inflated_leaf(patch):
    """Its linear program passes for a little more than it is."""
    relax = Assignment.relax
    patch.setattr(Assignment, "relax", lambda *args: 1.02 * relax(*args))


def a_lost_leaf(patch):
    """A set under rows is never queued for its proof."""
    patch.setattr(Proving, "add", lambda *_: None)


@pytest.mark.parametrize(
    ("plant", "complaint"),
    [
        (in_the_relaxation("limit", lambda limit: limit - 0.2 * abs(limit)), "passes|cuts off"),
        (in_the_relaxation("min_load", lambda load: load * 5 // 4), "passes|cuts off"),
        (in_the_relaxation("room", lambda room: 0.7 * room), "passes|cuts off"),
        (an_inflated_leaf, "no open branch|bound passes"),
        (a_lost_leaf, "no open branch"),
    ],
    ids=["rows", "minimum loads", "further loads", "inflated leaf", "lost leaf"],
)
def test_the_audit_finds_a_planted_fault(monkeypatch, plant, complaint):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=complaint):
        for seed in range(100):
            check(seed)
