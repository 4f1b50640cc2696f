"""Several tables in one sheet: side by side, one below another, or mixed row by row."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ..files.sheets import HEAD, Sheet
from ..session import Session
from ..words.cells import loose, texts
from ..words.headers import ENDS, FIELDS, means, words
from ..words.numerals import numeral
from .kinds import AMOUNTS, PLACE_WORDS, any_table, kinds
from .table import Table

_MOST = 20  # tables in a sheet


def tables_in(sheet: Sheet, session: Session) -> list[Sheet]:
    """The tables that empty columns or rows keep apart; the sheet if those only space it out."""
    if sheet.dialect in ("frame", " "):
        return [sheet]
    return [part for band in _stacked(sheet, session) for part in _side_by_side(band, session)]


def _differ(parts: Sequence[Sheet], session: Session) -> bool:
    found = [kinds(part, "", session) for part in parts]
    return len({frozenset(kind) for kind in found if max(kind.values(), default=0) >= AMOUNTS}) > 1


def _side_by_side(sheet: Sheet, session: Session) -> list[Sheet]:
    edges = np.flatnonzero(np.diff([0, *sheet.filled.any(0), 0])).reshape(-1, 2).tolist()
    if not 1 < len(runs := [(a, z) for a, z in edges if z - a > 1]) < _MOST:
        return [sheet]
    parts = [sheet.part(slice(None), slice(a, z), f", columns {a + 1} to {z}") for a, z in runs]
    keys = FIELDS["customers"]["id"] + FIELDS["sites"]["id"] + ENDS["from"] + ENDS["to"]
    ids = [{loose(t) for t in any_table(part, session).titles if means(t, keys)} for part in parts]
    is_repeated = len(set().union(*ids)) < sum(map(len, ids))
    return parts if is_repeated or _differ([*itertools.compress(parts, ids)], session) else [sheet]


def _stacked(sheet: Sheet, session: Session) -> list[Sheet]:
    """A table starts below an empty row, at a new header or at the title above that."""
    starts, header, gap = [0], None, None
    for k, row in enumerate(sheet.rows(HEAD if sheet.is_text else None).to_numpy(object)):
        if not any(row) and not any(texts(row)):
            gap = k + 1 if gap is None else gap
        elif (gap is not None or header is None) and len(cells := [*filter(None, texts(row))]) > 1:
            if all(numeral(cell).kind != "number" for cell in cells) and cells != header:
                starts += [gap] if header and gap else []
                header = cells
            gap = None
    if not 1 < len(starts) < _MOST:
        return [sheet]
    ends = itertools.pairwise([*starts, len(sheet.rows())])
    bands = [sheet.part(slice(a, z), where=f", rows {a + 1} to {z}") for a, z in ends]
    lists = [band for band in bands if (band.filled.sum(1) > 1).sum() > 2]
    return bands if _differ(lists, session) else [sheet]


def by_role(sheet: Sheet, session: Session) -> list[Sheet]:
    """The customers and the sites, from one table in which each row is one or the other.

    A column says which, or else each row has either a demand or a capacity. Sites have no demand.
    """
    table = Table.best("customers", sheet, session)
    rows = sheet.rows().iloc[table.top + 1 :]
    below = {k for k, row in enumerate(rows.to_numpy(object)) if any(texts(row))}

    def holders(name: str, field: str) -> set[int]:
        columns = Table(name, sheet, table.top, session).fits(field, FIELDS[name][field])
        return {k for c in columns for k, n in enumerate(map(numeral, rows[c])) if n.value(".") > 0}

    demanding, sites = holders("customers", "demand"), holders("sites", "capacity")
    sites = sites if demanding | sites == below else set()
    for column in (k for k in table.spare[:50] if not table.holds_numbers(k)):
        written = texts(rows[column])
        role = {cell: _role(cell) for cell in list({written[k] for k in below})[:10]}
        if len(role) < 10 and set(role.values()) == set(PLACE_WORDS):
            sites = {k for k in below if role[written[k]] == "sites"}
    if not 0 < len(sites) < len(below) or sites & demanding:
        return []
    sides = (sorted(table.top + 1 + k for k in side) for side in (below - sites, sites))
    return [sheet.part([table.top, *side]) for side in sides]


def _role(cell: str) -> str:
    found = (n for n, p in PLACE_WORDS.items() if any(re.fullmatch(p, w) for w in words(cell)))
    return next(found, "sites" if loose(cell) in ("existing", "potential", "supply") else "")
