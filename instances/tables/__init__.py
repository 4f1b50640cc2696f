"""Users' tables, as they really save them.

sources finds each table, and sheets and workbooks give its cells. table finds the header and checks
ids and numbers; places and lanes give them their meaning; assembly joins them into an instance.
What could mean two things is never guessed: the message names the option that settles it.
"""

from .assembly import read_tables

__all__ = ["read_tables"]
