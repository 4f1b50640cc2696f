"""Price a plan and check it against the user's own numbers. No search code is involved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from . import plan_reading
from .arrays import Bools, Floats, Ints
from .checks import TOLERANCE
from .errors import InputError
from .instance import Instance, conditions, pair_costs, site_rules, unserved_costs
from .objectives import COST, Objective
from .outcome import Outcome
from .plan_reading import Stated
from .plans import UNSERVED, Decisions, Flows
from .standings import Standing, all_standings, terms

__all__ = ["TOLERANCE", "UNSERVED", "Evaluation", "Plan", "assess", "evaluate"]

Plan: TypeAlias = (
    "Outcome | Evaluation | Decisions | Flows | Ints | Sequence[int] | Mapping[str, Any]"
)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A plan with its price, and each rule that it breaks in words."""

    cost: float  # inf if the plan uses a pair that is not allowed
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
    cheapest that suits its load. The objective is by default the plan's own, or else the cost.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"evaluate needs an Instance first, not {type(instance).__name__}.")
    if objective is not None or within is not None:
        return assess(instance, plan, Objective(objective or "cost", within))
    if isinstance(plan, Outcome) and plan.objective != "cost":
        return assess(instance, plan, Objective(plan.objective, plan.within))
    return assess(instance, plan, plan.objective if isinstance(plan, Evaluation) else COST)


def assess(instance: Instance, plan: Plan, objective: Objective) -> Evaluation:
    """`evaluate`, under an objective that has been checked."""
    stated, rules = _stated(instance, plan), conditions(instance)
    n, m = len(instance.demand), len(instance.capacity)
    flows = Flows.of(stated.assignment) if stated.shares is None else stated.shares
    served = instance.demand[flows.customer] * flows.share
    load = np.bincount(flows.site, served, m).astype(np.float64)
    options = _options(instance, stated, flows.site, load)
    open_sites, missing = rules.options.site[options], flows.missing(n)
    out, price = np.flatnonzero(missing), pair_costs(instance).of(flows.customer, flows.site)
    penalty = unserved_costs(instance)[out]
    refused = (penalty == np.inf) | (objective.name != "cost")
    if objective.name == "coverage":
        penalty, refused = np.where(penalty < np.inf, penalty, 0), np.zeros_like(refused)
    costs = {
        "fixed": float(rules.options.fixed_cost[options].sum()),
        "assignment": float((price * flows.share).sum()),
        "unserved": float((penalty * missing[out]).sum()),
    }
    violations = _overloads(instance, options, load)
    violations += _unserved_or_barred(instance, flows, price, out[refused], missing)
    violations += _site_faults(instance, open_sites)
    standings: tuple[Standing, ...] = ()
    if not rules.plain:
        costs["handling"] = float(rules.options.handling[options] @ load[open_sites])
        costs["closing"] = float(np.delete(rules.closing_cost, open_sites).sum())
        costs["moves"] = float(sum(terms(one, flows, missing).sum() for one in rules.move_costs))
        standings = tuple(all_standings(instance, flows, options, load))
        violations += [str(standing) for standing in standings if standing.broken]
    if stated.shares is not None or objective.name == "fewest-sites":
        violations += _flow_faults(instance, flows, objective)
    cost, names = sum(costs.values()), rules.options.name
    sized = [k for k in options.tolist() if names[k] is not None] if rules.options.sized else []
    for array in (stated.assignment, open_sites, options, *(stated.shares or ())):
        array.flags.writeable = False
    return Evaluation(
        cost,
        tuple(violations),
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
    )


def _stated(instance: Instance, plan: Plan) -> Stated:
    if isinstance(plan, Outcome):
        return plan_reading.by_id(instance, plan_reading.named(plan))
    if isinstance(plan, Evaluation):
        stated = plan_reading.by_index(instance, plan.assignment)
        if plan.shares is not None:
            stated = plan_reading.by_flows(instance, plan.shares)
        if plan.size_of:
            stated = stated._replace(options=plan_reading.sizes(instance, plan.size_of))
        return stated._replace(open_sites=plan.open_sites)
    if isinstance(plan, Decisions):
        opened = conditions(instance).options.site[plan.options]
        stated = plan_reading.by_flows(instance, plan.flows)
        return stated._replace(open_sites=opened, options=plan.options)
    if isinstance(plan, Flows):
        return plan_reading.by_flows(instance, plan)
    if isinstance(plan, Mapping):
        return plan_reading.by_id(instance, plan)
    return plan_reading.by_index(instance, plan)


def _options(instance: Instance, stated: Stated, used: Ints, load: Floats) -> Ints:
    """Open the sites used or stated, those that must open, and the idle ones that rules need."""
    rules, (is_open, closed) = conditions(instance), site_rules(instance)
    is_open[used] = is_open[stated.open_sites] = True
    options, way = rules.options, np.arange(len(load))
    if len(options.site) > len(load):
        held = load[options.site]
        over = np.maximum(held - options.capacity * (1 + TOLERANCE), 0)
        under = np.maximum(options.min_load * (1 - TOLERANCE) - held, 0)
        price = options.fixed_cost + options.handling * held
        way = np.lexsort((price, over + under, options.site))[options.start[:-1]]
        way[options.site[stated.options]] = stated.options
    if instance.min_open > is_open.sum() or any(row.lower > 0 for row in rules.site_rows):
        _open_idle_sites(instance, way, is_open, ~closed & (options.min_load[way] == 0))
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


def _overloads(instance: Instance, options: Ints, load: Floats) -> list[str]:
    ways, found = conditions(instance).options, []
    for k in options[load[ways.site[options]] > ways.capacity[options] * (1 + TOLERANCE)]:
        j, size = ways.site[k], "" if ways.name[k] is None else f" in size {ways.name[k]!r}"
        found.append(
            f"Site {instance.site_ids[j]!r} has load {load[j]:.15g}, "
            f"over its capacity {ways.capacity[k]:.15g}{size}."
        )
    return found


def _unserved_or_barred(
    instance: Instance, flows: Flows, price: Floats, unserved: Ints, missing: Floats
) -> list[str]:
    found = [
        (i, "is not served" if missing[i] == 1 else f"gets only {1 - missing[i]:.6%} of its demand")
        for i in unserved.tolist()
    ]
    for k in np.flatnonzero(price == np.inf):
        found.append((flows.customer[k], f"may not use site {instance.site_ids[flows.site[k]]!r}"))
    return [f"Customer {instance.customer_ids[i]!r} {fault}." for i, fault in sorted(found)]


def _site_faults(instance: Instance, open_sites: Ints) -> list[str]:
    sites, closed, count = instance.site_ids, set(instance.must_close), len(open_sites)
    found = [f"Site {sites[j]!r} is open but must close." for j in open_sites if sites[j] in closed]
    if instance.max_open is not None and count > instance.max_open:
        found.append(f"{count} sites are open, but max_open is {instance.max_open}.")
    if count < instance.min_open:
        found.append(f"{count} sites are open, but min_open is {instance.min_open}.")
    return found


def _flow_faults(instance: Instance, flows: Flows, objective: Objective) -> list[str]:
    ids, split = instance.customer_ids, np.unique(flows.customer[flows.share < 1])
    found = [
        f"Customer {ids[i]!r} is split, but is not splittable."
        for i in split[~conditions(instance).splittable[split]]
    ]
    if objective.name == "fewest-sites" and objective.within is not None:
        distance = objective.distances(instance).of(flows.customer, flows.site)
        found += [
            f"Customer {ids[flows.customer[k]]!r} is {distance[k]:.15g} from its site, "
            f"but within is {objective.within:.15g}."
            for k in np.flatnonzero(distance > objective.reach)
        ]
    return found
