"""Capacities, as rows on the sites alone.

Take any customers. A site can give them no more than its capacity, nor more than those of them ask
for who are within its reach. If customers may be split, a set of sites can serve everybody just if
it has enough for each such choice of customers (Hall's condition), and a maximum flow finds those
for which it has not.
"""

from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

GRID = 2**30  # units of flow in the whole demand


class Bottleneck(NamedTuple):
    """The open sites' `supply` is at least what is served of these customers' demand."""

    customers: Ints
    supply: Floats  # per site
    lack: float  # by which the sites in question break it


def bottlenecks(
    reach: Any, demand: Floats, capacity: Floats, opened: Floats, served: Floats | float = 1.0
) -> list[Bottleneck]:
    """The broken ones. `reach` is a CSR array [customer, site]; `opened` may be fractional."""
    from scipy.sparse import csgraph, csr_array

    sites, total = np.flatnonzero(opened > 1e-6), demand.sum()
    lanes, (n, m) = reach[:, sites].tocoo(), (len(demand), len(sites))
    source, sink, share = n + m, n + m + 1, opened[sites]
    tail = np.r_[np.full(n, source), lanes.row, n + np.arange(m)].astype(np.int32)
    head = np.r_[np.arange(n), n + lanes.col, np.full(m, sink)].astype(np.int32)
    room = np.r_[demand[lanes.row] * share[lanes.col], np.minimum(capacity[sites], total) * share]
    scale = GRID / (total or 1)
    limit = np.r_[np.floor(demand * served * scale), np.ceil(room.clip(0, total) * scale)]
    graph = csr_array((limit.astype(np.int32), (tail, head)), (sink + 1, sink + 1))
    spare = graph - csgraph.maximum_flow(graph, source, sink).flow
    spare.eliminate_zeros()
    stuck = csgraph.breadth_first_order(spare, source, return_predecessors=False)[1:]
    if not len(stuck):
        return []
    part = csgraph.connected_components(graph[stuck][:, stuck], directed=False)[1]
    found = []
    for one in np.unique(part[stuck >= n]):
        customers = np.sort(stuck[(part == one) & (stuck < n)]).astype(np.int64)
        supply = np.minimum(capacity, demand[customers] @ reach[customers])
        lack = float((demand * served)[customers].sum() - supply @ opened)
        found += [Bottleneck(customers, supply, lack)] * (lack > 0)
    return found
