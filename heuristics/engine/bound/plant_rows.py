"""From a form's plants to their rows in the relaxation."""

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import FREE, Problem
from ...problem.form import StandardForm
from ...problem.geography import middles
from ...problem.network import PlantNetwork
from ...problem.terms import Terms
from ..policy.sizes import SIZES
from .rules import Rules
from .supply import PlantRows

GAIN, LINK_GAIN = 1.0, 1.0  # how much longer steps are in these prices than in the customers'
ZONES = 30  # for each plant that opens,
RATES_PER_PAIR = 4  # if all sites' lanes to all zones are no more, as each step prices them,
RATES = 100_000, 30_000_000  # within these limits
GRID = 2.0**40  # in the whole demand


def zones_of(network: PlantNetwork, spots: Floats) -> Ints:
    """Per customer: one of some compact cells of equal demand. Among many plants, all are one."""
    demand = network.amounts.sum(1)
    opened = _usual_count(network)
    if not network.chosen or opened > SIZES.linked_plants or not demand.any():
        return np.zeros(len(demand), np.int64)
    from scipy.spatial import cKDTree

    weight = demand + 1e-9 * demand.mean()
    rates = np.clip(RATES_PER_PAIR * len(demand) * len(network.landed), *RATES)
    count = min(ZONES * max(3, opened), 1 + rates / network.landed.size)
    centres = np.unique(middles(spots, weight, int(count)))
    return np.unique(cKDTree(spots[centres]).query(spots)[1], return_inverse=True)[1]


def _usual_count(network: PlantNetwork) -> float:
    """Of plants that the demand needs."""
    return float(
        np.clip(network.totals.sum() / (network.capacity.mean() or 1), 1, network.max_open)
    )


def with_plants(rules: Rules, form: StandardForm, problem: Problem, zone: Ints) -> Rules:
    """After the supply's rows come some that only tell `propagate` which plants are too few."""
    network = form.network
    assert network is not None
    (products, plants), zones = network.line_room.shape, int(zone.max()) + 1
    site, first = len(problem.state) - plants + np.arange(plants), len(rules.limit)
    total, required = float(network.totals.sum()), network.amounts[form.unserved == np.inf].sum(0)
    in_zone = np.array([np.bincount(zone, amount, zones) for amount in network.amounts.T]).T
    links = np.minimum(in_zone[:, :, None], network.line_room)[: zones * (zones > 1)]
    room = np.concatenate([network.capacity, network.line_room.ravel(), links.ravel()])
    gain = np.concatenate(
        [
            np.full(plants, GAIN),
            GAIN
            * (network.line_room < np.minimum(network.capacity, network.totals[:, None])).ravel(),
            LINK_GAIN * np.broadcast_to(network.state == FREE, links.shape).ravel(),
        ]
    )
    step = np.divide(gain, room * total, out=np.zeros(len(room)), where=room > 0)
    weight = np.r_[-network.line_room, -network.capacity[None], np.ones((1, plants))]
    limit = np.r_[np.zeros(len(room)), -required, -required.sum()] + network.leeway
    counting = 1 / max(1, network.max_open) ** 2 * (network.max_open < plants)
    row = first + np.r_[np.arange(len(room)), len(room) + np.arange(len(weight)).repeat(plants)]
    own = rules.on_sites
    on_sites = Terms.listing(
        len(problem.state),
        np.r_[own.owner, np.tile(site, len(row) // plants)],
        np.r_[own.row, row],
        np.r_[own.amount, -room, weight.ravel()],
    )
    landed = np.pad(network.landed, ((0, len(problem.state) - len(form.state)), (0, 0), (0, 0)))
    sized, unit = problem.demand > 0, GRID / (total or 1)
    supply = PlantRows(
        products,
        zones,
        first,
        network.amounts.ravel().copy(),
        zone,
        landed.ravel(),
        site,
        len(form.state) if form.outside else -1,
        np.ceil((network.capacity + network.leeway) * unit).astype(np.int64),
        int(required.sum() * unit) * network.chosen,
        float((form.demand[sized] / problem.demand[sized]).min(initial=1e100))
        * (1 - 1e-12)
        * sized.any(),
    )
    return rules._replace(
        limit=np.r_[rules.limit, limit, network.max_open],
        step=np.r_[rules.step, step, np.zeros(products + 1), counting],
        on_sites=on_sites,
        supply=supply,
    )
