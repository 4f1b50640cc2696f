"""The table of the rules that no column or setting can state: a rule's rows share its name."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sscflp.model import Floats, InputError, Instance, Pairs, listing
from sscflp.model.rules import PairLimit, Resource, Rule, SiteLimit  # type: ignore[import-not-found]

from .cells import BLANK, UNKNOWN, Roster, quoted
from .headers import words
from .names import RULES_TABLE
from .session import Session
from .sheets import Sheet
from .table import Table

HEADER = ("rule", "kind", "name", "customer", "site", "amount", "at_least", "at_most")
_KINDS = {"site_limit": SiteLimit, "pair_limit": PairLimit, "resource": Resource}


def rule_rows(rules: Iterable[Any], instance: Instance) -> Iterator[Iterable[Any]]:
    """A rule's first row has its kind, name and limits, and the others its amounts."""
    yield HEADER
    for number, rule in enumerate(rules, 1):
        kind = next(name for name, cls in _KINDS.items() if isinstance(rule, cls))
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


def read_rules(
    sheets: list[Sheet], customers: Roster, sites: Roster, session: Session
) -> list[Rule]:
    fields = {field: (field.replace("_", ""),) for field in HEADER}
    tables = [Table.best(RULES_TABLE, sheet, fields, session) for sheet in sheets]
    table = max(tables, key=lambda table: sum(bool(table.fits(f, r)) for f, r in fields.items()))
    table.claim(fields)
    if missing := [field for field in HEADER if field not in table.columns]:
        raise InputError(f"{table} lacks {listing(missing)}: give the columns {listing(HEADER)}.")
    columns = table.columns
    table.load([columns[field] for field in HEADER[:5]])
    table.observe([columns[field] for field in HEADER[5:]])
    keys, kinds, names = (table.texts(columns[field]) for field in HEADER[:3])
    amount, least, most = (table.numbers(table.body[columns[f]], f, table.row) for f in HEADER[5:])
    customer, site = (_indices(table, roster) for roster in (customers, sites))
    groups: dict[str, list[int]] = {}
    for k, key in enumerate(keys):
        if key or kinds[k] or customer[k] != BLANK or site[k] != BLANK:
            groups.setdefault(key, []).append(k)
    rules: list[Rule] = []
    for first, *rest in groups.values() if not session.has_faults else ():
        rows = np.array([k for k in (first, *rest) if max(customer[k], site[k]) >= 0], np.int64)
        limits = [None if np.isnan(side[first]) else float(side[first]) for side in (least, most)]
        if later := [k for k in rest if not np.isnan([least[k], most[k]]).all()]:
            session.fault(f"{table.row(later[0])}: give a rule's limits in its first row only.")
        try:
            kind = "_".join(words(kinds[first]))
            parts = customer[rows], site[rows], amount[rows]
            rules.append(_rule(kind, names[first], limits, parts, len(customers.ids), sites.ids))
        except InputError as error:
            session.fault(f"{table.row(first)}: {error}")
    return rules


def _indices(table: Table, roster: Roster) -> Any:
    cells, found = table.texts(k := table.columns[roster.kind]), table.indices(k, roster)
    table.refuse(
        np.flatnonzero(found == UNKNOWN),
        "ids",
        lambda k: f"{table.row(k)}: {roster.unknown(cells[k])}",
    )
    return found


def _rule(
    kind: str,
    name: str,
    limits: list[Any],
    rows: tuple[Any, Any, Floats],
    n: int,
    sites: tuple[str, ...],
) -> Rule:
    customer, site, amount = rows
    if kind not in _KINDS:
        raise InputError(f"the kind is {quoted(kind)}: give one of {listing(_KINDS)}.")
    if len(set(zip(customer.tolist(), site.tolist(), strict=True))) < len(site):
        raise InputError("the rule lists a customer, a site or a pair twice: keep one.")
    own = customer < 0  # the rows about a site alone
    if kind == "site_limit" and own.all():
        ids = [sites[j] for j in site]
        weights = dict(zip(ids, amount.tolist(), strict=True))
        return SiteLimit(ids if np.isnan(amount).all() else weights, *limits, name=name or None)
    paired = site[~own] >= 0
    if (
        kind == "site_limit"
        or (kind == "pair_limit" and own.any())
        or (paired.any() != paired.all() and len(paired))
    ):
        raise InputError(
            "its rows do not fit its kind: check which have a customer, and which a site."
        )
    amounts: Any = np.zeros(n)
    if paired.any():
        amounts = Pairs(customer=customer[~own], site=site[~own], cost=amount[~own])
    else:
        amounts[customer[~own]] = amount[~own]
    if kind == "pair_limit":
        return PairLimit(name, amounts, *limits)
    capacity = np.full(len(sites), np.nan)
    capacity[site[own]] = amount[own]
    return Resource(name, amounts, capacity)
