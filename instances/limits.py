"""Rules from the options that state them, as in service_level="90%:500"."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

from sscflp.model import InputError, Instance, NamedPlan
from sscflp.model.rules import Budget, MinLoad, Moves, Nearest, Rule, ServiceLevel, checked_rules  # type: ignore[import-not-found]

from .options import check_amount, is_lifted

_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?"


class Cell(str):
    """A table's cell that holds one id, or several with semicolons, commas or spaces between."""


def several(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


def listed_ids(values: Any, known: Collection[str]) -> Any:
    """With each `Cell` cut into its ids. Anything but a list is left for `Instance` to refuse."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return values
    ids: list[Any] = []
    for value in values:
        if not isinstance(value, Cell) or value in known:
            ids.append(str(value) if isinstance(value, Cell) else value)
            continue
        cuts = [[p.strip() for p in value.split(mark) if p.strip()] for mark in (";", ",", None)]
        ids += max(cuts, key=lambda parts: sum(p in known for p in parts) / max(1, len(parts)))
    return ids


def restated(rules: Sequence[Rule], options: Mapping[str, Any]) -> list[Rule]:
    """An option replaces the rules of its kind, and those of the option `rules` are added."""
    rules = [*rules, *checked_rules(options.get("rules"))]
    for name, kind in (("min_load", MinLoad), ("budget", Budget), ("service_level", ServiceLevel)):
        if name in options:
            rules = [rule for rule in rules if not isinstance(rule, kind)]
            rules += [] if is_lifted(name, options[name]) else _stated(name, options[name])
    if "nearest" in options:
        rules = [rule for rule in rules if not isinstance(rule, Nearest)]
        rules += [Nearest()] if options["nearest"] else []
    changes: dict[str, Any] = {}
    if "max_moved" in options:
        changes = {"max_share": None, "max_customers": None}
        changes |= (
            {} if is_lifted("max_moved", options["max_moved"]) else moved(options["max_moved"])
        )
    if "move_cost" in options:
        check_amount("move_cost", options["move_cost"])
        changes["cost"] = options["move_cost"]
    binds = changes.get("cost") or any(
        changes.get(n) is not None for n in ("max_share", "max_customers")
    )
    if binds and not any(isinstance(rule, Moves) for rule in rules):
        raise InputError(
            "--max-moved and --move-cost need today's plan: give the customers a column "
            "current_site (in Python, the rule Moves)."
        )
    return [replace(r, **changes) if isinstance(r, Moves) and changes else r for r in rules]


def _stated(name: str, value: Any) -> list[Rule]:
    if name == "service_level":
        is_pair = isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], Real)
        return [service_level(one) for one in ([value] if is_pair else several(value))]
    check_amount(name, value)
    return [Budget(value)] if name == "budget" else [MinLoad(value)] if value else []


def service_level(given: Any) -> ServiceLevel:
    written = ":".join(map(str, several(given))).strip()
    found = re.fullmatch(rf"({_NUMBER} ?%?) ?(?::|within|in|@) ?({_NUMBER})", written, re.I)
    if found is None or re.fullmatch(r"[1-9]\d{0,2},\d{3}", found[2]):
        raise InputError(
            f"service_level is {written!r}: give a share of the demand and a distance, as 90%:500."
        )
    return ServiceLevel(_share("service_level", found[1]), float(found[2].replace(",", ".")))


def moved(given: Any) -> dict[str, Any]:
    """The arguments of `Moves`. A fraction is a share too, as a spreadsheet stores 15% so."""
    limits: dict[str, Any] = {}
    for written in (str(one).strip() for one in several(given)):
        if re.fullmatch(r"\d{1,15}(\.0)?", written):
            limits["max_customers"] = int(float(written))
        elif re.fullmatch(f"{_NUMBER} ?%?", written):
            limits["max_share"] = _share("max_moved", written)
        else:
            raise InputError(
                f"max_moved is {written!r}: give a share of the demand, as 15%, or a number of "
                "customers, as 40."
            )
    return limits


def _share(name: str, written: str) -> float:
    value = Decimal(written.rstrip(" %").replace(",", ".")) / (100 if "%" in written else 1)
    if value > 1:
        cure = f"write {written}%" if value <= 100 and "%" not in written else "give 0% to 100%"
        raise InputError(f"{name} has the share {written}, which is more than all: {cure}.")
    return float(value)


def current_plan(instance: Instance) -> NamedPlan | None:
    """Today's network, if the instance knows it."""
    plans = (current_sites(instance, rule) for rule in instance.rules if isinstance(rule, Moves))
    return next((NamedPlan(plan, size_of=instance.current_size) for plan in plans), None)


def current_sites(instance: Instance, moves: Moves) -> dict[str, str | None]:
    """Each customer's site today."""
    if isinstance(plan := moves.current, dict):
        return {customer: plan.get(customer) for customer in instance.customer_ids}
    sites = [instance.site_ids[j] if j >= 0 else None for j in plan]
    return dict(zip(instance.customer_ids, sites, strict=True))


def per_group(name: str, given: Any) -> list[tuple[str, int]]:
    """From state=2, a list of such, or {"state": 2}."""
    if isinstance(given, Mapping):
        given = [f"{header}={count}" for header, count in given.items()]
    limits = []
    for written in map(str, several(given)):
        if not (found := re.fullmatch(r"(.*\S) *= *(\d{1,9})", written.strip())):
            raise InputError(
                f"{name} is {written!r}: give a column of the sites and a count, as state=2."
            )
        limits.append((found[1], int(found[2])))
    return limits


def resources(options: Mapping[str, Any]) -> list[str]:
    names = list(dict.fromkeys(several(options.get("resource", ()))))
    if unfit := [name for name in names if not isinstance(name, str) or not name.strip()]:
        raise InputError(f"resource is {unfit[0]!r}: give a name, as cold for demand_cold.")
    return names


def check_list(name: str, parts: list[str]) -> None:
    """The values of a setting, as far as they can be checked without the study."""
    if name == "service_level":
        _stated(name, parts)
    elif name == "max_moved":
        moved(parts)
    elif name.endswith("_open_per"):
        per_group(name, parts)


def splittable(options: Mapping[str, Any], customers: Collection[str]) -> Any:
    """What `Instance` takes, from the option split or splittable; None if neither is given."""
    if "split" not in options or "splittable" in options:
        return options.get("splittable")
    if isinstance(split := options["split"], bool):
        return split
    if is_lifted("split", split):
        return False
    return True if several(split) == ["all"] else listed_ids(several(split), customers)
