"""Several tables in one sheet: side by side, one below another, or mixed row by row."""

import itertools
import re
from collections.abc import Sequence
from functools import partial

from .cells import loose, text
from .headers import ENDS, FIELDS, means, words
from .kinds import ALL_FIELDS, AMOUNTS, PLACE_WORDS, sheet_kinds
from .numerals import numeral
from .session import Session
from .sheets import HEAD, Part, Row, Sheet
from .sources import Source
from .table import Table

_MOST = 20  # tables in a sheet


def tables_in(source: Source, session: Session) -> list[Source]:
    """The tables that empty columns or rows keep apart; the source if those only space it out."""
    sheet = source.readings[0]
    if sheet.dialect in ("frame", " "):
        return [source]
    parts = [p for band in _stacked(sheet, session) for p in _side_by_side(band, session)]
    return [source] if len(parts) == 1 else _sources(source, parts)


def _sources(whole: Source, parts: Sequence[Sheet]) -> list[Source]:
    return [Source("", whole.label, partial(list, [part])) for part in parts]


def _roles(parts: Sequence[Sheet], session: Session) -> set[frozenset[str]]:
    found = [sheet_kinds(part, "", session) for part in parts]
    return {frozenset(kind) for kind in found if max(kind.values(), default=0) >= AMOUNTS}


def _side_by_side(sheet: Sheet, session: Session) -> Sequence[Sheet]:
    width = max(map(len, sheet.head), default=0)
    filled = [any(k < len(row) and text(row[k]) for row in sheet.head) for k in range(width)]
    runs = [list(run) for used, run in itertools.groupby(range(width), filled.__getitem__) if used]
    parts = [Part(sheet, range(run[0], run[-1] + 1)) for run in runs if len(run) > 1]
    if not 1 < len(parts) < _MOST:
        return [sheet]
    tables = [Table.best("any", part, ALL_FIELDS, session) for part in parts]
    keys = (FIELDS["customers"]["id"], FIELDS["sites"]["id"], *ENDS.values())
    headers = [
        {loose(title) for title in table.titles if any(means(title, ranks) for ranks in keys)}
        for table in tables
    ]
    keyed = [part for part, ids in zip(parts, headers, strict=True) if ids]
    if len(_roles(keyed, session)) < 2 and len(set().union(*headers)) == sum(map(len, headers)):
        return [sheet]
    return parts


def _stacked(sheet: Sheet, session: Session) -> list[Sheet]:
    """A table starts below an empty row, at a new header or at the title above that."""
    rows = sheet.first(HEAD) if sheet.is_text else sheet.rows()
    starts, header, gap = [0], None, None
    for k, row in enumerate(rows):
        if not any(map(text, row)):
            gap = k + 1 if gap is None else gap
        elif (gap is not None or header is None) and len(cells := _filled(row)) > 1:
            if all(numeral(cell).kind != "number" for cell in cells) and cells != header:
                starts += [gap] if header and gap else []
                header = cells
            gap = None
    if not 1 < len(starts) < _MOST:
        return [sheet]
    rows = sheet.rows()
    bands = [sheet.band(range(*ends)) for ends in itertools.pairwise([*starts, len(rows)])]
    listed = [band for band in bands if sum(len(_filled(row)) > 1 for row in band.head) > 2]
    return bands if len(_roles(listed, session)) > 1 else [sheet]


def _filled(row: Row) -> list[str]:
    return list(filter(None, map(text, row)))


def by_role(source: Source, session: Session) -> list[Source]:
    """The customers and the sites, from one table in which each row is one or the other.

    A column says which, or else each row has either a demand or a capacity. Sites have no demand.
    """
    sheet = source.readings[0]
    table = Table.best("customers", sheet, FIELDS["customers"], session)
    rows = sheet.rows()
    below = [k for k in range(table.top + 1, len(rows)) if any(map(text, rows[k]))]

    def cells(column: int) -> list[str]:
        return [text(rows[k][column]) if column < len(rows[k]) else "" for k in below]

    def holders(name: str, field: str) -> set[int]:
        named = Table(name, sheet, table.top, session)
        return {
            k
            for column in named.fits(field, FIELDS[name][field])
            for k, cell in zip(below, cells(column), strict=True)
            if numeral(cell).value(".") > 0
        }

    demanding, sites = holders("customers", "demand"), holders("sites", "capacity")
    sites = sites if len(demanding | sites) == len(below) else set()
    for column in (k for k in table.spare[:50] if not table.holds_numbers(k)):
        written = cells(column)
        if len(said := set(written)) < 10:
            role = {cell: _role(cell) for cell in said}
            if set(role.values()) == set(PLACE_WORDS):
                sites = {k for k, c in zip(below, written, strict=True) if role[c] == "sites"}
    if not 0 < len(sites) < len(below) or sites & demanding or sheet.merged:
        return []
    sides = ([k for k in below if k not in sites], sorted(sites))
    return _sources(source, [sheet.band([table.top, *side], sheet.origin) for side in sides])


def _role(cell: str) -> str:
    for name, pattern in reversed(PLACE_WORDS.items()):  # a candidate store is a site
        if any(re.fullmatch(pattern, word) for word in words(cell)):
            return name
    return "sites" if loose(cell) in ("existing", "potential", "supply") else ""
