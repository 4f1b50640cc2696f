"""The price of room at each site, when customers may be split.

Shortest paths give it exactly. On a large problem, following the overloads is quicker: it balances
neighbours, but leaves whole districts a little too full. With each customer spread over its sites
by a soft minimum the loads are smooth in the prices, and Newton's method moves that demand across
any distance.
"""

from functools import partial

import numpy as np

from sscflp.model import Floats, Ints

from ....problem.arrays import Problem
from ...policy.sizes import SIZES
from .transport import balance, new_network, rough_prices

ROUNDS = 150  # of following the overloads
STAGES, STEPS = 8, 2  # of Newton's method; each stage chooses its pairs anew
BALANCED = 0.02  # of a customer: loads this close to their capacities will do
BLURS = 0.5, 0.15, 0.05, 0.015  # of the regret
REACH = 8  # blurs: pairs further from a customer's best are left out


def room_prices(problem: Problem, halt: Ints) -> Floats | None:
    """For a reduced problem. None if the demand is shown not to fit."""
    customers, sites = len(problem.demand), len(problem.capacity)
    slow = customers * len(problem.site) > SIZES.path_work and customers > SIZES.blurrable * sites
    if slow or customers * sites > SIZES.path_pairs:
        return _by_newton(problem, halt)
    network = new_network(problem, np.zeros(sites))
    return network.price if balance(problem, network, sites, halt) else None


def rough(problem: Problem, halt: Ints, rounds: int = ROUNDS) -> Floats:
    return rough_prices(problem, _regret(problem) / 10, rounds, halt)


def _by_newton(problem: Problem, halt: Ints) -> Floats:
    """A wide blur settles the districts, and narrower ones then settle the neighbours."""
    crowded = len(problem.demand) >= SIZES.blurrable * len(problem.capacity)
    price = first = rough(problem, halt, ROUNDS // 2 if crowded else 4 * ROUNDS)
    regret = _regret(problem)
    for blur in (share * regret for share in BLURS if regret):
        for _ in range(STAGES):
            before, price = price, _sharpened(problem, price, blur, halt)
            if np.ptp(price - before) < REACH * blur / 2:  # so no pair left out has come near
                break
    return price if halt[0] else max(first, price, key=partial(_dual_value, problem))


def _dual_value(problem: Problem, price: Floats) -> float:
    priced = problem.cost + price[problem.site] * np.repeat(problem.demand, np.diff(problem.start))
    paid = np.minimum.reduceat(priced, problem.start[:-1])
    return float(paid.sum() - (price * problem.capacity).sum())


def _regret(problem: Problem) -> float:
    """The mean gap between a customer's two cheapest sites, per unit of demand."""
    first = problem.start[:-1]
    return float((problem.cost[first + 1] - problem.cost[first]).sum() / problem.demand.sum())


def _sharpened(problem: Problem, price: Floats, blur: float, halt: Ints) -> Floats:
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    if halt[0]:
        return price
    first, demand, capacity = problem.start[:-1], problem.demand * 1.0, problem.capacity
    owner = np.repeat(np.arange(len(first)), np.diff(problem.start))
    rate = problem.cost / demand[owner]
    priced = rate + price[problem.site]
    near = priced <= np.minimum.reduceat(priced, first)[owner] + REACH * blur
    rate, site, owner = rate[near], problem.site[near], owner[near]
    first = np.searchsorted(owner, np.arange(len(first)))

    def smoothed(price: Floats) -> tuple[float, Floats]:
        """The dual value, and each pair's share of its customer."""
        priced = rate + price[site]
        least = np.minimum.reduceat(priced, first)
        weight = np.exp((least[owner] - priced) / blur)
        total = np.add.reduceat(weight, first)
        value = (demand * (least - blur * np.log(total))).sum() - (price * capacity).sum()
        return float(value), weight / total[owner]

    value, share = smoothed(price)
    for _ in range(STEPS):
        load = np.bincount(site, share * demand[owner], len(price))
        free = np.flatnonzero((price > 0) | (load > capacity))
        if halt[0] or (np.abs(load - capacity)[free] <= BALANCED * demand.mean()).all():
            break
        entries = share * np.sqrt(demand[owner]), (owner, site)
        spread = sparse.csr_array(entries, (len(first), len(price)))
        curvature = (sparse.diags_array(load + 1e-6 * capacity) - spread.T @ spread).tocsr()
        step = np.zeros(len(price))
        step[free] = blur * spsolve(curvature[free][:, free], (load - capacity)[free])
        step -= np.median(step) if len(free) == len(price) else 0  # a common shift moves nobody
        for length in 0.3 ** np.arange(8):
            # Without a limit, the price of a site whose customers have no near rival would soar.
            trial = price + (length * step).clip(-REACH * blur / 2, REACH * blur / 2)
            trial = np.maximum(0, trial - (trial.min() if len(free) == len(price) else 0))
            if (reached := smoothed(trial))[0] > value:
                price, (value, share) = trial, reached
                break
        else:
            break
    return price
