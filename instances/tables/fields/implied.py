"""The places that a table of lanes names, with what it repeats about each."""

from collections.abc import Sequence
from typing import Any

from sscflp.model import InputError

from ...cures import CurableError
from ..files.sheets import Sheet
from ..layout.kinds import is_margin, lane_cells, lane_ends
from ..layout.shapes import Sides, names_ends, rows_said, which_rows, wide_row
from ..layout.table import Table
from ..session import Session
from ..words.cells import loose, mentions_total, quoted, text, texts
from ..words.headers import AXES, ENDS, FIELDS, REMARKS, ROW_NUMBERS, hinted, means, words
from ..words.ids import Roster
from ..words.numerals import numeral
from .records import REQUIRED

# The fields that no lane could have, each with the number of its ranks that say so.
_REPEATED = {
    "customers": {"demand": 2, "unserved_penalty": 1, "current_site": 1, "splittable": 1},
    "sites": {"capacity": 2, "fixed_cost": 1, "min_load": 1, "closing_cost": 1},
    "plants": {"capacity": 2},
}
_KEYS = (*FIELDS["customers"]["id"], *FIELDS["sites"]["id"], *ROW_NUMBERS)

Rows = tuple[list[list[Any]], list[int]]  # with their numbers in the table of lanes


def implied(name: str, lanes: str, sheet: Sheet, sides: Sides, session: Session) -> Sheet:
    """The table `name`, from the table `lanes`. One of the `sides` may be known already."""
    table = Table.best(lanes, sheet, session)
    own, other = sides[:: -1 if name == "sites" else 1]
    first = texts(table.sample(table.filled[0])) if table.filled else []
    repeats = "rows" not in table.named and (1.2 * len(set(first)) < len(first) or lane_ends(table))
    if names_ends(table, sides) or repeats:
        rows, numbers = _from_list(name, table, *_ends(table, own, other))
    else:
        rows, numbers = _from_matrix(name, Table(lanes, sheet, wide_row(sheet), session), sides)
    found = Sheet.of(sheet.origin, sheet.dialect, rows, [0, *numbers])
    found.fields = {"id": 0}
    return found


def describes(name: str, title: str, session: Session, field: str = "") -> bool:
    """Whether a column of the lanes, or a matrix's row, is about these places, or this `field`."""
    named = [loose(header) for f, header in session.columns[name].items() if field in ("", f)]
    ranks = [FIELDS[name][f][:count] for f, count in _REPEATED[name].items() if field in ("", f)]
    if not field and means("".join(words(title)[:1]), FIELDS[name]["id"][1:2]):
        ranks += [FIELDS[name][axis] for axes in AXES for axis in axes]  # as in "customer latitude"
    return bool(title) and (loose(title) in named or any(means(title, own) for own in ranks))


def _holds(cells: Sequence[Any], roster: Roster) -> bool:
    cells = [cell for cell in cells[:300] if text(cell)]
    return 2 * roster.count(cells) > len(cells)


def _ends(table: Table, own: Roster, other: Roster) -> tuple[int, int | None]:
    """The column of our ids, and that of the other side's."""
    table.claim({end: r for end, r in FIELDS[table.name].items() if end in (own.kind, other.kind)})
    theirs = table.columns.get(other.kind)
    for k in table.headed(table.session.columns[f"{own.kind}s"].get("id", "")):
        table.columns[own.kind] = k
    if own.kind in table.columns:
        return table.columns[own.kind], theirs
    free = [k for end, ranks in ENDS.items() for k in table.listed(end, ranks)]
    if len(free) + (theirs is not None) < 2:
        free += [k for k in table.spare if k not in free and not table.holds_numbers(k)]
    if theirs is None and len(known := [k for k in free if _holds(table.sample(k), other)]) == 1:
        theirs = known[0]
    elif theirs is None and len(free) == 2 and table.name != "inbound":
        theirs = _customers_first(table, free)[own.kind == "customer"]
    if theirs is None or len(free := [k for k in free if k != theirs]) != 1:
        raise table.lacks(own.kind, f"column that surely holds the {own.kind}s")
    return free[0], theirs


def _customers_first(table: Table, ends: list[int]) -> list[int]:
    """A demand that the lanes repeat goes with one end alone, and a capacity with the other."""
    for name, field in (("customers", "demand"), ("sites", "capacity")):
        for k in (k for k in table.spare if describes(name, table.titles[k], table.session, field)):
            rows = lane_cells(table, [*ends, k])
            fixed = [len({(r[e], r[2]) for r in rows}) == len({r[e] for r in rows}) for e in (0, 1)]
            if fixed[0] != fixed[1]:
                return ends if fixed[name == "sites"] else ends[::-1]
    raise CurableError(
        f"{table} does not say whether {' or '.join(quoted(table.titles[k]) for k in ends)} holds "
        f"the customers: name it with --column {table.name}.customer=HEADER.",
        [table.naming("customer", max(ends, key=lambda k: len(set(lane_cells(table, [k])))))],
    )


def _from_list(name: str, table: Table, key: int, theirs: int | None) -> Rows:
    kept = [k for k in table.spare if k != key and describes(name, table.titles[k], table.session)]
    table.load()
    body = table.body[[key, *kept]]
    if theirs is not None:  # a note or a total has no other end
        body = body[list(map(bool, texts(table.body[theirs])))]
    found: dict[str, tuple[int, list[Any]]] = {}
    faults = []
    for number, *cells in body.astype(object).drop_duplicates().itertuples():
        if (own := text(cells[0])) in ("", table.titles[key]):
            continue
        first, known = found.setdefault(loose(own), (number, cells))
        if text(known[0]) != own:  # with no list to check it against, it may be a slip or not
            faults.append(f"{number}: {quoted(own)} is spelt {quoted(known[0])} in row {first}")
        for k, cell in enumerate(cells[1:], 1):
            known[k] = known[k] if text(known[k]) else cell
            if text(cell) not in ("", text(known[k])) and numeral(cell)[1] != numeral(known[k])[1]:
                said = f"{table.titles[kept[k - 1]]} of {quoted(own)} is {quoted(cell)}"
                faults.append(f"{number}: {said}, but {quoted(known[k])} on other lanes")
    cure = f"make them agree, or give a table of {name}"
    table.session.refuse([True] * len(faults), lambda k: f"{table}, row {faults[k]}; {cure}.")
    rows = [[table.titles[k] for k in (key, *kept)], *(cells for _, cells in found.values())]
    return rows, [first for first, _ in found.values()]


def _from_matrix(name: str, table: Table, sides: Sides) -> Rows:
    other, filled, session = sides[name != "sites"], table.filled, table.session
    wordy = [k for k in filled if not table.holds_numbers(k)]
    wordy = [k for k in wordy if any(numeral(cell).kind == "text" for cell in table.sample(k))]
    # The ids are the known ones, or else stand in the first column that is no mere index.
    keys = [k for k in (*wordy, *filled[:1]) if _holds(table.sample(k), other)]
    is_key = (
        filled and means(table.titles[filled[0]] or "id", _KEYS) and table.sheet.dialect != "frame"
    )
    keys += [k for k in wordy if not is_key and not means(table.titles[k], REMARKS)] + filled[:1]
    if not keys or numeral(table.header[label := keys[0]]).kind == "number":
        raise InputError(f"{table} has no ids along its top: add them, or give a table of {name}.")
    table.load()
    columns = [k for k in table.spare if k != label and k not in wordy]
    columns = [k for k in columns if k != filled[0] or not means(table.titles[k], _KEYS)]
    ids, titles = table.body[label].tolist(), table.sheet.head[table.top, columns].tolist()
    cells, numbers = table.body[columns].to_numpy(object), table.body.index.tolist()
    if f"{_rows_are(table, label, table.labels(ids), table.labels(titles), sides)}s" != name:
        ids, titles, numbers, cells = titles, ids, [table.top + 1] * len(titles), cells.T
    kept = [k for k, title in enumerate(texts(titles)) if describes(name, title, session)]
    kept += [k for k in _axes_among(titles) if k not in kept]
    axes = _axes_among(ids)
    places = [
        i for i, own in enumerate(texts(ids)) if own and i not in axes and any(texts(cells[i]))
    ]
    places = [i for i in places if not mentions_total(own := text(ids[i])) and not is_margin(own)]
    for own in (text(ids[i]) for i in places[-3:]):
        if {hinted(own, "customers"), hinted(own, "sites")} & {*REQUIRED}:
            story = f"{table}: {quoted(own)} would be one of the {name}, but sounds like a margin"
            session.doubt("lanes", story, "head it demand, capacity or fixed cost")
    rows = [["id", *(titles[k] for k in kept)], *([ids[i], *cells[i, kept]] for i in places)]
    return rows, [numbers[i] for i in places]


def _axes_among(labels: Sequence[Any]) -> list[int]:
    """Where coordinates stand beside the lanes. Among X, Y and Z, none is a coordinate."""
    names, fields = texts(list(labels)), FIELDS["sites"]
    pairs = [
        [[k for k, n in enumerate(names) if means(n, fields[a])] for a in axes] for axes in AXES
    ]
    is_letters = all(len(name) < 2 for name in names)
    return [k for one, two in pairs if one and two and not is_letters for k in (*one, *two)]


def _rows_are(table: Table, label: int, down: list[Any], heads: list[Any], sides: Sides) -> str:
    if said := rows_said(table.name, sides, table.session):
        return said
    corner, kinds = table.titles[label].split("\\")[0], [side.kind for side in sides]
    found = {kind for kind in kinds if means(corner, FIELDS[table.name][kind])}
    for k, side in enumerate(sides):
        holds = _holds(down, side), _holds(heads, side)
        if side.ids and not any(holds):
            raise InputError(f"{table} names none of the {side.kind}s: check its ids.")
        found |= {kinds[k if holds[0] else 1 - k]} if holds[0] != holds[1] else set()
    demand, capacity = FIELDS["customers"]["demand"], FIELDS["sites"]["capacity"]
    for kind, mine, theirs in (("customer", demand, capacity), ("site", capacity, demand)):
        is_headed = any(means(head, mine) for head in texts(heads))
        is_footed = any(means(own, theirs) for own in texts(down[-5:]))
        found |= {kind} if not found and kind in kinds and (is_headed or is_footed) else set()
    if len(found) == 1 or (not found and texts(down) == texts(heads)):
        return [*found, kinds[0]][0]  # with the same ids either way, the lanes' reader asks
    story = (
        f"is headed {quoted(corner)} above other ids"
        if found
        else "does not say which side is which"
    )
    raise which_rows(table.name, sides, f"{table} {story}, and there is no table to check it by")
