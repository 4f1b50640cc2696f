"""What is left once the sites are settled: each customer takes one choice, within some rows ≤."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ....compile.jit import entry
from ....problem.arrays import Problem
from ....problem.terms import Terms, add, charge


class Choices(NamedTuple):
    start: Ints  # customer i has the choices start[i] to start[i + 1]
    cost: Floats
    terms: Terms
    whole: Bools  # per customer
    limit: Floats
    leeway: Floats  # by which a plan may exceed the limit
    offset: float


class Part(NamedTuple):
    """Some of the choices: for the customers who have several, in the rows that can bind."""

    choices: Choices
    origin: Ints  # per choice
    rows: Ints
    scale: Floats  # each row is this many times the original
    settled: Ints  # the other customers' only choices


class Amounts(NamedTuple):
    """For the rows that each site has: its capacity, its minimum, and each further load."""

    needed: Floats  # [customer, row]
    limited: Bools  # [site, row]


@entry
def choices_at(
    problem: Problem, slot: Ints, count: int, on_pairs: Terms, amounts: Amounts, paired: int
) -> tuple[Ints, Floats, Ints, Terms]:
    """The pairs of the sites that have a slot: where each customer's begin, costs, slots, terms.

    The first `count` slots have rows of their own, after the `paired` ones.
    """
    n, size, entries = len(problem.demand), 0, 0
    each, start = len(amounts.needed) // n, np.zeros(n + 1, np.int64)
    for p, j in enumerate(problem.site):
        if slot[j] >= 0:
            size += 1
            entries += each + (on_pairs.start[p + 1] - on_pairs.start[p] if paired else 0)
    cost, slots = np.empty(size), np.empty(size, np.int64)
    terms = Terms(np.zeros(size + 1, np.int64), np.empty(entries, np.int32), np.empty(entries))
    size = entries = 0
    for i in range(n):
        for p in range(problem.start[i], problem.start[i + 1]):
            own = slot[problem.site[p]]
            if own < 0:
                continue
            for k in range(each if own < count else 0):
                terms.row[entries] = paired + own * each + k
                terms.amount[entries] = amounts.needed[i * each + k]
                entries += amounts.limited[own * each + k] and terms.amount[entries] != 0
            for k in range(on_pairs.start[p], on_pairs.start[p + 1]) if paired else range(0):
                terms.row[entries], terms.amount[entries] = on_pairs.row[k], on_pairs.amount[k]
                entries += 1
            cost[size], slots[size], terms.start[size + 1] = problem.cost[p], own, entries
            size += 1
        start[i + 1] = size
    return start, cost, slots, terms


@entry
def reduced_costs(choices: Choices, price: Floats) -> tuple[float, Floats]:
    """A bound that holds at any prices from 0 up, and what each choice adds to it."""
    reduced, bound, gross = np.empty(len(choices.cost)), choices.offset, abs(choices.offset)
    for row in range(len(price)):
        bound -= price[row] * (choices.limit[row] + choices.leeway[row])
    for i in range(len(choices.whole)):
        least = np.inf
        for choice in range(choices.start[i], choices.start[i + 1]):
            reduced[choice] = choices.cost[choice] + charge(choices.terms, choice, price)
            least = min(least, reduced[choice])
        if least == np.inf:
            return np.inf, reduced
        for choice in range(choices.start[i], choices.start[i + 1]):
            reduced[choice] -= least
        bound, gross = bound + least, gross + abs(least)
    return bound - 1e-12 * gross, reduced


@entry
def usage(choices: Choices, shares: Floats) -> Floats:
    """Per row."""
    total = np.zeros(len(choices.limit))
    for choice in range(len(shares)):
        if shares[choice]:
            add(choices.terms, choice, shares[choice], total)
    return total


@entry
def part_of(choices: Choices, kept: Bools) -> Part:
    """Each customer must keep a choice. A row's largest amount becomes 1."""
    n, rows, terms = len(choices.whole), len(choices.limit), choices.terms
    limit, most, own, largest = choices.limit.copy(), np.zeros(rows), np.zeros(rows), np.zeros(rows)
    start, whole = np.zeros(n + 1, np.int64), np.empty(n, np.bool_)
    origin, settled = np.empty(len(kept), np.int64), np.empty(n, np.int64)
    left, offset, entries = 0, choices.offset, 0
    for i in range(n):
        count = start[left]
        for choice in range(choices.start[i], choices.start[i + 1]):
            if kept[choice]:
                origin[count] = choice
                count += 1
        if count == start[left] + 1:
            choice = origin[count - 1]
            settled[i - left] = choice
            add(terms, choice, -1.0, limit)
            offset += choices.cost[choice]
            continue
        for choice in origin[start[left] : count]:
            for k in range(terms.start[choice], terms.start[choice + 1]):
                row, amount, entries = terms.row[k], terms.amount[k], entries + 1
                most[row] += max(0.0, amount - own[row])
                own[row], largest[row] = max(own[row], amount), max(largest[row], abs(amount))
        for choice in origin[start[left] : count]:
            for k in range(terms.start[choice], terms.start[choice + 1]):
                own[terms.row[k]] = 0.0
        whole[left], start[left + 1] = choices.whole[i], count
        left += 1
    place, binding, count = np.full(rows, -1, np.int32), np.empty(rows, np.int64), 0
    scale, leeway = np.empty(rows), np.empty(rows)
    for row in range(rows):
        if most[row] > limit[row] + choices.leeway[row] / 8:
            place[row], binding[count] = count, row
            scale[count] = 1 / (largest[row] or abs(limit[row]))
            limit[count] = limit[row] * scale[count]
            leeway[count] = choices.leeway[row] * scale[count]
            count += 1
    size = start[left]
    cost = np.empty(size)
    new = Terms(np.zeros(size + 1, np.int64), np.empty(entries, np.int32), np.empty(entries))
    entries = 0
    for choice in range(size):
        cost[choice] = choices.cost[origin[choice]]
        for k in range(terms.start[origin[choice]], terms.start[origin[choice] + 1]):
            row = place[terms.row[k]]
            if row >= 0:
                new.row[entries], new.amount[entries] = row, terms.amount[k] * scale[row]
                entries += 1
        new.start[choice + 1] = entries
    rest = Choices(
        start[: left + 1], cost, new, whole[:left], limit[:count], leeway[:count], offset
    )
    return Part(rest, origin[:size], binding[:count], scale[:count], settled[: n - left])
