"""Numbers and tables as people read them."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from os.path import commonprefix
from typing import Any, TypeAlias

import numpy as np

from ..errors import listing

Columns: TypeAlias = dict[str, list[Any]]  # a table, by column; None is an empty cell

LARGE = 10_000  # from here up, tables and pages show no decimals
SHOWN = 20  # rows of a list in a terminal
NAME = 30  # letters of a name on a map or a chart
AXES = {True: ("longitude", "latitude"), False: ("x", "y")}  # by whether they are geographic
_SHARE = re.compile(r"utilisation|gap|(.*_)?share|within_.*")
_MONEY = re.compile(r".*cost.*|bound|before|after|saving")
_ISOLATE, _END = "\u2068", "\u2069"  # what stands between them has its own writing direction
_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e"  # would turn the text that follows them


class Name(str):
    """A column's header that the user chose. It says nothing about the column, and stays as is."""


class Figure(str):
    """A number that has been put into words already."""


def is_share(column: str) -> bool:
    """Whether the column holds fractions, which are shown as percentages."""
    return not isinstance(column, Name) and bool(_SHARE.fullmatch(column))


def is_distance(column: str) -> bool:
    return not isinstance(column, Name) and ("distance" in column or "detour" in column)


def is_money(column: str) -> bool:
    return not isinstance(column, Name) and bool(_MONEY.fullmatch(column))


def amount(value: float, decimals: int | None = None) -> str:
    if decimals is None:
        decimals = _decimals([value])
    if not math.isfinite(value):
        return "unlimited" if value > 0 else "n/a"
    if abs(value) >= 1e18 or decimals > 9:
        return f"{value:.6g}"
    return f"{value:z,.{decimals}f}"


def _finite(values: Sequence[float | None]) -> Any:
    sizes = np.abs(np.array(values, np.float64))
    return sizes[sizes < np.inf]


def _decimals(values: Sequence[float | None]) -> int:
    """0 for whole numbers, else two, or as many as show three digits of the largest."""
    sizes = _finite(values)
    if (np.abs(sizes - sizes.round()) <= 1e-12 * sizes).all():
        return 0
    return max(2, 2 - math.floor(math.log10(sizes.max())))


def length(distance: float) -> str:
    return amount(distance, _length_decimals([distance]))


def _length_decimals(values: Sequence[float | None]) -> int:
    longest = _finite(values).max(initial=0)
    return min(_decimals(values), 0 if longest >= 1000 else 1 if longest >= 10 else 99)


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
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in hidden or c in _OVERRIDES else c for c in text
    )


def isolated(name: str) -> str:
    """For use among other words: an Arabic or Hebrew id would pull the figures beside it along."""
    if name.isascii() or not any(unicodedata.bidirectional(c) in ("R", "AL") for c in name):
        return name
    return _ISOLATE + name + _END


def drawn(text: str) -> str:
    """For matplotlib, whose fonts show the marks of `isolated` as boxes."""
    return printable(text).replace(_ISOLATE, "\u200e").replace(_END, "\u200e")


def named(ids: Iterable[str], most: int = SHOWN) -> str:
    return listing(map(isolated, ids), most)


def shortened(names: Sequence[str]) -> list[str]:
    """Long names that start alike lose their middle. Any that would still be alike stay whole."""
    by_start, short = defaultdict(list), {}
    for name in names:
        by_start[name[: 2 * NAME // 3]].append(name)
    for group in by_start.values():
        common = commonprefix(group)  # noqa: RUF071, as these are no paths
        cut = common.rfind(" ") + 1 if " " in common[-NAME // 3 :] else len(common) - 3
        for name in group:
            own = name
            if len(name) > NAME and len(group) > 1:
                own = f"{name[: NAME // 3].rstrip()}…{name[cut:]}"
            short[name] = own if len(own) <= NAME else own[: NAME - 1] + "…"
    uses = Counter(short.values())
    return [printable(short[name] if uses[short[name]] == 1 else name) for name in names]


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def heading(column: str) -> str:
    return column.replace("_", " ").capitalize()


def is_text(values: Sequence[Any]) -> bool:
    return set(map(type, values)) <= {str, np.str_, type(None)}


def is_worded(values: Sequence[Any]) -> bool:
    return all(isinstance(value, str | None) for value in values)


def only(table: Columns, *columns: str) -> Columns:
    """Those of these columns that the table has."""
    return {column: table[column] for column in columns if column in table}


def stacked(label: str, tables: Mapping[Any, Columns]) -> Columns:
    """Each table below the last, with its key in a first column. Any may lack some columns."""
    rows = {key: len(next(iter(table.values()), ())) for key, table in tables.items()}
    names = dict.fromkeys(name for table in tables.values() for name in table)
    return {label: [key for key, count in rows.items() for _ in range(count)]} | {
        name: [v for key, table in tables.items() for v in table.get(name, [None] * rows[key])]
        for name in names
    }


def items(facts: dict[str, Any]) -> Columns:
    return {"item": list(facts), "value": list(facts.values())}


def cells(table: Columns) -> list[list[str]]:
    """Each column as text. Those of money share one number of decimals, as do distances."""
    numeric = [column for column, values in table.items() if not is_worded(values)]
    decimals: dict[str, int] = {}
    for belongs, count in ((is_money, _column_decimals), (is_distance, _length_decimals)):
        alike = list(filter(belongs, numeric))
        decimals |= dict.fromkeys(alike, count([v for column in alike for v in table[column]]))
    return [
        _figures(column, values, decimals.get(column))
        if column in numeric
        else [printable(value or "") for value in values]
        for column, values in table.items()
    ]


def _column_decimals(values: Sequence[float | None]) -> int:
    return 0 if _finite(values).max(initial=0) >= LARGE else _decimals(values)


def _figures(column: str, values: Sequence[Any], decimals: int | None) -> list[str]:
    if is_share(column):
        show = gap_percent if column == "gap" else percent
        return ["" if value is None else show(value) for value in values]
    if column == "demand_factor":
        return [f"{value:.15g}" for value in values]
    decimals = _column_decimals(values) if decimals is None else decimals
    return ["" if value is None else amount(value, decimals) for value in values]
