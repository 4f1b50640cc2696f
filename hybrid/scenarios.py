"""What if: a series of solves of one instance, each under another assumption."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sscflp.heuristics import form_of, rehoused
from sscflp.model import (
    Evaluation,
    InputError,
    Instance,
    Plan,
    Result,
    evaluate,
    listing,
    report,
    scaled,
)

from .solve import solve

Value = TypeVar("Value", bound=float | str)
Study: TypeAlias = tuple[Instance, dict[str, Any]]  # with the keywords for its solve

log = logging.getLogger("sscflp")


def sweep(
    instance: Instance,
    *,
    site_counts: Iterable[int] | None = None,
    demand_factors: Iterable[float] | None = None,
    per_unit: bool = True,
    **options: Any,
) -> report.Scenarios[Result]:
    """Solve with exactly each number of open sites, or with all demands times each factor.

    A cost is for a customer's whole demand, so it grows by the same factor, unless `per_unit` is
    False. Costs made from coordinates follow their own `per_unit`. `options` go to each `solve`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"sweep needs an Instance first, not {type(instance).__name__}.")
    if (site_counts is None) == (demand_factors is None):
        raise InputError("A sweep varies one thing: give site_counts or demand_factors.")
    last = options.pop("start", None)

    def solved(scenario: Instance) -> Result:
        nonlocal last
        result = solve(scenario, start=_if_feasible(scenario, last, options), **options)
        last = last if result.assignment is None else result
        return result

    # In this order, more sites and less demand, each plan is feasible for the next scenario.
    if site_counts is not None:
        varied, counts = "site_count", _counts(instance, site_counts)
        done, interrupted = _series(
            varied, counts, lambda k: solved(instance.replace(min_open=k, max_open=k))
        )
    else:
        varied, factors = "demand_factor", _factors(demand_factors)[::-1]
        done, interrupted = _series(
            varied, factors, lambda x: solved(scaled(instance, x, per_unit))
        )
    return report.Sweep(varied, sorted(done), interrupted)


def site_losses(instance: Instance, plan: Plan, **options: Any) -> report.Scenarios[Result]:
    """Close each open site of the plan in turn and solve again. The worst loss comes first.

    Other sites may open or close in its place, under the same rules. `options` go to each `solve`,
    whose objective is by default the plan's own.
    """
    base = _judged(instance, plan, options)
    if base.objective.name != "cost":
        options |= {"objective": base.objective.name, "within": base.objective.within}
    if not base.feasible:
        raise InputError(
            f"Losses are measured from a feasible plan: mend this one, or solve first. "
            f"{listing(base.violations, 3)}"
        )
    if "start" in options:
        raise InputError("site_losses starts each solve from the plan: leave start out.")

    def without(site: str) -> Result:
        closed = (*instance.must_close, site)
        scenario = instance.replace(
            must_open=[other for other in instance.must_open if other != site],
            must_close=closed,
            min_open=min(instance.min_open, len(instance.site_ids) - len(closed)),
        )
        homeless = np.flatnonzero(base.assignment == instance.site_ids.index(site))
        largest_first = homeless[np.argsort(-instance.demand[homeless], kind="stable")]
        start = rehoused(form_of(scenario), base.assignment, largest_first)
        return solve(scenario, start=_if_feasible(scenario, start, options), **options)

    done, interrupted = _series("site", [instance.site_ids[j] for j in base.open_sites], without)
    sign = 1 if base.objective.maximised else -1
    done.sort(key=lambda row: -math.inf if row.result.value is None else sign * row.result.value)
    return report.Losses(done, base, interrupted)


def side_by_side(
    studies: Mapping[str, Study], changes: Mapping[str, Mapping[str, Any]]
) -> report.Scenarios[Result]:
    """Solve each in turn. Each starts from the latest plan so far that it allows."""
    results: list[Result] = []

    def solved(name: str) -> Result:
        instance, options = studies[name][0], dict(studies[name][1])
        start = _if_feasible(instance, options.pop("start", None), options)
        for earlier in reversed(results):
            if start is None and earlier.assignment is not None:
                with suppress(InputError):  # it names a customer, site or size that is gone
                    start = _if_feasible(instance, earlier, options)
        results.append(solve(instance, start=start, **options))
        return results[-1]

    done, interrupted = _series("scenario", list(studies), solved)
    return report.SideBySide(done, changes, interrupted)


def _series(
    varied: str, values: Sequence[Value], solved: Callable[[Value], Result]
) -> tuple[list[report.Scenario[Result]], bool]:
    """The scenarios solved, and whether an interrupt ended the series."""
    done: list[report.Scenario[Result]] = []
    try:
        for number, value in enumerate(values, 1):
            name = "" if varied == "scenario" else f"{varied.replace('_', ' ')} "
            log.info("Scenario %d of %d: %s%s", number, len(values), name, value)
            done.append(report.Scenario(value, solved(value)))
            if done[-1].result.stopped_by == "interrupt":
                return done, True
    except KeyboardInterrupt:
        return done, True
    return done, False


def _judged(instance: Instance, plan: Plan, options: dict[str, Any]) -> Evaluation:
    return evaluate(
        instance, plan, objective=options.get("objective"), within=options.get("within")
    )


def _if_feasible(
    scenario: Instance, plan: "Plan | None", options: dict[str, Any]
) -> Evaluation | None:
    checked = None if plan is None else _judged(scenario, plan, {"objective": "cost"} | options)
    return checked if checked is not None and checked.feasible else None


def _values(name: str, given: Any, valid: Callable[[Any], bool], wanted: str) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) else []
    if not values:
        raise InputError(f"{name} is {given!r}: give a list of {wanted}.")
    if bad := [repr(value) for value in values if isinstance(value, bool) or not valid(value)]:
        raise InputError(f"{name} holds {listing(bad)}: give {wanted}.")
    return sorted(set(values))


def _counts(instance: Instance, given: Any) -> list[int]:
    least, most = len(instance.must_open), len(instance.site_ids) - len(instance.must_close)
    wanted = f"whole numbers from {least} (the sites that must open) to {most} (those that may)"
    counts = _values(
        "site_counts", given, lambda k: isinstance(k, Integral) and least <= int(k) <= most, wanted
    )
    return list(map(int, counts))


def _factors(given: Any) -> list[float]:
    wanted = "numbers above 0 and up to a million, as 1.1 for 10% more demand"
    factors = _values(
        "demand_factors", given, lambda x: isinstance(x, Real) and 0 < float(x) <= 1e6, wanted
    )
    return list(map(float, factors))
