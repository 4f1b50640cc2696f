"""Numbers and tables as people read them."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

Columns: TypeAlias = dict[str, list[Any]]  # a table, by column; None is an empty cell

LARGE = 10_000  # from here up, tables and pages show no decimals
SHOWN = 20  # rows of a list in a terminal
AXES = {True: ("longitude", "latitude"), False: ("x", "y")}  # by whether they are geographic
_SHARE = re.compile(r"utilisation|gap|(.*_)?share|within_.*")
_MONEY = re.compile(r".*cost.*|bound|before|after|saving")


class Name(str):
    """A column's header that the user chose. It says nothing about the column, and stays as is."""


class Figure(str):
    """A number that has been put into words already."""


def is_share(column: str) -> bool:
    """Whether the column holds fractions, which are shown as percentages."""
    return not isinstance(column, Name) and bool(_SHARE.fullmatch(column))


def is_distance(column: str) -> bool:
    return not isinstance(column, Name) and "distance" in column


def amount(value: float, decimals: int | None = None) -> str:
    if decimals is None:
        decimals = _decimals([value])
    if not math.isfinite(value):
        return "unlimited" if value > 0 else "n/a"
    if abs(value) >= 1e18 or decimals > 9:
        return f"{value:.6g}"
    return f"{value:z,.{decimals}f}"


def _decimals(values: Sequence[float]) -> int:
    """0 for whole numbers, else two, or as many as show three digits of the largest."""
    finite = [abs(value) for value in values if math.isfinite(value)]
    if all(math.isclose(value, round(value), rel_tol=1e-12) for value in finite):
        return 0
    return max(2, 2 - math.floor(math.log10(max(finite))))


def length(distance: float) -> str:
    return amount(distance, min(_decimals([distance]), _length_decimals([distance])))


def _length_decimals(values: Sequence[float | None]) -> int:
    known = [value for value in values if value is not None and math.isfinite(value)]
    longest = max(known, default=0)
    return min(_decimals(known), 0 if longest >= 1000 else 1 if longest >= 10 else 99)


def price(cost: float) -> str:
    """A plan that uses a forbidden pair has no cost."""
    return amount(cost) if math.isfinite(cost) else "unknown"


def rounded(cost: float, total: float = 0) -> str:
    """A price without the decimals that would only clutter a large figure, or a part of one."""
    return amount(cost, 0) if LARGE <= max(abs(cost), total) < math.inf else price(cost)


def percent(share: float) -> str:
    """Neither all nor nothing, unless it is so."""
    if 1e-9 < share < 1 - 1e-9:
        share = min(max(share, 0.001), 0.999)
    return f"{100 * share:z.1f}%"


def gap_percent(gap: float) -> str:
    """Rounded up, so that it never claims more than is proved."""
    if gap <= 1e-9 or not math.isfinite(gap):
        return "0%" if gap <= 1e-9 else "unknown"
    decimals = max(1, 1 - math.floor(math.log10(100 * gap) + 1e-9))
    return f"{math.ceil(gap * 10 ** (decimals + 2) - 1e-9) / 10**decimals:.{decimals}f}%"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def several(phrases: Sequence[str], most: int) -> str:
    """The first few, which may hold commas."""
    rest = len(phrases) - most
    return "; ".join([*phrases[:most], *[f"and {rest:,} more"] * (rest > 0)])


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey and a page would drop."""
    if text.isprintable():
        return text
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def shortened(name: str) -> str:
    return printable(name if len(name) <= 30 else name[:29] + "…")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def heading(column: str) -> str:
    return printable(column) if isinstance(column, Name) else column.replace("_", " ").capitalize()


def is_text(values: Sequence[Any]) -> bool:
    return all(isinstance(v, str | None) and not isinstance(v, Figure) for v in values)


def only(table: Columns, *columns: str) -> Columns:
    """Those of these columns that the table has."""
    return {column: table[column] for column in columns if column in table}


def cells(table: Columns) -> list[list[str]]:
    """Each column as text. Those of money share one number of decimals, as do distances."""
    numeric = [c for c in table if not isinstance(c, Name) and not _is_worded(table[c])]
    decimals: dict[str, int] = {}
    for belongs, count in ((_MONEY.fullmatch, _column_decimals), (is_distance, _length_decimals)):
        alike = list(filter(belongs, numeric))
        decimals |= dict.fromkeys(alike, count([v for column in alike for v in table[column]]))
    return [_texts(name, values, decimals.get(name)) for name, values in table.items()]


def _is_worded(values: Sequence[Any]) -> bool:
    return all(isinstance(value, str | None) for value in values)


def _column_decimals(values: Sequence[float | None]) -> int:
    known = [value for value in values if value is not None]
    return 0 if any(LARGE <= abs(value) < math.inf for value in known) else _decimals(known)


def _texts(column: str, values: Sequence[Any], decimals: int | None) -> list[str]:
    if _is_worded(values):
        return [printable(value or "") for value in values]
    if is_share(column):
        show = gap_percent if column == "gap" else percent
        return ["" if value is None else show(value) for value in values]
    if column == "demand_factor":
        return [f"{value:.15g}" for value in values]
    decimals = _column_decimals(values) if decimals is None else decimals
    return ["" if value is None else amount(value, decimals) for value in values]


def text_table(
    table: Columns, most: int | None = None, heading: Callable[[str], str] = heading
) -> list[str]:
    """Aligned lines for a terminal, with at most `most` rows."""
    padded, top = [], {column: values[:most] for column, values in table.items()}
    for column, shown in zip(top, cells(top), strict=True):
        texts = [heading(column), *shown]
        width, left = max(map(_width, texts)), is_text(top[column])
        gaps = [" " * (width - _width(text)) for text in texts]
        padded.append([t + gap if left else gap + t for t, gap in zip(texts, gaps, strict=True)])
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    if (rest := len(next(iter(table.values()))) - len(lines) + 1) > 0:
        lines.append(f"... and {rest:,} more")
    return lines


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )
