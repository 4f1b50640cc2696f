"""The search under rules, with shrunken thresholds and under an audit by a known optimal plan."""

from collections import Counter

import numpy as np
import pytest
from ruled_oracles import Twin, random_study

import sscflp
from sscflp.heuristics import Budget
from sscflp.hybrid.options import Options
from sscflp.hybrid.ruled import assignment, branching, crew, proof, rounding, table, tree
from sscflp.hybrid.ruled.job import Job
from sscflp.hybrid.ruled.leaf import Visit
from sscflp.hybrid.ruled.ledger import Ledger
from sscflp.hybrid.ruled.pricing import Pricing
from sscflp.hybrid.ruled.search import search
from sscflp.model import Objective, assess, formulate

SMALL = [
    (assignment, {"FEW_CHOICES": 0, "FIRST_DIVES": 1, "MOST_ROWS": 2, "MOST_TERMS": 3}),
    (branching, {"AREA": 5, "TRUSTED": -1}),
    (proof, {"FIRST_WORK": 1}),
    (rounding, {"CROWDED": 1, "OUTSIZED": 1, "REGION": (1, 2), "KERNEL": 1, "MOST_CHOICES": 9}),
    (table, {"MOST_AMOUNTS": 20}),
    (tree, {"MOST_BYTES": 0}),
]


def about(optimum):
    return None if optimum is None else pytest.approx(optimum, 1e-6, 1e-6)


def audited(seed, patch):
    """Search a random study, and count the checks that bore on its optimal plan."""
    rng, checks, faults = np.random.default_rng(seed), Counter(), []
    instance, goal = random_study(seed, customers=12, sites=7, often=0.2)
    goal = {"objective": "cost", "within": None} if "worst" in goal["objective"] else goal
    f, optimum = formulate(instance, Objective(*goal.values())), Twin(instance, **goal).optimum()
    for module, small in SMALL:
        for name in small:
            if rng.random() < 0.4:
                patch.setattr(module, name, small[name])
    if rng.random() < 0.5:  # the tree must then find the optimum as well as prove it
        patch.setattr(crew.Crew, "_dive", lambda _: None)
        patch.setattr(crew.Crew, "_exchange", lambda _: None)
        patch.setattr(rounding.Rounding, "_round", lambda *_: None)
    if optimum is not None:
        known = sscflp.solve(instance, "exact", warm_start=None, threads=1, **goal)
        plan = assess(instance, known, f.objective)
        score, is_open = f.score(plan), np.isin(np.arange(f.pairs.shape[1]), plan.open_sites)
        watch(patch, plan.options, is_open, score * (1 + 1e-7) + 1e-7, checks, faults)
    budget = Budget(None, 5_000)
    job = Job(f, Ledger(f, budget, 0.0), budget, Options(method="search", seed=seed, **goal))
    search(job)
    assert (faults, budget.stopped_by) == ([], "proof"), budget.detail
    assert job.ledger.result().value == about(optimum)
    return checks


def watch(patch, options, is_open, most, checks, faults):
    ascend, prove, raise_bound = Pricing.ascend, Visit.prove, Ledger.raise_bound

    def check(kind, *bounds):
        checks[kind] += 1
        faults.extend((kind, bound, most) for bound in bounds if bound > most)

    def ascending(self, scope, prices, effort, spare):
        ascent, rows = ascend(self, scope, prices, effort, spare), self._table.first_on_areas
        counts = self._table.on_options[options].sum(0)[rows:]
        inside = scope.usable[options].all() and is_open[scope.opened].all()
        if (
            inside
            and (counts <= scope.limit[rows:]).all()
            and effort.cutoff > most
            and not any(spare)
        ):
            closed = len(scope.usable) + np.flatnonzero(~is_open)
            check("ascents", ascent.bound, *ascent.forced[options], *ascent.forced[closed])
            checks["areas"] += (scope.limit != self._table.limit).any()
        return ascent

    def proving(self, bound):
        if np.array_equal(self.options, options):
            check("leaves", bound)
        prove(self, bound)

    def raising(self, bound):
        check("reports", bound)
        raise_bound(self, bound)

    patch.setattr(Pricing, "ascend", ascending)
    patch.setattr(Visit, "prove", proving)
    patch.setattr(Ledger, "raise_bound", raising)


@pytest.mark.parametrize("first", [0, 30])
def test_no_bound_or_fixing_cuts_off_the_optimum(first):
    checks = Counter()
    for seed in range(first, first + 30):
        with pytest.MonkeyPatch.context() as patch:
            checks += audited(seed, patch)
    assert set(checks) == {"ascents", "areas", "leaves", "reports"}


@pytest.mark.parametrize("seed", range(6))
def test_two_threads_agree_with_highs(seed):
    instance, goal = random_study(seed, customers=30, sites=9, often=0.2)
    result = sscflp.solve(instance, "search", threads=2, **goal)
    assert result.value == about(Twin(instance, **goal).optimum())
    assert result.stopped_by == "proof"


def test_a_run_by_iterations_repeats():
    plain = sscflp.generate(customers=150, sites=25, ratio=2, seed=1)
    instance = plain.replace(rules=[sscflp.MinLoad(0.9 * plain.capacity)])
    first, again = (sscflp.solve(instance, time_limit=None, max_iterations=12) for _ in range(2))
    assert first.site_of is not None
    assert (first.site_of, first.bound) == (again.site_of, again.bound)
