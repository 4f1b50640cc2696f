"""The paper's two update schemes and five perturbations.

A customer that may use none of the sites meant for it takes another, and opens it if need be.
"""

import math

from sscflp.model import Indices

from ..compile.jit import kernel
from ..compile.rng import below, uniform
from ..problem.arrays import CLOSED, FREE, OPEN
from .moves import assign, excess, flip, pair_cost
from .state import NONE, State, wide

CHEAPEST, NEWEST, RANDOM, LEAST_MERIT = 0, 1, 2, 3  # where a displaced customer goes
SHORTLIST = 32  # open and closed sites that compete in perturbations 4 and 5


@kernel
def _new_home(state: State, i: int, choice: int) -> int:
    """A site that is not held closed: open if possible, and the best by `choice`."""
    customer, home, least = state.customers[i], NONE, (4, 0.0)
    for pair in range(customer.first, customer.last):
        site = state.sites[state.site[pair]]
        tier, score = 1, state.cost[pair]
        if choice == LEAST_MERIT and least[0] == 1 and score >= least[1]:
            break
        if site.hold == CLOSED:
            continue
        if not site.is_open:
            tier, score = 3, score + site.fixed_cost
        elif choice == NEWEST and site.hold != site.rule:
            tier = 0
        elif choice == RANDOM:
            full = site.load + customer.demand > site.capacity
            tier, score = (2, site.fixed_cost) if full else (1, uniform(state.rng))
        elif choice == LEAST_MERIT:
            score += site.penalty * excess(site, customer.demand)
        if tier < least[0] or (tier == least[0] and score < least[1]):
            home, least = state.site[pair], (tier, score)
    return home


@kernel
def open_site(state: State, j: int) -> None:
    state.sites[j].hold = OPEN
    if not state.sites[j].is_open:
        flip(state, j)


@kernel
def vacate(state: State, choice: int) -> None:
    """Close the sites that are held closed, but for those that a customer cannot do without."""
    for j in range(len(state.sites)):
        site = state.sites[j]
        if site.hold != CLOSED or not site.is_open:
            continue
        for place in range(site.first + site.count - 1, site.first - 1, -1):
            i = wide(state.members[place])
            home = _new_home(state, i, choice)
            if home != NONE:
                if not state.sites[home].is_open:
                    flip(state, home)
                assign(state, i, home)
        if site.count == 0:
            flip(state, j)
        else:
            site.hold = FREE


@kernel
def _shuffle(state: State, is_open: int, out: Indices) -> int:
    """List the open, or the closed, sites that no rule fixes in random order, and count them."""
    count = 0
    for j in range(len(state.sites)):
        if state.sites[j].rule == FREE and state.sites[j].is_open == is_open:
            place = below(state.rng, count + 1)
            out[count] = out[place]
            out[place] = j
            count += 1
    return count


@kernel
def scatter(state: State, i: int) -> None:
    """Give a customer a random open site."""
    customer, seen, home = state.customers[i], 0, state.customers[i].site
    for pair in range(customer.first, customer.last):
        if state.sites[state.site[pair]].is_open:
            seen += 1
            if below(state.rng, seen) == 0:
                home = state.site[pair]
    assign(state, i, home)


@kernel
def update(state: State, scheme: int, scratch: Indices) -> None:
    if scheme == 1:
        for i in range(len(state.customers)):
            scatter(state, i)
    else:
        opened = scratch[: _shuffle(state, 1, scratch)]
        for k in range(len(opened) // 2):
            state.sites[opened[k]].hold = CLOSED
        vacate(state, RANDOM)
    state.tally[0].work += len(state.site)


@kernel
def _one_for_two(state: State, ones: Indices, twos: Indices, sign: int) -> tuple[int, int, int]:
    """The trade with the least change in fixed cost that leaves enough capacity.

    `sign` is 1 if the one opens and the two close, and −1 the other way round.
    """
    sites, spare = state.sites, state.tally[0].open_capacity - state.tally[0].demand
    trade, least = (NONE, NONE, NONE), math.inf
    for a in range(min(len(twos), SHORTLIST)):
        for b in range(a):
            for c in range(min(len(ones), SHORTLIST)):
                one, first, second = sites[ones[c]], sites[twos[a]], sites[twos[b]]
                change = sign * (one.fixed_cost - first.fixed_cost - second.fixed_cost)
                gained = sign * (one.capacity - first.capacity - second.capacity)
                if change < least and spare + gained >= 0:
                    trade, least = (wide(ones[c]), wide(twos[a]), wide(twos[b])), change
    return trade


@kernel
def perturb(state: State, kind: int, scratch: Indices) -> bool:
    """Perturbation 1 to 5, if it applies. The sites that it opens or closes are held so."""
    tally, sites, before = state.tally[0], state.sites, state.tally[0].logged
    opened = scratch[: _shuffle(state, 1, scratch)]
    closed = scratch[len(opened) :]
    closed = closed[: _shuffle(state, 0, closed)]
    may_open, may_close = tally.opened < tally.max_open, tally.opened > tally.min_open
    if kind == 1 and may_open and len(closed):
        j = wide(closed[0])
        open_site(state, j)
        for place in range(sites[j].first, sites[j].last):
            i = wide(state.near[place])
            customer = state.customers[i]
            fits = sites[j].load + customer.demand <= sites[j].capacity
            if fits and pair_cost(state, i, j) < customer.paid:
                assign(state, i, j)
    elif kind == 2 and may_close:
        for k in range(len(opened)):
            if sites[opened[k]].count == 1:
                sites[opened[k]].hold = CLOSED
                break
    elif kind == 3 and len(opened):
        for k in range(len(closed)):
            if sites[closed[k]].capacity >= sites[opened[0]].load:
                open_site(state, wide(closed[k]))
                sites[opened[0]].hold = CLOSED
                break
    elif (kind == 4 and may_close) or (kind == 5 and may_open):
        ones, twos = (closed, opened) if kind == 4 else (opened, closed)
        for j in _one_for_two(state, ones, twos, 1 if kind == 4 else -1):
            if j != NONE and sites[j].is_open:
                sites[j].hold = CLOSED
            elif j != NONE:
                open_site(state, j)
    vacate(state, CHEAPEST if kind == 2 else NEWEST)
    return bool(tally.logged > before)
