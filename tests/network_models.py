"""Plants and closest assignment as a modeller would write them in Pyomo, in a random style."""

import numpy as np
import pyomo.environ as pyo
from ruled_models import Handwritten

import sscflp

FORMS = ["wagner", "church", "rojeski", "dobson", "berman"]


class HandwrittenNetwork(Handwritten):
    """`form` names the rows for `Nearest`. Where sites tie, Rojeski and ReVelle's ask for more."""

    def _add_loads(self):
        self.flow = {}
        if self.instance.supply:
            self._add_supply(self.instance.supply)
        super()._add_loads()

    def held(self, j, amounts):
        if self.flow and amounts is self.demand and self.picks("load_by_inflow") and self.equal:
            return sum(w for key, w in self.flow.items() if key[1] == j)
        return super().held(j, amounts)

    def _add_supply(self, supply):
        landed = supply.freight + supply.making[:, None, :]
        mix = np.ones((len(self.demand), 1)) if supply.mix is None else supply.mix
        amounts = (self.instance.demand[:, None] * mix / mix.sum(1, keepdims=True)).T.tolist()
        plants, products = range(len(landed)), range(len(amounts))
        lanes = [tuple(key) for key in np.argwhere(landed < np.inf).tolist()]
        order = [2, 1, 0] if self.picks("plant_last") else [0, 1, 2]
        dense = list(np.ndindex(landed.shape)) if self.picks("fixed_lanes") else lanes
        w = self.add(pyo.Var([tuple(key[a] for a in order) for key in dense], bounds=(0, None)))
        for key in set(dense) - set(lanes):
            w[tuple(key[a] for a in order)].fix(0)
        self.equal = self.picks("equal")
        flow = {key: w[tuple(key[a] for a in order)] for key in dense}

        def total(*wanted):
            return sum(
                flow[key]
                for key in flow
                if all(b in (a, None) for a, b in zip(key, wanted, strict=True))
            )

        for j, k in np.ndindex(landed.shape[1:]):
            got, needed = total(None, j, k), self.held(j, amounts[k])
            self.rows([got == needed if self.equal else got >= needed])
        self.flow, made = flow, {(p, k): total(p, None, k) for p in plants for k in products}
        if self.picks("made_variable"):
            sent, made, equal = (
                made,
                self.add(pyo.Var(list(made), bounds=(0, None))),
                self.picks("all_sent"),
            )
            self.rows(made[key] == sent[key] if equal else made[key] >= sent[key] for key in sent)
        making = np.where(supply.making < np.inf, supply.making, 0)
        self.cost += sum(float(supply.freight[key]) * flow[key] for key in lanes)
        self.cost += sum(float(making[key]) * made[key] for key in np.ndindex(making.shape))
        self._add_plants(supply, made, lanes)

    def _add_plants(self, supply, made, lanes):
        ids, total = supply.plant_ids, sum(self.demand)
        chosen = supply.fixed_cost.any() or supply.must_close or supply.max_open is not None
        z = self.add(pyo.Var(range(len(ids)), domain=pyo.Binary)) if chosen else [1] * len(ids)
        by_lane = chosen and self.picks("linked_lanes")
        self.rows(self.flow[key] <= total * z[key[0]] for key in lanes if by_lane)
        for p, lines in enumerate(supply.product_capacity.tolist()):
            if supply.capacity[p] < np.inf or (chosen and not by_lane):
                room = min(float(supply.capacity[p]), total)
                self.rows([sum(made[p, k] for k in range(len(lines))) <= room * z[p]])
            self.rows(made[p, k] <= most for k, most in enumerate(lines) if most < np.inf)
        if chosen:
            for names, value in (supply.must_open, 1), (supply.must_close, 0):
                self.rows(z[ids.index(name)] == value for name in names)
            self.between(None, sum(z.values()), supply.max_open)
            self.cost += sum(float(price) * z[p] for p, price in enumerate(supply.fixed_cost))

    def _add_rule(self, rule):
        if not isinstance(rule, sscflp.Nearest):
            return super()._add_rule(rule)
        form = self.style.setdefault("form", FORMS[self.rng.integers(len(FORMS))])
        return self.rows(row for i, j in self.pairs for row in self._closest(form, i, j))

    def _closest(self, form, i, j):
        d, y = self.instance.distance[i].tolist(), self.open
        x = {k: self.x[i, k] for k in self.sites if (i, k) in self.x}
        far = [k for k in x if d[k] > d[j]]
        match form:
            case "wagner":
                return [sum(x[k] for k in far) + y[j] <= 1]
            case "church":
                return [sum(x[k] for k in x if k not in far) >= y[j]]
            case "rojeski":
                return [x[j] >= y[j] - sum(y[k] for k in x if d[k] < d[j])]
            case "dobson":
                return [x[k] + y[j] <= 1 for k in far]
        return [sum(d[k] * x[k] for k in x) + (1e4 - d[j]) * y[j] <= 1e4]
