"""Routes between places on a map: each place joins the network at its nearest point of a road."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sscflp.model import EARTH_RADIUS, Floats, Ints, row_blocks

from .network import Network, main_roads
from .paths import Arcs, fastest
from .routes import (
    DECIMALS,
    MAX_SNAP,
    NEAR,
    Block,
    Facts,
    Limit,
    Stops,
    check_snapping,
    log,
    named,
    on_globe,
    ranges,
)


class Snaps(NamedTuple):
    """Per place."""

    link: Ints
    share: Floats  # of the link, from its tail
    km: Floats  # from the place to there; inf if no road is anywhere near


@dataclass(frozen=True)
class MapRouter:
    network: Network
    facts: Facts
    off_road: float  # km/h between a place and its road
    max_snap: float | None

    def routes(self, origins: Stops, destinations: Stops, limit: Limit) -> Iterator[Block]:
        places, count = np.vstack([origins.located(), destinations.located()]), len(origins.ids)
        spots, spot = np.unique(places, axis=0, return_inverse=True)
        spot = spot.ravel()
        snaps = self._snapped(spots, spot, (origins, destinations))
        arcs, leaving, arriving = _spliced(self.network, snaps)
        if not self.facts.timed:
            arcs = arcs._replace(minutes=None)
        for block in fastest(arcs, leaving[spot[:count]], arriving[spot[count:]], limit):
            start, end = spot[block.origins, None], spot[count + block.destinations]
            off_road = snaps.km[start] + snaps.km[end]
            minutes, km = (
                None if value is None else np.where(start == end, 0, value + more).round(DECIMALS)
                for value, more in (
                    (block.minutes, 60 * off_road / self.off_road),
                    (block.km, off_road),
                )
            )
            yield block._replace(minutes=minutes, km=km)

    def main_roads(self, points: Floats) -> tuple[Floats, ...]:
        return main_roads(self.network, points)

    def _snapped(self, spots: Floats, spot: Ints, groups: tuple[Stops, Stops]) -> Snaps:
        """To a joined road, unless the place clearly lies on a piece that is cut off: an island."""
        network, sought = self.network, 20 * MAX_SNAP + (self.max_snap or 0)
        snaps = nearest(network, np.flatnonzero(network.joined & ~network.ferry), spots, sought)
        apart = np.flatnonzero(snaps.km > (NEAR if self.max_snap is None else self.max_snap))
        if len(apart):
            others = np.flatnonzero(~network.joined & ~network.ferry)
            strays = nearest(network, others, spots[apart], sought)
            better = strays.km + NEAR < snaps.km[apart]
            for values, stray in zip(snaps, strays, strict=True):
                values[apart[better]] = stray[better]
        outside = np.any((spots < network.extent[:2]) | (spots > network.extent[2:]), axis=1)
        check_snapping(groups, snaps.km[spot], self.max_snap, outside[spot])
        if (cut_off := ~network.joined[snaps.link[spot]]).any():
            log.warning(
                "Warning: On roads that are cut off from the network: %s. With --max-snap KM, "
                "a place goes that far to a road that is joined to it.",
                named(groups, cut_off),
            )
        return snaps


def nearest(network: Network, links: Ints, places: Floats, sought: float) -> Snaps:
    """The nearest point of these links, if it is within `sought` km.

    A tree holds samples of the segments. The nearest segment has one within half their spacing of
    its nearest point, so only those that near to the nearest sample's distance are measured.
    """
    spots, count = on_globe(places), len(places)
    snaps = Snaps(np.zeros(count, np.int64), np.zeros(count), np.full(count, np.inf))
    length = network.along[network.last[links]] - network.along[network.first[links]]
    starts = on_globe(network.degrees(network.first[links]))
    beyond = np.maximum(spots.min(0) - starts, starts - spots.max(0)).max(1)
    if not len(segments := network.segments(links[beyond <= sought + length])):
        return snaps
    length = network.along[segments + 1] - network.along[segments]
    spacing = max(0.05, 2 * float(length.mean()))
    pieces = np.maximum(1, np.ceil(length / spacing)).astype(np.int64)
    owner = np.repeat(segments, pieces)
    where = (ranges(np.zeros_like(pieces), pieces) + 0.5) / np.repeat(pieces, pieces)
    samples = np.empty((len(owner), 3))
    for rows in row_blocks(len(owner), 3):
        samples[rows] = _between(*_ends(network, owner[rows]), where[rows])
    tree = KDTree(samples, leafsize=32, balanced_tree=False, compact_nodes=False)
    closest = tree.query(spots, distance_upper_bound=sought + spacing)[0]
    reached = np.flatnonzero(closest < np.inf)
    for rows in row_blocks(len(reached), 50):
        near = tree.query_ball_point(spots[reached[rows]], closest[reached[rows]] + 0.51 * spacing)
        place = np.repeat(reached[rows], [len(found) for found in near])
        segment = owner[np.fromiter(chain.from_iterable(near), np.int64)]
        one, other = _ends(network, segment)
        share = foot(spots[place], one, other)
        km = np.linalg.norm(spots[place] - _between(one, other, share), axis=1)
        order = np.lexsort((segment, km, place))
        best = order[np.diff(place[order], prepend=-1) > 0]
        place, segment, share = place[best], segment[best], share[best]
        link = np.searchsorted(network.first, segment, side="right") - 1
        along = (1 - share) * network.along[segment] + share * network.along[segment + 1]
        start, end = network.along[network.first[link]], network.along[network.last[link]]
        share = (along - start) / np.maximum(end - start, 1e-30)
        # Within 10 cm of a junction is at it, which matters on a one-way street.
        share = np.where(along - start < 1e-4, 0, np.where(end - along < 1e-4, 1, share))
        snaps.link[place], snaps.share[place], snaps.km[place] = link, share, km[best]
    return snaps


def foot(points: Floats, one: Floats, other: Floats) -> Floats:
    """How far along each segment, from 0 to 1, it comes nearest to its point."""
    step = other - one
    share = ((points - one) * step).sum(1) / np.maximum((step**2).sum(1), 1e-30)
    return np.asarray(np.clip(share, 0, 1))


def _ends(network: Network, segments: Ints) -> tuple[Floats, Floats]:
    return on_globe(network.degrees(segments)), on_globe(network.degrees(segments + 1))


def _between(one: Floats, other: Floats, share: Floats) -> Floats:
    inner = one + share[:, None] * (other - one)
    return np.asarray(inner * (EARTH_RADIUS / np.linalg.norm(inner, axis=1, keepdims=True)))


def _spliced(network: Network, snaps: Snaps) -> tuple[Arcs, Ints, Ints]:
    """The network with a node at each snap, and the nodes by which each place is left and reached.

    A node that through traffic may not pass has a second copy. A trip leaves by the first copies
    and arrives by the second, from which no arc leads back to the through roads.
    """
    node = np.where(snaps.share == 0, network.tail[snaps.link], network.head[snaps.link])
    inner = np.flatnonzero((snaps.share > 0) & (snaps.share < 1))
    cuts, cut = np.unique(snaps.link[inner] + 1j * snaps.share[inner], return_inverse=True)
    node[inner] = len(network.through) + cut
    split, share = cuts.real.astype(np.int64), cuts.imag
    new = len(network.through) + np.arange(len(cuts))
    follows = np.diff(split, prepend=-1) == 0
    final = np.diff(split, append=-1) != 0

    # Each cut ends a new piece, and the link itself keeps what lies after its last cut.
    links = len(network.km)
    link, part = np.append(np.arange(links), split), np.ones(links + len(cuts))
    part[links:] = share - np.where(follows, np.roll(share, 1), 0)
    part[split[final]] = 1 - share[final]
    tail = np.append(network.tail, np.where(follows, new - 1, network.tail[split]))
    tail[split[final]] = new[final]
    head = np.append(network.head, new)
    public = network.through[network.tail] & network.through[network.head] & ~network.local
    through = np.append(network.through, public[split])

    minutes = np.append(part * network.forward[link], part * network.backward[link])
    km, tail, head = (
        np.tile(part * network.km[link], 2),
        np.append(tail, head),
        np.append(head, tail),
    )
    usable = (minutes < np.inf) & ~(np.tile(network.local[link], 2) & through[tail] & through[head])
    second = np.where(through, np.arange(len(through)), len(through) + np.cumsum(~through) - 1)
    leaves = np.flatnonzero(usable & ~through[tail])
    arrives = np.flatnonzero(usable & (through[tail] | ~through[head]))
    turning = np.flatnonzero(~through)
    arcs = Arcs(
        np.concatenate([tail[leaves], second[tail[arrives]], turning]),
        np.concatenate([head[leaves], second[head[arrives]], second[turning]]),
        *(np.concatenate([v[leaves], v[arrives], np.zeros(len(turning))]) for v in (minutes, km)),
    )
    return arcs, node, second[node]
