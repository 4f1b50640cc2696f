"""A problem's pairs, listed by site."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ..compile.jit import entry
from .arrays import Problem


class Columns(NamedTuple):
    start: Ints  # site j owns the entries start[j] to start[j + 1]
    customer: Indices
    cost: Floats
    pair: Indices  # the entry's place in the problem's own lists


@entry
def by_site(problem: Problem) -> Columns:
    m, pairs = len(problem.capacity), len(problem.site)
    start = np.zeros(m + 2, np.int64)
    for j in problem.site:
        start[j + 2] += 1
    for j in range(m):
        start[j + 2] += start[j + 1]
    customer, pair = np.empty(pairs, np.int32), np.empty(pairs, np.int32)
    cost = np.empty(pairs, np.float64)
    for i in range(len(problem.demand)):
        for p in range(problem.start[i], problem.start[i + 1]):
            at = start[problem.site[p] + 1]
            customer[at], cost[at], pair[at] = i, problem.cost[p], p
            start[problem.site[p] + 1] += 1
    return Columns(start[: m + 1], customer, cost, pair)
