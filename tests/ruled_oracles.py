"""Random instances with random mixes of rules, and a naive twin of their integer program.

The twin reads only the arguments that a user gave, and shares no code with the package.
"""

import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

import sscflp
from sscflp.model import EARTH_RADIUS

OBJECTIVES = ("cost", "mean-distance", "coverage", "fewest-sites", "worst-distance")
KEPT = """demand capacity fixed_cost must_open must_close min_open max_open unserved_penalty
rules splittable supply"""


def random_study(seed, customers=7, sites=4, often=0.25):
    """An instance, and the objective's keywords. Each rule comes up this often."""
    rng = np.random.default_rng([seed, customers])
    n, m = rng.integers(1 + customers // 2, customers + 1), rng.integers(1 + sites // 2, sites + 1)
    ids, scale = [str(j + 1) for j in range(m)], rng.choice([1, 1, 0.1, 1000])
    demand = rng.integers(rng.choice([0, 1, 1]), 10, n) * scale
    total, top = demand.sum() or scale, rng.choice([3, 50, 50])
    capacity = total / m * rng.uniform(1, 4, m) * rng.choice([1, 1, 1, np.inf])
    distance = rng.integers(0, 20, (n, m)).astype(float)
    cost = rng.integers(0, top + 1, (n, m)) + rng.choice([0, 1]) * rng.random((n, m))
    cost[rng.random((n, m)) < rng.choice([0, 0.15])] = np.inf
    fixed, some = rng.integers(0, rng.choice([1, 10, 100]), m), rng.permutation(ids)[: 1 + m // 2]
    sized, room = np.repeat(some, 2), total / m * rng.uniform([1, 2], [2, 4], (len(some), 2))
    today, signed = rng.integers(-1, m, n), rng.integers(-3, 10, (n, m))
    rules = [
        sscflp.Sizes(
            site=sized.tolist(),
            name=["small", "large"] * len(some),
            capacity=room.ravel(),
            fixed_cost=rng.integers(0, 60, len(sized)),
            handling_cost=rng.choice([0, 1]) * rng.integers(0, 4, len(sized)) / scale,
            min_load=rng.choice([0, 0.6]) * rng.random(len(sized)) * room.ravel(),
        ),
        sscflp.MinLoad(total / m * rng.random(m)),
        sscflp.Resource(
            "cold",
            demand=rng.integers(0, 8, (n, m) if rng.random() < 0.5 else n),
            capacity=np.round(4 * n / m * rng.uniform(0.8, 3, m)),
        ),
        sscflp.SiteLimit(some.tolist(), at_most=int(rng.integers(1, len(some) + 1))),
        sscflp.SiteLimit(ids[-2:], at_least=1),
        sscflp.SiteLimit(dict(zip(ids, rng.uniform(-1, 2, m), strict=True)), 0, m / 2),
        sscflp.Budget(float(fixed.sum() + 20) * rng.uniform(0.4, 1)),
        sscflp.ClosingCost(rng.integers(0, 40, m)),
        sscflp.ServiceLevel(share=rng.uniform(0.3, 0.9), within=int(rng.integers(6, 15))),
        sscflp.Moves(today, max_share=rng.uniform(0.2, 0.8)),
        sscflp.Moves(today, max_customers=int(n // 2), cost=int(rng.integers(0, top))),
        sscflp.PairLimit("co2", signed, rng.choice([None, n]), float(n * rng.uniform(1, 4))),
    ]
    further = {
        "must_open": [ids[0]],
        "must_close": [ids[-1]],
        "min_open": int(m // 2),
        "max_open": int(rng.integers(max(1, m // 2), m + 1)),
        "unserved_penalty": np.where(rng.random(n) < 0.2, np.inf, top / scale * rng.random(n)),
        "splittable": rng.random() < 0.5 or [str(i + 1) for i in range(0, n, 3)],
    }
    instance = sscflp.Instance(
        demand=demand,
        capacity=capacity,
        fixed_cost=fixed,
        cost=cost,
        distance=distance,
        rules=[rule for rule in rules if rng.random() < often],
        **{name: value for name, value in further.items() if rng.random() < 0.25},
    )
    objective = "cost" if rng.random() < 0.5 else str(rng.choice(OBJECTIVES))
    reaches = objective == "coverage" or (objective == "fewest-sites" and rng.random() < 0.7)
    within = int(rng.integers(5, 18)) if reaches else None
    return instance, {"objective": objective, "within": within}


def in_any_form(study, seed):
    """With its costs as a matrix, as lanes or from points; and the same as a matrix."""
    rng, (n, m) = np.random.default_rng([seed, 2]), study.cost.shape
    if seed % 4 == 1 and (study.cost < np.inf).any():
        i, j = np.nonzero(study.cost < np.inf)
        return study.replace(cost=sscflp.Pairs(customer=i, site=j, cost=study.cost[i, j])), study
    if seed % 4 < 2:
        return study, study
    metric = str(rng.choice(["euclidean", "manhattan", "haversine"]))
    here, there = np.split(rng.integers(0, 15, (n + m, 2)) * 1.0, [n])  # some are just in reach
    distance = cdist(here, there, "cityblock" if metric == "manhattan" else "euclidean")
    if metric == "haversine":
        here, there = here / 111, there / 111
        (lat, lon), (to_lat, to_lon) = np.radians(here.T[..., None]), np.radians(there.T)
        half = np.sin((lat - to_lat) / 2) ** 2
        half += np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
        distance = 2 * EARTH_RADIUS * np.arcsin(half**0.5)
    rate, most = rng.choice([0, 1, 1, 3]) / (study.demand.mean() or 1), rng.choice([None, None, 12])
    cost = np.where(distance <= (most or np.inf), rate * study.demand[:, None] * distance, np.inf)
    places = {"customers": here, "sites": there, "metric": metric, "max_distance": most}
    given = {name: getattr(study, name) for name in KEPT.split()}
    matrix = study.replace(cost=cost, distance=distance)
    return sscflp.from_points(**places, rate=rate, **given), matrix


class Twin:
    """Columns: x[customer, way to open a site], then who is unserved, then y[way]."""

    def __init__(self, instance, objective="cost", within=None):
        self.instance, self.objective, self.within = instance, objective, within
        self.ways = ways = list(self._ways())
        site, _, capacity, fixed, handling, least = map(np.array, zip(*ways, strict=True))
        demand, (n, m), k = instance.demand, instance.cost.shape, len(ways)
        self.site, self.fixed, self.rows, self.offset = site, fixed, [], 0.0
        self.distance = instance.distance[:, site]
        allowed = (instance.cost[:, site] < np.inf) & (self.distance <= (within or np.inf))
        penalty = np.inf if instance.unserved_penalty is None else instance.unserved_penalty
        optional = np.broadcast_to((penalty < np.inf) & (objective == "cost"), n)
        serving = np.where(allowed, instance.cost[:, site], 0) + np.outer(demand, handling)
        self.cost = self.row(serving, np.where(optional, penalty, 0) * demand, fixed)
        self.upper = self.row(allowed, optional | (objective == "coverage"), 1)
        split = instance.splittable
        whole = np.array([not (split is True or i in (split or ())) for i in instance.customer_ids])
        self.integer = self.row(whole[:, None], whole, 1)
        for one in np.eye(n):
            self.add(1, 1, one[:, None], one)
            for way in np.eye(k):
                self.add(-np.inf, 0, np.outer(one, way), y=-way)
        for way, most, floor in zip(np.eye(k), capacity, least, strict=True):
            self.add(-np.inf, 0, np.outer(demand, way), y=-way * min(most, demand.sum()))
            self.add(0, np.inf, np.outer(demand, way), y=-way * floor)
        for j, name in enumerate(instance.site_ids):
            self.add(name in instance.must_open, name not in instance.must_close, y=site == j)
        self.add(instance.min_open, m if instance.max_open is None else instance.max_open, y=1)
        for rule in instance.rules:
            self._add_rule(rule)
        if objective != "cost":
            trips = demand[:, None] * self.distance / (demand.sum() or 1)
            scores = {"mean-distance": self.row(trips), "coverage": self.row(demand[:, None])}
            self.cost, self.offset = scores.get(objective, self.row(y=1)), 0.0

    def _ways(self):
        instance = self.instance
        for j, name in enumerate(instance.site_ids):
            sizes = [
                (j, s.name[k], s.capacity[k], s.fixed_cost[k], s.handling_cost[k], s.min_load[k])
                for s in instance.rules
                if isinstance(s, sscflp.Sizes)
                for k in range(len(s.site))
                if s.site[k] == name
            ]
            yield from sizes or [(j, None, instance.capacity[j], instance.fixed_cost[j], 0, 0)]

    def row(self, x=0, unserved=0, y=0):
        n, k = self.distance.shape
        parts = np.broadcast_to(x, (n, k)), np.broadcast_to(unserved, n), np.broadcast_to(y, k)
        return np.concatenate([part.ravel() for part in parts]).astype(float)

    def add(self, lower, upper, x=0, unserved=0, y=0):
        sides = -np.inf if lower is None else lower, np.inf if upper is None else upper
        self.rows.append((self.row(x, unserved, y), *sides))

    def _add_rule(self, rule):
        demand, site, ids = self.instance.demand, self.site, self.instance.site_ids
        match rule:
            case sscflp.MinLoad():
                for j in range(len(ids)):
                    self.add(0, None, np.outer(demand, site == j), y=-rule.load[j] * (site == j))
            case sscflp.Resource():
                for j in range(len(ids)):
                    use = rule.demand if rule.demand.ndim == 1 else rule.demand[:, j]
                    self.add(None, rule.capacity[j], np.outer(use, site == j))
            case sscflp.SiteLimit():
                named = rule.sites if isinstance(rule.sites, dict) else dict.fromkeys(rule.sites, 1)
                self.add(rule.at_least, rule.at_most, y=[named.get(ids[j], 0) for j in site])
            case sscflp.Budget():
                self.add(None, rule.amount, y=self.fixed)
            case sscflp.ClosingCost():
                self.cost, self.offset = self.cost - self.row(y=rule.cost[site]), rule.cost.sum()
            case sscflp.ServiceLevel():
                near = demand[:, None] * (self.distance <= rule.within)
                self.add(rule.share * demand.sum(), None, near)
            case sscflp.Moves():
                placed = rule.current >= 0
                moved = placed[:, None] & (rule.current[:, None] != site)
                self.cost = self.cost + rule.cost * self.row(moved, placed)
                self.add(None, rule.max_customers, moved, placed)
                if rule.max_share is not None:
                    most = rule.max_share * demand.sum()
                    self.add(None, most, demand[:, None] * moved, demand * placed)
            case sscflp.PairLimit():
                self.add(rule.at_least, rule.at_most, rule.amount[:, site])

    def optimum(self):
        """None if there is no plan."""
        if self.objective != "worst-distance":
            return self._solved(self.upper)
        radii, low = np.unique(np.append(self.distance, 0)), 0
        high = len(radii)
        while low < high:
            middle = (low + high) // 2
            near = self.upper * self.row(self.distance <= radii[middle], 1, 1)
            low, high = (middle + 1, high) if self._solved(near, 0) is None else (low, middle)
        return radii[low] if low < len(radii) else None

    def _solved(self, upper, weight=1):
        sign = -1 if self.objective == "coverage" else 1
        matrix, *sides = (np.array(part, float) for part in zip(*self.rows, strict=True))
        found = milp(
            weight * sign * self.cost,
            constraints=LinearConstraint(matrix, *sides),
            integrality=self.integer,
            bounds=Bounds(0, upper),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2)
        self.point = found.x
        return None if found.status == 2 else sign * found.fun + self.offset

    def values(self, points):
        """Of each row of points; nan for one that breaks a rule."""
        matrix, lower, upper = (np.array(part, float) for part in zip(*self.rows, strict=True))
        total, slack = points @ matrix.T, 1e-11 * (points @ np.abs(matrix.T))
        kept = ((total >= lower - slack) & (total <= upper + slack)).all(1)
        value = points @ self.cost + self.offset
        if self.objective == "worst-distance":
            value = ((points > 0) * self.row(self.distance)).max(1)
        return np.where(kept & (points <= self.upper).all(1), value, np.nan)

    def value(self, result):
        named = [(j, result.size_of.get(self.instance.site_ids[j])) for j in result.open_sites]
        is_open = np.array([way[:2] in named for way in self.ways])
        share = np.zeros(self.instance.cost.shape)
        share[result.flows.customer, result.flows.site] = result.flows.share
        missing = np.where(share.sum(1) > 1 - 1e-12, 0, 1 - share.sum(1))
        return self.values(self.row(share[:, self.site] * is_open, missing, is_open)[None])[0]

    def brute_force(self):
        """As `optimum`, by trying every plan that splits nobody."""
        (n, m), values = self.instance.cost.shape, []
        plans = np.array(list(itertools.product(range(-1, m), repeat=n)))
        for ways in itertools.product(*([-1, *np.flatnonzero(self.site == j)] for j in range(m))):
            is_open = np.isin(np.arange(len(self.site)), ways)
            some = plans[np.isin(plans, [-1, *self.site[is_open]]).all(1)]
            x = ((some[:, :, None] == self.site) & is_open).reshape(len(some), -1)
            values += [*self.values(np.c_[x, some < 0, np.tile(is_open, (len(some), 1))] * 1.0)]
        best = max if self.objective == "coverage" else min
        return best((value for value in values if not np.isnan(value)), default=None)
