"""The two ways to score the beam's states: by multipliers for a proof, by beliefs for a search."""

import numpy as np

from sscflp.model import Floats

from ....compile.jit import entry
from .beam import Scores
from .route import Route


def bound_scores(route: Route, reduced: Floats, profit: Floats, gap: float) -> Scores:
    """`reduced` is each pair's cost less its multiplier, and `profit` each site's best knapsack.

    A state has lost, on the bound, what its sites fell short of their profits. It is dropped once
    that reaches `gap`. No multiplier may exceed the cost of its customer's fallback.
    """
    listed = slice(route.start[-1])
    fallback = route.fallback[route.customer[listed]]
    leave = np.where(fallback < 0, np.inf, reduced[fallback])
    leave[route.following[listed] >= 0] = 0
    limit = gap - np.cumsum(profit[route.site])
    return Scores(reduced[route.pair[listed]], leave, np.zeros(len(limit)), limit, True)


@entry
def belief_scores(
    route: Route, reduced: Floats, belief: Floats, price: Floats, temperature: float
) -> Scores:
    """A waiting customer is priced at the soft minimum over the sites still to come."""
    count, steps, n = route.start[-1], len(route.site), len(route.fallback)
    take, leave, unused = np.empty(count), np.empty(count), np.empty(steps)
    later, waiting = np.zeros(n), np.full(n, np.inf)
    for i in range(n):
        if route.fallback[i] >= 0:
            later[i], waiting[i] = belief[route.fallback[i]], reduced[route.fallback[i]]
    for item in range(count - 1, -1, -1):
        i, pair = route.customer[item], route.pair[item]
        later[i] += belief[pair]
        before = -temperature * np.log(later[i])
        take[item], leave[item], waiting[i] = reduced[pair] - before, waiting[i] - before, before
    for step in range(steps):
        unused[step] = price[route.site[step]]
    return Scores(take, leave, unused, np.full(steps, 1e280), False)
