"""Where problems come from."""

from .points import from_points
from .reading import adjusted, from_tables, read, read_plan, write_tables

__all__ = ["adjusted", "from_points", "from_tables", "read", "read_plan", "write_tables"]
