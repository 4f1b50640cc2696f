"""The flows from a leaf's open plants, as further customers who may be split.

Each site and product is one. Its choices are to take as much as the site could ever ship from one
plant, or to take nothing, and a row says that the site receives what it ships. The cheapest plant's
cost is part of the pairs' costs, so that taking too much costs little.
"""

import numpy as np

from sscflp.model import Bools, Floats, Flows, Ints

from ....problem.network import PlantNetwork
from ....problem.terms import Terms
from .choices import Choices


class LeafFlows:
    """Its rows follow the leaf's: [site, product], then [product, plant], then [plant]."""

    def __init__(self, network: PlantNetwork, plants: Bools, sites: Ints, capacity: Floats) -> None:
        self.network, self.plants, self.sites = network, plants, sites
        cheapest = network.units(plants)[sites]
        self._cheapest = np.where(cheapest < np.inf, cheapest, 0.0)
        extra = np.where(plants, network.landed[sites] - self._cheapest[:, :, None], np.inf)
        self._extra = extra.reshape(-1, len(plants))
        self._most = np.minimum(capacity[sites, None], network.totals).ravel() * (1 + 1e-9)
        # In order of the needs; the plant after the last is taking nothing.
        self._need, self._plant = np.nonzero(np.c_[self._extra < np.inf, np.ones(len(self._most))])
        self.site = sites[self._need // len(network.totals)]  # per choice

    def added(self, choices: Choices, slots: Ints) -> Choices:
        """`slots` has each choice's place among the sites."""
        network, first, needs = self.network, len(choices.limit), len(self._most)
        (products, plants), size = network.line_room.shape, len(slots)
        customer = np.repeat(np.arange(len(choices.whole)), np.diff(choices.start))
        taken = network.amounts[customer] * (slots < len(self.sites))[:, None]
        shipped = taken, first + slots[:, None] * products + np.arange(products)
        paid = np.einsum("ck,ck->c", taken, np.pad(self._cheapest, ((0, 1), (0, 0)))[slots])
        need, plant, sending = self._need, self._plant, self._plant < plants
        most = self._most[need] * sending
        line = needs + need % products * plants + plant
        sent = (
            np.c_[-most, most, most],
            first + np.c_[need, line, needs + products * plants + plant],
        )
        extra = np.pad(self._extra, ((0, 0), (0, 1)))[need, plant]
        room = np.append(network.line_room, network.capacity)
        return Choices(
            np.append(choices.start, size + np.cumsum(np.bincount(need, minlength=needs))),
            np.append(choices.cost + paid, extra * most),
            _with_terms(choices.terms, shipped, sent),
            np.append(choices.whole, np.zeros(needs, np.bool_)),
            np.concatenate([choices.limit, np.zeros(needs), room]),
            np.append(choices.leeway, np.full(needs + len(room), network.leeway)),
            choices.offset + float(network.fixed_cost @ self.plants),
        )

    def prices(self, relaxed: Floats) -> Floats:
        """Of its rows, given the relaxation's."""
        plant, line = (price * self.plants for price in self.network.limit_prices(relaxed))
        extra = self._extra.reshape(len(self.sites), *line.shape) + line + plant
        least = np.nan_to_num(extra.min(2, initial=np.inf), posinf=0.0)
        return np.concatenate([least.ravel(), line.ravel(), plant])

    def shares(self, flows: Flows) -> Floats | None:
        """Per choice of its own, for the cheapest supply of this plan; None if it has none."""
        network = self.network
        found = network.sourced(network.needs(flows), self.plants)
        if found.cost == np.inf:
            return None
        share = np.zeros((len(self._most), len(self.plants) + 1))
        need = np.searchsorted(self.sites, found.site) * len(network.totals) + found.product
        share[need, :-1] = found.flow / self._most[need, None]
        share[:, -1] = 1 - share.sum(1)
        return np.asarray(share[self._need, self._plant])


def _with_terms(terms: Terms, old: tuple[Floats, Ints], new: tuple[Floats, Ints]) -> Terms:
    """With more terms for each owner, and new owners. Both are amounts and rows [owner, term]."""
    counts, size = np.diff(terms.start), terms.start[-1]
    more = np.append(np.count_nonzero(old[0], axis=1), np.count_nonzero(new[0], axis=1))
    start = np.append(0, np.cumsum(np.pad(counts, (0, len(new[0]))) + more))
    own = np.zeros(start[-1], np.bool_)
    own[np.arange(size) + np.repeat(start[: len(counts)] - terms.start[:-1], counts)] = True
    row, amount = np.empty(len(own), np.int32), np.empty(len(own))
    row[own], amount[own] = terms.row[:size], terms.amount[:size]
    row[~own] = np.concatenate([rows[amounts != 0] for amounts, rows in (old, new)])
    amount[~own] = np.concatenate([amounts[amounts != 0] for amounts, _ in (old, new)])
    return Terms(start, row, amount)
