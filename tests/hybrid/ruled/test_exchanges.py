"""The local search on a leaf's options, against trying each exchange."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import sscflp
from sscflp.heuristics import Budget, ruled
from sscflp.hybrid.options import Options
from sscflp.hybrid.ruled.exchanges import Exchanges
from sscflp.hybrid.ruled.job import Job
from sscflp.hybrid.ruled.leaf import Visit
from sscflp.hybrid.ruled.ledger import Ledger
from sscflp.hybrid.ruled.table import Table
from sscflp.hybrid.ruled.tree import Tree
from sscflp.model import Objective, formulate


@pytest.mark.parametrize("seed", range(1, 7))
def test_it_proposes_the_cheaper_neighbours_that_keep_a_service_level_best_first(seed):
    rng, first = np.random.default_rng(seed), (0, 1, 2, 3)
    towns, demand = rng.random((40, 2)) * 100, rng.integers(1, 9, 40)
    far = cdist(towns, towns[:9])

    def judged(sites):
        away = far[:, list(sites)].min(1)
        return away @ demand + 600 * len(sites), demand[away <= 25].sum() / demand.sum()

    cost, share = judged(first)
    rule = sscflp.ServiceLevel(share=share - 0.001, within=25)
    instance = sscflp.from_points(
        customers=towns, sites=towns[:9], demand=demand, capacity=1e6, fixed_cost=600, rules=[rule]
    )
    ruled.prepare()
    f, budget = formulate(instance, Objective("cost", None)), Budget(None)
    job = Job(f, Ledger(f, budget, 0.0), budget, Options())
    tree = Tree(job, Table(f, None, bool))
    tree.suggest(np.array(first))
    Visit(job, tree.table, leaf := tree.leaves[0], lambda: np.inf).relax()
    assert job.ledger.offer(far[:, :4].argmin(1)) or job.ledger.cost == pytest.approx(cost)

    sets = (one for size in (3, 4, 5) for one in itertools.combinations(range(9), size))
    near = [one for one in sets if len({*one} - {*first}) <= 1 >= len({*first} - {*one})]
    better = [one for one in near if judged(one)[0] < cost and judged(one)[1] >= share - 0.001]
    proposed = [tuple(one) for one in Exchanges(tree)._ranked(leaf)]
    assert proposed == sorted(better, key=judged)[:16]
    assert proposed
