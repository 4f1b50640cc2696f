"""The user's command line again, with the flags that a message asks for."""

import argparse
import os
import re
import shlex
from collections.abc import Sequence
from itertools import pairwise

from sscflp.instances import BLANKS, FILE, HEADER, Cure


def to_paste(args: argparse.Namespace, cures: Sequence[Cure]) -> str:
    """The end of a message; nothing if no flag would help."""
    typed = getattr(args, "command_line", None)
    if not typed or not cures:
        return ""
    added = [word for cure in cures for word in (cure if cure[2:] else _safe(*cure))]
    # A cure that names a sheet takes the place of its whole workbook.
    sheets = {(cure[0], cure[-1].rpartition(":")[0]) for cure in cures}
    for k in reversed([k for k, pair in enumerate(pairwise(typed)) if pair in sheets]):
        typed = [*typed[:k], *typed[k + 2 :]]
    at = typed.index("--") if "--" in typed else len(typed)
    words = [quoted(word) for word in (*typed[:at], *added, *typed[at:])]
    if None in words:
        return ""
    blanks = [blank for blank in BLANKS if any(word.endswith(blank) for word in added)]
    todo = f"Fill in {' and '.join(blanks)}, check" if blanks else "Check"
    return f"\n{todo} the flags added at its end, and run:\n  {' '.join(map(str, words))}"


def _safe(flag: str, value: str | None = None) -> list[str]:
    """A header or a file's name comes from the user's files, and may hold anything."""
    if value is None:
        return [flag]
    if quoted(value) is None:
        value = f"{value.partition('=')[0]}={HEADER}" if flag == "--column" else FILE
    return [f"{flag}={value}"] if value.startswith("-") else [flag, value]


def quoted(word: str, windows: bool = os.name == "nt") -> str | None:
    """As one argument that no shell acts on; None if it cannot be printed as such."""
    if not word.isprintable():
        return None
    if not windows:
        return shlex.quote(word)
    if re.fullmatch(r"[\w./:=\\-]+", word):
        return word
    # Between double quotes, cmd still expands %NAME% and !NAME!, and PowerShell $ and `.
    is_live = re.search(r'["“”„$`!]|%.*%|\\$', word)
    return None if is_live else f'"{word}"'
