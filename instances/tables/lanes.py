"""The costs, unit_costs and distances tables, as the list of lanes that they allow."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sscflp.model import InputError, Ints, listing

from ..cures import CurableError
from .asides import is_aside
from .cells import BLANK, UNKNOWN, Roster, distinct, mentions_total, quoted, text
from .headers import FIELDS, means
from .lane_shapes import Shape, is_field, rows_said, which_rows
from .networks import Lanes, all_places, completed
from .table import Table

_EITHER_WAY = "the ids fit customers and sites either way round"
_EXAMINED = 200  # faulty rows after which a table is given up

Placed = tuple[Lanes, Callable[[int], str]]  # with where each lane stands, for messages


def read_lanes(shape: Shape, customers: Roster, sites: Roster, greenfield: bool) -> Lanes:
    table, wanted = shape.table, (customers, sites)
    table.load(shape.labels, shape.amounts)
    places = _places(shape, customers, sites, greenfield)
    listed = (Roster("customer", places), Roster("site", places)) if places else wanted
    doubts: list[InputError] = []  # about the direction, which may turn out not to matter
    lanes, place = (_long if len(shape.labels) == 2 else _matrix)(shape, *listed, doubts)
    table.session.raise_faults()
    # An empty cell beside a price for the same pair is a contradiction too.
    lanes.value[empty := np.isnan(lanes.value)] = np.inf
    lanes = _each_once(table, lanes, place, len(listed[1].ids))
    if (count := int(empty.sum())) and not places:
        table.session.note(f"{count:,} empty cells in {table.name} are not allowed")
    lanes = lanes.where(lanes.value < np.inf)
    table.body = None  # it is as large as the lanes
    if not len(lanes.value):
        raise InputError(f"{table} has no values below its header: list the lanes.")
    if places:
        lanes = completed(lanes, len(places), not doubts, table)
    crossed = lanes.reversed().renumbered(listed[::-1], wanted) if doubts else None
    lanes = lanes.renumbered(listed, wanted) if places else lanes
    if crossed is not None and not lanes.equals(crossed):
        raise doubts[0]
    if customers.ids == sites.ids and not (lanes.customer == lanes.site).any():
        table.session.warn(
            f"{table} has no lane from a place to itself, so no site may serve the customer of "
            "its own name: add those lanes if it may."
        )
    for roster, used in ((customers, lanes.customer), (sites, lanes.site)):
        if len(idle := np.flatnonzero(np.bincount(used, minlength=len(roster.ids)) == 0)):
            names = listing((quoted(roster.ids[k]) for k in idle), 5)
            table.session.note(f"{table.name} has no lane for {roster.kind} {names}")
    return lanes


def _sides(shape: Shape) -> list[list[Any]]:
    table = shape.table
    sides = [table.labels(distinct(table.body[k])[1]) for k in shape.labels]
    return (
        sides
        if len(sides) == 2
        else [*sides, [table.label(table.header[k]) for k in shape.amounts]]
    )


def _places(shape: Shape, customers: Roster, sites: Roster, greenfield: bool) -> tuple[str, ...]:
    """The ids at both ends, if the table holds the distances between all places."""
    if shape.table.name != "distances":
        return ()
    return customers.ids if greenfield else all_places(_sides(shape), customers, sites)


def _long(shape: Shape, customers: Roster, sites: Roster, doubts: list[InputError]) -> Placed:
    table, (one, other) = shape.table, shape.labels
    if table.columns.get("site") == one:
        one, other = other, one
    elif "customer" not in table.columns:
        if (straight := _customers_first(_sides(shape), customers, sites)) is None:
            doubt = f"{table}: {_EITHER_WAY}: name one with --column {table.name}.customer=HEADER."
            doubts.append(CurableError(doubt, [table.naming("customer", one)]))
        elif not straight:
            one, other = other, one
    table.columns |= {"customer": one, "site": other}
    customer, site = _resolved(shape, [(one, customers), (other, sites)])

    def place(k: int) -> str:
        return f"{table.row(k)}, {_pair(customers, customer[k], sites, site[k])}"

    value = table.amounts(table.body[shape.amounts[0]], _noun(table), place, infinite=True)
    return Lanes(customer, site, value), place


def _matrix(shape: Shape, customers: Roster, sites: Roster, doubts: list[InputError]) -> Placed:
    table, label = shape.table, shape.labels[0]
    heads = [table.label(table.header[k]) for k in shape.amounts]
    if (by_customer := _rows_are_customers(shape, heads, customers, sites)) is None:
        doubts.append(which_rows(table.name, f"{table}: {_EITHER_WAY}"))
        by_customer = True
    down, across = (customers, sites) if by_customer else (sites, customers)
    table.session.note(f"{table.name} has a row per {down.kind}")
    columns = np.array([across.find(head) for head in heads], np.int64)
    table.refuse(
        np.flatnonzero(columns < 0),
        "header",
        lambda k: f"{table}, column {shape.amounts[k] + 1}: {across.unknown(heads[k])}",
    )
    (rows,) = _resolved(shape, [(label, down)])
    kept = [k for k, column in zip(shape.amounts, columns, strict=True) if column >= 0]
    ends = np.repeat(rows, len(kept)), np.tile(columns[columns >= 0], len(rows))
    customer, site = ends if by_customer else ends[::-1]

    def place(k: int) -> str:
        return f"{table.row(k // len(kept))}, {_pair(customers, customer[k], sites, site[k])}"

    cells = table.body[kept].to_numpy().ravel()
    return Lanes(customer, site, table.amounts(cells, _noun(table), place, infinite=True)), place


def _rows_are_customers(
    shape: Shape, heads: list[Any], customers: Roster, sites: Roster
) -> bool | None:
    table, label = shape.table, shape.labels[0]
    if said := rows_said(table.name, table.session):
        return said == "customer"
    names = table.labels(table.body[label].tolist())
    if (straight := _customers_first([names, heads], customers, sites)) is not None:
        return straight
    for field in ("customer", "site"):
        if means(table.titles[label].split("\\")[0], FIELDS[table.name][field]):
            return field == "customer"
    return None


def _customers_first(sides: Sequence[list[Any]], customers: Roster, sites: Roster) -> bool | None:
    """Whether the first side holds the customers. Ids such as 1, 2, 3 may fit either way: None."""

    def misfit(first: Roster, second: Roster) -> tuple[int, bool]:
        found = [[r.find(c) for c in side] for r, side in zip((first, second), sides, strict=True)]
        covered = sum(len(set(side) - {BLANK, UNKNOWN}) for side in found)
        return sum(side.count(UNKNOWN) for side in found), covered < len(first.ids + second.ids)

    straight, crossed = misfit(customers, sites), misfit(sites, customers)
    return None if straight == crossed and any(map(text, sides[0])) else straight <= crossed


def _resolved(shape: Shape, sides: list[tuple[int, Roster]]) -> list[Ints]:
    """The indices of each row's ids. Rows without them leave the body, as asides or as faults."""
    table = shape.table
    found = [table.indices(column, roster) for column, roster in sides]
    known = np.logical_and.reduce([indices >= 0 for indices in found])
    if known.all():
        return found
    suspects, faulty = np.flatnonzero(~known).tolist(), 0
    seen: set[tuple[int, str]] = set()
    for position, row in zip(suspects, table.body.iloc[suspects].to_numpy(object), strict=True):
        if not any(map(text, row)) or is_aside(table, position, shape.labels, shape.amounts):
            continue
        names = [text(row[column]) for column, _ in sides]
        if len(sides) == 1 and is_field(names[0]):
            table.session.note(f"the row {quoted(names[0])} of {table.name} holds no lanes")
            continue
        is_last = len(sides) == 2 and not known[position:].any()
        if all(mentions_total(name) or not name for name in names) and (any(names) or is_last):
            table.session.note(f"dropped a total row of {table.name}")
            continue
        for (column, roster), indices, name in zip(sides, found, names, strict=True):
            if indices[position] < 0 and (column, name) not in seen:
                seen.add((column, name))
                fault = f"{table.row(position)}: {roster.unknown(row[column])}"
                table.session.fault(fault, f"{table.name}, ids")
        if (faulty := faulty + 1) == _EXAMINED:
            break
    table.body = table.body[known]
    return [indices[known] for indices in found]


def _each_once(table: Table, lanes: Lanes, place: Callable[[int], str], sites: int) -> Lanes:
    key = lanes.customer * sites
    key += lanes.site
    key.sort()
    if (key[1:] != key[:-1]).all():
        return lanes
    order = np.argsort(lanes.customer * sites + lanes.site, kind="stable")
    value, again = lanes.value[order], np.flatnonzero(key[1:] == key[:-1]) + 1
    table.refuse(
        again[value[again] != value[again - 1]],
        "pairs",
        lambda k: (
            f"{place(order[k])}: {_noun(table)} is {_shown(value[k])} here, but "
            f"{_shown(value[k - 1])} earlier; keep one of them."
        ),
    )
    table.session.raise_faults()
    table.session.note(f"dropped {len(again):,} repeated lanes of {table.name}")
    return lanes.where(~np.isin(np.arange(len(key)), order[again]))


def _shown(value: float) -> str:
    return "not allowed" if value == np.inf else f"{value:.15g}"


def _noun(table: Table) -> str:
    return table.name.removesuffix("s").replace("_", " ")


def _pair(customers: Roster, customer: int, sites: Roster, site: int) -> str:
    return f"customer {quoted(customers.ids[customer])} at site {quoted(sites.ids[site])}"
