"""Which columns of a program stand for which parts of a plan."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sscflp.model import UNSERVED, Instance, Ints

if TYPE_CHECKING:
    from .reading import Reading


@dataclass(frozen=True, eq=False)
class PlanColumns:
    """A *choice* is one way to deal with a customer: a site, or leaving it unserved."""

    customer_count: int
    customer: Ints  # per choice
    site: Ints  # per choice; UNSERVED for none
    choice: Ints  # per choice, its column
    opening: Ints  # per site, its column


def named_columns(reading: "Reading", instance: Instance) -> PlanColumns:
    """The columns of a model that `build_model` made from this instance."""
    model, column = reading.model, reading.column
    customer = {name: i for i, name in enumerate(instance.customer_ids)}
    site = {name: j for j, name in enumerate(instance.site_ids)}
    choices = [(customer[i], site[j], column[id(x)]) for (i, j), x in model.x.items()]
    if instance.unserved_penalty is not None:
        choices += [(customer[i], UNSERVED, column[id(u)]) for i, u in model.unserved.items()]
    owners, sites, columns = np.array(choices, np.int64).reshape(-1, 3).T
    opening = np.array([column[id(model.y[name])] for name in instance.site_ids])
    return PlanColumns(len(customer), owners, sites, columns, opening)
