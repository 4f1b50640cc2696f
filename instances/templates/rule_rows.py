"""The rows of the table of the rules that no column or setting can state."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sscflp.model import Instance, Pairs
from sscflp.model.rules import Resource, SiteLimit  # type: ignore[import-not-found]

from ..tables.study.rule_table import HEADER, KINDS


def rule_rows(rules: Iterable[Any], instance: Instance) -> Iterator[Iterable[Any]]:
    """A rule's first row has its kind, name and limits, and the others its amounts."""
    yield HEADER
    for number, rule in enumerate(rules, 1):
        kind = next(name for name, cls in KINDS.items() if isinstance(rule, cls))
        limits = (None, None) if kind == "resource" else (rule.at_least, rule.at_most)
        yield number, kind, rule.name, None, None, None, *limits
        for customer, site, amount in _amounts(rule, instance):
            yield number, None, None, customer, site, amount, None, None


def _amounts(rule: Any, instance: Instance) -> Iterator[tuple[Any, Any, Any]]:
    customers, sites = instance.customer_ids, instance.site_ids
    if isinstance(rule, SiteLimit):
        weights = rule.sites if isinstance(rule.sites, dict) else {}
        yield from ((None, site, weights.get(site)) for site in rule.sites)
        return
    if isinstance(rule, Resource):
        capacity = np.broadcast_to(rule.capacity, len(sites))
        yield from ((None, site, most) for site, most in zip(sites, capacity, strict=True))
    amounts = rule.demand if isinstance(rule, Resource) else rule.amount
    if isinstance(amounts, Pairs):
        for i, j, amount in zip(
            amounts.customer.tolist(), amounts.site.tolist(), amounts.cost, strict=True
        ):
            yield (
                (i if isinstance(i, str) else customers[i]),
                (j if isinstance(j, str) else sites[j]),
                amount,
            )
    elif amounts.ndim == 2:
        yield from ((customers[i], sites[j], amounts[i, j]) for i, j in np.argwhere(amounts))
    else:
        each = np.broadcast_to(amounts, len(customers))
        yield from ((i, None, amount) for i, amount in zip(customers, each, strict=True))
