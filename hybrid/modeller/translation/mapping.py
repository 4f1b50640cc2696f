"""Between the plans of a translated program's instance and the program's points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sscflp.model import Decisions, Evaluation, Floats, Instance, Ints, conditions

from ...mip.linear import Inequalities
from .limits import Limits
from .shares import flows_of, set_choices
from .sorting import Sorting
from .supply import PlantRows
from .ways import SiteWays


@dataclass(frozen=True, eq=False)
class Translation:
    """No solution of the program is cheaper than the instance's best plan plus `offset`."""

    instance: Instance
    offset: float  # -inf if the variables that are left out can make the objective as low as that
    relaxes: bool  # if not, a second site for a customer may pay, and the instance proves nothing
    sorting: Sorting
    sites: list[SiteWays]
    limits: Limits
    plants: PlantRows | None
    rest: Floats  # a point with the variables of no customer and no site at their cheapest
    side_rows: Ints  # of the sorting's rows: those that the instance does not fully say
    loose: Ints  # columns whose costs or ranges it does not fully express

    @property
    def exact(self) -> bool:
        """Whether each plan is also a solution, which costs `offset` more."""
        return not len(self.side_rows) and not len(self.loose)

    @cached_property
    def side(self) -> Inequalities:
        """The side rows, on the `shares` of a point."""
        return self.sorting.rows.only(self.side_rows)

    def shares(self, point: Floats) -> Floats:
        return point / self.sorting.choices.whole

    def point(self, plan: Evaluation) -> Floats:
        assert plan.options is not None
        sorting, point = self.sorting, self.rest.copy()
        set_choices(point, sorting.columns, plan.flows)
        point[sorting.is_choice & (sorting.program.upper == 0)] = 0
        ways = plan.options - conditions(self.instance).options.start[plan.open_sites]
        opened = dict(zip(plan.open_sites.tolist(), ways.tolist(), strict=True))
        for j, site in enumerate(self.sites):
            way = site.ways[opened[j]] if j in opened and site.ways else site.idle
            point[site.columns] = way.base + way.slope * plan.load[j]
        if self.plants:
            self.plants.write(plan, point)
        point *= np.append(point, 1)[sorting.gate]
        for definition in reversed(sorting.simple.definitions):
            point[definition.columns] = definition.terms @ point + definition.constant
        return sorting.whole_program.rounded(point * sorting.choices.whole)

    def plan(self, point: Floats) -> Decisions | None:
        """None if the point serves a customer more than once over."""
        if (flows := flows_of(self.shares(point), self.sorting.columns)) is None:
            return None
        demand, count = self.instance.demand[flows.customer], len(self.sites)
        load = np.bincount(flows.site, flows.share * demand, count).tolist()
        start, options = conditions(self.instance).options.start, []
        for j, (site, own) in enumerate(zip(self.sites, self.sorting.own, strict=True)):
            if len(own) and not (site.closed or point[own].any() or j in flows.site):
                continue  # no row that was read closes it, but its own variables do
            fitting = [
                (max(way.least - load[j], load[j] - way.most, 0), k)
                for k, way in site.ways_at(point, self.sorting.program)
            ]
            options += [start[j] + min(fitting)[1]] if fitting else []
        return Decisions(
            flows, np.array(options, np.int64), self.plants.inbound(point) if self.plants else None
        )
