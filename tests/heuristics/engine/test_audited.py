"""Seeded instances under the audit, with the thresholds as they are and shrunk.

SSCFLP_SEEDS=20000 makes a long run of it.
"""

from contextlib import nullcontext

import numpy as np
import pytest
from audit import FIRST, SEEDS, Known, audited, shrunk, tally

import sscflp
from oracles import random_instance
from sscflp.heuristics import CLOSED, FREE
from sscflp.heuristics.engine.bound import core, separation
from sscflp.heuristics.engine.leaves.plain import proof
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.engine.policy.sizes import SIZES
from sscflp.heuristics.engine.tree.areas import Area
from sscflp.model import pair_costs

ITERATIONS = 600
RULES = "demand capacity fixed_cost must_open must_close min_open max_open unserved_penalty"


def awkward(seed):
    """Whole, decimal, huge or tied numbers; as a matrix, lanes or points. And its matrix twin."""
    rng = np.random.default_rng([seed, 1])
    base = random_instance(seed, *[(7, 4), (5, 6)][seed // 4 % 2])
    if rng.random() < 0.25:
        base = base.replace(demand=np.round(base.demand * rng.uniform(0.8, 1, len(base.demand)), 6))
    given, (n, m) = {name: getattr(base, name) for name in RULES.split()}, base.cost.shape
    if seed % 4 == 1 and (base.cost < np.inf).any():
        i, j = np.nonzero(base.cost < np.inf)
        return sscflp.Instance(
            cost=sscflp.Pairs(customer=i, site=j, cost=base.cost[i, j]), **given
        ), base
    if seed % 4 < 2:
        return base, base
    metric, grid = rng.choice(["euclidean", "manhattan", "haversine"]), rng.choice([3, 1000])
    customers, sites = np.split(rng.integers(0, grid, (n + m, 2)) * 80 / grid, [n])
    scale = 111 if metric == "haversine" else 1
    instance = sscflp.from_points(
        customers=customers,
        sites=sites,
        metric=str(metric),
        rate=rng.choice([0, 1, 1]) / scale / max(1, base.demand.mean()),
        per_unit=bool(rng.random() < 0.7),
        max_distance=rng.choice([None, 60 * scale]),
        **given,
    )
    return instance, base.replace(cost=pair_costs(instance).of(np.arange(n)[:, None], np.arange(m)))


def check(seed, shrinking):
    instance, twin = awkward(seed)
    known, width = Known.by_brute_force(twin), 1 + seed % 3 * 500
    with shrunk(seed) if shrinking else nullcontext({}) as small:
        provable = not {"listed_pairs", "listed_open"} <= set(small)  # a set lists all its pairs
        iterations = ITERATIONS if provable else 60
        audit = audited(instance, known, iterations, seed, provable, proof_width=width)
    if provable or audit.status in ("optimal", "infeasible"):
        assert audit.status in ("optimal", "infeasible"), "no proof"
        assert audit.cost == pytest.approx(known.best, rel=2e-9)
    return audit


@pytest.mark.parametrize("shrinking", [False, True])
def test_no_optimal_plan_is_ever_cut_off_and_a_proof_comes(shrinking):
    seen = tally(lambda seed: check(seed, shrinking), range(FIRST, FIRST + SEEDS))
    assert seen["optimal"] + seen["infeasible"] > 0.9 * SEEDS
    wanted = ["ascents", "fixings", "branches"] + ["ascents on cores", "strips"] * shrinking
    assert all(seen[name] > SEEDS / 50 for name in wanted), seen


def towns(seed, n=26, m=14):
    """Few sites among many, and lopsided demand. No two plans cost the same."""
    rng = np.random.default_rng(seed)
    spots = rng.random((3, 2))[rng.integers(0, 3, n)] + rng.normal(0, 0.08, (n, 2))
    demand, opened = np.round(rng.lognormal(2, 0.8, n), seed % 2 * 6) + 1, 3 + seed % 2
    rules = [{"max_open": opened}, {}, {"max_open": opened - 1, "unserved_penalty": 0.4}][seed % 3]
    return sscflp.from_points(
        customers=spots,
        sites=spots[:m] + rng.normal(0, 0.01, (m, 2)),
        demand=demand,
        capacity=max(demand.max(), 1.15 * demand.sum() / opened),
        fixed_cost=rng.uniform(1, 1.1, m) * (0.01 if rules else 15),
        **rules,
    )


def check_towns(seed):
    instance = towns(seed)
    exact = sscflp.solve(instance, "exact", time_limit=None, threads=1)
    assert exact.status == "optimal"
    sizes = {"rivals": 1, "few_free": 1, "listed_open": 12, "swept_sites": 9}
    with shrunk(seed, **sizes, root_pairs=1, cut_sites=9, cut_cells=999):
        audit = audited(instance, Known.by_result(exact), 5000, seed)
    assert (audit.status, audit.cost) == ("optimal", pytest.approx(exact.cost))
    return audit


def test_cuts_and_branches_on_areas_keep_the_optimum_of_highs():
    seeds = range(FIRST, FIRST + SEEDS // 80)
    seen = tally(check_towns, seeds)
    assert min(seen["areas"], seen["cuts"]) > len(seeds) / 4


def rent_in_the_forced_bounds(patch):
    """A site that was not tried both ways gets a placeholder, and the rent of all capacity."""
    ascend = Master.ascend

    def faulty(master, domain, duals, effort, halt):
        ascent = ascend(master, domain, duals, effort, halt)
        unflipped = np.count_nonzero(domain.state == FREE) > SIZES.flips
        rebate = unflipped * master.going_rent * master.demand
        return ascent._replace(forced=np.maximum(ascent.forced, rebate + max(0, ascent.bound)))

    patch.setattr(Master, "ascend", faulty)


def a_core_that_proves(patch):
    """The value on a core, which lacks sites and pairs, is taken for a bound."""
    ascend, run = core.ascend, core.CoreAscent.run
    values = []

    def faulty(*args):
        values.clear()
        ascent = run(*args)
        return ascent._replace(bound=max([ascent.bound, *values]))

    patch.setattr(core, "ascend", lambda *args: values.append((one := ascend(*args)).bound) or one)
    patch.setattr(core.CoreAscent, "run", faulty)


def a_lost_count(patch):
    """The upper branch of an area asks for one site too many."""
    branches = Area.branches

    def faulty(area, counts):
        return branches(area, counts)[0], branches(area._replace(opened=area.opened + 1), counts)[1]

    patch.setattr(Area, "branches", faulty)


def stingy_credits(patch):
    """A cut gives an open site too little credit."""
    credits = separation._credits
    patch.setattr(separation, "_credits", lambda *args: credits(*args) * 4 // 5)


def false_twins(patch):
    patch.setattr(Master, "twins", lambda master, _: np.flatnonzero(master.problem.state != CLOSED))


def doubled_penalties(patch):
    penalties = proof.pair_penalties

    def faulty(*args):
        bound, profit, penalty = penalties(*args)
        return bound, profit, 2 * penalty + 1e9 * (penalty > 0)

    patch.setattr(proof, "pair_penalties", faulty)


@pytest.mark.parametrize(
    ("plant", "search", "complaint"),
    [
        (rent_in_the_forced_bounds, lambda seed: check(seed, True), "forced bound passes"),
        (a_core_that_proves, check_towns, "bound passes"),
        (a_lost_count, check_towns, "no open branch"),
        (stingy_credits, check_towns, "bound passes|cuts off"),
        (false_twins, check_towns, "no open branch"),
        (doubled_penalties, check_towns, "no open branch|bound passes"),
    ],
)
def test_the_audit_finds_a_planted_fault(monkeypatch, plant, search, complaint):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=complaint):
        for seed in range(300):
            search(seed)
