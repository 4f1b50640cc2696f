"""The price of room at each site, when customers may be split.

Shortest paths give it exactly. On a large problem, following the overloads is quicker: it balances
neighbours, but leaves whole districts a little too full. With each customer spread over its sites
by a soft minimum the loads are smooth in the prices, and Newton's method moves that demand across
any distance.
"""

import numpy as np

from sscflp.model import Floats, Ints

from ..problem import Problem
from .kernels.transport import balance, new_network, rough_prices

MOST_FOR_PATHS = 4_000_000  # customers × sites
MOST_IF_CROWDED, CROWDED = 1_000_000, 12  # with so many customers per site, a blur hides little
ROUNDS = 150  # of following the overloads
STEPS = 8  # of Newton's method
BALANCED = 0.02  # of a customer: loads this close to their capacities will do
BLUR = 0.1  # of the mean gap between a customer's two best sites
REACH = 12  # blurs: pairs further from a customer's best are left out


def room_prices(problem: Problem, halt: Ints) -> Floats | None:
    """For a reduced problem. None if the demand is shown not to fit."""
    customers, sites = len(problem.demand), len(problem.capacity)
    if customers * sites > (MOST_IF_CROWDED if customers >= CROWDED * sites else MOST_FOR_PATHS):
        return _sharpened(problem, rough(problem, halt), halt)
    network = new_network(problem, np.zeros(sites))
    return network.price if balance(problem, network, sites, halt) else None


def rough(problem: Problem, halt: Ints) -> Floats:
    first = problem.start[:-1]
    regret = (problem.cost[first + 1] - problem.cost[first]).sum() / problem.demand.sum()
    return rough_prices(problem, regret / 10, ROUNDS, halt)


def _sharpened(problem: Problem, price: Floats, halt: Ints) -> Floats:
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    first, demand, capacity = problem.start[:-1], problem.demand * 1.0, problem.capacity
    owner = np.repeat(np.arange(len(first)), np.diff(problem.start))
    rate = problem.cost / demand[owner]
    blur = BLUR * float(np.mean(rate[first + 1] - rate[first]))
    if blur == 0 or halt[0]:
        return price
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
        for length in 0.3 ** np.arange(8):
            trial = price + length * step
            trial = np.maximum(0, trial - (trial.min() if len(free) == len(price) else 0))
            if (reached := smoothed(trial))[0] > value:
                price, (value, share) = trial, reached
                break
        else:
            break
    return price
