"""In the tree, an open site bars all pairs that are further for their customer.

So does the furthest site of an area in which one must open.
"""

import numpy as np

from sscflp.model import TOLERANCE, Floats, Ints

from ...compile.jit import entry, kernel
from ...problem.arrays import CLOSED, OPEN, Counts, States
from ...problem.columns import Columns


@entry
def unbarred(
    columns: Columns, trip: Floats, state: States, counts: Counts, customers: int
) -> Columns:
    """`trip` is each entry's distance; NaN for the unserved, who neither bar nor are barred."""
    radius, size = np.full(customers, np.inf), len(trip)
    for j in range(len(state)):
        for k in range(columns.start[j], columns.start[j + 1] if state[j] == OPEN else 0):
            if trip[k] * (1 + TOLERANCE) < radius[columns.customer[k]]:
                radius[columns.customer[k]] = trip[k] * (1 + TOLERANCE)
    furthest, seen = np.empty(customers), np.empty(customers, np.int64)
    for group in range(len(counts.least) - 1):
        if counts.least[group] > 0:
            sites = _survey(columns, trip, state, counts, group, furthest, seen)
            for i in range(customers * (sites > 0)):
                if seen[i] == sites:
                    radius[i] = min(radius[i], furthest[i] * (1 + TOLERANCE))
    start, cost, kept = np.zeros(len(state) + 1, np.int64), np.empty(size + 1), 0
    customer, pair = np.empty(size + 1, np.int32), np.empty(size + 1, np.int32)
    for j in range(len(state)):
        for k in range(columns.start[j], columns.start[j + 1] if state[j] != CLOSED else 0):
            customer[kept], cost[kept] = columns.customer[k], columns.cost[k]
            pair[kept] = columns.pair[k]
            kept += not trip[k] > radius[columns.customer[k]]
        start[j + 1] = kept
    return Columns(start, customer[:kept], cost[:kept], pair[:kept])


@kernel
def _survey(
    columns: Columns,
    trip: Floats,
    state: States,
    counts: Counts,
    group: int,
    furthest: Floats,
    seen: Ints,
) -> int:
    """How many of the group may open. Per customer: how many of those it lists, and how far."""
    sites = 0
    for i in range(len(seen)):
        furthest[i], seen[i] = 0.0, 0
    for j in range(len(state)):
        if state[j] != CLOSED and counts.first[group] <= counts.place[j] < counts.end[group]:
            sites += 1
            for k in range(columns.start[j], columns.start[j + 1]):
                i = columns.customer[k]
                furthest[i], seen[i] = max(furthest[i], trip[k]), seen[i] + (trip[k] >= 0)
    return sites
