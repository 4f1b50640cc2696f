"""What a table is, going by its columns."""

import re
from collections.abc import Collection
from contextlib import suppress

from sscflp.model import InputError

from .cells import loose, mentions_total, text
from .headers import ENDS, FIELDS, POINTS, REMARKS, means, resembling, says_per_unit, words
from .lane_shapes import is_field
from .names import LANES, stem
from .session import Session
from .sheets import Sheet
from .sources import Source
from .table import Table

Kinds = dict[str, int]  # how strongly a table seems to be each kind; "lanes" is any of LANES

NAMED, AMOUNTS, IDS = 3, 2, 1  # it has the columns that the user named, the numbers, or the ids
_SEEN = 200_000  # rows in which the ends of lanes must repeat
PLACE_WORDS = {
    "customers": "(customer|client|store|shop|town|demand|pupil|student|patient)s?|cities",
    "sites": "(site|warehouse|depot|dc|plant|hub|candidate|clinic|school|hospital)s?|facilit.*",
}
ALL_FIELDS = {f"{name}.{f}": ranks for name in PLACE_WORDS for f, ranks in FIELDS[name].items()}
ALL_FIELDS |= {f"{name}.value": FIELDS[name]["value"] for name in LANES} | ENDS


def kinds(source: Source, session: Session, ids: Collection[str] = ()) -> Kinds:
    """`ids` are the cells of the customers and sites, in `loose` form, as far as they are known."""
    with suppress(InputError):
        for sheet in source.readings:
            if found := sheet_kinds(sheet, stem(source.title), session, ids):
                return found
    return {}


def sheet_kinds(sheet: Sheet, title: str, session: Session, ids: Collection[str] = ()) -> Kinds:
    title, named = title or sheet.caption, {}
    for name, columns in session.columns.items():
        fields = {f: () for f, header in columns.items() if header and f != "rows"}
        if fields and name != "plan":
            table = Table.best(name, sheet, fields, session)
            if all(len(table.fits(field, ())) == 1 for field in fields):
                named[name] = NAMED
    table = Table.best("any", sheet, ALL_FIELDS, session)
    if lanes := _long_lanes(table, title):
        return lanes | {name: NAMED + lanes["lanes"] for name in named if name in LANES}
    if _lists_sizes(table) and not {"customers", "sites"} & set(named):
        return {"sizes": AMOUNTS}
    found = _places(table, title)
    if not named and _is_tableau(table) and (matrix := _matrix(table, title, ())):
        return dict.fromkeys([*matrix, "tableau"], AMOUNTS)
    if not named and max(found.values(), default=0) < AMOUNTS:
        found = _matrix(table, title, ids) or found
    return found | {name: NAMED + found.get(name, 0) for name in named}


def _has(table: Table, name: str, field: str, ranks: int | None = None) -> bool:
    return bool(table.fits(field, FIELDS[name][field][:ranks]))


def _places(table: Table, title: str) -> Kinds:
    found = {}
    numeric = [(k, table.titles[k]) for k in table.spare if table.holds_numbers(k)]
    for name, pattern in PLACE_WORDS.items():
        owners = [title, *[header for header in table.titles if header][:1]]
        if any(re.fullmatch(pattern, word) for owner in owners for word in words(owner)):
            found[name] = IDS
    has_room = _has(table, "sites", "capacity") or resembling(numeric, "capacity")
    if is_sites := bool(has_room or _has(table, "sites", "fixed_cost", 1)):
        found["sites"] = AMOUNTS
        found |= {"sizes": AMOUNTS} if _has(table, "sizes", "size", 1) else {}
    if _has(table, "customers", "demand", 1 if is_sites else None) or (
        not is_sites and resembling(numeric, "demand")
    ):
        found["customers"] = AMOUNTS
    strongest = max(found.values(), default=0)
    return {name: strength for name, strength in found.items() if strength == strongest}


def _lists_sizes(table: Table) -> bool:
    """Sites may have a size too, but they stand once each, and have ids."""
    size, site = (table.fits(field, FIELDS["sizes"][field][:2]) for field in ("size", "site"))
    if len(size) != 1 or has_coordinates(table) or not _has(table, "sites", "capacity"):
        return False
    names = [k for k in table.spare if k not in size and not table.holds_numbers(k)]
    names = [k for k in names if not means(table.titles[k], REMARKS)]
    keys = site or table.fits("id", FIELDS["sites"]["id"]) or names
    cells = [text(cell) for cell in table.sample(keys[0])] if keys else []
    return len(set(cells)) < len(cells) if keys else not table.holds_numbers(size[0])


def _is_tableau(table: Table) -> bool:
    """Whether demands and capacities stand around a matrix, as in a textbook."""
    first = next(filter(None, map(table.sample, range(len(table.titles)))), [])
    return any(map(is_field, table.titles)) and any(is_field(text(cell)) for cell in first[-3:])


def _long_lanes(table: Table, title: str) -> Kinds:
    ends = lane_ends(table)
    values = [table.titles[k] for k in table.spare if k not in ends and table.holds_numbers(k)]
    if not ends or not values:
        return {}
    own = [
        header for header in values if not is_field(header) or loose(header) in ("cost", "costs")
    ]
    strength = AMOUNTS if _named_ends(table) else IDS
    return dict.fromkeys(["lanes", *_meanings([*own, title])], strength)


def _named_ends(table: Table) -> list[int]:
    ranks = {**ENDS, "customer": FIELDS["costs"]["customer"], "site": FIELDS["costs"]["site"]}
    return [found[0] for end in ranks if (found := table.fits(end, ranks[end]))]


def lane_ends(table: Table) -> list[int]:
    """The two columns of ids in a list of lanes. Both repeat, unlike in a plan, but no pair."""
    if not (is_named := len(ends := _named_ends(table)[:2]) == 2):
        wordy = [k for k in table.spare if table.sample(k) and not table.holds_numbers(k)]
        ends = sorted({*ends, *wordy})
        others = [k for k in table.spare if k not in ends and not is_field(table.titles[k])]
        if len(ends) != 2 or len(others) > 1:
            return []
    pairs = lane_cells(table, ends)
    if not pairs or any(len(set(side)) == len(side) for side in zip(*pairs, strict=True)):
        return []
    return ends if is_named or len(set(pairs)) == len(pairs) else []


def lane_cells(table: Table, columns: list[int]) -> list[tuple[str, ...]]:
    """Of the rows that have all these cells. Sorted lanes repeat one end only far down."""
    rows = table.sheet.first(_SEEN)[table.top + 1 :]
    cells = [tuple(text(row[k]) for k in columns) for row in rows if max(columns) < len(row)]
    return list(filter(all, cells))


def _matrix(table: Table, title: str, ids: Collection[str]) -> Kinds:
    filled = [k for k in range(len(table.titles)) if table.sample(k)]
    heads = [table.titles[k] for k in filled[1:] if table.titles[k] and table.holds_numbers(k)]
    heads = [head for head in heads if not any(means(head, ranks) for ranks in ALL_FIELDS.values())]
    if len(heads) < 2 or has_coordinates(table):
        return {}
    sides = (heads, list(map(text, table.sample(filled[0]))))
    known = [2 * sum(loose(cell) in ids for cell in side) > len(side) for side in sides]
    if ids and not any(known):
        return {}
    meanings = _meanings([table.titles[filled[0]], title])
    return dict.fromkeys(["lanes", *meanings], AMOUNTS if known[0] else IDS)


def _meanings(titles: list[str]) -> list[str]:
    """What the numbers of lanes are said to be. A plain "cost" may be per unit, or not."""
    found = []
    for title in titles:
        said = set(words(title))
        if says_per_unit(title):
            found.append("unit_costs")
        elif said & {"cost", "costs", "price", "rate", "rates"}:
            is_whole = mentions_total(title.replace("_", " "))
            found.append("costs" if is_whole else "some costs")
        elif said & {"distance", "distances", "km", "kilometers", "kilometres", "miles", "minutes"}:
            found.append("distances")
    return found


def has_coordinates(table: Table) -> bool:
    return any(_has(table, "sites", field) for field in ("x", "latitude", *POINTS))
