"""Users' tables, as they really save them. A guess may be suggested, but is never applied.

A listed name, a flag or the study's settings settle a reading. The stages are `files`, `layout`,
`fields`, `study` and `checks`, and all use the vocabulary in `words`.
"""

from .edges import read_edges
from .plans import read_plan
from .scenarios import read_scenarios
from .study.assembly import read_stops, read_tables

__all__ = ["read_edges", "read_plan", "read_scenarios", "read_stops", "read_tables"]
