"""A `Supply` as the arrays that the evaluation, the integer program and the searches read."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import checks
from ..arrays import Bools, Floats, Ints
from ..costs import PairCosts, Shortlist, Stopped, listed_like
from ..errors import InputError, listing
from ..plans import Flows
from ..points import PointCosts
from .arguments import Supply

PRECISION = 1e-10  # of all demand: flows come from a linear program, and keep limits to this
MOST_SCANNED = 100_000_000  # pairs; of more, a customer's list is of its nearest sites


@dataclass(frozen=True, eq=False)
class Plants:
    """The plants' limits and costs, and what each customer needs of them."""

    supply: Supply  # for its ids, and its costs as they were stated
    amounts: Floats  # [customer, product]; a row adds up to the customer's demand
    freight: Floats  # [plant, site, product], per unit; inf without a lane
    making: Floats  # [plant, product], per unit; inf if the plant cannot, or must close
    capacity: Floats  # per plant
    product_capacity: Floats  # [plant, product]
    fixed_cost: Floats  # per plant
    must_open: Bools
    max_open: int  # at most the number of plants

    @cached_property
    def landed(self) -> Floats:
        """[plant, site, product]: what a unit costs on arrival; inf if it cannot arrive."""
        return self.freight + self.making[:, None, :]

    @cached_property
    def cheapest(self) -> Floats:
        """[site, product]: the least of `landed`."""
        return np.asarray(self.landed.min(0))

    @cached_property
    def usable(self) -> Bools:
        """Per plant: it must open, or can make something."""
        return np.asarray(self.must_open | (self.making < np.inf).any(1))

    @cached_property
    def totals(self) -> Floats:
        """Per product: all demand for it."""
        return np.asarray(self.amounts.sum(0))

    @property
    def leeway(self) -> float:
        """By how much a plant's output may pass a limit."""
        return PRECISION * float(self.totals.sum())

    @property
    def chosen(self) -> bool:
        """Whether it is a decision which plants open."""
        optional = self.usable & ~self.must_open
        return bool(self.fixed_cost[optional].any() or self.max_open < self.usable.sum())

    @cached_property
    def unlimited(self) -> bool:
        """Whether each site can always take each product from its cheapest plant."""
        most = (self.making < np.inf) * self.totals
        roomy = (most <= self.product_capacity).all() and (most.sum(1) <= self.capacity).all()
        return bool(roomy) and not self.chosen

    @cached_property
    def free_of_charge(self) -> "Plants":
        """The same limits, for an objective that is not the cost."""
        freight, making = (np.where(c < np.inf, 0.0, np.inf) for c in (self.freight, self.making))
        free = np.zeros_like(self.fixed_cost)
        return dataclasses.replace(self, freight=freight, making=making, fixed_cost=free)

    def needs(self, flows: Flows) -> Floats:
        """[site, product]: what each site ships, and so must receive."""
        m = self.freight.shape[1]
        parts = (amount[flows.customer] * flows.share for amount in self.amounts.T)
        return np.column_stack([np.bincount(flows.site, part, m) for part in parts]).astype(float)


def lowered_supply(
    supply: Supply, demand: Floats, customers: Sequence[str], sites: Sequence[str]
) -> Plants:
    """Check the supply against the instance."""
    plants, m = supply.plant_ids, len(sites)
    if supply.inbound.shape[1] != m:
        cure = "transpose it" if len(plants) == m else "give a row per plant and a column per site"
        raise InputError(
            f"Supply.inbound has shape {supply.inbound.shape}, but there are {m} sites: {cure}."
        )
    checks.require_amounts(
        "Supply.inbound",
        supply.inbound,
        lambda k: "plant {!r} to site {!r}".format(*_lane(supply, sites, k)),
        allow_infinity=True,
    )
    amounts = _amounts(supply, demand, customers)
    if len(unmade := np.flatnonzero(amounts.any(0) & (supply.making == np.inf).all(0))):
        raise InputError(
            f"No plant makes product {listing(repr(supply.product_ids[k]) for k in unmade)}, which "
            "customers need: let a plant make it (a row in production, or a finite making cost)."
        )
    must_open = np.array([plant in supply.must_open for plant in plants])
    closed = np.array([plant in supply.must_close for plant in plants])
    max_open = len(plants) if supply.max_open is None else min(supply.max_open, len(plants))
    if max_open == must_open.sum():
        closed = ~must_open
    return Plants(
        supply,
        amounts,
        supply.freight,
        np.where(closed[:, None], np.inf, supply.making),
        supply.capacity,
        supply.product_capacity,
        supply.fixed_cost,
        must_open,
        max_open,
    )


def _lane(supply: Supply, sites: Sequence[str], flat: int) -> tuple[str, str]:
    plant, site, *_ = map(int, np.unravel_index(flat, supply.inbound.shape))
    return supply.plant_ids[plant], sites[site]


def _amounts(supply: Supply, demand: Floats, customers: Sequence[str]) -> Floats:
    mix, products = supply.mix, supply.product_ids
    if mix is None:
        return demand[:, None]
    if len(mix) != len(demand):
        cure = "transpose it" if len(products) == len(demand) else "give a row for each"
        raise InputError(
            f"Supply.mix has shape {mix.shape}, but there are {len(demand)} customers: {cure}."
        )

    def place(k: int) -> str:
        customer, product = divmod(k, len(products))
        return f"product {products[product]!r} of customer {customers[customer]!r}"

    checks.require_amounts("Supply.mix", mix, place)
    total = mix.sum(1)
    if len(blank := np.flatnonzero((total == 0) & (demand > 0))):
        names = listing(repr(customers[i]) for i in blank.tolist())
        raise InputError(
            f"Supply.mix gives no product to customer {names}, whose demand is above 0: "
            "say which products make up that demand."
        )
    return np.asarray(mix * (demand / np.where(total > 0, total, 1))[:, None])


def delivered(costs: PairCosts, amounts: Floats, unit: Floats) -> PairCosts:
    """The pairs' costs with the products, which cost `unit[site, product]`, or inf, at a site."""
    if not unit.any():
        return costs
    if type(costs) is PointCosts and unit.shape[1] == 1 and (unit < np.inf).all():
        before = 0 if costs.rule.handling is None else costs.rule.handling
        rule = dataclasses.replace(costs.rule, handling=before + unit[:, 0])
        return PointCosts(rule, amounts[:, 0], len(unit))  # which keeps its quick look-ups
    return listed_like(costs, Delivered(costs, amounts, unit))


class Delivered(PairCosts):
    def __init__(self, base: PairCosts, amounts: Floats, unit: Floats) -> None:
        self.shape, self.count = base.shape, base.count
        self.base, self.amounts, self.unit = base, amounts, unit
        self._lacking = unit == np.inf  # which bars only the customers who need the product
        self._price = np.where(self._lacking, 0.0, unit)

    def of(self, customer: Ints, site: Ints) -> Floats:
        cost = self.base.of(customer, site)
        for amount, price, lacking in zip(
            self.amounts.T, self._price.T, self._lacking.T, strict=True
        ):
            cost = cost + (taken := amount[customer]) * price[site]
            if lacking.any():
                cost = np.where((taken > 0) & lacking[site], np.inf, cost)
        return cost

    def _cheapest(self, customers: Ints, width: int, sites: Ints, stopped: Stopped) -> Shortlist:
        if not isinstance(self.base, PointCosts) or len(customers) * len(sites) <= MOST_SCANNED:
            return super()._cheapest(customers, width, sites, stopped)
        near = self.base._cheapest(customers, width, sites, stopped)
        owner = near.customer
        cost = self.of(customers[owner], near.site.astype(np.int64))
        order = np.lexsort((cost, owner))
        order = order[cost[order] < np.inf]
        start = np.searchsorted(owner[order], np.arange(len(customers) + 1))
        beyond = near.beyond + self.amounts[customers] @ self._price[sites].min(0)
        return Shortlist(start, near.site[order], cost[order], beyond)
