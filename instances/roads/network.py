"""A map of roads as links between junctions, each with its shape."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sscflp.model import EARTH_RADIUS, Bools, Floats, Indices, InputError, Ints, row_blocks

from .routes import on_globe, ranges
from .vehicles import CLASSES, Passage

DEGREE = 10**7  # points are whole numbers, as in OpenStreetMap
JOINED_KM = 25.0  # of road that make a piece of the map a network in its own right
LOCAL_KM = 300.0  # the widest study under which roads are drawn
DRAWN = 20_000  # the most points to draw


class Lines(NamedTuple):
    """Roads as they are read. They meet where they share a node."""

    length: Ints  # per line: how many points it has
    passages: Floats  # per line: the fields of its `Passage`
    node: Ints  # per point
    points: Indices  # rows of (longitude, latitude); out of range where the map lacks the node
    delay: Floats | None = None  # per point: minutes; inf at a barrier


class Network(NamedTuple):
    points: Indices
    along: Floats  # per point: km from the first point of all, by way of the lines
    first: Ints  # per link: its first point
    last: Ints
    tail: Ints  # the junction at its first point
    head: Ints
    km: Floats
    forward: Floats  # minutes; inf if it is closed that way
    backward: Floats
    rank: Ints
    ferry: Bools
    local: Bools  # only for trips that start or end there
    joined: Bools  # whether one can go from it to much of the map, and come back
    through: Bools  # per junction: whether through traffic passes it
    extent: Floats  # west, south, east and north, in degrees

    def degrees(self, points: Ints) -> Floats:
        return self.points[points] / DEGREE

    def segments(self, links: Ints) -> Ints:
        """The first point of each of their straight pieces."""
        return ranges(self.first[links], self.last[links] - self.first[links])


def built(lines: Lines, origin: str, extent: tuple[float, ...] = (-180, -90, 180, 90)) -> Network:
    line = np.repeat(np.arange(len(lines.length), dtype=np.int32), lines.length)
    present = np.abs(lines.points[:, 1]) <= 90 * DEGREE
    goes_on = np.append((line[1:] == line[:-1]) & present[1:] & present[:-1], False)
    if not goes_on.any():
        raise InputError(f"{origin} holds no road that is open to the vehicle: check the file.")
    comes_in = np.roll(goes_on, 1)
    along = np.concatenate([[0], np.cumsum(_lengths(lines.points) * goes_on[:-1])])
    delay = np.zeros(len(line)) if lines.delay is None else lines.delay

    cut = _repeated(lines.node) | (delay > 0)
    first = np.flatnonzero(goes_on & (cut | ~comes_in))
    last = np.flatnonzero(comes_in & (cut | ~goes_on))
    ends = np.concatenate([first, last])
    node = np.unique(lines.node[ends], return_inverse=True)[1]
    barred = np.isinf(delay[ends])  # each link gets an end of its own there
    node[barred] = node.max() + 1 + np.arange(barred.sum())
    tail, head = node.reshape(2, -1)
    waiting = np.where(barred, 0, delay[ends]).reshape(2, -1).mean(0)

    line, drawn = line[first], along[last] - along[first]
    way = dict(zip(Passage._fields, lines.passages[line].T, strict=True))
    weight = drawn + 1e-12  # a line may have no length
    share = weight / np.bincount(line, weight)[line]
    km = np.where(np.isnan(way["km"]), drawn, share * way["km"])

    def minutes(speed: Floats, stated: Floats) -> Floats:
        driven = 60 * km / np.where(speed > 0, speed, 1)
        moving = np.where(np.isnan(stated), driven, share * stated)
        return np.where(speed > 0, moving + waiting, np.inf)

    forward = minutes(way["forward"], way["minutes"])
    backward, local = minutes(way["backward"], way["minutes_back"]), way["local"] > 0
    piece = _pieces(tail, head, forward < np.inf, backward < np.inf)
    public = _pieces(tail, head, (forward < np.inf) & ~local, (backward < np.inf) & ~local)
    inner = piece[tail] == piece[head]
    size = np.bincount(piece[tail], km * inner)
    return Network(
        *(lines.points, along, first, last, tail, head, km, forward, backward),
        rank=way["rank"].astype(np.int8),
        ferry=way["ferry"] > 0,
        local=local,
        joined=inner & (size[piece[tail]] >= min(JOINED_KM, size.max() / 2)),
        through=_largest_within(piece, public),
        extent=np.array(extent, np.float64),
    )


def _lengths(points: Indices) -> Floats:
    """From each point to the next."""
    chords = [
        np.linalg.norm(np.diff(on_globe(points[rows[0] : rows[-1] + 2] / DEGREE), axis=0), axis=1)
        for rows in row_blocks(len(points) - 1, 1)
    ]
    half = np.minimum(1, np.concatenate(chords) / (2 * EARTH_RADIUS))
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(half))


def _repeated(values: Ints) -> Bools:
    order, repeated = np.argsort(values), np.zeros(len(values), bool)
    same = np.flatnonzero(np.diff(values[order]) == 0)
    repeated[order[same]] = repeated[order[same + 1]] = True
    return repeated


def _pieces(tail: Ints, head: Ints, forward: Bools, backward: Bools) -> Ints:
    """Each junction's strongly connected component."""
    size = 1 + max(tail.max(), head.max())
    ends = np.append(tail[forward], head[backward]), np.append(head[forward], tail[backward])
    arcs = coo_array((np.ones(len(ends[0]), bool), ends), (size, size))
    return np.asarray(connected_components(arcs, connection="strong")[1])


def _largest_within(piece: Ints, part: Ints) -> Bools:
    """Whether a junction lies in the largest part of its piece."""
    score = np.bincount(part)[part] * len(part) + part
    best = np.zeros(piece.max() + 1, np.int64)
    np.maximum.at(best, piece, score)
    return np.asarray(score == best[piece])


def main_roads(network: Network, places: Floats) -> tuple[Floats, ...]:
    """The greatest classes of road around the places, as many as can be drawn."""
    spots = on_globe(places)
    centre = (spots.max(0) + spots.min(0)) / 2
    width, room = max(1.0, float(np.linalg.norm(np.ptp(spots, axis=0)))), DRAWN
    if width > LOCAL_KM:
        return ()
    lines: list[Floats] = []
    for rank in range(len(CLASSES) + 1):
        if rank == len(CLASSES) and lines:  # minor roads only stand in for main ones
            break
        links = np.flatnonzero((network.rank == rank) & ~network.ferry)
        away = np.linalg.norm(on_globe(network.degrees(network.first[links])) - centre, axis=1)
        links = links[away <= width + network.km[links]]
        segments = network.segments(links)
        points = np.union1d(segments, segments + 1)
        opens, closes = ~np.isin(points, segments + 1), ~np.isin(points, segments)
        moved = np.diff(network.along[points] // (width / 300), prepend=0) != 0
        kept = opens | closes | moved
        if (room := room - int(kept.sum())) < 0:
            break
        lines += np.split(network.degrees(points[kept]), np.flatnonzero(opens[kept]))[1:]
    return tuple(lines)
