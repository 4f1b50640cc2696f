"""Each limit of a study, beside what a plan makes of it."""

from collections.abc import Iterator

import numpy as np

from ..evaluation import TOLERANCE, UNSERVED
from ..instance import longest_allowed
from ..standings import Standing
from .breakdown import Breakdown
from .formats import finite
from .words import Columns, Figure, amount, capital, percent

_OPEN, _LONGEST = "open sites", "longest distance"


def _standings(parts: Breakdown) -> Iterator[Standing]:
    instance, count = parts.instance, len(parts.open_sites)
    if least := instance.min_open:
        yield Standing(_OPEN, "at least", least, count, count < least)
    if (most := instance.max_open) is not None:
        yield Standing(_OPEN, "at most", most, count, count > most)
    reach = longest_allowed(instance)
    if reach is not None and reach < np.inf and parts.distance is not None:
        longest = float(parts.distance[parts.site != UNSERVED].max(initial=0))
        yield Standing(_LONGEST, "at most", reach, longest, longest > reach * (1 + TOLERANCE))
    yield from parts.plan.rules


def _status(standing: Standing) -> str:
    return "broken" if standing.broken else "binds" if standing.binds else "has room"


def table(parts: Breakdown) -> Columns:
    """A rule on every site has a row for the tightest, or for each at which it is broken."""
    rows = list(_standings(parts))
    return {
        "rule": [row.name for row in rows],
        "site": [row.site for row in rows],
        "sense": [row.sense for row in rows],
        "limit": [finite(row.limit) for row in rows],
        "value": [finite(row.value) for row in rows],
        "unit": ["share of demand" if row.is_share else None for row in rows],
        "status": [_status(row) for row in rows],
    }


def view(parts: Breakdown) -> Columns:
    """The same in words."""
    terms, rows = parts.terms, list(_standings(parts))

    def name(row: Standing) -> str:
        unit = f" {terms.unit}" * (row.name.startswith("service level within") and bool(terms.unit))
        return capital(row.name) + unit + ("" if row.site is None else f", at {row.site}")

    def shown(row: Standing, number: float) -> str:
        if row.is_share:
            return percent(number)
        if row.name == "budget":
            return terms.money(number)
        return terms.distance(number) if row.name == _LONGEST else amount(number)

    def value(row: Standing) -> str:
        """With as many digits as it takes to tell a broken rule from its limit."""
        alike = row.broken and shown(row, row.value) == shown(row, row.limit)
        return row.shown(row.value) if alike else shown(row, row.value)

    return {
        "rule": [name(row) for row in rows],
        "limit": [Figure(f"{row.sense} {shown(row, row.limit)}") for row in rows],
        "value": [Figure(value(row)) for row in rows],
        "status": [_status(row) for row in rows],
    }
