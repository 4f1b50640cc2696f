"""The transport problem: the assignment with split customers allowed, by shortest paths."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ....compile.jit import entry, halted, kernel
from ....problem.arrays import Problem

MOMENTUM = 0.95
PUSHES = 4  # per pair, to relieve one site


class Network(NamedTuple):
    flow: Ints  # per pair
    owner: Ints  # a pair's customer; -1 until the pair joins its site's list
    following: Ints  # the next pair in that list
    first: Ints  # per site, as all below
    excess: Ints
    price: Floats
    distance: Floats
    done: Bools  # passed by this search, or out of the network for good
    gives: Ints  # the pairs that lose and gain flow on the shortest path to the site
    gets: Ints
    reached: Ints


@entry
def new_network(problem: Problem, price: Floats) -> Network:
    """Each customer goes wholly to its cheapest site at these prices, whatever the overloads."""
    m, pairs = len(problem.capacity), len(problem.site)
    net = Network(
        np.zeros(pairs, np.int64),
        np.full(pairs, -1, np.int64),
        np.empty(pairs, np.int64),
        np.full(m, -1, np.int64),
        np.zeros(m, np.int64),
        price.copy(),
        np.full(m, np.inf),
        np.zeros(m, np.bool_),
        np.empty(m, np.int64),
        np.empty(m, np.int64),
        np.empty(m, np.int64),
    )
    for j in range(m):
        net.excess[j] = -problem.capacity[j]
    for i in range(len(problem.demand)):
        send(problem, net, i, cheapest(problem, net, i)[0], problem.demand[i])
    return net


@entry
def balance(problem: Problem, net: Network, reach: int, halt: Ints) -> bool:
    """Push each overload to room among the `reach` nearest sites; False if some are left.

    With all sites in reach, False means that the demand cannot fit even when split, and prices
    that started at zero end optimal.
    """
    fits = True
    for j in range(len(net.excess)):
        fits &= relieve(problem, net, j, reach, halt)
        if not fits and reach >= len(net.excess):
            break
    return fits


@kernel
def relieve(problem: Problem, net: Network, site: int, reach: int, halt: Ints) -> bool:
    """Push a site's overload to room among the `reach` nearest sites; False if there is none.

    The pushes are counted, so that the time does not depend on the size of the numbers. If they run
    out some overload stays, and the prices still give a valid bound.
    """
    for _ in range(PUSHES * len(problem.site)):
        if net.excess[site] <= 0 or halted(halt):
            break
        target = _nearest_room(problem, net, site, reach)
        if target < 0:
            return False
        _push(problem, net, site, target)
    return True


@kernel
def cheapest(problem: Problem, net: Network, customer: int) -> tuple[int, float]:
    """The best pair at the network's prices, and its cost; -1 and inf if all its sites are done."""
    best, least = -1, np.inf
    for p in range(problem.start[customer], problem.start[customer + 1]):
        if problem.cost[p] >= least:
            break
        priced = problem.cost[p] + net.price[problem.site[p]] * problem.demand[customer]
        if priced < least and not net.done[problem.site[p]]:
            best, least = p, priced
    return best, least


@kernel
def send(problem: Problem, net: Network, customer: int, pair: int, amount: int) -> None:
    site = problem.site[pair]
    if net.owner[pair] < 0:
        net.owner[pair], net.following[pair], net.first[site] = customer, net.first[site], pair
    net.flow[pair] += amount
    net.excess[site] += amount


@kernel
def _nearest_room(problem: Problem, net: Network, source: int, reach: int) -> int:
    """Dijkstra's search from an overloaded site. It raises the prices of the sites passed."""
    net.distance[source], net.reached[0] = 0.0, source
    closed, count, target, nearest = 0, 1, -1, np.inf
    while closed < min(count, reach):
        pick = closed
        for k in range(closed + 1, count):
            if net.distance[net.reached[k]] < net.distance[net.reached[pick]]:
                pick = k
        here = net.reached[pick]
        net.reached[pick], net.reached[closed] = net.reached[closed], here
        if net.excess[here] < 0:
            target = here
            break
        net.done[here], closed, pair = True, closed + 1, net.first[here]
        while pair >= 0:
            if net.flow[pair] > 0:
                i, base = net.owner[pair], net.distance[here] - net.price[here]
                per_unit = 1 / problem.demand[i]
                for p in range(problem.start[i], problem.start[i + 1]):
                    j = problem.site[p]
                    way = base + (problem.cost[p] - problem.cost[pair]) * per_unit
                    if way >= nearest:
                        break
                    way += net.price[j]
                    if way < net.distance[j] and not net.done[j]:
                        if net.distance[j] == np.inf:
                            net.reached[count] = j
                            count += 1
                        net.distance[j], net.gives[j], net.gets[j] = way, pair, p
                        nearest = min(nearest, way) if net.excess[j] < 0 else nearest
            pair = net.following[pair]
    for j in net.reached[:count]:
        if net.done[j] and target >= 0:
            net.price[j] += max(0.0, nearest - net.distance[j])
        net.distance[j], net.done[j] = np.inf, False
    return target


@kernel
def _push(problem: Problem, net: Network, source: int, target: int) -> None:
    amount, j = min(net.excess[source], -net.excess[target]), target
    while j != source:
        # A customer who moves twice on the path may as well go straight. Otherwise a sliver of
        # it, at the site in between, would be all that each push moves.
        earlier = problem.site[net.gives[j]]
        while earlier != source:
            if net.owner[net.gives[earlier]] == net.owner[net.gives[j]]:
                net.gives[j] = net.gives[earlier]
            earlier = problem.site[net.gives[earlier]]
        amount, j = min(amount, net.flow[net.gives[j]]), problem.site[net.gives[j]]
    j = target
    while j != source:
        customer = net.owner[net.gives[j]]
        send(problem, net, customer, net.gets[j], amount)
        send(problem, net, customer, net.gives[j], -amount)
        j = problem.site[net.gives[j]]


@entry
def rough_prices(problem: Problem, step: float, rounds: int, halt: Ints) -> Floats:
    """Near-optimal prices for problems too large for paths: follow the overloads, with momentum.

    `step` is about the change in price that would move a site's whole load.
    """
    m = len(problem.capacity)
    price, speed, load = np.zeros(m), np.zeros(m), np.zeros(m)
    for done in range(rounds):
        if halted(halt):
            break
        for i in range(len(problem.demand)):
            least, best = np.inf, 0
            for p in range(problem.start[i], problem.start[i + 1]):
                if problem.cost[p] >= least:
                    break
                priced = problem.cost[p] + price[problem.site[p]] * problem.demand[i]
                least, best = min(least, priced), p if priced < least else best
            load[problem.site[best]] += problem.demand[i]
        for j in range(m):
            overload = min(1.0, load[j] / problem.capacity[j] - 1)
            speed[j] = MOMENTUM * speed[j] + step * (1 - done / rounds) ** 2 * overload
            speed[j] = max(speed[j], -price[j])
            price[j], load[j] = price[j] + speed[j], 0.0
    return price
