"""Rules on which sites open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError, listing
from .conditions import SiteRow
from .lowering import Draft, Rule, label, limits


@dataclass(frozen=True, eq=False)
class SiteLimit(Rule):
    """Limits on how many of these sites open or, with `{id: weight}`, on their total weight.

    `name` is what reports and messages call the rule.
    """

    sites: Any
    at_least: float | None = None
    at_most: float | None = None
    name: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        ids = checks.texts("SiteLimit.sites", self.sites)
        if isinstance(self.sites, set | frozenset):
            ids = tuple(sorted(ids))
        if self.name is not None:
            label("A SiteLimit", self.name)
        sites: Any = tuple(dict.fromkeys(ids))
        owner = f"SiteLimit on {listing(map(repr, sites), 3) or 'no sites'}"
        lower, upper = limits(owner, self.at_least, self.at_most)
        if isinstance(self.sites, Mapping):
            sites = {
                site: checks.number(f"SiteLimit: the weight of {site!r}", self.sites[site], True)
                for site in ids
            }
        elif upper < 0:
            raise InputError(f"{owner}: at_most is {upper:g}: give a count, 0 or more.")
        elif lower > len(sites):
            raise InputError(
                f"{owner}: at_least is {lower:g}, but it names only {len(sites)}: "
                "lower it, or name more sites."
            )
        vars(self).update(sites=sites)

    def _lower(self, draft: Draft) -> None:
        weighted, ids = isinstance(self.sites, Mapping), list(self.sites)
        weight = np.zeros(len(draft.site_ids))
        weight[draft.sites("SiteLimit", ids)] = list(self.sites.values()) if weighted else 1
        option = np.flatnonzero(weight[draft.options.site])
        name = self.name or f"{'weight of ' * weighted}open sites among {listing(ids, 3)}"
        sides = limits(name, self.at_least, self.at_most)
        draft.site_rows.append(SiteRow(name, option, weight[draft.options.site[option]], *sides))


@dataclass(frozen=True, eq=False)
class Budget(Rule):
    """The most that the open sites' fixed costs may come to, in their chosen sizes."""

    amount: float

    def __post_init__(self) -> None:
        vars(self).update(amount=checks.number("Budget", self.amount))

    def _lower(self, draft: Draft) -> None:
        option = np.flatnonzero(cost := draft.options.fixed_cost)
        draft.site_rows.append(SiteRow("budget", option, cost[option], -np.inf, self.amount))


@dataclass(frozen=True, eq=False)
class ClosingCost(Rule):
    """What each site costs if it does not open: one value, or one per site."""

    cost: Any

    def __post_init__(self) -> None:
        vars(self).update(cost=checks.numbers("ClosingCost", self.cost))

    def _lower(self, draft: Draft) -> None:
        draft.closing_cost = draft.closing_cost + draft.per_site("ClosingCost", self.cost)
