"""What a table is, going by its columns; and the tables that stand side by side in one sheet."""

import itertools
import re
from collections.abc import Collection
from contextlib import suppress
from functools import partial

from sscflp.model import InputError

from .cells import loose, mentions_total, text
from .headers import ENDS, FIELDS, POINTS, means, resembling, says_per_unit, words
from .names import LANES, stem
from .session import Session
from .sheets import Part, Sheet
from .sources import Source
from .table import Table

Kinds = dict[str, int]  # how strongly a table seems to be each kind; "lanes" is any of LANES

NAMED, AMOUNTS, IDS = 3, 2, 1  # it has the columns that the user named, the numbers, or the ids
_WORDS = {
    "customers": "(customer|client|store|shop|town|demand|pupil|student|patient)s?|cities",
    "sites": "(site|warehouse|depot|dc|plant|hub|candidate|clinic|school|hospital)s?|facilit.*",
}
_ALL = {f"{name}.{f}": ranks for name in _WORDS for f, ranks in FIELDS[name].items()}
_ALL |= {f"{name}.value": FIELDS[name]["value"] for name in LANES} | ENDS


def kinds(source: Source, session: Session, ids: Collection[str] = ()) -> Kinds:
    """`ids` are the cells of the customers and sites, in `loose` form, as far as they are known."""
    with suppress(InputError):
        for sheet in source.readings:
            if found := _kinds(sheet, stem(source.title), session, ids):
                return found
    return {}


def _kinds(sheet: Sheet, title: str, session: Session, ids: Collection[str]) -> Kinds:
    named = {}
    for name, columns in session.columns.items():
        fields = {f: () for f, header in columns.items() if header and f != "rows"}
        if fields and name != "plan":
            table = Table.best(name, sheet, fields, session)
            if all(len(table.fits(field, ())) == 1 for field in fields):
                named[name] = NAMED
    table = Table.best("any", sheet, _ALL, session)
    if lanes := _long_lanes(table, title):
        return lanes | {name: NAMED + lanes["lanes"] for name in named if name in LANES}
    found = _places(table, title)
    if not named and max(found.values(), default=0) < AMOUNTS:
        found = _matrix(table, title, ids) or found
    return found | {name: NAMED + found.get(name, 0) for name in named}


def _has(table: Table, name: str, field: str, ranks: int | None = None) -> bool:
    return bool(table.fits(field, FIELDS[name][field][:ranks]))


def _places(table: Table, title: str) -> Kinds:
    found = {}
    numeric = [(k, table.titles[k]) for k in table.spare if table.holds_numbers(k)]
    for name, pattern in _WORDS.items():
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


def _long_lanes(table: Table, title: str) -> Kinds:
    """Both ends repeat, unlike in a plan or in customers with their sites."""
    ranks = {**ENDS, "customer": FIELDS["costs"]["customer"], "site": FIELDS["costs"]["site"]}
    ends = [found[0] for end in ranks if (found := table.fits(end, ranks[end]))]
    strength = AMOUNTS if len(ends) > 1 else IDS
    if len(ends) < 2:
        ends = [k for k in table.spare if not table.holds_numbers(k)]
        if len(ends) != 2 or len(table.spare) != 3:
            return {}
    pairs = [
        (text(row[ends[0]]), text(row[ends[1]]))
        for row in table.sheet.head[table.top + 1 :]
        if max(ends[:2]) < len(row)
    ]
    pairs = [pair for pair in pairs if all(pair)]
    values = [table.titles[k] for k in table.spare if k not in ends and table.holds_numbers(k)]
    if not values or any(len(set(side)) == len(side) for side in zip(*pairs, strict=True)):
        return {}
    return dict.fromkeys(["lanes", *_meanings([*values, title])], strength)


def _matrix(table: Table, title: str, ids: Collection[str]) -> Kinds:
    filled = [k for k in range(len(table.titles)) if table.sample(k)]
    heads = [table.titles[k] for k in filled[1:] if table.titles[k] and table.holds_numbers(k)]
    heads = [head for head in heads if not any(means(head, ranks) for ranks in _ALL.values())]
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
        elif said & {"distance", "distances", "km", "kilometers", "kilometres", "miles"}:
            found.append("distances")
    return found


def has_coordinates(table: Table) -> bool:
    return any(_has(table, "sites", field) for field in ("x", "latitude", *POINTS))


def side_by_side(source: Source, session: Session) -> list[Source]:
    """The tables that empty columns keep apart, or just the source if those only space it out."""
    sheet = source.readings[0]
    if sheet.dialect in ("frame", " "):
        return [source]
    width = max(map(len, sheet.head), default=0)
    filled = [any(k < len(row) and text(row[k]) for row in sheet.head) for k in range(width)]
    runs = [list(run) for used, run in itertools.groupby(range(width), filled.__getitem__) if used]
    parts = [Part(sheet, range(run[0], run[-1] + 1)) for run in runs if len(run) > 1]
    if not 1 < len(parts) < 20:
        return [source]
    tables = [Table.best("any", part, _ALL, session) for part in parts]
    keys = (FIELDS["customers"]["id"], FIELDS["sites"]["id"], *ENDS.values())
    headers = [
        {loose(title) for title in table.titles if any(means(title, ranks) for ranks in keys)}
        for table in tables
    ]
    found = [_kinds(part, "", session, ()) for part in parts]
    roles = {
        frozenset(kind)
        for kind, ids in zip(found, headers, strict=True)
        if ids and max(kind.values(), default=0) >= AMOUNTS
    }
    if len(roles) < 2 and len(set().union(*headers)) == sum(map(len, headers)):
        return [source]
    return [Source("", source.label, partial(list, [part])) for part in parts]
