"""Read a Pyomo model, as it stands, into arrays. The model is not changed.

Fixed variables stay as columns with equal bounds, so that fixing one hides no structure.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.numvalue import native_numeric_types
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn
from scipy import sparse

from sscflp.model import Bools, Floats, InputError

from . import parts
from .linear import LOOSE, Program

ROUNDING = 1e-9  # a value that has been through a file, or through round(), may be off by this


@dataclass(frozen=True, eq=False)
class Reading:
    """A model's program, and the Pyomo parts behind its columns and rows."""

    model: Any
    program: Program
    variables: list[Any]
    constraints: list[Any]
    objective: Any  # None if there is none
    sense: int  # the program minimises sense × the objective
    column: dict[int, int]  # by the id() of a variable
    used: Bools  # per column: a row or the objective names it

    def values(self, point: Floats) -> list[tuple[Any, float]]:
        """What a point says of the variables that are used and not fixed. NaN says nothing."""
        said = np.flatnonzero(self.used & ~np.isnan(point)).tolist()
        pairs = zip([self.variables[k] for k in said], point[said].tolist(), strict=True)
        return [(variable, value) for variable, value in pairs if not variable.fixed]

    def load(self, point: Floats) -> None:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in self.values(point):
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)


def read_model(model: Any, watch: Callable[[], None] = lambda: None) -> Reading:
    """`watch` is called often, and may raise to end a long reading."""
    parts.refuse_unreadable(model)
    objective = _only_objective(model)
    terms = _Terms(parts.active(model, pyo.Var), watch)
    constraints = parts.active(model, pyo.Constraint)
    starts, sides = [0], []
    for constraint in constraints:
        watch()
        try:
            if hasattr(constraint, "template_expr"):
                _ = constraint.expr  # this makes Pyomo write the row out
            lower, body, upper = constraint.to_bounded_expression(True)
        except ValueError as error:
            raise InputError(f"Cannot read {constraint.name}: {error}") from error
        constant = terms.read(constraint, body)
        starts.append(len(terms.columns))
        sides.append((_or(lower, -math.inf) - constant, _or(upper, math.inf) - constant))
    sense = 1 if objective is None else int(objective.sense)
    offset = 0.0 if objective is None else terms.read(objective, objective.expr)
    starts.append(len(terms.columns))

    shape = len(constraints) + 1, len(terms.variables)
    data, columns = np.array(terms.coefficients, np.float64), np.array(terms.columns, np.int32)
    if len(bad := np.flatnonzero(~np.isfinite(data))):
        part = [*constraints, objective][np.searchsorted(starts, bad[0], "right") - 1]
        raise InputError(
            f"{part.name} gives {terms.variables[columns[bad[0]]].name} the coefficient "
            f"{data[bad[0]]}: use a finite number, or fix the variable to 0 and leave it out."
        )
    used = np.bincount(columns, minlength=shape[1]) > 0
    matrix = sparse.csr_array((data, columns, np.array(starts, np.int32)), shape)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    row_lower, row_upper = np.array(sides, np.float64).reshape(-1, 2).T
    if len(bad := np.flatnonzero(~((row_lower < np.inf) & (row_upper > -np.inf)))):
        raise InputError(f"{constraints[bad[0]].name} has no usable limit: give it a number.")
    ranges = np.tile([0.0, 0.0, 1.0], (shape[1], 1))
    for k in np.flatnonzero(used).tolist():
        watch()
        ranges[k] = _range(terms.variables[k])
    lower, upper, integer = ranges[:, 0], ranges[:, 1], ranges[:, 2] == 1
    program = Program(
        cost=sense * matrix[[-1]].toarray()[0],
        offset=sense * offset,
        matrix=matrix[:-1],
        row_lower=row_lower,
        row_upper=row_upper,
        lower=np.where(integer, np.ceil(lower - 1e-9), lower),
        upper=np.where(integer, np.floor(upper + 1e-9), upper),
        integer=integer,
    )
    variables = terms.variables
    program = _tolerant_of_fixed_values(program, variables)
    return Reading(model, program, variables, constraints, objective, sense, terms.column, used)


def _tolerant_of_fixed_values(program: Program, variables: list[Any]) -> Program:
    """A value that came from a solver keeps its rows only to a solver's tolerance.

    So widen a row that has no continuous variable left to take up the difference, if it holds a
    fixed fraction, or a fixed continuous variable and nothing free.
    """
    fixed = program.lower == program.upper
    fraction, real = fixed & (program.lower != np.rint(program.lower)), np.zeros_like(fixed)
    real[fixed] = [variables[k].is_continuous() for k in np.flatnonzero(fixed).tolist()]
    rows = program.touching(fraction) & ~program.touching(~fixed & ~program.integer)
    rows |= program.touching(real) & ~program.touching(~fixed)
    size = np.where(real | fraction, np.maximum(np.abs(program.lower), fraction), 0)
    slack = np.where(rows, LOOSE + ROUNDING * (abs(program.matrix) @ size), 0)
    return program.replace(row_lower=program.row_lower - slack, row_upper=program.row_upper + slack)


def _only_objective(model: Any) -> Any:
    objectives = parts.active(model, pyo.Objective)
    if len(objectives) > 1:
        raise InputError(
            f"The objectives {objectives[0].name} and {objectives[1].name} are both active: "
            "deactivate one."
        )
    return objectives[0] if objectives else None


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _range(variable: Any) -> tuple[float, float, bool]:
    if variable.fixed:
        if variable.value is None or not math.isfinite(variable.value):
            raise InputError(
                f"{variable.name} is fixed but has no value: give it one, or unfix it."
            )
        return variable.value, variable.value, float(variable.value).is_integer()
    integer = variable.is_integer()
    if not integer and not variable.is_continuous():
        raise InputError(
            f"{variable.name} has the domain {variable.domain}: use a range of reals or integers."
        )
    lower, upper = variable.bounds
    return _or(lower, -math.inf), _or(upper, math.inf), integer


class _Terms:
    """Collects the terms of linear expressions. Pyomo's own walker takes the unusual ones."""

    def __init__(self, variables: list[Any], watch: Callable[[], None]) -> None:
        self.variables, self._watch = variables, watch
        self.column = {id(variable): k for k, variable in enumerate(variables)}
        self.columns: list[int] = []
        self.coefficients: list[float] = []

    def read(self, part: Any, expression: Any) -> float:
        """Append the expression's terms, and return its constant."""
        constant, pending = 0.0, [(expression, 1.0)]
        try:
            while pending:
                node, factor = pending.pop()
                constant += self._visit(node, factor, pending)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"Cannot read {part.name}: {error}") from error
        if not math.isfinite(constant):
            raise InputError(f"{part.name} holds the constant {constant}: use a finite number.")
        return constant

    def _visit(self, node: Any, factor: float, pending: list[tuple[Any, float]]) -> float:
        if _is_number(node):
            return factor * float(pyo.value(node))
        if node.is_variable_type():
            self._add(node, factor)
        elif node.is_named_expression_type():
            pending.append((node.expr, factor))
        elif isinstance(node, numeric_expr.SumExpression):
            for count, term in enumerate(node.args, 1):
                if type(term) is numeric_expr.MonomialTermExpression:  # nearly every term
                    weight, variable = term.args
                    self._add(variable, factor * pyo.value(weight))
                else:
                    pending.append((term, factor))
                if not count % 10_000:
                    self._watch()
        elif isinstance(node, numeric_expr.NegationExpression):
            pending.append((node.args[0], -factor))
        elif isinstance(node, numeric_expr.ProductExpression) and any(map(_is_number, node.args)):
            weight, rest = node.args if _is_number(node.args[0]) else node.args[::-1]
            pending.append((rest, factor * pyo.value(weight)))
        elif isinstance(node, numeric_expr.DivisionExpression) and _is_number(node.args[1]):
            pending.append((node.args[0], factor / pyo.value(node.args[1])))
        else:
            form = generate_standard_repn(node, quadratic=False)
            if not form.is_linear():
                raise ValueError("it is not linear. Write it with linear terms, or deactivate it.")
            for variable, weight in zip(form.linear_vars, form.linear_coefs, strict=True):
                self._add(variable, factor * weight)
            return factor * float(form.constant)
        return 0.0

    def _add(self, variable: Any, coefficient: float) -> None:
        column = self.column.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):  # declared outside the model's active blocks
            self.variables.append(variable)
        self.columns.append(column)
        self.coefficients.append(coefficient)


def _is_number(node: Any) -> bool:
    return type(node) in native_numeric_types or not node.is_potentially_variable()
