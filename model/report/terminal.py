"""Tables as lines for a terminal."""

import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

from .terms import Terms
from .words import Columns, cells, is_text, isolated, printable

if TYPE_CHECKING:
    from rich.table import Table


def table(terms: Terms, columns: Columns, most: int | None = None) -> list[str]:
    """At most `most` rows, after an empty line; nothing for a table without rows."""
    from rich.table import Table

    if not any(columns.values()):
        return []
    top = {column: values[:most] for column, values in columns.items()}
    laid_out = Table(box=None, pad_edge=False)
    for heading, values in zip(terms.headings(top), top.values(), strict=True):
        laid_out.add_column(isolated(heading), justify="left" if is_text(values) else "right")
    for row in zip(*cells(top), strict=True):
        laid_out.add_row(*map(isolated, row))
    rest = len(next(iter(columns.values()))) - laid_out.row_count
    return ["", *_lines(laid_out), *[f"... and {rest:,} more"] * (rest > 0)]


def facts(by_name: Iterable[tuple[str, str]]) -> list[str]:
    """Those that are not empty, each beside its name."""
    from rich.table import Table

    laid_out = Table(box=None, pad_edge=False, show_header=False)
    for name, fact in by_name:
        if fact:
            laid_out.add_row(name, printable(fact))
    return _lines(laid_out)


def _lines(laid_out: "Table") -> list[str]:
    """Plain text that is never wrapped, as it also goes to pipes and notebooks."""
    from rich.console import Console

    text = io.StringIO()
    Console(
        file=text,
        width=100_000,
        height=100,
        color_system=None,
        force_jupyter=False,
        markup=False,
        emoji=False,
        highlight=False,
    ).print(laid_out)
    return [line.rstrip() for line in text.getvalue().splitlines()]
