"""`--out` and `--json`: refuse a bad path early, and lose no work to a late failure."""

import argparse
import secrets
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sscflp.instances import split_sheet
from sscflp.model import InputError, overwriting, report

from ..signals import handling_signals
from . import problem
from .console import Exit, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write a .html, .xlsx, .csv, .json, .geojson, .png or .svg file; may be repeated",
    )
    add_force(group)
    group.add_argument("--json", action="store_true", help="print one JSON object, not a summary")


def add_force(group: Any) -> None:
    group.add_argument(
        "--force",
        action="store_true",
        help="replace a file that is read-only, or not as sscflp wrote it; but never an input",
    )


def protect(args: argparse.Namespace, *others: str | None) -> None:
    """Nothing may replace the problem's files, nor these others, each a file or BOOK:SHEET."""
    for path in (*problem.sources(args), *(split_sheet(other)[0] for other in others if other)):
        overwriting.note_input(path)


def require(args: argparse.Namespace, *inputs: str | None) -> None:
    protect(args, *inputs)
    for path in args.out:
        report.require_output(path, args.force)


def deliver(
    shown: report.Report,
    args: argparse.Namespace,
    before_write: Callable[[str], None] = lambda _: None,
) -> Exit:
    """Write the files, then print. Files come first, as the reader of a pipe may be gone."""
    failed, written = False, []
    # A scheduler may repeat its signal, and that must not cost the plan.
    with handling_signals(lambda *_: None):
        for path in sorted(args.out, key=report.writing_order):
            try:
                before_write(path)
                is_kept = not shown.has_plan and overwriting.holds_something(path)
                shown.write(path, overwrite=args.force)
                written += [] if is_kept else [path]
            except InputError as error:
                say(f"sscflp: {error}")
                failed = True
        if failed and shown.has_plan and not args.json:
            _rescue(shown)
    print(shown.to_json() if args.json else shown, flush=True)
    if written:
        say(f"Wrote {', '.join(written)}.")
    return Exit.BAD_INPUT if failed else Exit.OK


def _rescue(shown: report.Report) -> None:
    try:
        path = Path(tempfile.gettempdir(), f"sscflp-{secrets.token_hex(6)}.json")
        path.touch(0o600, exist_ok=False)  # others share this folder, and writing keeps the mode
        shown.write(path)
        say(f"The result is saved in {path} instead.")
    except (OSError, InputError):
        say("Nor could the result be saved in the temporary folder.")
