"""`sscflp compile`."""

import argparse

from sscflp.model import InputError

from .console import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "SSCFLP_CACHE names the folder. The kernels of other versions are removed."


def run(_: argparse.Namespace) -> int:
    from sscflp.heuristics.compile import jit  # type: ignore[import-not-found]

    if (folder := jit.fill_cache()) is None:
        raise InputError(
            "The kernels cannot be kept: set SSCFLP_CACHE to a folder that has room, and that you "
            "may write to."
        )
    print(f"The search kernels are ready in {folder}.")
    return Exit.OK
