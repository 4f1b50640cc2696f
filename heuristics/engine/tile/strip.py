"""One region of a plan, from its own multipliers to new covers by tiles."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ...compile.rng import stream
from ...problem.arrays import OPEN
from ...problem.columns import by_site
from ...problem.form import DenseCosts, StandardForm
from ...problem.packing import pack
from ..bound.ascent import Effort, ascend, heading_from
from ..bound.cuts import NO_CUTS
from ..bound.selection import Domain
from .sweep import Choice, sweep
from .tiles import Tiles, cheap_tiles

ASCENT = Effort(stretches=8, length=20, step=0.01, patience=0.002, lift=10.0, flips=-1)
LISTED = 24  # sites for each customer
FIRST_EXCESS = 0.08  # of a site's mean cost: the limit on a tile's, until there are enough
ONE_SITE = 5  # times the tiles per customer: the most that one site has
BARGAIN = 0.1  # of a site's price: a cover with another number of sites may lose so much
ODD_SITES = 2  # more or fewer than the plan's, where they have a price


class Strip(NamedTuple):
    form: StandardForm  # with nobody unserved. Only its capacities and sizes count
    start: Ints
    u: Floats  # multipliers to start from
    along: Floats  # where each customer lies on the way through


class Breadth(NamedTuple):
    tiles: int  # per customer
    width: int  # of the beam


def covers(strip: Strip, breadth: Breadth, rng: np.random.Generator, halt: Ints) -> list[Ints]:
    """Assignments that are cheaper, at a price on each site if their number is limited."""
    part, n = strip.form, len(strip.start)
    problem, (opened, home) = pack(part, LISTED), np.unique(strip.start, return_inverse=True)
    columns, own = by_site(problem), part.costs.of(np.arange(n), strip.start)
    cost = float(own.sum() + part.fixed_cost[opened].sum())
    domain, effort = Domain(problem.state, problem.counts, 0, NO_CUTS), ASCENT._replace(cutoff=cost)
    ascent = ascend(problem, columns, domain, heading_from(strip.u, effort), effort, halt)
    if ascent.bound >= cost * (1 - 1e-9):
        return []
    u, price = ascent.duals.service, _price(problem.max_open, ascent.value)
    opening = np.where(problem.state == OPEN, 0.0, problem.fixed_cost + price)
    excess, ends = opening[opened] + np.bincount(home, own - u), np.bincount(home).cumsum()
    planned = Tiles(
        opened, np.asarray(excess, np.float64), np.r_[0, ends], np.argsort(home, kind="stable")
    )

    most, wanted = FIRST_EXCESS * cost / len(opened), breadth.tiles * n
    for _ in range(6):
        cheap = cheap_tiles(problem, columns, u, opening, most, ONE_SITE * breadth.tiles, halt)
        if len(cheap.site) >= wanted or most > cost - ascent.bound:
            break
        most *= min(2.0, 1.1 * (wanted / (1 + len(cheap.site))) ** 0.5)
    tiles = planned.followed_by(cheap)
    place = np.unique(part.place, return_inverse=True)[1]  # a cover takes one size of a site
    choice = _in_order(
        tiles._replace(site=place[tiles.site]), len(opened), strip.along, len(opening)
    )
    score, count, parent, added = sweep(choice, breadth.width, stream(rng), halt)

    odd = np.abs(count - len(opened))
    worthwhile = score < excess.sum() + BARGAIN * price * (odd > 0) - 1e-9 * cost
    return [
        _traced(tiles, int(state), parent.reshape(n, -1), added.reshape(n, -1))
        for state in np.flatnonzero(worthwhile & ((odd <= ODD_SITES) | (price == 0)))
    ]


def _price(most: int, value: Floats) -> float:
    """Of a site: between the values of the last that may open and the next."""
    return max(0.0, -np.sort(value)[most - 1 : most + 1].mean()) if most < len(value) else 0.0


def _in_order(tiles: Tiles, planned: int, along: Floats, sites: int) -> Choice:
    """With the customers numbered along the way."""
    customer = np.argsort(np.argsort(along, kind="stable"))[tiles.customer]
    leader = np.minimum.reduceat(customer, tiles.start[:-1])
    order = np.lexsort((tiles.excess, np.arange(len(leader)) >= planned, leader))
    first = np.searchsorted(leader[order], np.arange(len(along) + 1))
    return Choice(tiles._replace(customer=customer), planned, first, order, len(along), sites)


def _traced(tiles: Tiles, state: int, parent: Indices, added: Indices) -> Ints:
    found = np.empty(len(parent), np.int64)
    for layer in reversed(range(len(parent))):
        state, t = parent[layer, state], added[layer, state]
        if t >= 0:
            found[tiles.customer[tiles.start[t] : tiles.start[t + 1]]] = tiles.site[t]
    return found


def merged(
    strip: Strip, spots: Floats, per_site: float, rng: np.random.Generator
) -> tuple[Strip, Ints]:
    """Those who pay little join a neighbour at their site. Also returns each customer's group."""
    from scipy.spatial.distance import cdist

    part, start = strip.form, strip.start
    order = np.argsort(rng.exponential(size=len(start)) / (np.abs(strip.u) + 1e-100) ** 2)
    leaders = order[np.unique(start[order], return_index=True)[1]]
    heads = np.union1d(leaders, order[: int(per_site * len(leaders))])
    if len(heads) == len(start):
        return strip, heads
    group = np.where(start[:, None] == start[heads], cdist(spots, spots[heads]), np.inf).argmin(1)
    group[heads] = np.arange(len(heads))
    order = np.argsort(group, kind="stable")
    firsts = np.searchsorted(group[order], np.arange(len(heads)))
    matrix = part.costs.block(np.arange(len(start)), np.arange(len(part.state)))
    demand, cost, u = (
        np.add.reduceat(each[order], firsts) for each in (part.demand, matrix, strip.u)
    )
    same = {name: getattr(part, name)[heads] for name in ("unserved", "splittable", "use")}
    part = part.replace(demand=demand, costs=DenseCosts(cost), **same)
    return Strip(part, start[heads], u, strip.along[heads]), group
