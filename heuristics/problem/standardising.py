"""From a `Formulation` to the standard form, and plans both ways."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sscflp.model import (
    UNSERVED,
    Bools,
    Decisions,
    Floats,
    Formulation,
    Inbound,
    Instance,
    Ints,
    ListedCosts,
    PairCosts,
    Pairs,
    PointCosts,
    Stopped,
    formulate,
    rules,
)

from .arrays import CLOSED, FREE, OPEN
from .form import Solution, StandardForm
from .network import PlantNetwork
from .row_making import rows_of


@dataclass(frozen=True, eq=False)
class Standardised:
    form: StandardForm
    option: Ints  # per site of the form
    site: Ints  # per option: the form's site that is it, or that is at least as good in every way

    def decisions(self, solution: Solution) -> Decisions:
        flows, place, inbound = solution.flows, self.form.place, None
        if (network := self.form.network) is not None:
            found = network.sourced(network.needs(flows), solution.plants)
            need, plant = np.nonzero(found.flow)
            lanes = network.plant[plant], place[found.site[need]], found.product[need]
            inbound = Inbound(*lanes, found.flow[need, plant])
        flows = flows._replace(site=place[flows.site])
        return Decisions(flows, self.option[solution.open_sites], inbound)

    def solution(self, plan: Decisions, cost: float) -> Solution:
        opened, n = self.site[plan.options], len(self.form.demand)
        place = np.full(self.form.place[-1] + 1, UNSERVED)
        place[self.form.place[opened]] = opened
        flows = plan.flows._replace(site=place[plan.flows.site])
        network, plants = self.form.network, None
        if network is not None and plan.inbound is not None:
            plants = np.isin(network.plant, plan.inbound.plant) | (network.state == OPEN)
        if (flows.share < 1).any():
            return Solution(cost, flows.assignment(n), opened, flows, plants)
        assignment = np.full(n, UNSERVED)
        assignment[flows.customer] = flows.site
        return Solution(cost, assignment, opened, None, plants)


def form_of(instance: Instance) -> StandardForm:
    return standardised(formulate(instance)).form


def standardised(f: Formulation, stopped: Stopped = bool) -> Standardised:
    options, m = f.rules.options, len(f.must_open)
    loads = [load for load in f.rules.loads if isinstance(load.amounts, rules.PerCustomer)]
    room = np.reshape([load.room for load in loads], (-1, len(options.site))).T
    better = _stand_ins(f, room) if len(options.site) > m else np.arange(m)
    kept = np.flatnonzero(better == np.arange(len(better)))
    place, everyone = options.site[kept], np.arange(len(f.unserved))
    alone = np.bincount(place, minlength=m)[place] == 1
    state = np.where(f.usable[kept], np.where(f.must_open[place] & alone, OPEN, FREE), CLOSED)
    others = [load for load in f.rules.loads if load not in loads]
    nearest = f.rules.nearest
    form = StandardForm(
        demand=f.instance.demand,
        unserved=f.unserved,
        splittable=f.rules.splittable,
        use=np.reshape(
            [load.amounts.of(everyone, 0 * everyone) for load in loads], (-1, len(everyone))
        ).T,
        capacity=options.capacity[kept],
        min_load=options.min_load[kept],
        room=room[kept],
        fixed_cost=f.opening[kept],
        state=state.astype(np.int8),
        place=place,
        costs=_by_option(f.pairs, place, f.handling[kept], f.instance.demand),
        rows=rows_of(f, kept, state == OPEN, others, stopped),
        min_open=f.instance.min_open,
        max_open=f.max_open if f.max_open < m else len(kept),
        offset=f.offset,
        network=None if f.plants is None else PlantNetwork.of(f.plants, place),
        nearest=nearest
        and _by_option(nearest, place, np.zeros(len(place)), np.ones(len(everyone))),
    )
    return Standardised(_without_closing_costs(form), kept, np.searchsorted(kept, better))


def _stand_ins(f: Formulation, room: Floats) -> Ints:
    """Per option: itself, or one of the same site that no plan would be worse off with."""
    options, count = f.rules.options, len(f.usable)
    worse = [~f.usable, f.opening, f.handling, options.min_load, -options.capacity, *-room.T]
    worse += [-load.room for load in f.rules.loads]
    for row in f.rules.site_rows:
        weight = np.bincount(row.option, row.weight, count).astype(np.float64)
        if (options.least(weight) < options.most(weight)).any():
            worse += [weight] * (row.upper < np.inf) + [-weight] * (row.lower > -np.inf)
    table, better, own = np.column_stack(worse), np.arange(count), np.arange(count)
    first, sizes = options.start[options.site], np.diff(options.start)[options.site]
    for k in range(int(sizes.max())):
        rival = np.minimum(first + k, first + sizes - 1)
        wins = (table[rival] <= table[better]).all(1) | (~f.usable[better] & f.usable[rival])
        tied = (table[rival] == table[better]).all(1)
        better = np.where(wins & (~tied | (rival < better)), rival, better)
    while (better[better] != better[own]).any():
        better = better[better]
    return better


def _without_closing_costs(form: StandardForm) -> StandardForm:
    """A site that pays for opening, and is in nobody's way, may as well be open.

    Under loads or rows on pairs so may a free one: branching on it would only delay the leaf.
    """
    paying: Bools = (
        form.fixed_cost <= 0 if form.use.size or form.rows.paired else form.fixed_cost < 0
    )
    paying &= (form.state != CLOSED) & (form.min_load == 0)
    if form.nearest or not paying.any() or form.max_open < np.count_nonzero(form.state != CLOSED):
        return form
    if len(form.rows.limit):
        paying[form.rows.on_sites.owner[form.rows.on_sites.amount > 0]] = False
    return form.replace(
        state=np.where(paying, OPEN, form.state).astype(np.int8),
        fixed_cost=np.where(paying, 0.0, form.fixed_cost),
        offset=form.offset + float(form.fixed_cost[paying].sum()),
    )


def _by_option(costs: PairCosts, place: Ints, handling: Floats, demand: Floats) -> PairCosts:
    """Coordinates and lanes keep their quick look-ups."""
    if len(place) == costs.shape[1] and not handling.any():
        return costs
    if type(costs) is PointCosts and costs.rule.pinned is None:
        rule, spots = costs.rule, costs.locations
        handling = handling if rule.handling is None else handling + rule.handling[place]
        spots = spots._replace(sites=spots.sites[place])
        rule = dataclasses.replace(rule, locations=spots, handling=handling)
        return PointCosts(rule, demand, len(place))
    spread = _ByOption(costs, place, handling, demand)
    if not isinstance(costs, ListedCosts):
        return spread
    start, lanes = np.searchsorted(place, np.arange(costs.shape[1] + 1)), costs.pairs
    sizes = np.diff(start)[lanes.site]
    site = np.arange(sizes.sum()) + np.repeat(start[lanes.site] + sizes - np.cumsum(sizes), sizes)
    customer = np.repeat(lanes.customer, sizes)
    pairs = Pairs(customer=customer, site=site, cost=spread.of(customer, site))
    return ListedCosts(pairs, ("",) * len(demand), ("",) * len(place))


class _ByOption(PairCosts):
    def __init__(self, costs: PairCosts, place: Ints, handling: Floats, demand: Floats) -> None:
        self.shape = len(demand), len(place)
        self.count = min(len(demand) * len(place), costs.count * int(np.bincount(place).max()))
        self._costs, self._place, self._handling, self._demand = costs, place, handling, demand

    def of(self, customer: Ints, site: Ints) -> Floats:
        cost = self._costs.of(customer, self._place[site])
        return cost + self._handling[site] * self._demand[customer]
