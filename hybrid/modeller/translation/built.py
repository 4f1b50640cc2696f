"""What the names say in a model that `build_model` made. Its rows are still read as any other's."""

from dataclasses import dataclass

import numpy as np

from sscflp.model import Floats, Instance, Ints

from ...mip.columns import PlanColumns, named_columns
from ...mip.reading import Reading


@dataclass(frozen=True, eq=False)
class Built:
    instance: Instance
    columns: PlanColumns
    demand: Floats  # as the parameter has it now
    served_once: Ints  # the customers' rows that are still active


def built_from(reading: Reading) -> Built | None:
    """None for a user's own model, and for one that has lost the components of a plan."""
    model = reading.model
    try:
        instance = model._sscflp_instance
        columns = named_columns(reading, instance)
        demand = np.array([model.demand[name].value for name in instance.customer_ids], np.float64)
    except (AttributeError, KeyError):
        return None
    once = model.component("served_once")
    rows = [k for k, row in enumerate(reading.constraints) if row.parent_component() is once]
    return Built(instance, columns, demand, np.array(rows, np.int64))
