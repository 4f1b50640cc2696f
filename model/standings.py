"""Where a plan stands against each rule."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints
from .checks import TOLERANCE
from .instance import Instance, conditions
from .plans import Flows
from .rules import Amounts, Load

BINDING = 0.005  # whole customers rarely meet a limit exactly, so this near to it counts


class Standing(NamedTuple):
    """One limit, and the plan's value. A rule on every site has one for each open site."""

    name: str
    sense: Literal["at most", "at least"]
    limit: float
    value: float
    broken: bool
    is_share: bool = False  # the limit and the value are fractions of all demand
    site: str | None = None
    step: float = 0  # the least that one more site or customer would move the value

    @property
    def slack(self) -> float:
        """The room that is left, as a part of the limit."""
        room = self.limit - self.value if self.sense == "at most" else self.value - self.limit
        return room / (abs(self.limit) or 1)

    @property
    def binds(self) -> bool:
        """Whether the plan is near the limit, or has no room for one more step."""
        no_room = abs(self.limit - self.value) < self.step * (1 - 1e-9)
        return self.broken or no_room or self.slack <= (BINDING if self.limit else 0)

    def shown(self, number: float, digits: int = 15) -> str:
        return f"{100 * number:.{min(digits, 13)}g}%" if self.is_share else f"{number:.{digits}g}"

    def __str__(self) -> str:
        digits = 6 if self.is_share else 15
        if self.broken and self.shown(self.value, digits) == self.shown(self.limit, digits):
            digits = 15
        where = "" if self.site is None else f" at site {self.site!r}"
        return (
            f"The rule '{self.name}'{where} {'is broken' if self.broken else 'holds'}: the plan "
            f"has {self.shown(self.value, digits)}, and the limit is {self.sense} "
            f"{self.shown(self.limit, digits)}."
        )


def resource_use(load: Load, flows: Flows) -> Floats:
    """Per site."""
    used = load.amounts.of(flows.customer, flows.site) * flows.share
    return np.bincount(flows.site, used, len(load.capacity)).astype(np.float64)


def terms(amounts: Amounts, flows: Flows, missing: Floats) -> Floats:
    """What each flow, and each unserved share, adds to a total."""
    out = np.flatnonzero(missing)
    served = amounts.of(flows.customer, flows.site) * flows.share
    return np.concatenate([served, amounts.unserved(out) * missing[out]])


def all_standings(
    instance: Instance, flows: Flows, options: Ints, load: Floats
) -> Iterator[Standing]:
    """Of the instance's `rules`. Of the sites under one rule: the tightest, and all that fail."""
    rules, ids = conditions(instance), instance.site_ids
    sites, least = rules.options.site[options], rules.options.min_load[options]
    yield from _per_site("minimum load", "at least", ids, sites, least, load[sites], least > 0)
    for resource in rules.loads:
        room, used = resource.room[options], resource_use(resource, flows)[sites]
        yield from _per_site(resource.name, "at most", ids, sites, room, used, room < np.inf)
    chosen = np.zeros(len(rules.options.site), np.bool_)
    chosen[options] = True
    idle = ~np.isin(rules.options.site, sites)
    for row in rules.site_rows:
        weights = row.weight[chosen[row.option]]
        for side in _sides(row.name, weights, row.lower, row.upper, None):
            steps = weights if side.sense == "at least" else row.weight[idle[row.option]]
            yield side._replace(step=_least(steps))
    smallest = 0 if rules.splittable.any() else _least(instance.demand)
    missing = flows.missing(len(instance.demand))
    for pairs in rules.pair_rows:
        parts = terms(pairs.amounts, flows, missing)
        for side in _sides(pairs.name, parts, pairs.lower, pairs.upper, pairs.whole):
            yield side._replace(step=smallest / pairs.whole) if pairs.whole else side


def _least(values: Floats) -> float:
    return float(values[values > 0].min()) if (values > 0).any() else 0.0


def _per_site(
    name: str,
    sense: Literal["at most", "at least"],
    ids: tuple[str, ...],
    sites: Ints,
    limit: Floats,
    value: Floats,
    limited: Bools,
) -> Iterator[Standing]:
    sites, limit, value = sites[limited], limit[limited], value[limited]
    excess = value - limit if sense == "at most" else limit - value
    broken = excess > TOLERANCE * limit
    order = np.argsort(-excess / np.where(limit > 0, limit, 1), kind="stable")
    for k in order[broken[order]] if broken.any() else order[:1]:
        figures = float(limit[k]), float(value[k]), bool(broken[k])
        yield Standing(name, sense, *figures, site=ids[sites[k]])


def _sides(
    name: str, parts: Floats, lower: float, upper: float, whole: float | None
) -> Iterator[Standing]:
    value, unit = float(parts.sum()), whole or 1.0
    slack = TOLERANCE * (float(np.abs(parts).sum()) + abs(value)) / 2
    if lower > -np.inf:
        broken = value < lower - slack
        yield Standing(name, "at least", lower / unit, value / unit, broken, bool(whole))
    if upper < np.inf:
        broken = value > upper + slack
        yield Standing(name, "at most", upper / unit, value / unit, broken, bool(whole))
