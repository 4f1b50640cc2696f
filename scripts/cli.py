"""The `sscflp` command: pick a command, run it, and turn every failure into a message."""

import argparse
import gc
import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module

import sscflp

from .commands import console
from .commands.console import Exit

COMMANDS = {
    "solve": "find the best plan",
    "evaluate": "price a plan, list what it violates, and compare it with another",
    "sweep": "solve for several numbers of sites or levels of demand",
    "scenarios": "solve a table of scenarios, and show them side by side",
    "site-losses": "show what it would cost to lose each open site or plant",
    "distances": "write the minutes and kilometres by road between customers and sites",
    "bench": "run methods on benchmark sets and compute their gaps",
    "generate": "write a made-up problem as tables, to use as a template",
    "fetch": "download benchmark instances",
    "compile": "compile the search kernels ahead of time, as for an image or a cluster",
    "export": "write the binary program for another solver",
}


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        os.environ.pop("MPLBACKEND", None)  # we use none, and an unknown one fails the import
    with console.session() as signals:
        try:
            status = _run(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("SSCFLP_DEBUG"):
                raise
            # Inside an import or a compiler, an interrupt can surface as any other exception.
            status = console.explain(KeyboardInterrupt() if signals else error)
    if argv is None:
        _leave_highs_behind(int(status))
        gc.freeze()  # or the exit would search all of numba for cycles
    return int(status)


def _leave_highs_behind(status: int) -> None:
    """A stopped HiGHS may need seconds to notice, and an ordinary exit would wait for it."""
    busy = any(thread.name == "sscflp-highs" for thread in threading.enumerate())
    if busy and "mpi4py.MPI" not in sys.modules:  # MPI must be finalised
        with suppress(OSError, ValueError, AttributeError):
            sys.stderr.flush()
        os._exit(status)


def _run(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="sscflp",
        description="Single-source capacitated facility location: choose sites, assign customers.",
        epilog="Try `sscflp solve example`, or `sscflp COMMAND --help`.",
    )
    parser.add_argument("--version", action="version", version=f"sscflp {sscflp.__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        own = choices.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        if argv[:1] == [name]:  # the others are not even imported, so that we start at once
            command = import_module(f".commands.{name.replace('-', '_')}", __package__)
            command.add_arguments(own)
            own.set_defaults(command_line=["sscflp", *argv])
            if "--mpi" in argv:
                console.silence_other_ranks()
            return _dispatch(own, argv[1:], command.run)
    return _dispatch(parser, argv or ["--help"], lambda _: Exit.BAD_INPUT)


def _dispatch(
    parser: argparse.ArgumentParser, argv: list[str], run: Callable[[argparse.Namespace], int]
) -> int:
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    return run(args)
