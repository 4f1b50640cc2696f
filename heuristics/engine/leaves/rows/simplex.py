"""The linear program of `Choices`, by a dual simplex method whose basis has only the rows' size.

Each customer has a *key*: a choice that is cheapest at the rows' prices, and takes whatever share
its other choices leave (generalised upper bounds, Dantzig and Van Slyke, 1967). The basis holds
slacks, further choices as their difference from the key, and *stand-ins*, which must come to 0.
Stand-ins let it start from any prices, and replace the basic choices that get ruled out.

The bound is computed anew from the prices at every step. Rounding in the basis can therefore slow
the method down or leave it stuck, but never make a bound wrong.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints, Words

from ....compile.jit import entry, halted, kernel, vectorised
from ....compile.rng import uniform
from ....compile.vectors import copy, dot
from ....problem.terms import add
from .choices import Choices

STAND_IN = -1  # in the basis; the slack of row r is -2 - r
FEASIBLE = 1e-11  # a value may be this far from its limits
PIVOT = 1e-9  # a smaller slope counts as none


class Live(NamedTuple):
    """The choices that are not ruled out. To bring some back, only the counts need change."""

    order: Ints  # each customer's live choices come first among its own
    left: Ints  # per customer: how many they are
    free: Ints  # the customers who are not settled come first
    room: Floats  # per row: what the settled leave
    trail: Ints  # the choices that were ruled out
    # One number each:
    paid: Floats  # what the settled cost
    unsettled: Ints
    dropped: Ints  # the length of the trail
    work: Ints


class Basis(NamedTuple):
    price: Floats
    member: Ints
    value: Floats
    inverse: Floats  # row by row
    norm: Floats  # of each of its rows, squared
    key: Ints  # per customer
    tied: Ints  # per customer: how many of its choices are basic
    basic: Bools  # per choice, and then per row for its slack


class Simplex(NamedTuple):
    choices: Choices
    cost: Floats  # a trace below the true ones, which breaks ties
    owner: Ints
    live: Live
    basis: Basis
    priced: Floats  # per choice: its cost at the prices,
    slope: Floats  # and how that changes along `heading`
    heading: Floats
    column: Floats
    heap: Ints  # customers, by the step at which their key would change
    step: Floats  # per place in the heap
    rival: Ints  # per customer: the choice that would take over
    share: Floats  # scratch, per customer


@entry
def new_simplex(choices: Choices, price: Floats, blur: float, rng: Words) -> Simplex:
    """Its bounds give up `blur` at most."""
    n, rows, size = len(choices.whole), len(price), len(choices.cost)
    cost, owner, order = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    room, paid = np.empty(rows), np.full(1, choices.offset)
    counts, free, trail = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(size, np.int64)
    numbers = np.full(1, n, np.int64), np.zeros(1, np.int64), np.zeros(1, np.int64)
    live = Live(order, counts, free, room, trail, paid, *numbers)
    for i in range(n):
        live.left[i], live.free[i] = choices.start[i + 1] - choices.start[i], i
        for choice in range(choices.start[i], choices.start[i + 1]):
            cost[choice] = choices.cost[choice] - blur / n * uniform(rng)
            owner[choice], order[choice] = i, choice
    basis = Basis(
        price.copy(),
        np.empty(rows, np.int64),
        np.empty(rows),
        np.zeros(rows * rows),
        np.empty(rows),
        np.empty(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(size + rows, np.bool_),
    )
    for row in range(rows):
        room[row], basis.inverse[row * rows + row] = choices.limit[row], 1.0
        basis.member[row] = STAND_IN if price[row] > 0 else -2 - row
        basis.basic[size + row] = price[row] <= 0
    vectors = np.empty(size), np.empty(size), np.zeros(rows), np.empty(rows)
    heap, rival = np.empty(n, np.int64), np.empty(n, np.int64)
    s = Simplex(choices, cost, owner, live, basis, *vectors, heap, np.empty(n), rival, np.empty(n))
    reset(s)
    return s


@kernel
def reset(s: Simplex) -> None:
    """From the prices, the members and the inverse: the keys of the untied, values and norms."""
    live, basis, rows = s.live, s.basis, len(s.heading)
    _price_choices(s)
    copy(s.column, live.room)
    for i in live.free[: live.unsettled[0]]:
        if not basis.tied[i]:
            basis.key[i] = s.rival[i]
        add(s.choices.terms, basis.key[i], -1.0, s.column)
    for p in range(rows):
        row = basis.inverse[p * rows : (p + 1) * rows]
        basis.value[p], basis.norm[p] = dot(row, s.column), dot(row, row)
    live.work[0] += rows * rows // 8


@kernel
def _price_choices(s: Simplex) -> float:
    """Returns the bound. `rival` becomes each free customer's cheapest choice."""
    live, terms, price, heading = s.live, s.choices.terms, s.basis.price, s.heading
    bound, gross, work = live.paid[0], abs(live.paid[0]), 20
    for row in range(len(price)):
        bound -= price[row] * (live.room[row] + s.choices.leeway[row])
    for i in live.free[: live.unsettled[0]]:
        least, best, first = np.inf, 0, s.choices.start[i]
        for choice in live.order[first : first + live.left[i]]:
            priced, slope = s.cost[choice], 0.0
            for k in range(terms.start[choice], terms.start[choice + 1]):
                priced += terms.amount[k] * price[terms.row[k]]
                slope += terms.amount[k] * heading[terms.row[k]]
            s.priced[choice], s.slope[choice] = priced, slope
            best, least = choice if priced < least else best, min(priced, least)
        bound, gross = bound + least, gross + abs(least)
        s.rival[i], work = best, work + live.left[i]
    live.work[0] += work + len(price)
    return float(bound - 1e-12 * gross)


@kernel
def release(s: Simplex, p: int) -> None:
    """Put a stand-in in the member's place."""
    basis, member = s.basis, s.basis.member[p]
    if member >= 0:
        basis.tied[s.owner[member]] -= 1
    if member != STAND_IN:
        basis.basic[member if member >= 0 else len(s.cost) - 2 - member] = False
    basis.member[p] = STAND_IN


@kernel
def admit(s: Simplex, p: int, member: int) -> None:
    if member >= 0:
        s.basis.tied[s.owner[member]] += 1
    if member != STAND_IN:
        s.basis.basic[member if member >= 0 else len(s.cost) - 2 - member] = True
    s.basis.member[p] = member


@vectorised
def _subtract(row: Floats, factor: float, other: Floats) -> float:
    norm = 0.0
    for k in range(len(row)):
        row[k] -= factor * other[k]
        norm += row[k] * row[k]
    return norm


@kernel
def swap_key(s: Simplex, p: int) -> None:
    """The choice at p becomes its customer's key, and the key takes its place."""
    basis, rows, choice = s.basis, len(s.heading), s.basis.member[p]
    i, row = s.owner[choice], basis.inverse[p * rows : (p + 1) * rows]
    for k in range(rows):
        row[k] = -row[k]
    basis.value[p] = 1 - basis.value[p]
    for q in range(rows):
        if q != p and basis.member[q] >= 0 and s.owner[basis.member[q]] == i:
            basis.norm[p] = _subtract(row, 1.0, basis.inverse[q * rows : (q + 1) * rows])
            basis.value[p] -= basis.value[q]
    release(s, p)
    admit(s, p, basis.key[i])
    basis.key[i] = choice


@kernel
def key_shares(s: Simplex) -> None:
    """Sets `share` for the tied customers."""
    for member in s.basis.member:
        if member >= 0:
            s.share[s.owner[member]] = 1.0
    for p, member in enumerate(s.basis.member):
        if member >= 0:
            s.share[s.owner[member]] -= s.basis.value[p]


@kernel
def _leaving(s: Simplex) -> int:
    """By the steepest edge; -1 if all values are within their limits."""
    basis, worst, leaving = s.basis, 0.0, -1
    key_shares(s)
    for p, member in enumerate(basis.member):
        if member >= 0 and s.share[s.owner[member]] < -FEASIBLE and basis.value[p] > 0:
            s.share[s.owner[member]] = basis.value[p]
            swap_key(s, p)
        value = basis.value[p]
        wrong = value < -FEASIBLE or (member == STAND_IN and value > FEASIBLE)
        if wrong and value * value > worst * basis.norm[p]:
            worst, leaving = value * value / basis.norm[p], p
    return leaving


@kernel
def _next_rival(s: Simplex, i: int) -> float:
    """The step at which another choice becomes as cheap as the key. Sets `rival`."""
    key, first, step = s.basis.key[i], s.choices.start[i], np.inf
    priced, slope = s.priced[key], s.slope[key]
    for choice in s.live.order[first : first + s.live.left[i]]:
        gaining = slope - s.slope[choice]
        if gaining > PIVOT and s.priced[choice] - priced < step * gaining:
            if s.basis.basic[choice]:
                continue
            step, s.rival[i] = (s.priced[choice] - priced) / gaining, choice
    return max(step, 0.0)


@kernel
def _sift(s: Simplex, place: int, size: int) -> None:
    i, step = s.heap[place], s.step[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and s.step[child + 1] < s.step[child]
        if s.step[child] >= step:
            break
        s.heap[place], s.step[place], place = s.heap[child], s.step[child], child
    s.heap[place], s.step[place] = i, step


@kernel
def _solve_column(s: Simplex, member: int) -> None:
    """`column` becomes the inverse times the member's column."""
    basis, terms, rows = s.basis, s.choices.terms, len(s.heading)
    for p in range(rows):
        s.column[p] = 0.0 if member >= 0 else basis.inverse[p * rows - 2 - member]
    for side in range(2 if member >= 0 else 0):
        choice = basis.key[s.owner[member]] if side else member
        for k in range(terms.start[choice], terms.start[choice + 1]):
            amount, row = terms.amount[k] * (1 - 2 * side), terms.row[k]
            for p in range(rows):
                s.column[p] += amount * basis.inverse[p * rows + row]
    s.live.work[0] += rows


@kernel
def _entering(s: Simplex, rise: float) -> tuple[int, float, float]:
    """Go along the heading while the bound rises, changing keys on the way.

    Returns who enters, or a stand-in if nobody stops it; the step; and the last rate of rise.
    """
    basis, entering, stop, size = s.basis, STAND_IN, np.inf, 0
    for row in range(len(s.heading)):
        falling = s.heading[row] < -PIVOT and not basis.basic[len(s.cost) + row]
        if falling and basis.price[row] < -stop * s.heading[row]:
            entering, stop = -2 - row, -basis.price[row] / s.heading[row]
    for i in s.live.free[: s.live.unsettled[0]]:
        step = _next_rival(s, i)
        if step >= stop:
            continue
        if basis.tied[i] or s.slope[basis.key[i]] - s.slope[s.rival[i]] >= rise - FEASIBLE:
            entering, stop = s.rival[i], step
        else:
            s.heap[size], s.step[size] = i, step
            size += 1
    kept, passed = 0, 0.0
    for place in range(size):
        s.heap[kept], s.step[kept] = s.heap[place], s.step[place]
        kept += s.step[place] < stop
    for place in range(kept // 2 - 1, -1, -1):
        _sift(s, place, kept)
    while kept and s.step[0] < stop:
        i, passed = s.heap[0], s.step[0]
        fall = s.slope[basis.key[i]] - s.slope[s.rival[i]]
        if fall >= rise - FEASIBLE:
            return s.rival[i], passed, 0.0
        _solve_column(s, s.rival[i])
        _subtract(basis.value, 1.0, s.column)
        rise, basis.key[i] = rise - fall, s.rival[i]
        s.step[0] = max(passed, _next_rival(s, i))
        _sift(s, 0, kept)
    return entering, passed if entering == STAND_IN else stop, rise


@kernel
def optimise(s: Simplex, cutoff: float, halt: Ints) -> tuple[float, bool]:
    """Returns a bound, and whether it is the optimum. It stops at the cutoff, which is finite."""
    basis, rows, bound = s.basis, len(s.heading), -np.inf
    for _ in range(100 + 30 * rows):
        p = _leaving(s)
        lead = basis.inverse[max(p, 0) * rows : (max(p, 0) + 1) * rows]
        sign = 1.0 if p < 0 or basis.value[p] < 0 else -1.0
        for k in range(rows):
            s.heading[k] = sign * lead[k]
        bound = _price_choices(s)
        if p < 0 or bound >= cutoff or halted(halt):
            return bound, p < 0
        release(s, p)
        entering, step, rise = _entering(s, abs(basis.value[p]))
        if entering == STAND_IN:  # the bound rises for ever
            step += 4 * (cutoff - bound + 1e-6 * abs(cutoff)) / rise
        admit(s, p, entering)
        for k in range(rows):
            slack = basis.basic[len(s.cost) + k]
            basis.price[k] = 0.0 if slack else max(0.0, basis.price[k] + step * s.heading[k])
        if entering == STAND_IN:
            return max(bound, _price_choices(s)), False
        _solve_column(s, entering)
        pivot = s.column[p]
        if not abs(pivot) > PIVOT / 2:
            break
        for k in range(rows):
            lead[k] /= pivot
        basis.value[p], basis.norm[p] = basis.value[p] / pivot, basis.norm[p] / pivot**2
        for q in range(rows):
            if q != p and abs(s.column[q]) > 1e-14:
                row = basis.inverse[q * rows : (q + 1) * rows]
                basis.norm[q] = _subtract(row, s.column[q], lead)
                basis.value[q] -= s.column[q] * basis.value[p]
                s.live.work[0] += rows // 16
    return bound, False


@entry
def shares(s: Simplex) -> Floats:
    """Per choice, at an optimum. One round of refinement makes the tight rows exact."""
    basis, rows, terms = s.basis, len(s.heading), s.choices.terms
    share, error = np.zeros(len(s.cost)), s.choices.limit.copy()
    for choice in basis.key:
        share[choice] = 1.0
        add(terms, choice, -1.0, error)
    for p, member in enumerate(basis.member):
        if member >= 0:
            add(terms, member, -basis.value[p], error)
            add(terms, basis.key[s.owner[member]], basis.value[p], error)
        elif member != STAND_IN:
            error[-2 - member] -= basis.value[p]
    for p, member in enumerate(basis.member):
        if member >= 0:
            share[member] = basis.value[p] + dot(basis.inverse[p * rows : (p + 1) * rows], error)
            share[basis.key[s.owner[member]]] -= share[member]
    return share
