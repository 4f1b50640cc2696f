"""The customers that a loop works on: all, or those around the sites that it has touched."""

from ..compile.jit import kernel
from .state import Record, State

NEAR = 12  # customers of other sites that join a region with each site, at least


@kernel
def clear_region(tally: Record) -> None:
    tally.region_size = 0
    tally.region_number += 1


@kernel
def enlist_all(state: State) -> None:
    for i in range(len(state.customers)):
        state.region[i] = i
    state.tally[0].region_size = len(state.customers)


@kernel
def neighbours(state: State) -> int:
    """How many of the customers that like a site most count as near it."""
    return int(max(NEAR, 2 * len(state.customers) // state.tally[0].opened))


@kernel
def enlist(state: State, j: int, limit: int) -> None:
    """Add a site's customers and those who like it most, while the region is below `limit`."""
    tally, site = state.tally[0], state.sites[j]
    if site.enlisted == tally.region_number or tally.region_size >= limit:
        return
    site.enlisted = tally.region_number
    near = min(site.last - site.first, neighbours(state))
    for k in range(site.count + near):
        place = site.first + k
        i = state.members[place] if k < site.count else state.near[place - site.count]
        customer = state.customers[i]
        if customer.enlisted != tally.region_number and tally.region_size < limit:
            customer.enlisted = tally.region_number
            state.region[tally.region_size] = i
            tally.region_size += 1
