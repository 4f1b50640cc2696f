"""Look for a good assignment on one set of open sites."""

import math
from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...compile.rng import stream
from .annealing import anneal
from .beam import affordable, sweep
from .beliefs import propagate
from .filling import FAR, fill_in_order
from .reduction import best_pairs
from .route import outwards, plan_route
from .scoring import belief_scores
from .subproblem import Appraisal, Subproblem, prices
from .transport import balance, new_network

WORTH = 12  # temperatures: a pair with a higher reduced cost is no candidate
SURE = 25  # temperatures: nor is it even a second choice
UNLIKELY = 1e-4
SWEEPS = 150
WARMTH = 0.35, 0.7  # the temperature, in what packing adds to the linear bound per site
FOCUS = 80  # temperatures: a focused annealing leaves out the pairs beyond
THRIFT = 0.6, 1.0  # the price of a site's share of the spare room, in packing costs per site
# A filling beats annealing from this many customers per site, and up to this share of packing cost.
FILLABLE, MOST_PACKING = 4, 0.005
BULKY, OUTSIZED = 0.04, 4  # a bulky customer has this share of a site, and so many mean demands
CROWDED = 15  # customers per site, below which it needs them all


class Found(NamedTuple):
    cost: float = math.inf
    plan: Ints | None = None


def by_annealing(
    left: Subproblem,
    moves: int,
    focused: bool,
    rng: np.random.Generator,
    halt: Ints,
    quick: bool = False,
) -> Found:
    """`moves` is per customer. A `focused` search leaves alone those who are far from a tie.

    It starts from prices that spread the spare room over all sites. The true ones gather it at a
    few, and overloads would have to travel there.
    """
    if left.decided:
        return only_plan(left)
    sites, mean = int(left.sites[-1]) + 1, int(left.problem.demand.mean())
    margin = min(mean, max(0, left.spare * 4 // 5 // len(left.sites)))
    price = prices(left, sites, halt, margin, quick)
    if price is None and (price := prices(left, sites, halt)) is None:
        return Found()
    if halt[0]:  # what follows cannot be stopped, and takes a while on a huge instance
        return Found()
    reduced = _reduced_costs(left, price)
    # The customers nearest to a tie set the scale of the moves that balance the loads.
    regret = left.least(np.where(reduced > 1e-9 * reduced.mean(), reduced, np.inf))
    regret = np.sort(regret[regret < np.inf])[: 4 * len(left.sites)]
    temperature = float(regret.mean()) / 2 if len(regret) else 1.0
    crowded = len(left.customers) > CROWDED * len(left.sites)
    reach = FOCUS * temperature if focused and crowded else math.inf
    left = left.keeping(best_pairs(left.problem, reduced, reach, reach))
    if left.decided:
        return only_plan(left)
    problem = left.problem
    start = np.flatnonzero(_reduced_costs(left, price) == 0)
    start = start[np.searchsorted(start, problem.start[:-1])]
    penalty = price[left.sites] + 4 * temperature / problem.demand.mean()
    moves *= len(start)
    found, pairs = anneal(
        problem, left.columns, start, penalty, temperature, moves, stream(rng), halt
    )
    return Found(*left.completed(pairs)) if found else Found()


def temperature_for(
    left: Subproblem, appraisal: Appraisal, cost: float, rng: np.random.Generator
) -> float:
    """For beliefs that are to improve on a plan of this cost."""
    packing, known = appraisal.packing, cost - appraisal.linear
    spread = max(packing, min(known / 2, 2 * packing), 1e-6 * abs(appraisal.bound), 1e-100)
    return rng.uniform(*WARMTH) * spread / len(left.sites)


def by_beliefs(
    left: Subproblem,
    appraisal: Appraisal,
    temperature: float,
    widths: list[int],
    rng: np.random.Generator,
    halt: Ints,
    sweeps: int = SWEEPS,
) -> Found:
    """Propagate beliefs once, and run a beam of each width in an order of its own."""
    price, base, state = appraisal.price, np.zeros(len(left.plan)), stream(rng)
    base[left.customers] = left.least(left.priced(price))
    reduced = _reduced_costs(left, price)
    left = left.keeping(best_pairs(left.problem, reduced, WORTH * temperature, SURE * temperature))
    if not left.decided:
        prior = np.exp(-reduced[left.pairs] / temperature)
        surprise = (appraisal.multipliers - base)[left.customers] / temperature
        belief = prior * np.exp(-np.clip(surprise, -SURE, SURE))[left.owner]
        decay = price[left.sites] / temperature
        propagate(left.problem, left.columns, prior, belief, decay, sweeps, state, halt)
        left = left.keeping(left.shares(belief) > UNLIKELY)
        belief = belief[left.pairs]
    if left.decided:
        return only_plan(left)

    price = price.copy()
    price[left.sites[left.roomy]] = 0  # the beam does not charge these for unused room
    reduced, best = left.priced(price) - base[left.customers][left.owner], Found()
    for width in widths:
        route = plan_route(left.problem, left.columns, left.shares(belief), 1, state)
        # Dearer unused room steers a beam away from dead ends.
        dearer = 0.3 * temperature * (best.plan is None) * rng.integers(2)
        scores = belief_scores(route, reduced, belief, price[left.sites] + dearer, temperature)
        _, found, pairs = sweep(left.problem, route, scores, affordable(route, width), halt)
        if found and (new := Found(*left.completed(pairs))).cost < best.cost:
            best = new
    return best


def suits_filling(left: Subproblem, appraisal: Appraisal) -> bool:
    crowded = len(left.plan) >= FILLABLE * len(left.sites)
    return crowded and appraisal.packing <= MOST_PACKING * appraisal.bound


def by_filling(
    left: Subproblem,
    appraisal: Appraisal,
    rng: np.random.Generator,
    halt: Ints,
    persist: bool = False,
) -> Found:
    """Round the transport problem site by site: quick, at any size and with little spare room.

    With `persist`, a failure has the cost inf but still a plan, which overloads some sites.
    """
    if left.decided or halt[0]:
        return only_plan(left) if left.decided else Found()
    reduced = _reduced_costs(left, appraisal.price)
    left = left.keeping(best_pairs(left.problem, reduced, np.inf, np.inf))
    if left.decided:
        return only_plan(left)
    problem, reduced = left.problem, reduced[left.pairs]
    network = new_network(problem, appraisal.price[left.sites])
    balance(problem, network, FAR, halt)
    if (allowed := _placing_bulky(left, network.flow)) is not None:
        price = appraisal.price.copy()
        price[left.sites] = network.price
        if not (placed := left.keeping(allowed)).decided:
            left, problem, reduced = placed, placed.problem, reduced[placed.pairs]
            network = new_network(problem, price[left.sites])
            balance(problem, network, FAR, halt)
    packing = max(appraisal.packing, 1e-6 * appraisal.bound, 1e-100) / len(left.sites)
    chance = left.shares(np.maximum(packing / (packing + reduced / 2), 1e-30) ** 4)
    order = outwards(problem, left.columns, chance, int(network.excess.argmin()), stream(rng))
    thrift = rng.uniform(*THRIFT) * packing
    inwards = order[::-1].copy()
    fits, pairs = fill_in_order(problem, left.columns, network, inwards, thrift, persist, halt)
    if fits:
        return Found(*left.completed(pairs))
    return Found(plan=left.completed(pairs)[1] if persist and pairs.min() >= 0 else None)


def _placing_bulky(left: Subproblem, flow: Ints) -> Bools | None:
    """The pairs that remain if each bulky customer goes where most of it flows; None if none is.

    A site's knapsack would pass such a customer on, until its last site had to throw out the rest.
    """
    problem, allowed = left.problem, np.ones(len(flow), np.bool_)
    least = max(BULKY * np.median(problem.capacity), OUTSIZED * problem.demand.mean())
    bulky, room = np.flatnonzero(problem.demand > least), problem.capacity.copy()
    for i in bulky[np.argsort(-problem.demand[bulky], kind="stable")]:
        own = np.arange(problem.start[i], problem.start[i + 1])
        if len(fitting := own[room[problem.site[own]] >= problem.demand[i]]):
            pair = fitting[flow[fitting].argmax()]
            allowed[own] = own == pair
            room[problem.site[pair]] -= problem.demand[i]
    return None if allowed.all() else allowed


def only_plan(left: Subproblem) -> Found:
    """Of a problem that is decided."""
    return Found(left.cost, left.plan if left.cost < math.inf else None)


def _reduced_costs(left: Subproblem, price: Floats) -> Floats:
    priced = left.priced(price)
    return priced - left.least(priced)[left.owner]
