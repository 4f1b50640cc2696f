"""Better plants for a plan whose sites stay as they are: close one, open one, or exchange two."""

import math

import numpy as np

from sscflp.model import Bools, Floats, Stopped

from .arrays import FREE
from .form import Solution, StandardForm
from .network import PlantNetwork, Sourced

TRIES = 40  # of the moves that promise most, before the search gives up


def with_best_plants(form: StandardForm, plan: Solution, stopped: Stopped = bool) -> Solution:
    """From the plan's own plants, or from all. It is not priced anew."""
    if (network := form.network) is None or not network.chosen:
        return plan
    needs = network.needs(plan.flows)
    best = network.sourced(needs, plan.plants)
    while best.flow.any() and not stopped():
        tries = (network.sourced(needs, plants) for plants in _moves(network, needs, best))
        if (better := next((one for one in tries if _rank(one) < _rank(best)), None)) is None:
            break
        best = better
    return plan._replace(plants=best.plants)


def _rank(supply: Sourced) -> tuple[bool, int, float]:
    """While too many plants are open, fewer are better."""
    return not supply.met, int(supply.plants.sum()) * (supply.cost == math.inf), supply.cost


def _moves(network: PlantNetwork, needs: Floats, now: Sourced) -> list[Bools]:
    """The likeliest sets that differ by one move, going by their bounds at the present prices."""
    need, count = needs[now.site, now.product], len(now.plants)
    opened, shut = np.flatnonzero(now.plants), np.append(np.flatnonzero(~now.plants), count)
    price = np.where(now.plants, now.price, 0)
    cost = np.pad(
        network.landed[now.site, now.product] + price[now.product],
        ((0, 0), (0, 1)),
        constant_values=np.inf,
    )
    cost = np.minimum(cost, 1e100)
    own = price.min(0, initial=np.inf, where=network.line_room > 0).clip(max=1e100)
    worth = own * network.capacity + ((price - own).clip(0) * network.line_room).sum(0)
    fixed, room = np.append(network.fixed_cost - worth, 0), np.append(network.capacity, 0)
    leaving = np.append(opened[network.state[opened] == FREE], count)
    change = np.empty((len(leaving), len(shut)))
    for k, p in enumerate(leaving):
        rest = cost[:, opened[opened != p]].min(1, initial=1e100)
        gain = rest[:, None] - np.minimum(cost[:, shut], rest[:, None])
        order = np.argsort(-gain, axis=0)  # a new plant takes the needs that gain most, until full
        taken = np.diff(np.minimum(need[order].cumsum(0), room[shut]), axis=0, prepend=0)
        saved = (np.take_along_axis(gain, order, 0) * taken).sum(0)
        change[k] = need @ rest - saved + fixed[shut] - fixed[p]
        change[k, room[opened].sum() - room[p] + room[shut] < need.sum() - network.leeway] = np.inf
    if len(opened) > network.max_open:
        change[:, :-1] = np.inf
    gaining = (change < change[-1, -1]) | ((change < np.inf) & (now.cost == math.inf))
    moves = []
    for k, other in np.argwhere(gaining)[np.argsort(change[gaining])[:TRIES]]:
        plants = np.append(now.plants, False)
        plants[leaving[k]], plants[shut[other]] = False, True
        moves.append(plants[:count])
    return moves
