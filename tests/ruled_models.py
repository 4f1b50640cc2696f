"""An instance and its rules as a modeller would write them in Pyomo, in a random style."""

import numpy as np
import pyomo.environ as pyo

import sscflp


class Handwritten:
    """`style` can settle any of the choices that `seed` would make. Indices are positions."""

    def __init__(self, instance, seed, **style):
        self.instance, self.model = instance, pyo.ConcreteModel()
        self.rng, self.style = np.random.default_rng(seed), style
        self.demand = instance.demand.tolist()
        self.customers, self.sites = range(len(self.demand)), range(len(instance.site_ids))
        self.ways = {(j, k): way for j in self.sites for k, way in enumerate(self._ways(j))}
        self._add_sites()
        self._add_customers()
        self._add_loads()
        for rule in instance.rules:
            self._add_rule(rule)
        sense = -1 if self.picks("profit") else 1
        self.model.goal = pyo.Objective(expr=sense * self.cost, sense=sense)

    def picks(self, name):
        return self.style.setdefault(name, self.rng.random() < 0.5)

    def add(self, part):
        self.model.add_component(f"c{len(list(self.model.component_objects()))}", part)
        return part

    def rows(self, rows):
        """A row without variables must hold."""
        added = self.add(pyo.ConstraintList())
        for row in rows:
            added.add(0 * self.open[0] >= 1 - row if isinstance(row, bool | np.bool_) else row)

    def between(self, least, total, most):
        self.rows([total >= least] if least is not None else [])
        self.rows([total <= most] if most is not None else [])

    def _ways(self, j):
        """Capacity, fixed cost, handling cost and least load."""
        instance = self.instance
        sizes = [
            (s.capacity[k], s.fixed_cost[k], s.handling_cost[k], s.min_load[k])
            for s in instance.rules
            if isinstance(s, sscflp.Sizes)
            for k in range(len(s.site))
            if s.site[k] == instance.site_ids[j]
        ]
        ways = np.array(sizes or [(instance.capacity[j], instance.fixed_cost[j], 0, 0)])
        ways[:, 0] = ways[:, 0].clip(0, max(sum(self.demand), ways[:, 3].max()))
        return ways.tolist()

    def by_size(self, j, variable, figure=None):
        weights = {key: 1 if figure is None else way[figure] for key, way in self.ways.items()}
        return sum(weight * variable[key] for key, weight in weights.items() if key[0] == j)

    def _add_sites(self):
        instance = self.instance
        self.size = self.add(pyo.Var(list(self.ways), domain=pyo.Binary))
        self.open = chosen = [self.by_size(j, self.size) for j in self.sites]
        if len(self.ways) > len(self.sites) and self.picks("open_variable"):
            self.open = self.add(pyo.Var(self.sites, domain=pyo.Binary))
            self.rows(chosen[j] == self.open[j] for j in self.sites)
        elif len(self.ways) > len(self.sites):
            self.rows(one <= 1 for one in chosen)
        self.cost = self.fixed = sum(self.by_size(j, self.size, 1) for j in self.sites)
        for ids, value in (instance.must_open, 1), (instance.must_close, 0):
            self.rows(self.open[instance.site_ids.index(name)] == value for name in ids)
        count = sum(self.open[j] for j in self.sites)
        self.between(instance.min_open or None, count, instance.max_open)

    def _add_customers(self):
        instance, price = self.instance, np.asarray(self.instance.cost)
        self.pairs = pairs = [tuple(pair) for pair in np.argwhere(price < np.inf).tolist()]
        split = instance.splittable
        kinds = [
            pyo.UnitInterval if split is True or name in (split or ()) else pyo.Binary
            for name in instance.customer_ids
        ]
        sized = any(way[2] for way in self.ways.values()) and self.picks("x_by_size")
        keys = [(i, *key) for i, j in pairs for key in self.ways if key[0] == j] if sized else pairs
        x = self.add(pyo.Var(keys, domain=lambda _, i, *site: kinds[i]))
        self.sized_x, self.x = x if sized else None, dict.fromkeys(pairs, 0)
        for key in keys:
            self.x[key[:2]] = self.x[key[:2]] + x[key]
        penalty = np.inf if instance.unserved_penalty is None else instance.unserved_penalty
        penalty = np.broadcast_to(penalty, len(kinds)).tolist()
        optional = [i for i in self.customers if penalty[i] < np.inf]
        short = self.add(pyo.Var(optional, domain=lambda _, i: kinds[i]))
        left = dict(short.items())
        self.rows(
            sum(self.x.get((i, j), 0) for j in self.sites) + left.get(i, 0) == 1
            for i in self.customers
        )
        self.cost = self.cost + self.total(price)
        self.cost += sum(penalty[i] * self.demand[i] * short[i] for i in optional)
        linked = [(i, j) for i, j in pairs if self.picks("linked") or not self.demand[i]]
        if sized:
            linked = set(linked)
            self.rows(x[key] <= self.size[key[1:]] for key in keys if key[:2] in linked)
        else:
            self.rows(x[i, j] <= self.open[j] for i, j in linked)

    def total(self, amount):
        amount = np.broadcast_to(amount, self.instance.cost.shape).tolist()
        return sum(amount[i][j] * x for (i, j), x in self.x.items() if amount[i][j])

    def held(self, j, amounts):
        return sum(amounts[i] * self.x.get((i, j), 0) for i in self.customers)

    def _add_loads(self):
        self.load = load = [self.held(j, self.demand) for j in self.sites]
        if self.picks("load_variable"):
            self.load = self.add(pyo.Var(self.sites, domain=pyo.NonNegativeReals))
            self.rows(self.load[j] == load[j] for j in self.sites)
        if not any(way[2] for way in self.ways.values()):
            self.rows(self.load[j] <= self.by_size(j, self.size, 0) for j in self.sites)
            if any(way[3] for way in self.ways.values()):
                self.rows(self.load[j] >= self.by_size(j, self.size, 3) for j in self.sites)
            return
        if (x := self.sized_x) is None:
            part = self.add(pyo.Var(list(self.ways), domain=pyo.NonNegativeReals))
            self.rows(self.by_size(j, part) == self.load[j] for j in self.sites)
        else:
            part = {
                key: sum(self.demand[i] * x[i, *key] for i in self.customers if (i, *key) in x)
                for key in self.ways
            }
        self.rows(part[key] <= way[0] * self.size[key] for key, way in self.ways.items())
        self.rows(part[key] >= way[3] * self.size[key] for key, way in self.ways.items() if way[3])
        self.cost += sum(self.by_size(j, part, 2) for j in self.sites)

    def _add_rule(self, rule):
        instance, sites, is_open = self.instance, self.sites, self.open
        match rule:
            case sscflp.MinLoad():
                self.rows(self.load[j] >= float(rule.load[j]) * is_open[j] for j in sites)
            case sscflp.Resource():
                use = np.broadcast_to(rule.demand.T, instance.cost.shape[::-1]).tolist()
                room = [float(rule.capacity[j]) for j in sites]
                room = [room[j] * is_open[j] for j in sites] if self.picks("gated") else room
                self.rows(self.held(j, use[j]) <= room[j] for j in sites)
            case sscflp.SiteLimit():
                named = rule.sites if isinstance(rule.sites, dict) else dict.fromkeys(rule.sites, 1)
                total = sum(w * is_open[instance.site_ids.index(j)] for j, w in named.items())
                self.between(rule.at_least, total, rule.at_most)
            case sscflp.Budget():
                self.between(None, self.fixed, rule.amount)
            case sscflp.ClosingCost():
                self.cost += sum(float(rule.cost[j]) * (1 - is_open[j]) for j in sites)
            case sscflp.ServiceLevel():
                near = self.total(instance.demand[:, None] * (instance.distance <= rule.within))
                self.between(rule.share, near / (sum(self.demand) or 1), None)
            case sscflp.Moves():
                self._add_moves(rule)
            case sscflp.PairLimit():
                self.between(rule.at_least, self.total(rule.amount), rule.at_most)

    def _add_moves(self, rule):
        today = [(i, j) for i, j in enumerate(rule.current.tolist()) if j >= 0]
        moved = gone = {i: 1 - self.x.get((i, j), 0) for i, j in today}
        if self.picks("moved_variable"):
            whole = not self.instance.splittable and self.picks("moved_binary")
            moved = self.add(pyo.Var(list(gone), domain=pyo.Binary if whole else pyo.UnitInterval))
            self.rows(moved[i] >= gone[i] for i in gone)
        self.cost += rule.cost * sum(moved[i] for i in gone)
        self.between(None, sum(moved[i] for i in gone), rule.max_customers)
        if rule.max_share is not None:
            most = rule.max_share * sum(self.demand)
            self.between(None, sum(self.demand[i] * moved[i] for i in gone), most)
