"""Price a plan and check it against the user's own numbers. No search code is involved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from . import plan_reading, violations
from .arrays import Bools, Floats, Ints
from .checks import TOLERANCE
from .errors import InputError
from .instance import (
    Instance,
    conditions,
    pair_costs,
    pair_prices,
    site_rules,
    unserved_costs,
)
from .objectives import COST, Objective
from .outcome import Outcome
from .plan_reading import Stated
from .plans import UNSERVED, Decisions, Flows, Inbound
from .standings import Standing, all_standings, resource_use, terms
from .supply import Plants, Sourcing, cheapest_sourcing, stated_sourcing
from .trips import allowed_distances, extra_distances, nearer_sites

__all__ = ["TOLERANCE", "UNSERVED", "Evaluation", "Plan", "assess", "detours", "evaluate"]

Plan: TypeAlias = (
    "Outcome | Evaluation | Decisions | Flows | Ints | Sequence[int] | Mapping[str, Any]"
)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A plan with its price, and each rule that it breaks in words."""

    cost: float  # inf if the plan uses a pair or a lane that has no cost
    violations: tuple[str, ...]
    assignment: Ints  # of a split customer: the site of its largest share
    open_sites: Ints
    load: Floats  # per site
    options: Ints | None = None  # per open site: how it opens, as an index into the site options
    shares: Flows | None = None  # None if nobody is split
    size_of: dict[str, str] = field(default_factory=dict)
    rules: tuple[Standing, ...] = ()
    costs: dict[str, float] = field(default_factory=dict)  # the parts of `cost`
    objective: Objective = COST
    value: float = np.nan  # under that objective
    inbound: Inbound | None = None  # None without supply
    open_plants: Ints | None = None
    assumed_sizes: tuple[str, ...] = ()  # ids of the sites whose size the plan did not state
    broken: tuple[str, ...] = ()  # the kinds of rule behind the violations, each once
    assumed_supply: bool = False  # the plan stated no flows, and got the cheapest

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def flows(self) -> Flows:
        return Flows.of(self.assignment) if self.shares is None else self.shares


def evaluate(
    instance: Instance, plan: Plan, *, objective: str | None = None, within: float | None = None
) -> Evaluation:
    """Price a `Result`, an array of site indices, or a mapping from customer id to site id.

    A split customer maps to `{site id: share}`. A site whose size the plan does not state takes the
    cheapest that suits its load, and a plan without inbound flows its cheapest supply. The
    objective is by default the plan's own, or else the instance's.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"evaluate needs an Instance first, not {type(instance).__name__}.")
    if objective is None and within is None and isinstance(plan, Outcome):
        return assess(instance, plan, Objective(plan.objective, plan.within))
    if objective is None and within is None and isinstance(plan, Evaluation):
        return assess(instance, plan, plan.objective)
    return assess(instance, plan, Objective.of(instance, objective, within))


def assess(
    instance: Instance, plan: Plan, objective: Objective = COST, plants: Bools | None = None
) -> Evaluation:
    """`evaluate`, under a checked objective. A plan that names no plants may draw on these."""
    stated, rules = _stated(instance, plan), conditions(instance)
    stated = stated._replace(plants=plants) if stated.plants is None else stated
    n, m = len(instance.demand), len(instance.capacity)
    flows = Flows.of(stated.assignment) if stated.shares is None else stated.shares
    served = instance.demand[flows.customer] * flows.share
    load = np.bincount(flows.site, served, m).astype(np.float64)
    options = _options(instance, stated, flows, load)
    open_sites, missing = rules.options.site[options], flows.missing(n)
    out, price = np.flatnonzero(missing), pair_costs(instance).of(flows.customer, flows.site)
    if (far := price == np.inf).any():
        price[far] = pair_prices(instance).of(flows.customer[far], flows.site[far])
    barred, penalty = price == np.inf, unserved_costs(instance)[out]
    refused = (penalty == np.inf) | (objective.name != "cost")
    if objective.name == "coverage":
        penalty, refused = np.where(penalty < np.inf, penalty, 0), np.zeros_like(refused)
    costs = {
        "fixed": float(rules.options.fixed_cost[options].sum()),
        "assignment": float((price * flows.share).sum()),
        "unserved": float((penalty * missing[out]).sum()),
    }
    faults = [
        *violations.overloads(instance, options, load),
        *violations.unserved_or_barred(instance, flows, barred, out[refused], missing),
        *violations.too_far(instance, flows.customer[far & ~barred]),
        *violations.site_faults(instance, open_sites),
        *violations.past_nearer_sites(instance, flows, open_sites),
    ]
    standings: tuple[Standing, ...] = ()
    if not rules.plain:
        costs["handling"] = float(rules.options.handling[options] @ load[open_sites])
        costs["closing"] = float(np.delete(rules.closing_cost, open_sites).sum())
        costs["moves"] = float(sum(terms(one, flows, missing).sum() for one in rules.move_costs))
        standings = tuple(all_standings(instance, flows, options, load))
        faults += [(standing.name, str(standing)) for standing in standings if standing.broken]
    if stated.shares is not None or objective.name == "fewest-sites":
        faults += violations.flow_faults(instance, flows, objective)
    inbound = open_plants = None
    if rules.plants is not None:
        inbound, supply_costs, shortages = _sourcing(instance, rules.plants, stated, flows)
        open_plants = inbound.open_plants(rules.plants.must_open)
        costs, faults = costs | supply_costs, faults + shortages
    cost, names = sum(costs.values()), rules.options.name
    sized = [k for k in options.tolist() if names[k] is not None] if rules.options.sized else []
    several = np.diff(rules.options.start)[open_sites] > 1
    assumed = open_sites[several & ~np.isin(options, stated.options)] if sized else ()
    for array in (stated.assignment, open_sites, options, *(stated.shares or ()), *(inbound or ())):
        array.flags.writeable = False
    return Evaluation(
        cost,
        tuple(sentence for _, sentence in faults),
        stated.assignment,
        open_sites,
        load,
        options,
        stated.shares,
        {instance.site_ids[rules.options.site[k]]: str(names[k]) for k in sized},
        standings,
        costs,
        objective,
        objective.value(instance, flows, len(open_sites), cost),
        inbound,
        open_plants,
        tuple(instance.site_ids[j] for j in assumed),
        tuple(dict.fromkeys(kind for kind, _ in faults)),
        inbound is not None
        and (stated.inbound is None or (isinstance(plan, Evaluation) and plan.assumed_supply)),
    )


def detours(instance: Instance, flows: Flows, open_sites: Ints) -> Floats:
    """Per flow: how much further it goes than to the nearest open site that it may use."""
    distances = Objective("mean-distance").distances(instance)
    return extra_distances(allowed_distances(pair_prices(instance), distances), flows, open_sites)


def _stated(instance: Instance, plan: Plan) -> Stated:
    if isinstance(plan, Outcome) and (
        plan.assignment is None or not plan_reading.same_ids(instance, plan.instance)
    ):
        return plan_reading.by_id(instance, plan_reading.named(plan))
    if isinstance(plan, Outcome | Evaluation):
        stated = plan_reading.by_index(instance, plan.assignment)
        if plan.shares is not None:
            stated = plan_reading.by_flows(instance, plan.shares)
        assumed = set(plan.assumed_sizes if isinstance(plan, Evaluation) else ())
        if known := {j: size for j, size in (plan.size_of or {}).items() if j not in assumed}:
            stated = stated._replace(options=plan_reading.sizes(instance, known))
        assert plan.open_sites is not None
        return stated._replace(open_sites=plan.open_sites, inbound=plan.inbound)
    if isinstance(plan, Decisions):
        opened = conditions(instance).options.site[plan.options]
        return plan_reading.by_flows(instance, plan.flows)._replace(
            open_sites=opened, options=plan.options, inbound=plan.inbound, plants=plan.plants
        )
    if isinstance(plan, Flows):
        return plan_reading.by_flows(instance, plan)
    if isinstance(plan, Mapping):
        return plan_reading.by_id(instance, plan)
    return plan_reading.by_index(instance, plan)


def _sourcing(instance: Instance, plants: Plants, stated: Stated, flows: Flows) -> Sourcing:
    if stated.inbound is None:
        return cheapest_sourcing(plants, plants.needs(flows), instance.site_ids, stated.plants)
    return stated_sourcing(plants, plants.needs(flows), stated.inbound, instance.site_ids)


def _options(instance: Instance, stated: Stated, flows: Flows, load: Floats) -> Ints:
    """Open the sites used or stated, those that must open, and the idle ones that rules need."""
    rules, (is_open, closed) = conditions(instance), site_rules(instance)
    is_open[flows.site] = is_open[stated.open_sites] = True
    options, way = rules.options, np.arange(len(load))
    if len(options.site) > len(load):
        held = load[options.site]
        over = np.maximum(held - options.capacity * (1 + TOLERANCE), 0)
        for resource in rules.loads:
            used = resource_use(resource, flows)[options.site]
            over += np.maximum(used - resource.room * (1 + TOLERANCE), 0)
        under = np.maximum(options.min_load * (1 - TOLERANCE) - held, 0)
        price = options.fixed_cost + options.handling * held
        way = np.lexsort((price, over + under, options.site))[options.start[:-1]]
        way[options.site[stated.options]] = stated.options
    if instance.min_open > is_open.sum() or any(
        row.lower > 0 and row.weight[np.isin(row.option, way[is_open])].sum() < row.lower
        for row in rules.site_rows
    ):
        may_open = ~closed & (options.min_load[way] == 0)
        if rules.nearest is not None:
            may_open &= ~nearer_sites(rules.nearest, flows)
        _open_idle_sites(instance, way, is_open, may_open)
    return way[is_open]


def _open_idle_sites(instance: Instance, way: Ints, is_open: Bools, may_open: Bools) -> None:
    """The cheapest first, for each lower limit in turn, and none that breaks an upper limit."""
    rules, m = conditions(instance), len(way)
    order = np.argsort(rules.options.fixed_cost[way] - rules.closing_cost, kind="stable")
    weight = np.ones((len(rules.site_rows) + 1, m))
    for k, row in enumerate(rules.site_rows):
        weight[k] = np.bincount(row.option, row.weight, len(rules.options.site))[way]
    lower = [*(row.lower for row in rules.site_rows), instance.min_open]
    upper = np.array([*(row.upper for row in rules.site_rows), np.inf])
    value = weight @ is_open
    for k, least in enumerate(lower):
        for j in order[(may_open & ~is_open & (weight[k] > 0))[order]]:
            if value[k] >= least:
                break
            if ((value + weight[:, j] <= upper) | (weight[:, j] <= 0)).all():
                is_open[j] = True
                value += weight[:, j]
