"""A page's tables as columns of text, which its script reads only when it needs them.

Tables and maps share the columns that they have in common, so each is in the page once.
"""

from typing import Any, NamedTuple

from .terms import Terms
from .words import Columns, Name, cells, is_text

ROWS = 2_000_000  # of a table: a browser cannot hold many more


class Stored(NamedTuple):
    texts: list[list[str]]  # by column
    script: dict[str, Any]  # what the script needs to show the rows


class Store:
    def __init__(self) -> None:
        self.columns: dict[str, int] = {}  # the lines of each, and its number
        self._tables: dict[int, tuple[Columns, Stored]] = {}

    def column(self, texts: list[str]) -> int:
        """No text may have a line break."""
        return self.columns.setdefault("\n".join(texts), len(self.columns))

    def table(self, terms: Terms, table: Columns) -> Stored:
        if id(table) not in self._tables:
            first = next(iter(table))
            texts = cells({column: values[:ROWS] for column, values in table.items()})
            script = {
                "subject": "" if isinstance(first, Name) else first.removeprefix("split_"),
                "count": len(texts[0]),
                "headings": terms.headings(table),
                "kinds": [_kind(column, values) for column, values in table.items()],
                "columns": list(map(self.column, texts)),
            }
            self._tables[id(table)] = table, Stored(texts, script)  # kept, so its id stays its own
        return self._tables[id(table)][1]


def _kind(column: str, values: list[Any]) -> str:
    """For the style sheet, and for sorting."""
    if column == "utilisation" and not isinstance(column, Name):
        return "bar"
    return "text" if is_text(values) else "number"
