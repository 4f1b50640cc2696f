"""Each limit of a study, beside what a plan makes of it."""

from collections.abc import Iterator

import numpy as np

from ..evaluation import TOLERANCE, UNSERVED
from ..instance import conditions, longest_allowed
from ..rules import PairRow, SiteRow
from ..standings import Standing
from .breakdown import Breakdown
from .formats import finite
from .terms import Terms
from .words import SHOWN, Columns, Figure, amount, capital, isolated, percent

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
    """The same in words. In a long list, those that bind come first."""
    terms, rows = parts.terms, list(_standings(parts))
    if len(rows) > SHOWN:
        rows.sort(key=lambda row: (not row.broken, not row.binds))

    def value(row: Standing) -> str:
        """With as many digits as it takes to tell a broken rule from its limit."""
        shown = _shown(terms, row, row.value)
        alike = row.broken and shown == _shown(terms, row, row.limit)
        return row.shown(row.value) if alike else shown

    return {
        "rule": [capital(_name(terms, row)) for row in rows],
        "limit": [Figure(_limit(terms, row)) for row in rows],
        "value": [Figure(value(row)) for row in rows],
        "status": [_status(row) for row in rows],
    }


def binding(parts: Breakdown, counts: bool) -> list[str]:
    """The names of the rules that bind, with or without the limits on the number of sites."""
    rows = (row for row in _standings(parts) if row.binds and (counts or row.name != _OPEN))
    return list(dict.fromkeys(_name(parts.terms, row) for row in rows))


def stated(terms: Terms) -> list[str]:
    """The instance's `rules`, for which no plan is needed."""
    rules, found = conditions(terms.instance), []
    if (least := rules.options.min_load).any():
        found.append(f"a minimum load{f' of {amount(least[0])}' * (not np.ptp(least))} per site")
    found += ["everyone goes to a nearest open site"] * (rules.nearest is not None)
    found += [f"a capacity for {load.name}" for load in rules.loads]
    rows: list[SiteRow | PairRow] = [*rules.site_rows, *rules.pair_rows]
    for row in rows:
        whole = row.whole if isinstance(row, PairRow) else None
        sides = (
            Standing(row.name, "at least", row.lower / (whole or 1), 0, False, bool(whole)),
            Standing(row.name, "at most", row.upper / (whole or 1), 0, False, bool(whole)),
        )
        words = " and ".join(_limit(terms, side) for side in sides if np.isfinite(side.limit))
        found.append(f"{_name(terms, sides[0])}: {words}")
    return found


def _name(terms: Terms, row: Standing) -> str:
    unit = f" {terms.unit}" * (row.name.startswith("service level within") and bool(terms.unit))
    name = terms.say(row.name) if row.name == _LONGEST else isolated(row.name)
    return name + unit + ("" if row.site is None else f", at {isolated(row.site)}")


def _limit(terms: Terms, row: Standing) -> str:
    return f"{row.sense} {_shown(terms, row, row.limit)}"


def _shown(terms: Terms, row: Standing, number: float) -> str:
    if row.is_share:
        return percent(number)
    if row.name == "budget":
        return terms.money(number)
    return terms.distance(number) if row.name == _LONGEST else amount(number)
