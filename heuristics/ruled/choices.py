"""What is left once the sites are settled: each customer takes one choice, within some rows ≤."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ..compile.jit import entry
from .layout import Layout, Terms, add, charge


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


@entry
def choices_at(layout: Layout, sites: Ints, options: Ints, rows: int) -> tuple[Choices, Ints]:
    """With these options open; and each choice's site, or -1 for going unserved.

    The rows are the layout's first `rows`, then each site's capacity, then each one's minimum.
    """
    cells, ways, n, count = layout.cells, layout.ways, len(layout.demand), len(sites)
    start, first = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    limit, leeway = np.zeros(len(layout.limit) + 2 * count), np.zeros(rows + 2 * count)
    offset, left_out = layout.offset, layout.on_unserved
    for k in options:
        add(ways.terms, k, -1.0, limit)
        offset += ways.opening[k]
    for row in range(rows):
        limit[row], leeway[row] = limit[row] + layout.limit[row], layout.leeway[row]
    for place in range(count):
        j, k = sites[place], options[place]
        limit[rows + place], leeway[rows + place] = ways.room[k], 4e-12 * ways.room[k]
        limit[rows + count + place] = -ways.floor[k]
        leeway[rows + count + place] = 4e-12 * ways.floor[k]
        for cell in range(cells.start[j], cells.start[j + 1]):
            i = cells.customer[cell]
            start[i + 1] += 1
            first[i + 1] += 2 + layout.on_cells.start[cell + 1] - layout.on_cells.start[cell]
    for i in range(n):
        optional = layout.unserved[i] < np.inf
        start[i + 1] += start[i] + optional
        first[i + 1] += first[i] + left_out.start[i + 1] - left_out.start[i]
    cost, site, filled = np.empty(start[n]), np.full(start[n], -1, np.int64), start.copy()
    terms = Terms(
        np.zeros(start[n] + 1, np.int64), np.empty(first[n], np.int32), np.empty(first[n])
    )
    for place in range(count):
        j, handling = sites[place], ways.handling[options[place]]
        for cell in range(cells.start[j], cells.start[j + 1]):
            i = cells.customer[cell]
            choice, term, demand = filled[i], first[i], layout.demand[i]
            cost[choice], site[choice] = cells.cost[cell] + handling * demand, j
            terms.row[term], terms.amount[term] = rows + place, demand
            terms.row[term + 1], terms.amount[term + 1] = rows + count + place, -demand
            term += 2
            for k in range(layout.on_cells.start[cell], layout.on_cells.start[cell + 1]):
                terms.row[term], terms.amount[term] = (
                    layout.on_cells.row[k],
                    layout.on_cells.amount[k],
                )
                term += 1
            filled[i], first[i], terms.start[choice + 1] = choice + 1, term, term
    for i in range(n):
        if layout.unserved[i] < np.inf:
            cost[filled[i]], term = layout.unserved[i], first[i]
            for k in range(left_out.start[i], left_out.start[i + 1]):
                terms.row[term], terms.amount[term] = left_out.row[k], left_out.amount[k]
                term += 1
            terms.start[filled[i] + 1] = term
    return Choices(start, cost, terms, layout.whole, limit[: len(leeway)], leeway, offset), site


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
            limit[count], leeway[count] = (
                limit[row] * scale[count],
                choices.leeway[row] * scale[count],
            )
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
