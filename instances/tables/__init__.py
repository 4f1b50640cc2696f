"""Users' tables, as they really save them.

sources, sheets and formats give cells, and finding says which table is which. table finds the
header and checks ids and numbers. places, lanes, sizes and business give them their meaning, and
assembly joins them into an instance.
What could mean two things is never guessed: the message names the option that settles it.
"""

from .assembly import read_tables

__all__ = ["read_tables"]
