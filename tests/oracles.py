"""Small random instances with every rule, and their optima by brute force."""

import itertools
import os
import re
from pathlib import Path

import numpy as np
import pytest

import sscflp

SHARED = Path(os.environ.get("SSCFLP_SHARED", Path(__file__).resolve().parents[2] / "shared"))
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the benchmark data is not present")


def brief_examples(page):
    """The Python examples of a page of the manual, with the briefest of runs."""
    text = (Path(__file__).parents[1] / "docs" / page).read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    assert code
    code = re.sub(r"time_limit=\d+", "time_limit=0.02", code)
    return code.replace("runs=10", "runs=1")


def random_instance(seed, customers=7, sites=4):
    """Ties, zeros, fractions, forbidden pairs and each rule all come up often."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, customers + 1), rng.integers(1, sites + 1)
    demand = rng.integers(0, 10, n) * rng.choice([1, 1, 0.1, 1e9 + 1, np.pi])
    capacity = demand.sum() / m * rng.uniform(0.7, 3, m)
    for j in np.flatnonzero(rng.random(m) < 0.3):
        capacity[j] = demand[rng.random(n) < 0.6].sum()
    top = rng.choice([1, 3, 50])
    cost = rng.integers(0, top + 1, (n, m)) + rng.choice([0, 1]) * rng.random((n, m))
    cost[rng.random((n, m)) < rng.choice([0, 0.25])] = np.inf
    ids = [str(j + 1) for j in rng.permutation(m)]
    rules = {}
    if rng.random() < 0.25:
        rules["must_open"] = [ids.pop()]
    if ids and rng.random() < 0.2:
        rules["must_close"] = [ids.pop()]
    if rng.random() < 0.3:
        rules["min_open"] = int(rng.integers(0, m + 1 - len(rules.get("must_close", ()))))
    if rng.random() < 0.3:
        rules["max_open"] = int(rng.integers(max(1, rules.get("min_open", 0)), m + 1))
    if rng.random() < 0.3:
        penalty = rng.integers(0, 3 * top, n) / max(demand.mean(), 0.1)
        rules["unserved_penalty"] = np.where(rng.random(n) < 0.2, np.inf, penalty)
    fixed_cost = rng.integers(0, rng.choice([1, 4, 100]), m)
    return sscflp.Instance(
        demand=demand, capacity=capacity, fixed_cost=fixed_cost, cost=cost, **rules
    )


def all_plans(instance):
    """Every assignment (-1 is unserved) and its cost, inf if infeasible. Needs a cost matrix."""
    n, m = instance.cost.shape
    penalty = np.inf if instance.unserved_penalty is None else instance.unserved_penalty
    penalty = np.broadcast_to(penalty, n)
    unserved = [p if p == np.inf else p * d for p, d in zip(penalty, instance.demand, strict=True)]
    choices = range(0 if instance.unserved_penalty is None else -1, m)
    plans = np.array(list(itertools.product(choices, repeat=n)))
    serving = np.c_[instance.cost, unserved][np.arange(n), plans].sum(1)
    chosen = plans[:, :, None] == np.arange(m)
    load = (chosen * instance.demand[:, None]).sum(1)
    serving[(load > instance.capacity * (1 + 1e-12)).any(1)] = np.inf
    used, opening = chosen.any(1), np.full(len(plans), np.inf)
    for is_open in map(np.array, itertools.product([False, True], repeat=m)):
        names = set(np.array(instance.site_ids)[is_open])
        most = m if instance.max_open is None else instance.max_open
        obeys = set(instance.must_open) <= names and not set(instance.must_close) & names
        if obeys and instance.min_open <= len(names) <= most:
            covers = ~(used & ~is_open).any(1)
            opening[covers] = np.minimum(opening[covers], instance.fixed_cost[is_open].sum())
    return plans, serving + opening


def brute_force(instance):
    """The optimal cost; inf if there is no plan."""
    return float(all_plans(instance)[1].min())
