"""Search over sets of sites, each judged by its transport problem with bulky customers whole.

A move closes a site whose loss is small, opens the candidate that is worth most at the customers'
present prices, or does both. Each site then goes to the best place for its own customers, and they
are assigned anew, until no site moves (after Maranzana, 1964). Moves are accepted by annealing.

Greedy pins cannot match a tight packing. Where they do not, a move frees only the pins near it.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sscflp.model import Bools, Floats, Ints, Words

from ...compile.jit import allocator, entry, halted, kernel, vectorised
from ...compile.ordering import HUGE, threshold
from ...compile.rng import below, uniform
from ...compile.vectors import copy
from ...problem.terms import Terms, add
from .flow import UNLIMITED, Flow, balance, cheapest, new_flow, restart, send

Singles: TypeAlias = NDArray[np.float32]

CANDIDATES = 16  # that are valued for one move
PROMISE = (
    0.6,
    0.35,
)  # of a site's share of the cost: what relocating may yet gain, and each round's decay
RESIZING = 0.3  # the share of moves that change the number of sites, where it may change
LOCAL, CHOSEN = 0.25, 0.65  # of the swaps: up to here nearby, and for what the new site replaces
KEEPING = 0.001  # of the value: if the plan's own pins are better by this, moves keep those afar
LURE = 1.3  # times a customer's cost: a new site so near frees all pins of that customer's site
BULKY = 0.02  # of a site: a customer so large is not left split


class District(NamedTuple):
    demand: Ints  # of each customer, or group of them; one more entry is scratch
    whole: Bools  # it is one customer
    home: Ints  # the candidate that serves it in the plan, if it is bulky; or -1
    outside: Floats  # the cost of a unit that goes unserved
    by_site: Singles  # [candidate, customer]: the cost of a unit
    by_customer: Singles  # the same, turned
    capacity: Ints  # per candidate, as the next three. Their order is random
    min_load: Ints
    fixed_cost: Floats
    locked: Bools  # it must stay open
    least: int  # open sites
    most: int
    on_sites: Terms  # by candidate, if there are rows
    limit: Floats  # per row


class Layout(NamedTuple):
    site: Ints  # per slot, from 1 on
    price: Floats
    settled: Words  # a hash of the customers for whom its place is known to be the best
    pin: Ints  # per customer
    slots: Ints  # one number, as the next two: how many are in use
    value: Floats
    split_value: Floats  # with all customers split


class Quotes(NamedTuple):
    """What the current layout's prices say."""

    slot: Ints  # per customer: its cheapest,
    first: Floats  # what a unit costs there,
    second: Floats  # and at its next choice
    paid: Floats  # running sum over the customers
    loss: Floats  # per slot: from closing it


class Work(NamedTuple):
    district: District
    flow: Flow
    loaded: Ints  # per slot: the candidate whose costs the flow has
    sums: Singles  # per candidate
    key: Floats  # per customer
    weight: Floats
    usage: Floats  # per row
    rng: Words


@entry
def search_sites(
    district: District, start: Ints, moves: int, heat: float, rng: Words, halt: Ints
) -> tuple[float, Layout]:
    """The start's value, and the best layout. `heat` is a share of one site's cost."""
    n, m = len(district.outside), len(district.capacity)
    width = min(district.most, len(start) + 4 + len(start) // 2) + 1
    flow, sums = new_flow(district.demand, width), np.empty(m, np.float32)
    work = Work(
        district,
        flow,
        np.full(width, -1, np.int64),
        sums,
        np.empty(n),
        np.empty(n),
        np.empty(len(district.limit)),
        rng,
    )
    quotes = Quotes(np.zeros(n, np.int64), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(width))
    now, trial, best = _new_layout(n, width), _new_layout(n, width), _new_layout(n, width)
    flow.capacity[0], now.slots[0] = 1, len(start) + 1
    for i in range(n):
        flow.rate[i * width] = district.outside[i]
        flow.capacity[0] += district.demand[i]
    for k in range(len(start)):
        now.site[k + 1] = start[k]
    first = _pin_bulky(work, now, _solve(work, now, np.inf), np.inf)
    _copy_layout(trial, now)
    homed = False
    for i in range(n):
        trial.pin[i] = _slot_of(now, district.home[i])
        homed |= trial.pin[i] >= 0
    planned = _pin_bulky(work, trial, _solve(work, trial, np.inf), np.inf) if homed else np.inf
    keeping = planned < first * (1 - KEEPING)
    if keeping:
        _copy_layout(now, trial)
        first = planned
    _copy_layout(best, now)
    best.value[0] = now.value[0] = now.split_value[0] = first
    for move in range(moves):
        if halted(halt):
            break
        _copy_layout(trial, now)
        if move:
            _perturb(work, quotes, trial)
        _unpin(work, now, trial, keeping)
        unit = abs(now.value[0]) / now.slots[0]
        allowance = -heat * unit * (1 - move / moves) * np.log(1 - uniform(rng)) + 1e-12 * unit
        limit, split_limit = now.value[0] + allowance, allowance
        split_limit += now.value[0] if keeping else now.split_value[0]
        if _settle(work, trial, limit, split_limit, PROMISE[0] * unit):
            _copy_layout(now, trial)
            if now.value[0] < best.value[0]:
                _copy_layout(best, now)
        elif move:
            continue
        _read_prices(work, now, quotes)
    return first, best


@allocator
def _new_layout(n: int, width: int) -> Layout:
    site, settled = np.full(width, -1, np.int64), np.zeros(width, np.uint64)
    return Layout(
        site,
        np.zeros(width),
        settled,
        np.full(n, -1, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1),
        np.zeros(1),
    )


@kernel
def _copy_layout(out: Layout, source: Layout) -> None:
    for slot in range(len(out.site)):
        out.site[slot], out.settled[slot] = source.site[slot], source.settled[slot]
    for i in range(len(out.pin)):
        out.pin[i] = source.pin[i]
    copy(out.price, source.price)
    out.slots[0], out.value[0] = source.slots[0], source.value[0]
    out.split_value[0] = source.split_value[0]


@kernel
def _slot_of(layout: Layout, j: int) -> int:
    for slot in range(1, layout.slots[0]):
        if layout.site[slot] == j:
            return slot
    return -1


@kernel
def _unpin(work: Work, old: Layout, new: Layout, keeping: bool) -> None:
    """Everyone; or, if `keeping`, the customers of the sites that the change concerns."""
    district, n, m, slots = work.district, len(new.pin), len(work.sums), old.slots[0]
    fate, gone, fresh = work.flow.before, -1, -1  # per old slot: its new one, or -1
    for slot in range(slots):
        fate[slot] = _slot_of(new, old.site[slot]) if keeping else -1
        gone = slot if slot and fate[slot] < 0 else gone
    for j in new.site[1 : new.slots[0] * keeping]:
        fresh = j if _slot_of(old, j) < 0 else fresh
    for i in range(n if keeping and max(gone, fresh) >= 0 else 0):
        home, rate = old.pin[i], district.by_customer[i * m :]
        if home > 0:
            if fresh >= 0 and rate[fresh] < rate[old.site[home]] * LURE:
                fate[home] = -1
            if home == gone:
                nearest, least = 0, HUGE
                for slot in range(1, slots):
                    if slot != gone and rate[old.site[slot]] < least:
                        nearest, least = slot, rate[old.site[slot]]
                fate[nearest] = -1
    for i in range(n):
        new.pin[i] = fate[old.pin[i]] if old.pin[i] >= 0 else -1


@kernel
def _settle(work: Work, layout: Layout, limit: float, split_limit: float, promise: float) -> bool:
    """Relocate the sites, with customers split and then with pins. Is the value within `limit`?"""
    if not _allowed(work, layout, 0, -1):
        return False
    for pinning in range(2):
        value = (
            _solve(work, layout, split_limit + promise) if not pinning else layout.split_value[0]
        )
        for _ in range(12):
            if pinning:
                value = _pin_bulky(work, layout, value, limit + promise)
            if value == np.inf or not _relocate(work, layout):
                break
            promise *= PROMISE[1]
            value = _solve(work, layout, (limit if pinning else split_limit) + promise)
        if not value <= limit:
            return False
        (layout.value if pinning else layout.split_value)[0], promise = value, 0.1 * promise
    return True


@kernel
def _allowed(work: Work, layout: Layout, slot: int, j: int) -> bool:
    """Whether the rows on sites hold with this candidate, if any, in this slot or a new one."""
    district, usage, kept = work.district, work.usage, True
    if not len(usage):
        return True
    for row in range(len(usage)):
        usage[row] = 0.0
    for other in range(1, layout.slots[0]):
        add(district.on_sites, layout.site[other], 1.0 * (other != slot), usage)
    if j >= 0:
        add(district.on_sites, j, 1.0, usage)
    for row in range(len(usage)):
        kept &= usage[row] <= district.limit[row]
    return kept


@kernel
def _fixed_cost(district: District, layout: Layout) -> float:
    total = 0.0
    for j in layout.site[1 : layout.slots[0]]:
        total += district.fixed_cost[j]
    return total


@kernel
def _solve(work: Work, layout: Layout, limit: float) -> float:
    district, flow, slots, n = work.district, work.flow, layout.slots[0], len(layout.pin)
    for slot in range(1, slots):
        j = layout.site[slot]
        if work.loaded[slot] != j:
            work.loaded[slot], flow.capacity[slot] = j, district.capacity[j]
            least = district.min_load[j]
            flow.most_spare[slot] = district.capacity[j] - least if least else UNLIMITED
            for i in range(n):
                flow.rate[i * flow.width + slot] = district.by_site[j * n + i]
    for i in range(n):
        flow.pin[i] = layout.pin[i]
    copy(flow.price, layout.price)
    restart(flow, slots)
    return _balanced(work, layout, limit)


@kernel
def _balanced(work: Work, layout: Layout, limit: float) -> float:
    fixed = _fixed_cost(work.district, layout)
    value = fixed + balance(work.flow, layout.slots[0], limit - fixed)
    copy(layout.price, work.flow.price)
    return value


@kernel
def _pin_bulky(work: Work, layout: Layout, value: float, limit: float) -> float:
    """Send the largest split customer to where most of it is, and so on while any is bulky."""
    district, flow, slots, n = work.district, work.flow, layout.slots[0], len(layout.pin)
    width, room = flow.width, flow.distance
    while value < np.inf:
        largest, size = -1, 0
        for slot in range(slots):
            room[slot], bulk = flow.capacity[slot], BULKY * flow.capacity[slot]
            for i in flow.members[slot * (n + 1) : slot * (n + 1) + flow.held[slot]]:
                demand = flow.demand[i]
                if flow.pin[i] >= 0:
                    room[slot] -= demand
                elif i < n and size < demand != flow.amount[i * width + slot] and district.whole[i]:
                    largest, size = (i, demand) if demand > bulk else (largest, size)
        if largest < 0:
            break
        home, least = 0, HUGE
        for slot in range(slots):
            cell = largest * width + slot
            amount = flow.amount[cell]
            rank = -float(amount) if amount else flow.rate[cell] + flow.price[slot]
            if room[slot] >= size and rank < least:
                home, least = slot, rank
            if amount:
                send(flow, largest, slot, -amount, slots)
        flow.pin[largest] = layout.pin[largest] = home
        send(flow, largest, home, size, slots)
        value = _balanced(work, layout, limit)
    return value


@kernel
def _relocate(work: Work, layout: Layout) -> bool:
    """Move each site to the cheapest place that holds its customers. Did any move?"""
    district, flow, sums, moved = work.district, work.flow, work.sums, False
    n, m, slots = len(layout.pin), len(sums), layout.slots[0]
    for slot in range(1, slots):
        members = flow.members[slot * (n + 1) : slot * (n + 1) + flow.held[slot]]
        here, load, key = layout.site[slot], 0, np.uint64(1)
        for i in members:
            amount = flow.amount[i * flow.width + slot] * (i < n)
            load += amount
            if 2 * amount > flow.demand[i]:
                key += np.uint64(i + 1) ** np.uint64(3) * np.uint64(0x9E3779B97F4A7C15)
        if key == layout.settled[slot] or district.locked[here]:
            continue
        layout.settled[slot] = key
        for j in range(m):
            sums[j] = district.fixed_cost[j] / (load + 1)
        for i in members:
            if i < n:
                share = flow.amount[i * flow.width + slot] / (load + 1)
                _add(sums, district.by_customer[i * m :], np.float32(share))
        least = sums[here] * (1 - 1e-6)
        for j in layout.site[1:slots]:
            sums[j] = np.inf
        for j in range(m):
            holds = sums[j] < least and district.min_load[j] <= load <= district.capacity[j]
            if holds and _allowed(work, layout, slot, j):
                layout.site[slot], least, moved = j, sums[j], True
    return moved


@vectorised
def _add(sums: Singles, row: Singles, share: np.float32) -> None:
    for j in range(len(sums)):
        sums[j] += share * row[j]


@kernel
def _read_prices(work: Work, layout: Layout, quotes: Quotes) -> None:
    district, slots, n = work.district, layout.slots[0], len(layout.pin)
    flow, total = work.flow, 0.0
    for slot in range(1, slots):
        j = layout.site[slot]
        quotes.loss[slot] = np.inf if district.locked[j] else -district.fixed_cost[j]
    for i in range(n):
        rate = flow.rate[i * flow.width : i * flow.width + slots]
        slot, second = cheapest(rate, layout.price), HUGE
        for other in range(slots):
            second = min(second, rate[other] + layout.price[other] if other != slot else HUGE)
        quotes.slot[i], quotes.first[i] = slot, rate[slot] + layout.price[slot]
        quotes.second[i] = second
        quotes.loss[slot] += district.demand[i] * (second - rate[slot])
        total += district.demand[i] * quotes.first[i]
        quotes.paid[i] = total


@kernel
def _perturb(work: Work, quotes: Quotes, layout: Layout) -> None:
    """Close a site, open one, or both. What a new site replaces may be left to it."""
    district, rng, slots = work.district, work.rng, layout.slots[0]
    may_add, may_drop = slots < len(layout.site), slots - 1 > district.least
    draw, closing = uniform(rng), -1
    if not (may_add and draw < RESIZING / 2):
        for _ in range(1 + below(rng, 4) if slots > 1 else 0):
            slot = 1 + below(rng, slots - 1)
            if quotes.loss[slot] < (quotes.loss[closing] if closing >= 0 else HUGE):
                closing = slot
    if closing >= 0 and may_drop and draw > 1 - RESIZING / 2:
        last = slots - 1
        layout.site[closing], layout.price[closing] = layout.site[last], layout.price[last]
        layout.settled[closing], layout.slots[0] = layout.settled[last], last
        return
    if closing < 0 and not may_add:
        return
    site, slot, price, most, kind = -1, slots, 0.0, -np.inf, uniform(rng) if closing >= 0 else 1.0
    for _ in range(1 + below(rng, CANDIDATES)):
        j = _candidate(work, quotes, closing if kind < LOCAL else -1)
        if _slot_of(layout, j) < 0:
            leaving = _replaced(work, quotes, layout, j) if LOCAL <= kind < CHOSEN else closing
            worth, its_price = _worth(work, quotes, j, leaving)
            worth -= quotes.loss[leaving] if leaving >= 0 else 0.0
            if worth > most and _allowed(work, layout, leaving, j):
                site, slot, price, most = j, leaving if leaving >= 0 else slots, its_price, worth
    if site >= 0:
        layout.site[slot], layout.price[slot], layout.settled[slot] = site, price, 0
        layout.slots[0] = max(slots, slot + 1)


@kernel
def _replaced(work: Work, quotes: Quotes, layout: Layout, j: int) -> int:
    """The slot that is missed least once this candidate is open (Resende and Werneck, 2007)."""
    district, n, slots = work.district, len(quotes.paid), layout.slots[0]
    missed, rate = work.flow.distance, district.by_site[j * n :]
    copy(missed, quotes.loss)
    for i in range(n):
        if rate[i] < quotes.second[i]:
            slot = quotes.slot[i]
            own = quotes.first[i] - layout.price[slot]
            missed[slot] -= district.demand[i] * (quotes.second[i] - max(rate[i], own))
    best = 1
    for slot in range(2, slots):
        best = slot if missed[slot] < missed[best] else best
    return best


@kernel
def _candidate(work: Work, quotes: Quotes, slot: int) -> int:
    """One of the cheaper sites for a customer who pays much, and who is this slot's if need be."""
    district, rng, n, m, i = work.district, work.rng, len(quotes.paid), len(work.sums), 0
    for _ in range(1 if slot < 0 else 100):
        i, high, drawn = 0, n - 1, uniform(rng) * quotes.paid[n - 1]
        while i < high:
            middle = (i + high) // 2
            i, high = (middle + 1, high) if quotes.paid[middle] < drawn else (i, middle)
        if quotes.slot[i] == slot:
            break
    length = max(1, m >> (1 + below(rng, 6)))
    first, best, least = below(rng, m), 0, np.inf
    for k in range(first, first + length):
        j = k if k < m else k - m
        if district.by_customer[i * m + j] < least:
            best, least = j, district.by_customer[i * m + j]
    return best


@kernel
def _worth(work: Work, quotes: Quotes, j: int, closing: int) -> tuple[float, float]:
    """What a candidate would save at the present prices, and the price of its own room."""
    district, key, weight, n = work.district, work.key, work.weight, len(quotes.paid)
    rate, count, total = district.by_site[j * n :], np.uint64(0), 0.0
    for i in range(n):
        saving = (quotes.second[i] if quotes.slot[i] == closing else quotes.first[i]) - rate[i]
        key[count], weight[count] = saving, district.demand[i]
        count += np.uint64(saving > 0)
    for k in range(count):
        total += weight[k]
    room, price = float(district.capacity[j]), 0.0
    if total > room:
        price = threshold(key[:count], weight[:count], room, key[0])
    worth = price * room - district.fixed_cost[j]
    for k in range(count):
        worth += weight[k] * max(0.0, key[k] - price)
    return worth, price
