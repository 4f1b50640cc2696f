"""When there is no plan: a smallest set of rules that conflict, and how far each must give."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from sscflp.heuristics import Budget
from sscflp.model import (
    Distances,
    Formulation,
    InputError,
    Instance,
    Objective,
    Result,
    Standing,
    adjusted,
    conditions,
    diagnosis,
    formulate,
    listing,
    longest_allowed,
    pair_distances,
    rules,
)

from ..options import Options
from ..signals import stopping_on_signals
from .engine import is_plain
from .job import Job
from .ledger import Ledger
from .methods import solve_any, solve_linear
from .radius import RadiusLedger

LONGEST = 30.0  # seconds for the whole explanation, within the time limit
TEST_SHARE = 0.15  # of them, for one test
MOST_SETS = 30  # tried in search of a smaller conflict
MOST_MEASURED = 3  # rules of which it is said how far they must give


@dataclass(frozen=True, eq=False)
class _Demand:
    """Something that the user asks for, and could do without."""

    words: str
    rule: rules.Rule | None = None
    argument: str = ""  # of the instance, or of the rule if it is one of its two limits


def explained(result: Result, options: Options) -> Result:
    """A result that is proved infeasible, with the conflict as its reason if one is found."""
    left = math.inf if options.time_limit is None else options.time_limit - result.seconds
    budget = Budget(max(0.0, min(left, LONGEST)))
    quiet = {"callback": None, "progress": False, "start": None, "comm": None, "params": None}
    plain = {"method": "auto", "preset": "tuned", "warm_start": "auto", "max_iterations": None}
    options, reason = replace(options, **quiet, **plain), None  # type: ignore[arg-type]
    with stopping_on_signals(budget), budget.catching():
        reason = _Inquiry(result.instance, budget, options).reason()
    stopped_by = "interrupt" if budget.interrupted else result.stopped_by
    seconds = result.seconds + budget.elapsed()
    return replace(result, reason=reason or result.reason, seconds=seconds, stopped_by=stopped_by)


class _Inquiry:
    def __init__(self, instance: Instance, budget: Budget, options: Options) -> None:
        self.instance, self.objective = instance, Objective(options.objective, options.within)
        formulation = formulate(instance)
        ledger, plain = Ledger(formulation, budget, 0.0), is_plain(formulation)
        self.job = Job(formulation, ledger, budget, options, plain)  # no new kernels are compiled
        self.demands = list(_demands(instance, self.objective))
        self.known: dict[frozenset[_Demand], bool | None] = {frozenset(self.demands): False}

    def reason(self) -> str | None:
        if not self.demands or self._possible([]) is False:
            return None
        conflict = self._needed([], self.demands)
        smaller = (s for size in range(1, len(conflict)) for s in combinations(self.demands, size))
        for _, some in zip(range(MOST_SETS), smaller, strict=False):
            if self._possible(some) is False:
                conflict = list(some)
                break
        names = [demand.words for demand in conflict]
        if len(names) == 1:
            text = f"No plan keeps this rule: {names[0]}."
        else:
            text = f"No plan keeps these rules together: {'; '.join(names[:12])}"
            text += f"; and {len(names) - 12} more." if len(names) > 12 else "."
        gives = (self._give(demand, conflict) for demand in conflict[::-1][: 2 * MOST_MEASURED])
        cures = [cure for _, cure in zip(range(MOST_MEASURED), filter(None, gives), strict=False)]
        unsure = " Fewer of them may conflict too: time was short." * (None in self.known.values())
        return " ".join([text + unsure, *(cures or ["Loosen or drop one."])])

    def _needed(self, kept: list[_Demand], doubtful: list[_Demand]) -> list[_Demand]:
        """The doubtful ones that the conflict needs, by halving (Junker's QuickXplain)."""
        if len(doubtful) == 1:
            return doubtful
        first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
        if self._possible(kept + first) is False:
            return self._needed(kept, first)
        later = self._needed(kept + first, second)
        if self._possible(kept + later) is False:
            return later
        return self._needed(kept + later, first) + later

    def _possible(self, demands: Sequence[_Demand]) -> bool | None:
        """Whether a plan keeps just these; None if that is not found out."""
        if (key := frozenset(demands)) not in self.known:
            self.known[key] = self._has_plan(*self._only(demands))
        return self.known[key]

    def _has_plan(self, instance: Instance, objective: Objective) -> bool | None:
        if diagnosis.quick_reason(instance, objective):
            return False
        seconds = self.job.slice(TEST_SHARE)
        with self.job.aside(formulate(instance, objective), seconds, lambda _: True) as test:
            solve_linear(test)
        return {"infeasible": False, "unknown": None}.get(test.ledger.status, True)

    def _only(self, demands: Sequence[_Demand]) -> tuple[Instance, Objective]:
        instance, objective = self.instance, self.objective
        dropped = {one.argument for one in self.demands if one not in demands and one.rule is None}
        changes: dict[str, Any] = {name: _UNSET[name] for name in dropped & _UNSET.keys()}
        if "max_distance" in dropped and isinstance(instance.cost, Distances):
            changes["cost"] = replace(instance.cost, max_distance=None)
        kept: list[rules.Rule] = [rule for rule in instance.rules if isinstance(rule, rules.Sizes)]
        for demand in demands:
            if isinstance(rule := demand.rule, rules.Moves):
                kept.append(
                    rules.Moves(rule.current, **{demand.argument: getattr(rule, demand.argument)})
                )
            elif rule is not None:
                kept.append(rule)
        if "within" in dropped:
            objective = Objective(objective.name)
        try:
            return instance.replace(rules=kept, **changes), objective
        except InputError:  # a minimum load that is out of reach, at a site that no longer closes
            changes.pop("must_close")
            return instance.replace(rules=kept, **changes), objective

    def _give(self, demand: _Demand, conflict: list[_Demand]) -> str | None:
        others = [one for one in conflict if one is not demand]
        instance, objective = self._only(others)
        who = listing([one.words for one in others], 2) if others else "Any plan"
        who = f"With {who}, a plan" if others else who
        if demand.argument in ("max_distance", "within"):
            if objective.name == "coverage" or (
                instance.unserved_penalty is not None and objective.name == "cost"
            ):
                return None
            far = self._least(formulate(instance, Objective("worst-distance")), solve_any)
            limit = (
                self.objective.within
                if demand.argument == "within"
                else longest_allowed(self.instance)
            )
            if far is None or far <= (limit or 0):
                return None
            return f"{who} needs a {demand.argument} of at least {diagnosis.rounded_up(far)}."
        if isinstance(demand.rule, rules.MinLoad | rules.Resource):
            factor = self._factor(instance, objective, demand.rule)
            return factor and f"{who} can do with {factor} times {demand.words}."
        base = formulate(instance, objective)
        nothing, no_pairs = np.zeros_like(base.opening), adjusted(instance, base.pairs, [], 0.0)
        unserved = np.where(base.unserved < np.inf, 0, np.inf)
        free = Formulation(instance, objective, no_pairs, unserved, nothing, nothing)
        if demand.argument == "max_open":
            count = self._least(
                free.replace(opening=nothing + 1, whole=True, flat=True), solve_linear
            )
            if count is None or count <= (self.instance.max_open or 0):
                return None
            return f"{who} needs at least {count:.0f} open sites."
        if demand.argument == "min_open":
            sites = float(len(instance.capacity))
            closed = self._least(
                free.replace(opening=nothing - 1, offset=sites, whole=True), solve_linear
            )
            if closed is None or sites - closed >= self.instance.min_open:
                return None
            return f"{who} opens at most {sites - closed:.0f} sites."
        if demand.rule is None or (row := _row(self._only([demand])[0])) is None:
            return None
        sign = 1.0 if row.upper < np.inf else -1.0
        if isinstance(row, rules.SiteRow):
            opening = np.bincount(row.option, sign * row.weight, len(nothing))
            shift, unit = -float(opening.clip(None, 0).sum()), None
            measured = free.replace(opening=opening, offset=shift)
        else:
            measured, shift = _measuring(free, sign, row.amounts)
            unit = row.whole
        if (least := self._least(measured, solve_linear)) is None:
            return None
        value, limit = sign * (least - shift), row.upper if sign > 0 else row.lower
        if sign * (value - limit) <= 0:
            return None
        shown = (
            f"{diagnosis.rounded_up(100 * value / unit, sign)}%"
            if unit
            else diagnosis.rounded_up(value, sign)
        )
        if sign > 0:
            return f"{who} needs at least {shown} for '{row.name}'."
        return f"{who} reaches at most {shown} for '{row.name}'."

    def _factor(
        self, instance: Instance, objective: Objective, rule: rules.MinLoad | rules.Resource
    ) -> str | None:
        """A factor on the rule's limits that allows a plan, within about 1% of the nearest."""
        low, high, enough = 0.0, 1.0, None  # how strict the rule is
        while high - low > 0.01 * high and high > 0.01 and not self.job.budget.stopped():
            middle, least = (low + high) / 2, isinstance(rule, rules.MinLoad)
            factor = float(f"{middle if least else 1 / middle:.3g}")
            name = "load" if least else "capacity"
            eased = replace(rule, **{name: getattr(rule, name) * factor})
            if self._has_plan(instance.replace(rules=[*instance.rules, eased]), objective):
                low, enough = middle, f"{factor:g}"
            else:
                high = middle
        return enough

    def _least(self, formulation: Formulation, solve: Callable[[Job], None]) -> float | None:
        """A proved bound on the score."""
        if self.job.budget.stopped():
            return None
        with self.job.aside(formulation, self.job.slice(TEST_SHARE), gap=1e-4) as part:
            if formulation.objective.name == "worst-distance" and solve is solve_any:
                part = replace(part, ledger=RadiusLedger(formulation, part.budget, 0.0))
            solve(part)
        return part.ledger.bound if 0 <= part.ledger.bound < math.inf else None


_UNSET = {"max_open": None, "min_open": 0, "max_distance": None, "must_open": (), "must_close": ()}


def _demands(instance: Instance, objective: Objective) -> Iterator[_Demand]:
    for name in ("must_open", "must_close"):
        if ids := getattr(instance, name):
            yield _Demand(f"{name} {listing(map(repr, ids), 3)}", argument=name)
    if (reach := longest_allowed(instance)) is not None and pair_distances(instance):
        yield _Demand(f"max_distance {reach:.12g}", argument="max_distance")
    if objective.name == "fewest-sites" and objective.within is not None:
        yield _Demand(f"everyone within {objective.within:.12g}", argument="within")
    if instance.min_open:
        yield _Demand(f"min_open {instance.min_open}", argument="min_open")
    if instance.max_open is not None:
        yield _Demand(f"max_open {instance.max_open}", argument="max_open")
    for rule in instance.rules:
        if isinstance(rule, rules.Moves):
            if rule.max_share is not None:
                yield _Demand(
                    f"demand moved at most {100 * rule.max_share:.6g}%", rule, "max_share"
                )
            if rule.max_customers is not None:
                yield _Demand(
                    f"customers moved at most {rule.max_customers}", rule, "max_customers"
                )
        elif isinstance(rule, rules.MinLoad):
            yield _Demand("the minimum load", rule)
        elif isinstance(rule, rules.Resource):
            yield _Demand(f"the capacity for {rule.name}", rule)
        elif not isinstance(rule, rules.Sizes | rules.ClosingCost):
            sizes = [other for other in instance.rules if isinstance(other, rules.Sizes)]
            known = conditions(instance.replace(rules=[*sizes, rule]))
            yield _Demand(_words((known.site_rows or known.pair_rows)[0]), rule)


def _words(row: rules.SiteRow | rules.PairRow) -> str:
    unit = getattr(row, "whole", None)
    shown = Standing("", "at most", 0, 0, False, bool(unit)).shown
    sides = (("at least", row.lower), ("at most", row.upper))
    limits = [f"{sense} {shown(x / (unit or 1), 12)}" for sense, x in sides if math.isfinite(x)]
    return f"{row.name} {' and '.join(limits)}"


def _row(instance: Instance) -> rules.SiteRow | rules.PairRow | None:
    """The instance's only row, if it has just one limit."""
    known = conditions(instance)
    found: list[rules.SiteRow | rules.PairRow] = [*known.site_rows, *known.pair_rows]
    return found[0] if found and math.isinf(found[0].upper - found[0].lower) else None


def _measuring(free: Formulation, sign: float, amounts: rules.Amounts) -> tuple[Formulation, float]:
    """The formulation whose score is sign × the total amount, plus a shift."""
    instance = free.instance
    unserved = free.unserved + sign * amounts.unserved(np.arange(len(free.unserved)))
    pairs, least = free.pairs.cheapest(), np.minimum(unserved, 0)
    np.minimum.at(
        least, pairs.customer, sign * amounts.of(pairs.customer, pairs.site.astype(np.int64))
    )
    costs = adjusted(instance, free.pairs, [(sign, amounts), (1.0, rules.PerCustomer(-least))])
    return free.replace(pairs=costs, unserved=unserved - least), -float(least.sum())
