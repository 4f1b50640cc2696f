"""What a cell says as text."""

import datetime
import re
import unicodedata
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sscflp.model import Ints, spreadsheets

AVERAGE = "average|avg|mean"
TOTAL = (
    rf"(?:{AVERAGE}|total[set]?|totaal|sum|summ[ea]|suma|somme|gesamt"
    "|gesamtergebnis|zwischensumme|razem|итого|всего|合计|总计|合計)"
)
_TOTAL = f"(?:(?:grand|sub) ?-?)?{TOTAL}"
says_total = re.compile(rf"\W{{0,9}}{_TOTAL}\W*", re.I).fullmatch
mentions_total = re.compile(rf"^\W{{0,9}}{_TOTAL}\b|\b{_TOTAL}\W{{0,9}}$", re.I).search

_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "ja", "j", "wahr", "oui", "vrai", "si", "sí"}
_NO = {"no", "n", "false", "f", "0", "0.0", "", "-", "nein", "falsch", "non", "faux"}


class Uncalculated(str):
    """A workbook's formula whose result was never stored."""


class Percentage(float):
    """A workbook's 80%, which a setting must not take for the amount 0.8."""


class Merged(str):
    """Text in a merged cell, as it holds for a further cell that it covers."""


class MergedNumber(float):
    """The same for a number."""


def text(cell: Any) -> str:
    """A cell as the user sees it, trimmed. The number 7.0 is "7", and no value is ""."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        composed = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
        return composed.strip().strip(_INVISIBLE).strip()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(cell).removesuffix(".0")
    return str(cell).removesuffix(" 00:00:00" * isinstance(cell, datetime.datetime))


def texts(cells: Any) -> list[str]:
    cells = cells if isinstance(cells, list) else cells.tolist()
    is_plain = set(map(type, cells)) == {str} and "".join(cells).isascii()
    return list(map(str.strip if is_plain else text, cells))


def is_number(cell: Any) -> bool:
    """Whether the cell is typed as a number, as in a workbook or a DataFrame."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def quoted(cell: Any) -> str:
    """A cell for a message: short, and with control characters escaped."""
    return repr(shown if len(shown := text(cell)) <= 60 else shown[:57] + "...")


def loose(name: str) -> str:
    """What is left of a name without its letter case and its kinds of space."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def yes_or_no(cell: Any) -> bool | None:
    """None if the cell says neither. An empty cell says no."""
    return True if (word := loose(text(cell))) in _YES else False if word in _NO else None


def unguarded(cell: Any) -> Any:
    """Undo our guard against formulas, and the ="007" by which exports keep leading zeros."""
    if not isinstance(cell, str):
        return cell
    is_kept = cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2
    return cell[2:-1] if is_kept else spreadsheets.unguarded(cell)


def distinct(cells: Any) -> tuple[Ints, list[Any]]:
    """A code per cell, and the value of each code. Work is then done once per value."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return np.asarray(cells.array.codes), [*cells.array.categories.tolist(), None]
    if cells.dtype == object and set(map(type, np.asarray(cells))) - {str, int, float, type(None)}:
        # True would pass for 1, and a list has no hash.
        plain = (cell if isinstance(cell, str) or is_number(cell) else text(cell) for cell in cells)
        cells = np.fromiter(plain, object, len(cells))
    codes, values = pd.factorize(cells)
    return np.asarray(codes), [*values.tolist(), None]  # pandas gives a missing value the code -1
