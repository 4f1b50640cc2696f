"""Where customers and sites lie, also if there are only costs. It steers, and proves nothing."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, PointCosts

from .arrays import CLOSED, Problem
from .form import StandardForm

LANDMARKS = 8
SAMPLE = 20_000  # customers, who show what costs are in proportion to


class Geography(NamedTuple):
    customers: Floats  # rows of coordinates
    sites: Floats  # without the one that stands for going unserved

    def from_site(self, site: int) -> Floats:
        """The squares of all sites' distances."""
        apart = self.sites - self.sites[site]
        return np.asarray(np.einsum("jk,jk->j", apart, apart))


def geography(form: StandardForm, lists: Problem) -> Geography:
    """Without coordinates, a customer's are its costs at a few sites that are far apart.

    A site then lies where the customer does that it serves most cheaply.
    """
    costs = form.costs
    if isinstance(costs, PointCosts):
        return Geography(costs.customers, costs.sites)
    n, m = costs.shape
    real = lists.site < m
    owner, site = np.repeat(np.arange(n), np.diff(lists.start))[real], lists.site[real]
    everyone, scale = np.arange(n), weights(form)
    rate = lists.cost[real] / scale[owner]
    home, least = np.full(m, -1), np.full(m, np.inf)
    np.minimum.at(least, site, rate)
    cheapest = rate == least[site]
    home[site[cheapest]] = owner[cheapest]
    home[(home < 0) & (form.state == CLOSED)] = 0
    for j in np.flatnonzero(home < 0):
        home[j] = np.argmin(costs.of(everyone, np.array([j])) / scale)
    axes, apart, landmark = [], np.full(m, np.inf), 0
    for _ in range(LANDMARKS):
        axis = costs.of(everyone, np.array([landmark])) / scale
        if axis.max() == np.inf:
            axis = _by_paths(owner, site.astype(np.int64) + n, rate, n + landmark, n + m)[:n]
        axes.append(axis)
        apart = np.minimum(apart, axis[home])
        landmark = int(apart.argmax())
    customers = np.column_stack(axes)
    return Geography(customers, customers[home])


def weights(form: StandardForm) -> Floats:
    """What costs are in proportion to: demand if that makes them more alike, and else nothing."""
    costs, demand, m = form.costs, form.demand, len(form.capacity)
    some = np.arange(0, len(demand), len(demand) // SAMPLE + 1)
    sample, asked = costs.of(some[:, None], np.arange(0, m, m // 10 + 1)), demand[some]
    allowed = sample < np.inf
    typical = np.where(allowed, sample, 0).sum(1) / np.maximum(1, allowed.sum(1))
    if not typical.any():
        typical = asked
    known = (typical > 0) & (asked > 0)
    if known.any() and np.log(typical[known] / asked[known]).var() < np.log(typical[known]).var():
        return np.where(demand > 0, demand, demand.mean())
    return np.ones(len(demand))


def middles(spots: Floats, weight: Floats, count: int) -> Ints:
    """Cut the points into so many compact cells of about equal weight: the middle one of each."""
    found, cells = [], [(np.arange(len(spots)), count)]
    while cells and count > 0:
        points, parts = cells.pop()
        mass = weight[points] / weight[points].sum()
        apart = spots[points] - mass @ spots[points]
        if parts == 1 or len(points) == 1:
            found += [points[np.einsum("ik,ik->i", apart, apart).argmin()]] * parts
            continue
        longest = np.linalg.eigh((apart.T * mass) @ apart)[1][:, -1]
        order, half = np.argsort(apart @ longest, kind="stable"), parts // 2
        cut = int(np.searchsorted(np.cumsum(mass[order]) - mass[order] / 2, half / parts))
        cut = min(max(1, cut), len(points) - 1)
        cells += (points[order[:cut]], half), (points[order[cut:]], parts - half)
    return np.array(found, np.int64)


def _by_paths(one: Ints, other: Ints, length: Floats, source: int, nodes: int) -> Floats:
    """Along lanes, since few customers have one to the landmark."""
    from scipy import sparse

    length = length + (0.01 * length.mean() if length.any() else 1.0)
    graph = sparse.csr_array(
        (length, (one.astype(np.int32), other.astype(np.int32))), (nodes, nodes)
    )
    far = sparse.csgraph.dijkstra(graph, directed=False, indices=source)
    return np.asarray(np.minimum(far, 2 * far[far < np.inf].max() + 1))
