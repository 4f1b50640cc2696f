"""The tuned presets' perturbation: trade up to two open sites for up to two closed ones nearby."""

import numpy as np

from ..jit import kernel
from ..problem import CLOSED, FREE
from ..rng import below, uniform
from .perturbations import LEAST_MERIT, open_site, vacate
from .region import enlist
from .state import NONE, State

TRADES = ((1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (2, 1), (1, 2), (2, 2))  # (closed, opened)
ATTEMPTS = 30
FAR = 0.15  # the chance that a site is picked around another customer
PICK = 0.3  # the chance that each site in a customer's list, cheapest first, is the one


@kernel
def _nearby(state: State, i: int, is_open: int, taken: int) -> int:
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
def trade_sites(state: State) -> bool:
    """Make a trade that leaves enough capacity, hold its sites, and enlist their customers."""
    tally, sites, rng = state.tally[0], state.sites, state.rng
    for _ in range(ATTEMPTS):
        closes, opens = TRADES[below(rng, len(TRADES))]
        i, count = below(rng, len(state.customers)), tally.opened + opens - closes
        if count < tally.min_open or count > max(tally.max_open, tally.opened):
            continue
        none, yes, no = np.int64(NONE), np.int64(1), np.int64(0)
        old = _nearby(state, i, yes, none) if closes else none
        new = _nearby(state, i, no, none) if opens else none
        trade = (
            new,
            _nearby(state, i, no, new) if opens == 2 else none,
            old,
            _nearby(state, i, yes, old) if closes == 2 else none,
        )
        gained, found = 0, 0
        for j in trade:
            if j != NONE:
                gained += (1 - 2 * sites[j].is_open) * sites[j].capacity
                found += 1
        if found < closes + opens or gained < min(0, tally.demand - tally.open_capacity):
            continue
        for j in trade:
            if j != NONE:
                if sites[j].is_open:
                    sites[j].hold = CLOSED
                else:
                    open_site(state, j)
                enlist(state, j, len(state.customers))
        vacate(state, np.int64(LEAST_MERIT))
        return True
    return False
