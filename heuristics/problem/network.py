"""The plants of a standard form. Given the sites' needs, their flows are a small linear program."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sscflp.model import TOLERANCE, Bools, Delivered, Floats, Flows, Ints, Plants

from ..transport import Needs, cheapest_flows
from .arrays import FREE, OPEN, States


class Sourced(NamedTuple):
    """The cheapest supply from some plants. It costs inf if they cannot meet the needs."""

    cost: float  # with the fixed costs
    met: bool  # the needs are, though perhaps by too many plants
    plants: Bools  # those that are open: no idle one, unless it is OPEN
    site: Ints  # per need, as the next two
    product: Ints
    flow: Floats  # [need, plant]
    price: Floats  # [product, plant]: of a unit of room


class LandedCosts(Delivered):
    """With the products at fixed prices, which the lists and the table of the pairs lack."""


@dataclass(frozen=True, eq=False)
class PlantNetwork:
    plant: Ints  # per plant here: the user's
    amounts: Floats  # [customer, product]
    landed: Floats  # [site, product, plant], per unit; inf if it cannot arrive
    line_room: Floats  # [product, plant]; finite, as the next
    capacity: Floats
    fixed_cost: Floats
    state: States  # OPEN where opening is no decision, and else FREE
    max_open: int

    @staticmethod
    def of(plants: Plants, place: Ints) -> "PlantNetwork":
        """`place` has the user's site for each of the form's."""
        kept = np.flatnonzero(plants.usable)
        line_room = np.minimum(plants.product_capacity, plants.totals) * (plants.making < np.inf)
        capacity = np.minimum(plants.capacity, line_room.sum(1))
        line_room = np.minimum(line_room, capacity[:, None])
        landed = np.where(line_room[:, None] > 0, plants.landed, np.inf)[kept][:, place]
        costless = (plants.fixed_cost == 0) & (plants.max_open >= len(kept))
        return PlantNetwork(
            kept,
            np.ascontiguousarray(plants.amounts),
            np.ascontiguousarray(landed.transpose(1, 2, 0)),
            np.ascontiguousarray(line_room[kept].T),
            capacity[kept],
            plants.fixed_cost[kept],
            np.where(plants.must_open | costless, OPEN, FREE)[kept].astype(np.int8),
            min(plants.max_open, len(kept)),
        )

    @cached_property
    def totals(self) -> Floats:
        """Per product."""
        return np.asarray(self.amounts.sum(0))

    @cached_property
    def leeway(self) -> float:
        """By which a plant may pass a limit."""
        return 4 * TOLERANCE * float(self.totals.sum())

    @cached_property
    def chosen(self) -> bool:
        return FREE in self.state

    @cached_property
    def ceiling(self) -> float:
        """No flows cost more."""
        return float(self.landed.max((0, 2), initial=0, where=self.landed < np.inf) @ self.totals)

    def needs(self, flows: Flows) -> Floats:
        """[site, product]."""
        m, taken = len(self.landed), self.amounts[flows.customer].T * flows.share
        return np.column_stack([np.bincount(flows.site, one, m) for one in taken]).astype(float)

    def sourced(self, needs: Floats, plants: Bools | None = None) -> Sourced:
        """From these plants and the OPEN ones, or from all."""
        must = self.state == OPEN
        among = np.arange(len(must)) if plants is None else np.flatnonzero(plants | must)
        site, product = np.nonzero(needs)
        flow, price = np.zeros((len(site), len(must))), np.zeros(self.line_room.shape)
        if not len(among):
            return Sourced(
                math.inf if len(site) else 0.0, not len(site), must, site, product, flow, price
            )
        cost = self.landed[site, product][:, among]
        room = np.append(self.line_room[:, among].T, self.capacity[among])
        need = needs[site, product]
        met, flows, prices = cheapest_flows(
            Needs(product.copy(), need, cost.ravel(), room, len(among), self.leeway)
        )
        flow[:, among] = flows = flows.reshape(cost.shape)
        price[:, among] = prices[: -len(among)].reshape(len(among), -1).T
        opened = must | flow.any(0)
        total = float(cost[flows > 0] @ flows[flows > 0] + self.fixed_cost @ opened)
        allowed = met and opened.sum() <= self.max_open
        return Sourced(total if allowed else math.inf, met, opened, site, product, flow, price)

    def limit_prices(self, rows: Floats) -> tuple[Floats, Floats]:
        """Per plant, and [product, plant]: the first of the relaxation's prices for the plants."""
        plants, room = len(self.state), self.line_room
        return rows[:plants], rows[plants : plants + room.size].reshape(room.shape)

    def units(self, plants: Bools, price: Floats | float = 0.0) -> Floats:
        """[site, product]: what a unit costs from the best of these plants, at these prices."""
        return np.asarray((self.landed + price).min(2, initial=np.inf, where=plants))
