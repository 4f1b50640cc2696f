"""A column's cells as checked numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sscflp.model import LARGEST, Floats

from ..layout.table import Table
from ..words.cells import Uncalculated, distinct, quoted
from ..words.numerals import numeral, plain_numbers

Place = Callable[[int], str]  # where a position is, for messages


def numbers(table: Table, cells: Any, what: str, place: Place, mark: str = "") -> Floats:
    """NaN where a cell is empty. Faulty cells are recorded, and give 0."""
    if cells.dtype == np.float32:  # 0.1 is meant, not 0.10000000149
        return np.asarray(cells).astype(str).astype(np.float64)
    if cells.dtype.kind in "fiu" and isinstance(cells.dtype, np.dtype):
        return np.array(cells, np.float64)
    if (quick := plain_numbers(cells.tolist(), mark or table.usual_mark("."))) is not None:
        return quick
    session, (codes, values) = table.session, distinct(cells)
    codes = codes % len(values)
    present = np.bincount(codes, minlength=len(values)) > 0
    numerals = [numeral(c if used else None) for c, used in zip(values, present, strict=True)]

    def first(code: int) -> str:
        return f"{place(int(np.argmax(codes == code)))}: {what} is {quoted(values[code])}"

    marks, affixes = [n.mark for n in numerals], [n.affix for n in numerals]
    for styles, cure in ((marks, "decimal mark"), (affixes, "currency or unit")):
        if len(kinds := [style for style in dict.fromkeys(styles) if style]) > 1:
            one, other = (first(styles.index(style)) for style in kinds[:2])
            session.fault(f"{one}, but {other.removeprefix(f'{table}, ')}: use one {cure}.")
    mark = max(marks) or mark
    for code, n in [(c, n) for c, n in enumerate(numerals) if n.ambiguous and not mark][:1]:
        if mark := table.usual_mark("." if abs(n.point) < abs(n.comma) else ","):
            session.said.append(f"{first(code)}, taken as {n.value(mark):g}")
        else:
            session.fault(
                f"{first(code)}, which is {n.point:g} with a decimal point and {n.comma:g} with a "
                "decimal comma: say which with --decimal . or --decimal ,",
                ("--decimal", "," if table.sheet.dialect == ";" else "."),
            )
    kinds, dash = [n.kind for n in numerals], session.options.get("dash")
    if "dash" in kinds and not dash:
        session.fault(
            f"{first(kinds.index('dash'))}, and a dash may mean zero or no value: "
            "say which with --dash zero or --dash empty.",
            ("--dash", "zero" if table.name in ("customers", "sites") else "empty"),
        )

    def no_number(k: int) -> str:
        if isinstance(cell := values[codes[k]], Uncalculated):
            return (
                f"{place(k)}: {what} is a formula with no stored result; recalculate and save it."
            )
        return f"{place(k)}: {what} is {quoted(cell)}; give a number."

    session.refuse((np.array(kinds) == "text")[codes], no_number)
    blanks = {"empty": np.nan, "dash": np.nan if dash == "empty" else 0.0, "text": 0.0}
    return np.array([blanks.get(n.kind, n.value(mark)) for n in numerals], np.float64)[codes]


def amounts(table: Table, cells: Any, what: str, place: Place, infinite: bool) -> Floats:
    """As `numbers`, for values that cannot be negative."""
    values = numbers(table, cells, what, place)
    table.session.refuse(
        (values < 0) | ((values > LARGEST) & ~(np.isinf(values) & infinite)),
        lambda k: f"{place(k)}: {what} is {values[k]:g}; give a number from 0 to {LARGEST:g}.",
    )
    for k in np.flatnonzero(np.isnan(values))[:1].tolist() if table.sheet.is_blind else ():
        story = f"{place(k)}: {what} seems empty, as errors and merged cells do in this format"
        table.session.doubt("blanks", story, "save the workbook as .xlsx")
    return values
