"""Depth-first branch and bound on the customers whom the simplex splits, though they are whole."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ....compile.jit import entry, halted, kernel
from ....compile.vectors import copy
from ....problem.terms import add
from .simplex import STAND_IN, Simplex, admit, key_shares, optimise, release, reset, swap_key

MOST_NUMBERS = 4_000_000  # in each part of the stack
WHOLE = 1e-9  # a share this near to 0 or 1 is that


class Stack(NamedTuple):
    """The branches not yet taken. Each lacks its `choice` and those on the trail up to its mark."""

    bound: Floats
    choice: Ints
    mark: Ints
    price: Floats  # branch by branch
    numbers: Floats  # in a ring, for the latest branches: the room, what is paid, and the inverse
    indices: Ints  # and the members, their keys, and the count of free customers
    reserve: Floats  # per row, if any is given: a node is a plan if rounding it takes no more
    # One number each:
    floor: Floats  # a bound for the nodes that were left below the cutoff
    depth: Ints  # the branches
    oldest: Ints  # of those in the ring
    dives: Ints  # so far


@entry
def new_stack(s: Simplex, reserve: Floats) -> Stack:
    rows, most = len(s.heading), len(s.share) + 1
    depth = min(most, MOST_NUMBERS // (rows + 1) + 1)
    ring = min(most, MOST_NUMBERS // (rows + 1) ** 2 + 1)
    return Stack(
        np.empty(depth),
        np.empty(depth, np.int64),
        np.empty(depth, np.int64),
        np.empty(depth * rows),
        np.empty(ring * (rows + 1) ** 2),
        np.empty(ring * (2 * rows + 1), np.int64),
        reserve,
        np.full(1, np.inf),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
    )


@entry
def explore(s: Simplex, stack: Stack, cutoff: float, dives: int, halt: Ints) -> bool:
    """Go on until the simplex holds a plan below the cutoff, and say so; or for so many dives.

    Any other plan below the cutoff is then on the stack, or no cheaper than its floor. With no
    dives, only the linear program is solved. The cutoff may fall from one call to the next.
    """
    done = stack.dives
    while not done[0] or (done[0] < dives and not halted(halt) and _resume(s, stack, cutoff)):
        done[0] += 1
        while True:
            bound, solved = optimise(s, cutoff, halt)
            if bound >= cutoff:
                break
            choice = _doubtful(s) if solved else -1
            if choice >= 0 and len(stack.reserve) and _rounds(s, stack.reserve):
                choice = -1
            if choice < 0 or not dives or stack.depth[0] == len(stack.bound):
                stack.floor[0] = min(stack.floor[0], bound)
                if solved and choice < 0:
                    return True
                break
            _rule_out_dear(s, cutoff - bound)
            _save(s, stack, choice, bound)
            _decide(s, choice, True)
    return False


@kernel
def _doubtful(s: Simplex) -> int:
    """The largest share of the split customer who weighs most on the rows; -1 if none is split."""
    basis, terms, best, most = s.basis, s.choices.terms, -1, 0.0
    key_shares(s)
    for p, member in enumerate(basis.member):
        if member < 0 or not s.choices.whole[s.owner[member]]:
            continue
        i, doubt = s.owner[member], min(basis.value[p], 1 - basis.value[p])
        if doubt > WHOLE:
            weight = 1e-9
            for choice in (member, basis.key[i]):
                for k in range(terms.start[choice], terms.start[choice + 1]):
                    weight += abs(terms.amount[k]) * (basis.price[terms.row[k]] + 1e-30)
            score = weight * np.sqrt(doubt)
            if score > most:
                best, most = member if basis.value[p] > s.share[i] else basis.key[i], score
    return best


@kernel
def _rounds(s: Simplex, reserve: Floats) -> bool:
    """After `_doubtful`: whether the rows hold if each whole customer takes its largest share."""
    basis, excess = s.basis, s.column
    for row in range(len(excess)):
        excess[row] = -reserve[row]
    for p, member in enumerate(basis.member):
        value = basis.value[p]
        if member < STAND_IN:
            excess[-2 - member] -= value
        elif member > STAND_IN and s.choices.whole[s.owner[member]]:
            if WHOLE < value <= 0.5 and s.share[s.owner[member]] <= 0.5:
                return False
            add(s.choices.terms, member, (value > 0.5) - value, excess)
            add(s.choices.terms, basis.key[s.owner[member]], value - (value > 0.5), excess)
    worst = 0.0
    for row in range(len(excess)):
        worst = max(worst, excess[row])
    return worst == 0


@kernel
def _rule_out_dear(s: Simplex, gap: float) -> None:
    """Drop the whole choices that add `gap` to the bound, and settle those left with one."""
    live, basis = s.live, s.basis
    for place in range(live.unsettled[0] - 1, -1, -1):
        i = live.free[place]
        first, key = s.choices.start[i], basis.key[i]
        dear = s.priced[s.rival[i]] + gap if s.choices.whole[i] else np.inf
        for k in range(first + live.left[i] - 1, first - 1, -1):
            choice = live.order[k]
            if s.priced[choice] >= dear and choice != key and not basis.basic[choice]:
                _drop(s, i, k)
        if live.left[i] == 1:
            add(s.choices.terms, key, -1.0, live.room)
            live.paid[0] += s.cost[key]
            live.unsettled[0] -= 1
            live.free[place], live.free[live.unsettled[0]] = live.free[live.unsettled[0]], i


@kernel
def _drop(s: Simplex, i: int, place: int) -> None:
    live = s.live
    live.left[i] -= 1
    last = s.choices.start[i] + live.left[i]
    live.order[place], live.order[last] = live.order[last], live.order[place]
    live.trail[live.dropped[0]] = live.order[last]
    live.dropped[0] += 1


@kernel
def _decide(s: Simplex, choice: int, taken: bool) -> None:
    """Rule out all of the customer's other choices, or else this one. It is basic or the key."""
    basis, i = s.basis, s.owner[choice]
    for p, member in enumerate(basis.member):
        stays = member >= 0 and s.owner[member] == i and (member == choice) == taken
        if stays and (basis.key[i] == choice) != taken:
            swap_key(s, p)
    for p, member in enumerate(basis.member):
        if member >= 0 and s.owner[member] == i and (member == choice) != taken:
            release(s, p)
    for place in range(s.choices.start[i] + s.live.left[i] - 1, s.choices.start[i] - 1, -1):
        if (s.live.order[place] == choice) != taken:
            _drop(s, i, place)


@kernel
def _slot(s: Simplex, stack: Stack) -> tuple[Floats, Floats, Ints]:
    rows, level = len(s.heading), stack.depth[0]
    slot = level % (len(stack.indices) // (2 * rows + 1))
    numbers = stack.numbers[slot * (rows + 1) ** 2 :]
    indices = stack.indices[slot * (2 * rows + 1) :]
    return stack.price[level * rows : (level + 1) * rows], numbers, indices


@kernel
def _save(s: Simplex, stack: Stack, choice: int, bound: float) -> None:
    basis, rows, level = s.basis, len(s.heading), stack.depth[0]
    price, numbers, indices = _slot(s, stack)
    copy(price, basis.price)
    copy(numbers[:rows], s.live.room)
    numbers[rows] = s.live.paid[0]
    copy(numbers[rows + 1 : rows + 1 + rows * rows], basis.inverse)
    for p, member in enumerate(basis.member):
        indices[p], indices[rows + p] = member, basis.key[s.owner[max(member, 0)]]
    indices[2 * rows], stack.mark[level] = s.live.unsettled[0], s.live.dropped[0]
    stack.choice[level], stack.bound[level] = choice, bound
    stack.depth[0] += 1
    stack.oldest[0] = max(stack.oldest[0], level + 1 - len(stack.indices) // (2 * rows + 1))
    s.live.work[0] += rows * rows // 8


@kernel
def _resume(s: Simplex, stack: Stack, cutoff: float) -> bool:
    """Set the simplex to the latest branch in the ring that is still of interest, if any is."""
    live, basis, rows = s.live, s.basis, len(s.heading)
    while stack.depth[0] > stack.oldest[0]:
        stack.depth[0] -= 1
        level = stack.depth[0]
        if stack.bound[level] >= cutoff:
            continue
        price, numbers, indices = _slot(s, stack)
        copy(basis.price, price)
        copy(live.room, numbers)
        live.paid[0] = numbers[rows]
        copy(basis.inverse, numbers[rows + 1 :])
        for choice in live.trail[stack.mark[level] : live.dropped[0]]:
            live.left[s.owner[choice]] += 1
        live.unsettled[0], live.dropped[0] = indices[2 * rows], stack.mark[level]
        for p in range(rows):
            release(s, p)
        for p in range(rows):
            admit(s, p, indices[p])
            if indices[p] > STAND_IN:
                basis.key[s.owner[indices[p]]] = indices[rows + p]
        reset(s)
        _decide(s, stack.choice[level], False)
        return True
    return False
