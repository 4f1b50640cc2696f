"""The steps of SA-N, SA-F and ITS, plain descent, and the repair of overloads.

A step draws its acceptance threshold −t·ln(u) first. That is the Metropolis rule, and it lets the
scan pass over every move that would be refused anyway.
"""

import math
from typing import NamedTuple

from sscflp.model import Indices

from ..compile.jit import halted, kernel
from ..compile.rng import below, uniform
from .moves import is_feasible, make, opening, pair_cost, transfer
from .region import enlist
from .state import ITS, NONE, SA_F, SA_N, Record, State, wide

SHIFTS, SWAPS, FEASIBLE, FIRST, TABU = 1, 2, 4, 8, 16  # what a scan looks for
ROUNDING = 1e-12  # a gain below this share of the cost is no gain
REPAIR_GROWTH = 1.3  # of the penalty of a site that no desirable move relieves
REPAIR_SCAN = 32  # customers of an overloaded site that compete to leave it


class Move(NamedTuple):
    customer: int  # NONE if there is no move
    site: int
    partner: int  # NONE in a shift
    merit: float


@kernel
def _is_record(tally: Record, change: float, overload: int, opens: int) -> bool:
    fits = tally.overload + overload == 0 and tally.opened + opens <= tally.max_open
    return bool(fits and tally.cost + change < tally.best_cost * (1 - ROUNDING))


@kernel
def scan(state: State, among: Indices, count: int, wanted: int, limit: float) -> Move:
    """The best move with merit below `limit`, of `count` customers from a random place in `among`.

    FIRST takes the first that is desirable or gives a new best plan. A customer's sites come
    cheapest first, so the scan leaves it once cost alone rules out the rest. Of the two halves of a
    swap one has at most half its merit, and the swap is found from that side.
    """
    tally, customers, sites = state.tally[0], state.customers, state.sites
    best = Move(NONE, NONE, NONE, limit)
    enough = -ROUNDING * tally.cost if wanted & FIRST else -math.inf
    place, work = below(state.rng, len(among)), 8
    for _ in range(min(count, len(among))):
        place = place + 1 if place + 1 < len(among) else 0
        i = wide(among[place])
        customer = customers[i]
        source = sites[customer.site]
        tabu = wanted & TABU != 0 and customer.tabu_until > tally.steps
        relief = source.penalty * min(max(0, source.load - source.capacity), customer.demand)
        crowding = tally.count_penalty if tally.opened > tally.max_open else 0.0
        saving = source.fixed_cost + crowding if source.count == 1 else 0.0
        for pair in range(customer.first, customer.last):
            j, dearer = wide(state.site[pair]), state.cost[pair] - customer.paid
            work += 1
            if dearer - relief >= max(best.merit + saving, best.merit / 2):
                break
            target = sites[j]
            least = dearer - relief - saving + (0.0 if target.is_open else target.fixed_cost)
            if j == customer.site or (least >= best.merit and not target.is_open):
                continue
            if wanted & SHIFTS:
                fixed, opens = opening(tally, source, target)
                penalty, overload = transfer(source, target, customer.demand)
                merit = dearer + fixed + penalty + crowding * opens
                record = _is_record(tally, dearer + fixed, overload, opens)
                if record and wanted & FIRST:
                    best, enough = Move(i, j, NONE, merit), math.inf
                    break
                barred = (wanted & FEASIBLE != 0 and overload > 0) or (tabu and not record)
                if merit < best.merit and not barred:
                    best = Move(i, j, NONE, merit)
            if wanted & SWAPS and dearer - relief < best.merit / 2:
                partners, skipped = min(target.count, state.settings[0].partners), 0
                if partners < target.count:
                    skipped = below(state.rng, target.count - partners + 1)
                work += partners
                for member in range(target.first + skipped, target.first + skipped + partners):
                    k = wide(state.members[member])
                    other = customers[k]
                    penalty, overload = transfer(source, target, customer.demand - other.demand)
                    if wanted & FEASIBLE and overload > 0:
                        continue
                    if dearer + penalty + other.cheapest - other.paid >= best.merit:
                        continue
                    change = dearer + pair_cost(state, k, customer.site) - other.paid
                    record = _is_record(tally, change, overload, 0)
                    if record and wanted & FIRST:
                        best, enough = Move(i, j, k, change + penalty), math.inf
                        break
                    barred = tabu or (wanted & TABU != 0 and other.tabu_until > tally.steps)
                    if change + penalty < best.merit and (record or not barred):
                        best = Move(i, j, k, change + penalty)
            if best.merit < enough:
                break
        if best.merit < enough or halted(state.halt):
            break
    tally.work += work
    return best


@kernel
def arbitrary(state: State, swap: bool, limit: float) -> Move:
    """A random shift or swap, if it keeps every capacity and its merit is below `limit`."""
    tally, rng = state.tally[0], state.rng
    tally.work += 8
    i = wide(state.region[below(rng, tally.region_size)])
    customer = state.customers[i]
    choices = customer.last - customer.first
    if state.settings[0].region:  # the cheaper sites more often
        choices = 1 + below(rng, min(choices, 4 * len(state.sites) // tally.opened + 4))
    pair = customer.first + below(rng, choices)
    j, partner, amount = wide(state.site[pair]), NONE, customer.demand
    source, target = state.sites[customer.site], state.sites[j]
    merit = state.cost[pair] - customer.paid
    if swap and target.count:
        partner = wide(state.members[target.first + below(rng, target.count)])
        other = state.customers[partner]
        amount -= other.demand
        merit += pair_cost(state, partner, customer.site) - other.paid
    else:
        merit += opening(tally, source, target)[0]
    if j == customer.site or merit >= limit or transfer(source, target, amount)[1] > 0:
        i = NONE
    return Move(i, j, partner, merit)


@kernel
def take(state: State, move: Move) -> None:
    """Make a move, and let the region follow it."""
    former, limit = state.customers[move.customer].site, state.settings[0].region
    make(state, move.customer, move.site, move.partner)
    if state.tally[0].region_size < limit:
        enlist(state, move.site, limit)
        enlist(state, former, limit)


@kernel
def run_steps(state: State, steps: int, first_heat: float, last_heat: float) -> int:
    """One loop. Returns the place in the log at which the value was lowest."""
    tally, settings, rng = state.tally[0], state.settings[0], state.rng
    # SA-F has no move from an infeasible solution, so it borrows SA-N's until it has a start.
    method = SA_N if settings.method == SA_F and not is_feasible(tally) else settings.method
    change, lowest, mark = 0.0, 0.0, tally.logged
    for step in range(steps):
        if halted(state.halt):
            break
        tally.steps += 1
        limit, wanted, kind = math.inf, SHIFTS | SWAPS | TABU, 0
        if method != ITS:
            heat = first_heat + (last_heat - first_heat) * step / steps
            limit, wanted = -heat * math.log(1 - uniform(rng)), SHIFTS | SWAPS | FIRST
        if method == SA_F:
            kind = below(rng, 4)
            wanted = FEASIBLE | (SWAPS if kind & 1 else SHIFTS)
        if kind >= 2:
            move = arbitrary(state, kind == 3, limit)
        else:
            move = scan(state, state.region[: tally.region_size], settings.scan, wanted, limit)
        if move.customer == NONE:
            continue
        take(state, move)
        if method == ITS:
            tenure = min(settings.tenure, 1 + tally.region_size // 3)
            for i in (move.customer, move.partner):
                if i != NONE:
                    state.customers[i].tabu_until = tally.steps + 2 + below(rng, tenure)
        change += move.merit
        if change <= lowest:
            lowest, mark = change, tally.logged
    return int(mark)


@kernel
def _improve(state: State, among: Indices, count: int) -> bool:
    move = scan(state, among, count, SHIFTS | SWAPS, -ROUNDING * state.tally[0].cost)
    if move.customer != NONE:
        take(state, move)
    return move.customer != NONE


@kernel
def descend(state: State, sweeps: int) -> None:
    """Give each customer of the region its best desirable move, until none has one."""
    for _ in range(sweeps):
        place, moved = 0, False
        while place < state.tally[0].region_size and not halted(state.halt):
            moved |= _improve(state, state.region[place : place + 1], 1)
            place += 1
        if not moved:
            break


@kernel
def spill(state: State) -> None:
    """One greedy pass: the customers of overloaded sites go to the cheapest site with room.

    A closed site charges a customer its share of the fixed cost, as if it were to end half full.
    """
    tally, sites = state.tally[0], state.sites
    for i in range(len(state.customers)):
        customer, home, least = state.customers[i], NONE, math.inf
        source = sites[customer.site]
        for pair in range(customer.first, customer.last if source.load > source.capacity else 0):
            target, cost = sites[state.site[pair]], state.cost[pair]
            cost += 2 * opening(tally, source, target)[0] * customer.demand / target.capacity
            if cost < least and target.load + customer.demand <= target.capacity:
                home, least = state.site[pair], cost
        if home != NONE:
            make(state, i, home, NONE)


@kernel
def repair(state: State, rounds: int) -> None:
    """Push overloads away, under penalties that rise where they stay. Resets the penalties."""
    tally, sites = state.tally[0], state.sites
    for _ in range(rounds):
        if tally.overload == 0 or halted(state.halt):
            break
        for j in range(len(sites)):
            site = sites[j]
            for _attempt in range(site.count if site.load > site.capacity else 0):
                members = state.members[site.first : site.first + site.count]
                if not _improve(state, members, REPAIR_SCAN):
                    break
                if site.load <= site.capacity:
                    break
            if site.load > site.capacity:
                site.penalty *= REPAIR_GROWTH
    for j in range(len(sites)):
        sites[j].penalty = tally.base_penalty
