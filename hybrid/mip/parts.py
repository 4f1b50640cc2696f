"""The parts of a Pyomo model, be it a `ConcreteModel` or a block of `pyomo.kernel`."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.homogeneous_container import IHomogeneousContainer
from pyomo.core.kernel.suffix import import_suffix_generator

from sscflp.model import InputError

# These hold nothing but what the rows, the objective and the variables say.
_HARMLESS = {"Block", "Constraint", "Objective", "Piecewise", "Suffix"}
_HARMLESS |= {f"I{name}" for name in (*_HARMLESS, "Expression", "Parameter", "Variable")}


def active(model: Any, kind: Any) -> list[Any]:
    """`kind` is a class of `pyomo.environ`, such as `Var`."""
    walk = model.components if isinstance(model, IBlock) else model.component_data_objects
    return list(walk(kind, active=True))


def refuse_unreadable(model: Any) -> None:
    if not isinstance(model, IBlock) and not model.is_constructed():
        raise InputError("This model is abstract: call create_instance(), and solve what it gives.")
    for kind in model.collect_ctypes(active=True):
        if hasattr(kind, "deactivate") and kind.__name__ not in _HARMLESS:
            for part in active(model, kind):
                name = type(part).__name__ if isinstance(model, IBlock) else kind.__name__
                raise InputError(
                    f"{part.name} is a {name}, which sscflp cannot honour: "
                    "write it as linear constraints on binary variables, or deactivate it."
                )


def family(part: Any) -> Any:
    """The indexed component that holds a part, or else the part."""
    if not isinstance(part, ICategorizedObject):
        return part.parent_component()
    while isinstance(part.parent, IHomogeneousContainer):
        part = part.parent
    return part


def index(part: Any) -> tuple[Any, ...]:
    """A part's place in its family."""
    if not isinstance(part, ICategorizedObject):
        return _as_tuple(part.index())
    if not isinstance(part.parent, IHomogeneousContainer):
        return ()
    return index(part.parent) + _as_tuple(part.storage_key)


def path(part: Any) -> tuple[Any, ...]:
    """The names and indices that lead from the model to a part."""
    whole = family(part)
    block = whole.parent if isinstance(part, ICategorizedObject) else whole.parent_block()
    return () if block is None else (*path(block), whole.local_name, *index(part))


def imported_suffixes(model: Any) -> list[Any]:
    """Those that ask a solver for more than values."""
    if isinstance(model, IBlock):
        return list(import_suffix_generator(model))
    return [s for s in model.component_objects(pyo.Suffix, active=True) if s.import_enabled()]


def _as_tuple(key: Any) -> tuple[Any, ...]:
    return () if key is None else key if isinstance(key, tuple) else (key,)
