"""The table of the rules that no column or setting can state: a rule's rows share its number."""

from typing import Any

import numpy as np

from sscflp.model import InputError, Pairs, listing
from sscflp.model.rules import PairLimit, Resource, Rule, SiteLimit  # type: ignore[import-not-found]

from ..fields.numbers import numbers
from ..files.sheets import Sheet
from ..layout.table import Table
from ..session import Session
from ..words.cells import quoted, texts
from ..words.headers import words
from ..words.ids import BLANK, UNKNOWN, Roster
from ..words.names import RULES_TABLE

HEADER = ("rule", "kind", "name", "customer", "site", "amount", "at_least", "at_most")
KINDS = {"site_limit": SiteLimit, "pair_limit": PairLimit, "resource": Resource}


def read_rules(sheet: Sheet, customers: Roster, sites: Roster, session: Session) -> list[Rule]:
    fields: dict[str, tuple[str, ...]] = {field: (field.replace("_", ""),) for field in HEADER}
    table = Table.best(RULES_TABLE, sheet, session, fields)
    table.claim(fields)
    if missing := [field for field in HEADER if field not in table.columns]:
        raise InputError(f"{table} lacks {listing(missing)}: give the columns {listing(HEADER)}.")
    table.load()
    table.observe([table.columns[field] for field in HEADER[5:]])
    cells = {field: table.body[k] for field, k in table.columns.items()}
    keys, kinds, names = (texts(table.labels(cells[field].tolist())) for field in HEADER[:3])
    amount, least, most = (numbers(table, cells[f], f, table.row) for f in HEADER[5:])

    def indices(roster: Roster) -> Any:
        found = roster.find_all(own := table.labels(cells[roster.kind].tolist()))
        session.refuse(found == UNKNOWN, lambda k: f"{table.row(k)}: {roster.unknown(own[k])}")
        return found

    customer, site = indices(customers), indices(sites)
    groups: dict[str, list[int]] = {}
    for k, key in enumerate(keys):
        if key or kinds[k] or customer[k] != BLANK or site[k] != BLANK:
            groups.setdefault(key, []).append(k)
    rules: list[Rule] = []
    for first, *rest in groups.values() if not session.faults else ():
        rows = np.array([k for k in (first, *rest) if max(customer[k], site[k]) >= 0], np.int64)
        limits = [None if np.isnan(side[first]) else float(side[first]) for side in (least, most)]
        if later := [k for k in rest if not np.isnan([least[k], most[k]]).all()]:
            session.fault(f"{table.row(later[0])}: give a rule's limits in its first row only.")
        try:
            kind = "_".join(words(kinds[first]))
            parts = customer[rows], site[rows], amount[rows]
            rules.append(_rule(kind, names[first], limits, parts, len(customers), sites))
        except InputError as error:
            session.fault(f"{table.row(first)}: {error}")
    return rules


def _rule(kind: str, name: str, limits: list[Any], rows: Any, n: int, sites: Roster) -> Rule:
    customer, site, amount = rows
    if kind not in KINDS:
        raise InputError(f"the kind is {quoted(kind)}: give one of {listing(KINDS)}.")
    if len(set(zip(customer.tolist(), site.tolist(), strict=True))) < len(site):
        raise InputError("the rule lists a customer, a site or a pair twice: keep one.")
    own = customer < 0  # the rows about a site alone
    if kind == "site_limit" and own.all():
        ids = [sites.ids[j] for j in site]
        weights = dict(zip(ids, amount.tolist(), strict=True))
        return SiteLimit(ids if np.isnan(amount).all() else weights, *limits, name=name or None)
    paired = site[~own] >= 0
    if kind == "site_limit" or (kind == "pair_limit" and own.any()) or len({*paired}) > 1:
        raise InputError("its rows do not fit its kind: check which have a customer or a site.")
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
