"""Make the instance from a program's sites, limits and costs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sscflp.model import Floats, InputError, Instance, Ints, Pairs, conditions, rules

from ...mip.linear import Program
from ...mip.reading import Reading
from .basics import NOISE, BeyondRulesError
from .built import Built
from .choices import find_choices, named_choices
from .copies import folded
from .limits import Limits
from .mapping import Translation
from .naming import size_names
from .sites import read_sites
from .sorting import Sorting
from .supply import PlantRows
from .ways import SiteWays


def translate(
    reading: Reading, program: Program, family: Ints, built: Built | None, watch: Callable[[], None]
) -> Translation | None:
    """None if the program has no customers and sites, or numbers that no instance takes."""
    with _giving_up():
        named = built and named_choices(program, built)
        choices = named or find_choices(program, family, watch)
        sort = partial(Sorting, reading, program, family, built if named else None, choices, watch)
        for supply, nearest in (True, True), (False, True), (False, False):
            with _giving_up():
                found = _unfolded_or_exact(sort(supply=supply, nearest=nearest))
                ranked = conditions(found.instance).nearest is not None
                if found.exact or found.plants or ranked or not found.sorting.ranking:
                    return found
    return None


def _unfolded_or_exact(sorting: Sorting) -> Translation:
    """HiGHS's parts of the model and the side rows' prices know nothing of folded copies."""
    with _giving_up():
        if (one := folded(sorting)) and (found := _translation(one, one.program)).exact:
            return found
    return _translation(sorting, sorting.program)


def priced(translation: Translation, prices: Floats) -> Translation | None:
    """With each side row moved into the costs, at a price of 0 or more."""
    program, side = translation.sorting.program, translation.side
    cost = program.cost + side.matrix.T @ prices
    gross = np.abs(program.cost) + abs(side.matrix).T @ prices
    cost[np.abs(cost) <= NOISE * gross] = 0  # rounding must not make a free variable profitable
    program = program.replace(cost=cost, offset=program.offset - float(prices @ side.limit))
    with _giving_up():
        return _translation(translation.sorting, program)
    return None


def stated_instance(translation: Translation) -> Instance:
    """For reports: with no cost but those that the model states for a pair, a size or a load.

    A gain counts as 0, and so does a variable that only starts at some load, such as overtime.
    """
    sorting, sites = translation.sorting, translation.sites
    cost, real = sorting.program.cost.copy(), ~sorting.program.integer
    for site in sites:
        for way in site.ways:
            cost[site.columns[real[site.columns] & (way.base != 0)]] = 0
    program = sorting.program.replace(cost=cost)
    return _Assembly(
        sorting, program, sites, translation.limits, translation.plants, stated=True
    ).instance()


@contextmanager
def _giving_up() -> Iterator[None]:
    try:
        yield
    except (BeyondRulesError, InputError) as error:
        logging.getLogger("sscflp").debug("The model holds no instance: %s", error)


def _translation(sorting: Sorting, program: Program) -> Translation:
    sites, side = read_sites(sorting, program)
    # A variable of no customer, site or plant takes its cheapest value.
    spare, cost = ~sorting.is_choice & ~sorting.simple.gone, program.cost
    spare[np.concatenate([site.columns for site in sites])] = False
    idle = np.clip(0.0, program.lower, program.upper)
    cheapest = np.select([cost > 0, cost < 0], [program.lower, program.upper], idle)
    rest, plants = np.where(spare & np.isfinite(cheapest), cheapest, idle), None
    if sorting.lanes:
        plants = PlantRows(sorting, sorting.lanes, sites, cost, spare & (cheapest == program.lower))
        spare[plants.columns] = False
    limits = Limits(sorting, sites, program.fixing(spare & sorting.simple.flow, rest))
    parts = _Assembly(sorting, program, sites, limits, plants)
    instance, relaxes = parts.instance(), parts.one_site_will_do()
    side, loose = side | limits.side, parts.loose | (spare & np.isinf(cheapest))
    if plants:
        side, loose = side & ~plants.said, loose | plants.loose
    return Translation(
        instance=instance,
        offset=parts.offset + float(cost[spare] @ cheapest[spare]),
        relaxes=relaxes,
        sorting=sorting,
        sites=sites,
        limits=limits,
        plants=plants,
        rest=rest,
        side_rows=np.flatnonzero(side),
        loose=np.flatnonzero(loose),
    )


@dataclass(eq=False)
class _Assembly:
    sorting: Sorting
    program: Program
    sites: list[SiteWays]
    limits: Limits
    plants: PlantRows | None
    stated: bool = False  # the instance is to be shown, and not solved

    def __post_init__(self) -> None:
        self.cost, self.offset = self.program.cost.copy(), self.program.offset
        self.loose = self.sorting.bounded.copy()  # columns whose cost or range is not fully said

    def instance(self) -> Instance:
        sorting, limits = self.sorting, self.limits
        arguments, on_sites = self._openings()
        # Where nothing limits a load or prices it unevenly, a customer's best site takes it whole.
        tight = arguments["capacity"] < sorting.demand.sum()
        limited = tight.any() or limits.rules[limits.on_pairs :] or self.plants
        limited = limited or any(isinstance(r, rules.MinLoad | rules.Sizes) for r in on_sites)
        split = sorting.splittable & bool(limited)
        self.loose |= sorting.usable & self.program.integer & split[sorting.customer]
        sorting.watch()
        return Instance(
            demand=sorting.demand,
            customer_ids=sorting.customer_ids,
            site_ids=sorting.site_ids,
            min_open=limits.min_open,
            max_open=limits.max_open if limits.max_open < len(self.sites) else None,
            rules=on_sites + limits.rules,
            splittable=bool(split.all())
            or [sorting.customer_ids[i] for i in np.flatnonzero(split)]
            or False,
            supply=self.plants.supply if self.plants else None,
            **arguments,
            **self._prices(),
        )

    def one_site_will_do(self) -> bool:
        """Where a row says "at least one site": whether a second can never pay."""
        sorting, rows = self.sorting, self.sorting.rows
        tempting = (
            sorting.is_choice & (self.program.upper > 0) & (sorting.relieves | (self.cost < 0))
        )
        tempting &= sorting.choices.repeatable[sorting.customer]
        if not tempting.any():
            return True
        # It cannot if it helps only rows that follow the load, and a site can always hold less.
        helped = rows.total(tempting[rows.matrix.indices] & (rows.matrix.data < 0)) > 0
        helped &= ~sorting.apart(rows)
        harmless = (
            np.isfinite(sorting.rate[helped]).all()
            and (sorting.usable & (self.cost >= 0))[tempting].all()
            and all(way.least == 0 for site in self.sites for way in site.ways)
        )
        self.loose |= tempting & (not harmless)
        return bool(harmless)

    def _openings(self) -> tuple[dict[str, Any], list[rules.Rule]]:
        """The arguments and rules about single sites. Handling that all ways share joins `cost`."""
        sorting, limits, ids = self.sorting, self.limits, self.sorting.site_ids
        capacity, fixed, least, closing, shared = np.zeros((5, len(ids)))
        given = conditions(sorting.built.instance).closing_cost if sorting.built else closing
        sizes: list[tuple[Any, ...]] = []
        for j, site in enumerate(self.sites):
            sorting.watch()
            price = self.program.cost[site.columns]
            bases = [float(price @ way.base) for way in site.ways]
            extra = sorting.surcharge[site.columns]
            rates = [float(price @ way.slope + extra @ way.base) for way in site.ways]
            closed = float(price @ site.closed.base) if site.closed else 0.0
            lowest = min([0.0, closed - given[j], *bases])  # no cost may be negative
            self.offset += lowest
            closing[j] = closed - lowest if site.closed else 0.0
            if not site.ways:
                capacity[j], fixed[j] = np.inf, max(0.0, price.sum() - lowest)
                continue
            capacity[j], fixed[j] = max(way.most for way in site.ways), min(bases) - lowest
            if len(site.ways) == 1:
                least[j], shared[j] = site.ways[0].least, rates[0]
                continue
            shared[j] = min(0.0, *rates)
            variables = [sorting.reading.variables[k] for k in site.columns]
            settings, whole = [way.base for way in site.ways], self.program.integer[site.columns]
            names = size_names(variables, settings, whole, ids[j])
            sizes += [
                (ids[j], name, way.most, base - lowest, rate - shared[j], way.least)
                for name, way, base, rate in zip(names, site.ways, bases, rates, strict=True)
            ]
        self.cost += sorting.pairs * shared[sorting.site] * sorting.demand[sorting.customer]
        must_open = np.array([not site.closed for site in self.sites])
        must_close = np.array([not site.ways for site in self.sites])
        if self.stated:  # a site that no row closes may still have variables that say so
            must_open &= [not len(own) or self.program.lower[own].any() for own in sorting.own]
        elif not (sizes or least.any() or limits.on_pairs or limits.max_open < len(ids)):
            paying = (closing > 0) & (fixed == 0) & ~must_close  # opening it can only help
            must_open, closing = must_open | paying, closing * ~paying
        made: list[rules.Rule] = [rules.Sizes(*zip(*sizes, strict=True))] if sizes else []
        made += [rules.MinLoad(least)] if least.any() else []
        made += [rules.ClosingCost(closing)] if closing.any() else []
        return {
            "capacity": np.where(must_close, capacity[~must_close].max(initial=0), capacity),
            "fixed_cost": fixed,
            "must_open": [ids[j] for j in np.flatnonzero(must_open)],
            "must_close": [ids[j] for j in np.flatnonzero(must_close)],
        }, made

    def _prices(self) -> dict[str, Any]:
        """Each customer's shares add up to 1, so a negative cost can be shifted into the offset."""
        sorting, cost = self.sorting, self.cost.clip(0) if self.stated else self.cost
        customer, pairs, demand = sorting.customer, sorting.pairs, sorting.demand
        unserved, idle = np.where(sorting.optional, 0.0, np.inf), sorting.usable & ~pairs
        unserved[customer[idle]] = cost[idle]
        shift = np.minimum(unserved, 0)
        np.minimum.at(shift, customer[pairs], cost[pairs])
        self.offset += float(shift.sum())
        unserved -= shift
        # A penalty is per unit of demand.
        unpriced = (demand == 0) & (unserved > 0) & (unserved < np.inf)
        self.loose |= sorting.usable & unpriced[customer]
        penalty = np.where(unserved < np.inf, 0.0, np.inf)
        np.divide(unserved, demand, out=penalty, where=demand > 0)
        price = cost[pairs] - shift[customer[pairs]]
        return {
            "cost": Pairs(customer=customer[pairs], site=sorting.site[pairs], cost=price),
            "unserved_penalty": penalty if np.isfinite(penalty).any() else None,
        }
