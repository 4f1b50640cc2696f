"""The customers or sites that a table of lanes names, with what it repeats about each."""

from collections.abc import Sequence
from typing import Any

from sscflp.model import InputError

from ..cures import CurableError
from .cells import Roster, loose, mentions_total, quoted, text
from .columns import AXES
from .headers import ENDS, FIELDS, REMARKS, ROW_NUMBERS, fitting, means, words
from .kinds import lane_cells, lane_ends
from .lane_shapes import is_field, rows_said, which_rows
from .numerals import numeral
from .session import Session
from .sheets import Row, Sheet
from .table import TITLE_ROWS, Table

# The fields that no lane could have, each with the number of its ranks that say so.
_REPEATED = {
    "customers": {"demand": 2, "unserved_penalty": 1, "current_site": 1, "splittable": 1},
    "sites": {"capacity": 2, "fixed_cost": 1, "min_load": 1, "closing_cost": 1},
}
_KEYS = (*FIELDS["customers"]["id"], *FIELDS["sites"]["id"], *ROW_NUMBERS)


def implied(name: str, lanes: str, sheet: Sheet, other: Roster | None, session: Session) -> Sheet:
    """The table `name`, from the table `lanes`. `other` is the other side, if it is known."""
    kind, fields = name.removesuffix("s"), FIELDS[lanes]
    table = Table.best(lanes, sheet, {f: r for f, r in fields.items() if r} | ENDS, session)
    ends = {end for end in ("customer", "site") if table.fits(end, fields[end])}
    ends |= {end for end, ranks in ENDS.items() if table.fits(end, ranks)}
    is_list = len(ends) > 1 or table.named or _repeats(table) or lane_ends(table)
    if "rows" not in table.named and is_list:
        rows, numbers = _from_list(name, table, _own_column(kind, table, other))
    else:
        rows, numbers = _from_matrix(name, _matrix(lanes, sheet, session), other)
    found = Sheet(sheet.origin, sheet.dialect, rows)
    found.fields, found.numbers = {"id": 0}, [0, *numbers]
    return found


def _repeats(table: Table) -> bool:
    """Whether the first column repeats its ids, as that of no matrix does."""
    first = next(filter(None, map(table.sample, range(len(table.titles)))), [])
    return 1.2 * len(set(map(text, first))) < len(first)


def _share(cells: Sequence[Any], roster: Roster | None) -> float:
    return sum(roster.find(c) >= 0 for c in cells) / len(cells) if roster and cells else 0.0


def _own_column(kind: str, table: Table, other: Roster | None) -> tuple[int, int | None]:
    """The column of our ids, and that of the other side's."""
    table.claim({field: FIELDS[table.name][field] for field in ("customer", "site")})
    theirs = table.columns.get("site" if kind == "customer" else "customer")
    if header := table.session.columns[f"{kind}s"].get("id"):
        for k in (k for k in table.spare if loose(table.titles[k]) == loose(header)):
            table.columns[kind] = k
    if kind in table.columns:
        return table.columns[kind], theirs
    free = [k for end, ranks in ENDS.items() for k in table.fits(end, ranks)]
    if len(free) + (theirs is not None) < 2:
        free += [k for k in table.spare if k not in free and not table.holds_numbers(k)]
    known = [k for k in free if _share(table.sample(k), other) > 0.5]
    if theirs is None and len(known) == 1:
        theirs = known[0]
    elif theirs is None and len(free) == 2:
        free = _customers_first(table, free)
        theirs = free[kind == "customer"]
    if theirs is None or len(free := [k for k in free if k != theirs]) != 1:
        raise table.lacks(kind, f"column that surely holds the {kind}s")
    return free[0], theirs


def _customers_first(table: Table, ends: list[int]) -> list[int]:
    """A demand that the lanes repeat goes with one end alone, and a capacity with the other."""
    for name, field in (("customers", "demand"), ("sites", "capacity")):
        for k in (k for k in table.spare if describes(name, table.titles[k], table.session, field)):
            rows = lane_cells(table, [*ends, k])
            fixed = [len({(r[e], r[2]) for r in rows}) == len({r[e] for r in rows}) for e in (0, 1)]
            if fixed[0] != fixed[1]:
                return ends if fixed[name == "sites"] else ends[::-1]
    rows = lane_cells(table, ends)
    likelier = ends[len({row[0] for row in rows}) < len({row[1] for row in rows})]
    raise CurableError(
        f"{table} does not say whether {' or '.join(quoted(table.titles[k]) for k in ends)} holds "
        f"the customers: name it with --column {table.name}.customer=HEADER.",
        [table.naming("customer", likelier)],
    )


def describes(name: str, title: str, session: Session, field: str = "") -> bool:
    """Whether a column of the lanes, or a matrix's row, is about these places, or this `field`."""
    named = [header for f, header in session.columns[name].items() if field in ("", f)]
    if title and loose(title) in map(loose, named):
        return True
    ranks = [FIELDS[name][f][:count] for f, count in _REPEATED[name].items() if field in ("", f)]
    if not field and means("".join(words(title)[:1]), FIELDS["costs"][name.removesuffix("s")]):
        ranks += [FIELDS[name][axis] for axes in AXES for axis in axes]  # as in "customer latitude"
    return any(means(title, patterns) for patterns in ranks)


def _from_list(
    name: str, table: Table, ends: tuple[int, int | None]
) -> tuple[list[Row], list[int]]:
    key, theirs = ends
    kept = [k for k in table.spare if k != key and describes(name, table.titles[k], table.session)]
    table.load([key])
    body = table.body[[key, *kept]]
    if theirs is not None:  # a note or a total has no other end
        body = body[[bool(end) for end in table.texts(theirs)]]
    found: dict[str, tuple[int, list[Any]]] = {}
    for number, *cells in body.astype(object).drop_duplicates().itertuples():
        if not (own := text(cells[0])) or own == table.titles[key]:
            continue
        first, known = found.setdefault(loose(own) if own not in found else own, (number, cells))
        if text(known[0]) != own:  # with no list to check it against, it may be a slip or not
            table.session.fault(
                f"{table}, row {number}: {quoted(own)} is spelt {quoted(known[0])} in row {first}; "
                f"spell it one way, or give a table of {name}.",
                f"{table.name}, ids",
            )
        for k, cell in enumerate(cells[1:], 1):
            if not text(known[k]):
                known[k] = cell
            elif text(cell) and not _same(cell, known[k]):
                table.session.fault(
                    f"{table}, row {number}: {table.titles[kept[k - 1]]} of {quoted(own)} is "
                    f"{quoted(cell)}, but {quoted(known[k])} on other lanes; give one value.",
                    f"{table.name}, {name}",
                )
    rows: list[Row] = [[table.titles[k] for k in (key, *kept)]]
    return rows + [cells for _, cells in found.values()], [first for first, _ in found.values()]


def _same(one: Any, other: Any) -> bool:
    return text(one) == text(other) or numeral(one).value(".") == numeral(other).value(".")


def _matrix(lanes: str, sheet: Sheet, session: Session) -> Table:
    """The header is the first row that is about as wide as those below."""
    widths = [sum(bool(text(cell)) for cell in row) for row in sheet.head[:TITLE_ROWS]]
    top = next(k for k, width in enumerate(widths) if width >= max(1, max(widths) - 1))
    return Table(lanes, sheet, top, session)


def _from_matrix(name: str, table: Table, other: Roster | None) -> tuple[list[Row], list[int]]:
    filled = [k for k in range(len(table.titles)) if table.sample(k)]
    wordy = [k for k in filled if _is_wordy(table.sample(k))]
    if (
        not filled
        or numeral(table.header[label := _label(table, filled, wordy, other)]).kind == "number"
    ):
        raise InputError(f"{table} has no ids along its top: add them, or give a table of {name}.")
    table.load([label])
    columns = [k for k, title in enumerate(table.titles) if title and k != label and k not in wordy]
    columns = [k for k in columns if k != filled[0] or not means(table.titles[k], _KEYS)]
    heads = [table.header[k] for k in columns]
    cells = table.body[columns].to_numpy(object)
    down = table.body[label].tolist()
    if _rows_are(table, label, table.labels(down), table.labels(heads), other) + "s" == name:
        ids, titles, numbers = down, heads, table.body.index.tolist()
    else:
        ids, titles, numbers, cells = heads, down, [table.top + 1] * len(heads), cells.T
    kept = [k for k, title in enumerate(titles) if describes(name, text(title), table.session)]
    kept += [k for k in _axes_among(titles) if k not in kept]
    axes = _axes_among(ids)
    places = [
        i
        for i, own in enumerate(map(text, ids))
        if own and i not in axes and not mentions_total(own) and not is_field(own)
        if any(map(text, cells[i]))
    ]
    rows: list[Row] = [["id", *(titles[k] for k in kept)]]
    return rows + [[ids[i], *cells[i, kept]] for i in places], [numbers[i] for i in places]


def _is_wordy(cells: Sequence[Any]) -> bool:
    kinds = [numeral(cell).kind for cell in cells[:30]]
    return "text" in kinds and "number" not in kinds


def _label(table: Table, filled: list[int], wordy: list[int], other: Roster | None) -> int:
    """The column of ids: the one with the most known ids, or the first that is no mere index."""
    shares = {k: _share(table.sample(k)[:50], other) for k in (*wordy, filled[0])}
    if max(shares.values()) > 0.5:
        return max(shares, key=shares.__getitem__)
    is_index = table.sheet.dialect == "frame" and filled[1:2] == wordy[:1]
    keys = [k for k in wordy if not means(table.titles[k], REMARKS)]
    is_key = not table.titles[filled[0]] or means(table.titles[filled[0]], _KEYS)
    return keys[0] if keys and (is_index or not is_key) else filled[0]


def _axes_among(labels: Sequence[Any]) -> list[int]:
    """Where coordinates stand beside the lanes. Among X, Y and Z, none is a coordinate."""
    named = list(enumerate(map(text, labels)))
    pairs = [[fitting(named, FIELDS["sites"][axis]) for axis in axes] for axes in AXES]
    found = [k for one, two in pairs if one and two for k in (*one, *two)]
    others = [label for k, label in named if k not in found and label]
    is_letters = all(len(named[k][1]) == 1 for k in found) and all(len(o) == 1 for o in others)
    return [] if is_letters else found


def _rows_are(
    table: Table, label: int, down: list[Any], heads: list[Any], other: Roster | None
) -> str:
    if said := rows_said(table.name, table.session):
        return said
    shares = [_share([c for c in side[:300] if text(c)], other) for side in (down, heads)]
    if other and min(shares) <= 0.5 < max(shares):
        return other.kind if shares[0] > 0.5 else {"site": "customer"}.get(other.kind, "site")
    for kind, mine, theirs in (("customer", "demand", "capacity"), ("site", "capacity", "demand")):
        fields = FIELDS["customers"] | FIELDS["sites"]
        if (
            means(table.titles[label].split("\\")[0], FIELDS[table.name][kind])
            or any(means(text(head), fields[mine]) for head in heads)
            or any(means(text(own), fields[theirs]) for own in down[-5:])
        ):
            return kind
    if other and max(shares) <= 0.5:
        raise InputError(f"{table} names none of the {other.kind}s: check its ids.")
    if list(map(text, down)) == list(map(text, heads)):
        return "customer"  # the ids are the same either way, and the lanes' reader asks if need be
    raise which_rows(table.name, f"{table} does not say which side holds the customers")
