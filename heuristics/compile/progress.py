"""What a user sees while the kernels compile."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

from .fingerprint import code_size

STEP = 25  # percent between two lines in a log


class Progress:
    """A terminal's one line is rewritten, and anything else gets a few."""

    def __init__(self, entries: Iterable[Any], is_kept: bool) -> None:
        kept = "once" if is_kept else "for this process, as no cache folder is writable"
        self._title = f"sscflp: compiling the search kernels ({kept})..."
        self._total, self._shown = max(1, sum(map(code_size, entries))), 0
        self._is_live = sys.stderr is not None and sys.stderr.isatty()

    def __enter__(self) -> Self:
        self._write(self._title)
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            self._write("\n")

    def show(self, done: Iterable[Any]) -> None:
        percent = 100 * sum(map(code_size, done)) // self._total
        if self._is_live or percent // STEP > self._shown // STEP:
            self._write(f"{self._title} {percent}%")
        self._shown = percent

    def _write(self, text: str) -> None:
        with suppress(OSError, AttributeError):  # nobody may be there to read it
            sys.stderr.write(f"\r{text}" if self._is_live else f"{text}\n")
            sys.stderr.flush()
