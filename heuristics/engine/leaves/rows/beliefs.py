"""Belief propagation over any rows: how likely is each choice in a good plan?

A plan has the weight exp(−reduced costs − the slacks at their prices), in temperatures. A row's
message to a choice says how much better its other customers fit with that choice than without. It
comes from a forward and a backward table over the row's slack. All this is only a guide.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, Words

from ....compile.jit import entry, halted, kernel, vectorised
from ....compile.rng import below
from ....compile.vectors import dot
from .graph import BUCKETS, FRACTION, Graph

CERTAIN = 1e9  # no message is stronger
TINY = 1e-120  # added to weights, to keep clear of slow denormal numbers


class Beliefs(NamedTuple):
    belief: Floats  # per choice: its weight among its customer's
    outlook: Floats  # per edge and bucket: what the row's later customers are expected to cost
    place: Ints  # per edge: where its outlook begins


class _Work(NamedTuple):
    belief: Floats
    message: Floats  # per term
    chance: Floats  # per term: that its choice is taken, were it not for this row
    absent: Floats  # per edge: that none of its terms is
    forward: Floats


@entry
def propagate(graph: Graph, hint: Floats, sweeps: int, rng: Words, halt: Ints) -> Beliefs:
    """`hint` is the first message of each row to each choice."""
    rows, edges, terms = len(graph.slack), len(graph.row), len(graph.choice)
    place, belief = np.zeros(edges + 1, np.int64), np.empty(len(graph.cost))
    for edge in range(edges):
        place[edge + 1] = place[edge] + graph.width[graph.row[edge]]
    for choice in range(len(belief)):
        belief[choice] = np.exp(-min(graph.cost[choice], 100.0))
    work = _Work(
        belief, np.full(terms, 1.0), np.empty(terms), np.empty(edges), np.empty(2 * BUCKETS + 4)
    )
    for term in range(terms):
        choice = graph.choice[term]
        work.message[term] = hint[choice]
        belief[choice] *= hint[choice]
    tables, order = np.empty(place[edges]), np.zeros(rows, np.int64)
    for _ in range(sweeps):
        for k in range(rows):
            order[k], other = k, below(rng, k + 1)
            order[k], order[other] = order[other], order[k]
        for row in order[: 0 if halted(halt) else rows]:
            _backward(graph, work, row, tables)
            _forward(graph, work, row, tables)
    for row in range(rows):
        _backward(graph, work, row, tables[place[graph.first_edge[row]] :])
    for k in range(len(tables)):
        tables[k] = -np.log(tables[k])
    return Beliefs(belief, tables, place)


@kernel
def overload(graph: Graph, row: int, buckets: float) -> float:
    """In temperatures. It is dear but allowed, so that a search has something to mend."""
    return float(12 + buckets * (2 * graph.decay[row] + 100 / graph.width[row]))


@kernel
def _buckets(amount: int) -> int:
    return (amount + (1 << FRACTION - 1)) >> FRACTION


@vectorised
def _scale(out: Floats, factor: float, source: Floats) -> None:
    for k in range(len(out)):
        out[k] = factor * source[k] + TINY


@vectorised
def _add(out: Floats, factor: float, source: Floats) -> None:
    for k in range(min(len(out), len(source))):
        out[k] += factor * source[k]


@kernel
def _spread(graph: Graph, work: _Work, edge: int, sign: int, source: Floats, out: Floats) -> None:
    """out[k] becomes the mean of source[k − sign × the customer's amount]."""
    first, end, base = graph.first_term[edge], graph.first_term[edge + 1], graph.base[edge]
    _scale(out, 0.0 if base else work.absent[edge], source)
    for term in range(first, end + (base != 0)):
        shift = sign * _buckets(graph.amount[term] - base if term < end else -base)
        chance = work.chance[term] if term < end else work.absent[edge]
        _add(out[max(shift, 0) :], chance, source[max(-shift, 0) :])


@kernel
def _backward(graph: Graph, work: _Work, row: int, tables: Floats) -> None:
    """For each of the row's edges: the weight of what follows it, by the slack that it leaves."""
    first, last, width = graph.first_edge[row], graph.first_edge[row + 1] - 1, graph.width[row]
    if last < first:
        return
    ending, ratio, weight = tables[(last - first) * width :], np.exp(-graph.decay[row]), 1.0
    for k in range(width):
        slack, blurred = graph.lowest[row] + k, not graph.exact[row]
        ending[k] = np.exp(-min(overload(graph, row, -slack), 250.0)) if slack < 0 else weight
        ending[k] += 0.1 * (slack == -1) * blurred
        ending[k] *= 0.6 if slack == 0 and blurred else 1.0
        weight = weight if slack < 0 else max(weight * ratio, TINY)
    for edge in range(last, first - 1, -1):
        i, term, absent, total = graph.customer[edge], graph.first_term[edge], 0.0, 0.0
        for choice in range(graph.start[i], graph.start[i + 1]):
            if term < graph.first_term[edge + 1] and graph.choice[term] == choice:
                work.chance[term] = work.belief[choice] / work.message[term]
                total, term = total + work.chance[term], term + 1
            else:
                absent += work.belief[choice]
        work.absent[edge] = max(absent / (total + absent), 1e-12 * (absent > 0))
        for term in range(graph.first_term[edge], graph.first_term[edge + 1]):
            work.chance[term] = max(work.chance[term] / (total + absent), 1e-12)
        if edge > first:
            at = (edge - first) * width
            _spread(graph, work, edge, 1, tables[at : at + width], tables[at - width : at])


@kernel
def _fit(before: Floats, later: Floats, amount: int) -> float:
    shift = max(-len(later), min(_buckets(amount), len(later)))
    return dot(before[max(shift, 0) :], later[max(-shift, 0) : len(later) - max(shift, 0)])


@kernel
def _forward(graph: Graph, work: _Work, row: int, tables: Floats) -> None:
    first, width = graph.first_edge[row], graph.width[row]
    before, after = work.forward[:width], work.forward[width : 2 * width]
    for k in range(width):
        before[k] = k == _buckets(graph.slack[row]) - graph.lowest[row]
    for edge in range(first, graph.first_edge[row + 1]):
        later, base = tables[(edge - first) * width : (edge - first + 1) * width], graph.base[edge]
        without = _fit(before, later, -base if work.absent[edge] else 0)
        for term in range(graph.first_term[edge], graph.first_term[edge + 1]):
            fresh = min(
                CERTAIN, max(1 / CERTAIN, _fit(before, later, graph.amount[term] - base) / without)
            )
            change = np.sqrt(fresh / work.message[term])  # damped by half
            work.message[term] *= change
            choice = graph.choice[term]
            work.belief[choice] = min(1e150, max(1e-150, work.belief[choice] * change))
        _spread(graph, work, edge, -1, before, after)
        before, after = after, before
