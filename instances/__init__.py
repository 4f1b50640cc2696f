"""Where problems come from: benchmark files, users' tables, points, the catalog, the generator."""

from .adjusting import adjusted
from .catalog import fetch, load
from .catalog_entries import entries, entry_with_hash
from .cures import FILE, HEADER, CurableError, Cure
from .example import example
from .generator import generate
from .layouts import read_layout
from .limits import current_plan
from .options import QUESTION, split_sheet
from .points import from_points
from .reading import from_tables, read, read_plan, read_scenarios, read_study, write_tables
from .roads import Roads, Travel

__all__ = [
    "FILE",
    "HEADER",
    "QUESTION",
    "CurableError",
    "Cure",
    "Roads",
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
    "load",
    "read",
    "read_layout",
    "read_plan",
    "read_scenarios",
    "read_study",
    "split_sheet",
    "write_tables",
]
