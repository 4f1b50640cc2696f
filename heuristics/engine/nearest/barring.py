"""In the tree, an open site bars all pairs that are further for their customer."""

import numpy as np

from sscflp.model import TOLERANCE, Floats

from ...compile.jit import entry
from ...problem.arrays import CLOSED, OPEN, States
from ...problem.columns import Columns


@entry
def unbarred(columns: Columns, trip: Floats, state: States, customers: int) -> Columns:
    """`trip` is each entry's distance; NaN for the unserved, who neither bar nor are barred."""
    radius, size = np.full(customers, np.inf), len(trip)
    for j in range(len(state)):
        for k in range(columns.start[j], columns.start[j + 1] if state[j] == OPEN else 0):
            if trip[k] * (1 + TOLERANCE) < radius[columns.customer[k]]:
                radius[columns.customer[k]] = trip[k] * (1 + TOLERANCE)
    start, cost, kept = np.zeros(len(state) + 1, np.int64), np.empty(size + 1), 0
    customer, pair = np.empty(size + 1, np.int32), np.empty(size + 1, np.int32)
    for j in range(len(state)):
        for k in range(columns.start[j], columns.start[j + 1] if state[j] != CLOSED else 0):
            customer[kept], cost[kept] = columns.customer[k], columns.cost[k]
            pair[kept] = columns.pair[k]
            kept += not trip[k] > radius[columns.customer[k]]
        start[j + 1] = kept
    return Columns(start, customer[:kept], cost[:kept], pair[:kept])
