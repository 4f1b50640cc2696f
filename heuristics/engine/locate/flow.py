"""The transport problem on a few open sites, solved again and again from the last prices.

Slot 0 stands for going unserved. The spare room is one more customer, to whom every slot costs
nothing, so all slots end exactly full and any prices will do for a start. An arc from one slot to
another costs the least that moving one of its customers would, and overloads follow shortest paths
on those few arcs (Tokuyama and Nakano, 1995). A minimum load limits a slot's spare room, and its
price may then fall below zero.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Indices, Ints

from ...compile.jit import allocator, kernel, vectorised
from ...compile.ordering import HUGE

UNLIMITED = 2**62
PUSHES = 20  # per customer, at most, so that the time does not depend on the size of the numbers


class Flow(NamedTuple):
    """Tables over customers and slots have a row of `width` for each customer."""

    width: int
    demand: Ints  # the last customer is the spare room
    rate: Floats  # [customer, slot]: the cost of a unit
    amount: Ints  # [customer, slot]
    seat: Indices  # [customer, slot]: its place among the slot's members
    members: Indices  # [slot, place]
    pin: Ints  # per customer: the slot that it must wholly go to, or -1
    held: Ints  # per slot, as the rest: how many members it has
    capacity: Ints
    most_spare: Ints
    excess: Ints
    price: Floats
    distance: Floats
    before: Ints  # on the shortest path; -2 − that once the slot is passed
    arc: Floats  # [slot, slot]: never too high, and exact if its `mover` is still there
    mover: Ints
    cost: Floats  # one number: of all amounts


@allocator
def new_flow(demand: Ints, width: int) -> Flow:
    n = len(demand)
    cells, per_slot, by_slot = n * width, np.zeros(width), np.zeros(width, np.int64)
    return Flow(
        width,
        demand.copy(),
        np.zeros(cells),
        np.zeros(cells, np.int64),
        np.empty(cells, np.int32),
        np.empty(cells, np.int32),
        np.full(n, -1, np.int64),
        by_slot,
        by_slot.copy(),
        np.full(width, UNLIMITED, np.int64),
        by_slot.copy(),
        per_slot,
        per_slot.copy(),
        by_slot.copy(),
        np.zeros(width * width),
        np.zeros(width * width, np.int64),
        np.zeros(1),
    )


@kernel
def restart(flow: Flow, slots: int) -> None:
    """Everyone goes to the cheapest slot at the present prices, or to its pin."""
    n, width, spare = len(flow.demand) - 1, flow.width, 0
    for slot in range(width):
        for i in flow.members[slot * (n + 1) : slot * (n + 1) + flow.held[slot]]:
            flow.amount[i * width + slot] = 0
        flow.held[slot], flow.excess[slot] = 0, -flow.capacity[slot]
        spare += flow.capacity[slot] * (slot < slots)
    flow.cost[0] = 0.0
    for k in range(width * width):
        flow.arc[k], flow.mover[k] = HUGE, -1
    for slot in range(slots):
        if flow.most_spare[slot] == UNLIMITED:
            flow.price[slot] = max(0.0, flow.price[slot])
    for i in range(n):
        slot = flow.pin[i]
        if slot < 0:
            slot = cheapest(flow.rate[i * width : i * width + slots], flow.price)
        send(flow, i, slot, flow.demand[i], slots)
        spare -= flow.demand[i]
    for slot in range(1, slots):
        amount = flow.most_spare[slot]
        amount = amount if flow.price[slot] < 0 else min(amount, -flow.excess[slot])
        if flow.price[slot] <= 0 < amount:
            spare -= amount
            send(flow, n, slot, amount, slots)
    send(flow, n, 0, spare, slots)


@kernel
def cheapest(rate: Floats, price: Floats) -> int:
    best, least = 0, HUGE
    for slot in range(len(rate)):
        priced = rate[slot] + price[slot]
        best, least = slot if priced < least else best, min(least, priced)
    return best


@kernel
def send(flow: Flow, i: int, slot: int, amount: int, slots: int) -> None:
    width = flow.width
    cell, members = i * width + slot, flow.members[slot * len(flow.demand) :]
    if flow.amount[cell] == 0:
        members[flow.held[slot]], flow.seat[cell] = i, flow.held[slot]
        flow.held[slot] += 1
        if flow.pin[i] < 0:
            row = flow.rate[i * width : i * width + slots]
            _lower_arcs(flow.arc[slot * width :], row, flow.rate[cell])
    if amount < 0 and _is_full(flow, i, slot):  # the spare room may come here again
        for other in range(slots):
            if flow.amount[i * width + other]:
                flow.arc[other * width + slot] = min(flow.arc[other * width + slot], 0.0)
    flow.amount[cell] += amount
    flow.excess[slot] += amount
    flow.cost[0] += amount * flow.rate[cell]
    if flow.amount[cell] == 0:
        flow.held[slot] -= 1
        last = members[flow.held[slot]]
        members[flow.seat[cell]], flow.seat[last * width + slot] = last, flow.seat[cell]


@kernel
def _is_full(flow: Flow, i: int, slot: int) -> bool:
    """Whether this is the spare room, and the slot has all of it that it may."""
    return bool(
        i == len(flow.demand) - 1 and flow.amount[i * flow.width + slot] >= flow.most_spare[slot]
    )


@vectorised
def _lower_arcs(arc: Floats, rate: Floats, here: float) -> None:
    for slot in range(len(rate)):
        arc[slot] = min(arc[slot], rate[slot] - here)


@kernel
def balance(flow: Flow, slots: int, limit: float) -> float:
    """The least cost; inf as soon as the dual shows that it is above `limit`."""
    source, pushes = 0, PUSHES * len(flow.demand) + 100
    while pushes:
        dual, pushes = flow.cost[0], pushes - 1
        for slot in range(slots):
            dual += flow.price[slot] * flow.excess[slot]
            source = slot if flow.excess[slot] > flow.excess[source] else source
        if dual > limit:
            break
        if flow.excess[source] <= 0:
            for slot in range(slots - 1, -1, -1):
                least = 0.0 if flow.most_spare[slot] == UNLIMITED else -HUGE
                flow.price[slot] = max(least, flow.price[slot] - flow.price[0])
            return float(flow.cost[0])
        target = _nearest_room(flow, slots, source)
        if target < 0:
            break
        _push(flow, slots, source, target)
    return np.inf


@kernel
def _nearest_room(flow: Flow, slots: int, source: int) -> int:
    """Dijkstra's search. It raises the prices of the slots passed."""
    distance, before, price, here = flow.distance, flow.before, flow.price, source
    for slot in range(slots):
        distance[slot], before[slot] = HUGE / 2, source
    distance[source] = 0.0
    while flow.excess[here] >= 0:
        before[here] = -2 - before[here]
        base, arc = distance[here] - price[here], flow.arc[here * flow.width :]
        nearest, least = -1, HUGE / 4
        for slot in range(slots):
            if before[slot] >= 0:
                way = base + arc[slot] + price[slot]
                if way < distance[slot]:
                    distance[slot], before[slot] = way, here
                if distance[slot] < least or (distance[slot] == least and flow.excess[slot] < 0):
                    nearest, least = slot, distance[slot]
        if nearest < 0:
            return -1
        here = nearest
    for slot in range(slots):
        if before[slot] < 0:
            before[slot] = -2 - before[slot]
            price[slot] += max(0.0, distance[here] - distance[slot])
    return here


@kernel
def _push(flow: Flow, slots: int, source: int, target: int) -> None:
    """Along the shortest path, unless one of its arcs turns out dearer than it seemed."""
    width, amount = flow.width, min(flow.excess[source], -flow.excess[target])
    slot, exact = target, True
    while slot != source:
        exact &= _find_mover(flow, flow.before[slot], slot)
        slot = flow.before[slot]
    slot = target
    while exact and slot != source:
        i, giver = flow.mover[flow.before[slot] * width + slot], flow.before[slot]
        earlier = giver
        while earlier != source:  # a customer who would move twice goes straight
            giver = (
                flow.before[earlier]
                if flow.mover[flow.before[earlier] * width + earlier] == i
                else giver
            )
            earlier = flow.before[earlier]
        flow.before[slot], flow.mover[giver * width + slot] = giver, i
        if i == len(flow.demand) - 1:
            amount = min(amount, flow.most_spare[slot] - flow.amount[i * width + slot])
        amount, slot = min(amount, flow.amount[i * width + giver]), giver
    slot = target
    while exact and slot != source:
        giver = flow.before[slot]
        i = flow.mover[giver * width + slot]
        send(flow, i, slot, amount, slots)
        send(flow, i, giver, -amount, slots)
        _find_mover(flow, giver, slot)
        slot = giver


@kernel
def _find_mover(flow: Flow, giver: int, taker: int) -> bool:
    """Make an arc exact, and say whether it was."""
    width, rate = flow.width, flow.rate
    arc = giver * width + taker
    i, seemed = flow.mover[arc], flow.arc[arc]
    there = i >= 0 and flow.amount[i * width + giver] > 0 and flow.pin[i] < 0
    if (
        there
        and not _is_full(flow, i, taker)
        and rate[i * width + taker] - rate[i * width + giver] <= seemed
    ):
        return True
    mover, least, first = -1, HUGE, giver * len(flow.demand)
    for member in flow.members[first : first + flow.held[giver]]:
        change = rate[member * width + taker] - rate[member * width + giver]
        if change < least and flow.pin[member] < 0 and not _is_full(flow, member, taker):
            mover, least = member, change
    flow.mover[arc], flow.arc[arc] = mover, least
    return bool(least <= seemed)
