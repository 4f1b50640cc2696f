"""The distances of the pairs that are allowed."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .arrays import Bools, Floats, Ints
from .checks import TOLERANCE
from .costs import ByDistance, ListedCosts, PairCosts, listed_like, row_blocks
from .errors import InputError
from .plans import Flows
from .points import PointCosts


def allowed_distances(costs: PairCosts, distances: PairCosts) -> PairCosts:
    """The distances, with inf wherever the cost is."""
    n, m = costs.shape
    if isinstance(costs, PointCosts) and isinstance(distances, PointCosts):
        a, b = costs.rule, distances.rule
        alike = a.locations is b.locations and (a.metric, a.stretch) == (b.metric, b.stretch)
        if alike and b.rate == 1 and b.max_distance is None:  # keep its quick look-ups
            rule = dataclasses.replace(b, max_distance=a.max_distance, pinned=a.pinned)
            return PointCosts(rule, np.ones(n), m)
    return listed_like(costs, ByDistance(costs, distances, np.ones(n), np.inf))


def require_distances(
    owner: str,
    costs: PairCosts,
    distances: PairCosts,
    usable: Bools,
    customers: Sequence[str],
    sites: Sequence[str],
) -> None:
    """Of every allowed pair with a usable site."""
    if isinstance(distances, PointCosts):
        return
    blocks = ((rows[:, None], np.flatnonzero(usable)[None, :]) for rows in row_blocks(*costs.shape))
    listed = isinstance(costs, ListedCosts) and [(costs.pairs.customer, costs.pairs.site)]
    for block in listed or blocks:
        customer, site = np.broadcast_arrays(*block)
        unknown = (costs.of(customer, site) < np.inf) & (distances.of(customer, site) == np.inf)
        if (unknown := unknown & usable[site]).any():
            raise InputError(
                f"{owner} needs the distance of every allowed pair, but customer "
                f"{customers[customer[unknown][0]]!r} has none to site "
                f"{sites[site[unknown][0]]!r}: add it, or forbid the pair."
            )


def extra_distances(allowed: PairCosts, flows: Flows, open_sites: Ints) -> Floats:
    """Per flow: how much further it goes than to its nearest open site. A tie is 0."""
    opened = np.zeros(allowed.shape[1], np.bool_)
    opened[open_sites] = True
    least = np.full(allowed.shape[0], np.inf)
    if opened.any():
        nearest = allowed.cheapest(1, opened)
        least[nearest.customer] = nearest.cost
    own, least = allowed.of(flows.customer, flows.site), least[flows.customer]
    further = (own > least * (1 + TOLERANCE)) & (own < np.inf)
    return np.asarray(np.subtract(own, least, out=np.zeros(len(own)), where=further))


def nearer_sites(allowed: PairCosts, flows: Flows) -> Bools:
    """Per site: whether it is nearer to someone than where that customer goes."""
    own, sites = allowed.of(flows.customer, flows.site), np.arange(allowed.shape[1])
    nearer = np.zeros(len(sites), np.bool_)
    for rows in row_blocks(len(own), len(sites)):
        rest = sites[~nearer]
        distance = allowed.block(flows.customer[rows], rest) * (1 + TOLERANCE)
        nearer[rest] = (distance < own[rows, None]).any(0)
    return nearer
