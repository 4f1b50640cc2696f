"""Belief propagation: how likely is each pair in a good assignment, at a given temperature?

Customers say "exactly one site" and sites say "within capacity". A site's message comes from
forward and backward tables over its load, in buckets where the capacity is large. Weights come from
reduced costs, with unused room charged at its price, which keeps them in the range of a float.

An assignment has the weight Π prior × Π exp(−decay × unused room). Sum-product propagation on the
graph of customers and sites (Yedidia, Freeman and Weiss, 2003) repeats, for one site at a time:

1. A candidate's odds of coming are its prior here over the sum of its beliefs elsewhere.
2. forward[k, load] is the chance that the first k candidates bring this load, and backward[load]
   the expected weight of the room left at the end, given this load after candidate k.
3. The site's message to k is Σ forward[k, l] backward[l + demand] / Σ forward[k, l] backward[l]:
   how much better the others fit with k than without. The new belief is prior × message, damped.

That is exact where the graph is a tree, and otherwise only a guide.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, Words

from ....compile.jit import entry, halted, kernel, vectorised
from ....compile.rng import below
from ....compile.vectors import dot
from ....problem.arrays import Problem
from ....problem.columns import Columns

BUCKETS = 400
CERTAIN = 1e13  # odds beyond this
TINY = 1e-140  # added to weights, to keep clear of slow denormal numbers


class Beliefs(NamedTuple):
    prior: Floats  # per pair: exp(−reduced cost / temperature)
    belief: Floats  # per pair: its weight among its customer's pairs
    decay: Floats  # per site: the log cost of a unit of unused room


class Tables(NamedTuple):
    forward: Floats
    backward: Floats
    take: Floats  # the chance that each candidate comes, were it free to
    weight: Ints


@entry
def propagate(
    problem: Problem, columns: Columns, beliefs: Beliefs, sweeps: int, rng: Words, halt: Ints
) -> None:
    """Improve the beliefs in place."""
    m, degree, spare = len(problem.capacity), 0, 0
    for j in range(m):
        degree = max(degree, columns.start[j + 1] - columns.start[j])
        spare += problem.capacity[j]
    for demand in problem.demand:
        spare -= demand
    forward = np.empty((degree + 1) * BUCKETS)
    tables = Tables(forward, np.empty(2 * BUCKETS), np.empty(degree), np.empty(degree, np.int64))
    order = np.zeros(m, np.int64)
    for _ in range(sweeps):
        if halted(halt):
            break
        for k in range(m):
            order[k] = k
            other = below(rng, k + 1)
            order[k], order[other] = order[other], order[k]
        for k in range(m):
            j = int(order[k])
            unit = problem.capacity[j] // BUCKETS + 1
            width = problem.capacity[j] // unit + 1
            _forward(problem, columns, j, beliefs, tables, unit)
            ending, ratio = 1.0, np.exp(-beliefs.decay[j] * unit)
            for unused in range(width):
                tables.backward[width - 1 - unused] = ending * (unused * unit <= spare) + TINY
                ending = max(ending * ratio, TINY)
            _backward(columns, j, beliefs, tables, width)


@kernel
def _forward(
    problem: Problem, columns: Columns, j: int, beliefs: Beliefs, tables: Tables, unit: int
) -> None:
    prior, belief, width = beliefs.prior, beliefs.belief, problem.capacity[j] // unit + 1
    forward, first = tables.forward, columns.start[j]
    for load in range(width):
        forward[load] = load == 0
    for k in range(columns.start[j + 1] - first):
        i, pair, rivals = columns.customer[first + k], columns.pair[first + k], 1e-300
        for other in range(problem.start[i], problem.start[i + 1]):
            rivals += belief[other] if other != pair else 0.0
        odds = min(CERTAIN, max(1 / CERTAIN, prior[pair] / rivals))
        take, weight = odds / (1 + odds), problem.demand[i]
        if unit > 1:
            weight = min(width - 1, (weight + unit // 2) // unit)
        tables.take[k], tables.weight[k] = take, weight
        old, new = forward[k * width : (k + 1) * width], forward[(k + 1) * width : (k + 2) * width]
        _mix(new[:weight], 1 - take, old, 0.0, old)
        _mix(new[weight:], 1 - take, old[weight:], take, old)


@kernel
def _backward(columns: Columns, j: int, beliefs: Beliefs, tables: Tables, width: int) -> None:
    prior, belief, first = beliefs.prior, beliefs.belief, columns.start[j]
    later, earlier = tables.backward[:width], tables.backward[BUCKETS : BUCKETS + width]
    for k in range(columns.start[j + 1] - first - 1, -1, -1):
        pair, take, weight = columns.pair[first + k], tables.take[k], tables.weight[k]
        before = tables.forward[k * width : (k + 1) * width]
        message = dot(before, later[weight:]) / dot(before, later)
        fresh = prior[pair] * min(CERTAIN**2, max(CERTAIN**-2, message))
        belief[pair] = np.sqrt(fresh * np.sqrt(fresh * belief[pair]))  # damped by a quarter
        _mix(earlier[: width - weight], 1 - take, later, take, later[weight:])
        _mix(earlier[width - weight :], 1 - take, later[width - weight :], 0.0, later)
        later, earlier = earlier, later


@vectorised
def _mix(out: Floats, leave: float, left: Floats, take: float, taken: Floats) -> None:
    for load in range(len(out)):
        out[load] = leave * left[load] + take * taken[load] + TINY
