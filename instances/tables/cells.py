"""What a cell says as text, and how ids are matched."""

import datetime
import difflib
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sscflp.model import Ints, spreadsheets

BLANK, UNKNOWN = -1, -2  # what `Roster.find` gives where there is no index

_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
AVERAGE_WORDS = ("average", "avg", "mean")
_TOTAL_WORDS = (
    *AVERAGE_WORDS,
    *("total", "totals", "totale", "totaal", "totalt", "sum", "summe", "summa", "suma", "somme"),
    *(
        "gesamt",
        "gesamtergebnis",
        "zwischensumme",
        "razem",
        "итого",
        "всего",
        "合计",
        "总计",
        "合計",
    ),
)
_TOTAL = rf"(?:(?:grand|sub) ?-?)?(?:{'|'.join(_TOTAL_WORDS)})"
_SAYS_TOTAL = re.compile(rf"\W*{_TOTAL}\W*", re.IGNORECASE)
_MENTIONS_TOTAL = re.compile(rf"^\W*{_TOTAL}\b|\b{_TOTAL}\W*$", re.IGNORECASE)
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "ja", "j", "wahr", "oui", "vrai", "si", "sí"}
_NO = {"no", "n", "false", "f", "0", "0.0", "", "-", "nein", "falsch", "non", "faux"}
_COMPARABLE = {str, int, float, type(None)}


class Uncalculated(str):
    """A workbook's formula whose result was never stored."""


class Percentage(int):
    """A workbook's 100%, which a setting must not take for the count 1."""


UNCALCULATED = Uncalculated("=...")


def text(cell: Any) -> str:
    """A cell as the user sees it, trimmed. The number 7.0 is "7", and no value is ""."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        return (
            unicodedata.normalize("NFC", cell)
            .replace("\xa0", " ")
            .strip()
            .strip(_INVISIBLE)
            .strip()
        )
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell)


def is_number(cell: Any) -> bool:
    """Whether the cell is typed as a number, as in a workbook or a DataFrame."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def quoted(cell: Any) -> str:
    """A cell for a message: short, and with control characters escaped."""
    shown = text(cell)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def loose(name: str) -> str:
    """What is left of a name without its letter case and its kinds of space."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def yes_or_no(cell: Any) -> bool | None:
    """None if the cell says neither. An empty cell says no."""
    word = loose(text(cell))
    return True if word in _YES else False if word in _NO else None


def says_total(name: str) -> bool:
    return _SAYS_TOTAL.fullmatch(name[:100]) is not None


def mentions_total(name: str) -> bool:
    return _MENTIONS_TOTAL.search(name[:100]) is not None


def may_mention_total(names: list[str]) -> bool:
    """A quick test of many names at once."""
    joined = " ".join(names).lower()
    return any(word in joined for word in _TOTAL_WORDS)


def unguarded(cell: Any) -> Any:
    """Undo our guard against formulas, and the ="007" by which exports keep leading zeros."""
    if not isinstance(cell, str):
        return cell
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return spreadsheets.unguarded(cell)


def distinct(cells: Any) -> tuple[Ints, list[Any]]:
    """A code per cell, and the value of each code. Work is then done once per value."""
    if isinstance(getattr(cells, "dtype", None), pd.CategoricalDtype):
        codes, values = cells.array.codes, cells.array.categories
    else:
        if cells.dtype == object and not set(map(type, np.asarray(cells))) <= _COMPARABLE:
            # True would pass for 1, and a list has no hash.
            plain = (
                cell if isinstance(cell, str) or is_number(cell) else text(cell) for cell in cells
            )
            cells = np.fromiter(plain, object, len(cells))
        codes, values = pd.factorize(cells)
    return np.asarray(codes), [*values.tolist(), None]  # pandas gives a missing value the code -1


class Roster:
    """The ids of the customers, or of the sites."""

    def __init__(self, kind: str, ids: Sequence[str]) -> None:
        self.kind, self.ids = kind, tuple(ids)
        self._exact = dict(zip(ids, range(len(ids)), strict=True))
        self._scans_left = 50
        self._hints_left = 10  # each takes a search, and a message shows only the first few

    def find(self, cell: Any) -> int:
        """The index of an id. Another case or spacing will do, if only one id fits."""
        if isinstance(cell, str) and cell in self._exact:
            return self._exact[cell]
        if not (name := text(cell)):
            return BLANK
        if name in self._exact:
            return self._exact[name]
        if is_number(cell) and name in self._unpadded:
            return self._unpadded[name]  # a cell that is typed as a number cannot hold the zeros
        key = loose(name)
        if len(self.ids) > 1000 and self._scans_left:
            self._scans_left -= 1  # a few headers are not worth an index of a long roster
            if key not in self._joined:
                return UNKNOWN
        return self._loose.get(key, UNKNOWN)

    def find_all(self, cells: list[Any]) -> Ints:
        found = np.fromiter(map(self._exact.get, cells, repeat(UNKNOWN)), np.int64, len(cells))
        for k in np.flatnonzero(found < 0):
            found[k] = self.find(cells[k])
        return found

    def unknown(self, cell: Any) -> str:
        """What is wrong with a cell that is no id, and the cure."""
        if not (name := text(cell)):
            return f"the {self.kind} id has no value; give one."
        hint = self._hint(name)
        return f"{quoted(name)} is not among the {self.kind}s{hint}; correct it, or add it there."

    def _hint(self, name: str) -> str:
        if (hints := self._hints_left) == 0:
            return ""
        self._hints_left = hints - 1
        index = self._unpadded.get(name.removesuffix(".0").lstrip("0"), UNKNOWN)
        if index != UNKNOWN:
            return f" (ids are text: is it {self.ids[index]!r}, with its zeros changed?)"
        close = difflib.get_close_matches(name[:100], self.ids[:5000], 1, 0.75)
        return f" (is it {close[0]!r}?)" if close else ""

    @cached_property
    def _joined(self) -> str:
        return loose(" ".join(self.ids))

    @cached_property
    def _loose(self) -> dict[str, int]:
        return _unambiguous(list(map(loose, self.ids)))

    @cached_property
    def _unpadded(self) -> dict[str, int]:
        return _unambiguous([name.lstrip("0") for name in self.ids])


def _unambiguous(keys: list[str]) -> dict[str, int]:
    index: dict[str, int] = {}
    for k, key in enumerate(keys):
        index[key] = UNKNOWN if key in index else k
    return index
