"""Fastest routes between many nodes of a graph, by SciPy's Dijkstra.

Most junctions are neither an origin nor a destination. Those with few neighbours are first replaced
by shortcuts, as in a contraction hierarchy, so that each search has far fewer nodes to settle. The
length of a fastest route is then summed along the search's tree.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sscflp.model import Bools, Floats, Ints, row_blocks

from .routes import Block, Limit, progress, ranges

TIE = 1e-9  # minutes per km, so that the shorter of two equally fast routes wins
MOST_FILL = 35  # the arcs that removing one node may add
ROUND = 3  # a round of contraction takes as long as this many searches
BATCH = 32  # origins that share one cut-out of the graph, under a limit


class Arcs(NamedTuple):
    """Directed. At least one of `minutes` and `km` is known."""

    tail: Ints
    head: Ints
    minutes: Floats | None
    km: Floats | None


class _Graph(NamedTuple):
    """Sorted by tail and head, without loops and parallel arcs."""

    size: int
    tail: Ints
    head: Ints
    weight: Floats  # what a route minimises
    carried: Floats | None  # what is summed along it

    def matrix(self, values: Floats) -> Any:
        start = np.searchsorted(self.tail, np.arange(self.size + 1)).astype(np.int32)
        return csr_array((values, self.head.astype(np.int32), start), (self.size, self.size))

    def taken(self, arcs: Ints | Bools) -> "_Graph":
        carried = None if self.carried is None else self.carried[arcs]
        return _Graph(self.size, self.tail[arcs], self.head[arcs], self.weight[arcs], carried)

    def among(self, nodes: Bools) -> tuple["_Graph", Ints]:
        """The part on these nodes, and each node's number in it."""
        number, part = np.cumsum(nodes) - 1, self.taken(nodes[self.tail] & nodes[self.head])
        ends = number[part.tail], number[part.head]
        return _Graph(int(nodes.sum()), *ends, part.weight, part.carried), number


def fastest(arcs: Arcs, origins: Ints, destinations: Ints, limit: Limit) -> Iterator[Block]:
    """Between nodes, which may repeat. Without minutes, the shortest routes."""
    if len(destinations) < len(origins):
        back = arcs._replace(tail=arcs.head, head=arcs.tail)
        yield from map(Block.transposed, fastest(back, destinations, origins, limit))
        return
    graph, origins, destinations = _contracted(arcs, origins, destinations)
    reach = limit.km if arcs.minutes is None else limit.minutes
    order, tell, done = np.argsort(origins, kind="stable"), progress("Routing"), 0
    step = len(order) if limit == Limit() else BATCH
    for batch in np.split(order, range(step, len(order), step)):
        if graph.carried is not None and limit.km < np.inf:
            reach = _time_needed(graph, origins[batch], destinations, limit.km)
        for rows, columns, weight, carried in _search(graph, origins[batch], destinations, reach):
            if carried is not None:
                minutes = weight - TIE * np.nan_to_num(carried, posinf=0)
                yield Block(batch[rows], columns, minutes, carried)
            elif arcs.minutes is None:
                yield Block(batch[rows], columns, None, weight)
            else:
                yield Block(batch[rows], columns, weight, None)
            tell(done := done + len(rows), len(order))


def _contracted(arcs: Arcs, origins: Ints, destinations: Ints) -> tuple[_Graph, Ints, Ints]:
    """A smaller graph with the same routes, and the origins and destinations in it."""
    size = 1 + int(max(ends.max(initial=0) for ends in (*arcs[:2], origins, destinations)))
    if arcs.minutes is not None and arcs.km is not None:
        graph = _simple(_Graph(size, *arcs[:2], arcs.minutes + TIE * arcs.km, arcs.km))
    else:
        weight = arcs.km if arcs.minutes is None else arcs.minutes
        assert weight is not None
        graph = _simple(_Graph(size, *arcs[:2], weight, None))
    rng = np.random.default_rng(0)
    while True:
        gone = _removable(graph, np.concatenate([origins, destinations]), rng)
        if gone.mean() * len(origins) <= ROUND:
            return graph, origins, destinations
        graph, number = _with_shortcuts(graph, gone).among(~gone)
        graph, origins, destinations = _simple(graph), number[origins], number[destinations]


def _simple(graph: _Graph) -> _Graph:
    graph = graph.taken(graph.tail != graph.head)
    key = graph.tail.astype(np.int64) * graph.size + graph.head
    order = np.argsort(key, kind="stable")
    opens, weight = np.diff(key[order], prepend=-1) > 0, graph.weight[order]
    pair = np.cumsum(opens) - 1
    best = np.flatnonzero(weight == np.minimum.reduceat(weight, np.flatnonzero(opens))[pair])
    return graph.taken(order[best[np.diff(pair[best], prepend=-1) > 0]])


def _removable(graph: _Graph, kept: Ints, rng: np.random.Generator) -> Bools:
    """Nodes that add few shortcuts, no two of them neighbours."""
    outs, ins = (np.bincount(ends, minlength=graph.size) for ends in (graph.tail, graph.head))
    fill = (ins * outs - ins - outs) + rng.random(graph.size)
    fill[kept] = np.inf
    gone = fill < MOST_FILL + 1
    gone[np.where(fill[graph.tail] < fill[graph.head], graph.head, graph.tail)] = False
    return gone


def _with_shortcuts(graph: _Graph, gone: Bools) -> _Graph:
    start = np.searchsorted(graph.tail, np.arange(graph.size + 1))
    into = np.flatnonzero(gone[graph.head])
    count = np.diff(start)[graph.head[into]]
    one, other = np.repeat(into, count), ranges(start[graph.head[into]], count)

    def extended(values: Floats) -> Floats:
        return np.concatenate([values, values[one] + values[other]])

    return _Graph(
        graph.size,
        np.concatenate([graph.tail, graph.tail[one]]),
        np.concatenate([graph.head, graph.head[other]]),
        extended(graph.weight),
        None if graph.carried is None else extended(graph.carried),
    )


def _time_needed(graph: _Graph, origins: Ints, destinations: Ints, km: float) -> float:
    """A fastest route within `km` is no slower than the shortest route, which is within it too."""
    assert graph.carried is not None
    by_length, longest = graph._replace(weight=graph.carried, carried=graph.weight), 0.0
    for *_, minutes in _search(by_length, origins, destinations, km):
        assert minutes is not None
        longest = max(longest, minutes.max(initial=0, where=minutes < np.inf))
    return longest


def _search(
    graph: _Graph, origins: Ints, destinations: Ints, reach: float
) -> Iterator[tuple[Ints, Ints, Floats, Floats | None]]:
    """Some origins, the destinations in reach, and the weight and the sum of each route."""
    columns, reach = np.arange(len(destinations)), reach * (1 + 1e-6) + 1e-3  # rounding comes later
    if reach < np.inf:
        near = dijkstra(graph.matrix(graph.weight), indices=origins, limit=reach, min_only=True)
        graph, number = graph.among(near < np.inf)
        columns = np.flatnonzero(near[destinations] < np.inf)
        origins, destinations = number[origins], number[destinations[columns]]
    weights = graph.matrix(graph.weight)
    carried = None if graph.carried is None else graph.matrix(graph.carried)
    for rows in row_blocks(len(origins), max(graph.size, len(columns))):
        weight, parent = dijkstra(
            weights, indices=origins[rows], limit=reach, return_predecessors=True
        )
        weight, sums = weight[:, destinations], None
        if carried is not None:
            sums = np.where(weight < np.inf, _summed(parent, carried)[:, destinations], np.inf)
        yield rows, columns, weight, sums


def _summed(parent: Ints, values: Any) -> Floats:
    """[tree, node]: the sum of the arcs' values from the root, by pointer jumping."""
    cell = np.flatnonzero(parent >= 0)
    node, before = cell % parent.shape[1], parent.ravel()[cell]
    total, up = np.zeros(parent.size), np.arange(parent.size)
    if len(cell):
        total[cell], up[cell] = np.ravel(values[before, node]), cell - node + before
    while not np.array_equal(higher := up[up], up):
        total += total[up]
        up = higher
    return total.reshape(parent.shape)
