"""Rows below the header that are not data: blanks, units, footnotes, totals, the header again."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sscflp.model import LARGEST, Bools

from .cells import (
    AVERAGE_WORDS,
    Uncalculated,
    loose,
    may_mention_total,
    mentions_total,
    quoted,
    says_total,
    text,
)
from .numerals import numeral
from .table import Table

_FOOTNOTE = re.compile(
    r"```|[#*] ?[^\W\d]+ |# |(notes?|sources?|remarks?)\b.*[: ]|\(\d+ rows?", re.I
)
_NO_ID = re.compile(r"|-|units?|text|string|customers?|sites?|id|[(\[].*[)\]]", re.I)


def is_aside(table: Table, position: int, labels: Sequence[int], amounts: Sequence[int]) -> bool:
    """Whether a row that cannot be read as data is plainly not meant as data."""
    row = table.body.iloc[position].tolist()
    names, values = [text(row[k]) for k in labels], [text(row[k]) for k in amounts]
    if not any(names) and not any(values):
        return True
    filled = [text(cell) for cell in row if text(cell)]
    if all(loose(text(row[k])) == loose(table.titles[k]) for k in (*labels, *amounts)):
        what = "a repeated header"
    elif (
        table.body.index[position] == table.body.index[0]
        and all(map(_NO_ID.fullmatch, names))
        and all(numeral(value).kind != "number" for value in values)
    ):
        what = "the row of units"
    elif all(numeral(value).kind != "number" for value in values) and (
        _FOOTNOTE.match(filled[0]) or _is_closing_remark(table, position, filled)
    ):
        what = f"the note {quoted(filled[0])}"
    else:
        return False
    table.session.note(f"dropped {what} in {table.name}")
    return True


def _is_closing_remark(table: Table, position: int, filled: list[str]) -> bool:
    """A sentence on its own, in the last few rows, below a blank one."""
    below = table.body.iloc[max(0, position - 5) :]
    if len(filled) > 1 or len(filled[0].split()) < 4 or len(below) > 20:
        return False
    counts = [sum(bool(text(cell)) for cell in row) for row in below.to_numpy(object)]
    above = min(5, position)
    return 0 in counts[:above] and max(counts[above:]) == 1


def total_rows(table: Table, amounts: Sequence[int], located: Bools, trusted: bool) -> Bools:
    """The totals among customers or sites. A real one may be called Total, so the sums decide.

    `located` marks the rows with coordinates. In a `trusted` table nothing is called into question.
    """
    ids = table.texts(table.columns["id"])
    totals = np.zeros(len(ids), bool)
    if all(ids) and not may_mention_total(ids):
        return totals
    suspects = [
        i
        for i, name in enumerate(ids)
        if says_total(name) or (not located[i] and (not name or mentions_total(name)))
    ]
    if not suspects or len(suspects) > 1000 or len(ids) == 1:
        return totals
    numerals = [[numeral(cell) for cell in table.body[k].tolist()] for k in amounts]
    readings = [[n.value(mark) for n in column] for column in numerals for mark in ".,"]
    values = np.array(readings).reshape(-1, len(ids))
    values[~np.isfinite(values) | (np.abs(values) > LARGEST)] = 0
    start = 0
    for i in suspects:
        plain, others = says_total(ids[i]), ~totals
        others[i] = False
        groups = [
            values[:, start:i],
            values[:, :i][:, others[:i]],
            values[:, :i],
            values[:, others],
        ]
        is_last = i == len(ids) - 1
        fewest = 1 if plain and is_last and not trusted else 2
        summary = np.mean if plain and loose(ids[i]) in AVERAGE_WORDS else np.sum
        adds_up = (is_last or not located[i]) and any(
            own > 0 and math.isclose(own, total, rel_tol=2e-3 if plain else 1e-6)
            for group in groups
            if group.shape[1] >= fewest
            for own, total in zip(values[:, i], summary(group, axis=1), strict=True)
        )
        cells = [table.body[k].iloc[i] for k in amounts]
        is_bare = all(isinstance(cell, Uncalculated) or not text(cell) for cell in cells)
        if adds_up or (plain and is_bare and not located[i]):
            totals[i], start = True, i + 1
            table.session.note(f"dropped the total in row {table.body.index[i]} of {table.name}")
        elif plain and is_last and not trusted and not located[i]:
            table.session.fault(
                f"{table.row(i)}: {quoted(ids[i])} looks like a total, but is not the sum of the "
                "numbers above: check them, and delete the row or, if it is data, move it up."
            )
    return totals
