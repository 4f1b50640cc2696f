"""What if: a series of solves of one instance, each under another assumption."""

import dataclasses
import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sscflp.heuristics import form_of, rehoused
from sscflp.model import (
    UNSERVED,
    Evaluation,
    InputError,
    Instance,
    Objective,
    Outcome,
    Plan,
    Result,
    assess,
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
    last, notes = options.pop("start", None), list[str]()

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
        notes = _set_aside(instance, counts)
    else:
        varied, factors = "demand_factor", _factors(demand_factors)[::-1]
        done, interrupted = _series(
            varied, factors, lambda x: solved(scaled(instance, x, per_unit))
        )
    return report.Sweep(varied, sorted(done), interrupted, notes)


def _set_aside(instance: Instance, counts: list[int]) -> list[str]:
    """A sentence for each limit on the number of sites that some rows go beyond."""
    limits = {
        f"at least {instance.min_open}": [k for k in counts if k < instance.min_open],
        f"at most {instance.max_open}": [
            k for k in counts if instance.max_open is not None and k > instance.max_open
        ],
    }
    return [
        f"The study allows {limit} open sites. That limit is set aside for {listing(beyond)}."
        for limit, beyond in limits.items()
        if beyond
    ]


def site_losses(instance: Instance, plan: Plan, **options: Any) -> report.Scenarios[Result]:
    """Close each open site and plant of the plan in turn and solve again. The worst comes first.

    Others may open or close in its place, under the same rules. So that a loss does not seem to
    gain what the plan missed, a plan that is not proved optimal is first solved again with nothing
    lost. `options` go to each `solve`, whose objective is by default the plan's own.
    """
    base = evaluate(
        instance, plan, objective=options.get("objective"), within=options.get("within")
    )
    options |= {"objective": base.objective.name, "within": base.objective.within}
    if not base.feasible:
        raise InputError(
            f"Losses are measured from a feasible plan: mend this one, or solve first. "
            f"{listing(base.violations, 3)}"
        )
    if "start" in options:
        raise InputError("site_losses starts each solve from the plan: leave start out.")
    intact, replanned = base, None
    if not _is_proved(plan, instance, base.objective):
        log.info("Planning again with nothing lost")
        replanned = solve(instance, start=base, **options)
        if replanned.stopped_by == "interrupt":
            return report.Losses([], base, True)
        intact = base if replanned.assignment is None else evaluate(instance, replanned)
    losses = {instance.site_ids[j]: partial(_without_site, j) for j in base.open_sites}
    if instance.supply is not None and base.open_plants is not None:
        for plant in (instance.supply.plant_ids[p] for p in base.open_plants):
            name = f"plant {plant}"
            while name in losses:  # a site may bear that very name
                name += "'"
            losses[name] = partial(_without_plant, plant)

    def solved(lost: str) -> Result:
        scenario, start = losses[lost](instance, intact)
        return solve(scenario, start=_if_feasible(scenario, start, options), **options)

    done, interrupted = _series("without", list(losses), solved)
    sign = 1 if base.objective.maximised else -1
    done.sort(key=lambda row: -math.inf if row.result.value is None else sign * row.result.value)
    return report.Losses(done, base, interrupted, replanned)


def _is_proved(plan: Plan, instance: Instance, objective: Objective) -> bool:
    if not isinstance(plan, Result) or plan.instance is not instance:
        return False
    return plan.status == "optimal" and Objective(plan.objective, plan.within) == objective


def _without_site(j: int, instance: Instance, plan: Evaluation) -> tuple[Instance, "Plan | None"]:
    """The instance after the loss, and the plan with the site's customers sent elsewhere."""
    site = instance.site_ids[j]
    closed = (*instance.must_close, site)
    scenario = instance.replace(
        must_open=[other for other in instance.must_open if other != site],
        must_close=closed,
        min_open=min(instance.min_open, len(instance.site_ids) - len(closed)),
    )
    if j not in plan.open_sites:
        return scenario, plan
    homeless = np.flatnonzero(plan.assignment == j)
    largest_first = homeless[np.argsort(-instance.demand[homeless], kind="stable")]
    # The form has a site for each size. Each may grow to its largest, and the last is for nobody.
    form, largest = form_of(scenario), np.full(len(instance.site_ids) + 1, UNSERVED)
    by_capacity = np.argsort(form.capacity, kind="stable")
    largest[form.place[by_capacity]] = by_capacity
    moved = rehoused(form, largest[plan.assignment], largest_first)
    return scenario, None if moved is None else np.append(form.place, UNSERVED)[moved]


def _without_plant(
    plant: str, instance: Instance, plan: Evaluation
) -> tuple[Instance, "Plan | None"]:
    supply = instance.supply
    assert supply is not None
    others = [other for other in supply.must_open if other != plant]
    rest = supply.replace(must_open=others, must_close=(*supply.must_close, plant))
    return instance.replace(supply=rest), plan


def side_by_side(
    studies: Mapping[str, Study],
    changes: Mapping[str, Mapping[str, Any]],
    today: tuple[Instance, Evaluation] | None = None,
) -> report.Scenarios[Result]:
    """Solve each in turn. Each starts from the latest plan so far that it allows, or today's."""
    plans: list[Plan] = [today[1]] if today else []

    def solved(name: str) -> Result:
        instance, options = studies[name][0], dict(studies[name][1])
        start = _if_feasible(instance, options.pop("start", None), options)
        for earlier in reversed(plans):
            with suppress(InputError):  # it names a customer, site or size that is gone
                start = start or _if_feasible(instance, earlier, options)
        result = solve(instance, start=start, **options)
        plans.extend([] if result.assignment is None else [result])
        return result

    done, interrupted = _series("scenario", list(studies), solved)
    return report.SideBySide(done, changes, interrupted, today)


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


def _if_feasible(
    scenario: Instance, plan: "Plan | None", options: dict[str, Any]
) -> Evaluation | None:
    """The plan with the cheapest supply under this scenario, if that breaks no rule."""
    if plan is None:
        return None
    if isinstance(plan, Outcome | Evaluation):
        plan = dataclasses.replace(plan, inbound=None)
    objective = Objective.of(scenario, options.get("objective"), options.get("within"))
    checked = assess(scenario, plan, objective)
    return checked if checked.feasible else None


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
