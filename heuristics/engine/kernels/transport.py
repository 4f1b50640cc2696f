"""The transport problem: the assignment with split customers allowed, by shortest paths."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...jit import entry, halted, kernel
from ...problem import Problem

ROUNDS = 600
MOMENTUM = 0.95


class Network(NamedTuple):
    flow: Ints  # per pair
    owner: Ints  # a pair's customer; -1 until the pair joins its site's list
    following: Ints  # the next pair in that list
    first: Ints  # per site, as all below
    excess: Ints
    price: Floats
    distance: Floats
    done: Bools
    gives: Ints  # the pairs that lose and gain flow on the shortest path to the site
    gets: Ints
    reached: Ints


@entry
def capacity_prices(problem: Problem, halt: Ints) -> tuple[bool, Floats]:
    """False if the demand cannot fit even when split; and the price of room at each site."""
    m, pairs = len(problem.capacity), len(problem.site)
    net = Network(
        np.zeros(pairs, np.int64),
        np.full(pairs, -1, np.int64),
        np.empty(pairs, np.int64),
        np.full(m, -1, np.int64),
        np.zeros(m, np.int64),
        np.zeros(m),
        np.full(m, np.inf),
        np.zeros(m, np.bool_),
        np.empty(m, np.int64),
        np.empty(m, np.int64),
        np.empty(m, np.int64),
    )
    for j in range(m):
        net.excess[j] = -problem.capacity[j]
    for i in range(len(problem.demand)):
        _send(problem, net, i, problem.start[i], problem.demand[i])
    for j in range(m):
        while net.excess[j] > 0 and not halted(halt):
            target = _nearest_room(problem, net, j)
            if target < 0:
                return False, net.price
            _push(problem, net, j, target)
    return True, net.price


@kernel
def _send(problem: Problem, net: Network, customer: int, pair: int, amount: int) -> None:
    site = problem.site[pair]
    if net.owner[pair] < 0:
        net.owner[pair], net.following[pair], net.first[site] = customer, net.first[site], pair
    net.flow[pair] += amount
    net.excess[site] += amount


@kernel
def _nearest_room(problem: Problem, net: Network, source: int) -> int:
    """Dijkstra's search from an overloaded site. It raises the prices of the sites passed."""
    net.distance[source], net.reached[0] = 0.0, source
    closed, count, target, nearest = 0, 1, -1, np.inf
    while closed < count:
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
                        nearest = way if net.excess[j] < 0 else nearest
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
        amount, j = min(amount, net.flow[net.gives[j]]), problem.site[net.gives[j]]
    j = target
    while j != source:
        customer = net.owner[net.gives[j]]
        _send(problem, net, customer, net.gets[j], amount)
        _send(problem, net, customer, net.gives[j], -amount)
        j = problem.site[net.gives[j]]


@entry
def rough_prices(problem: Problem, step: float, halt: Ints) -> Floats:
    """Near-optimal prices for problems too large for paths: follow the overloads, with momentum.

    `step` is about the change in price that would move a site's whole load.
    """
    m = len(problem.capacity)
    price, speed, load = np.zeros(m), np.zeros(m), np.zeros(m)
    for done in range(ROUNDS):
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
            speed[j] = MOMENTUM * speed[j] + step * (1 - done / ROUNDS) ** 2 * overload
            speed[j] = max(speed[j], -price[j])
            price[j], load[j] = price[j] + speed[j], 0.0
    return price
