"""The flags that steer a search: the arguments of `solve`, with hyphens."""

import argparse
import dataclasses
import json
import sys
from collections.abc import Iterable
from typing import Any

from sscflp.model import InputError, listing

# Left out, a flag is absent from the namespace, so each default is stated once: in `solve`.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "objective": (
        str,
        "NAME",
        "cost, mean-distance, coverage, fewest-sites or worst-distance (default: the study's own, "
        "or cost)",
    ),
    "within": (float, "DISTANCE", "what counts as covered, for coverage and fewest-sites"),
    "method": (str, "NAME", "auto (default), exact, search, sa-n, sa-f or its"),
    "time_limit": (float, "SECONDS", "for each solve (default 60); `none` for no limit"),
    "gap": (float, "FRACTION", "stop once proved this close to optimal, as 0.01 for 1%%"),
    "seed": (int, "N", "of the random choices (default 0)"),
    "threads": (int, "N", "default: one for sa-n, sa-f and its, otherwise all cores"),
    "preset": (str, "NAME", "for sa-n, sa-f and its: tuned (default), paper or paper-focused"),
    "warm_start": (str, "NAME", "what feeds HiGHS: auto (default), search, sa-n, sa-f, its, none"),
    "max_iterations": (int, "N", "loops; with `--time-limit none` a run is repeatable"),
}
_OBJECTIVE = ("objective", "within")


def add_objective(group: Any) -> None:
    """For a command that judges plans but searches for none."""
    _add_flags(group, _OBJECTIVE)


def objective(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(args).items() if name in _OBJECTIVE}


def _add_flags(group: Any, names: Iterable[str]) -> None:
    for name in names:
        kind, metavar, text = _FLAGS[name]
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=_or_none(kind) if name in ("time_limit", "warm_start") else kind,
            default=argparse.SUPPRESS,
            metavar=metavar,
            help=text,
        )


def add_arguments(parser: argparse.ArgumentParser) -> Any:
    """Returns the group of flags, for a command to add its own."""
    group = parser.add_argument_group("search")
    _add_flags(group, _FLAGS)
    group.add_argument(
        "--params",
        action="append",
        metavar="NAME=VALUE",
        help="change one parameter of the heuristic that runs; may be repeated",
    )
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show time, cost, bound and gap live (default: on a terminal)",
    )
    return group


def options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `solve`, checked before reading, but for those that a study may set."""
    from sscflp.hybrid import Options

    given = {
        name: value for name, value in vars(args).items() if name in set(_FLAGS) - set(_OBJECTIVE)
    }
    given["progress"] = sys.stderr.isatty() if args.progress is None else args.progress
    checked = Options(**given)
    if args.params:
        method = checked.paper_method
        defaults = checked.paper_params(method) if method else checked.engine_params()
        given["params"] = _changed(defaults, args.params)
        Options(**given)
    return given | objective(args)


def _changed(params: Any, settings: list[str]) -> Any:
    names, changes = [field.name for field in dataclasses.fields(params)], {}
    for setting in settings:
        name, _, text = setting.lower().partition("=")
        if (name := name.replace("-", "_")) not in names:
            raise InputError(f"--params {setting}: this method has {listing(names, 40)}.")
        try:
            changes[name] = None if text == "none" else json.loads(text)
        except ValueError:
            raise InputError(f"--params {setting}: write {name}=NUMBER.") from None
    return dataclasses.replace(params, **changes)


def _or_none(kind: Any) -> Any:
    def parse(text: str) -> Any:
        return None if text.lower() == "none" else kind(text)

    parse.__name__ = kind.__name__  # argparse names it in its message
    return parse
