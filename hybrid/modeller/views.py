"""How a model's points are shown as plans, and plans are turned into points.

The instance of a result holds the model's own capacities and costs, never the ones that it was
built from. It borrows only the ids, places and units of that.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sscflp.model import (
    UNSERVED,
    Bools,
    Decisions,
    Evaluation,
    Floats,
    InputError,
    Instance,
    Pairs,
    Plan,
    Result,
    Standing,
    evaluate,
    pair_distances,
)

from ..mip import parts
from ..mip.linear import LOOSE
from ..mip.reading import Reading
from .translation import Built, Translation, stated_instance
from .translation.shares import TRACE, flows_of, set_choices


class View(ABC):
    instance: Instance
    decided: Bools  # per column: a plan says what its value is

    @abstractmethod
    def point(self, given: Plan) -> Floats: ...

    @abstractmethod
    def shown(self, result: Result, point: Floats) -> Result:
        """The result with the point's plan, if the point is one."""

    def _with(self, result: Result, decisions: Decisions) -> Result:
        plan = evaluate(self.instance, decisions)
        names = ("assignment", "open_sites", "size_of", "shares", "inbound")
        return replace(result, **{name: getattr(plan, name) for name in names})

    def _plan(self, given: Plan) -> Evaluation:
        """A result goes by its ids or, for a model indexed by other ids, by its order."""
        instance = self.instance
        if isinstance(given, Result) and given.assignment is not None:
            ours = set(instance.customer_ids), set(instance.site_ids)
            theirs = set(given.instance.customer_ids), set(given.instance.site_ids)
            if given.instance is not instance:  # its plants may be others, so supply it anew
                given = replace(given, inbound=None)
            if ours != theirs and list(map(len, ours)) == list(map(len, theirs)):
                given = replace(evaluate(given.instance, given), inbound=None)
        if isinstance(given, Result | Evaluation) and given.size_of:
            with suppress(InputError):
                return evaluate(instance, given, objective="cost")
            given = replace(given, size_of={})  # the model calls its sizes otherwise
        return evaluate(instance, given, objective="cost")


class TranslatedView(View):
    def __init__(self, translation: Translation) -> None:
        self._translation, sorting = translation, translation.sorting
        self.instance, self.decided = stated_instance(translation), sorting.is_choice.copy()
        self.decided[np.concatenate([site.columns for site in translation.sites])] = True
        if translation.plants:
            self.decided[translation.plants.columns] = True
        for definition in reversed(sorting.simple.definitions):
            self.decided[definition.columns] = abs(definition.terms) @ ~self.decided == 0
        if sorting.built:
            ours, given = self.instance.supply, sorting.built.instance.supply
            if ours and given and given.locations is not None:
                places = dict(zip(given.plant_ids, given.locations, strict=True))
                if places.keys() >= set(ours.plant_ids):
                    ours = ours.replace(locations=[places[name] for name in ours.plant_ids])
            self.instance = self.instance.replace(supply=ours, **_setting(sorting.built.instance))

    def point(self, given: Plan) -> Floats:
        return self._translation.point(self._plan(given))

    def shown(self, result: Result, point: Floats) -> Result:
        if (decisions := self._translation.plan(point)) is None:
            return result
        return replace(self._with(result, decisions), side_rows=self._binding(point))

    def _binding(self, point: Floats) -> tuple[Standing, ...]:
        """Of each component's side rows, the tightest inequality, if it binds."""
        sorting, found = self._translation.sorting, {}
        program, constraints = sorting.whole_program, sorting.reading.constraints
        numbers = np.unique(sorting.simple.source[self._translation.side.source])
        numbers = numbers[program.row_lower[numbers] < program.row_upper[numbers]]
        rows = program.with_rows(numbers).one_sided()
        room = rows.limit - rows.matrix @ point
        room[room <= LOOSE] = 0
        for k in np.argsort(-room).tolist():
            row, limit = constraints[numbers[rows.source[k]]], float(rows.limit[k])
            value = limit - float(room[k])
            found[id(parts.family(row))] = (
                Standing(row.name, "at least", 0 - limit, 0 - value, False)
                if rows.turned[k]
                else Standing(row.name, "at most", limit, value, False)
            )
        return tuple(standing for standing in found.values() if standing.binds)


class NamedView(View):
    """For our own model with its customers' rows changed. Its capacities are then not known."""

    def __init__(self, reading: Reading, built: Built) -> None:
        self._columns, cost, given = built.columns, reading.program.cost, built.instance
        columns, served = built.columns, built.columns.site != UNSERVED
        self.decided = np.zeros(len(cost), np.bool_)
        self.decided[columns.choice] = self.decided[columns.opening] = True
        price, demand = cost[columns.choice].clip(0), np.nan_to_num(built.demand).clip(0)
        penalty, idle = np.zeros(len(demand)), columns.customer[~served]
        penalty[idle] = price[~served] / np.where(demand > 0, demand, 1)[idle]
        self.instance = Instance(
            demand=demand,
            capacity=np.full(len(columns.opening), np.inf),
            fixed_cost=cost[columns.opening].clip(0),
            cost=Pairs(
                customer=columns.customer[served], site=columns.site[served], cost=price[served]
            ),
            customer_ids=given.customer_ids,
            site_ids=given.site_ids,
            unserved_penalty=penalty,
            splittable=given.splittable,
            **_setting(given),
        )

    def point(self, given: Plan) -> Floats:
        plan, point = self._plan(given), np.zeros(len(self.decided))
        set_choices(point, self._columns, plan.flows)
        point[self._columns.opening[plan.open_sites]] = 1
        return point

    def shown(self, result: Result, point: Floats) -> Result:
        if (flows := flows_of(point, self._columns)) is None:
            return result
        opened = np.flatnonzero(point[self._columns.opening] > TRACE)
        return self._with(result, Decisions(flows, opened))


def _setting(built: Instance) -> dict[str, Any]:
    """What is only for reports."""
    names = ("locations", "currency", "distance_unit", "service_bands")
    setting = {name: getattr(built, name) for name in names}
    return setting | {"distance": pair_distances(built, or_straight=False)}
