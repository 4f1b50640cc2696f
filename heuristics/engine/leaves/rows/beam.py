"""Settle one customer after another, keeping the best few ways to have done it so far.

A state is the slack of each row. Its score is what its choices have cost, plus each row's outlook
at that slack. States merge if the rows that are still open have the same buckets.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints, Words

from ....compile.jit import entry, halted, kernel
from ....compile.ordering import threshold
from ....compile.rng import bits
from .beliefs import Beliefs, overload
from .graph import FRACTION, Graph

UNLIKELY = 1e-6  # of a customer's likeliest choice
HOPELESS = 30.0  # temperatures above the best state


class _Layer(NamedTuple):
    """The children of one step."""

    score: Floats
    mark: Ints  # a hash of the open rows' buckets
    parent: Ints
    choice: Ints


@entry
def sweep(graph: Graph, beliefs: Beliefs, width: int, rng: Words, halt: Ints) -> Ints:
    """The choices of the best state, which may break some rows; none if it is halted."""
    n, rows, most = len(graph.order), len(graph.slack), 1
    for i in range(n):
        most = max(most, graph.start[i + 1] - graph.start[i])
    slack, spare = np.empty(rows * width, np.int64), np.empty(width, np.int64)
    salt = np.empty(rows, np.int64)
    for row in range(rows):
        salt[row] = np.int64(bits(rng) >> np.uint64(1))
    score, mark, size, slots = np.zeros(width), np.zeros(width, np.int64), 1, 8
    room = width * most
    new = _Layer(
        np.empty(room), np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    )
    while slots < 3 * room:
        slots *= 2
    table, ones, state = np.empty(slots, np.int32), np.full(room, 1.0), np.zeros(rows, np.int64)
    history, plan = np.empty(n * width, np.int32), np.empty(n, np.int64)
    for step in range(n):
        i = graph.order[step]
        edges = graph.by_step[graph.first_of_step[step] : graph.first_of_step[step + 1]]
        for edge in edges:
            row = graph.row[edge]
            for k in range(0 if state[row] else size):
                slack[row * width + k] = graph.slack[row]
            state[row] = 1 if edge + 1 < graph.first_edge[row + 1] else 2  # open, or done
        count = _children(graph, beliefs, i, edges, slack, salt, score[:size], mark, new)
        size = _keep_best(new, count, width, table, ones)
        if size == 0 or halted(halt):
            return plan[:0]
        for k in range(size):
            score[k], mark[k] = new.score[k], new.mark[k]
            history[step * width + k] = new.parent[k] * most + new.choice[k] - graph.start[i]
        for row in range(rows):
            if state[row] == 1:
                _gather(
                    slack[row * width : row * width + size], slack[row * width :], new.parent, spare
                )
        for edge in edges:
            own = slack[graph.row[edge] * width :]
            for k in range(size):
                own[k] += graph.base[edge]
            for term in range(graph.first_term[edge], graph.first_term[edge + 1]):
                for k in range(size):
                    own[k] -= graph.amount[term] * (new.choice[k] == graph.choice[term])
    best = 0
    for k in range(size):
        best = k if score[k] < score[best] else best
    for step in range(n - 1, -1, -1):
        code = history[step * width + best]
        plan[step], best = graph.start[graph.order[step]] + code % most, code // most
    return plan


@kernel
def _gather(out: Ints, source: Ints, parent: Ints, spare: Ints) -> None:
    for k in range(len(out)):
        spare[k] = source[np.uint64(parent[k])]
    for k in range(len(out)):
        out[k] = spare[k]


@kernel
def _look(
    graph: Graph,
    outlook: Floats,
    edge: int,
    slack: Ints,
    shift: int,
    sign: int,
    salt: int,
    score: Floats,
    mark: Ints,
) -> None:
    """Add or subtract the row's outlook after this edge, for slacks moved by `shift`."""
    row = graph.row[edge]
    if edge + 1 == graph.first_edge[row + 1]:
        for k in range(len(score)):
            left = (slack[k] + shift) / (1 << FRACTION)
            score[k] += sign * (
                graph.decay[row] * left if left >= 0 else overload(graph, row, -left)
            )
        return
    shift += (1 << FRACTION - 1) - (graph.lowest[row] << FRACTION)
    top = graph.width[row] - 1
    for k in range(len(score)):
        bucket = (slack[k] + shift) >> FRACTION
        score[k] += sign * outlook[np.uint64(max(0, min(bucket, top)))]
        mark[k] += sign * salt * bucket


@kernel
def _children(
    graph: Graph,
    beliefs: Beliefs,
    i: int,
    edges: Ints,
    slack: Ints,
    salt: Ints,
    score: Floats,
    mark: Ints,
    new: _Layer,
) -> int:
    """It spoils the parents' scores and marks."""
    size, width, count, likeliest = len(score), len(mark), 0, 0.0
    for edge in edges:
        row = graph.row[edge]
        for side in range(1 + (edge > graph.first_edge[row])):
            outlook = beliefs.outlook[beliefs.place[edge - side] :]
            shift = graph.base[edge] * (1 - side)
            _look(
                graph,
                outlook,
                edge - side,
                slack[row * width :],
                shift,
                1 - 2 * side,
                salt[row],
                score,
                mark,
            )
    for choice in range(graph.start[i], graph.start[i + 1]):
        likeliest = max(likeliest, beliefs.belief[choice])
    for choice in range(graph.start[i], graph.start[i + 1]):
        if beliefs.belief[choice] < UNLIKELY * likeliest and graph.cost[choice] > 0:
            continue
        scores, marks = new.score[count : count + size], new.mark[count:]
        for k in range(size):
            scores[k], marks[k] = score[k] + graph.cost[choice], mark[k]
            new.parent[count + k], new.choice[count + k] = k, choice
        for edge in edges:
            row, outlook = graph.row[edge], beliefs.outlook[beliefs.place[edge] :]
            for term in range(graph.first_term[edge], graph.first_term[edge + 1]):
                for side in range(2 * (graph.choice[term] == choice)):
                    shift = graph.base[edge] - side * graph.amount[term]
                    _look(
                        graph,
                        outlook,
                        edge,
                        slack[row * width :],
                        shift,
                        2 * side - 1,
                        salt[row],
                        scores,
                        marks,
                    )
        count += size
    return count


@kernel
def _keep_best(new: _Layer, count: int, width: int, table: Indices, ones: Floats) -> int:
    """Move the best children to the front, one for each mark. Returns how many they are."""
    least, slots = np.inf, 8
    for k in range(count):
        least = min(least, new.score[k])
    limit = least + HOPELESS
    for stage in range(2):
        most = width if stage else width + width // 2
        if count > most:
            edge = threshold(new.score[:count], ones, float(count - most), least + 5)
            limit = min(limit, edge)
        kept = 0
        for k in range(count):
            score = new.score[k]
            new.score[kept], new.mark[kept] = score, new.mark[k]
            new.parent[kept], new.choice[kept] = new.parent[k], new.choice[k]
            kept += score <= limit
        count = min(kept, width) if stage else kept
        while slots < 3 * count:
            slots *= 2
        for slot in range(0 if stage else slots):
            table[slot] = -1
        for k in range(0 if stage else count):
            slot = (new.mark[k] * 0x2545F4914F6CDD1D >> 32) & (slots - 1)
            while table[slot] >= 0 and new.mark[table[slot]] != new.mark[k]:
                slot = (slot + 1) & (slots - 1)
            twin = table[slot]
            if twin < 0 or new.score[k] < new.score[twin]:
                table[slot] = k
            if twin >= 0:
                new.score[twin if table[slot] == k else k] = limit + HOPELESS
    return count
