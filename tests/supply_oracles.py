"""Random studies with plants and the nearest-site rule on top of the other rules, and their twin.

`random_network` is used like `random_study`, and `NetworkTwin` like `Twin`. The twin writes the
textbook rows in full, from the arguments alone.
"""

from dataclasses import fields

import numpy as np
import pytest
from ruled_oracles import Twin, random_study

import sscflp
from sscflp.heuristics.engine.policy.sizes import SIZES


def random_supply(rng, demand, sites, plants=3, products=3):
    count, kinds = rng.integers(1, plants + 1), rng.integers(1, products + 1)
    total, unit = demand.sum() or 1, 1 / (demand.mean() or 1)
    mix = rng.integers(0, 4, (len(demand), kinds))
    mix[~mix.any(1), 0] = 1
    inbound = unit * rng.integers(0, 30, (count, sites, kinds)[: rng.choice([2, 2, 2, 3])])
    inbound[rng.random(inbound.shape) < rng.choice([0, 0.2])] = np.inf
    making = unit * rng.integers(0, 10, (count, kinds))
    making[1:][rng.random((count - 1, kinds)) < 0.3] = np.inf
    further = {
        "capacity": (0.6, total / count * rng.uniform(0.7, 2.5, count)),
        "product_capacity": (0.4, total / count / kinds * rng.uniform(1, 4, (count, kinds))),
        "fixed_cost": (0.4, rng.integers(0, 60, count)),
        "must_open": (0.2, ["1"]),
        "must_close": (0.1 * (count > 1), [str(count)]),
        "max_open": (0.2, int(max(1, count - 1))),
    }
    return sscflp.Supply(
        inbound=inbound,
        mix=mix if kinds > 1 else None,
        making=making,
        **{name: value for name, (often, value) in further.items() if rng.random() < often},
    )


def random_network(seed, customers=7, sites=4, often=0.15, supplied=0.7, nearest=0.4, plants=3):
    """An instance and the objective's keywords. The other rules each come up so `often`."""
    instance, goal = random_study(seed, customers, sites, often)
    rng, rules = np.random.default_rng([seed, 1]), list(instance.rules)
    supply = random_supply(rng, instance.demand, len(instance.capacity), plants)
    for sizes in [rule for rule in rules if isinstance(rule, sscflp.Sizes)]:
        need = rng.integers(0, 8, len(instance.demand))
        room = need.sum() * rng.uniform(0.2, 1, len(sizes.site))
        own = dict(zip(zip(sizes.site, sizes.name, strict=True), room, strict=True))
        capacity = np.full(len(instance.capacity), need.sum() * 0.7)
        if rng.random() < 0.5:
            rules.append(sscflp.Resource("docks", need, capacity, size_capacity=own))
    if rng.random() < nearest:
        rules.append(sscflp.Nearest())
    return instance.replace(rules=rules, supply=supply if rng.random() < supplied else None), goal


class NetworkTwin(Twin):
    """After `Twin`'s columns: w[plant, site, product], then z[plant]."""

    def __init__(self, instance, objective="cost", within=None):
        self.supply = supply = instance.supply
        self.shape = (0, 0, 0)
        if supply is not None:
            self.shape = len(supply.plant_ids), len(instance.site_ids), len(supply.product_ids)
        super().__init__(instance, objective, within)
        if supply is not None:
            self._add_supply(supply)

    def row(self, x=0, unserved=0, y=0, w=0, z=0):
        parts = np.broadcast_to(w, self.shape).ravel(), np.broadcast_to(z, self.shape[0])
        return np.concatenate([super().row(x, unserved, y), *parts])

    def _add_rule(self, rule):
        instance, site = self.instance, self.site
        if isinstance(rule, sscflp.Nearest):
            for i, j in np.argwhere(instance.cost < np.inf):
                further = self.distance[i] > instance.distance[i, j]
                self.add(None, 1, np.outer(np.eye(len(instance.demand))[i], further), y=site == j)
        elif isinstance(rule, sscflp.Resource) and rule.size_capacity:
            for way, (j, size, *_) in zip(np.eye(len(site)), self.ways, strict=True):
                room = rule.size_capacity.get((instance.site_ids[j], size), rule.capacity[j])
                self.add(None, room, np.outer(rule.demand, way))
        else:
            super()._add_rule(rule)

    def _add_supply(self, supply):
        demand, (count, m, kinds) = self.instance.demand, self.shape
        mix = np.ones((len(demand), 1)) if supply.mix is None else supply.mix
        amounts, total = demand[:, None] * mix / mix.sum(1, keepdims=True), demand.sum()
        landed = supply.inbound.reshape(count, m, -1) + supply.making[:, None, :]
        plant, site, product = np.indices(self.shape)

        def add(lower, upper, **terms):
            self.rows.append((self.row(**terms), lower, upper))

        for j, k in np.ndindex(m, kinds):
            add(0, 0, x=-np.outer(amounts[:, k], self.site == j), w=(site == j) & (product == k))
        add(0, 0, w=landed == np.inf)
        for p, (name, one) in enumerate(zip(supply.plant_ids, np.eye(count), strict=True)):
            add(-np.inf, 0, w=plant == p, z=-one * min(supply.capacity[p], total))
            add(name in supply.must_open, name not in supply.must_close, z=one)
            for k in range(kinds):
                add(-np.inf, supply.product_capacity[p, k], w=(plant == p) & (product == k))
        add(0, count if supply.max_open is None else supply.max_open, z=1)
        self.upper = self.upper + self.row(w=total, z=1)
        self.integer = self.integer + self.row(z=1)
        if self.objective == "cost":
            price = np.where(landed < np.inf, landed, 0)
            self.cost = self.cost + self.row(w=price, z=supply.fixed_cost)

    def _solved(self, upper, weight=1):
        supply = self.row(w=1, z=1) > 0  # which no limit on distances bars
        return super()._solved(np.where(supply, self.upper, upper), weight)

    def values(self, points):
        return super().values(points + self._supplied)

    def value(self, result):
        """Of the plan with its own inbound flows; nan if it breaks a rule."""
        w, z = np.zeros(self.shape), np.zeros(self.shape[0])
        if self.supply is not None:
            flows = result.inbound
            np.add.at(w, (flows.plant, flows.site, flows.product), flows.amount)
            z[result.open_plants] = 1
        self._supplied = self.row(w=w * (1 - 1e-13), z=z)
        return super().value(result)

    def brute_force(self):
        self._supplied = 0
        assert self.supply is None, "flows cannot be enumerated"
        return super().brute_force()


def shrink(monkeypatch, seed, but=()):
    """Some thresholds fall to a few, so that tiny instances take the paths of large ones."""
    rng = np.random.default_rng(seed)
    share = rng.choice([0, 0.3, 0.6])
    for field in fields(SIZES):
        if field.name not in ("overfull_bytes", *but) and rng.random() < share:
            monkeypatch.setattr(SIZES, field.name, int(rng.integers(1, 4)))


def check_search(instance, goal, monkeypatch, seed):
    """The search proves what the twin finds."""
    twin = NetworkTwin(instance, **goal)
    shrink(monkeypatch, seed, but=("listed_open", "stored_pairs"))  # which rule out proofs
    result = sscflp.solve(instance, "search", threads=1, seed=seed, **goal)
    if (best := twin.optimum()) is None:
        assert result.status == "infeasible", result.reason
        return
    assert result.status == "optimal", result.reason
    assert result.value == pytest.approx(best, abs=1e-5)
    assert twin.value(result) == pytest.approx(result.value, abs=1e-7)
