"""A sheet's cells, as the reader of each format gives them."""

import re
from typing import Any

from ..cells import Percentage
from ..sheets import Area

Grid = tuple[list[list[Any]], list[Area]]  # the rows from A1 on, and the merged cells


def formatted(value: Any, number_format: str | None) -> Any:
    """A format such as 00000 is how postcodes keep their zeros."""
    if type(value) is int and value >= 0 and re.fullmatch("00+", number_format or ""):
        return str(value).zfill(len(number_format or ""))
    return Percentage(1) if value == 1 and "%" in (number_format or "") else value


def put(rows: list[list[Any]], row: int, column: int, value: Any) -> None:
    """Set a cell, which may lie beyond those that have a value."""
    rows += [[] for _ in range(row + 1 - len(rows))]
    rows[row] += [None] * (column + 1 - len(rows[row]))
    rows[row][column] = value
