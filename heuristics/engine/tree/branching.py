"""Branching on a site, or on the number of open sites in an area."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import CLOSED, FREE, OPEN, Counts, Duals, States
from ..bound.ascent import Ascent
from ..bound.cuts import Cuts
from ..master import Master
from ..nearest.surroundings import Surroundings
from .areas import Area

PRIOR = 0.3  # how much movement the average site's gain counts for in a site's own
PLANT = 5.0  # as what a branch on one is expected to gain, in sites
ROOT, AREA = -1, -2


@dataclass(frozen=True)
class Node:
    bound: float
    state: States
    counts: Counts
    cuts: Cuts
    duals: Duals
    site: int = ROOT  # the one that its parent branched on, or AREA
    move: float = 0.0  # how far that moved the site's usage
    parent_bound: float = -math.inf


class Brancher:
    """Picks the site whose two branches should raise the bound most, going by earlier branches."""

    def __init__(self, capacity: Ints, plants: slice) -> None:
        self._size = (capacity + 1.0) / (capacity[: plants.start].mean() + 1.0)
        self._size[plants] = PLANT
        self._gain, self._moved = np.zeros((2, 2, len(capacity)))  # [closed or opened, site]

    def learn(self, node: Node, bound: float) -> None:
        if node.site >= 0:
            side = int(node.state[node.site] != CLOSED)
            self._gain[side, node.site] += max(0.0, bound - node.parent_bound)
            self._moved[side, node.site] += node.move

    def split(
        self,
        master: Master,
        node: Node,
        ascent: Ascent,
        area: Area | None,
        around: Mapping[int, Surroundings],
    ) -> list[Node]:
        """`node` has the bound that the ascent reached. A site may stand for those `around` it."""
        bound, counts, duals = node.bound, node.counts, ascent.duals
        if area is not None:
            return [
                Node(bound, ascent.state, one, node.cuts, duals, AREA)
                for one in area.branches(counts)
            ]
        free = np.flatnonzero(ascent.state == FREE)
        usage, forced = ascent.usage[free], ascent.forced.reshape(-1, 2)[free].T
        move = np.array([usage, 1 - usage])
        for j, one in around.items():  # to open bars pairs, whatever the usage
            move[:, np.searchsorted(free, j)] = one.usage, 1
        typical = (self._gain.sum(1) + 1e-9) / (self._moved @ self._size + 1e-9)
        prior = typical[:, None] * self._size[free]
        rate = (self._gain[:, free] + PRIOR * prior) / (self._moved[:, free] + PRIOR)
        gain = np.maximum(rate * move, 1e-4 * prior)
        best = int(np.argmax(gain[0] * gain[1]))
        site, children = int(free[best]), []
        if site in around and len(sites := around[site].sites) > 1:
            none, some = ascent.state.copy(), counts.adding(sites, 1, len(sites))
            none[sites] = CLOSED
            return [
                Node(bound, state, limits, node.cuts, duals, site, move[side, best], bound)
                for side, (state, limits) in enumerate([(none, counts), (ascent.state, some)])
            ]
        twins = master.twins(site) if len(counts.least) == 1 else [site]  # an area may part them
        for side, fate in enumerate((CLOSED, OPEN)):
            state = ascent.state.copy()
            for j in twins if fate == CLOSED else [site]:
                state[j] = fate if state[j] == FREE else state[j]
            least = max(bound, float(forced[side, best]))
            children.append(
                Node(least, state, counts, node.cuts, duals, site, move[side, best], bound)
            )
        return children
