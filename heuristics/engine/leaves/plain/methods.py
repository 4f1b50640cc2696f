"""Look for a good assignment on one set of open sites."""

import math

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ....compile.rng import stream
from ....problem.arrays import Plan
from ...policy.sizes import SIZES
from .annealing import Schedule, anneal
from .beam import affordable, sweep
from .beliefs import Beliefs, propagate
from .filling import FAR, Rounding, fill_in_order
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
WASTE_PRICE = 0.6, 1.0  # the price of a site's share of the spare room, in packing costs per site
MOST_PACKING = 0.005  # of the bound: a filling beats annealing up to this packing cost
BULKY, OUTSIZED = 0.04, 4  # a bulky customer has this share of a site, and so many mean demands


def by_annealing(
    sub: Subproblem,
    moves: int,
    focused: bool,
    rng: np.random.Generator,
    halt: Ints,
    quick: bool = False,
) -> Plan:
    """`moves` is per customer. A `focused` search leaves alone those who are far from a tie.

    It starts from prices that spread the spare room over all sites. The true ones gather it at a
    few, and overloads would have to travel there.
    """
    if sub.decided:
        return only_plan(sub)
    sites, mean = int(sub.sites[-1]) + 1, int(sub.problem.demand.mean())
    margin = min(mean, max(0, sub.spare * 4 // 5 // len(sub.sites)))
    price = prices(sub, sites, halt, margin, quick)
    if price is None and (price := prices(sub, sites, halt)) is None:
        return Plan()
    if halt[0]:  # what follows cannot be stopped, and takes a while on a huge instance
        return Plan()
    reduced = _reduced_costs(sub, price)
    # The customers nearest to a tie set the scale of the moves that balance the loads.
    regret = sub.least(np.where(reduced > 1e-9 * reduced.mean(), reduced, np.inf))
    regret = np.sort(regret[regret < np.inf])[: 4 * len(sub.sites)]
    temperature = float(regret.mean()) / 2 if len(regret) else 1.0
    crowded = len(sub.customers) > SIZES.focusable * len(sub.sites)
    reach = FOCUS * temperature if focused and crowded else math.inf
    sub = sub.keeping(best_pairs(sub.problem, reduced, reach, reach))
    if sub.decided:
        return only_plan(sub)
    problem = sub.problem
    start = np.flatnonzero(_reduced_costs(sub, price) == 0)
    start = start[np.searchsorted(start, problem.start[:-1])]
    penalty = price[sub.sites] + 4 * temperature / problem.demand.mean()
    moves *= len(start)
    found, pairs = anneal(
        problem, sub.columns, start, Schedule(penalty, temperature, moves, stream(rng)), halt
    )
    return Plan(*sub.completed(pairs)) if found else Plan()


def temperature_for(
    sub: Subproblem, appraisal: Appraisal, cost: float, rng: np.random.Generator
) -> float:
    """For beliefs that are to improve on a plan of this cost."""
    packing, known = appraisal.packing, cost - appraisal.linear
    spread = max(packing, min(known / 2, 2 * packing), 1e-6 * abs(appraisal.bound), 1e-100)
    return rng.uniform(*WARMTH) * spread / len(sub.sites)


def by_beliefs(
    sub: Subproblem,
    appraisal: Appraisal,
    temperature: float,
    widths: list[int],
    rng: np.random.Generator,
    halt: Ints,
    sweeps: int = SWEEPS,
) -> Plan:
    """Propagate beliefs once, and run a beam of each width in an order of its own."""
    price, base, state = appraisal.price, np.zeros(len(sub.plan)), stream(rng)
    base[sub.customers] = sub.least(sub.priced(price))
    reduced = _reduced_costs(sub, price)
    sub = sub.keeping(best_pairs(sub.problem, reduced, WORTH * temperature, SURE * temperature))
    if not sub.decided:
        prior = np.exp(-reduced[sub.pairs] / temperature)
        surprise = (appraisal.multipliers - base)[sub.customers] / temperature
        belief = prior * np.exp(-np.clip(surprise, -SURE, SURE))[sub.owner]
        decay = price[sub.sites] / temperature
        propagate(sub.problem, sub.columns, Beliefs(prior, belief, decay), sweeps, state, halt)
        sub = sub.keeping(sub.shares(belief) > UNLIKELY)
        belief = belief[sub.pairs]
    if sub.decided:
        return only_plan(sub)

    price = price.copy()
    price[sub.sites[sub.roomy]] = 0  # the beam does not charge these for unused room
    reduced, best = sub.priced(price) - base[sub.customers][sub.owner], Plan()
    for width in widths:
        route = plan_route(sub.problem, sub.columns, sub.shares(belief), 1, state)
        # Dearer unused room steers a beam away from dead ends.
        dearer = 0.3 * temperature * (best.assignment is None) * rng.integers(2)
        scores = belief_scores(route, reduced, belief, price[sub.sites] + dearer, temperature)
        _, found, pairs = sweep(sub.problem, route, scores, affordable(route, width), halt)
        if found and (new := Plan(*sub.completed(pairs))).cost < best.cost:
            best = new
    return best


def suits_filling(sub: Subproblem, appraisal: Appraisal) -> bool:
    crowded = len(sub.plan) >= SIZES.fillable * len(sub.sites)
    return crowded and appraisal.packing <= MOST_PACKING * appraisal.bound


def by_filling(
    sub: Subproblem,
    appraisal: Appraisal,
    rng: np.random.Generator,
    halt: Ints,
    persist: bool = False,
) -> Plan:
    """Round the transport problem site by site: quick, at any size and with little spare room.

    With `persist`, a failure has the cost inf but still a plan, which overloads some sites.
    """
    if sub.decided or halt[0]:
        return only_plan(sub) if sub.decided else Plan()
    reduced = _reduced_costs(sub, appraisal.price)
    sub = sub.keeping(best_pairs(sub.problem, reduced, np.inf, np.inf))
    if sub.decided:
        return only_plan(sub)
    problem, reduced = sub.problem, reduced[sub.pairs]
    network = new_network(problem, appraisal.price[sub.sites])
    balance(problem, network, FAR, halt)
    if (allowed := _placing_bulky(sub, network.flow)) is not None:
        price = appraisal.price.copy()
        price[sub.sites] = network.price
        if not (placed := sub.keeping(allowed)).decided:
            sub, problem, reduced = placed, placed.problem, reduced[placed.pairs]
            network = new_network(problem, price[sub.sites])
            balance(problem, network, FAR, halt)
    packing = max(appraisal.packing, 1e-6 * appraisal.bound, 1e-100) / len(sub.sites)
    chance = sub.shares(np.maximum(packing / (packing + reduced / 2), 1e-30) ** 4)
    order = outwards(problem, sub.columns, chance, int(network.excess.argmin()), stream(rng))
    waste_price = rng.uniform(*WASTE_PRICE) * packing
    inwards = order[::-1].copy()
    fits, pairs = fill_in_order(
        problem, sub.columns, network, Rounding(inwards, waste_price, persist), halt
    )
    if fits:
        return Plan(*sub.completed(pairs))
    return Plan(assignment=sub.completed(pairs)[1] if persist and pairs.min() >= 0 else None)


def _placing_bulky(sub: Subproblem, flow: Ints) -> Bools | None:
    """The pairs that remain if each bulky customer goes where most of it flows; None if none is.

    A site's knapsack would pass such a customer on, until its last site had to throw out the rest.
    """
    problem, allowed = sub.problem, np.ones(len(flow), np.bool_)
    least = max(BULKY * np.median(problem.capacity), OUTSIZED * problem.demand.mean())
    bulky, room = np.flatnonzero(problem.demand > least), problem.capacity.copy()
    for i in bulky[np.argsort(-problem.demand[bulky], kind="stable")]:
        own = np.arange(problem.start[i], problem.start[i + 1])
        if len(fitting := own[room[problem.site[own]] >= problem.demand[i]]):
            pair = fitting[flow[fitting].argmax()]
            allowed[own] = own == pair
            room[problem.site[pair]] -= problem.demand[i]
    return None if allowed.all() else allowed


def only_plan(sub: Subproblem) -> Plan:
    """Of a problem that is decided."""
    return Plan(sub.cost, sub.plan if sub.cost < math.inf else None)


def _reduced_costs(sub: Subproblem, price: Floats) -> Floats:
    priced = sub.priced(price)
    return priced - sub.least(priced)[sub.owner]
