"""`sscflp fetch`."""

import argparse

from sscflp import instances

from .console import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="a set, as holmberg, or an instance, as holmberg/p1 (default: all)",
    )
    parser.add_argument("--list", action="store_true", help="print the names, and fetch nothing")


def run(args: argparse.Namespace) -> int:
    for entry in instances.entries(*args.names):
        print(entry.name if args.list else instances.fetch(entry.name), flush=True)
    return Exit.OK
