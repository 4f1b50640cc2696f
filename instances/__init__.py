"""Where problems come from: benchmark files, users' tables, points, the catalog, the generator."""

from .adjusting import adjusted, stops_in
from .catalog import fetch, load
from .catalog_entries import entries, entry_with_hash
from .cures import BLANKS, FILE, HEADER, CurableError, Cure
from .example import example
from .generator import generate
from .layouts import read_layout
from .limits import current_plan
from .options import DOUBTS, QUESTION, given, split_sheet
from .points import from_points
from .reading import (
    from_tables,
    read,
    read_plan,
    read_scenarios,
    read_stops,
    read_study,
    write_tables,
)
from .roads import Roads, Stops, Travel

__all__ = [
    "BLANKS",
    "DOUBTS",
    "FILE",
    "HEADER",
    "QUESTION",
    "CurableError",
    "Cure",
    "Roads",
    "Stops",
    "Travel",
    "adjusted",
    "current_plan",
    "entries",
    "entry_with_hash",
    "example",
    "fetch",
    "from_points",
    "from_tables",
    "generate",
    "given",
    "load",
    "read",
    "read_layout",
    "read_plan",
    "read_scenarios",
    "read_stops",
    "read_study",
    "split_sheet",
    "stops_in",
    "write_tables",
]
