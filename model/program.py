"""The integer program of `matrix` as a Pyomo model, indexed by the user's ids."""

import os
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .formulation import formulate
from .instance import Instance, pair_costs
from .matrix import Keys, Matrix, Rows, in_own_terms, matrix_form
from .objectives import COST, Objective
from .overwriting import output_path, require_replaceable
from .plans import UNSERVED

MOST_PAIRS = 5_000_000  # Pyomo takes about a kilobyte a pair


def build_model(
    instance: Instance,
    *,
    strengthened: bool = False,
    objective: str | None = None,
    within: float | None = None,
) -> Any:
    """The instance as a Pyomo model with `x[customer_id, site_id]`, `y[site_id]` and `cost`.

    `x` holds the allowed pairs only. `demand`, `capacity` and `fixed_cost` are mutable parameters.
    A site with several sizes has `size[site_id, name]`. Any other objective is called `objective`.
    Supply adds `inbound[plant_id, site_id, product_id]` and `plant_open[plant_id]`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"build_model needs an Instance, not {type(instance).__name__}.")
    goal = Objective.of(instance, objective, within)
    return build_watched(instance, strengthened, lambda: None, goal)


def build_watched(
    instance: Instance, strengthened: bool, watch: Callable[[], None], objective: Objective = COST
) -> Any:
    """`build_model`, calling `watch` often so that it can raise to end a long build."""
    if (count := pair_costs(instance).count) > MOST_PAIRS:
        raise InputError(
            f"A Pyomo model holds at most {MOST_PAIRS:,} pairs, and this instance has {count:,}: "
            "allow fewer pairs, or solve the instance itself with method 'auto'."
        )
    matrix = matrix_form(formulate(instance, objective, fold=False), strengthened)
    coefficients, constant = in_own_terms(matrix)
    writer = _Writer(matrix, watch)
    writer.add_variables()
    writer.add_objective(coefficients.tolist(), constant)
    for rows in matrix.rows:
        writer.add_rows(rows)
    return writer.model


class _Writer:
    """Where a coefficient stands for a demand, capacity or fixed cost, it writes the parameter."""

    def __init__(self, matrix: Matrix, watch: Callable[[], None]) -> None:
        import pyomo.environ as pyo

        self.pyo, self.matrix, self.watch = pyo, matrix, watch
        self.instance = instance = matrix.formulation.instance
        self.model = model = pyo.ConcreteModel("sscflp")
        model._sscflp_instance = instance
        model.customers = pyo.Set(initialize=instance.customer_ids)
        model.sites = pyo.Set(initialize=instance.site_ids)
        for name, ids in (
            ("demand", model.customers),
            ("capacity", model.sites),
            ("fixed_cost", model.sites),
        ):
            given = dict(zip(ids, getattr(instance, name).tolist(), strict=True))
            parameter = pyo.Param(ids, initialize=given, mutable=True, within=pyo.Reals)
            model.add_component(name, parameter)
        self.variables: list[Any] = []  # per column
        options = matrix.formulation.rules.options
        self.unsized = {  # by column of y
            len(matrix.site) + j: site
            for j, site in enumerate(instance.site_ids)
            if options.name[options.start[j]] is None
        }

    def add_variables(self) -> None:
        pyo, model, matrix = self.pyo, self.model, self.matrix
        model.pairs = pyo.Set(dimen=2)
        model.x = pyo.Var(model.pairs, domain=pyo.Binary, dense=False)
        model.y = pyo.Var(model.sites, domain=pyo.Binary)
        optional = Keys("customer", matrix.customer[matrix.site == UNSERVED])
        if len(optional.owners) or self.instance.unserved_penalty is not None:
            model.unserved = pyo.Var(list(self._keys(optional)), domain=pyo.Binary)
        for customer, site in self._keys(matrix.columns[0][1]):
            if site is not None:
                model.pairs.add((customer, site))
            self.variables.append(
                model.unserved[customer] if site is None else model.x[customer, site]
            )
        self.variables += model.y.values()
        for name, keys in matrix.columns[2:]:
            if len(keys.owners):
                index = [list(self._keys(keys))] if keys.kind else []
                model.add_component(name, added := pyo.Var(*index, domain=pyo.Binary))
                self.variables += added.values()
        for column in np.flatnonzero(~matrix.integer).tolist():
            self.variables[column].domain = pyo.NonNegativeReals
            self.variables[column].setub(float(matrix.upper[column]))
        for column in np.flatnonzero(matrix.lower >= matrix.upper).tolist():
            self.variables[column].fix(int(matrix.lower[column]))

    def add_objective(self, coefficients: list[Any], constant: float) -> None:
        formulation, model = self.matrix.formulation, self.model
        objective, closing = formulation.objective, formulation.rules.closing_cost.tolist()
        if objective.name == "cost":
            for column, site in self.unsized.items():
                coefficients[column] = (
                    model.fixed_cost[site] - closing[column - len(self.matrix.site)]
                )
        terms = (weight * one for weight, one in zip(coefficients, self.variables, strict=True))
        sense = self.pyo.maximize if objective.maximised else self.pyo.minimize
        goal = self.pyo.Objective(expr=self.pyo.quicksum(terms) + constant, sense=sense)
        model.add_component("cost" if objective.name == "cost" else "objective", goal)

    def add_rows(self, rows: Rows) -> None:
        model, order = self.model, np.argsort(rows.row, kind="stable")
        columns, coefficients = rows.column[order].tolist(), rows.coefficient[order].tolist()
        starts = np.searchsorted(rows.row[order], np.arange(len(rows.lower) + 1)).tolist()
        lower, upper = (np.where(np.isinf(side), None, side).tolist() for side in rows[-2:])  # type: ignore[call-overload]
        if rows.name in ("within_capacity", "enough_capacity"):
            self._use_parameters(rows.name, columns, coefficients, lower)
        component = self._component(rows)
        for k, (key, (a, b)) in enumerate(
            zip(self._keys(rows.keys), pairwise(starts), strict=True)
        ):
            terms = [coefficients[t] * self.variables[columns[t]] for t in range(a, b)]
            # A row without terms must still be one that every writer and solver takes.
            body = self.pyo.quicksum(terms or [0 * model.y[self.instance.site_ids[0]]])
            if lower[k] is None or upper[k] is None:
                component[key] = body <= upper[k] if lower[k] is None else body >= lower[k]
            else:
                component[key] = (
                    body == upper[k] if lower[k] == upper[k] else (lower[k], body, upper[k])
                )
            if b - a > 100:
                self.watch()

    def _use_parameters(
        self, name: str, columns: list[int], coefficients: list[Any], lower: list[Any]
    ) -> None:
        model, customer = self.model, self.matrix.customer.tolist()
        demand = list(model.demand.values())
        for k, column in enumerate(columns):
            if column < len(customer):
                coefficients[k] = demand[customer[column]]
            elif column in self.unsized:
                capacity = model.capacity[self.unsized[column]]
                coefficients[k] = capacity if name == "enough_capacity" else -capacity
        if name == "enough_capacity":
            required = np.flatnonzero(self.matrix.formulation.unserved == np.inf)
            lower[0] = sum(demand[i] for i in required)

    def _component(self, rows: Rows) -> Any:
        model, keys = self.model, rows.keys
        if model.component(rows.name) is None:
            sets = {"customer": model.customers, "site": model.sites, "choice": model.pairs}
            index = sets.get(keys.kind, self.pyo.Any) if keys.label is None else self.pyo.Any
            model.add_component(rows.name, self.pyo.Constraint(*[index] * bool(keys.kind)))
        return model.component(rows.name)

    def _keys(self, keys: Keys) -> Iterator[Any]:
        matrix, options = self.matrix, self.matrix.formulation.rules.options
        customers, sites = self.instance.customer_ids, (*self.instance.site_ids, None)
        supply, m = self.instance.supply, len(sites) - 1
        plants, products = (supply.plant_ids, supply.product_ids) if supply else ((), ())
        count = len(products)
        key: Callable[[int], Any] = {
            "": lambda k: None,
            "number": lambda k: k,
            "customer": lambda k: customers[k],
            "site": lambda k: sites[k] if keys.label is None else (keys.label, sites[k]),
            "option": lambda k: (sites[options.site[k]], options.name[k]),
            "choice": lambda k: (customers[matrix.customer[k]], sites[matrix.site[k]]),
            "pair": lambda k: (customers[k // m], sites[k % m]),
            "plant": lambda k: plants[k],
            "line": lambda k: (plants[k // count], products[k % count]),
            "need": lambda k: (sites[k // count], products[k % count]),
            "lane": lambda k: (plants[k // count // m], sites[k // count % m], products[k % count]),
        }[keys.kind]
        for done, k in enumerate(keys.owners.tolist()):
            if done % 256 == 0:
                self.watch()
            yield key(k)


def export(
    instance: Instance,
    path: str | os.PathLike[str],
    *,
    strengthened: bool = False,
    objective: str | None = None,
    within: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write the program as an LP or MPS file, as the path's suffix says.

    An MPS file always minimises, so there the value of "coverage" has a minus sign.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"Cannot tell the format of {path}: end its name in .lp or .mps.")
    require_replaceable(path, _is_our_program, overwrite)
    import pyomo.environ as pyo
    from pyomo.opt import ProblemFormat

    model = build_model(instance, strengthened=strengthened, objective=objective, within=within)
    for variable in model.component_data_objects(pyo.Var):
        if variable.fixed:  # a writer would turn it into a constant, and a site would vanish
            variable.bounds = (variable.value, variable.value)
            variable.domain = pyo.Integers
            variable.unfix()
    options: dict[str, Any] = {"labeler": _labeler(instance)}
    settings = {"format": ProblemFormat.cpxlp}
    if suffix == ".mps":  # GLPK refuses a section that says "maximise", and CBC passes over it
        (goal,) = model.component_data_objects(pyo.Objective)
        if not goal.is_minimizing():
            goal.expr, goal.sense = -goal.expr, pyo.minimize
        options["skip_objective_sense"] = True
        settings = {"format": ProblemFormat.mps, "int_marker": True}
    with output_path(path, _is_our_program, overwrite) as scratch:
        model.write(str(scratch), io_options=options, **settings)


def _is_our_program(path: Path) -> bool:
    with path.open("rb") as file:
        return re.search(rb"(name=|NAME +)sscflp\b", file.read(300)) is not None


def _labeler(instance: Instance) -> Callable[[Any], str]:
    """Names such as x(12_Leeds). Any other id than letters and digits is cut down and numbered."""
    tokens: dict[str, str] = {}

    def token(name: str) -> str:
        if name not in tokens:
            plain = re.sub("[^A-Za-z0-9]", "", name)[:40]
            tokens[name] = name if plain == name else f"{plain}.{len(tokens) + 1}"
        return tokens[name]

    for name in instance.site_ids + instance.customer_ids:
        token(name)

    def label(part: Any) -> str:
        name, index = part.parent_component().local_name, part.index()
        if index is None:
            return str(name)
        ids = index if isinstance(index, tuple) else (index,)
        return f"{name}({'_'.join(token(str(one)) for one in ids)})"

    return label
