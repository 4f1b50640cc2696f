"""Make a plan keep its rows: a tabu search in which a row weighs more the longer it is broken."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, Words

from ....compile.jit import entry, halted, kernel
from ....compile.rng import below
from ....problem.terms import add
from .choices import Choices

GROWTH = 1.15  # of a row's weight, each time that no move pays
TABU = 12  # steps, at most
LOOKED_AT = 150  # of a row's choices, in one step


class _Plan(NamedTuple):
    choices: Choices
    reduced: Floats
    taken: Ints  # per customer
    excess: Floats  # per row
    weight: Floats


@entry
def repair(
    choices: Choices,
    reduced: Floats,
    taken: Ints,
    weight: float,
    steps: int,
    rng: Words,
    halt: Ints,
) -> bool:
    """Change `taken` in place, and say whether it keeps all rows."""
    terms, rows, size = choices.terms, len(choices.limit), len(reduced)
    plan = _Plan(choices, reduced, taken, np.empty(rows), np.full(rows, weight))
    owner, first = np.empty(size, np.int64), np.zeros(rows + 2, np.int64)
    members, free_from = np.empty(terms.start[size], np.int64), np.zeros(size, np.int64)
    for row in range(rows):
        plan.excess[row] = -choices.limit[row] - choices.leeway[row] / 8
    for i in range(len(taken)):
        add(terms, taken[i], 1.0, plan.excess)
        for choice in range(choices.start[i], choices.start[i + 1]):
            owner[choice] = i
    for row in terms.row[: terms.start[size]]:
        first[row + 2] += 1
    for row in range(rows):
        first[row + 2] += first[row + 1]
    for choice in range(size):
        for k in range(terms.start[choice], terms.start[choice + 1]):
            members[first[terms.row[k] + 1]] = choice if terms.amount[k] > 0 else -1 - choice
            first[terms.row[k] + 1] += 1
    for step in range(steps):
        row, broken = -1, 0
        for other in range(rows):
            if plan.excess[other] > 0:
                broken += 1
                row = other if below(rng, broken) == 0 else row
        if row < 0 or halted(halt):
            return row < 0
        best, least, count = -1, np.inf, first[row + 1] - first[row]
        offset = below(rng, max(1, count))
        for k in range(min(count, LOOKED_AT)):
            member = members[first[row] + (offset + k) % count]
            i = owner[max(member, -1 - member)]
            # Whoever burdens the row may leave, and whoever would relieve it may come.
            begin, end = (choices.start[i], choices.start[i + 1]) if member == taken[i] else (0, 0)
            begin, end = (-1 - member, -member) if member < 0 else (begin, end)
            for choice in range(begin, end):
                if choice != taken[i] and free_from[choice] <= step:
                    change = _change(plan, taken[i], choice, row)
                    best, least = (choice, change) if change < least else (best, least)
        if least >= 0:
            plan.weight[row] = min(plan.weight[row] * GROWTH, 1e12 * weight)
        if best >= 0 and (least < 0 or below(rng, 8) == 0):
            i = owner[best]
            add(terms, taken[i], -1.0, plan.excess)
            add(terms, best, 1.0, plan.excess)
            free_from[taken[i]], taken[i] = step + 2 + below(rng, TABU) * broken, best
    return False


@kernel
def _change(plan: _Plan, old: int, new: int, row: int) -> float:
    """In the cost and the weighted excess; inf if the move does not relieve this row."""
    terms, excess = plan.choices.terms, plan.excess
    total, relief = plan.reduced[new] - plan.reduced[old], 0.0
    for side in range(2):
        choice, other = (new, old) if side else (old, new)
        for k in range(terms.start[choice], terms.start[choice + 1]):
            own, amount, shared = terms.row[k], terms.amount[k] * (2 * side - 1), False
            for place in range(terms.start[other], terms.start[other + 1]):
                if terms.row[place] == own:
                    amount, shared = amount + terms.amount[place] * (1 - 2 * side), True
            if not (shared and side):
                after = excess[own] + amount
                total += plan.weight[own] * (_penalty(after) - _penalty(excess[own]))
                relief -= amount * (own == row)
    return float(total) if relief > 0 else np.inf


@kernel
def _penalty(excess: float) -> float:
    return excess + 0.1 if excess > 0 else 0.0
