"""`sscflp fetch`."""

import argparse

from sscflp.instances import catalog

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
    for entry in catalog.entries(*args.names):
        print(entry.name if args.list else catalog.fetch(entry.name), flush=True)
    return Exit.OK
