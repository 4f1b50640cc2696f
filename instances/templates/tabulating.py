"""The rows of each table that, read together, give an instance again."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from sscflp.model import (
    Distances,
    InputError,
    Instance,
    Locations,
    PairCosts,
    conditions,
    listing,
    pair_costs,
    pair_distances,
    rules,
)

from ..changes import handling_of, with_handling
from ..limits import current_sites, service_level
from ..options import LIFTED, globe_unit
from ..tables.checks.units import out_of_scale
from ..tables.fields.columns import resource_field
from ..tables.study.settings import FORMAT
from ..tables.words.cells import text
from ..tables.words.names import RULES_TABLE, SETTINGS_TABLE
from .rule_rows import rule_rows

Rows = Iterable[Iterable[Any]]
Kind = TypeVar("Kind")


def tabulated(instance: Instance) -> dict[str, Rows]:
    _refuse_unfit_names(instance)
    tables: dict[str, Rows] = {"customers": _customers(instance), "sites": _sites(instance)}
    ruler = _ruler(instance)
    if ruler is not instance.cost:
        whole = instance if instance.max_distance is None else instance.replace(max_distance=None)
        if instance.included_handling is not None:
            whole = with_handling(whole, np.zeros(len(instance.site_ids)))
        tables["costs"] = _lanes(instance, pair_costs(whole), "cost")
    if ruler is None and (distances := pair_distances(instance, or_straight=False)) is not None:
        tables["distances"] = _lanes(instance, distances, "distance")
    if sizes := _of(instance, rules.Sizes):
        tables["sizes"] = _sizes(instance, sizes)
    in_columns = _resources_in_columns(instance)
    general = [
        r
        for r in instance.rules
        if isinstance(r, rules.SiteLimit | rules.PairLimit | rules.Resource) and r not in in_columns
    ]
    if general:
        tables[RULES_TABLE] = rule_rows(general, instance)
    if any(getattr(rule, "size_capacity", None) for rule in general):
        raise InputError("Tables keep a size's own capacity only for a Resource with a plain name.")
    if any(rule.distance is not None for rule in _of(instance, rules.Nearest)):
        raise InputError("Tables keep no distances of Nearest's own: make them the instance's.")
    tables |= _supply(instance)
    settings = dict.fromkeys(_settings(instance, ruler))  # one without a value is there to fill in
    tables[SETTINGS_TABLE] = [("name", "value"), ("format", FORMAT), *settings]
    return tables


def _of(instance: Instance, kind: type[Kind]) -> list[Kind]:
    return [rule for rule in instance.rules if isinstance(rule, kind)]


def _refuse_unfit_names(instance: Instance) -> None:
    names = [*instance.customer_ids, *instance.site_ids]
    names += [name for sizes in _of(instance, rules.Sizes) for name in sizes.name]
    names += [*instance.supply.plant_ids, *instance.supply.product_ids] if instance.supply else []
    if unfit := [
        repr(name)
        for name in names
        if not name or text(name) != name or re.search("[\0\ud800-\udfff]", name)
    ]:
        raise InputError(
            f"A table cannot keep the ids {listing(unfit)}: avoid empty ids, outer spaces, "
            "no-break spaces, NUL and accents as separate characters."
        )


def _locations(instance: Instance) -> Locations | None:
    rule = instance.cost
    return rule.locations if isinstance(rule, Distances) else instance.locations


def _ruler(instance: Instance) -> Distances | None:
    """How the coordinates give the distances, if they do. If it is the cost, they give that too."""
    cost, distance = instance.cost, instance.distance
    if distance is None:
        return cost if isinstance(cost, Distances) else None
    if not isinstance(distance, Distances) or (places := _locations(instance)) is None:
        return None
    is_bare = distance.rate == 1 and all(
        part is None for part in (distance.max_distance, distance.handling, distance.pinned)
    )
    return (
        distance
        if is_bare
        and all(
            np.array_equal(a, b)
            for a, b in zip(list[Any](distance.locations), list[Any](places), strict=True)
        )
        else None
    )


def _resources_in_columns(instance: Instance) -> list[rules.Resource]:
    resources = _of(instance, rules.Resource)
    fields = [resource_field("sites", rule.name) for rule in resources]
    return [
        rule
        for rule, field in zip(resources, fields, strict=True)
        if isinstance(rule.demand, np.ndarray)
        and rule.demand.ndim < 2
        and re.fullmatch(r"[A-Za-z]\w*( \w+)*", rule.name, re.ASCII)
        and rule.name.lower() not in (LIFTED, "no limit", "unlimited")
        and fields.count(field) == 1
    ]


def _moves(instance: Instance) -> list[rules.Moves]:
    moves = _of(instance, rules.Moves)
    if any(
        current_sites(instance, other) != current_sites(instance, moves[0]) for other in moves[1:]
    ):
        raise InputError("Tables hold one current plan, and these Moves have several: keep one.")
    return moves


def _customers(instance: Instance) -> Rows:
    ids = instance.customer_ids
    columns = {"id": ids, "demand": instance.demand, **_axes(instance, 0)}
    if instance.supply is not None and instance.supply.mix is not None:
        del columns["demand"]  # the order lines have it
    if isinstance(instance.unserved_penalty, np.ndarray):
        columns["unserved_penalty"] = instance.unserved_penalty
    if (rule := _ruler(instance)) and rule.pinned is not None:
        columns["pinned"] = [instance.site_ids[j] if j >= 0 else "" for j in rule.pinned]
    for resource in _resources_in_columns(instance):
        columns[resource_field("customers", resource.name)] = np.broadcast_to(
            resource.demand, len(ids)
        )
    if moves := _moves(instance):
        columns["current_site"] = current_sites(instance, moves[0]).values()
        if np.ndim(cost := sum(rule.cost for rule in moves)):
            columns["move_cost"] = cost
    if instance.splittable and instance.splittable is not True:
        columns["splittable"] = ["yes" if may else "" for may in conditions(instance).splittable]
    return _rows(columns)


def _sites(instance: Instance) -> Rows:
    ids = instance.site_ids
    columns = {
        "id": ids,
        "capacity": instance.capacity,
        "fixed_cost": instance.fixed_cost,
        **_axes(instance, 1),
    }
    status = dict.fromkeys(instance.must_open, "open") | dict.fromkeys(
        instance.must_close, "closed"
    )
    columns["status"] = [status.get(site, "") for site in ids]
    is_apart = _ruler(instance) is instance.cost or instance.included_handling is not None
    if is_apart and (handling := handling_of(instance)).any():
        columns["handling_cost"] = handling
    if instance.current_size:
        columns["current_size"] = map(instance.current_size.get, ids)
    if least := _of(instance, rules.MinLoad):
        columns["min_load"] = np.max([np.broadcast_to(r.load, len(ids)) for r in least], axis=0)
    if _of(instance, rules.ClosingCost):
        columns["closing_cost"] = conditions(instance).closing_cost
    for resource in _resources_in_columns(instance):
        columns[resource_field("sites", resource.name)] = np.broadcast_to(
            resource.capacity, len(ids)
        )
    return _rows(columns)


def _sizes(instance: Instance, sizes: list[rules.Sizes]) -> Rows:
    fields = ("site", "name", "capacity", "fixed_cost", "handling_cost", "min_load")
    columns = {f.replace("name", "size"): [v for s in sizes for v in getattr(s, f)] for f in fields}
    keys = list(zip(columns["site"], columns["size"], strict=True))
    for resource in (r for r in _resources_in_columns(instance) if r.size_capacity):
        columns[resource_field("sizes", resource.name)] = list(
            map(resource.size_capacity.get, keys)
        )
    return _rows(columns)


def _supply(instance: Instance) -> dict[str, Rows]:
    if (supply := instance.supply) is None:
        return {}
    plants, products, sites = supply.plant_ids, supply.product_ids, instance.site_ids
    status = dict.fromkeys(supply.must_open, "open") | dict.fromkeys(supply.must_close, "closed")
    own = {"id": plants, "capacity": supply.capacity, "fixed_cost": supply.fixed_cost}
    own |= {**_axes(instance, 2), "status": [status.get(plant) for plant in plants]}
    ids = (plants, sites, products)[: supply.inbound.ndim]
    tables = {
        "plants": _rows(own),
        "inbound": [
            (*("plant", "site", "product")[: len(ids)], "cost_per_unit"),
            *(
                (*(names[k] for names, k in zip(ids, at, strict=True)), cost)
                for at, cost in np.ndenumerate(supply.inbound)
                if cost < np.inf
            ),
        ],
        "production": [
            ("plant", "product", "making_cost", "capacity"),
            *(
                (plants[p], products[k], cost, supply.product_capacity[p, k])
                for (p, k), cost in np.ndenumerate(supply.making)
                if cost < np.inf
            ),
        ],
    }
    if (mix := supply.mix) is not None:
        total = mix.sum(axis=1)
        lines = np.ndenumerate(mix * (instance.demand / np.where(total > 0, total, 1))[:, None])
        rows = ((instance.customer_ids[i], products[k], amount) for (i, k), amount in lines)
        tables["demand"] = itertools.chain([("customer", "product", "quantity")], rows)
    return tables


def _axes(instance: Instance, side: int) -> dict[str, Any]:
    """Of the customers, the sites or the plants."""
    if (locations := _locations(instance)) is None:
        return {}
    if (points := (*locations[:2], instance.supply and instance.supply.locations)[side]) is None:
        return {}
    x, y = np.asarray(points, float).T
    return {"latitude": y, "longitude": x} if locations.geographic else {"x": x, "y": y}


def _rows(columns: dict[str, Any]) -> Rows:
    return itertools.chain([list(columns)], zip(*columns.values(), strict=True))


def _lanes(instance: Instance, values: PairCosts, title: str) -> Iterator[Iterable[Any]]:
    yield "customer", "site", title
    lanes = values.cheapest()
    if not len(lanes.cost):
        raise InputError(
            f"This instance allows no pair, so it has no table of {title}s: allow one."
        )
    customer = lanes.customer
    for k in np.lexsort((lanes.site, customer)):
        yield instance.customer_ids[customer[k]], instance.site_ids[lanes.site[k]], lanes.cost[k]


def _settings(instance: Instance, ruler: Distances | None) -> Iterator[tuple[str, Any]]:
    yield from (("min_open", instance.min_open), ("max_open", instance.max_open))
    if isinstance(instance.unserved_penalty, float):
        yield "unserved_penalty", instance.unserved_penalty
    yield from _measures(instance, ruler)
    yield "currency", instance.currency
    yield from (("service_bands", band) for band in instance.service_bands or ())
    yield from (("resource", rule.name) for rule in _resources_in_columns(instance))
    yield "budget", min((rule.amount for rule in _of(instance, rules.Budget)), default=None)
    for level in _of(instance, rules.ServiceLevel):
        yield "service_level", f"{_percentage(level.share)}:{text(level.within)}"
    if moves := _moves(instance):
        shares = [rule.max_share for rule in moves if rule.max_share is not None]
        counts = [rule.max_customers for rule in moves if rule.max_customers is not None]
        yield "max_moved", _percentage(min(shares)) if shares else None
        yield "max_moved", min(counts, default=None)
        yield "move_cost", None if np.ndim(cost := sum(rule.cost for rule in moves)) else cost
    yield "split", "all" if instance.splittable is True else None
    yield "nearest", "true" if _of(instance, rules.Nearest) else None
    yield from (("objective", instance.objective), ("within", instance.within))
    if instance.supply is not None:
        yield "max_open_plants", instance.supply.max_open
    if out_of_scale(instance):
        yield "accept", "scale"


def _measures(instance: Instance, ruler: Distances | None) -> Iterator[tuple[str, Any]]:
    reaches = [instance.max_distance, ruler and ruler.max_distance]
    reach = min((limit for limit in reaches if isinstance(limit, int | float)), default=None)
    unit = instance.distance_unit
    if ruler is instance.cost and ruler is not None:
        yield from (("rate", ruler.rate), ("per_unit", str(bool(ruler.per_unit)).lower()))
    if ruler is not None:
        yield "metric", "haversine" if ruler.locations.geographic else ruler.metric
        read_as = globe_unit(unit or "km") if ruler.locations.geographic else 1.0
        circuity = ruler.circuity if read_as == ruler.unit else ruler.stretch * read_as
        yield "circuity", None if circuity == 1 else circuity
    if ruler is instance.cost or reach is not None:
        yield "max_distance", reach
    is_usual = ruler is not None and ruler.locations.geographic and unit == "km"
    yield "distance_unit", None if is_usual else unit


def _percentage(share: float) -> str:
    """As people write it, if that reads back as the very same number."""
    with suppress(InputError):
        if service_level(f"{100 * share:.12g}%:0").share == share:
            return f"{100 * share:.12g}%"
    return repr(share)
