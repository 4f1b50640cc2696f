"""Shifts and swaps: their merit, making them and taking them back, each in constant time.

A site that loses its last customer closes, unless it is held open or `min_open` needs it.
"""

import math

from sscflp.model import Ints

from ..compile.jit import entry, kernel
from ..problem.arrays import CLOSED, FREE, OPEN
from .state import NONE, Record, State, wide


@kernel
def pair_cost(state: State, i: int, j: int) -> float:
    """inf if customer i may not use site j."""
    stride = state.tally[0].stride
    slot = j & (stride - 1)
    while True:
        pair = state.slots[i * stride + slot]
        if pair == NONE:
            return math.inf
        if state.site[pair] == j:
            return float(state.cost[pair])
        slot = (slot + 1) & (stride - 1)


@kernel
def excess(site: Record, added: int) -> int:
    """The change in a site's overload when its load grows by `added`."""
    over = site.load - site.capacity
    return int(max(over + added, 0) - max(over, 0))


@kernel
def transfer(source: Record, target: Record, amount: int) -> tuple[float, int]:
    """The change in penalty and in overload when `amount` goes from one site to another."""
    here, there = excess(source, -amount), excess(target, amount)
    return source.penalty * here + target.penalty * there, here + there


@kernel
def opening(tally: Record, source: Record, target: Record) -> tuple[float, int]:
    """A shift's change in fixed cost, inf if a rule bars it, and in the number of open sites."""
    opens = 1 - target.is_open
    closes = source.count == 1 and source.hold != OPEN and tally.opened + opens > tally.min_open
    if opens and (target.hold == CLOSED or (tally.opened >= tally.max_open and not closes)):
        return math.inf, 0
    return opens * target.fixed_cost - closes * source.fixed_cost, opens - closes


@kernel
def is_feasible(tally: Record) -> bool:
    return bool(tally.overload == 0 and tally.opened <= tally.max_open)


@kernel
def value(state: State) -> float:
    """Cost plus penalties."""
    tally = state.tally[0]
    total = tally.cost + tally.count_penalty * max(0, tally.opened - tally.max_open)
    if tally.overload:
        for j in range(len(state.sites)):
            site = state.sites[j]
            total += site.penalty * max(0, site.load - site.capacity)
    return float(total)


@kernel
def _log(state: State, i: int, j: int) -> None:
    tally = state.tally[0]
    if tally.logged < len(state.log):
        state.log[tally.logged], state.log[tally.logged + 1] = i, j
    tally.logged += 2


@kernel
def flip(state: State, j: int) -> None:
    """Open a closed site, or close an empty one."""
    tally, site = state.tally[0], state.sites[j]
    sign = 1 - 2 * site.is_open
    site.is_open += sign
    tally.opened += sign
    tally.open_capacity += sign * site.capacity
    tally.cost += sign * site.fixed_cost
    _log(state, NONE, j)


@kernel
def assign(state: State, i: int, j: int) -> None:
    """Move a customer, and leave every site as open or closed as it was."""
    tally, customer = state.tally[0], state.customers[i]
    source, target = state.sites[customer.site], state.sites[j]
    _log(state, i, customer.site)
    tally.overload += excess(source, -customer.demand)
    source.load -= customer.demand
    source.count -= 1
    last = state.members[source.first + source.count]
    state.members[customer.place] = last
    state.customers[last].place = customer.place
    tally.overload += excess(target, customer.demand)
    target.load += customer.demand
    customer.site, customer.place = j, target.first + target.count
    target.count += 1
    state.members[customer.place] = i
    paid = pair_cost(state, i, j)
    tally.cost += paid - customer.paid
    customer.paid = paid
    if not customer.changed:
        customer.changed = 1
        state.changed[tally.changed] = i
        tally.changed += 1


@kernel
def note_best(state: State) -> None:
    """Remember a new best plan, by copying only the customers that have moved since the last."""
    tally = state.tally[0]
    if is_feasible(tally) and tally.cost < tally.best_cost:
        tally.best_cost = tally.cost
        for k in range(tally.changed):
            customer = state.customers[state.changed[k]]
            customer.best_site, customer.changed = customer.site, 0
        tally.changed = 0


@kernel
def make(state: State, i: int, j: int, partner: int) -> None:
    """Move customer i to site j, and its partner, if it has one, the other way."""
    tally, former = state.tally[0], state.customers[i].site
    source = state.sites[former]
    if not state.sites[j].is_open:
        flip(state, j)
    assign(state, i, j)
    if partner != NONE:
        assign(state, partner, former)
    elif source.count == 0 and source.hold != OPEN and tally.opened > tally.min_open:
        flip(state, former)
    note_best(state)


@kernel
def rewind(state: State, mark: int) -> None:
    """Take back all since `logged` was `mark`. If the log has overflowed, the moves stand."""
    tally = state.tally[0]
    if tally.logged > len(state.log):
        return
    for k in range(tally.logged - 2, mark - 2, -2):
        tally.logged = k
        i, j = wide(state.log[k]), wide(state.log[k + 1])
        if i == NONE:
            flip(state, j)
        else:
            assign(state, i, j)
    tally.logged = mark


@kernel
def _is_spare(site: Record) -> bool:
    return bool(site.count == 0 and site.hold != OPEN and site.rule == FREE)


@kernel
def _open_spares(state: State, wanted: int) -> None:
    """Of the sites that nothing needs, leave open the cheapest. In a tie, an open one stays."""
    sites, price, seen = state.sites, math.inf, 0
    for rank in range(len(sites)):
        site = sites[sites[rank].by_cost]
        seen += _is_spare(site)
        if seen == wanted:
            price = site.fixed_cost
            break
    for j in range(len(sites)):
        if _is_spare(sites[j]):
            cost = sites[j].fixed_cost
            if cost != price and sites[j].is_open != (cost < price):
                flip(state, j)
            wanted -= sites[j].is_open
    for j in range(len(sites)):
        change = 1 - 2 * sites[j].is_open
        if wanted * change > 0 and sites[j].fixed_cost == price and _is_spare(sites[j]):
            flip(state, j)
            wanted -= change


@kernel
def settle(state: State) -> None:
    """Leave open the sites that are used or held, and the cheapest others that `min_open` needs."""
    tally, sites, needed = state.tally[0], state.sites, 0
    for j in range(len(sites)):
        needed += sites[j].count > 0 or sites[j].hold == OPEN
    for j in range(len(sites)):
        stays = sites[j].count > 0 or sites[j].hold == OPEN
        if sites[j].is_open != stays and (stays or needed >= tally.min_open):
            flip(state, j)
    if needed < tally.min_open:
        _open_spares(state, tally.min_open - needed)


@entry
def load(state: State, assignment: Ints) -> float:
    """Make this the current solution, with all totals summed afresh. Returns its value."""
    tally, sites = state.tally[0], state.sites
    tally.cost = tally.overload = tally.opened = tally.open_capacity = 0
    for j in range(len(sites)):
        sites[j].load = sites[j].count = sites[j].is_open = 0
    for i in range(len(assignment)):
        customer, site = state.customers[i], sites[assignment[i]]
        customer.site, customer.place = assignment[i], site.first + site.count
        customer.paid, customer.changed = pair_cost(state, i, customer.site), 1
        state.members[customer.place] = state.changed[i] = i
        tally.cost += customer.paid
        tally.overload += excess(site, customer.demand)
        site.load += customer.demand
        site.count += 1
    tally.changed = len(assignment)
    settle(state)
    note_best(state)
    return value(state)
