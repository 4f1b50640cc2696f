"""`--out` and `--json`: refuse a bad path early, and lose no work to a late failure."""

import argparse
import os
import secrets
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from sscflp.model import InputError, report

from ..signals import handling_signals
from .console import Exit, say
from .problem import TABLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write a .html, .xlsx, .csv, .json, .geojson, .png or .svg file; may be repeated",
    )
    group.add_argument("--json", action="store_true", help="print one JSON object, not a summary")


def require(paths: Sequence[str], sources: Sequence[Path]) -> None:
    for path in paths:
        report.require_output(path)
        refuse_input(path, sources)


def refuse_input(path: str, sources: Iterable[Path]) -> None:
    target = Path(path)
    for source in filter(os.path.exists, sources if target.exists() else ()):
        is_table = target.stem.lower() in TABLES or not report.is_our_file(target)
        if source.samefile(target) or (is_table and source.samefile(target.parent)):
            raise InputError(f"{path} is one of the inputs: choose another name for --out.")


def deliver(
    shown: report.Report,
    args: argparse.Namespace,
    paths: Sequence[str],
    before_write: Callable[[str], None] = lambda _: None,
) -> Exit:
    """Write the files, then print. Files come first, as the reader of a pipe may be gone."""
    failed = 0
    # A scheduler may repeat its signal, and that must not cost the plan.
    with handling_signals(lambda *_: None):
        written = []
        for path in sorted(paths, key=report.writing_order):
            try:
                before_write(path)
                shown.write(path)
                written.append(path)
            except InputError as error:
                say(f"sscflp: {error}")
                failed += 1
        if failed and not args.json:
            _rescue(shown)
    print(shown.to_json() if args.json else shown, flush=True)
    if written:
        say(f"Wrote {', '.join(written)}.")
    return Exit.BAD_INPUT if failed else Exit.OK


def _rescue(shown: report.Report) -> None:
    try:
        shown.write(path := Path(tempfile.gettempdir(), f"sscflp-{secrets.token_hex(6)}.json"))
        say(f"The result is saved in {path} instead.")
    except (OSError, InputError):
        say("Nor could the result be saved in the temporary folder.")
