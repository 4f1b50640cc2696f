"""Whether a table of lanes is long or a matrix, and where its ids and values stand."""

from typing import NamedTuple

import numpy as np

from sscflp.model import InputError, listing, spreadsheets

from ...cures import CurableError, flag
from ..files.sheets import HEAD, Sheet
from ..session import Session
from ..words.cells import loose, mentions_total, quoted, texts
from ..words.headers import ENDS, FIELDS, ROW_NUMBERS, hinted, means, words
from ..words.ids import Roster
from ..words.measures import says_per_unit
from ..words.names import PLACES
from ..words.numerals import numeral
from .kinds import is_margin, lane_ends
from .table import TITLE_ROWS, Table

Sides = tuple[Roster, Roster]  # the customers or the plants, and the sites

_MEANINGS = {"costs": "whole costs", "unit_costs": "costs per unit", "distances": "distances"}


class Shape(NamedTuple):
    table: Table
    labels: list[int]  # the two columns of ids in a long table, or the one in a matrix
    amounts: list[int]


def locate(name: str, sheet: Sheet, sides: Sides, session: Session, value: str = "value") -> Shape:
    """`value` is the field that a long table is read for."""
    if bare := _bare(name, sheet, sides, session):
        return bare
    table = Table.best(name, sheet, session)
    if not names_ends(table, sides) and (matrix := _matrix(table, sides)):
        return matrix
    return _long(table, sides, value)


def names_ends(table: Table, sides: Sides) -> bool:
    """Whether the header, or the user, says that it is a list of lanes."""
    fields = {side.kind: FIELDS[table.name][side.kind] for side in sides} | ENDS
    ends = sum(bool(table.listed(end, ranks)) for end, ranks in fields.items())
    is_plain = ends > 1 and max(side.count(table.header) for side in sides) < 2
    return "rows" not in table.named and (is_plain or bool(table.named))


def rows_said(name: str, sides: Sides, session: Session) -> str:
    """What the user says that a matrix's rows are, if anything."""
    said = loose(session.columns[name].get("rows", "")).removesuffix("s")
    if said not in ("", sides[0].kind, "site"):
        raise which_rows(name, sides, f"{name}.rows is {quoted(said)}")
    return said


def which_rows(name: str, sides: Sides, doubt: str) -> InputError:
    cure = f"{name}.rows={sides[0].kind}s"
    message = f"{doubt}: say what the rows are with --column {cure} or =sites."
    return CurableError(message, [("--column", cure)])


def _bare(name: str, sheet: Sheet, sides: Sides, session: Session) -> Shape | None:
    """A matrix of nothing but numbers, with a row and a column for each id in turn."""
    counts, width = sorted(map(len, sides)), np.flatnonzero(sheet.filled.any(0)).max(initial=-1) + 1
    first = sheet.head[sheet.filled.any(1), :width][:1].ravel().tolist()
    if sheet.dialect == "frame" or width not in counts or len(sheet.head) == HEAD > 2 * counts[1]:
        return None
    if any(numeral(cell).kind != "number" for cell in first):
        return None
    cells = sheet.rows().iloc[:, :width]
    cells = cells[np.array([any(texts(row)) for row in cells.to_numpy()])]
    rows = cells.to_numpy().tolist()
    edges = [first[1:], cells.iloc[1:, 0].tolist()]
    has_ids = all(e[1:] and any(min(side.find_all(e)) >= 0 for side in sides) for e in edges)
    if sorted(cells.shape) != counts or has_ids:
        return None
    said = rows_said(name, sides, session)
    is_symmetric = sides[0].ids == sides[1].ids and rows == cells.T.to_numpy().tolist()
    if counts[0] == counts[1] > 1 and not said and not is_symmetric:
        raise which_rows(name, sides, f"{name} ({sheet.origin}) is square and has no ids")
    down, across = sides if len(rows) == len(sides[0]) and said != "site" else sides[::-1]
    if len(down) != len(rows) or said not in ("", down.kind):
        raise InputError(f"{name} ({sheet.origin}) has {len(rows)} rows, not one per {said}.")
    spelt = spreadsheets.guarded if sheet.is_text else str
    rows = [[spelt(own), *row] for own, row in zip(down.ids, rows, strict=True)]
    rows.insert(0, [down.kind, *map(spelt, across.ids)])
    labelled = Sheet.of(sheet.origin, sheet.dialect, rows, [0, *cells.index])
    session.notes.append(f"{sheet.origin} has no ids, and is taken in the other tables' order")
    return Shape(Table(name, labelled, 0, session), [0], list(range(1, width + 1)))


def _long(table: Table, sides: Sides, value: str) -> Shape:
    fields, kinds = FIELDS[table.name], [side.kind for side in sides]
    table.claim({field: fields[field] for field in (*kinds, value)})
    labels = [table.columns[kind] for kind in kinds if kind in table.columns]
    labels += [found[0] for r in ENDS.values() if len(found := table.listed("end", r)) == 1]
    if len(labels := labels[:2]) < 2:  # under unknown headers, the columns that hold ids
        samples = [(k, table.sample(k)) for k in table.spare[:100] if k not in labels]
        found = [k for k, c in samples if 2 * max(side.count(c) for side in sides) > len(c)]
        found = [k for k in found if not table.holds_numbers(k)] if found[2:] else found
        labels += found if len(labels) + len(found) == 2 else []
    if len(labels) < 2 and not any(numeral(title).kind == "text" for title in table.titles):
        raise InputError(
            f"{table} has no header, or ids that fit no {kinds[0]} or site: check them. Without "
            f"ids, give nothing but {len(sides[0]):,} by {len(sides[1]):,} numbers, in the order "
            f"of the {kinds[0]}s and sites."
        )

    def is_lane(row: list[object]) -> bool:
        return all(any(side.count([row[k]]) for side in sides) for k in labels)

    if len(labels) < 2 or is_lane(table.header):
        raise CurableError(
            f"{table} is neither a list with a {kinds[0]} column and a site column, nor a matrix "
            "with their ids along the top and down the side; its header reads "
            f"{listing(quoted(title) for title in table.titles if title)}: check the ids and the "
            f"header, or use --column {table.name}.{kinds[0]}=HEADER and {table.name}.site=HEADER.",
            [table.naming(kind) for kind in kinds if kind not in table.columns],
        )
    table.refuse_data_above(is_lane)
    if value not in table.columns:  # the table's name says what its only other column holds
        others = [k for k in table.spare if k not in labels and not is_margin(table.titles[k])]
        others = [k for k in others if table.holds_numbers(k) or table.name == "allowed"]
        if table.name == "allowed" and not others:
            return Shape(table, labels, [])
        if len(others) != 1 or (
            value != "value" and means(table.titles[others[0]], fields["value"])
        ):
            said = {"dist", "distance"} if table.name == "distances" else {"cost", "costs", "rate"}
            likely = [k for k in others if said & set(words(table.titles[k])) and value == "value"]
            what = _MEANINGS.get(table.name, "values") if value == "value" else value
            raise table.lacks(value, f"column of {what}", cure=table.naming(value, *likely[:1]))
        table.columns[value] = others[0]
    if value not in table.named:
        _refuse_other_meaning(table, table.title(value), f"--column {table.name}.{value}=HEADER")
    return Shape(table, labels, [table.columns[value]])


def _refuse_other_meaning(table: Table, title: str, confirmation: str) -> None:
    """Mixing up whole and per-unit costs gives a plausible plan that is wrong."""
    if (said := table.name) not in _MEANINGS:
        return
    if says_per_unit(title):
        said = "unit_costs"
    elif said == "unit_costs" and mentions_total(title.replace("_", " ")):
        said = "costs"
    elif not means(title, FIELDS[said]["value"]):
        said = next((name for name in _MEANINGS if means(title, FIELDS[name]["value"])), said)
    if said != table.name:
        raise InputError(
            f"{table} must hold {_MEANINGS[table.name]}, but {quoted(title)} speaks of "
            f"{_MEANINGS[said]}: name the table {said} ({flag(said)}), or confirm "
            f"it as it is with {confirmation}."
        )


def wide_row(sheet: Sheet, least: int = 1) -> int:
    """The first row that is about as wide as those below."""
    widths = sheet.filled[:TITLE_ROWS].sum(1)
    return int(np.argmax(widths >= max(least, widths.max() - 1)))


def _matrix(whole: Table, sides: Sides) -> Shape | None:
    """Its header is the first row with many ids. Among the lanes, a number is no sign of that."""
    sheet, counts = whole.sheet, []
    for top, row in enumerate(sheet.head[:TITLE_ROWS, :300]):
        cells = whole.labels(row[sheet.filled[top, :300]].tolist())
        cells = [c for c in cells if top <= wide_row(sheet, 2) or numeral(c).kind == "text"]
        count = max(side.count(cells) for side in sides)
        counts.append(count * (2 * count >= sheet.filled[top, :300].sum() - 3))
    if not (tops := [top for top, count in enumerate(counts) if 2 * count > max(counts)]):
        return None
    table = Table(whole.name, sheet, tops[0], whole.session)
    known = {k for side in sides for k in np.flatnonzero(side.find_all(table.header) >= 0).tolist()}
    others = [k for k in table.filled if k not in known][:20]
    matches = {k: max(side.count(table.sample(k)) for side in sides) for k in others}
    # Of equally good columns, one with a header beats a DataFrame's default index.
    label = max(matches, key=lambda k: (matches[k], bool(table.titles[k]), -k), default=None)
    if label is None or not matches[label]:
        return None
    is_numbered = not table.is_distinct(label) and table.holds_numbers(label)
    if "rows" not in table.named:
        if is_numbered or (len(known) < 3 and tops[0] > whole.top and lane_ends(whole)):
            return None
        for title in filter(says_per_unit, texts(sheet.head[: table.top + 1, : label + 1].ravel())):
            _refuse_other_meaning(table, title, f"--column {table.name}.rows=customers (or sites)")
    amounts = [
        k for k in table.filled if k != label and k not in known and _is_data(table, k, label)
    ]
    return Shape(table, [label], sorted({*known, *amounts}))


def is_about_places(label: str) -> bool:
    """Whether a matrix's row or column without a known id is a total, or about its places."""
    ranks = [*FIELDS["customers"].values(), *FIELDS["sites"].values(), ROW_NUMBERS]
    is_hinted = any(hinted(label, name) in ("demand", "capacity", "fixed_cost") for name in PLACES)
    return bool(mentions_total(label)) or is_hinted or any(means(label, own) for own in ranks)


def _is_data(table: Table, column: int, label: int) -> bool:
    """Whether a matrix's column without a known id holds lanes all the same, as a misspelt one."""
    title, cells = table.titles[column], table.sample(column)
    if column in table.settled or not any(numeral(cell).kind == "number" for cell in cells):
        return False
    return not is_about_places(title) if title else column > label
