"""What one worker knows: a pseudo-solution, the best plan, and the indexes that keep moves O(1).

Customers, sites and totals are records, so that a kernel is handed few arrays and finds all that
it needs of a site in one place.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from sscflp.model import Floats, HaltedError, Indices, Ints, Stopped, Words

from ..compile.jit import entry
from ..problem.arrays import Problem

SA_N, SA_F, ITS = 0, 1, 2
NONE = -1

# numba's int() keeps an index at 32 bits, and a kernel would be compiled once for each width.
wide = cast(Callable[[Any], int], np.int64)

Record: TypeAlias = Any  # one element of the arrays below


def _record(whole: str, real: str) -> np.dtype[np.void]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


CUSTOMER = _record(
    "demand first last"  # its pairs are first to last − 1
    " site place"  # members[place] is this customer
    " best_site changed"  # changed: whether it has moved since the best plan was noted
    " enlisted tabu_until",  # enlisted: the last region that held it
    "paid cheapest",
)
SITE = _record(
    "capacity load count is_open"
    " first last"  # its stretch of `near` and of `members`
    " rule hold"  # FREE, OPEN or CLOSED: for good, and for this loop
    " enlisted by_cost",  # sites[k].by_cost is the site with the k-th lowest fixed cost
    "fixed_cost penalty",
)
TALLY = _record(
    "overload opened open_capacity demand min_open max_open stride"
    " logged changed region_size region_number"  # lengths of the lists, and the region's name
    " loops steps work",  # work counts the moves looked at, as a clock that repeats
    "cost best_cost"
    " base_penalty count_penalty"  # the first α, and the price of a site over max_open
    " mean_merit site_cost"  # the units of the two temperatures
    " bar",  # a trial that starts worse than this is dropped
)
SETTINGS = _record(
    "method loop_length tenure scan partners region parallel",  # region is 0 in the paper's loops
    "first_heat last_heat first_site_heat last_site_heat perturbation_share penalty penalty_growth",
)

Customers: TypeAlias = np.ndarray[Any, CUSTOMER]  # type: ignore[valid-type]
Sites: TypeAlias = np.ndarray[Any, SITE]  # type: ignore[valid-type]
Tally: TypeAlias = np.ndarray[Any, TALLY]  # type: ignore[valid-type]
Settings: TypeAlias = np.ndarray[Any, SETTINGS]  # type: ignore[valid-type]


class Lookup(NamedTuple):
    """The pairs, indexed for all workers."""

    slots: Indices  # per customer, a hash table from site to pair
    near: Indices  # per site, the customers that may use it, those that rank it highest first
    site_start: Ints


class State(NamedTuple):
    customers: Customers
    sites: Sites
    tally: Tally
    settings: Settings
    site: Indices  # per pair
    cost: Floats  # per pair
    slots: Indices
    near: Indices
    members: Indices  # per site, the customers that it serves
    region: Indices  # the customers that this loop works on
    changed: Indices
    log: Indices  # (customer, former site) per move, or (NONE, site) per opening or closing
    rng: Words
    halt: Ints


def index_pairs(problem: Problem, stopped: Stopped = bool) -> Lookup:
    customers, sites = len(problem.demand), len(problem.capacity)
    longest = int(np.diff(problem.start).max())
    # Either no two sites collide or half the slots are empty, so that every probe ends.
    stride = 1 << (min(sites, 2 * longest) - 1).bit_length()
    lookup = Lookup(
        np.full(customers * stride, NONE, np.int32),
        np.empty(len(problem.site), np.int32),
        np.concatenate([[0], np.cumsum(np.bincount(problem.site, minlength=sites))]),
    )
    filled = lookup.site_start.copy()
    for rank in range(longest):
        if stopped():
            raise HaltedError
        _fill(problem.start, problem.site, lookup, filled, stride, rank)
    return lookup


@entry
def _fill(start: Ints, site: Indices, lookup: Lookup, filled: Ints, stride: int, rank: int) -> None:
    """Enter the pair that has this rank in each customer's list."""
    for i in range(len(start) - 1):
        pair = start[i] + rank
        if pair < start[i + 1]:
            j = site[pair]
            lookup.near[filled[j]] = i
            filled[j] += 1
            slot = j & (stride - 1)
            while lookup.slots[i * stride + slot] != NONE:
                slot = (slot + 1) & (stride - 1)
            lookup.slots[i * stride + slot] = pair


def new_state(
    problem: Problem, lookup: Lookup, settings: Settings, rng: Words, halt: Ints
) -> State:
    """A state with no assignment yet: `moves.load` gives it one."""
    n, m = len(problem.demand), len(problem.capacity)
    customers, sites = np.zeros(n, CUSTOMER), np.zeros(m, SITE)
    customers["demand"] = problem.demand
    customers["first"], customers["last"] = problem.start[:-1], problem.start[1:]
    customers["cheapest"] = problem.cost[problem.start[:-1]]
    sites["first"], sites["last"] = lookup.site_start[:-1], lookup.site_start[1:]
    sites["capacity"], sites["fixed_cost"] = problem.capacity, problem.fixed_cost
    sites["by_cost"] = np.argsort(problem.fixed_cost, kind="stable")
    sites["rule"] = sites["hold"] = problem.state
    tally = np.zeros(3, TALLY)[1:2]  # padded, so that no other thread writes to its cache lines
    tally["demand"], tally["stride"] = problem.demand.sum(), len(lookup.slots) // n
    tally["min_open"], tally["max_open"] = problem.min_open, problem.max_open
    tally["best_cost"] = np.inf
    log_length = 8 * (min(int(settings["loop_length"][0]), 10**6) + n + m) + 4096
    return State(
        customers,
        sites,
        tally,
        settings,
        problem.site,
        problem.cost,
        lookup.slots,
        lookup.near,
        members=np.empty_like(lookup.near),
        region=np.empty(n, np.int32),
        changed=np.empty(n, np.int32),
        log=np.empty(2 * log_length, np.int32),
        rng=rng,
        halt=halt,
    )
