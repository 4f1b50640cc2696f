"""What a model says about customers and sites, and how its points stand for plans."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sscflp.model import Evaluation, InputError, Instance, Plan, Result, evaluate

from ..mip import parts
from ..mip.columns import Columns, named_columns
from ..mip.reading import Reading, read_model
from .core import Ids, core_of
from .naming import ids_of
from .propagation import propagated
from .recognition import recognise
from .structure import structure_of


@dataclass(frozen=True, eq=False)
class View:
    """How a model's points are shown as plans."""

    instance: Instance
    columns: Columns

    def plan(self, given: Plan) -> Evaluation:
        """A result goes by its ids or, for a model indexed by other ids, by its order."""
        instance = self.instance
        if isinstance(given, Result) and given.assignment is not None:
            ours = set(instance.customer_ids), set(instance.site_ids)
            theirs = set(given.instance.customer_ids), set(given.instance.site_ids)
            if ours != theirs and list(map(len, ours)) == list(map(len, theirs)):
                given = evaluate(given.instance, given)
        return evaluate(instance, given)


class Analysis:
    """All that is known about a model before any search. A part that is not there is None."""

    def __init__(self, reading: Reading, watch: Callable[[], None] = lambda: None) -> None:
        """`watch` is called between the steps, and may raise to end them."""
        self.reading, self.rows = reading, reading.program.one_sided()
        tightened = propagated(reading.program, self.rows)
        self.contradictory = tightened is None
        self.program = program = tightened or reading.program
        watch()
        parents = [id(parts.family(variable)) for variable in reading.variables]
        family = np.unique(np.array(parents, np.int64), return_inverse=True)[1]
        watch()
        roles = recognise(program, self.rows, family)
        watch()
        self.structure = structure_of(program, self.rows, roles) if roles else None
        watch()
        self.ids: Ids = ids_of(reading, roles) if roles else ((), ())
        watch()
        self.core = core_of(self.structure, program, self.ids) if self.structure else None
        self.contradictory |= self.structure is not None and self.core is None

    @cached_property
    def view(self) -> View | None:
        """Our own models keep their plans, even after edits that hide the structure."""
        with suppress(AttributeError, KeyError):
            instance = self.reading.model._sscflp_instance
            columns = named_columns(self.reading, instance)
            return View(self._as_edited(instance, columns), columns)
        if self.structure and self.core:
            return View(self.core.instance, self.structure.roles.columns)
        return None

    def _as_edited(self, built: Instance, columns: Columns) -> Instance:
        """The instance that a model was built from, with what it can express of the edits."""
        model, program = self.reading.model, self.reading.program
        core = self.core
        same = core and self.ids == (built.customer_ids, built.site_ids)
        changes: dict[str, Any] = {
            name: [parameter.value for parameter in model.component(name).values()]
            for name in ("demand", "capacity", "fixed_cost")
        }
        sites = np.array(built.site_ids, object)
        changes["must_open"] = sites[program.lower[columns.opening] > 0].tolist()
        changes["must_close"] = sites[program.upper[columns.opening] == 0].tolist()
        changes["min_open"] = core.instance.min_open if core and same else 0
        changes["max_open"] = core.instance.max_open if core and same else None
        if core and same and core.offset == 0:
            changes |= {"cost": core.instance.cost, "fixed_cost": core.instance.fixed_cost}
        with suppress(InputError):
            return built.replace(**changes)
        return built


def warm_start(model: Any, result: Plan) -> None:
    """Set the model's variables to a plan, as the start for any Pyomo solver.

    Fixed variables, and those that are no part of a plan, keep their values.
    """
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"warm_start needs a Pyomo model first, not {type(model).__name__}.")
    reading = read_model(model)
    if (view := Analysis(reading).view) is None:
        raise InputError(
            "No customers and sites are recognised in this model: set its variables yourself."
        )
    reading.load(view.columns.point(view.plan(result), np.full(len(reading.variables), np.nan)))
