"""Reach everyone within a budget, and keep some rows on the sites.

Each step swaps the site that is least missed for the best one for somebody who is left out.
Whoever stays out, and each row that stays broken, weighs more with every step (after Gao, Yao,
Weise and Li, 2015).
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints, Words

from ..compile.jit import entry, halted, kernel, vectorised
from ..compile.rng import below, stream
from .reach import Reach, State, close_site, credit, new_state, open_site

KEPT = 1e-9  # a row that lacks no more is kept
BROKEN = 0.5  # what a row counts for by being broken at all, beside what it lacks


class Demands(NamedTuple):
    """What a set of sites must meet, beside reaching everyone."""

    price: Floats  # per site, above 0; or 0 if it is always open
    budget: float
    most: int  # sites
    amount: Floats  # [site, row], at most 1 in size: the open sites' add up to the row's need
    need: Floats


class Walk(NamedTuple):
    """Where the search stands. A later one may go on from it, also under other demands."""

    is_open: Bools
    weight: Floats  # per customer, and then per row
    changed: Ints  # per site: the step at which it last was; then the count of steps


def reaching_all(
    reach: Reach, start: Ints, steps: int, rng: np.random.Generator, halt: Ints
) -> Ints | None:
    """At most as many sites as in `start`, which reach everyone; None if these steps find none."""
    n, m, none = len(reach.first_site) - 1, len(reach.first_customer) - 1, np.empty(0)
    walk = Walk(np.isin(np.arange(m), start), np.ones(n), np.zeros(m + 1, np.int64))
    demands = Demands(np.ones(m), float(len(start)), len(start), none, none)
    found = walk_on(reach, demands, walk, steps, stream(rng), halt)
    return np.flatnonzero(walk.is_open) if found else None


class Open(NamedTuple):
    sites: Ints  # the last entry counts them
    lack: Floats  # per row; and last, of the budget


@entry
def walk_on(reach: Reach, demands: Demands, walk: Walk, steps: int, rng: Words, halt: Ints) -> bool:
    """Whether it has come to a set that meets all demands."""
    n, m, rows = len(reach.first_site) - 1, len(walk.is_open), len(demands.need)
    own = Open(np.zeros(m + 1, np.int64), np.empty(rows + 1))
    state, broken = new_state(reach, walk.weight[:n], own.sites[:0]), np.empty(rows, np.int64)
    for row in range(rows + 1):
        own.lack[row] = demands.need[row] if row < rows else -demands.budget
    newest, cheapest = -1, np.inf
    for j in range(m):
        cheapest = min(cheapest, demands.price[j] or np.inf)
        if walk.is_open[j]:
            _flip(reach, demands, state, own, j, 1)
    for step in range(steps + 1):
        while own.lack[rows] > 0 or own.sites[m] > demands.most:
            if _drop(reach, demands, walk, state, own, newest) < 0:
                return False
        missed, count = state.missed[-1], 0
        for row in range(rows):
            broken[count] = row
            count += own.lack[row] > KEPT
        if not missed + count or step == steps or halted(halt):
            return bool(missed + count == 0)
        for i in state.missed[:missed]:
            state.weight[i] += 1
            credit(reach, state, i, 1.0)
        for row in broken[:count]:
            walk.weight[n + row] += 1
        walk.changed[m] += 1
        k, old = below(rng, missed + count), -1
        wanted = state.missed[k] if k < missed else n + broken[k - missed]
        if own.lack[rows] + cheapest > 0 or own.sites[m] == demands.most:
            old = _drop(reach, demands, walk, state, own, newest)
        newest = _best_for(reach, demands, walk, state, own, wanted, old)
        if newest < 0:
            _drop(reach, demands, walk, state, own, -1)  # only closing helps some rows
        else:
            _flip(reach, demands, state, own, newest, 1)
            walk.is_open[newest], walk.changed[newest] = True, walk.changed[m]
    return False


@kernel
def _flip(reach: Reach, demands: Demands, state: State, own: Open, j: int, sign: int) -> None:
    """A site that closes must be the last in the list."""
    rows = len(demands.need)
    if sign > 0:
        open_site(reach, state, j)
        own.sites[own.sites[-1]] = j
    else:
        close_site(reach, state, j)
    own.sites[-1] += sign
    own.lack[rows] += sign * demands.price[j]
    for row in range(rows):
        own.lack[row] -= sign * demands.amount[j * rows + row]


@kernel
def _drop(reach: Reach, demands: Demands, walk: Walk, state: State, own: Open, newest: int) -> int:
    """Close the site that is least missed for its price, and return it; -1 if none may close."""
    place, least, sites = -1, np.inf, own.sites[: own.sites[-1]]
    for k in range(len(sites)):
        j = sites[k]
        if demands.price[j]:
            loss = (state.score[j] + _worsening(demands, walk, own, j, -1.0)) / demands.price[j]
            loss = 1e300 if j == newest else loss
            if loss < least or (loss == least and walk.changed[j] < walk.changed[sites[place]]):
                place, least = k, loss
    if place < 0:
        return -1
    old, sites[place] = sites[place], sites[-1]
    _flip(reach, demands, state, own, old, -1)
    walk.is_open[old], walk.changed[old] = False, walk.changed[-1]
    return int(old)


@kernel
def _best_for(
    reach: Reach, demands: Demands, walk: Walk, state: State, own: Open, wanted: int, old: int
) -> int:
    """The closed site of most use for its price, of those that help this customer or row; or -1."""
    n, rows, best, most = len(state.weight), len(demands.need), -1, -np.inf
    first = reach.first_site[wanted] if wanted < n else 0
    for k in range(first, reach.first_site[wanted + 1] if wanted < n else len(walk.is_open)):
        j = reach.site[k] if wanted < n else k
        if walk.is_open[j] or j == old:
            continue
        if wanted < n or demands.amount[j * rows + wanted - n] > 0:
            gain = (state.score[j] - _worsening(demands, walk, own, j, 1.0)) / demands.price[j]
            if gain > most or (gain == most and walk.changed[j] < walk.changed[best]):
                best, most = j, gain
    return best


@vectorised
def _worsening(demands: Demands, walk: Walk, own: Open, j: int, sign: float) -> float:
    """Of the rows, if the site opens or closes."""
    rows, total = len(demands.need), 0.0
    amount, weight = demands.amount[j * rows :], walk.weight[len(walk.weight) - rows :]
    for row in range(rows):
        before = own.lack[row]
        after = before - sign * amount[row]
        total += weight[row] * (
            (after + BROKEN) * (after > KEPT) - (before + BROKEN) * (before > KEPT)
        )
    return total
