"""Rows below the header that are not data: blanks, units, footnotes, totals, the header again."""

import re
from collections.abc import Sequence

import numpy as np

from sscflp.model import LARGEST, Bools

from ..words.cells import (
    AVERAGE,
    TOTAL,
    Uncalculated,
    loose,
    mentions_total,
    quoted,
    says_total,
    texts,
)
from ..words.numerals import numeral
from .table import Table

_FOOTNOTE = re.compile(r"(?i)```|[#*] ?[^\W\d]+ |# |(notes?|sources?|remarks?)\b.*[: ]|\(\d+ rows?")
_NO_ID = re.compile(r"(?i)|-|units?|text|string|customers?|sites?|id|[(\[].*[)\]]")


def is_aside(table: Table, position: int, labels: Sequence[int], amounts: Sequence[int]) -> bool:
    """Whether a row that cannot be read as data is plainly not meant as data."""
    row, titles = texts(table.body.iloc[position]), table.titles
    if not any(row[k] for k in (*labels, *amounts)):
        return True
    if all(loose(row[k]) == loose(titles[k]) for k in (*labels, *amounts)):
        return True
    if any(numeral(row[k]).kind == "number" for k in amounts):
        return False
    if position == 0 and all(_NO_ID.fullmatch(row[k]) or row[k] == titles[k] for k in labels):
        return True  # the row of units
    first, *others = filter(None, row)
    # A remark is a sentence on its own, in the last few rows, below a blank one.
    near, above = table.body.iloc[max(0, position - 5) :][:21].to_numpy(object), min(5, position)
    counts = [sum(map(bool, texts(cells))) for cells in near]
    is_last = len(near) <= 20 and 0 in counts[:above] and max(counts[above:]) == 1
    if is_note := bool(_FOOTNOTE.match(first)) or (is_last and not others and first.count(" ") > 2):
        table.session.notes.append(f"{table.row(position)} is a remark, {quoted(first)}")
    return is_note


def drop_asides(table: Table, labels: Sequence[int], numeric: Sequence[int]) -> None:
    """Only a row without an id, or without a digit where the first number belongs, can be one."""
    probes = texts(table.body[[*numeric, *labels, 0][0]])
    wordy = {cell for cell in set(probes) if not cell[:1].isdigit() and not re.search(r"\d", cell)}
    names = texts(table.body[labels[0]]) if labels else ["?"] * len(probes)
    if wordy or not all(names):
        keep = [
            bool(name and probe not in wordy) or not is_aside(table, k, labels, numeric)
            for k, (name, probe) in enumerate(zip(names, probes, strict=True))
        ]
        table.body = table.body[np.array(keep, bool)]


def drop_totals(table: Table, labels: Sequence[int], amounts: Sequence[int], placed: Bools) -> None:
    """A customer may be called Total, so the sums decide. `placed` rows have coordinates."""
    body, last = table.body, len(table.body) - 1
    columns = [texts(body[k]) for k in labels] or [[]]
    names = (
        [" ".join(row).strip() for row in zip(*columns, strict=True)] if labels[1:] else columns[0]
    )
    has_totals = re.search(TOTAL, "\n".join(names).lower())
    marked = (
        {n for n in set(names) if not n or mentions_total(n)} if has_totals else {""} & {*names}
    )
    suspects = [i for i, name in enumerate(names) if name in marked] if marked else []
    suspects = [i for i in suspects if says_total(names[i]) or not placed[i]]
    if not labels and placed.any() and not placed[last]:
        names, suspects = [""] * len(body), [last]
    if not suspects or len(suspects) > 1000 or not last:
        return
    numerals = [list(map(numeral, body[k].tolist())) for k in amounts]
    values = np.array([[n.value(m) for n in own] for own in numerals for m in ".,"])
    values = np.where(np.abs(values) <= LARGEST, values, 0).reshape(-1, len(body))
    is_data, start, is_ours = np.ones(len(body), bool), 0, "format" in table.session.options
    for i in suspects:
        is_plain, is_data[i] = bool(says_total(names[i])), False
        is_sure = is_plain and i == last and not is_ours
        summary = np.mean if re.fullmatch(AVERAGE, loose(names[i])) else np.sum
        groups = (
            values[:, start:i],
            values[:, :i][:, is_data[:i]],
            values[:, :i],
            values[:, is_data],
        )
        sums = [summary(group, axis=1) for group in groups if group.shape[1] >= 2 - is_sure]
        close = np.isclose(
            np.reshape(sums, (len(sums), len(values))), values[:, i], 2e-3 if is_plain else 1e-6, 0
        )
        adds_up = (close & (values[:, i] > 0)).any() and (i == last or not placed[i])
        cells = body.iloc[i][list(amounts)].tolist()
        is_bare = all(isinstance(c, Uncalculated) or not texts([c])[0] for c in cells)
        if adds_up or (is_plain and is_bare and not placed[i]):
            table.session.notes.append(f"{table.row(i)} is a total, and is left out")
            start = i + 1
            continue
        is_data[i] = True
        if is_sure and not placed[i]:
            table.session.fault(
                f"{table.row(i)}: {quoted(names[i])} looks like a total, but is not the sum of the "
                "numbers above: check them, and delete the row or, if it is data, move it up."
            )
    table.body = body[is_data]
