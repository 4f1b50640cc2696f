"""Why an instance has no plan. A message is a proof of that, so all rounding favours a plan."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints
from .costs import Pairs, row_blocks
from .errors import listing
from .evaluation import TOLERANCE
from .instance import (
    Instance,
    conditions,
    longest_allowed,
    pair_costs,
    pair_distances,
    site_rules,
    unserved_costs,
)
from .objectives import COST, Objective
from .points import Distances, Locations, PointCosts
from .supply import unsuppliable

MOST_NAMED = 10  # customers described one by one
MOST_PAIRS = 2_000_000  # looked at in search of a crowded group
MOST_ARCS = 20_000  # in the flow network, which networkx solves in pure Python


class _Needs(NamedTuple):
    required: Bools  # per customer: it may not be left unserved
    forced: Bools  # per site: it must open
    room: Floats  # per site: the largest load that fits; -1 if it cannot open
    capacity: Floats  # per site: that of its largest size
    piece: Floats  # per customer: the demand that one site must take whole
    way_out: str  # the cure that always works

    @classmethod
    def of(cls, instance: Instance, objective: Objective) -> "_Needs":
        forced, closed = site_rules(instance)
        if instance.max_open == len(instance.must_open):
            closed = ~forced
        known, by_cost = conditions(instance), objective.name == "cost"
        capacity = known.options.most(known.options.capacity)
        return cls(
            ((unserved_costs(instance) == np.inf) | (not by_cost)) & (not objective.maximised),
            forced,
            np.where(closed, -1.0, capacity * (1 + TOLERANCE)),
            capacity,
            np.where(known.splittable, 0.0, instance.demand),
            "set an unserved_penalty" if by_cost else "choose the objective 'coverage'",
        )

    @property
    def slack(self) -> float:
        """A factor that covers the rounding in any sum of demands or of capacities."""
        return 1 + (len(self.required) + len(self.room) + 2) * 2.0**-51


def quick_reason(instance: Instance, objective: Objective = COST) -> str | None:
    """Customers that fit no site, and a shortfall in all. Cheap enough to precede every solve."""
    needs = _Needs.of(instance, objective)
    if instance.max_open == 0 and needs.required.any():
        return f"max_open is 0, so no customer can be served. Raise it, or {needs.way_out}."
    found = [_homeless_message(instance, needs), _shortfall_message(instance, needs)]
    found.append(_supply_message(instance, needs))
    if found[0] or objective.within is not None:
        found.insert(1, _reach_message(instance, needs, objective))
    return " ".join(filter(None, found)) or None


def _homeless(instance: Instance, needs: _Needs) -> Ints:
    """The required customers that fit none of the sites that they may use."""
    costs, demand = pair_costs(instance), needs.piece
    cost: Any = getattr(costs, "pairs", getattr(costs, "rule", costs))
    largest = np.full(len(demand), -1.0)
    if isinstance(cost, Pairs):
        allowed = cost.cost < np.inf
        np.maximum.at(largest, cost.customer[allowed], needs.room[cost.site[allowed]])
    elif not isinstance(cost, Distances):
        roomiest = costs.of(np.arange(len(demand)), np.array([needs.room.argmax()])) < np.inf
        largest[roomiest], others = needs.room.max(), np.flatnonzero(~roomiest)
        for block in row_blocks(len(others), costs.shape[1]):
            rows = others[block]
            allowed = costs.block(rows, np.arange(costs.shape[1])) < np.inf
            largest[rows] = np.where(allowed, needs.room, -1.0).max(1)
    elif cost.max_distance is None and cost.pinned is None:
        largest[:] = needs.room.max()
    else:
        return np.sort(_out_of_reach(cost, demand, needs.room, np.flatnonzero(needs.required)))
    return np.flatnonzero(needs.required & (demand > largest))


def _out_of_reach(rule: Distances, demand: Floats, room: Floats, customers: Ints) -> Ints:
    """Try one near site that could hold the smallest of them, then halve the rest by demand."""
    if not len(customers) or not (usable := room >= demand[customers].min()).any():
        return customers
    places = rule.locations
    part = dataclasses.replace(
        rule,
        locations=Locations(np.asarray(places[0])[customers], *places[1:]),
        pinned=None if rule.pinned is None else rule.pinned[customers],
    )
    near = PointCosts(part, demand[customers], len(room)).cheapest(1, usable)
    found = [customers[(np.diff(near.start) == 0) & (near.beyond == np.inf)]]
    tried = customers[near.customer]
    if len(rest := tried[demand[tried] > room[near.site]]):
        halves = np.array_split(rest[np.argsort(demand[rest])], 2)
        found += [_out_of_reach(rule, demand, room, half) for half in halves]
    return np.concatenate(found)


def _homeless_message(instance: Instance, needs: _Needs) -> str | None:
    if not len(customers := _homeless(instance, needs)):
        return None
    sentences, cures = [], []
    for i in customers[:MOST_NAMED]:
        allowed = pair_costs(instance).of(np.array([i]), np.arange(len(needs.room))) < np.inf
        name = f"Customer {instance.customer_ids[i]!r}"
        if len(sites := np.flatnonzero(allowed & (needs.room >= 0))):
            j = sites[needs.capacity[sites].argmax()]
            sentences.append(
                f"{name} has demand {instance.demand[i]:.14g}, but the largest site that it may "
                f"use, {instance.site_ids[j]!r}, holds {needs.capacity[j]:.14g}."
            )
            cure = "raise a capacity, let several sites share it (--split, or splittable)"
        elif len(sites := np.flatnonzero(allowed)):
            closed = _names(instance.site_ids, sites)
            sentences.append(f"{name} may use only sites that cannot open: {closed}.")
            cure = "let one of those sites open (see must_close and max_open)"
        else:
            sentences.append(f"{name} has no site that it may use.")
            limited = longest_allowed(instance) is not None
            cure = "raise max_distance" if limited else "allow it a site (a lane, or more distance)"
        cures.append(cure)
    if len(rest := customers[MOST_NAMED:]):
        sentences.append(f"No site can take {_names(instance.customer_ids, rest)} either.")
    cure = ", ".join(dict.fromkeys(cures))
    return f"{' '.join(sentences)} To get a plan, {cure}, or {needs.way_out}."


def _reach_message(instance: Instance, needs: _Needs, objective: Objective) -> str | None:
    """The radius that the remotest customer needs, if a limit on distances is below it."""
    limits = {"max_distance": longest_allowed(instance), "within": objective.within}
    given = {name: limit for name, limit in limits.items() if limit is not None}
    distances, usable = pair_distances(instance), needs.room >= 0
    if not given or distances is None or not (needs.required.any() and usable.any()):
        return None
    near, name = distances.cheapest(1, usable), min(given, key=given.__getitem__)
    away = np.where(needs.required[near.customer], near.cost, 0)
    if away.max(initial=0) <= given[name] * (1 + 1e-9):
        return None
    i, j = near.customer[away.argmax()], near.site[away.argmax()]
    allowed = pair_costs(instance).of(i[None], np.flatnonzero(usable)) < np.inf
    if name == "max_distance" and allowed.any():  # its distances are not those of the limit
        return None
    on_earth = isinstance(distances, PointCosts) and distances.locations.geographic
    far = f"{rounded_up(float(away.max()))} {instance.distance_unit or 'km' * on_earth}".rstrip()
    return (
        f"Customer {instance.customer_ids[i]!r} is {far} from the nearest site that can open, "
        f"{instance.site_ids[j]!r}: to reach everyone, {name} must be at least that, not "
        f"{given[name]:.12g}."
    )


def rounded_up(value: float, sign: float = 1.0) -> str:
    """To five digits, towards what is enough: up for a need, or with sign −1 down for a reach."""
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 4) if value else 1.0
    return f"{sign * math.ceil(sign * value / step - 1e-6) * step:.12g}"


def _shortfall_message(instance: Instance, needs: _Needs) -> str | None:
    demand = float(instance.demand[needs.required].sum())
    sites = np.flatnonzero(needs.forced | ~site_rules(instance)[1])
    sites = sites[np.lexsort((-needs.capacity[sites], ~needs.forced[sites]))]
    held = np.concatenate([[0], np.cumsum(needs.capacity[sites])])  # by the best k sites
    enough = held * (1 + TOLERANCE) * needs.slack >= demand
    most = len(sites) if instance.max_open is None else min(instance.max_open, len(sites))
    if enough[most]:
        return None
    what = "Total demand" if needs.required.all() else "The demand that must be served"
    if not enough[-1]:
        which = "the sites that may open" if instance.must_close else "all sites together"
        reopen = ", name fewer in must_close" if instance.must_close else ""
        return (
            f"{what} is {demand:.14g}, but {which} hold {held[-1]:.14g}. Add at least "
            f"{demand - held[-1]:.12g} of capacity{reopen}, or {needs.way_out}."
        )
    among = ", with those that must open," if instance.must_open else ""
    return (
        f"{what} is {demand:.14g}, but under max_open = {most} the largest choice of sites{among} "
        f"holds {held[most]:.14g}, which is {demand - held[most]:.12g} short. Raise max_open to at "
        f"least {enough.argmax()}, add capacity, or {needs.way_out}."
    )


def _supply_message(instance: Instance, needs: _Needs) -> str | None:
    if (plants := conditions(instance).plants) is None:
        return None
    costs, customers = pair_costs(instance), np.flatnonzero(needs.required)
    reason = unsuppliable(plants, costs, customers, needs.room >= 0, instance.customer_ids)
    return reason and f"{reason}, or {needs.way_out}."


def flow_reason(instance: Instance, objective: Objective = COST) -> str | None:
    """A group of customers whose sites are too small for them, even if demand could be split.

    On a large instance only the customers with the fewest sites are examined: what is proved of
    some customers holds with all of them.
    """
    needs = _Needs.of(instance, objective)
    groups = _groups(instance, needs)
    if not (crowded := _crowded(groups, instance.demand, needs.room * needs.slack)):
        return None
    customers = sorted(i for sites in crowded for i in groups[sites])
    sites = sorted(set().union(*crowded))
    demand, held = instance.demand[customers].sum(), needs.capacity[sites].sum()
    return (
        f"Customers {_names(instance.customer_ids, customers)} have demand {demand:.14g} together, "
        f"but the only sites that can take any of them ({_names(instance.site_ids, sites)}) hold "
        f"{held:.14g}. Add at least {demand - held:.12g} of capacity there, let these customers "
        f"use other sites, or {needs.way_out}."
    )


def _groups(instance: Instance, needs: _Needs) -> dict[tuple[int, ...], list[int]]:
    """Required customers by the sites that can take them, the most confined first."""
    n, m = len(instance.demand), len(needs.room)
    if not needs.required.any() or not (needs.room >= 0).any():
        return {}
    cost, width = getattr(pair_costs(instance), "rule", None), max(2, MOST_PAIRS // n)
    unconfined = isinstance(cost, Distances) and cost.max_distance is None and cost.pinned is None
    if unconfined and width < np.count_nonzero(needs.room >= 0):  # no list would be whole
        return {}
    near = pair_costs(instance).cheapest(width, needs.room >= 0)
    wanted = needs.required & (near.beyond == np.inf) & (instance.demand > 0)
    customer, site = near.customer, near.site
    kept = wanted[customer] & (needs.piece[customer] <= needs.room[site])
    customer, site = customer[kept], site[kept]
    for _ in range(10):  # a site with room for all who could come frees them of any obstacle
        ample = np.bincount(site, instance.demand[customer], m) <= needs.room
        wanted[customer[ample[site]]] = False
        if (kept := wanted[customer]).all():
            break
        customer, site = customer[kept], site[kept]
    start = np.searchsorted(customer, np.arange(n + 1))
    listed, count = np.sort(customer * m + site) % m, np.diff(start)
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    arcs = 0
    for i in np.argsort(count, kind="stable")[np.count_nonzero(count == 0) :].tolist():
        sites = tuple(listed[start[i] : start[i + 1]].tolist())
        if (arcs := arcs + len(sites) * (sites not in groups)) > MOST_ARCS:
            break
        groups[sites].append(i)
    return groups


def _crowded(
    groups: dict[tuple[int, ...], list[int]], demand: Floats, room: Floats
) -> list[tuple[int, ...]]:
    """Connected groups that need more than their sites hold: one side of a minimum cut."""
    need = {sites: sum(map(_exact, demand[group].tolist())) for sites, group in groups.items()}
    have = {j: _exact(room[j]) for j in set().union(*groups)}
    if _greedy_fits(need, dict(have)):
        return []
    import networkx as nx

    network = nx.DiGraph()
    network.add_edges_from(("supply", j, {"capacity": amount}) for j, amount in have.items())
    network.add_edges_from((j, sites) for sites in need for j in sites)
    network.add_edges_from((sites, "use", {"capacity": amount}) for sites, amount in need.items())
    # networkx makes the sink's side as small as it can be, so no bystander is named.
    _, (_, starved) = nx.minimum_cut(network, "supply", "use")

    def shortfall(nodes: set[object]) -> int:
        return sum(need[k] for k in need.keys() & nodes) - sum(have[k] for k in have.keys() & nodes)

    parts = nx.weakly_connected_components(network.subgraph(starved - {"use"}))
    worst: set[object] = max(parts, key=shortfall, default=set())
    return [sites for sites in need if sites in worst] if shortfall(worst) > 0 else []


def _greedy_fits(need: dict[tuple[int, ...], int], left: dict[int, int]) -> bool:
    """Most feasible instances pass this, and so never wait for networkx."""
    for sites, amount in need.items():
        for j in sites:
            taken = min(amount, left[j])
            amount, left[j] = amount - taken, left[j] - taken
        if amount:
            return False
    return True


def _exact(value: float) -> int:
    """A float in units of the smallest one, so that sums have no rounding."""
    top, bottom = float(value).as_integer_ratio()
    return (top << 1074) // bottom


def _names(ids: tuple[str, ...], indices: Iterable[int]) -> str:
    return listing(repr(ids[k]) for k in indices)
