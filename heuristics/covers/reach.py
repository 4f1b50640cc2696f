"""Who is within reach of which site, and what a set of open sites leaves out."""

from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ..compile.jit import allocator, kernel

MOST_PRODUCTS = 3e8  # multiplications, in the search for dominated rows or columns


class Reach(NamedTuple):
    """Each customer's sites, and each site's customers."""

    first_site: Ints
    site: Ints
    first_customer: Ints
    customer: Ints


class State(NamedTuple):
    weight: Floats  # per customer
    times: Ints  # per customer: the open sites that reach it
    total: Ints  # and the sum of their indices, which names the site if it is the only one
    score: Floats  # per site: the weight that opening it would add, or closing it would lose
    missed: Ints  # the customers whom no site reaches come first; the last entry counts them
    place: Ints  # of each customer in that


def reach_of(matrix: Any) -> Reach:
    """From a CSR array [customer, site]."""
    sides = matrix, matrix.T.tocsr()
    return Reach._make(part.astype(np.int64) for one in sides for part in (one.indptr, one.indices))


def nested(sets: Any, drop_larger: bool, *merits: Floats) -> Bools:
    """Which rows hold, or else lie within, another of no less merit. Of equal ones, one stays."""
    size, dropped = np.diff(sets.indptr), np.zeros(sets.shape[0], np.bool_)
    if (np.bincount(sets.indices).astype(np.float64) ** 2).sum() > MOST_PRODUCTS:
        return dropped
    common = (sets @ sets.T).tocoo()
    within = (common.data == size[common.row]) & (common.row != common.col)
    small, large = common.row[within], common.col[within]
    loser, winner = (large, small) if drop_larger else (small, large)
    beaten = (size[small] < size[large]) | (winner < loser)
    for merit in merits:
        beaten &= merit[winner] >= merit[loser]
    dropped[loser[beaten]] = True
    return dropped


def alike(reach: Any, *traits: Floats) -> tuple[Ints, Ints]:
    """Kinds of customers with the same sites and traits: the first of each, and each one's kind."""
    reach, seen = reach.sorted_indices(), dict[tuple[object, ...], int]()
    lists = (part.tobytes() for part in np.split(reach.indices, reach.indptr[1:-1]))
    keys = zip(lists, *(trait.tolist() for trait in traits), strict=True)
    kind = np.array([seen.setdefault(key, len(seen)) for key in keys], np.int64)
    return np.unique(kind, return_index=True)[1], kind


@allocator
def new_state(reach: Reach, weight: Floats, sites: Ints) -> State:
    n, m = len(weight), len(reach.first_customer) - 1
    counts = np.zeros(n, np.int64), np.zeros(n, np.int64)
    state = State(weight, *counts, np.zeros(m), np.full(n + 1, n), np.empty(n, np.int64))
    for i in range(n):
        state.missed[i] = state.place[i] = i
        credit(reach, state, i, weight[i])
    for j in sites:
        open_site(reach, state, j)
    return state


@kernel
def credit(reach: Reach, state: State, i: int, amount: float) -> None:
    for j in reach.site[reach.first_site[i] : reach.first_site[i + 1]]:
        state.score[j] += amount


@kernel
def open_site(reach: Reach, state: State, j: int) -> None:
    score, missed = state.score[j], state.missed
    for i in reach.customer[reach.first_customer[j] : reach.first_customer[j + 1]]:
        if state.times[i] == 0:
            credit(reach, state, i, -state.weight[i])
            missed[-1] -= 1
            last = missed[missed[-1]]
            missed[state.place[i]], state.place[last] = last, state.place[i]
        elif state.times[i] == 1:
            state.score[state.total[i]] -= state.weight[i]
        state.times[i], state.total[i] = state.times[i] + 1, state.total[i] + j
    state.score[j] = score


@kernel
def close_site(reach: Reach, state: State, j: int) -> None:
    score, missed = state.score[j], state.missed
    for i in reach.customer[reach.first_customer[j] : reach.first_customer[j + 1]]:
        state.times[i], state.total[i] = state.times[i] - 1, state.total[i] - j
        if state.times[i] == 0:
            credit(reach, state, i, state.weight[i])
            missed[missed[-1]], state.place[i] = i, missed[-1]
            missed[-1] += 1
        elif state.times[i] == 1:
            state.score[state.total[i]] += state.weight[i]
    state.score[j] = score
