"""Which columns of a program stand for which parts of a plan."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sscflp.heuristics import Incumbent
from sscflp.model import UNSERVED, Evaluation, Floats, Instance, Ints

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

    def point(self, plan: Evaluation, rest: Floats) -> Floats:
        """The plan's point. Other columns take their values from `rest`."""
        point = rest.copy()
        point[self.choice] = plan.assignment[self.customer] == self.site
        point[self.opening] = 0
        point[self.opening[plan.open_sites]] = 1
        return point

    def assignment(self, point: Floats) -> Ints | None:
        """None if the point splits a customer between sites."""
        served = (point[self.choice] > 1e-9) & (self.site != UNSERVED)
        if np.bincount(self.customer[served]).max(initial=0) > 1:
            return None
        assignment = np.full(self.customer_count, UNSERVED)
        assignment[self.customer[served]] = self.site[served]
        return assignment

    def open_sites(self, point: Floats) -> Ints:
        return np.flatnonzero(point[self.opening] > 1e-9)


@dataclass(frozen=True)
class Plans:
    """Translates between the incumbent's plans and the program's points."""

    incumbent: Incumbent
    columns: PlanColumns
    size: int

    def start(self) -> Floats | None:
        best = self.incumbent.best
        return None if best is None else self.columns.point(best, np.zeros(self.size))

    def offer(self, point: Floats) -> None:
        if (assignment := self.columns.assignment(point)) is not None:
            self.incumbent.offer(assignment)

    def raise_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(bound)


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
