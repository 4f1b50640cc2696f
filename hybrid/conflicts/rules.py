"""The conflict among an instance's rules."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sscflp.model import (
    Distances,
    InputError,
    Instance,
    Objective,
    Result,
    Standing,
    Status,
    Supply,
    conditions,
    diagnosis,
    listing,
    longest_allowed,
    pair_costs,
    pair_distances,
    rules,
)

from ..options import Options
from ..outline import solve_instance
from .inquiry import Inquiry
from .measures import measuring

MOST_MEASURED = 5_000_000  # pairs: to measure a row, they are all listed
_UNSET: dict[str, Any] = {
    "max_open": None,
    "min_open": 0,
    "max_distance": None,
    "must_open": (),
    "must_close": (),
}
_UNSET_SUPPLY = _UNSET | {"capacity": np.inf, "product_capacity": np.inf}


def explained(result: Result, options: Options) -> Result:
    """A result that is proved infeasible, with the conflict as its reason if one is found."""
    return _RuleInquiry(result, options).explained()


@dataclass(frozen=True, eq=False)
class _Requirement:
    """Something that the user asks for, and could do without: a rule, or else an argument."""

    words: str
    rule: rules.Rule | None = None
    argument: str = ""
    of_supply: str = ""  # an argument of the supply


class _RuleInquiry(Inquiry):
    def __init__(self, result: Result, options: Options) -> None:
        self.instance = result.instance
        self.objective = Objective(options.objective, options.within)
        if self.objective.name == "worst-distance":  # the same plans, and one is sooner found
            self.objective = Objective("mean-distance")
        self.asked = list(_requirements(self.instance, self.objective))
        super().__init__(result, options, len(self.asked))

    def test(self, kept: Sequence[int]) -> Status:
        return self._solve(*self._only(kept), callback=lambda _: True).status

    def heading(self, conflict: list[int]) -> str:
        names = [self.asked[k].words for k in conflict]
        if len(names) == 1:
            return f"No plan keeps this rule: {names[0]}."
        more = f"; and {len(names) - 12} more" if len(names) > 12 else ""
        return f"No plan keeps these rules together: {'; '.join(names[:12])}{more}."

    def cure(self, giving: int, others: list[int]) -> str | None:
        asked = self.asked[giving]
        if asked.argument in ("max_distance", "within"):
            need = self._reach(asked.argument, *self._only(others))
        elif (
            isinstance(asked.rule, rules.MinLoad | rules.Resource) or "capacity" in asked.of_supply
        ):
            need = self._factor(asked, *self._only(others))
        elif asked.of_supply == "max_open":
            need = self._plants_needed(*self._only(others))
        else:
            need = self._extreme(giving, *self._only(others))
        who = f"With {listing([self.asked[k].words for k in others], 2)}, a" if others else "Any"
        return need and f"{who} plan {need}."

    def _solve(self, instance: Instance, objective: Objective, **changes: Any) -> Result:
        changes |= {"objective": objective.name, "within": objective.within}
        return solve_instance(instance, replace(self.options, **changes), self.budget)

    def _least(self, instance: Instance, objective: Objective) -> float:
        """A proved bound on the objective."""
        bound = None if self.budget.stopped() else self._solve(instance, objective, gap=1e-4).bound
        return -math.inf if bound is None else bound

    def _only(self, kept: Sequence[int]) -> tuple[Instance, Objective]:
        instance, objective = self.instance, self.objective
        gone = [one for k, one in enumerate(self.asked) if k not in kept]
        dropped = {one.argument for one in gone}
        changes: dict[str, Any] = {name: _UNSET[name] for name in dropped & _UNSET.keys()}
        changes["road_map"] = None  # which would insist on a max_distance
        if instance.supply:
            lifted = {one.of_supply: _UNSET_SUPPLY[one.of_supply] for one in gone if one.of_supply}
            changes["supply"] = instance.supply.replace(**lifted)
        if "max_distance" in dropped and isinstance(instance.cost, Distances):
            changes["cost"] = replace(instance.cost, max_distance=None)
        changes["rules"] = _sizes(instance) + [r for k in kept if (r := self.asked[k].rule)]
        if "within" in dropped:
            objective = Objective(objective.name)
        try:
            return instance.replace(**changes), objective
        except InputError:  # a minimum load that is out of reach, at a site that no longer closes
            changes.pop("must_close")
            return instance.replace(**changes), objective

    def _reach(self, argument: str, instance: Instance, objective: Objective) -> str | None:
        if not _serves_everyone(instance, objective):
            return None
        far = self._least(instance, Objective("worst-distance"))
        limit = self.objective.within if argument == "within" else longest_allowed(self.instance)
        if far <= (limit or 0):
            return None
        return f"needs a {argument} of at least {diagnosis.rounded_up(far)}"

    def _factor(self, asked: _Requirement, instance: Instance, objective: Objective) -> str | None:
        """A factor on the rule's limits that allows a plan, within about 1% of the nearest."""
        low, high, enough = 0.0, 1.0, None  # how strict the rule is
        while high - low > 0.01 * high and high > 0.01 and not self.budget.stopped():
            middle, least = (low + high) / 2, isinstance(asked.rule, rules.MinLoad)
            factor = float(f"{middle if least else 1 / middle:.3g}")
            eased = self._eased(instance, asked, factor)
            if self._solve(eased, objective, callback=lambda _: True).cost is None:
                high = middle
            else:
                low, enough = middle, f"can do with {factor:g} times {asked.words}"
        return enough

    def _eased(self, instance: Instance, asked: _Requirement, factor: float) -> Instance:
        """With that requirement too, at this multiple of its limits."""
        rule, name = asked.rule, asked.of_supply
        if isinstance(rule, rules.MinLoad):
            return instance.replace(rules=[*instance.rules, rules.MinLoad(rule.load * factor)])
        if isinstance(rule, rules.Resource):
            sized = {size: room * factor for size, room in rule.size_capacity.items()}
            rule = replace(rule, capacity=rule.capacity * factor, size_capacity=sized)
            return instance.replace(rules=[*instance.rules, rule])
        assert instance.supply is not None
        limits = getattr(self.instance.supply, name) * factor
        return instance.replace(supply=instance.supply.replace(**{name: limits}))

    def _plants_needed(self, instance: Instance, objective: Objective) -> str | None:
        nothing = rules.SiteRow("", np.empty(0, np.int64), np.empty(0), -np.inf, 0)
        free = measuring(instance, objective, nothing, 1.0)[0]
        assert free.supply is not None and self.instance.supply is not None
        count = self._least(free.replace(supply=free.supply.replace(fixed_cost=1)), Objective())
        if count <= (self.instance.supply.max_open or 0) + 1e-6:
            return None
        return f"needs at least {math.ceil(count - 1e-6)} open plants"

    def _extreme(self, giving: int, instance: Instance, objective: Objective) -> str | None:
        """The best that a row with one limit can reach."""
        argument, row = self.asked[giving].argument, self._row(giving)
        if row is None or math.isfinite(row.upper - row.lower):
            return None
        sign = 1.0 if row.upper < np.inf else -1.0
        if argument == "max_open" and _serves_everyone(instance, objective):
            value = self._least(instance, Objective("fewest-sites", objective.within))
        elif pair_costs(instance).count > MOST_MEASURED:
            return None
        else:
            measured, shift = measuring(instance, objective, row, sign)
            value = sign * (self._least(measured, Objective("cost")) - shift)
        if argument and math.isfinite(value):
            value = sign * math.ceil(sign * value - 1e-6)
        if sign * (value - (row.upper if sign > 0 else row.lower)) <= 0:
            return None
        unit = getattr(row, "whole", None)
        shown = diagnosis.rounded_up(100 * value / unit if unit else value, sign) + "%" * bool(unit)
        if argument:
            return (
                f"needs at least {shown} open sites" if sign > 0 else f"opens at most {shown} sites"
            )
        return f"{'needs at least' if sign > 0 else 'reaches at most'} {shown} for '{row.name}'"

    def _row(self, k: int) -> rules.SiteRow | rules.PairRow | None:
        instance, asked = self.instance, self.asked[k]
        if asked.argument not in ("min_open", "max_open"):
            return _row_of(instance, asked.rule) if asked.rule else None
        every = np.arange(len(conditions(instance).options.site))
        count = vars(instance)[asked.argument]
        sides = (count, np.inf) if asked.argument == "min_open" else (-np.inf, count)
        return rules.SiteRow("open sites", every, np.ones(len(every)), *sides)


def _requirements(instance: Instance, objective: Objective) -> Iterator[_Requirement]:
    for name in ("must_open", "must_close"):
        if ids := getattr(instance, name):
            yield _Requirement(f"{name} {listing(map(repr, ids), 3)}", argument=name)
    if (reach := longest_allowed(instance)) is not None and pair_distances(instance):
        yield _Requirement(f"max_distance {reach:.12g}", argument="max_distance")
    if objective.name == "fewest-sites" and objective.within is not None:
        yield _Requirement(f"everyone within {objective.within:.12g}", argument="within")
    for name in ("min_open", "max_open"):
        if (count := getattr(instance, name)) != _UNSET[name]:
            yield _Requirement(f"{name} {count}", argument=name)
    if supply := instance.supply:
        yield from _of_supply(supply)
    for rule in _single_rules(instance):
        if isinstance(rule, rules.MinLoad):
            yield _Requirement("the minimum load", rule)
        elif isinstance(rule, rules.Resource):
            yield _Requirement(f"the capacity for {rule.name}", rule)
        elif isinstance(rule, rules.Nearest):
            yield _Requirement("everyone goes to the nearest open site (Nearest)", rule)
        elif row := _row_of(instance, rule):
            unit = getattr(row, "whole", None)
            shown = Standing("", "at most", 0, 0, False, bool(unit)).shown
            sides = (("at least", row.lower), ("at most", row.upper))
            limits = [f"{way} {shown(x / (unit or 1), 12)}" for way, x in sides if math.isfinite(x)]
            yield _Requirement(f"{row.name} {' and '.join(limits)}", rule)


def _of_supply(supply: Supply) -> Iterator[_Requirement]:
    for name in ("must_open", "must_close"):
        if ids := getattr(supply, name):
            yield _Requirement(f"the plants' {name} {listing(map(repr, ids), 3)}", of_supply=name)
    if supply.max_open is not None:
        yield _Requirement(f"the plants' max_open {supply.max_open}", of_supply="max_open")
    for name in ("capacity", "product_capacity"):
        if np.isfinite(getattr(supply, name)).any():
            yield _Requirement(f"the plants' {name.replace('_', ' ')}", of_supply=name)


def _single_rules(instance: Instance) -> Iterator[rules.Rule]:
    """Each limit on moves is a rule of its own. Sizes are none, as they forbid nothing."""
    for rule in instance.rules:
        if isinstance(rule, rules.Moves):
            yield rules.Moves(rule.current, max_share=rule.max_share)
            yield rules.Moves(rule.current, max_customers=rule.max_customers)
        elif not isinstance(rule, rules.Sizes):
            yield rule


def _sizes(instance: Instance) -> list[rules.Rule]:
    return [rule for rule in instance.rules if isinstance(rule, rules.Sizes)]


def _row_of(instance: Instance, rule: rules.Rule) -> rules.SiteRow | rules.PairRow | None:
    known = conditions(instance.replace(rules=[*_sizes(instance), rule]))
    found: list[rules.SiteRow | rules.PairRow] = [*known.site_rows, *known.pair_rows]
    return found[0] if found else None


def _serves_everyone(instance: Instance, objective: Objective) -> bool:
    if objective.name == "cost":
        return instance.unserved_penalty is None
    return objective.name != "coverage"
