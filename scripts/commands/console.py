"""The process's edges: output streams, signals and exit statuses."""

import _thread
import io
import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any, TextIO

from ..signals import handling_signals

log = logging.getLogger("sscflp")


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def say(message: str) -> None:
    """Write to standard error, if anybody is there to read it."""
    from sscflp.model import report

    try:
        print(*map(report.printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


class _OutputError(Exception):
    """Standard output is full, or fails in some other way. Not an OSError, which argparse hides."""


class _Output:
    """Standard output, whose failures can be told from all others."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._watched():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._watched():
            self._stream.flush()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _OutputError(error.strerror or error) from error


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def explain(error: BaseException) -> Exit:
    """Say what went wrong, and return the exit status."""
    if isinstance(error, KeyboardInterrupt):
        with suppress(OSError):  # not `say`, whose import may be the very thing interrupted
            print("Interrupted.", file=sys.stderr)
        return Exit.INTERRUPTED
    try:
        sys.stdout.flush()
    except (OSError, _OutputError):  # or Python would fail again on its own last flush
        _discard(sys.stdout)
    if isinstance(error, BrokenPipeError):
        return Exit.BROKEN_PIPE
    if isinstance(error, _OutputError):
        say(f"sscflp: Cannot write to standard output: {error}. Send it elsewhere, or use --out.")
        return Exit.BAD_INPUT
    from sscflp.model import InputError

    if isinstance(error, InputError):
        say(f"sscflp: {error}")
        return Exit.BAD_INPUT
    if isinstance(error, MemoryError):
        say("sscflp: The memory ran out. Allow fewer pairs, as with --max-distance.")
    else:
        say(f"sscflp: {type(error).__name__}: {error}\nSet SSCFLP_DEBUG=1 to see where it failed.")
    return Exit.FAILED


def silence_other_ranks() -> None:
    """Every rank meets the same bad input, and one message is enough."""
    from sscflp.hybrid import world

    if world().rank != 0:
        sys.stdout = sys.stderr = io.StringIO()


def _discard(stream: TextIO) -> None:
    with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def session() -> Iterator[list[int]]:
    """Set the process up for a command. Yields the list of the signals received."""
    received: list[int] = []
    before = sys.stdout, sys.stderr, sys.unraisablehook
    level, messages = log.level, _Messages()

    def interrupt(number: int, _: Any) -> None:
        received.append(number)
        if not isinstance(sys.exception(), KeyboardInterrupt):  # let the first one finish
            raise KeyboardInterrupt

    def unraisable(event: Any) -> None:
        """An interrupt is lost if it lands in one of the compiler's callbacks: send it again."""
        if isinstance(event.exc_value, KeyboardInterrupt):
            threading.Timer(0.01, _thread.interrupt_main, received[-1:]).start()
        elif not received:
            before[2](event)

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()  # if closed
    sys.stdout, sys.unraisablehook = _Output(sys.stdout), unraisable
    log.addHandler(messages)
    log.setLevel(logging.INFO)
    try:
        with handling_signals(interrupt), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            yield received
    finally:
        sys.stdout, sys.stderr, sys.unraisablehook = before
        log.removeHandler(messages)
        log.setLevel(level)
