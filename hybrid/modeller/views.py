"""How a model's points are shown as plans, and plans are turned into points.

The instance of a result holds the model's own capacities and costs, never the ones that it was
built from. It borrows only the ids, places and units of that.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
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
    evaluate,
    pair_distances,
    rules,
)

from ..mip.reading import Reading
from .translation import Built, Translation
from .translation.shares import flows_of, set_choices


class View(ABC):
    instance: Instance
    decided: Bools  # per column: a plan says what its value is

    @abstractmethod
    def point(self, given: Plan) -> Floats: ...

    @abstractmethod
    def shown(self, result: Result, point: Floats) -> Result:
        """The result with the point's plan, if the point is one."""

    def _plan(self, given: Plan) -> Evaluation:
        """A result goes by its ids or, for a model indexed by other ids, by its order."""
        instance = self.instance
        if isinstance(given, Result) and given.assignment is not None:
            ours = set(instance.customer_ids), set(instance.site_ids)
            theirs = set(given.instance.customer_ids), set(given.instance.site_ids)
            if ours != theirs and list(map(len, ours)) == list(map(len, theirs)):
                given = evaluate(given.instance, given)
        if isinstance(given, Result | Evaluation) and given.size_of:
            with suppress(InputError):
                return evaluate(instance, given, objective="cost")
            given = replace(given, size_of={})  # the model calls its sizes otherwise
        return evaluate(instance, given, objective="cost")


class TranslatedView(View):
    def __init__(self, translation: Translation) -> None:
        self._translation, sorting = translation, translation.sorting
        self.instance, self.decided = translation.instance, sorting.is_choice.copy()
        self.decided[np.concatenate([site.columns for site in translation.sites])] = True
        for definition in reversed(sorting.simple.definitions):
            self.decided[definition.columns] = abs(definition.terms) @ ~self.decided == 0
        setting = _setting(sorting.built.instance) if sorting.built else {}
        if changes := translation.unshifted | setting:
            self.instance = self.instance.replace(**changes)

    def point(self, given: Plan) -> Floats:
        return self._translation.point(self._plan(given))

    def shown(self, result: Result, point: Floats) -> Result:
        if (decisions := self._translation.plan(point)) is None:
            return result
        instance, plan = self.instance, evaluate(self.instance, decisions)
        sorting, sites = self._translation.sorting, self._translation.sites
        # A site that no row closes is open to the instance, even where its own variables say no.
        idle = np.array([len(own) > 0 and not point[own].any() for own in sorting.own])
        idle[[j for j, site in enumerate(sites) if site.closed]] = False
        idle[plan.flows.site] = False
        if idle.any() or not self._holds_the_sites_figures:
            instance = self._as_opened(point, plan)
            plan = evaluate(
                instance, Decisions(plan.flows, plan.open_sites[~idle[plan.open_sites]])
            )
        return _with_plan(result, instance, plan)

    @cached_property
    def _holds_the_sites_figures(self) -> bool:
        """Not where a site's rows were left out, or its costs had to be shifted."""
        sorting, translation = self._translation.sorting, self._translation
        tiered = any(
            way.base[~sorting.program.integer[site.columns]].any()
            for site in translation.sites
            for way in site.ways
        )
        return not tiered and bool((sorting.home[translation.side_rows] < 0).all())

    def _as_opened(self, point: Floats, plan: Evaluation) -> Instance:
        """Each open site with what its own variables cost at this point, and let it hold."""
        translation, instance = self._translation, self.instance
        sorting = translation.sorting
        capacity, fixed = instance.capacity.copy(), instance.fixed_cost.copy()
        for j in plan.open_sites.tolist():
            site, own = translation.sites[j], sorting.own[j]
            ways = [way for _, way in site.ways_at(point, sorting.program)]
            capacity[j] = max((way.most for way in ways), default=capacity[j])
            fixed[j] = sorting.program.cost[own] @ point[own]
            handling = sorting.surcharge[own] @ point[own] - translation.handling[j]
            fixed[j] += handling * plan.load[j]
        side, home = translation.side, sorting.home[translation.side_rows]
        room = side.limit - side.matrix @ np.where(sorting.is_choice, 0, point)
        rate = sorting.rate[translation.side_rows]
        limiting = (rate > 0) & np.isin(home, plan.open_sites)
        np.minimum.at(capacity, home[limiting], room[limiting] / rate[limiting])
        return instance.replace(
            capacity=np.maximum(capacity, plan.load),
            fixed_cost=fixed.clip(0),
            must_open=(),
            min_open=0,
            rules=[r for r in instance.rules if isinstance(r, rules.Resource | rules.PairLimit)],
        )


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
        plan = evaluate(self.instance, Decisions(flows, self._columns.open_sites(point)))
        return _with_plan(result, self.instance, plan)


def _setting(built: Instance) -> dict[str, Any]:
    """What is only for reports."""
    names = ("locations", "currency", "distance_unit", "service_bands")
    setting = {name: getattr(built, name) for name in names}
    return setting | {"distance": pair_distances(built, or_straight=False)}


def _with_plan(result: Result, instance: Instance, plan: Evaluation) -> Result:
    names = ("assignment", "open_sites", "size_of", "shares")
    return replace(result, instance=instance, **{name: getattr(plan, name) for name in names})
