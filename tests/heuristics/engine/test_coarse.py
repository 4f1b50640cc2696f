"""Groups of customers, against sums over their members; and a search that begins on them."""

import numpy as np
import pytest
from ruled_oracles import in_any_form, random_study

import sscflp
from sscflp.heuristics import form_of
from sscflp.heuristics.engine.coarse.cells import cells_of
from sscflp.heuristics.engine.coarse.ladder import Ladder
from sscflp.heuristics.engine.coarse.levels import prolonged
from sscflp.heuristics.engine.jobs.lift import Bounding
from sscflp.model import PointCosts

HALT = np.zeros(1, np.int64)


@pytest.mark.parametrize(("axes", "grid"), [(1, 1000), (2, 1), (2, 4), (3, 1000)])
def test_cells_are_nested_and_a_plane_parts_each_from_its_sibling(axes, grid):
    rng, n = np.random.default_rng(grid), 60
    spots = rng.integers(0, grid, (n, axes)) * 1.0
    cells = cells_of(spots.ravel().copy(), rng.uniform(0.1, 5, n), HALT)
    assert sorted(cells.order) == [*range(n)]
    for count in range(1, n):
        starts, finer = cells.starts(count), cells.starts(count + 1)
        assert starts[0] == 0 and set(starts) < set(finer) and len(finer) == count + 1
        (cut,) = set(finer) - set(starts)
        first, _, end = np.append(finer, n)[finer.searchsorted(cut) - 1 :][:3]
        left, right = spots[cells.order[first:cut]], spots[cells.order[cut:end]]
        assert (left.max(0) < right.min(0)).any() or not np.ptp(np.r_[left, right], axis=0).any()


def test_a_plan_for_groups_loads_the_sites_as_its_customers_do_and_uses_allowed_pairs():
    allowed = 0
    for seed in range(40):
        rng, study = np.random.default_rng(seed), random_study(seed, 40, 5, often=0.2)[0]
        form = form_of(in_any_form(study, seed)[0])
        ladder, m = Ladder(form, HALT), len(form.state)
        level, finer = ladder.level(6), ladder.level(15)
        assert np.array_equal(level.parents(finer)[finer.group], level.group)
        assert np.array_equal(level.group[level.leader], np.arange(6))
        choices = level.form.serving(np.arange(6)[:, None], np.arange(-1, m)[None])
        plan = level.form.solution((rng.random(choices.shape) + (choices < np.inf)).argmax(1) - 1)
        whole = prolonged(plan, level.group)
        for merged, each in zip(level.form.held(plan.flows), form.held(whole.flows), strict=True):
            assert merged == pytest.approx(each)
        own = form.serving(np.arange(len(form.demand)), whole.assignment)
        merged = choices[np.arange(6), plan.assignment + 1]
        assert (level.total(own) < np.inf)[merged < np.inf].all(), seed
        if type(form.costs) is not PointCosts:  # there, one customer stands for the group
            assert merged == pytest.approx(level.total(own)), seed
        allowed += (merged < np.inf).sum()
    assert allowed > 150


@pytest.mark.parametrize("ruled", [False, True])
def test_very_many_customers_get_a_close_plan_and_bound_from_their_groups(ruled, monkeypatch):
    rng, lifted, job = np.random.default_rng(0), [], Bounding.job
    monkeypatch.setattr(Bounding, "job", lambda self: lifted.append(self) or job(self))
    instance = sscflp.from_points(
        customers=rng.random((40_000, 2)),
        sites=rng.random((30, 2)),
        demand=rng.integers(1, 9, 40_000),
        capacity=40_000,
        fixed_cost=3000,
        rules=[sscflp.ServiceLevel(0.9, 0.2)] * ruled,
    )
    result = sscflp.solve(instance, time_limit=None, max_iterations=40, threads=1)
    assert lifted and result.gap < (0.1 if ruled else 0.01)
    assert sscflp.evaluate(instance, result).feasible
