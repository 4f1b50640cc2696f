"""The tuned presets' perturbation: trade up to two open sites for up to two closed ones nearby."""

import math
from typing import TypeAlias

from ..compile.jit import kernel
from ..compile.rng import below, uniform
from ..problem.arrays import CLOSED, FREE
from .moves import assign, pair_cost
from .perturbations import LEAST_MERIT, open_site, vacate
from .region import enlist, neighbours
from .state import NONE, State, wide

Trade: TypeAlias = tuple[int, int, int, int]  # two sites that open and two that close, or NONE

NO_TRADE = (NONE, NONE, NONE, NONE)
TRADES = ((1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (2, 1), (1, 2), (2, 2))  # (closed, opened)
RIVALS = 32  # trades that compete, at most; a random number of them, so that any may win
ATTEMPTS = 30  # draws, and four more per rival
FAR = 0.15  # the chance that a site is picked around another customer
PICK = 0.3  # the chance that each site in a customer's list, cheapest first, is the one


@kernel
def _nearby(state: State, i: int, is_open: bool, taken: int) -> int:
    """A random open, or closed, site that no rule fixes, most often a cheap one for customer i."""
    rng = state.rng
    customer = state.customers[below(rng, len(state.customers)) if uniform(rng) < FAR else i]
    found = NONE
    for pair in range(customer.first, customer.last):
        j = state.site[pair]
        if state.sites[j].is_open == is_open and state.sites[j].rule == FREE and j != taken:
            found = j
            if uniform(rng) < PICK:
                break
    return found


@kernel
def _draw(state: State) -> Trade:
    """A random trade within the limits on sites that leaves enough capacity, or NO_TRADE."""
    tally, rng = state.tally[0], state.rng
    closes, opens = TRADES[below(rng, len(TRADES))]
    i, count = below(rng, len(state.customers)), tally.opened + opens - closes
    if count < tally.min_open or count > max(tally.max_open, tally.opened):
        return NO_TRADE
    new = _nearby(state, i, False, NONE) if opens else NONE
    old = _nearby(state, i, True, NONE) if closes else NONE
    trade = (
        new,
        _nearby(state, i, False, new) if opens == 2 else NONE,
        old,
        _nearby(state, i, True, old) if closes == 2 else NONE,
    )
    gained, found = 0, 0
    for j in trade:
        if j != NONE:
            gained += (1 - 2 * state.sites[j].is_open) * state.sites[j].capacity
            found += 1
    enough = gained >= min(0, tally.demand - tally.open_capacity)
    return trade if enough and found == closes + opens else NO_TRADE


@kernel
def _estimate(state: State, trade: Trade) -> float:
    """The change in cost if the other sites had room, plus a price on the capacity given up."""
    sites, change, lost, price = state.sites, 0.0, 0, 0.0
    for j in trade:
        if j == NONE:
            continue
        site = sites[j]
        if site.is_open:
            change, lost = change - site.fixed_cost, lost + site.load
            price = max(price, site.fixed_cost / max(1, site.capacity))
            for place in range(site.first, site.first + site.count):
                customer = state.customers[state.members[place]]
                for pair in range(customer.first, customer.last):
                    k = state.site[pair]
                    stays = sites[k].is_open and k != trade[2] and k != trade[3]
                    if stays or k == trade[0] or k == trade[1]:
                        break
                change += state.cost[pair] - customer.paid
        else:
            change, lost, room = change + site.fixed_cost, lost - site.capacity, site.capacity
            for place in range(site.first, min(site.last, site.first + neighbours(state))):
                i = wide(state.near[place])
                customer = state.customers[i]
                gain = customer.paid - pair_cost(state, i, j)
                if gain > 0 and customer.demand <= room:
                    room -= customer.demand
                    if customer.site != trade[2] and customer.site != trade[3]:
                        change -= gain
    state.tally[0].work += 4 * neighbours(state)
    return float(change + price * max(0, lost))


@kernel
def trade_sites(state: State) -> bool:
    """Make the best-looking of a few trades, hold its sites, and enlist their customers."""
    best, least, rivals = NO_TRADE, math.inf, 1 + below(state.rng, RIVALS)
    for _ in range(ATTEMPTS + 4 * rivals):
        trade = _draw(state)
        if trade == NO_TRADE:
            continue
        change = _estimate(state, trade)
        if change < least:
            best, least = trade, change
        rivals -= 1
        if rivals == 0:
            break
    for j in best:
        if j != NONE:
            if state.sites[j].is_open:
                state.sites[j].hold = CLOSED
            else:
                open_site(state, j)
            enlist(state, j, len(state.customers))
    vacate(state, LEAST_MERIT)
    return least < math.inf


@kernel
def crowd(state: State, i: int) -> None:
    """Move a customer to another open site nearby, whether or not it has room."""
    j = _nearby(state, i, True, state.customers[i].site)
    if j != NONE and pair_cost(state, i, j) < math.inf:
        assign(state, i, j)
