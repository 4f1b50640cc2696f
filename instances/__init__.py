"""Where problems come from: benchmark files, users' tables, points, the catalog, the generator."""

from .catalog import fetch, load
from .catalog_entries import entries, entry_with_hash
from .example import example
from .generator import generate
from .layouts import read_layout
from .points import from_points
from .reading import adjusted, from_tables, read, read_plan, write_tables

__all__ = [
    "adjusted",
    "entries",
    "entry_with_hash",
    "example",
    "fetch",
    "from_points",
    "from_tables",
    "generate",
    "load",
    "read",
    "read_layout",
    "read_plan",
    "write_tables",
]
