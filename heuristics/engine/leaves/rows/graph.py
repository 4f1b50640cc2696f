"""`Choices` as a graph of customers and rows, in the order in which the beam takes the customers.

An *edge* joins a customer to a row that one of its choices is in. Amounts are counted from those of
each customer's likeliest choice, so a row's slack stays near to where it starts, and a
short table of *buckets* covers it. They are whole numbers, with `FRACTION` bits below a bucket.
"""

from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from .choices import Choices

FRACTION = 30
BUCKETS = 600  # at most
LIKELY = 0.05  # a customer is settled with the first row in which it has this chance
SPANNING = 0.6  # a row with this share of the customers stays open to the end
REACH = 2.5  # the largest amounts that a row's table spans, either way


class Graph(NamedTuple):
    start: Ints  # customer i has the choices start[i] to start[i + 1]
    cost: Floats  # per choice: its reduced cost, in temperatures
    order: Ints  # of the customers
    first_edge: Ints  # per row; its edges follow `order`
    slack: Ints  # per row, with everyone at their likeliest choice
    lowest: Ints  # per row: the slack of its first bucket, in buckets
    width: Ints
    decay: Floats  # per row: what a bucket of slack costs, in temperatures
    exact: Bools  # per row: its amounts are whole buckets
    row: Ints  # per edge
    customer: Ints
    base: Ints  # per edge: the amount of the likeliest choice
    first_term: Ints  # per edge
    choice: Ints  # per term
    amount: Ints
    by_step: Ints  # the edges of the customers, in their order
    first_of_step: Ints


def graph_of(
    choices: Choices,
    scale: Floats,
    cost: Floats,
    price: Floats,
    chance: Floats,
    rng: np.random.Generator,
) -> Graph:
    """`cost` is reduced, and in temperatures, as `price`. Rows are `scale` times the user's."""
    from scipy import sparse

    rows = len(scale)
    n, terms = len(choices.whole), choices.terms
    owner = np.repeat(np.arange(n), np.diff(choices.start))
    choice = np.repeat(np.arange(len(owner)), np.diff(terms.start))
    row, customer = terms.row[: len(choice)].astype(np.int64), owner[choice]
    weight = terms.amount[: len(choice)]
    amount = weight / scale[row]
    likeliest = np.lexsort((-chance, owner))[choices.start[:-1]][customer] == choice
    slack = choices.limit / scale - np.bincount(row, amount * likeliest, rows)
    chance = chance / np.bincount(owner, chance)[owner]
    doubt = np.sqrt(chance * (1 - chance).clip(0))[choice]

    largest = np.zeros(rows)
    np.maximum.at(largest, row, np.abs(amount) * np.minimum(1, 0.3 + 5 * doubt))
    reach = REACH * largest + np.where(price > 0, np.abs(slack), np.maximum(-slack, 0)) + 1e-100
    whole = np.bincount(row, np.abs(amount - np.rint(amount)) > 1e-9 * np.abs(amount), rows) == 0
    unit = 2 ** np.ceil(np.log2(2 * reach / (BUCKETS - 3))).clip(np.where(whole, 0, -np.inf))
    half, quantum = np.ceil(reach / unit).astype(np.int64) + 1, unit / 2**FRACTION
    slack = np.where(whole, np.floor(slack + 1e-9 * largest), slack + 20 * quantum)
    fixed_slack = np.rint((slack / quantum).clip(-(2.0**55), 2.0**55)).astype(np.int64)

    size = np.bincount(customer, np.abs(weight) * doubt, n) / (
        np.bincount(customer, doubt, n) + 1e-100
    )
    turn = np.full(n, rows)
    paid = price * scale * largest
    ease = -paid / (paid.mean() or 1) * rng.uniform(0.8, 1.2, rows) + 0.01 * (
        slack / (largest + 1e-100)
    ).clip(0, 5)
    turns = _turns(sparse.csr_array((doubt + 1e-3, (row, customer)), (rows, n)), ease, rng)
    np.minimum.at(turn, customer, np.where(chance[choice] > LIKELY, turns[row], rows))
    order = np.lexsort((-size, turn))
    step = np.argsort(order)[customer]
    by_edge = np.argsort(row * n + step, kind="stable")
    first = np.flatnonzero(np.diff((row * n + step)[by_edge], prepend=-1))
    fixed, lead = np.rint(amount / quantum[row]).astype(np.int64)[by_edge], by_edge[first]
    by_step = np.argsort(step[lead], kind="stable")
    return Graph(
        choices.start,
        cost,
        order,
        np.searchsorted(row[lead], np.arange(rows + 1)),
        fixed_slack,
        (fixed_slack >> FRACTION) - half,
        2 * half + 1,
        price * scale * unit,
        whole & (unit == 1),
        row[lead],
        customer[lead],
        np.add.reduceat(fixed * likeliest[by_edge], first),
        np.append(first, len(by_edge)),
        choice[by_edge],
        fixed,
        by_step,
        np.searchsorted(step[lead][by_step], np.arange(n + 1)),
    )


def _turns(edges: Any, ease: Floats, rng: np.random.Generator) -> Ints:
    """Each row's place in the order. It spreads from the easiest row, which comes last of all.

    So the rows that are left can always pass on to it what the others have not taken.
    """
    rows, n = edges.shape
    turn, waiting = np.where(np.diff(edges.indptr) > SPANNING * n, rows, -1), np.ones(n)
    turn = turn if (turn < 0).sum() > rows // 2 else np.full(rows, -1)
    total, pull = edges.sum(1) * rng.uniform(0.7, 1.3, rows) + 1e-9, np.zeros(rows)
    for place in range((turn < 0).sum() - 1, -1, -1):
        best = int(np.where(turn < 0, pull / total if pull.any() else ease, -np.inf).argmax())
        turn[best], taken = place, np.zeros(n)
        own = edges.indices[edges.indptr[best] : edges.indptr[best + 1]]
        taken[own] = waiting[own]
        waiting[own] /= 2
        pull += edges @ taken
    return turn
