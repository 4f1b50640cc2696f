"""What a plan's plants make, and where they send it."""

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..evaluation import Evaluation
from ..instance import Instance
from ..plans import Inbound
from ..supply import Supply
from .columns import coordinates, known, utilisation
from .words import Columns, Name, only

PRODUCTION = "What each plant makes"


class PlantLoads:
    def __init__(self, instance: Instance, supply: Supply, plan: Evaluation) -> None:
        self._instance, self.supply, none = instance, supply, np.empty(0, np.int64)
        self.flows = flows = plan.inbound or Inbound(none, none, none, np.empty(0))
        self.opened = none if plan.open_plants is None else plan.open_plants
        self.closed = np.setdiff1d(np.arange(len(supply.plant_ids)), self.opened)
        self._freight = supply.freight[flows.plant, flows.site, flows.product] * flows.amount
        self._making = supply.making[flows.plant, flows.product] * flows.amount
        self._made = self._by_product(flows.amount)
        self._several = len(supply.product_ids) > 1

    def _by_product(self, per_flow: Floats) -> Floats:
        """[plant, product]."""
        summed = np.zeros(self.supply.making.shape)
        np.add.at(summed, (self.flows.plant, self.flows.product), per_flow)
        return summed

    def names(self, plants: Ints) -> list[str]:
        return [self.supply.plant_ids[p] for p in plants.tolist()]

    def _products(self, products: Ints) -> list[str]:
        return [self.supply.product_ids[k] for k in products.tolist()]

    @cached_property
    def plants(self) -> Columns:
        """A row for each open plant."""
        supply, opened = self.supply, self.opened
        load, room = self._made.sum(1)[opened], supply.capacity[opened]
        if not self._several:
            room = np.minimum(room, supply.product_capacity[opened, 0])
        making, freight = (
            self._by_product(c).sum(1)[opened] for c in (self._making, self._freight)
        )
        return {
            "plant": self.names(opened),
            "load": load.tolist(),
            "capacity": room.tolist(),
            "utilisation": utilisation(load, room),
            "fixed_cost": supply.fixed_cost[opened].tolist(),
            "making_cost": known(making),
            "inbound_cost": known(freight),
            "cost": known(supply.fixed_cost[opened] + making + freight),
        } | coordinates(self._instance, "plant", opened)

    @cached_property
    def production(self) -> Columns:
        """A row for each open plant and each product that it can make."""
        supply, can = self.supply, (self.supply.making < np.inf) | (self._made > 0)
        can[self.closed] = False
        (plant, product), load, room = (
            np.nonzero(can),
            self._made[can],
            supply.product_capacity[can],
        )
        return {
            "plant": self.names(plant),
            "product": self._products(product),
            "load": load.tolist(),
            "capacity": room.tolist(),
            "utilisation": utilisation(load, room),
            "making_cost": known(self._by_product(self._making)[can]),
        }

    @cached_property
    def inbound(self) -> Columns:
        """A row for each flow."""
        flows, instance = self.flows, self._instance
        return {
            "plant": self.names(flows.plant),
            "site": [instance.site_ids[j] for j in flows.site.tolist()],
            "product": self._products(flows.product),
            "amount": flows.amount.tolist(),
            "making_cost": known(self._making),
            "inbound_cost": known(self._freight),
            **coordinates(instance, "plant", flows.plant),
            **coordinates(instance, "site", flows.site),
        }

    def tables(self) -> dict[str, Columns]:
        return {"plants": self.plants, "production": self.production, "inbound": self.inbound}

    def views(self, has_costs: bool) -> dict[str, Columns]:
        """The columns that say something, by title."""
        views = {
            "Plants": self.plants,
            PRODUCTION: self.production if self._several else {},
            "From plants to sites": self.inbound,
        }
        for title, table in views.items():
            limited = min(table.get("capacity", ()), default=np.inf) < np.inf
            costs = [c for c in table if has_costs and c.endswith("cost") and any(table[c])]
            shown = "plant", "site", *("product",) * self._several, "load", "amount"
            views[title] = only(table, *shown, *("capacity", "utilisation") * limited, *costs)
        return views

    def cards(self, has_costs: bool) -> Columns:
        """What a map says about each open plant."""
        made = self._made[self.opened].T.tolist() if self._several else []
        return self.views(has_costs)["Plants"] | {
            Name(f"{product} "): [load or None for load in loads]  # no column of ours ends so
            for product, loads in zip(self.supply.product_ids, made, strict=False)
        }

    def lanes(self) -> tuple[Ints, Ints, Floats]:
        """Plant, site and amount, over all products."""
        flows, sites = self.flows, len(self._instance.site_ids)
        key, lane = np.unique(flows.plant * sites + flows.site, return_inverse=True)
        return key // sites, key % sites, np.bincount(lane, flows.amount).astype(np.float64)
