"""Price a plan and check it against the user's own numbers. No search code is involved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError, listing
from .instance import Instance, pair_costs, site_rules, unserved_costs
from .result import Result

TOLERANCE = 1e-12  # a load fits if it is at most capacity × (1 + TOLERANCE)
UNSERVED = -1

Plan: TypeAlias = "Result | Evaluation | Ints | Sequence[int] | Mapping[str, str | None]"


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A plan with its price, and each rule that it breaks in words."""

    cost: float  # inf if the plan uses a pair that is not allowed
    violations: tuple[str, ...]
    assignment: Ints
    open_sites: Ints
    load: Floats  # per site

    @property
    def feasible(self) -> bool:
        return not self.violations


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Price a `Result`, an array of site indices, or a mapping from customer id to site id."""
    if not isinstance(instance, Instance):
        raise InputError(f"evaluate needs an Instance first, not {type(instance).__name__}.")
    assignment, also_open = _as_indices(instance, plan)
    served = np.flatnonzero(assignment != UNSERVED)
    site = assignment[served]
    load = np.bincount(site, instance.demand[served], len(instance.capacity)).astype(np.float64)
    open_sites = _open_sites(instance, np.concatenate([site, also_open]))
    price = unserved_costs(instance)
    price[served] = pair_costs(instance).of(served, site)
    cost = float(price.sum() + instance.fixed_cost[open_sites].sum())
    violations = _violations(instance, assignment, open_sites, load, price)
    assignment.flags.writeable = open_sites.flags.writeable = False
    return Evaluation(cost, tuple(violations), assignment, open_sites, load)


def _open_sites(instance: Instance, used: Ints) -> Ints:
    """The sites used, those that must open, and the cheapest others that `min_open` needs."""
    is_open, closed = site_rules(instance)
    is_open[used] = True
    if (missing := instance.min_open - int(is_open.sum())) > 0:
        others = np.flatnonzero(~is_open & ~closed)
        is_open[others[np.argsort(instance.fixed_cost[others], kind="stable")[:missing]]] = True
    return np.flatnonzero(is_open)


def _violations(
    instance: Instance, assignment: Ints, open_sites: Ints, load: Floats, price: Floats
) -> list[str]:
    customers, sites, closed = instance.customer_ids, instance.site_ids, set(instance.must_close)
    found = [
        f"Site {sites[j]!r} has load {load[j]:.15g}, over its capacity {instance.capacity[j]:.15g}."
        for j in np.flatnonzero(load > instance.capacity * (1 + TOLERANCE))
    ]
    found += [
        f"Customer {customers[i]!r} is not served."
        if assignment[i] == UNSERVED
        else f"Customer {customers[i]!r} may not use site {sites[assignment[i]]!r}."
        for i in np.flatnonzero(price == np.inf)
    ]
    found += [
        f"Site {sites[j]!r} is open but must close." for j in open_sites if sites[j] in closed
    ]
    if instance.max_open is not None and len(open_sites) > instance.max_open:
        found.append(f"{len(open_sites)} sites are open, but max_open is {instance.max_open}.")
    return found


def _as_indices(instance: Instance, plan: Plan) -> tuple[Ints, Ints]:
    """Each customer's site, and the sites that the plan declares open."""
    if isinstance(plan, Result):
        if plan.site_of is None or plan.open_site_ids is None:
            raise InputError(f"This result is {plan.status} and holds no plan: give one that does.")
        return _by_id(instance, plan.site_of), _site_indices(instance, plan.open_site_ids)
    if isinstance(plan, Evaluation):
        return _by_index(instance, plan.assignment), plan.open_sites
    nothing = np.empty(0, np.int64)
    if isinstance(plan, Mapping):
        return _by_id(instance, plan), nothing
    return _by_index(instance, plan), nothing


def _by_id(instance: Instance, plan: Mapping[str, str | None]) -> Ints:
    known = set(instance.customer_ids)
    if unknown := [repr(customer) for customer in plan if customer not in known]:
        raise InputError(f"The plan names unknown customers {listing(unknown)}: ids are text.")
    if missing := [repr(customer) for customer in instance.customer_ids if customer not in plan]:
        raise InputError(
            f"The plan leaves out customers {listing(missing)}: give each a site, or None."
        )
    return _site_indices(instance, [plan[customer] for customer in instance.customer_ids])


def _site_indices(instance: Instance, names: Sequence[str | None]) -> Ints:
    index: dict[str | None, int] = {site: j for j, site in enumerate(instance.site_ids)}
    index[None] = UNSERVED
    unknown = {
        repr(name) for name in names if not isinstance(name, str | None) or name not in index
    }
    if unknown:
        raise InputError(
            f"The plan names unknown sites {listing(sorted(unknown))}: "
            f"use the ids {listing(map(repr, instance.site_ids))}."
        )
    return np.array([index[name] for name in names], np.int64)


def _by_index(instance: Instance, plan: Ints | Sequence[int]) -> Ints:
    n, m = len(instance.demand), len(instance.capacity)
    try:
        array = np.asarray(plan)
    except ValueError:
        array = np.empty(())
    if array.shape != (n,) or array.dtype.kind not in "iu":
        raise InputError(
            f"A plan is a Result, a mapping from customer id to site id, or {n} whole site "
            f"indices; this has shape {array.shape} and type {array.dtype}."
        )
    if len(bad := np.flatnonzero((array < UNSERVED) | (array >= m))):
        raise InputError(
            f"The plan gives customer {instance.customer_ids[bad[0]]!r} site index "
            f"{array[bad[0]]}: use 0 to {m - 1}, or -1 for unserved."
        )
    return array.astype(np.int64)
