"""The binary program in Pyomo, indexed by the user's ids.

    minimise  Σ c_ij x_ij + Σ f_j y_j
    Σ_i d_i x_ij ≤ s_j y_j   for each site
    Σ_j x_ij = 1             for each customer

The strengthened form adds x_ij ≤ y_j for every pair, and Σ s_j y_j ≥ Σ d_i.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .files import atomic_path, require_writable
from .instance import Instance, conditions, pair_costs, unserved_costs

MOST_PAIRS = 5_000_000  # Pyomo takes about a kilobyte a pair


def build_model(instance: Instance, *, strengthened: bool = False) -> Any:
    """The instance as a Pyomo model with `x[customer_id, site_id]`, `y[site_id]` and `cost`.

    `x` holds the allowed pairs only. `demand`, `capacity` and `fixed_cost` are mutable parameters.
    """
    return build_watched(instance, strengthened, lambda: None)


def build_watched(instance: Instance, strengthened: bool, watch: Callable[[], None]) -> Any:
    """`build_model`, calling `watch` often so that it can raise to end a long build."""
    if not isinstance(instance, Instance):
        raise InputError(f"build_model needs an Instance, not {type(instance).__name__}.")
    if not conditions(instance).plain:
        names = [type(rule).__name__ for rule in instance.rules] or ["splittable"]
        raise InputError(f"build_model cannot honour {', '.join(names)}.")
    if (count := pair_costs(instance).count) > MOST_PAIRS:
        raise InputError(
            f"A Pyomo model holds at most {MOST_PAIRS:,} pairs, and this instance has {count:,}: "
            "allow fewer pairs, or solve the instance itself with method 'auto'."
        )
    import pyomo.environ as pyo

    model = pyo.ConcreteModel("sscflp")
    model._sscflp_instance = instance
    model.customers = pyo.Set(initialize=instance.customer_ids)
    model.sites = pyo.Set(initialize=instance.site_ids)
    for name, index in ("demand", "customers"), ("capacity", "sites"), ("fixed_cost", "sites"):
        ids = model.component(index)
        given = dict(zip(ids, getattr(instance, name).tolist(), strict=True))
        model.add_component(name, pyo.Param(ids, initialize=given, mutable=True, within=pyo.Reals))
    _add_choices(model, instance, watch)
    _add_capacities(model, instance, strengthened, watch)
    _add_site_rules(model, instance)
    return model


def _add_choices(model: Any, instance: Instance, watch: Callable[[], None]) -> None:
    """The variables, the objective, and the rows that serve each customer once."""
    import pyomo.environ as pyo

    customers, sites = instance.customer_ids, instance.site_ids
    pairs, penalty = pair_costs(instance).cheapest(), unserved_costs(instance).tolist()
    model.pairs = pyo.Set(dimen=2)
    model.x = pyo.Var(model.pairs, domain=pyo.Binary, dense=False)
    model.y = pyo.Var(model.sites, domain=pyo.Binary)
    if instance.unserved_penalty is not None:
        optional = [name for name, cost in zip(customers, penalty, strict=True) if cost < np.inf]
        model.unserved = pyo.Var(optional, domain=pyo.Binary)
    model.served_once = pyo.Constraint(model.customers)
    terms = [model.fixed_cost[site] * model.y[site] for site in sites]
    for i, customer in enumerate(customers):
        watch()
        own = slice(pairs.start[i], pairs.start[i + 1])
        order = np.argsort(pairs.site[own])
        keys = [(customer, sites[j]) for j in pairs.site[own][order].tolist()]
        model.pairs.update(keys)
        choices, costs = [model.x[key] for key in keys], pairs.cost[own][order].tolist()
        if penalty[i] < np.inf:
            choices.append(model.unserved[customer])
            costs.append(penalty[i])
        terms += [cost * choice for cost, choice in zip(costs, choices, strict=True)]
        # A customer with no choice still needs a row that every writer and solver takes.
        model.served_once[customer] = pyo.quicksum(choices or [0 * model.y[sites[0]]]) == 1
    model.cost = pyo.Objective(expr=pyo.quicksum(terms))


def _add_capacities(
    model: Any, instance: Instance, strengthened: bool, watch: Callable[[], None]
) -> None:
    import pyomo.environ as pyo

    model.within_capacity = pyo.Constraint(model.sites)
    model.only_if_open = pyo.Constraint(model.pairs)
    weightless = {instance.customer_ids[i] for i in np.flatnonzero(instance.demand == 0)}
    demand = dict(model.demand.items())
    candidates: dict[str, list[tuple[str, Any]]] = {site: [] for site in instance.site_ids}
    for (customer, site), x in model.x.items():
        candidates[site].append((customer, x))
    for site, capacity in zip(instance.site_ids, instance.capacity.tolist(), strict=True):
        watch()
        y = model.y[site]
        if capacity < np.inf and candidates[site]:
            load = pyo.quicksum(demand[customer] * x for customer, x in candidates[site])
            model.within_capacity[site] = load <= model.capacity[site] * y
        for customer, x in candidates[site]:
            if strengthened or customer in weightless or not 0 < capacity < np.inf:
                model.only_if_open[customer, site] = x <= y
    required = [
        instance.customer_ids[i] for i in np.flatnonzero(unserved_costs(instance) == np.inf)
    ]
    if strengthened and required and np.isfinite(instance.capacity).all():
        supply = pyo.quicksum(model.capacity[site] * model.y[site] for site in model.sites)
        model.enough_capacity = pyo.Constraint(expr=supply >= sum(demand[i] for i in required))


def _add_site_rules(model: Any, instance: Instance) -> None:
    import pyomo.environ as pyo

    for site in instance.must_open:
        model.y[site].fix(1)
    for site in instance.must_close:
        model.y[site].fix(0)
    if instance.min_open:
        model.min_open = pyo.Constraint(expr=pyo.quicksum(model.y.values()) >= instance.min_open)
    if instance.max_open is not None:
        model.max_open = pyo.Constraint(expr=pyo.quicksum(model.y.values()) <= instance.max_open)


def export(instance: Instance, path: str | os.PathLike[str], *, strengthened: bool = False) -> None:
    """Write the program as an LP or MPS file, as the path's suffix says."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"Cannot tell the format of {path}: end its name in .lp or .mps.")
    require_writable(path)
    from pyomo.environ import Integers

    model = build_model(instance, strengthened=strengthened)
    for y in model.y.values():
        if y.fixed:  # a writer would turn it into a constant, and the site would vanish
            y.bounds = (y.value, y.value)
            y.domain = Integers
            y.unfix()
    with atomic_path(path) as scratch:
        options = {"labeler": _labeler(instance)}
        markers = {"int_marker": True} if suffix == ".mps" else {}
        model.write(str(scratch), format=suffix[1:], io_options=options, **markers)


def _labeler(instance: Instance) -> Callable[[Any], str]:
    """Names such as x(12_Leeds). Any other id than letters and digits is cut down and numbered."""
    tokens = {}
    for number, name in enumerate(dict.fromkeys(instance.site_ids + instance.customer_ids), 1):
        plain = re.sub("[^A-Za-z0-9]", "", name)[:40]
        tokens[name] = name if plain == name else f"{plain}.{number}"

    def label(part: Any) -> str:
        name, index = part.parent_component().local_name, part.index()
        if index is None:
            return str(name)
        ids = index if isinstance(index, tuple) else (index,)
        return f"{name}({'_'.join(tokens[one] for one in ids)})"

    return label
