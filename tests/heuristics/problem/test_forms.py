"""The standard form and its regions, against the evaluation of the user's own instance."""

from collections import Counter

import numpy as np
import pytest
from ruled_oracles import in_any_form, random_study

import sscflp
from sscflp.heuristics import CLOSED, form_of
from sscflp.heuristics.problem.restriction import restrict
from sscflp.heuristics.problem.standardising import standardised
from sscflp.model import Decisions, Flows, Objective, assess, formulate


def studies(count, often):
    for seed in range(count):
        study, goal = random_study(seed, customers=6, sites=4, often=often)
        objective = Objective() if "worst" in goal["objective"] else Objective(*goal.values())
        f = formulate(in_any_form(study, seed)[0], objective)
        yield seed, np.random.default_rng(seed), f, standardised(f)


def random_plan(form, rng):
    """On one size of some sites, with allowed pairs where there are any. Some are split in two."""
    order = rng.permutation(np.flatnonzero(form.state != CLOSED))
    sites = order[np.unique(form.place[order], return_index=True)[1]]
    sites, n = sites[rng.random(len(sites)) < 0.85], len(form.demand)
    choices = np.append(sites, -1)
    allowed = form.serving(np.arange(n)[:, None], choices[None]) < np.inf
    ranked = choices[np.argsort(rng.random(allowed.shape) - allowed + 0.4 * (choices < 0), 1)]
    first, second = ranked[:, 0], ranked[:, min(1, len(sites))]
    split = form.splittable & (rng.random(n) < 0.4) & (allowed.sum(1) > 1) & (first >= 0)
    if not split.any():
        return form.solution(first, sites)
    shares = np.zeros((n, len(form.state) + 1))
    shares[np.arange(n), first] = np.where(split, 0.75, 1)
    shares[split, second[split]] = 0.25
    i, j = np.nonzero(shares[:, :-1])
    return form.solution(first, sites, Flows(i, j, shares[i, j]))


def score(f, plan):
    checked = assess(f.instance, plan, f.objective)
    as_given = checked.feasible and len(checked.options) == len(plan.options)  # none opened idly
    return f.score(checked) if as_given else np.inf


def test_the_form_judges_each_plan_as_the_instance_does():
    kept = Counter()
    for seed, rng, f, standard in studies(150, often=0.15):
        for _ in range(8):
            plan = random_plan(standard.form, rng)
            if len(set(standard.form.place[plan.open_sites])) < len(plan.open_sites):
                assert plan.cost == np.inf  # two sizes of one site
                continue
            assert plan.cost == pytest.approx(score(f, standard.decisions(plan))), seed
            kept.update((type(rule), plan.cost < np.inf) for rule in f.instance.rules)
    assert len(kept) == 18 and min(kept.values()) > 8


def test_a_size_that_the_form_leaves_out_has_a_stand_in_that_is_no_worse():
    replaced = 0
    for seed, rng, f, standard in studies(300, often=0.2):
        form, site = standard.form, f.rules.options.site
        for _ in range(10 * (len(standard.option) < len(site))):
            flows, order = (
                standard.decisions(random_plan(form, rng)).flows,
                rng.permutation(len(site)),
            )
            options = order[np.unique(site[order], return_index=True)[1]]
            used = np.isin(site[options], flows.site) | f.must_open[site[options]]
            plan = Decisions(flows, options[used])
            if (given := score(f, plan)) < np.inf:
                found = form.solution(*standard.solution(plan, given)[1:])
                assert found.cost <= given * (1 + 1e-12), seed
                replaced += not np.isin(plan.options, standard.option).all()
    assert replaced > 5


def test_a_regions_plan_keeps_every_rule_of_the_whole_and_changes_its_cost_by_as_much():
    seen = Counter()
    for seed, rng, f, standard in studies(200, often=0.15):
        form = standard.form
        plan = min((random_plan(form, rng) for _ in range(8)), key=lambda plan: plan.cost)
        sites = rng.permutation(len(form.state))[: rng.integers(2, len(form.state) + 1)]
        inside = np.isin(plan.assignment, sites) | (plan.assignment < 0)
        if plan.cost == np.inf or not inside.any():
            continue
        region = restrict(form, np.flatnonzero(inside), sites, plan)
        if not len(region.customers):
            continue
        before = score(f, standard.decisions(region.pasted(plan, region.start)))
        assert before <= plan.cost * (1 + 1e-12), seed
        for part in (random_plan(region.form, rng) for _ in range(6)):
            whole = region.pasted(plan, part)
            if len(set(form.place[whole.open_sites])) < len(whole.open_sites):
                assert part.cost == np.inf, seed
                continue
            after = score(f, standard.decisions(whole))
            assert after - before == pytest.approx(part.cost - region.start.cost, abs=1e-6), seed
            seen["rows", after < np.inf] += len(region.form.rows.limit) > 0
            seen["split", after < np.inf] += plan.shares is not None
    assert len(seen) == 4 and min(seen.values()) > 20


@pytest.mark.parametrize("seed", range(16))
def test_each_pair_bears_what_the_rules_say_and_is_priced_by_that(seed):
    rng, base = np.random.default_rng(seed), random_study(seed, 9, 5, often=0)[0]
    (n, m), demand = base.cost.shape, base.demand
    today, amount = rng.integers(-1, m, n), rng.integers(-3, 9, (n, m))
    rules = [
        sscflp.ServiceLevel(0.5, 5),
        sscflp.ServiceLevel(0.8, 10),
        sscflp.Moves(today, max_share=0.5),
        sscflp.PairLimit("both", amount, 2, 7),
    ]
    instance, matrix = in_any_form(base.replace(rules=rules, unserved_penalty=1), seed)
    far, amount = np.c_[matrix.distance, np.full(n, np.inf)], np.c_[amount, np.zeros(n)]
    moved = (today >= 0)[:, None] & (today[:, None] != np.arange(m + 1))
    shares = (far > 5, 0.5), (far > 10, 0.2), (moved, 0.5)
    beyond = [(demand[:, None] * bears, share * demand.sum()) for bears, share in shares]
    form, everyone = form_of(instance), np.arange(n)
    price = rng.random(5)
    priced = form.priced(price, np.zeros(5, bool))
    allowed = np.c_[matrix.cost, np.zeros(n)] < np.inf
    for _ in range(20):
        plan = (rng.random((n, m + 1)) + allowed).argmax(1)
        excess = [each[everyone, plan].sum() - most for each, most in beyond]
        excess += [(total := amount[everyone, plan].sum()) - 7, 2 - total]
        plan[plan == m] = -1
        used = form.rows.terms(everyone, plan).totals(np.ones(n), 5)
        assert sorted(used - form.rows.limit) == pytest.approx(sorted(excess), abs=1e-6)
        extra = priced.serving(everyone, plan) - form.serving(everyone, plan)
        assert extra.sum() == pytest.approx(price @ used)
