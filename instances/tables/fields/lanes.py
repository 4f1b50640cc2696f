"""A table of lanes as the list of pairs that it allows, with their values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, InputError, Ints, Pairs, listing

from ...cures import CurableError
from ..layout.asides import is_aside
from ..layout.shapes import Shape, Sides, is_about_places, rows_said, which_rows
from ..layout.table import Table
from ..words.cells import distinct, mentions_total, quoted, text, yes_or_no
from ..words.headers import FIELDS, means
from ..words.ids import BLANK, UNKNOWN, Roster
from .numbers import Place, amounts

_EXAMINED = 200  # faulty rows after which a table is given up


class Lanes(NamedTuple):
    """Parallel arrays, with each pair once."""

    place: Ints  # a customer, or a plant
    site: Ints
    value: Floats

    def where(self, keep: Bools) -> "Lanes":
        return self if keep.all() else Lanes(self.place[keep], self.site[keep], self.value[keep])

    def reversed(self) -> "Lanes":
        return Lanes(self.site, self.place, self.value)

    def renumbered(self, old: Sides, new: Sides) -> "Lanes":
        """The lanes between ids of `old` that are ids of `new` too, in order."""
        place, site = (new[k].find_all(old[k].ids)[self[k]] for k in (0, 1))  # type: ignore[index]
        order = np.lexsort((site, place))
        found = Lanes(place[order], site[order], self.value[order])
        return found.where((found.place >= 0) & (found.site >= 0))

    def matrix(self, rows: int, sites: int) -> Floats:
        matrix = np.full((rows, sites), np.inf)
        matrix[self.place, self.site] = self.value
        return matrix

    def packed(self, rows: int, sites: int) -> Pairs | Floats:
        """As `Instance` takes them: a matrix, where that needs less memory than the list."""
        if 3 * len(self.value) < rows * sites:
            return Pairs(customer=self.place, site=self.site, cost=self.value)
        return self.matrix(rows, sites)


def read_lanes(shape: Shape, sides: Sides) -> Lanes:
    table, session = shape.table, shape.table.session
    table.load(shape.labels, () if table.name == "allowed" else shape.amounts)
    places = _all_places(shape, sides) if table.name == "distances" else ()
    listed = (Roster("customer", places), Roster("site", places)) if places else sides
    is_straight = _is_straight(shape, listed)
    lanes, place = _listed(shape, listed, is_straight is not False)
    session.raise_faults()
    # An empty cell beside a price for the same pair is a contradiction too.
    lanes.value[empty := np.isnan(lanes.value)] = np.inf
    lanes = _each_once(table, lanes, place, len(listed[1]))
    if (count := int(empty.sum())) and not places and table.name != "allowed":
        session.notes.append(f"{count:,} pairs with an empty cell in {table} are not allowed")
    lanes, table.body = lanes.where(lanes.value < np.inf), None  # the body is as large as they are
    if not len(lanes.value):
        raise InputError(f"{table} has no values below its header: list the lanes.")
    whole = _completed(lanes, len(places), is_straight is not None, table) if places else lanes
    if places or is_straight is None:
        lanes = whole.renumbered(listed, sides)
    if is_straight is None:  # the direction may turn out not to matter
        crossed, kind = whole.reversed().renumbered(listed[::-1], sides), sides[0].kind
        if not all(map(np.array_equal, lanes, crossed)):
            doubt = f"{table}: the ids fit {kind}s and sites either way round"
            if len(shape.labels) == 1:
                raise which_rows(table.name, sides, doubt)
            doubt += f": name one with --column {table.name}.{kind}=HEADER."
            raise CurableError(doubt, [table.naming(kind, shape.labels[0])])
    for side, used in zip(sides, (lanes.place, lanes.site), strict=True):
        if len(idle := np.flatnonzero(np.bincount(used, minlength=len(side)) == 0)):
            names = listing((quoted(side.ids[k]) for k in idle), 5)
            session.notes.append(f"{table} has no lane for {side.kind} {names}")
    return lanes


def _labels(shape: Shape) -> list[list[Any]]:
    """The distinct cells in the two columns of ids, or down the side and along the top."""
    found = [shape.table.labels(distinct(shape.table.body[k])[1]) for k in shape.labels]
    return [*found, [shape.table.header[k] for k in shape.amounts]][:2]


def _is_straight(shape: Shape, sides: Sides) -> bool | None:
    """Whether the sites are the second of `_labels`; None if ids such as 1, 2 fit either way."""
    table, first = shape.table, shape.labels[0]
    for side in sides:
        if side.kind in table.columns:
            return (table.columns[side.kind] == first) == (side is sides[0])
    if len(shape.labels) == 1 and (said := rows_said(table.name, sides, table.session)):
        return said != "site"
    labels = _labels(shape)

    def misfit(rosters: Sequence[Roster]) -> tuple[int, bool]:
        found = [r.find_all(cells).tolist() for r, cells in zip(rosters, labels, strict=True)]
        covered = sum(len(set(side) - {BLANK, UNKNOWN}) for side in found)
        return sum(side.count(UNKNOWN) for side in found), covered < sum(map(len, sides))

    if (straight := misfit(sides)) != (crossed := misfit(sides[::-1])):
        return straight < crossed
    corner = table.titles[first].split("\\")[0]
    return next((s is sides[0] for s in sides if means(corner, FIELDS[table.name][s.kind])), None)


def _listed(shape: Shape, sides: Sides, is_straight: bool) -> tuple[Lanes, Place]:
    table, (first, second), columns = shape.table, sides[:: 1 if is_straight else -1], shape.amounts
    ends = _resolved(shape, list(zip(shape.labels, (first, second), strict=False)))
    if len(ends) == 1:
        table.session.said.append(f"{table.name} has a row per {first.kind}")
        heads = [table.header[k] for k in columns]
        found = second.find_all(heads)
        table.session.refuse(
            found < 0,
            lambda k: f"{table}, column {shape.amounts[k] + 1}: {second.unknown(heads[k])}",
        )
        columns = np.array(columns)[found >= 0].tolist()
        ends = [np.repeat(ends[0], len(columns)), np.tile(found[found >= 0], len(ends[0]))]
    else:
        table.columns |= dict(zip((first.kind, second.kind), shape.labels, strict=True))
    own, site = ends[:: 1 if is_straight else -1]

    def place(k: int) -> str:
        names = quoted(sides[0].ids[own[k]]), quoted(sides[1].ids[site[k]])
        return (
            f"{table.row(k // (len(columns) or 1))}, {sides[0].kind} {names[0]} at site {names[1]}"
        )

    cells = table.body[columns].to_numpy().ravel()
    if table.name != "allowed":
        return Lanes(own, site, amounts(table, cells, _noun(table), place, True)), place
    codes, values = distinct(cells if columns else np.ones(len(own)))
    answers = np.array(list(map(yes_or_no, values)), np.float64)[codes]
    table.session.refuse(
        np.isnan(answers), lambda k: f"{place(k)}: write 1 or 0, not {quoted(cells[k])}."
    )
    return Lanes(own, site, np.where(answers > 0, 0, np.inf)), place


def _resolved(shape: Shape, sides: list[tuple[int, Roster]]) -> list[Ints]:
    """The indices of each row's ids. Rows without them leave the body, as asides or as faults."""
    table, found, faults = shape.table, [], dict[tuple[int, str], tuple[int, Roster]]()
    for column, roster in sides:
        codes, values = distinct(table.body[column])
        found.append(roster.find_all(table.labels(values))[codes])
    if (known := np.logical_and.reduce([indices >= 0 for indices in found])).all():
        return found
    faulty, last = 0, np.flatnonzero(known).max(initial=-1)
    suspects = np.flatnonzero(~known).tolist()
    for position, row in zip(suspects, table.body.iloc[suspects].to_numpy(object), strict=True):
        if not any(map(text, row)) or is_aside(table, position, shape.labels, shape.amounts):
            continue
        names = [text(row[column]) for column, _ in sides]
        is_total = all(mentions_total(name) or not name for name in names)
        is_total = is_total and (any(names) or (len(sides) == 2 and position > last))
        if is_total or (len(sides) == 1 and is_about_places(names[0])):
            table.session.said.append(f"{table.row(position)} holds no lanes")
            continue
        for (column, roster), indices, name in zip(sides, found, names, strict=True):
            if indices[position] < 0:
                faults.setdefault((column, name), (position, roster))
        if (faulty := faulty + 1) == _EXAMINED:
            break
    listed = [(name, *where) for (_, name), where in faults.items()]
    table.session.refuse(
        [True] * len(listed),
        lambda k: f"{table.row(listed[k][1])}: {listed[k][2].unknown(listed[k][0])}",
    )
    table.body = table.body[known]
    return [indices[known] for indices in found]


def _each_once(table: Table, lanes: Lanes, place: Place, sites: int) -> Lanes:
    ranked = np.sort(key := lanes.place * sites + lanes.site)
    if not (is_again := ranked[1:] == ranked[:-1]).any():
        return lanes
    order = np.argsort(key, kind="stable")
    value = lanes.value[order]
    table.session.refuse(
        is_again & (value[1:] != value[:-1]),
        lambda k: (
            f"{place(order[k + 1])}: {_noun(table)} is {value[k + 1]:.15g} here, but "
            f"{value[k]:.15g} earlier; keep one of them."
        ),
    )
    table.session.raise_faults()
    table.session.notes.append(f"{table} repeats {is_again.sum():,} lanes, which count once")
    return lanes.where(~np.isin(np.arange(len(key)), order[1:][is_again]))


def _noun(table: Table) -> str:
    return table.name.removesuffix("s").replace("_", " ")


def _all_places(shape: Shape, sides: Sides) -> tuple[str, ...]:
    """The ids of customers and sites, if each side of a table lists them all; else nothing."""
    if shape.table.session.options.get("greenfield"):
        return sides[0].ids
    if abs(len((labels := _labels(shape))[0]) - len(labels[1])) > 5:
        return ()
    places = Roster("place", [*dict.fromkeys((*sides[0].ids, *sides[1].ids))])
    one, other = ({j for j in places.find_all(side).tolist() if j >= 0} for side in labels)
    own = [set(places.find_all(side.ids).tolist()) for side in sides]
    is_plain = any(one <= first and other <= second for first, second in (own, own[::-1]))
    # In a triangle, each side lacks one place.
    is_whole = len(one | other) == len(places) and max(len(one - other), len(other - one)) < 2
    return places.ids if is_whole and one & other and not is_plain else ()


def _completed(lanes: Lanes, count: int, is_directed: bool, table: Table) -> Lanes:
    """With the way back where each pair is listed once, and with 0 from each place to itself."""
    parts, apart = [lanes], lanes.place != lanes.site
    for half in (lanes.where(apart), lanes.where(apart & (lanes.value > 0))):  # or zeros fill it
        low, high = np.sort(half[:2], axis=0)
        is_once = 0 < len(low) == len(np.unique(low * count + high))
        if is_once and (2 * len(low) == count * (count - 1) or not is_directed):
            parts = [lanes.where(~apart), half, half.reversed()]
            table.session.notes.append(f"{table} lists each pair once, so it holds both ways")
            break
    own = np.setdiff1d(np.arange(count), lanes.place[~apart])
    parts.append(Lanes(own, own, np.zeros(len(own))))
    return Lanes(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
