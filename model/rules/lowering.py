"""From the rules that a user states to `Conditions`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .. import checks
from ..arrays import Bools, Floats, Ints
from ..costs import PairCosts
from ..errors import InputError, listing
from ..supply import Plants
from .conditions import Amounts, Conditions, Load, PairRow, SiteOptions, SiteRow


@dataclass(eq=False)
class Draft:
    """What the rules may read of an instance, and the conditions that they have added so far."""

    customer_ids: tuple[str, ...]
    site_ids: tuple[str, ...]
    demand: Floats
    must_close: tuple[str, ...]
    costs: PairCosts
    distances: PairCosts | None
    options: SiteOptions
    closing_cost: Floats
    loads: list[Load] = field(default_factory=list)
    site_rows: list[SiteRow] = field(default_factory=list)
    pair_rows: list[PairRow] = field(default_factory=list)
    move_costs: list[Amounts] = field(default_factory=list)
    nearest: PairCosts | None = None

    @cached_property
    def _site_index(self) -> dict[str, int]:
        return {site: j for j, site in enumerate(self.site_ids)}

    def sites(self, name: str, ids: Sequence[str]) -> Ints:
        if unknown := [repr(site) for site in dict.fromkeys(ids) if site not in self._site_index]:
            raise InputError(
                f"{name} names {listing(unknown)}, but the site ids are "
                f"{listing(map(repr, self.site_ids))}."
            )
        return np.array([self._site_index[site] for site in ids], np.int64)

    def distances_for(self, owner: str) -> PairCosts:
        if self.distances is None:
            raise InputError(
                f"{owner} needs distances: give coordinates, or a table of distances "
                "(in Python, `locations` or `distance`)."
            )
        return self.distances

    def per_site(self, name: str, values: Floats, allow_infinity: bool = False) -> Floats:
        array = checks.vector(name, values, "site", len(self.site_ids))
        checks.require_amounts(name, array, lambda j: f"site {self.site_ids[j]!r}", allow_infinity)
        return array


class Rule(ABC):
    """What a user states. The arguments read back as attributes."""

    makes_options: ClassVar[bool] = False  # such rules go first, as others refer to the options

    @abstractmethod
    def _lower(self, draft: Draft) -> None:
        """Check the rule against the instance, and add its conditions."""


def checked_rules(given: Any) -> tuple[Rule, ...]:
    if isinstance(given, Rule):
        return (given,)
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    rules = tuple(given) if several else (given,)
    for rule in rules:
        if not isinstance(rule, Rule):
            raise InputError(
                f"rules holds {rule!r:.60}: give a list of rules, such as [sscflp.MinLoad(100)]."
            )
    return rules


def lowered(
    draft: Draft, rules: Sequence[Rule], splittable: Bools, plants: Plants | None
) -> Conditions:
    for rule in sorted(rules, key=lambda rule: not rule.makes_options):
        rule._lower(draft)
    return Conditions(
        draft.options,
        tuple(draft.loads),
        tuple(draft.site_rows),
        tuple(draft.pair_rows),
        draft.closing_cost,
        tuple(draft.move_costs),
        splittable,
        draft.nearest,
        plants,
        plain=not rules and plants is None and not splittable.any(),
    )


def limits(owner: str, at_least: Any, at_most: Any) -> tuple[float, float]:
    """The two sides of a row, of which one at least is given."""
    if at_least is None and at_most is None:
        raise InputError(f"{owner} has no limit: give at_least, at_most or both.")
    lower = -np.inf if at_least is None else checks.number(f"{owner}: at_least", at_least, True)
    upper = np.inf if at_most is None else checks.number(f"{owner}: at_most", at_most, True)
    if lower > upper:
        raise InputError(
            f"{owner}: at_least is {lower:.15g} but at_most is {upper:.15g}: "
            "lower one or raise the other."
        )
    return lower, upper


def label(owner: str, name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{owner}'s name is {name!r:.60}: give it a name as text.")
    return name
