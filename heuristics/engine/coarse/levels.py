"""A standard form with its customers merged into groups. It steers, and proves nothing."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sscflp.model import Floats, Flows, Ints, ListedCosts, PairCosts, Pairs, PointCosts, row_blocks

from ...problem.form import DenseCosts, Solution, StandardForm
from ...problem.terms import Terms
from ..policy.sizes import SIZES

MARGIN = 0.2  # over the root of the groups: the share of a row on pairs that merging may misjudge


@dataclass(frozen=True, eq=False)
class Level:
    whole: StandardForm
    spots: Floats  # per customer
    weight: Floats  # per customer: what its costs are in proportion to
    order: Ints  # of the customers: group g has those from starts[g] on
    starts: Ints

    @cached_property
    def group(self) -> Ints:
        """Per customer."""
        group, sizes = np.empty_like(self.order), np.diff(self.starts, append=len(self.order))
        group[self.order] = np.repeat(np.arange(len(sizes)), sizes)
        return group

    def total(self, values: Floats) -> Floats:
        """Per group, of a value or a row of values per customer."""
        return np.asarray(np.add.reduceat(values[self.order], self.starts))

    @cached_property
    def _apart(self) -> Floats:
        """Per customer: the square of its distance from the middle of its group."""
        middle = self.total(self.spots * self.weight[:, None]) / self.total(self.weight)[:, None]
        apart = self.spots - middle[self.group]
        return np.asarray(np.einsum("ik,ik->i", apart, apart))

    @cached_property
    def leader(self) -> Ints:
        """Per group: the customer who stands for it."""
        apart, group = self._apart[self.order], self.group[self.order]
        nearest = np.flatnonzero(apart == np.minimum.reduceat(apart, self.starts)[group])
        return self.order[nearest[np.searchsorted(nearest, self.starts)]]

    @cached_property
    def form(self) -> StandardForm:
        whole, rows, leader = self.whole, self.whole.rows, self.leader
        demand = self.total(whole.demand)
        if rows.paired:
            amount = whole.demand + 1e-9 * whole.demand.mean() + 1e-300
            factor, heaviest = self.total(amount) / amount[leader], rows.heaviest.of(leader)
            heaviest = Terms(*heaviest[:2], heaviest.amount * factor[heaviest.owner])
            gross = heaviest.totals(np.ones(len(leader)), len(rows.limit))
            merged = (1 - len(leader) / len(self.order)) / len(leader) ** 0.5
            limit = rows.limit - np.minimum(MARGIN * merged * gross, rows.limit.clip(0) / 10)
            on_pairs = rows.on_pairs._replace(
                customer=rows.on_pairs.customer[leader], factor=factor
            )
            rows = rows._replace(limit=limit, on_pairs=on_pairs, heaviest=heaviest)
        return whole.replace(
            demand=demand,
            unserved=self.total(whole.unserved),
            splittable=np.minimum.reduceat(whole.splittable[self.order], self.starts),
            use=self.total(whole.use),
            costs=self._costs(demand),
            rows=rows,
        )

    def _costs(self, demand: Floats) -> PairCosts:
        """A group may use a pair only if all its customers may, where that is quick to tell."""
        costs, groups = self.whole.costs, len(demand)
        if type(costs) is PointCosts and costs.rule.pinned is None:
            spots = costs.locations._replace(customers=costs.locations.customers[self.leader])
            merged = PointCosts(
                dataclasses.replace(costs.rule, locations=spots), demand, costs.shape[1]
            )
            merged.weight = self.total(costs.weight)
            if costs.reach == np.inf:
                return merged
            return _WithinReach(merged, np.maximum.reduceat(self._trips(costs), self.starts))
        if isinstance(costs, ListedCosts):
            lanes, m = costs.pairs, costs.shape[1]
            keys, lane, count = np.unique(
                self.group[lanes.customer] * m + lanes.site, return_inverse=True, return_counts=True
            )
            shared = count == np.diff(self.starts, append=len(self.order))[keys // m]
            group, site = np.divmod(keys[shared], m)
            pairs = Pairs(customer=group, site=site, cost=np.bincount(lane, lanes.cost)[shared])
            return ListedCosts(pairs, ("",) * groups, ("",) * m)
        if costs.count > 2 * SIZES.stored_pairs:
            return _ByLeader(costs, self.leader, self.total(self.weight) / self.weight[self.leader])
        summed, sites = np.zeros((groups, costs.shape[1])), np.arange(costs.shape[1])
        for block in row_blocks(*costs.shape):
            own, firsts = np.unique(self.group[self.order[block]], return_index=True)
            summed[own] += np.add.reduceat(costs.block(self.order[block], sites), firsts)
        return DenseCosts(summed)

    def _trips(self, costs: PointCosts) -> Floats:
        """In the cells' order: each customer's distance from its leader."""
        spots = costs.locations._replace(sites=costs.locations.customers[self.leader])
        ruler = PointCosts(
            dataclasses.replace(costs.rule, locations=spots), self.weight, len(self.leader)
        )
        return ruler.distance(self.order, self.group[self.order])

    def parents(self, finer: "Level | None") -> Ints:
        """Per group of a finer level, or per customer: its group here."""
        return self.group if finer is None else self.group[finer.leader]


def prolonged(plan: Solution, parent: Ints) -> Solution:
    """Unpriced: each goes where its group does."""
    shares = None
    if plan.shares is not None:
        first = np.searchsorted(plan.shares.customer, np.arange(len(plan.assignment) + 1))
        own = Terms(first, plan.shares.site.astype(np.int32), plan.shares.share).of(parent)
        shares = Flows(own.owner, own.row.astype(np.int64), own.amount)
    return Solution(np.inf, plan.assignment[parent], plan.open_sites, shares)


class _ByLeader(PairCosts):
    def __init__(self, costs: PairCosts, leader: Ints, factor: Floats) -> None:
        self.shape, self.count = (len(leader), costs.shape[1]), len(leader) * costs.shape[1]
        self._costs, self._leader, self._factor = costs, leader, factor

    def of(self, customer: Ints, site: Ints) -> Floats:
        return self._costs.of(self._leader[customer], site) * self._factor[customer]


class _WithinReach(PairCosts):
    def __init__(self, costs: PointCosts, radius: Floats) -> None:
        self.shape, self.count, self._costs, self._radius = costs.shape, costs.count, costs, radius

    def of(self, customer: Ints, site: Ints) -> Floats:
        furthest = self._costs.distance(customer, site) + self._radius[customer]
        return np.where(furthest <= self._costs.reach, self._costs.of(customer, site), np.inf)
