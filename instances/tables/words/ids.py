"""How ids are matched."""

import difflib
from collections.abc import Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from sscflp.model import Ints

from .cells import is_number, loose, quoted, text

BLANK, UNKNOWN = -1, -2  # what `Roster.find` gives where there is no index


class Roster:
    """The ids of the customers, the sites, the plants or the products."""

    def __init__(self, kind: str, ids: Sequence[str] = ()) -> None:
        self.kind, self.ids = kind, tuple(ids)
        self._exact = dict(zip(ids, range(len(ids)), strict=True))

    def __len__(self) -> int:
        return len(self.ids)

    def find(self, cell: Any) -> int:
        """The index of an id. Another case or spacing will do, if only one id fits."""
        for name in (cell, text(cell)):
            if isinstance(name, str) and name in self._exact:
                return self._exact[name]
        if not name:
            return BLANK
        if is_number(cell) and name in self._unpadded:
            return self._unpadded[name]  # a cell that is typed as a number cannot hold the zeros
        return self._loose.get(loose(name), UNKNOWN)

    def find_all(self, cells: Sequence[Any]) -> Ints:
        try:
            found = np.fromiter(map(self._exact.get, cells, repeat(UNKNOWN)), np.int64, len(cells))
        except TypeError:  # a DataFrame may hold lists
            found = np.full(len(cells), UNKNOWN)
        for k in np.flatnonzero(found < 0).tolist():
            found[k] = self.find(cells[k])
        return found

    def count(self, cells: Sequence[Any]) -> int:
        """How many of the first few hundred cells are ids."""
        cells = list(cells[:300])
        if len(self) > 1000 and len(cells) < 20:  # a few headers are not worth an index
            cells = [cell for cell in cells if loose(text(cell)) in self._joined]
        return int((self.find_all(cells) >= 0).sum())

    def unknown(self, cell: Any) -> str:
        """What is wrong with a cell that is no id, and the cure."""
        if not (name := text(cell)):
            return f"the {self.kind} id has no value; give one."
        close = difflib.get_close_matches(name[:100], self.ids[:5000], 1, 0.75)
        hint = f" (is it {close[0]!r}?)" if close else ""
        if (index := self._unpadded.get(name.removesuffix(".0").lstrip("0"), UNKNOWN)) >= 0:
            hint = f" (ids are text: is it {self.ids[index]!r}, with its zeros changed?)"
        return f"{quoted(name)} is not among the {self.kind}s{hint}; correct it, or add it there."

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
